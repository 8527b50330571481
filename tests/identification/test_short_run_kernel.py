"""Newton's steps for A u = B e, in lanes."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

import varboot as vb
from tests.models import Y, fitted
from varboot._core import kernels

pytestmark = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")

X = np.nan
PATTERNS = {
    "A": {"A": [[1, 0, 0], [X, 1, 0], [X, X, 1]]},
    "A, over-identified": {"A": [[X, X, 0], [0, X, 0], [X, 0, X]]},
    "B, over-identified": {"B": [[X, 0, 0], [X, X, 0], [0, X, X]]},
    "B, with an empty diagonal": {"B": [[0, 0, X], [X, 0, X], [X, X, 0]]},
    "A and B": {"A": [[1, X, 0], [0, 1, 0], [X, 0, 1]], "B": [[X, 0, 0], [0, X, 0], [0, X, X]]},
    "nothing free": {"B": np.eye(3)},
}


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("model", ["few rows", "odd units"])
def test_draws_are_those_of_the_twin(build, model, pattern):
    boot = fitted(model).bootstrap(21, bias="none", rng=0)
    estimate = boot.irf(0, identify=vb.ShortRun(**PATTERNS[pattern]))
    units, found = boot._run.estimate.scale[:, None], estimate.draws
    with kernels.using("numpy"):
        expected = boot.irf(0, identify=vb.ShortRun(**PATTERNS[pattern])).draws
    assert np.isfinite(found).mean() > 0.9
    assert_allclose(found / units, expected / units, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("model", ["log levels", "one variable", "many variables", "odd units"])
def test_a_triangular_pattern_gives_cholesky_draws(build, model):
    boot = fitted(model).bootstrap(21, rng=0)
    units = boot._run.estimate.scale[:, None]
    lower = np.where(np.tri(len(units)), X, 0)
    for pattern in (vb.ShortRun(A=lower), vb.ShortRun(B=lower)):
        found = boot.irf(0, identify=pattern).draws
        assert_allclose(found / units, boot.irf(0).draws / units, atol=1e-9)


def test_a_draw_without_a_solution_leaves_its_neighbours_alone(build):
    rule = vb.fit(Y, 1).structure(vb.ShortRun(**PATTERNS["A and B"]))._rule
    factors = vb.fit(Y, 1).bootstrap(9, rng=0)._run.draws.refits.factors
    whole = kernels.active.solve_short_run(rule._solutions, rule._free, factors)
    factors[4] = np.nan
    spoilt = kernels.active.solve_short_run(rule._solutions, rule._free, factors)
    for one, other in zip(whole, spoilt, strict=True):
        assert np.isnan(other[4]).all()
        assert_array_equal(np.delete(one, 4, 0), np.delete(other, 4, 0))


@pytest.mark.parametrize("size", [0.99, 1.001, 1.02])
def test_a_fixed_elasticity_holds_in_refits_of_another_scale(size):
    """Near a power of two, a refit's scale differs from the estimate's."""
    process = vb.Process(np.array([[0.5, 0.1], [0.2, 0.4]]), np.array([[1, 0.3], [0.3, 1]]))
    y = process.simulate(100, rng=1)

    def limits(size):
        units = np.array([size / np.sqrt(vb.fit(y, 1).sigma[0, 0]), 1])
        rule = vb.ShortRun(A=[[1, 0.5 * units[0]], [np.nan, 1]])
        after_search = vb.fit(y * units, "bic").irf(0, identify=rule)
        draws = after_search.draws[:, 0]
        np.testing.assert_allclose(draws[:, 0, 1], -0.5 * units[0] * draws[:, 1, 1])
        plain = vb.fit(y * units, 1).bootstrap(99, rng=0, bias="none").irf(0, identify=rule)
        calibrated = plain.band(0.8, method="calibrated", calibration=(49, 49))
        return np.array([after_search.band(0.8).lower, calibrated.lower]) / units[:, None]

    np.testing.assert_allclose(limits(size), limits(1.4), rtol=1e-6)


def small_samples(count):
    rng = np.random.default_rng(2)
    for _ in range(count):
        x = rng.normal(size=(60, 3)) @ rng.normal(size=(3, 3))
        yield x / x.std(0) * np.exp(rng.normal(size=3) / 2)


def test_the_highest_of_several_peaks_is_found_in_any_units():
    pattern = np.array([[np.nan, 0.5, 0], [0, np.nan, 0.5], [0.5, 0, np.nan]])
    stack, units = np.array(list(small_samples(12))), np.array([0.7, 1, 1.3])
    together = vb.fit_many(stack, 1).irf(0, identify=vb.ShortRun(B=pattern)).point[:, 0]
    for y, impact in zip(stack, together, strict=True):
        rule = vb.ShortRun(B=units[:, None] * pattern)
        alone = vb.fit(y * units, 1).irf(0, identify=rule).point[0] / units[:, None]
        np.testing.assert_allclose(alone, impact, rtol=1e-5, atol=1e-8)
        sigma = vb.fit(y, 1).sigma

        def misfit(diagonal, sigma=sigma):
            b = np.where(np.isnan(pattern), np.diag(diagonal), pattern)
            return np.linalg.slogdet(b @ b.T)[1] + np.trace(np.linalg.solve(b @ b.T, sigma))

        corners = np.array(list(product([-1, 1], repeat=3))) * np.sqrt(sigma.diagonal())
        least = min(minimize(misfit, start).fun for start in corners)
        assert misfit(impact.diagonal()) <= least + 1e-7


def test_a_solution_far_from_the_usual_starts_is_found():
    us = vb.datasets.us_quarterly()
    data = (400 * np.log(us[["GDPC1", "GDPDEF"]]).diff()).join(us["UNRATE"]).loc["1990":"2007"]
    rule = vb.ShortRun(A=[[1, np.nan, 0], [np.nan, 1, np.nan], [0, 0, 1]])
    for end in range(60, len(data) + 1):
        fit = vb.fit(data.iloc[end - 60 : end], 2)
        impact = fit.irf(0, identify=rule).point[0]
        np.testing.assert_allclose(impact @ impact.T, fit.sigma, rtol=1e-7)
