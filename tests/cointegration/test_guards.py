"""Where a cointegrated fit would mislead, and where it must agree with the fit in differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb
from tests.cointegration.oracle import sample

Y = sample()
US = vb.datasets.us_quarterly().loc["1960":"2019"]
LEVELS = (100 * np.log(US[["GDPC1", "GDPDEF"]])).join(US["UNRATE"])


def test_the_lm_test_has_the_error_correction_regressors():
    fit = vb.fit(Y, 2, rank=1, trend="rc")
    u, (n, k) = fit.residuals, fit.residuals.shape
    relation = np.c_[Y[1:-1], np.ones(n)] @ fit.beta
    x = np.c_[relation, np.diff(Y, axis=0)[:-1], np.vstack([np.zeros(k), u[:-1]])]
    left = u - x @ np.linalg.lstsq(x, u)[0]
    expected = n * (k - np.trace(np.linalg.solve(u.T @ u, left.T @ left)))
    assert_allclose(fit.diagnostics().autocorrelation_lm(1).statistic, expected)
    pair = vb.fit(Y, 3, rank=0), vb.fit(np.diff(Y, axis=0), 2)
    assert_allclose(*(one.diagnostics().autocorrelation_lm().pvalue for one in pair))


def test_long_run_shocks_at_rank_zero_are_those_of_the_differences():
    found = []
    for fit, summed in ((vb.fit(LEVELS, 5, rank=0), False), (vb.fit(LEVELS.diff()[1:], 4), True)):
        boot = fit.bootstrap(400, bias="bootstrap", bias_draws=200, rng=0)
        responses = boot.irf(8, identify="long-run", cumulative=summed)
        with pytest.warns(vb.MethodWarning, match="weakly identified 'GDPC1', 'GDPDEF'"):
            responses.band(0.9)
        found.append(responses.draws)
    stationary = ~np.isnan(found[1]).any(axis=(1, 2, 3))
    assert stationary.mean() > 0.9
    assert_allclose(found[0][stationary], found[1][stationary], atol=1e-6)


def test_forecasts_warn_of_draws_at_a_further_unit_root():
    fit = vb.fit(LEVELS, 5, rank=1, trend="rt")
    fit.bootstrap(199, rng=0).forecast(4)  # whose draws are not corrected one by one
    boot = fit.bootstrap(199, bias="bootstrap", rng=0)
    with pytest.warns(vb.VarbootWarning, match=r"too wide; the rank may be too high"):
        boot.forecast(4)


def test_an_explosive_estimate_has_no_long_run():
    y = vb.Process(np.diag([1.06, 1]), np.eye(2)).simulate(100, start=np.ones((1, 2)), rng=0)
    fit = vb.fit(y, 2, rank=1)
    for call in (lambda: fit.irf(4, identify="long-run"), lambda: fit.structure().long_run):
        with pytest.raises(vb.NotStationaryError, match=r"explosive \(it has a root of 1\.06"):
            call()
    assert "(explosive)" in fit.summary()
    with pytest.warns(vb.MethodWarning, match="no test is valid"):
        textbook = fit.asymptotic().restriction_test(excluded=1)
    with pytest.warns(vb.IncompleteWarning, match="the estimate is explosive"):
        drawn = fit.bootstrap(19, scheme="wild", bias="none", rng=0).restriction_test(excluded=1)
    assert drawn.statistic == textbook.statistic
    assert_array_equal(np.isnan([drawn.pvalue, textbook.pvalue]), [True, False])


def test_the_summary_says_when_beta_is_badly_normalised():
    walk = np.random.default_rng(0).standard_normal(len(Y)).cumsum()
    fit = vb.fit(np.c_[walk, Y], 2, rank=1)
    assert fit.restriction_test(excluded=0).pvalue > 0.05
    assert "normalised on y1, which may enter no relation" in fit.summary()
    assert "normalised" not in vb.fit(np.c_[Y, walk], 2, rank=1).summary()


def test_too_few_draws_choose_no_rank():
    test = vb.rank_test(Y, 2, draws=9, rng=0)
    assert "chooses" not in repr(test)
    with pytest.raises(ValueError, match=r"can reject nothing at 0\.05; use at least 19"):
        test.rank()
    with pytest.raises(TypeError, match=r"test\.rank\(\)"):
        vb.fit(Y, 2, rank=test)
