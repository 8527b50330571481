import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb
from tests import oracle
from tests.statistics.test_statistics import random_var
from varboot._core import kernels
from varboot._uncertainty.bootstrap import corrections
from varboot._var.model import bias
from varboot._var.model.parameters import Parameters, is_stable


@pytest.mark.parametrize(("trend", "formula"), [("c", lambda r: 1 + 3 * r), ("n", lambda r: 2 * r)])
def test_ar1_closed_form(build, trend, formula):
    fit = vb.fit(vb.Process([0.6], 1).simulate(81, rng=0), 1, trend=trend)
    corrected = fit.bootstrap(1, bias="pope", rng=0).coefficients().point
    assert_allclose(corrected, fit.coefs + formula(fit.coefs) / 80, rtol=1e-12)


@given(
    st.integers(1, 5), st.integers(1, 5), st.sampled_from([0.2, 0.9, 0.99, 0.9995]), st.booleans()
)
def test_popes_formula(build, k, p, root, mean):
    coefs, sigma = random_var(k, p, root, seed=k + p)
    model = Parameters(coefs[None], np.linalg.cholesky(sigma)[None], np.full(k, 2.0))
    expected = oracle.pope(coefs, sigma, 100, mean)
    assert_allclose(bias.pope(model, 100, mean)[0], expected, atol=1e-7 * np.abs(expected).max())


@pytest.mark.parametrize(("k", "p"), [(1, 4), (2, 1), (3, 4), (7, 2)])
def test_the_kernel_for_popes_formula_needs_no_help_with_ordinary_sets(build, k, p):
    roots = [*np.linspace(0.3, 0.97, 10), 1.1]
    models = [random_var(k, p, root, seed) for seed, root in enumerate(roots)]
    coefs, sigmas = map(np.array, zip(*models, strict=True))
    factors, scale = np.linalg.cholesky(sigmas), 2.0 ** np.arange(k)
    found = kernels.active.pope(coefs, factors, scale, 80, True)
    for one, a, sigma in zip(found[:-1], coefs, sigmas, strict=False):
        expected = oracle.pope(a, sigma, 80, True)
        assert_allclose(one, expected, atol=1e-9 * np.abs(expected).max())
    assert np.isnan(found[-1]).all()
    assert_array_equal(bias.pope(Parameters(coefs, factors, scale), 80, True), found)


def test_popes_formula_pivots(build):
    coefs, sigma = np.array([[[1.0, -0.5], [0.9, 0.1]]]), np.eye(2)  # I - A starts with a zero
    found = kernels.active.pope(coefs[None], sigma[None], np.ones(2), 50, True)
    assert_allclose(found[0], oracle.pope(coefs, sigma, 50, True), rtol=1e-10)


