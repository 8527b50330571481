"""One point for a fit and its bootstrap, each statistic's default band, and searched orders."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb
from tests import combinations, oracle
from tests.combinations import BREAK, PLAIN, SHOCKS, STATISTICS, Y, Z

FIT = vb.fit(Y, 1)
BOOT = FIT.bootstrap(199, rng=0)
PROXY = vb.Proxy(Z[:, 0], 0)
quietly = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")


@quietly
@pytest.mark.parametrize("statistic", STATISTICS)
def test_a_fit_and_its_default_bootstrap_have_one_point(statistic):
    ask, fit = STATISTICS[statistic][0], vb.fit(PLAIN.frame(), 1)
    boot = fit.bootstrap(19, rng=0)
    rules = {None: None}
    if statistic in combinations.WITH_SHOCKS:
        marked = combinations.marked_pairs()
        rules = {name: x for name, x in SHOCKS.items() if ((1, 2), statistic, name) in marked}
    assert rules
    for name, rule in rules.items():
        ours, own = (ask(source, rule, PLAIN).point for source in (boot, fit))
        assert_allclose(ours, own, atol=1e-12, err_msg=str(name))


def test_the_point_is_least_squares_unless_a_correction_is_named():
    coefs, sigma, *_ = oracle.ols(Y, 1)
    assert_allclose(BOOT.irf(4).band(0.9).point, oracle.irf(coefs, sigma, 4), atol=1e-12)
    corrected = oracle.irf(coefs - oracle.pope(coefs, sigma, FIT.nobs), sigma, 4)
    assert_allclose(FIT.bootstrap(9, bias="pope", rng=0).irf(4).point, corrected, atol=1e-10)


@pytest.mark.parametrize(
    "ask",
    [
        lambda s: s.irf(2),
        lambda s: s.fevd(2, identify=PROXY),
        lambda s: s.irf(1, identify=vb.Regimes(BREAK)),
        lambda s: s.historical_decomposition().sel(row=100),
    ],
)
def test_a_fits_errors_and_bands_are_those_of_the_bootstrap_with_seed_zero(ask):
    own, drawn = ask(FIT), ask(FIT.bootstrap(2000, rng=0))
    assert_array_equal(own.std_error, drawn.std_error)
    assert_array_equal(own.band(0.9).upper, drawn.band(0.9).upper)


def long_run(coefs, sigma):
    level = np.eye(len(sigma)) - coefs.sum(axis=0)
    return level @ np.linalg.cholesky(np.linalg.solve(level, np.linalg.solve(level, sigma).T))


@pytest.mark.parametrize(
    ("ask", "function", "toward_zero"),
    [
        (lambda s: s.acf(2), lambda a, s: oracle.acf(a, s, 2), True),
        (lambda s: s.irf(0, identify="long-run"), lambda a, s: long_run(a, s)[None], False),
    ],
)
def test_the_shifted_hull_is_what_its_docstring_says(ask, function, toward_zero):
    estimate = ask(BOOT)
    low, median, high = np.sort(estimate.draws, axis=0)[[9, 99, 189]]
    bias = median - function(FIT.coefs - oracle.pope(FIT.coefs, FIT.sigma, FIT.nobs), FIT.sigma)
    band = estimate.band(0.9)
    assert bias.min() < 0 < bias.max()
    if toward_zero:
        bias *= bias * median > 0
    assert_allclose(band.lower, np.minimum(low, low - 2.5 * bias), atol=1e-9)
    assert_allclose(band.upper, np.maximum(high, high - 2.5 * bias), atol=1e-9)


@pytest.mark.filterwarnings("ignore::varboot.IncompleteWarning")
def test_an_estimate_at_the_edge_of_the_unit_circle_does_not_stretch_a_spectrum_upward():
    for seed in range(20):
        fit = vb.fit(vb.Process([0.99], 1).simulate(200, rng=seed), 1)
        if fit.max_root < 1:
            spectrum = fit.bootstrap(199, rng=0).spectrum([0.0])
            assert spectrum.band(0.9).upper == spectrum.band(0.9, method="percentile").upper


def test_a_spectrum_is_shifted_only_for_cycles_longer_than_business_cycles():
    spectrum = BOOT.spectrum(2 * np.pi / np.array([1000, 40, 32, 6]))
    hull, plain = (spectrum.band(0.9, method=x) for x in (None, "percentile"))
    moved = (hull.lower != plain.lower) | (hull.upper != plain.upper)
    assert moved.tolist() == [[True] * 3] * 2 + [[False] * 3] * 2


SIGNS = vb.Signs({"s": {0: 1}}, rng=0)
DEFAULTS = {
    "percentile": [
        lambda s: s.irf(1),
        lambda s: s.irf(1, identify="generalized"),
        lambda s: s.irf(1, identify=SHOCKS["`ShortRun`"]),
        lambda s: s.irf(1, identify=PROXY, impact=1),
        lambda s: s.coefficients(),
        lambda s: s.half_life(),
        lambda s: s.counterfactual(0),
    ],
    "shifted-hull": [
        lambda s: s.irf(1, identify="long-run"),
        lambda s: s.irf(1, identify=SHOCKS["`LongRun`"]),
        lambda s: s.irf(1, identify=vb.MaxShare(0, horizons=4)),
        lambda s: s.irf(1, identify=vb.Regimes(BREAK)),
        lambda s: s.irf(1, identify=PROXY),
        lambda s: s.acov(1),
        lambda s: s.acf(1),
        lambda s: s.predictability(1, 3),
        lambda s: s.granger_newbold(),
        lambda s: s.spectrum([0]),
    ],
    "inverted": [lambda s: s.fevd(2), lambda s: s.fevd(2, identify="long-run")],
    "shifted": [lambda s: s.connectedness(2)],
    "identified-set": [lambda s: s.irf(1, identify=SIGNS), lambda s: s.fevd(1, identify=SIGNS)],
}


@quietly
@pytest.mark.parametrize("method", DEFAULTS)
def test_each_statistic_has_its_default_band(method):
    named = FIT.bootstrap(19, bias="none", regimes=BREAK, rng=0)
    for ask in DEFAULTS[method]:
        assert ask(BOOT).band(0.8).method == method
        assert ask(named).band(0.8).method == (method if method == "shifted" else "percentile")


@quietly
@pytest.mark.parametrize("criterion", ["aic", "bic"])
@pytest.mark.parametrize(
    "ask",
    [
        lambda s: s.irf(4),
        lambda s: s.fevd(4),
        lambda s: s.acf(2),
        lambda s: s.irf(4, identify="long-run"),
        lambda s: s.irf(4, identify=vb.MaxShare(0, horizons=4)),
        lambda s: s.irf(4, identify=SIGNS),
        lambda s: s.irf(4, identify=PROXY),
        lambda s: s.fevd(4, identify=PROXY),
        lambda s: s.irf(4, identify=vb.Proxy(np.where(Y[:, :2] > 0.5, np.nan, Z), [0, 1])),
        lambda s: s.irf(4, identify=vb.Proxy(np.where(Y[:, 2] > 0, np.nan, Z[:, 0]), 0)),
    ],
)
def test_after_a_search_bands_are_those_of_two_more_lags_than_the_aics(criterion, ask):
    searched, longer = vb.fit(Y, criterion), vb.fit(Y, vb.fit(Y, "aic").lags + 2)
    ours, theirs = (ask(fit.bootstrap(39, rng=0)).band(0.9) for fit in (searched, longer))
    assert_allclose([ours.lower, ours.upper], [theirs.lower, theirs.upper], atol=1e-6)
    assert_allclose(ours.point, ask(vb.fit(Y, searched.lags)).point, atol=1e-12)
    assert f"VAR({longer.lags}) drawn" in ours.recipe


@quietly
@pytest.mark.parametrize("method", ["ls", "ml"])
def test_after_a_search_regime_shocks_have_nearly_those_bands(method):
    """Only their allowance for degrees of freedom differs, as it reads the shorter fit's shocks."""
    searched, rule = vb.fit(Y, "aic"), vb.Regimes(BREAK, method=method)
    ours, theirs = (
        fit.bootstrap(39, rng=0).irf(4, identify=rule).band(0.9, method="shifted-hull")
        for fit in (searched, vb.fit(Y, searched.lags + 2))
    )
    gaps = np.abs([ours.lower - theirs.lower, ours.upper - theirs.upper])
    assert (gaps < 0.02 * (theirs.upper - theirs.lower)).all()


def test_the_order_is_kept_for_what_is_tied_to_it_and_under_a_named_bias():
    searched = vb.fit(Y, "aic")
    for bias, ask in [
        ("auto", lambda s: s.coefficients()),
        ("auto", lambda s: s.statistic(lambda a, _: a[-1])),
        ("auto", lambda s: s.counterfactual(0)),
        ("pope", lambda s: s.irf(4)),
    ]:
        fits = searched, vb.fit(Y, searched.lags)
        ours, fixed = (ask(fit.bootstrap(39, bias=bias, rng=0)).band(0.9) for fit in fits)
        assert_array_equal(ours.upper, fixed.upper)
