"""A fit's statistics carry the default bootstrap's bands, and warn of each thing once."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb
from tests import oracle
from varboot._uncertainty.bootstrap.run import BootstrapRun

Y = oracle.sample(3, 120)
STATISTICS = {
    "irf": lambda s: s.irf(3),
    "long-run": lambda s: s.irf(3, identify="long-run"),
    "fevd": lambda s: s.fevd(3),
    "acf": lambda s: s.acf(2),
    "coefficients": lambda s: s.coefficients(),
    "decomposition": lambda s: s.historical_decomposition(),
}


@pytest.fixture(scope="module", params=[2, "bic"])
def sources(request):
    return vb.fit(Y, request.param), vb.fit(Y, request.param).bootstrap(rng=0)


def limits(band):
    return np.array([band.point, band.lower, band.upper])


@pytest.mark.parametrize("name", STATISTICS)
def test_bands_and_errors_are_those_of_the_bootstrap_with_seed_zero(sources, name):
    ours, theirs = map(STATISTICS[name], sources)
    band, expected = ours.band(0.9), theirs.band(0.9)
    assert_array_equal(limits(band), limits(expected))
    assert (band.method, band.recipe) == (expected.method, expected.recipe)
    assert_array_equal(ours.std_error, theirs.std_error)
    assert_array_equal(limits(pickle.loads(pickle.dumps(ours)).band(0.9)), limits(band))


def test_errors_are_the_moments_of_the_draws(sources):
    estimate = sources[0].irf(2)
    draws = estimate.draws
    assert_array_equal(draws, sources[1].irf(2).draws)
    assert_allclose(estimate.cov, np.cov(draws.reshape(2000, -1).T), atol=1e-12)
    assert_allclose(estimate.band(0.9).upper, oracle.quantile(draws, 0.95))


@pytest.mark.parametrize(("name", "axis"), [("irf", "response"), ("decomposition", "variable")])
def test_a_selection_has_those_cells_of_the_whole_band(sources, name, axis):
    ours, theirs = map(STATISTICS[name], sources)
    view, whole = (-2 * ours).sel(**{axis: [2, 0]}), theirs.band(0.9)
    expected = -2 * np.array([whole.point, whole.upper, whole.lower])[:, :, [2, 0]]
    assert_allclose(limits(view.band(0.9)), expected)
    assert_allclose(view.std_error, 2 * theirs.std_error[:, [2, 0]])
    renamed = ours.rename({"y1": "first"}).sel(**{axis: "first"}).band(0.9)
    assert set(renamed.to_frame()[axis]) == {"first"}


def test_showing_an_estimate_draws_nothing(monkeypatch):
    monkeypatch.delattr(BootstrapRun, "__init__")
    fit = vb.fit(Y, 2)
    estimate = fit.irf(3)
    assert_allclose(estimate.point, oracle.irf(*oracle.ols(Y, 2)[:2], 3), atol=1e-12)
    for result in (estimate, 2 * estimate.sel(shock=0), fit.historical_decomposition()):
        repr(result), result.to_frame(), str(result.table())
    with pytest.raises(TypeError):
        estimate.band()


def test_a_far_tail_gets_more_draws_unless_their_number_was_named():
    fit = vb.fit(Y, 1)
    band = fit.irf(1).band(0.9995)
    count = int(band.recipe.split()[0])
    assert count >= 3999
    assert_allclose(band.upper, oracle.quantile(fit.bootstrap(count, rng=0).irf(1).draws, 0.99975))
    with pytest.raises(vb.TooFewDrawsError, match="use at least"):
        fit.bootstrap(2000, rng=0).irf(1).band(0.9995)


def given(task):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        task()
    return [one.category for one in caught]


@pytest.mark.parametrize(
    ("category", "task"),
    [
        (vb.DataWarning, lambda: vb.fit(np.vstack([np.full(3, np.nan), Y]), 1)),
        (vb.MethodWarning, lambda: vb.fit(Y, 1, exclude=[9]).bootstrap(9, bias="pope", rng=0)),
        (vb.ModelWarning, lambda: vb.fit(Y, 1).scenario(1, {0: 25})),
        (vb.IncompleteWarning, lambda: vb.fit_many([Y, Y[:3], Y[:4]], 1)),
    ],
)
def test_each_kind_of_warning_has_its_class(category, task):
    assert given(task) == [category]
    assert category.__bases__ == (vb.VarbootWarning,)


def test_a_fit_gives_each_warning_once():
    def bands(fit):
        for level in (0.68, 0.9):
            fit.bootstrap(99, scheme="wild", bias="none", rng=0).irf(2).band(level)

    fit = vb.fit(Y, 1)
    assert given(lambda: bands(fit)) == [vb.MethodWarning]
    assert given(lambda: bands(fit)) == []
    assert given(lambda: bands(vb.fit(Y, 1))) == [vb.MethodWarning]


def test_a_warning_that_was_raised_as_an_error_is_raised_again():
    estimate = vb.fit(Y, 1).bootstrap(99, scheme="wild", bias="none", rng=0).irf(2)
    for _ in range(2):
        with pytest.raises(vb.MethodWarning, match="involves Sigma"):
            estimate.band(0.9)
