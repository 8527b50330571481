"""Shocks from changes in volatility, and the bootstrap within regimes."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import eigh
from scipy.optimize import minimize

import varboot as vb
from varboot._core import kernels

IMPACT = np.array([[1, -0.4, 0.2], [0.5, 1, -0.3], [0.3, 0.4, 1]])
PROCESS = vb.Process([[0.5, 0.2, 0.1], [0.1, 0.4, -0.2], [0.2, 0.1, 0.5]], np.eye(3))
TWO, THREE = [[1, 1, 1], [0.16, 1, 6]], [[1, 1, 1], [6, 1, 1], [1, 1, 6]]
quietly = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")


def sample(variances, each=150, rng=0):
    sizes = np.repeat(np.sqrt(variances), each, axis=0)
    errors = np.random.default_rng(rng).standard_normal(sizes.shape) * sizes @ IMPACT.T
    return PROCESS.simulate(len(errors), errors=errors, start=np.zeros((1, 3)))


@quietly
def test_lange_and_others(outside, build):
    fit = vb.fit(vb.read_table(outside("usa_volatility.csv")), 6)
    plain, best = (fit.structure(vb.Regimes("1979Q3", method=x)) for x in ("ls", "ml"))
    assert plain.counts == [52, 117]
    assert_allclose(plain.ratios[0], [0.479317, 0.297733, 1.126454], atol=1e-6)
    assert_allclose(best.ratios[0], [0.392591, 0.191641, 1.244348], atol=2e-6)
    assert best.loglik == pytest.approx(-564.2994, abs=1e-4)
    rows = [0.611933, -0.593196, 0.224124], [0.755594, 1.298752, 0.113113]
    assert_allclose(best.impact, [*rows, [-0.028999, 0.157295, 0.708471]], atol=2e-6)


def test_two_regimes_are_an_eigenproblem(build):
    fit = vb.fit(sample(TWO), 2, exclude=[10, 200])
    first, second = (u.T @ u / len(u) for u in np.split(fit.residuals, [147]))
    ratios, vectors = eigh(second, first)
    structure = fit.structure(vb.Regimes(150, method="ls"))
    assert_allclose(structure.ratios[0], ratios)
    assert_allclose(np.abs(structure.impact), np.abs(np.linalg.inv(vectors.T)))
    assert (structure.impact.diagonal() > 0).all()
    assert_allclose(np.square(structure.shocks().point[:147]).mean(axis=0), 1)
    later = fit.structure(vb.Regimes(150, method="ls", regime=-1)).impact
    assert_allclose(later @ later.T, second)


def test_noise_from_the_wild_regime_warns():
    y = sample([[1, 1, 1], [9, 1, 0.25]], 120)
    fit, lags = vb.fit(y, 12), [y[12 - lag : -lag] for lag in range(1, 13)]
    x = np.column_stack([np.ones(228), *lags])
    reach = np.square(x[:108] @ np.linalg.pinv(x)[:, 108:]).sum(axis=1).mean()
    ratio = eigh(*(u.T @ u / len(u) for u in np.split(fit.residuals, [108])[::-1]))[0].max()
    with pytest.warns(vb.VarbootWarning, match=f"about {reach * ratio:.0%} .* or method='ml'"):
        fit.structure(vb.Regimes(120, method="ls"))
    fit.structure(vb.Regimes(120, method="ml"))
    vb.fit(y, 1).structure(vb.Regimes(120, method="ls"))


def test_three_regimes_maximise_the_likelihood(build):
    y = sample(THREE, 100)
    fit, rule, which = vb.fit(y, 1), vb.Regimes([100, 200], method="ml"), np.arange(1, 300) // 100

    def misfit(x):
        slopes, weights = x[:12].reshape(4, 3), x[12:].reshape(3, 3)
        shocks = (y[1:] - slopes[0] - y[:-1] @ slopes[1:]) @ weights.T
        logs = sum(
            np.log(np.mean(shocks[which == r] ** 2, axis=0)).sum() * np.sum(which == r)
            for r in range(3)
        )
        return logs / 2 + 299 * (1.5 * np.log(2 * np.pi * np.e) - np.linalg.slogdet(weights)[1])

    best = minimize(misfit, np.r_[fit.intercept, fit.coefs[0].T.flat, np.linalg.inv(IMPACT).flat])
    structure, responses = fit.structure(rule), fit.irf(1, identify=rule).point
    assert structure.loglik == pytest.approx(-best.fun, abs=1e-6)
    assert_allclose(responses[1], best.x[3:12].reshape(3, 3).T @ responses[0], atol=1e-4)
    assert np.abs(responses[1] - fit.coefs[0] @ responses[0]).max() > 0.01
    assert structure.overidentification_test().df == 3
    assert_allclose(fit.historical_decomposition(identify=rule).point.sum(axis=2), y[1:], atol=1e-9)


@quietly
@pytest.mark.parametrize("scheme", ["residual", "block", "gaussian"])
@pytest.mark.parametrize(
    ("variances", "method", "options"),
    [
        (TWO, "ls", {"exclude": [20, 170], "trend": "ct"}),
        (TWO, "ls", {"zeros": {0: 1}}),
        (TWO, "ls", {"rank": 2, "trend": "rc"}),
        (TWO, "ml", {"seasons": 4}),
        (THREE, "ml", {"exclude": 40}),
    ],
)
def test_draws_are_refits_of_their_samples(build, scheme, variances, method, options):
    breaks = [150, 300][: len(variances) - 1]
    rule, fit = vb.Regimes(breaks, method=method), vb.fit(sample(variances), 2, **options)
    boot = fit.bootstrap(5, scheme=scheme, regimes=breaks, bias="none", rng=0)
    samples = boot._identified(rule)[0].samples(5)
    expected = [vb.fit(y, 2, **options).irf(3, identify=rule).point for y in samples]
    assert_allclose(boot.irf(3, identify=rule).draws, expected, atol=1e-7)


@quietly
def test_each_draw_has_the_estimates_order_and_signs():
    fit, rule = vb.fit(sample([[1, 1, 1], [1, 1.2, 1.4]]), 1), vb.Regimes(150)
    drawn = fit.bootstrap(300, regimes=150, bias="none", rng=0).irf(0, identify=rule)
    sizes = np.sqrt(np.mean(fit.structure(rule).shocks().point ** 2, axis=0))
    alike = np.linalg.inv(drawn.draws[:, 0]) @ (drawn.point[0] * sizes)
    assert (alike.diagonal(axis1=1, axis2=2) > 0).all()
    squares = alike**2 / np.sum(alike**2, axis=2, keepdims=True)
    for order in ([1, 0, 2], [0, 2, 1], [2, 1, 0], [1, 2, 0], [2, 0, 1]):
        assert (np.einsum("bii->b", squares) > np.einsum("bii->b", squares[:, order])).all()


@pytest.mark.parametrize("scheme", ["residual", "block", "gaussian"])
def test_each_regime_keeps_its_second_moments_even_if_its_mean_shifts(scheme):
    y = sample(TWO) + np.repeat([[0, 0, 0], [3, 0, -2]], 150, axis=0)
    fit = vb.fit(y, 0)
    length = 2 if scheme == "block" else None  # long blocks seldom draw a regime's ends
    boot = fit.bootstrap(
        4000, scheme=scheme, block_length=length, regimes=150, rescale="none", rng=0
    )
    errors = boot.samples(4000) - fit.intercept
    future = boot.forecast(1, errors="iid").draws[:, 0] - fit.intercept
    for drawn, u in zip(np.split(errors, 2, axis=1), np.split(fit.residuals, 2), strict=True):
        assert_allclose((drawn.mT @ drawn).mean(axis=0) / 150, u.T @ u / 150, rtol=0.12, atol=0.15)
    assert_allclose(future.var(axis=0), np.mean(u**2, axis=0), rtol=0.1)


@pytest.mark.parametrize("scheme", ["residual", "block", "gaussian"])
def test_the_builds_draw_the_same_regimes(build, scheme):
    fit = vb.fit(sample(THREE, 47), 1, exclude=60)
    found = fit.bootstrap(11, scheme=scheme, regimes=[47, 94], bias="none", rng=0).samples(11)
    with kernels.using("numpy"):
        twin = fit.bootstrap(11, scheme=scheme, regimes=[47, 94], bias="none", rng=0).samples(11)
    assert_allclose(found, twin, atol=1e-10)


def test_an_instrument_is_drawn_with_its_regimes_residuals():
    fit = vb.fit(sample(TWO), 0, trend="n")
    proxy = vb.Proxy(fit.residuals[:, 0], 0)
    boot = fit.bootstrap(99, scheme="block", regimes=150, rng=0)
    ours, theirs = (boot.irf(0, identify=x, shocks=0, impact=1).draws for x in (proxy, "cholesky"))
    assert np.abs(ours - theirs).mean() < 0.1 * theirs.std(axis=0)[0, 1:].min()


@pytest.mark.parametrize("identify", [vb.Regimes(150), vb.Proxy(sample(TWO)[:, 0], 0)])
def test_the_default_sizes_do_not_depend_on_rescale(identify):
    fit = vb.fit(sample(TWO), 0, trend="ctt", seasons=12)
    first, second = (
        fit.bootstrap(19, regimes=150, rescale=x, rng=0).irf(0, identify=identify).draws
        for x in ("dof", "none")
    )
    assert_allclose(first, second)


@quietly
@pytest.mark.parametrize("method", ["ls", "ml"])
def test_redrawn_residuals_give_the_true_size(method):
    """The estimate's is 5% to 10% too small, and the error of these means is under 1%."""
    rule, sizes = vb.Regimes(60, method=method), []
    for seed in range(150):
        fit = vb.fit(sample(TWO, 60, seed), 2)
        boot = fit.bootstrap(9, scheme="residual", regimes=60, bias_draws=9, rng=seed)
        mixing = np.linalg.solve(IMPACT, boot.irf(0, identify=rule).draws[:, 0])
        sizes.append(np.median(np.abs(mixing).max(axis=2), axis=0))
    assert_allclose(np.mean(sizes, axis=0), 1, atol=0.035)


