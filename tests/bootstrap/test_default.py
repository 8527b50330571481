"""bias="auto": near a unit root, in large models, and for shares near zero."""

import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import varboot as vb
from tests import oracle
from tests.statistics.test_statistics import random_var
from varboot._core import kernels
from varboot._var.model.persistence import largest_roots

WALKS = vb.Process(np.diag([1, 0.5]), [[1, 0.4], [0.4, 1]], intercept=[0.1, 0])
Y = WALKS.simulate(100, start=[[0, 0]], rng=0)


@pytest.fixture(scope="module")
def levels():
    us = vb.datasets.us_quarterly().loc["1960":"2019"]
    return (100 * np.log(us[["GDPC1", "GDPDEF"]])).join(us["UNRATE"])


def coverage(process, rows, lags, ask, trials, scheme="auto", **options):
    truth, start = ask(process).point, np.zeros(process.coefs.shape[:2])

    def trial(rng):
        fit = vb.fit(process.simulate(rows, start=start, rng=rng), lags, **options)
        boot = fit.bootstrap(199, scheme=scheme, bias_draws=200, rng=rng)
        return ask(boot).band(0.9).contains(truth)

    return vb.monte_carlo(trial, trials, rng=0, workers=1).mean


@given(st.integers(1, 5), st.integers(1, 6))
def test_largest_roots_agree_with_the_eigenvalues(build, k, p):
    roots = [0.05, 0.5, 0.9, 0.99, 1, 1.01, 1.5, 20]
    coefs = np.array([random_var(k, p, root, seed)[0] for seed, root in enumerate(roots)])
    assert_allclose(largest_roots(coefs, np.ones(k), 200), roots, rtol=1 / 200)
    assert largest_roots(0 * coefs, np.ones(k), 200).max() == 0


def test_clustered_roots_go_to_the_eigensolver(build):
    coefs = -np.poly([0.97] * 7)[1:].reshape(1, 7, 1, 1)
    assert_allclose(largest_roots(coefs, np.ones(1), 200), oracle.root(coefs[0]), rtol=0.01)


def test_recentred_draws_follow_their_formula(build):
    fit, n = vb.fit(Y[:, 0], 1), 99
    boot = fit.bootstrap(60, bias_draws=40, rng=0)
    raw = np.array([oracle.ols(sample, 1)[0].item() for sample in boot.samples(60)])
    kilian = fit.bootstrap(1, scheme="robust", bias="bootstrap", bias_draws=40, rng=0)
    centre = fit.coefs.item() - (raw[:40].mean() - kilian.coefficients().point.item())
    moved = centre + raw - raw[:40].mean()
    stretched = moved + np.maximum(moved - centre, 0) / 3
    cap = max(fit.max_root, 1) + 3 / n
    assert 0 < np.count_nonzero(stretched > cap) < 40
    assert_allclose(boot.coefficients().draws.ravel(), np.minimum(stretched, cap))


def test_the_samples_are_those_of_the_corrected_estimate(levels):
    auto, named = (
        vb.fit(levels, 4).bootstrap(99, scheme="residual", bias=bias, rng=0)
        for bias in ("auto", "bootstrap")
    )
    assert_array_equal(auto.irf(8).point, vb.fit(levels, 4).irf(8).point)
    assert np.abs(auto.irf(8).point - named.irf(8).point).max() > 0.05
    assert_array_equal(auto.samples(5), named.samples(5))
    assert "observed regressors" in auto.forecast(8).band(0.9).recipe
    assert "observed regressors" not in named.forecast(8).band(0.9).recipe
    assert auto.granger_test(2).pvalue == named.granger_test(2).pvalue
    assert np.abs(auto.irf(8).draws - named.irf(8).draws).max() > 0.05
    for method in ("basic", "studentized"):
        with pytest.warns(vb.VarbootWarning, match="use bias='none'"):
            ours, theirs = (boot.irf(2).band(0.9, method=method) for boot in (auto, named))
        assert_array_equal(ours.upper, theirs.upper)
        assert ours.recipe == theirs.recipe


