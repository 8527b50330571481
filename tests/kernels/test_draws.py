"""The kernels for Sigma, score tests, regimes, histories and joint bands, against formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import expm

import varboot as vb
from varboot._analysis.hypotheses.linear import NullModel
from varboot._core import kernels
from varboot._core.kernels.cosines import student_weights
from varboot._core.kernels.keys import draw_keys
from varboot._core.kernels.streams import Purpose
from varboot._var.model.algebra import split

PROCESS = vb.Process([[0.6, 0.1, 0], [0.2, 0.5, 0.1], [0, 0.3, 0.7]], 0.7 * np.eye(3) + 0.3)
DESIGNS = {"plain": {}, "terms and a gap": {"trend": "ct", "seasons": 4, "exclude": [30, 31, 150]}}


@pytest.mark.parametrize(("k", "regimes"), [(1, 1), (3, 2), (7, 1)])
def test_sigma_is_the_matrix_exponential_of_its_error(build, k, regimes):
    rng, keys = np.random.default_rng(k), draw_keys(0, Purpose.DRAWS, 14)
    halves = 0.02 * rng.standard_normal((2, 36 * regimes + 1, k, k))
    lifts, transforms = np.split(halves + halves.mT, [1], axis=1)
    factors = np.tril(rng.random((2, k, k))) + np.eye(k)
    found = kernels.active.sigma_factors(factors, transforms, lifts[:, 0], keys)
    for i, weights in enumerate(student_weights(keys, regimes)):
        error = np.tensordot(weights.ravel(), transforms[i // 7], 1) + lifts[i // 7, 0]
        excess = np.square(error).sum() / k * (k - 1) / (k + 1) / 2
        sigma = factors[i // 7] @ expm(error - excess * np.eye(k)) @ factors[i // 7].T
        assert_allclose(found[i], np.linalg.cholesky(sigma), rtol=1e-12, atol=1e-13)


def test_its_logarithms_are_cut_at_three(build):
    lifts, keys = np.diag([9.0, -9.0])[None], draw_keys(0, Purpose.DRAWS, 1)
    found = kernels.active.sigma_factors(np.eye(2)[None], np.zeros((1, 36, 2, 2)), lifts, keys)
    assert_allclose(found[0] ** 2, np.diag(np.exp([3 - 1.5, -3 - 1.5])), rtol=1e-13)


@pytest.mark.parametrize("options", DESIGNS.values(), ids=DESIGNS)
def test_score_statistics_are_those_of_each_samples_own_rows(build, options):
    """The restrictions cross equations, and leave the first one free."""
    fit = vb.fit(PROCESS.simulate(200, rng=0) * [1, 100, 0.01] + 5, 2, **options)
    weights = np.random.default_rng(1).standard_normal((3, 2, 3, 3)) * [[0], [1], [1]]
    sums = fit.linear_combination(weights)._statistic
    null = NullModel(fit._regression.design, sums, np.array([0.1, 0, -1]))
    run = fit.bootstrap(11, scheme="wild", bias="none", rng=0)._run
    found, expected = (f(run.simulator, run.keys) for f in (null.draws, null._draws_from_rows))
    assert_allclose(found[0], expected[0], rtol=1e-7)
    assert_allclose(found[1], expected[1], rtol=1e-7)
    assert_allclose(np.tensordot(found[1], weights, [(1, 2, 3)] * 2)[0], [0.1, 0, -1], atol=1e-8)


@pytest.mark.parametrize("starts", [[100], [70, 140]])
@pytest.mark.parametrize("options", DESIGNS.values(), ids=DESIGNS)
def test_weighted_refits_are_those_of_each_samples_own_rows(build, options, starts):
    sizes = np.array([[1, 1, 1], [3, 1, 0.3], [0.5, 2, 1]])[np.digitize(range(210), starts)]
    errors = np.random.default_rng(0).standard_normal((210, 3)) * sizes
    fit = vb.fit(PROCESS.simulate(210, errors=errors, start=np.zeros((1, 3))), 2, **options)
    boot = fit.bootstrap(11, regimes=starts, scheme="residual", bias="none", rng=0)
    run = boot.irf(1, identify=vb.Regimes(starts, method="ml"))._law.run
    design, refits = run.regression.design, run.draws.refits
    assert design.estimator.name == "weighted by regime"
    assert not run.draws.by_qr.any()
    with kernels.using("numpy"):
        solution = run.replay(slice(0, 11))
    coefs, terms = split(solution.coefficients, design.d)
    assert_allclose(refits.coefs, coefs, atol=1e-8)
    assert_allclose(refits.factors, solution.factor(design.divisor), atol=1e-8)
    assert_allclose(run.resampler.terms(refits), terms, atol=1e-7)


def test_each_input_of_a_history_goes_to_its_part(build):
    """In an AR(1), a part is the sum of its inputs times powers of the slope."""
    y, slope, constant, impact = np.array([2.0, 1, 4, 3]), 0.5, 0.25, 2.0
    rows, routes = np.column_stack([np.ones(3), y[:-1], y[1:]]), [[0, -1, 1], [-1, -1, 1], [0] * 3]
    model = [np.full((1, 1, 1), x) for x in (constant, impact, 1 / impact)]
    found = kernels.active.history_paths(
        np.full((1, 1, 1, 1), slope), *model, rows, np.array(routes), 1, 2
    )
    errors = y[1:] - constant - slope * y[:-1]
    inputs = [[errors[0], constant + slope * y[0]], [0, constant], [errors[2] + constant, 0]]
    powers = np.tril(slope ** np.subtract.outer(range(3), range(3)))
    assert_allclose(found[0, :, 0], powers @ inputs, atol=1e-15)


@pytest.mark.parametrize("level", [0.5, 0.9])
def test_a_joint_rank_is_the_deepest_that_holds_the_level(build, level):
    paths = np.random.default_rng(0).standard_normal((5, 4, 203)).cumsum(axis=1)
    paths[0, 0] = 1  # a cell that cannot move
    paths[1, :, ::7] = np.nan
    counts = np.isfinite(paths[:, 0]).sum(axis=1)
    expected = []
    for path in paths:
        path = path[:, np.isfinite(path[0])]
        below = (path[:, :, None] >= path[:, None]).sum(axis=2)
        above = (path[:, :, None] <= path[:, None]).sum(axis=2)
        depths = np.sort(np.minimum(below, above).min(axis=0) - 1)[::-1]
        expected.append(depths[int(np.ceil(level * len(depths))) - 1])
    assert_array_equal(kernels.active.joint_ranks(paths, np.sort(paths), counts, level), expected)
