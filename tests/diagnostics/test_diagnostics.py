import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats import diagnostic
from statsmodels.tsa.api import VAR

import varboot as vb
from tests import oracle


def test_normality_and_portmanteau_equal_statsmodels(us):
    ours, theirs = vb.fit(us, 2).diagnostics(), VAR(us.to_numpy()).fit(2)
    pairs = [(ours.jarque_bera(), theirs.test_normality())]
    pairs += [
        (ours.portmanteau(9, adjusted=a, small_sample=False), theirs.test_whiteness(9, adjusted=a))
        for a in (False, True)
    ]
    for a, b in pairs:
        assert_allclose([a.statistic, a.df, a.pvalue], [b.test_statistic, b.df, b.pvalue])


def test_published_canada_portmanteau(canada):
    test = vb.fit(canada, 2).diagnostics().portmanteau(16)
    assert (round(test.statistic, 4), test.df) == (231.5907, 224)


def test_lm_tests_of_one_series_equal_statsmodels(us):
    y = us[["inflation"]].to_numpy()
    ours, ols = vb.fit(y, 2).diagnostics(), sm.OLS(y[2:], oracle.regressors(y, 2)).fit()
    theirs = diagnostic.acorr_breusch_godfrey(ols, 3, result_object=False)
    test, textbook = (ours.autocorrelation_lm(3, small_sample=small) for small in (True, False))
    assert_allclose([test.statistic, textbook.pvalue, test.pvalue], np.take(theirs, [0, 1, 3]))
    theirs = diagnostic.het_arch(ols.resid, 3, result_object=False)
    assert_allclose([ours.arch_lm(3).statistic, ours.arch_lm(3).pvalue], theirs[:2])


def test_mardia_equals_its_definition(us):
    fit = vb.fit(us, 1)
    u = fit.residuals
    products = u @ np.linalg.solve(u.T @ u / len(u), u.T)
    found = fit.diagnostics().mardia()
    assert_allclose(
        [found.skewness, found.kurtosis], [np.mean(products**3), np.mean(np.diag(products) ** 2)]
    )


def test_doornik_hansen_ignores_order_and_units(us):
    expected = vb.fit(us, 1).diagnostics().doornik_hansen().statistic
    moved = vb.fit(us.to_numpy()[:, ::-1] * [1e-6, -1, 1e6], 1)
    assert_allclose(moved.diagnostics().doornik_hansen().statistic, expected)


def test_every_test_holds_its_size():
    process = vb.Process(0.5 * np.eye(2), [[1, 0.5], [0.5, 1]])

    def trial(rng):
        d = vb.fit(process.simulate(400, rng=rng), 1).diagnostics()
        small = vb.fit(rng.standard_normal((25, 2)), 0).diagnostics()
        tests = (
            d.jarque_bera(),
            d.portmanteau(10, small_sample=False),
            d.autocorrelation_lm(2),
            d.arch_lm(2),
        )
        tests += d.mardia().skewness_test, d.mardia().kurtosis_test, small.doornik_hansen()
        return [test.pvalue < 0.1 for test in tests]

    for count in vb.monte_carlo(trial, 600, rng=0, workers=1).values.sum(axis=0):
        assert stats.binomtest(int(count), 600, 0.1).pvalue > 1e-3


def test_too_many_lags():
    diagnostics = vb.fit(oracle.sample(3, 25), 2).diagnostics()
    with pytest.raises(ValueError, match="allow at most 2 lags"):
        diagnostics.arch_lm(3)
    with pytest.raises(ValueError, match="lags must be at least 3"):
        diagnostics.portmanteau(2)
    assert "too few rows" in repr(diagnostics)


def test_the_lm_test_of_a_system_is_wilks(us):
    from statsmodels.multivariate.manova import MANOVA

    fit = vb.fit(us, 2)
    padded = np.pad(fit.residuals, ((2, 0), (0, 0)))
    x = np.hstack([oracle.regressors(us.to_numpy(), 2), oracle.regressors(padded, 2, trend="n")])
    table = MANOVA(fit.residuals, x).mv_test([("lags", np.eye(13)[7:])]).results["lags"]["stat"]
    expected = float(table.loc["Wilks' lambda", "Pr > F"])
    assert_allclose(fit.diagnostics().autocorrelation_lm(2).pvalue, expected, rtol=1e-6)


def test_tests_of_autocorrelation_hold_their_size_in_a_crowded_model():
    process = vb.Process(0.5 * np.eye(4), np.eye(4))

    def trial(rng):
        d = vb.fit(process.simulate(70, rng=rng), 6).diagnostics()
        tests = [d.portmanteau(9, small_sample=small) for small in (True, False)]
        tests += [d.autocorrelation_lm(small_sample=small) for small in (True, False)]
        return [test.pvalue < 0.1 for test in tests]

    counts = vb.monte_carlo(trial, 150, rng=0, workers=1).values.sum(axis=0)
    assert (counts[1::2] > 100).all()
    for count in counts[::2]:
        assert stats.binomtest(int(count), 150, 0.1).pvalue > 1e-3


def test_tests_of_autocorrelation_see_a_missing_lag():
    y = vb.Process([0.3 * np.eye(2), 0.5 * np.eye(2)], np.eye(2)).simulate(200, rng=0)
    diagnostics = vb.fit(y, 1).diagnostics()
    assert diagnostics.portmanteau().pvalue < 1e-4
    assert diagnostics.autocorrelation_lm().pvalue < 1e-4