@pytest.mark.parametrize("scheme", ["residual", "block", "robust", "backward"])
@pytest.mark.filterwarnings("ignore:the backward scheme")
def test_a_draw_depends_on_the_seed_and_its_number_alone(build, scheme):
    fit = vb.fit(Y, 2)
    many = fit.bootstrap(90, scheme=scheme, bias_draws=50, rng=0, workers=1)
    few = fit.bootstrap(7, scheme=scheme, bias_draws=50, rng=0, workers=3)
    assert "recentred" in few.recipe
    assert_allclose(few.irf(6).draws, many.irf(6).draws[:7], rtol=1e-12)
    assert_array_equal(pickle.loads(pickle.dumps(few)).irf(6).draws, few.irf(6).draws)


@pytest.mark.parametrize("scheme", ["residual", "robust"])
def test_units_and_the_order_of_the_columns_do_not_matter(levels, scheme):
    order, units, y = [2, 0, 1], np.array([1e-4, 1, 1e5]), levels.to_numpy()
    ours, moved = (
        vb.fit(data, 4).bootstrap(30, scheme=scheme, bias_draws=30, rng=0)
        for data in (y, (y * units)[:, order])
    )
    for first, second in [("generalized",) * 2, ("cholesky", vb.Cholesky([1, 2, 0]))]:
        expected = ours.irf(8, identify=first).draws[:, :, order][..., order]
        found = moved.irf(8, identify=second).draws / units[order, None]
        assert_allclose(found, expected, atol=2e-3)


def test_an_irrelevant_dummy_hardly_moves_a_band(levels):
    plain, dummied = (
        vb.fit(levels, 4, exog=exog).bootstrap(rng=0).irf(20).band(0.9)
        for exog in (None, np.arange(240) == 150)
    )
    assert (np.abs(plain.upper - dummied.upper)[1:] / (plain.upper - plain.lower)[1:]).max() < 0.15


def test_the_band_of_log_gdp_holds_its_least_squares_root(levels):
    fit = vb.fit(levels["GDPC1"], 1)
    boot = fit.bootstrap(1000, rng=0)
    assert boot.coefficients().band(0.5).contains(fit.coefs).all()
    assert boot.n_explosive < 10
    with pytest.warns(vb.VarbootWarning, match="of 1000 draws are explosive"):
        fit.bootstrap(1000, bias="pope", rng=0)


def test_a_unit_root_under_a_trend_is_covered():
    rates = coverage(vb.Process([1], 1), 100, 1, lambda s: s.irf(12), 300, trend="ct")
    assert 0.8 < rates.mean() < 0.94


def test_the_last_shock_of_a_large_model_is_covered_on_impact():
    process = vb.Process(np.zeros((10, 10)), 0.6 * np.eye(10) + 0.4)
    rates = coverage(process, 110, 1, lambda s: s.irf(0), 300, "residual")[0].diagonal()
    assert 0.84 < rates.min() <= rates.max() < 0.96


def test_shock_sizes_give_the_exact_interval_of_a_normal_sample():
    """The j-th diagonal entry of the factor is its true value times a chi(n - j) / sqrt(n - 1)."""
    fit = vb.fit(np.random.default_rng(0).standard_normal((41, 8)), 0)
    band = fit.bootstrap(20_000, scheme="gaussian", rng=0).irf(0).band(0.9)
    exact = np.sqrt(40 / stats.chi2.ppf([[0.95], [0.05]], 40 - np.arange(8)))
    found = np.array([band.lower[0].diagonal(), band.upper[0].diagonal()])
    assert_allclose(found / band.point[0].diagonal(), exact, rtol=0.025)