@quietly
@pytest.mark.parametrize(
    "variances", [[[1, 1, 1], [2, 2, 0.1]], [[1, 1, 1], [2, 2, 0.1], [1, 1, 5]]]
)
def test_the_ratio_test_has_its_size(variances):
    rule = vb.Regimes([200, 400][: len(variances) - 1], method="ml")
    tests = [vb.fit(sample(variances, 200, i), 1).structure(rule).ratio_test() for i in range(400)]
    assert 0.06 < np.mean([test.pvalue < 0.1 for test in tests]) < 0.15


def test_alike_ratios_warn_and_name_the_pair():
    with pytest.warns(vb.VarbootWarning, match=r"alike: 'y1' and 'y2' \(p = 0\.\d+\)\. These"):
        structure = vb.fit(sample([[1, 1, 1], [1, 1, 9]]), 1).structure(vb.Regimes(150))
    assert structure.ratio_test("y3").pvalue < 1e-3 < 0.05 < structure.ratio_test([0, 1]).pvalue


@quietly
def test_alike_shocks_have_no_default_band_and_the_others_have():
    boot, rule = vb.fit(sample([[1, 1, 1], [1, 1, 9]]), 1).bootstrap(39, rng=0), vb.Regimes(150)
    responses, shares = boot.irf(2, identify=rule), boot.fevd(2, identify=rule)
    parts = boot.historical_decomposition(identify=rule)
    for refused in (
        responses,
        responses.sel(shock="y1"),
        boot.irf(2, identify=rule, shocks=["y3", "y2"]).sel(shock="y2"),
        shares,
        parts.sel(part="y2"),
        boot.counterfactual("y1", identify=rule),
        boot.connectedness(2, identify=rule),
    ):
        with pytest.raises(ValueError, match=r"'y1' and 'y2'.*shocks=\['y3'\]"):
            refused.band(0.9)
    expected = responses.band(0.9, method="shifted-hull").upper[..., 2:]
    for third in (
        responses.sel(shock="y3"),
        boot.irf(2, identify=rule, shocks="y3"),
        boot.irf(2, identify=rule, shocks=["y3", "y2"]).sel(shock="y3"),
    ):
        assert_allclose(third.band(0.9).upper.ravel(), expected.ravel())
    for third in (
        shares.sel(shock="y3"),
        parts.sel(part=["y3", "initial"]),
        boot.counterfactual("y3", identify=rule),
    ):
        assert np.isfinite(third.band(0.9).upper).all()


