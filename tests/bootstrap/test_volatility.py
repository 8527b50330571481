"""scheme="robust", and forecasts that start from today's volatility."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import varboot as vb
from tests import oracle
from varboot._core import kernels

PROCESS = vb.Process([[0.6, 0.1], [0.2, 0.7]], [[1, 0.4], [0.4, 1]])
GARCH = vb.GARCH(0.1, 0.85)
Y = PROCESS.simulate(400, errors=vb.GARCH(0.2, 0.75), rng=0)
FIT = vb.fit(Y, 1)


def test_the_robust_scheme_has_the_slopes_of_the_wild_one():
    robust, wild = (FIT.bootstrap(50, scheme=s, rng=0) for s in ("robust", "wild"))
    assert_array_equal(robust.coefficients().draws, wild.coefficients().draws)
    assert_array_equal(robust.samples(3), wild.samples(3))


def test_a_log_variance_is_student_t_around_the_estimate():
    fit = vb.fit(Y[:, 0], 0)
    boot = fit.bootstrap(5000, scheme="robust", bias="none", rng=0)
    squares, dates = fit.residuals[:, 0] ** 2 / fit.residuals.var(), np.arange(400) + 0.5
    swings = [np.sqrt(2 / 400) * np.cos(np.pi * j * dates / 400) @ squares for j in (1, 2, 3, 4)]
    error = 1.2 * np.sqrt(np.mean(np.square(swings)) / 399)
    logs = np.log(boot.statistic(lambda a, s: s[0, 0]).draws / fit.sigma[0, 0])
    assert stats.kstest(logs / error, stats.t(4).cdf).pvalue > 0.01
    assert stats.kstest(logs / error, stats.norm.cdf).pvalue < 1e-4


def test_the_robust_scheme_covers_an_impact_under_garch():
    truth = PROCESS.irf(8).point

    def trial(rng):
        fit = vb.fit(PROCESS.simulate(240, errors=GARCH, rng=rng), 1)
        boots = (fit.bootstrap(199, scheme=s, rng=rng) for s in ("robust", "residual"))
        return [boot.irf(8).band(0.9).contains(truth) for boot in boots]

    robust, residual = vb.monte_carlo(trial, 300, rng=0, workers=1).mean
    assert residual[0].diagonal().mean() < 0.55
    assert 0.8 < robust[0].diagonal().mean() < 0.93
    assert 0.87 < robust[1:].mean() < 0.94


def test_a_test_on_sigma_is_the_fits_own_or_is_refused():
    ours = FIT.bootstrap(39, rng=0).instantaneous_test(0)
    own = FIT.instantaneous_test(0, draws=39, rng=0)
    assert (ours.statistic, ours.pvalue) == (own.statistic, own.pvalue)
    with pytest.raises(ValueError, match="scheme='block'"):
        FIT.bootstrap(39, scheme="robust", bias="pope", rng=0).instantaneous_test(0)


def log_variance_error(u, counts):
    """The scale of the Student-t law of one series' log variance, from each regime's cosines."""
    n, swings = len(u), []
    for squares in np.split(u**2 / np.mean(u**2), np.cumsum(counts)[:-1]):
        dates = (np.arange(len(squares)) + 0.5) / len(squares)
        swings += [np.sqrt(2) * np.cos(np.pi * j * dates) @ squares for j in (1, 2, 3, 4)]
    return 1.2 * np.sqrt(np.sum(np.square(swings)) / 4 / n / (n - 1))


def sigmas(boot):
    return boot.statistic(lambda coefs, sigma: sigma, vectorized=True).draws


@pytest.mark.parametrize("counts", [[400], [150, 250]])
def test_the_default_lifts_a_log_variance_by_half_its_error(counts):
    fit, regimes = vb.fit(Y[:, 0], 0), counts[:-1] or None
    lifted, plain = (
        sigmas(fit.bootstrap(99, scheme="robust", bias=bias, regimes=regimes, rng=0)).ravel()
        for bias in ("auto", "none")
    )
    # The degrees of freedom add 2 / (n - 1), to first order.
    expected = log_variance_error(fit.residuals[:, 0], counts) / 2
    assert expected > 0.04
    assert_allclose(np.log(lifted / plain), expected + 2 / 399, atol=1e-5)


def test_a_step_between_known_regimes_is_no_error():
    y = np.random.default_rng(0).standard_normal(400) * np.repeat([1, 4], 200)
    fit = vb.fit(y, 0)
    pooled, apart = (np.log(sigmas(fit.bootstrap(999, regimes=x, rng=0))) for x in (None, 200))
    true = np.sqrt(2 * (1 + 4**4) / 200) / (1 + 4**2)  # the log mean square's, for normal shocks
    assert 0.5 * true < stats.iqr(apart, scale="normal") < 2 * true
    assert stats.iqr(pooled, scale="normal") > 4 * true


@pytest.mark.parametrize("regimes", [None, 60])
def test_the_lifted_law_follows_the_units_and_the_order(regimes):
    y, order, units = oracle.sample(3, 150), [2, 0, 1], np.array([1e-4, 1, 1e5])
    ours, moved = (
        sigmas(vb.fit(data, 0).bootstrap(50, regimes=regimes, rng=0))
        for data in (y, (y * units)[:, order])
    )
    assert_allclose(moved, (ours * np.outer(units, units))[:, order][..., order], rtol=1e-8)


def test_a_stack_of_fits_has_the_lifted_law_of_each_single_fit():
    data = PROCESS.simulate(150, size=5, errors=GARCH, rng=0)
    boot = vb.fit_many(data, 1).bootstrap(39, rng=0)
    found = boot.irf(2).band(0.9)
    for i, seed in enumerate(boot.seeds):
        band = vb.fit(data[i], 1).bootstrap(39, rng=seed).irf(2).band(0.9)
        assert_allclose([found.lower[i], found.upper[i]], [band.lower, band.upper], atol=1e-9)


def variances(residuals, alpha, beta):
    level = np.mean(residuals**2)
    found = [level]
    for residual in residuals:
        found.append(level * (1 - alpha - beta) + alpha * residual**2 + beta * found[-1])
    return np.array(found)


@pytest.mark.parametrize("last", [0.0, 3.0])
def test_garch_paths_have_the_variances_of_the_likelihoods_maximum(last):
    y = vb.Process([], 1).simulate(1500, errors=vb.GARCH(0.2, 0.7), rng=0)[:, 0]
    y[-12:] = last * (-1) ** np.arange(12)
    u = y - y.mean()

    def misfit(x):
        h = variances(u, *x)[:-1]
        return np.sum(np.log(h) + u**2 / h) if min(x) > 0 and sum(x) < 1 else np.inf

    alpha, beta = optimize.minimize(misfit, [0.2, 0.7], method="Nelder-Mead").x
    first = variances(u, alpha, beta)[-1]
    expected = u.var() + (first - u.var()) * (alpha + beta) ** np.arange(6)
    forecast = vb.fit(y, 0).bootstrap(20_000, rng=0).forecast(6, errors="garch")
    assert not 0.5 < first / u.var() < 2
    assert_allclose(forecast.cov.ravel(), expected, rtol=0.12)


def test_garch_paths_agree_on_every_build_and_in_any_order(build):
    def paths(y):
        return vb.fit(y, 1).bootstrap(21, rng=0).forecast(5, errors="garch").draws

    found = paths(Y[:, ::-1] * [1000, 1])[..., ::-1] / [1, 1000]
    with kernels.using("numpy"):
        assert_allclose(found, paths(Y), atol=1e-9)


def test_a_history_brings_its_own_volatility():
    boot = vb.fit(Y, 1, trend="ct").bootstrap(999, rng=0)
    own = boot.forecast(2, errors="garch")
    assert_allclose(boot.forecast(2, history=Y, errors="garch").draws, own.draws)
    wildest = int(np.abs(FIT.residuals[:, 0]).argmax()) + 2
    then = boot.forecast(2, history=Y[:wildest], errors="garch")
    usual = boot.forecast(2, history=Y[:wildest], errors="iid")
    assert then.std_error[0, 0] > 1.5 * usual.std_error[0, 0]
    with pytest.raises(ValueError, match="more than 1 rows"):
        boot.forecast(2, history=Y[-1:], errors="garch")
    expected = FIT.bootstrap(rng=0).forecast(2, errors="garch").draws
    assert_array_equal(FIT.forecast(2, errors="garch").draws, expected)


def test_a_condition_uses_the_volatility_of_the_day():
    y = np.vstack([Y, Y[-1] + np.tile([[3, 0], [-3, 0]], (3, 1))])
    boot = vb.fit(y, 1).bootstrap(20_000, rng=0)
    forecast = boot.forecast(2, errors="garch")
    slope = forecast.cov[0, 0, 1] / forecast.cov[0, 1, 1]
    given = forecast.conditional(path={1: {1: forecast.point[0, 1] + 1}})
    assert slope > 1.5 * FIT.sigma[0, 1] / FIT.sigma[1, 1]
    assert_allclose(given.point[0, 0] - forecast.point[0, 0], slope, rtol=0.1)


def test_excluded_dates_do_not_feed_the_volatility():
    y = oracle.sample(2, 200)
    y[-1] += 40
    boot = vb.fit(y, 0, exclude=-1).bootstrap(999, rng=0)
    for history in (None, y):
        assert boot.forecast(1, history=history, errors="garch").std_error.max() < 2


def test_a_backtest_scores_garch_forecasts():
    methods = {
        errors: lambda fit, rng, e=errors: fit.bootstrap(1999, rng=rng).forecast(1, errors=e)
        for errors in ("iid", "garch")
    }
    test = vb.backtest(Y, 1, train=340, methods=methods, levels=0.9, shapes="cube", rng=0)
    plain, garch = np.log(test.volumes).std(axis=1).ravel()
    assert garch > 2 * plain
    with pytest.raises(TypeError, match="its forecast to horizon=2"):
        vb.backtest(Y, 1, train=340, horizon=2, methods=methods)