def test_recursive_restrictions_get_the_draws_of_cholesky():
    boot, free = vb.fit(Y, 1).bootstrap(20, rng=0), np.where(np.tri(2), np.nan, 0)
    for pattern in (vb.ShortRun(B=free), vb.ShortRun(A=free), vb.ShortRun(A=[[1, 0], [np.nan, 1]])):
        assert_allclose(boot.irf(4, identify=pattern).draws, boot.irf(4).draws, atol=1e-8)
    fixed = vb.ShortRun(B=[[np.nan, 0], [np.nan, 0.9]])
    assert_allclose(boot.irf(0, identify=fixed).draws[:, 0, 1, 1], 0.9)
    assert_allclose(boot.fevd(4).draws.sum(axis=3), 1)


def test_a_share_of_zero_and_its_complement_are_covered():
    process = vb.Process([[0.6, 0], [0.2, 0.7]], [[1, 0.4], [0.4, 1]])
    rates = coverage(process, 160, 4, lambda s: s.fevd(12), 200)[-1, 0]
    assert 0.88 < rates.min() <= rates.max() < 0.995


def test_the_lower_limit_of_a_share_inverts_a_test(build):
    y = vb.Process([[0.6, 0.25], [0.2, 0.7]], np.eye(2)).simulate(160, rng=0)
    boot = vb.fit(y, 4).bootstrap(199, bias="none", rng=0)
    responses = boot.irf(5)
    point, draws = (
        values[..., 0, 1] / np.sqrt(np.square(values[..., 0, :]).sum(axis=(-2, -1)))[..., None]
        for values in (responses.point, responses.draws)
    )
    length = np.linalg.norm(point)

    def excess(g):
        reached = np.max(
            [np.linalg.norm(x * point / length + draws - point, axis=1) for x in (0, g)], axis=0
        )
        return oracle.quantile(reached, 0.95) - length

    expected = optimize.brentq(excess, 0, length) ** 2
    inverted, plain = (boot.fevd(6).band(0.9, method=m) for m in ("inverted", None))
    assert 0 < expected < 0.9 * plain.lower[-1, 0, 1]
    assert_allclose([inverted.lower[-1, 0, 1], 1 - inverted.upper[-1, 0, 0]], expected)
    assert (inverted.lower <= plain.lower).all()
    joint = boot.fevd(6).band(0.9, method="inverted", joint="sup-t")
    assert (joint.lower <= inverted.lower).all()
    with pytest.raises(ValueError, match="is for variance shares"):
        responses.band(method="inverted")


def test_bands_allow_for_a_shrunk_correction_that_spreads_to_other_variables():
    def trial(rng):
        fit = vb.fit(vb.Process(np.diag([0.3, 0.98]), np.eye(2)).simulate(100, rng=rng), 1)
        if fit.max_root < 0.97 or fit.max_root >= 1:
            return False
        boot = fit.bootstrap(199, rng=rng)
        for estimate in (boot.granger_newbold(), boot.acf(2)):
            with warnings.catch_warnings(action="ignore", category=vb.IncompleteWarning):
                band, plain = (estimate.band(0.9, method=x) for x in (None, "percentile"))
            assert band.contains([plain.lower, plain.upper]).all()
            assert band.method == "shifted-hull"
        return True

    assert vb.monte_carlo(trial, 30, rng=0, workers=1).values.any()


def test_results_say_what_their_recipe_came_to(levels):
    boot = vb.fit(levels, 4).bootstrap(99, rng=0)
    for result in (boot, boot.irf(2), boot.irf(2).band(0.9), boot.fevd(2).band(0.9)):
        assert "a first bootstrap of 1000 draws" in result.recipe
        assert "recentred" in repr(result)
    assert "recentred" not in boot.forecast(2).band(0.9).recipe
    stationary = vb.fit(oracle.sample(2, 200), 1)
    assert "Pope's formula; shock sizes" in stationary.bootstrap(9).recipe
    assert stationary.bootstrap(9, bias="none").recipe.endswith("no bias correction of the slopes")