@quietly
@pytest.mark.parametrize(
    ("lags", "options", "method"),
    [(1, {}, "ml"), (24, {}, "ls"), (1, {"zeros": {0: 1}}, "ls"), (2, {"rank": 2}, "ls")],
)
def test_auto_is_maximum_likelihood_where_that_applies(lags, options, method):
    fit = vb.fit(sample(TWO), lags, **options)
    expected = fit.structure(vb.Regimes(150, method=method)).impact
    assert_array_equal(fit.structure(vb.Regimes(150)).impact, expected)


def test_breaks_are_dates_or_rows_as_given():
    y, dates = sample(TWO), pd.period_range("1950Q1", periods=300, freq="Q")
    expected, frame = vb.fit(y, 1).structure(vb.Regimes(152)).impact, pd.DataFrame(y, dates)
    for given in ("1988Q1", "1988", ["1988-02"], dates[152], dates[152:153], np.array([152])):
        assert_array_equal(vb.fit(frame, 1).structure(vb.Regimes(given)).impact, expected)
    with pytest.warns(vb.VarbootWarning):
        padded = vb.fit(np.vstack([np.full((3, 3), np.nan), y]), 1)
    assert_array_equal(padded.structure(vb.Regimes(155)).impact, expected)


def test_coverage_is_measured_within_the_regimes():
    def recipe(fit, rng):
        boot = fit.bootstrap(99, scheme="residual", regimes=150, rng=rng)
        return boot.irf(1, identify=vb.Regimes(150, method="ls")).band(0.9, method="percentile")

    study = vb.fit(sample(TWO), 1).coverage(recipe, 150, scheme="residual", rng=0)
    assert 0.86 < study.rate.mean() < 0.95