@pytest.mark.parametrize("sets", [1, 3, 6, 30])
def test_adjacent_draws_share_a_bias(build, sets):
    rng = np.random.default_rng(sets)
    coefs = np.array([random_var(2, 3, rng.uniform(0.8, 1.03), seed)[0] for seed in range(30)])
    shifts = 0.1 * rng.standard_normal((sets, 3, 2, 2))
    shifts[2:3] = np.nan
    percents = bias.removable(coefs, shifts, np.ones(2))
    corrected = bias.corrected(coefs, shifts, percents)
    for i, shift in enumerate(np.repeat(shifts, 30 // sets, axis=0)):
        expected, percent = oracle.shrink(coefs[i], np.nan_to_num(shift))
        assert_allclose(corrected[i], expected, atol=1e-14)
        assert percents[i] == (-1 if percent is None else percent * np.isfinite(shift).all())
    with pytest.raises(ValueError, match="cannot share 4 biases"):
        bias.removable(coefs, coefs[:4], np.ones(2))


@given(st.integers(1, 6), st.integers(1, 8))
def test_stability_agrees_with_the_eigenvalues(build, k, p):
    roots = [0.1, 0.99, 1.01, 3, 50, 1 - 1e-5, 1 + 1e-5, 1 - 1e-8, 1 + 1e-8, 1]
    coefs = np.array([random_var(k, p, root, seed)[0] for seed, root in enumerate(roots)])
    assert_array_equal(is_stable(coefs, np.ones(k)), np.less(roots, 1))


def test_stability_of_many_roots_near_one(build):
    jordan = np.eye(8, k=1) * 0.5
    coefs = np.array([root * np.eye(8) + jordan for root in (0.98, 0.9999, 1.0001)])[:, None]
    assert is_stable(coefs, np.ones(8)).tolist() == [True, True, False]


def test_a_search_that_the_kernel_cannot_decide_goes_to_the_eigensolver(build):
    coefs = np.array([0.9, 1.0, 0.5]).reshape(3, 1, 1, 1)
    shift = np.full((1, 1, 1, 1), -0.2)
    percents = bias.removable(coefs, shift, np.ones(1))
    assert percents.tolist() == [49, -1, 100]
    assert_allclose(bias.corrected(coefs, shift, percents).ravel(), [0.998, 1.0, 0.7])


@pytest.mark.parametrize("method", ["pope", "pope-each"])
@pytest.mark.parametrize(("k", "p"), [(1, 3), (4, 2)])
def test_every_draw_is_corrected_by_kilians_rule(build, method, k, p):
    y = vb.Process(0.97 * np.eye(k), np.eye(k), intercept=np.ones(k)).simulate(70, rng=1)
    fit = vb.fit(y, p)
    boot = fit.bootstrap(150, bias=method, rng=0)
    shift = oracle.pope(fit.coefs, fit.sigma, fit.nobs)
    assert_allclose(boot.coefficients().point, oracle.shrink(fit.coefs, shift)[0], atol=1e-10)
    coefs, constants = boot.coefficients().draws, boot.coefficients("deterministic").draws
    percents = []
    for b, sample in enumerate(boot.samples(150)):
        a, sigma, _, _ = oracle.ols(sample, p)
        if method == "pope-each" and oracle.root(a) < 1:
            shift = oracle.pope(a, sigma, fit.nobs)
        a, percent = oracle.shrink(a, shift)
        percents.append(percent)
        assert_allclose(coefs[b], a, atol=1e-8)
        left = sample[p:] - oracle.regressors(sample, p, trend="n") @ np.vstack(a.swapaxes(1, 2))
        assert_allclose(constants[b, 0], left.mean(axis=0), atol=1e-6)
    assert boot.n_explosive == percents.count(None)
    assert boot.n_shrunk == 150 - percents.count(None) - percents.count(100) > 5


def test_the_corrected_model_is_simulated_with_refitted_terms():
    y = 100 * np.log(vb.datasets.us_quarterly()["GDPC1"].to_numpy()[:200, None])
    fit = vb.fit(y, 1, trend="ct")
    boot = fit.bootstrap(5, bias="bootstrap", rescale="none", rng=0)
    slope, x = boot.coefficients().point.item(), oracle.terms(200, "ct")[1:]
    assert fit.coefs.item() < slope < 1
    terms = oracle.regress(x, y[1:] - slope * y[:-1])
    assert_allclose(boot.coefficients("deterministic").point, terms)
    samples = boot.samples(5)
    shocks = samples[:, 1:] - slope * samples[:, :-1] - x @ terms
    assert np.abs(shocks - fit.residuals.ravel()).min(axis=2).max() < 1e-9


@pytest.mark.parametrize("method", ["pope", "pope-each", "bootstrap"])
def test_the_correction_removes_most_of_the_bias(method):
    def trial(rng):
        fit = vb.fit(vb.Process([0.9], 1).simulate(50, rng=rng), 1)
        if fit.max_root >= 1:
            return [fit.coefs.item()] * 2
        boot = fit.bootstrap(1, bias=method, bias_draws=200, rng=rng)
        return fit.coefs.item(), boot.coefficients().point.item()

    plain, corrected = vb.monte_carlo(trial, 600, rng=0, workers=1).mean - 0.9
    assert plain < -0.07
    assert abs(corrected) < abs(plain) / 3


def test_auto_picks_by_the_terms_and_the_scheme():
    y = oracle.sample(2, 160)
    y -= y.mean(axis=0)
    for options, scheme, expected in [
        ({"trend": "n"}, "block", "pope"),
        ({"trend": "ct"}, "residual", "bootstrap"),
        ({"seasons": 4}, "wild", "bootstrap"),
        ({"exclude": 30}, "residual", "bootstrap"),
        ({}, "pairs", "none"),
    ]:
        fit = vb.fit(y, 1, **options)
        auto, named = (fit.bootstrap(9, scheme=scheme, bias=b, rng=0) for b in ("auto", expected))
        assert_array_equal(auto.coefficients().draws, named.coefficients().draws)


def test_an_unstable_estimate_turns_the_correction_off():
    y = vb.Process([1.05], 1).simulate(80, start=[1], rng=0)
    fit = vb.fit(y, 1)
    plain = fit.bootstrap(50, bias="none", rng=0).coefficients().draws
    for method in ("pope", "bootstrap"):
        with pytest.warns(vb.VarbootWarning, match="no bias correction"):
            boot = vb.fit(y, 1).bootstrap(50, bias=method, rng=0)
        assert_array_equal(boot.coefficients().draws, plain)
    assert_array_equal(fit.bootstrap(50, scheme="residual", rng=0).coefficients().draws, plain)


def test_an_explosive_estimate_has_a_point_and_no_default_band():
    fit = vb.fit(vb.Process([1.05], 1).simulate(120, start=[1], rng=0), 1)
    for source in (fit, fit.bootstrap(99, rng=0)):
        responses = source.irf(3, identify="none")
        assert_allclose(responses.point.ravel(), fit.coefs.item() ** np.arange(4))
        with pytest.raises(vb.NotStationaryError, match=rf"explosive .*{fit.max_root:.4f}.*'none'"):
            responses.band(0.9)
        with pytest.raises(vb.NotStationaryError):
            responses.std_error  # noqa: B018
    assert fit.bootstrap(99, bias="none", rng=0).coefficients().band(0.9).lower > 1


def test_the_bias_is_simulated_where_popes_formula_has_no_value(monkeypatch):
    y = oracle.sample(2, 160)
    assert "Pope's formula" in vb.fit(y, 1).bootstrap(9, rng=0).recipe
    expected = vb.fit(y, 1).bootstrap(9, scheme="robust", bias="bootstrap", rng=0)
    monkeypatch.setattr(corrections, "pope", lambda model, *_: np.full_like(model.coefs, np.nan))
    boot = vb.fit(y, 1).bootstrap(9, rng=0)
    assert "a first bootstrap" in boot.recipe
    assert_array_equal(boot.coefficients().draws, expected.coefficients().draws)


def test_warnings_about_what_the_correction_harms(us):
    boot = vb.fit(us.loc[:"1982"], 4).bootstrap(199, rng=0)
    assert boot.n_shrunk > 0.025 * 199
    for method in ("basic", "studentized", "symmetric-t"):
        with pytest.warns(vb.VarbootWarning, match="use bias='none'"):
            boot.irf(3).band(0.9, method=method)
    # Shrunk corrections pile draws at the unit root. The default band allows for that.
    estimates = boot.acov(1), boot.spectrum([0])
    with pytest.warns(vb.IncompleteWarning, match="does not exist"):  # in the explosive draws
        assert [x.band(0.9).method for x in estimates] == ["shifted-hull"] * 2
    assert boot.half_life().band(0.9).method == "percentile"