@pytest.mark.parametrize("identify", ["cholesky", "generalized", "long-run", "proxy"])
def test_inverted_limits_agree_on_every_build_and_for_every_selection(build, identify):
    fit = vb.fit(oracle.sample(3, 150), 2)
    if identify == "proxy":
        identify = vb.Proxy(np.r_[0, 0, fit.residuals[:, 0]] + oracle.sample(1, 150)[:, 0], 0)
    whole = fit.bootstrap(99, rng=0).fevd(5, identify=identify)
    band = whole.band(0.9)
    assert (band.lower < whole.band(0.9, method="percentile").lower).any()
    with kernels.using("numpy"):
        part = fit.bootstrap(99, rng=0).fevd(5, identify=identify, responses=[2, 1], shocks=0)
        found = part.band(0.9)
    assert_allclose(found.lower, band.lower[:, [2, 1], :1], atol=1e-9)
    assert_allclose(found.upper, band.upper[:, [2, 1], :1], atol=1e-9)


@pytest.mark.parametrize("identify", ["generalized", "proxy"])
def test_a_share_near_one_is_covered_for_shocks_that_overlap(identify):
    process = vb.Process(0.5 * np.eye(3) + 0.1 * np.eye(3, k=1), 0.6 * np.eye(3) + 0.4)
    truth = process.fevd(8).point[-1, 0, 0]

    def trial(rng):
        shocks = rng.standard_normal((200, 3))
        y = process.simulate(200, errors=shocks @ np.linalg.cholesky(process.sigma).T, rng=rng)
        proxy = vb.Proxy(shocks[:, 0] + 0.3 * rng.standard_normal(200), 0)
        boot = vb.fit(y, 4).bootstrap(199, rng=rng)
        shares = boot.fevd(8, identify=proxy if identify == "proxy" else identify)
        bands = shares.band(0.9), shares.band(0.9, method="percentile")
        return [band.contains(truth)[-1, 0, 0] for band in bands]

    inverted, percentile = vb.monte_carlo(trial, 150, rng=0, workers=1).mean
    assert truth > 0.97
    assert percentile < 0.5
    assert 0.83 < inverted < 0.99


def test_a_share_that_cannot_move_has_no_width():
    y = np.random.default_rng(0).standard_normal(60).cumsum()
    band = vb.fit(y, 12).bootstrap(199, rng=0).fevd(20).band(0.9)
    assert_array_equal([band.lower, band.upper], 1)


@pytest.mark.parametrize("scheme", ["residual", "robust"])
def test_the_divisor_and_the_rescaling_do_not_move_the_draws(scheme):
    y = oracle.sample(3, 300)
    expected = vb.fit(y, 0, trend="ctt").bootstrap(20, scheme=scheme, rng=0).irf(0).draws
    for divisor, rescale in [("nobs", "dof"), ("dof", "none"), ("nobs", "stine")]:
        fit = vb.fit(y, 0, trend="ctt", divisor=divisor)
        assert_allclose(
            fit.bootstrap(20, scheme=scheme, rescale=rescale, rng=0).irf(0).draws, expected
        )


def test_a_function_of_ones_own_says_whether_it_needs_stationarity():
    def multiplier(coefs, sigma):
        return 1 / (1 - coefs.sum())

    fit = vb.fit(vb.Process([0.96], 1).simulate(150, rng=0), 1)
    boot = fit.bootstrap(499, rng=0)
    kilian = fit.bootstrap(499, scheme="robust", bias="bootstrap", rng=0)
    kept = boot.statistic(multiplier, stationary=True).band(0.9)
    unsaid = boot.statistic(multiplier)
    assert_allclose(unsaid.draws, 1 / (1 - kilian.coefficients().draws.ravel()))
    assert unsaid.band(0.9).lower == kept.lower
    assert "recentred" not in unsaid.recipe
    assert kept.lower == kilian.statistic(multiplier).band(0.9).lower > 0
    assert boot.statistic(multiplier, stationary=False).band(0.9).lower < 0
    own = boot.statistic(lambda coefs, sigma: coefs).band(0.9)
    assert_array_equal(own.upper, boot.coefficients().band(0.9).upper)
