"""Bands and tests in which every draw is divided by its own standard error."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.api import VAR

import varboot as vb
from tests import oracle

Y = oracle.sample(2, 70)


def regressions(boot, count):
    """Each draw's regressors, nearest lag first, and its left-hand side."""
    rows = boot._run.replay(slice(0, count)).rows
    return [(row[:, [0, 3, 4, 1, 2]], row[:, 5:]) for row in rows]


def value_and_error(function, x, y, bandwidth):
    b = oracle.regress(x, y)
    u = y - x @ b
    coefs, sigma = oracle.unpack(b, 2, 2), u.T @ u / (len(u) - len(b))
    j = oracle.jacobian(function, coefs, sigma)
    variances = np.diag(j @ oracle.parameter_covariance(x, u, 2, bandwidth) @ j.T)
    return np.ravel(function(coefs, sigma)), np.sqrt(variances)


WEIGHTS = np.arange(8.0).reshape(2, 2, 2)
CASES = {
    "coefficients": (lambda s: s.coefficients(), lambda a, s: a),
    "combination": (lambda s: s.linear_combination(WEIGHTS), lambda a, s: np.sum(WEIGHTS * a)),
    "responses": (lambda s: s.irf(2), lambda a, s: oracle.irf(a, s, 2)),
}


@pytest.mark.filterwarnings("ignore:.*valid for the slopes")
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("scheme", ["residual", "wild", "block", "fixed-wild", "pairs"])
def test_t_bands_equal_a_plain_loop(build, case, scheme):
    (ask, function), fit = CASES[case], vb.fit(Y, 2)
    boot = fit.bootstrap(39, scheme=scheme, bias="none", weights="mammen", rng=0)
    bandwidth = None if scheme == "residual" else 13
    point, error = value_and_error(function, oracle.regressors(Y, 2), Y[2:], bandwidth)
    simulated = fit.sigma * (63 / 68 if scheme in ("fixed-wild", "pairs") else 1)
    found = np.array([value_and_error(function, *xy, bandwidth) for xy in regressions(boot, 39)])
    ratios = (found[:, 0] - np.ravel(function(fit.coefs, simulated))) / (found[:, 1] + 1e-300)
    low, high = oracle.quantile(ratios, [0.05, 0.95])
    critical = oracle.quantile(np.abs(ratios), 0.9)
    for method, (below, above) in {
        "studentized": (high, -low),
        "symmetric-t": [critical] * 2,
    }.items():
        band = ask(boot).band(0.9, method=method)
        assert_allclose(band.lower.ravel(), point - below * error, atol=1e-7)
        assert_allclose(band.upper.ravel(), point + above * error, atol=1e-7)
    assert_allclose(ask(boot).draws.reshape(39, -1), found[:, 0], atol=1e-10)


@pytest.mark.parametrize("scheme", ["residual", "wild", "fixed-wild", "pairs"])
@pytest.mark.parametrize(("k", "p"), [(1, 0), (1, 12), (5, 2)])
@pytest.mark.parametrize("trend", ["n", "ct"])
def test_kernel_variances_of_all_coefficients(build, scheme, k, p, trend):
    fit = vb.fit(oracle.sample(k, 120) + 20, p, trend=trend, exog=oracle.sample(1, 120, 1))
    resample = fit.bootstrap(11, scheme=scheme, bias="none", rng=0)._run
    found = resample.resampler.variances(resample.draws.keys, scheme != "residual")
    for rows, variances in zip(resample.replay(slice(11)).rows, found, strict=True):
        x, y = rows[:, :-k], rows[:, -k:]
        influence, squares = np.linalg.pinv(x) ** 2, (y - x @ oracle.regress(x, y)) ** 2
        if scheme == "residual":
            squares[:] = squares.sum(axis=0) / (len(x) - x.shape[1])
        assert_allclose(variances, influence @ squares, rtol=1e-8)


@pytest.mark.parametrize("scheme", ["wild", "fixed-wild", "pairs"])
def test_schemes_for_slopes_warn_about_sigma(scheme):
    def boot():  # a fit gives each warning once
        return vb.fit(Y, 1).bootstrap(99, scheme=scheme, rng=0)

    variance = boot().statistic(lambda a, s: s[0, 0])
    for estimate in (boot().irf(2), boot().fevd(2), boot().acf(1), variance):
        with pytest.warns(vb.MethodWarning, match="use scheme='auto'"):
            estimate.band()
    for estimate in (boot().irf(2, identify="none"), boot().statistic(lambda a, s: a.sum())):
        estimate.band()


def test_granger_agrees_with_statsmodels(us):
    fit, theirs = vb.fit(us, 3), VAR(us.reset_index(drop=True)).fit(3)
    ours, f = fit.granger_test("inflation", method="classical"), theirs.test_causality([0, 2], 1)
    assert_allclose([ours.statistic, ours.pvalue], [f.test_statistic, f.pvalue])
    assert ours.df == f.df
    ours = fit.asymptotic().granger_test([0, 1], "unemployment")
    wald = theirs.test_causality(2, [0, 1], kind="wald")
    assert_allclose([ours.statistic * ours.df, ours.pvalue], [wald.test_statistic, wald.pvalue])


def test_published_canada_granger_test(canada):
    test = vb.fit(canada, 2).granger_test("e", method="classical")
    assert (round(test.statistic, 4), test.df) == (6.2768, (6, 292))


@pytest.mark.parametrize("scheme", ["residual", "wild", "pairs"])
def test_bootstrap_wald_equals_a_plain_loop(scheme):
    fit = vb.fit(Y, 2)
    boot = fit.bootstrap(99, scheme=scheme, rng=0)
    weights, values = np.array([WEIGHTS, WEIGHTS**2 - 9]), np.array([3.0, 0])

    def wald(x, y, centre):
        b = oracle.regress(x, y)
        r, bandwidth = weights.reshape(2, 8), None if scheme == "residual" else 0
        v = oracle.parameter_covariance(x, y - x @ b, 2, bandwidth)[:8, :8]
        gap = r @ oracle.unpack(b, 2, 2).ravel() - centre
        return gap @ np.linalg.solve(r @ v @ r.T, gap) / 2

    observed = wald(oracle.regressors(Y, 2), Y[2:], values)
    corrected = fit.coefs - (scheme != "pairs") * oracle.pope(fit.coefs, fit.sigma, fit.nobs)
    centre = weights.reshape(2, 8) @ corrected.ravel()
    count = sum(wald(*xy, centre) >= observed for xy in regressions(boot, 99))
    test = boot.wald_test(weights, values)
    assert_allclose([test.statistic, test.pvalue], [observed, (1 + count) / 100])
    assert 0 < count < 99


def test_under_garch_the_bootstrap_granger_test_holds_its_size_and_f_does_not():
    process = vb.Process([[0.3, 0], [0.3, 0.3]], np.eye(2))

    def errors(rng, rows):  # one volatility for both series
        common = vb.GARCH(0.5, 0.3).draw(rng, rows, 1)
        return common * rng.choice([-1, 1], (rows, 2))

    def trial(rng):
        fit = vb.fit(process.simulate(150, errors=errors, rng=rng), 1, exclude=None)
        boot = fit.bootstrap(59, scheme="wild", bias="none", rng=rng)
        tests = fit.granger_test(1, method="classical"), boot.granger_test(1)
        return [test.pvalue <= 0.1 for test in tests]

    plain, boot = vb.monte_carlo(trial, 500, rng=0).values.sum(axis=0).astype(int)
    assert plain > 0.17 * 500
    assert stats.binomtest(boot, 500, 0.1).pvalue > 1e-3