FIT = vb.fit(sample(THREE), 1)
ML = vb.Regimes([150, 300], method="ml")
NAMED = {"draws": 9, "scheme": "residual"}


@quietly
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FIT.bootstrap(**NAMED).irf(1, identify=vb.Regimes(150)), r"regimes=\[150\]"),
        (lambda: FIT.bootstrap(**NAMED, regimes=150).irf(1, identify=ML), r"regimes=\[150, 300\]"),
        (lambda: FIT.asymptotic().irf(1, identify=ML), r"own band, or fit.bootstrap\(\)"),
        (lambda: FIT.irf(1, identify=vb.Regimes([150, 300], method="ls")), "need method='ml'"),
        (lambda: FIT.irf(1, identify=vb.Regimes([300, 150])), "in order"),
        (lambda: FIT.irf(1, identify=vb.Regimes([])), "at least one"),
        (lambda: FIT.irf(1, identify=vb.Regimes(slice(5, 9))), "first date or row"),
        (lambda: FIT.irf(1, identify=vb.Regimes(447)), "from row 447 has 3 fitted rows"),
        (lambda: FIT.irf(1, identify=vb.Regimes(150, regime=2)), "past the last"),
        (lambda: vb.fit(sample(TWO), 9).irf(1, identify=vb.Regimes(30, method="ml")), "exactly"),
        (lambda: vb.fit(sample(THREE), 1, rank=1).irf(1, identify=ML), "neither zeros nor"),
        (lambda: FIT.bootstrap(9, regimes=[150, 300], bias="pope").irf(1, identify=ML), "Pope"),
        (lambda: FIT.bootstrap(9, regimes=150, scheme="wild"), "cannot draw within"),
        (lambda: FIT.bootstrap(9, regimes=40, scheme="block", block_length=30), "at most 19"),
        (lambda: FIT.structure(vb.Regimes(150)).overidentification_test(), "just identified"),
        (lambda: PROCESS.irf(1, identify=vb.Regimes(5)), "need data"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


@quietly
@pytest.mark.parametrize("terms", [{}, {"seasons": 12}, {"trend": "ct"}])
def test_a_bias_correction_keeps_the_weighted_terms(terms):
    """Least-squares terms would carry the wild regime's noise, of 0.2 to 0.6, into the calm one."""
    y, rule = sample([[36, 4, 16], [1, 1, 1]], 240), vb.Regimes(240, method="ml")
    fit, still = vb.fit(y, 1, **terms), {0: 0, 1: 0, 2: 0}
    boot = fit.bootstrap(99, regimes=240, rng=0)
    slopes = [source.irf(1, identify=rule).point for source in (fit, boot)]
    moved = np.subtract(*(x[1] @ np.linalg.inv(x[0]) for x in slopes))
    # Apart from the terms' share of it, the last row is all that the new slopes act on.
    regressors = np.c_[np.ones(481), np.arange(481) * ("trend" in terms)]
    if "seasons" in terms:
        regressors = np.eye(12)[np.arange(481) % 12]
    usual = regressors[-1] @ np.linalg.lstsq(regressors[1:-1], y[:-1])[0]
    points = [source.scenario(1, still, identify=rule).point[0] for source in (fit, boot)]
    assert_allclose(np.subtract(*points), moved @ (y[-1] - usual), atol=1e-8)


@pytest.mark.parametrize("batched", [False, True])
def test_coverage_matches_shocks_that_a_sample_names_otherwise(batched):
    """Both shocks move both variables alike, so a third of the samples swap their names."""
    shocks = np.random.default_rng(0).normal(size=(600, 2))
    shocks[300:] *= 3, 1 / 3

    def recipe(fit, rng):
        boot = fit.bootstrap(99, regimes=300, rng=rng)
        return boot.irf(0, identify=vb.Regimes(300, method="ls")).band(0.9)

    fit = vb.fit(shocks @ [[1, -1], [1, 1]], 1)
    assert fit.coverage(recipe, 100, rng=0, batched=batched).rate.min() > 0.78


@quietly
def test_refusals_name_the_way_out():
    fit = vb.fit(sample(THREE), 2, rank=2)
    with pytest.raises(ValueError, match="fit without them, or use method='ls' with two regimes"):
        fit.irf(2, identify=vb.Regimes([150, 300], method="ml"))
    with pytest.raises(ValueError, match=r"other breaks, or none; use .*regimes=\[151\]"):
        fit.bootstrap(**NAMED, regimes=150).irf(2, identify=vb.Regimes(151))
    dated = pd.DataFrame(sample(TWO), pd.period_range("1940", periods=300, freq="Q"))
    with pytest.raises(TypeError, match="first date or row of each later regime"):
        vb.fit(dated, 1).bootstrap(19, regimes=vb.Regimes(150))
