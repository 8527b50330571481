"""A fit's default tests, against statistics written out in NumPy and against their size."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.api import OLS

import varboot as vb

PROCESS = vb.Process(
    [[0.5, 0.1, 0], [0.2, 0.4, 0.1], [0, 0.3, 0.6]], [[1, 0.3, 0], [0.3, 2, 0.5], [0, 0.5, 1]]
)
Y = PROCESS.simulate(150, errors="garch", rng=0)
# A constant, then each variable at lag 1, then each at lag 2
X = np.hstack([np.ones((148, 1)), Y[1:-1], Y[:-2]])


def left_of(values, regressors):
    return values - regressors @ np.linalg.lstsq(regressors, values)[0]


def score_statistic(scores):
    total = scores.sum(axis=0)
    return total @ np.linalg.solve(scores.T @ scores, total) / scores.shape[1]


def granger_scores(equation, tested, absent=()):
    others = np.delete(X, [*tested, *absent], axis=1)
    return left_of(X[:, tested], others) * left_of(Y[2:, [equation]], others)


def test_granger_statistic_is_the_robust_score_statistic(build):
    test = vb.fit(Y, 2).granger_test(1, draws=19)
    assert test.df == 4
    expected = np.hstack([granger_scores(i, [2, 5]) for i in (0, 2)])
    assert_allclose(test.statistic, score_statistic(expected))


def test_under_zeros_each_equation_has_its_own_regressors():
    test = vb.fit(Y, 2, zeros={0: 2}).granger_test(1, draws=19)
    expected = np.hstack([granger_scores(0, [2, 5], [3, 6]), granger_scores(2, [2, 5])])
    assert_allclose(test.statistic, score_statistic(expected))


def test_wald_statistic_of_a_sum():
    weights = np.zeros((2, 3, 3))
    weights[:, 0, 0] = 1
    # With the sum at 0.7, y - 0.7 y(-1) is regressed on y(-2) - y(-1), and y(-1) adds nothing.
    others = np.delete(X - np.outer(X[:, 1], np.arange(7) == 4), 1, axis=1)
    scores = left_of(X[:, [1]], others) * left_of(Y[2:, [0]] - 0.7 * X[:, [1]], others)
    test = vb.fit(Y, 2).wald_test(weights, 0.7, draws=19)
    assert_allclose(test.statistic, score_statistic(scores))


def test_a_restriction_across_equations_does_not_depend_on_units():
    weights, units = np.zeros((2, 3, 3)), np.array([1e3, 1, 1e-2])
    weights[0, 0, 0], weights[0, 1, 1] = 1, -1
    first, second = (vb.fit(y, 2).wald_test(weights, draws=99) for y in (Y, Y * units))
    assert_allclose(first.statistic, second.statistic)
    assert first.pvalue == second.pvalue


def test_a_far_null_is_rejected_though_its_model_is_explosive():
    weights = np.zeros((2, 3, 3))
    weights[0, 0, 0] = 1
    test = vb.fit(Y, 2).wald_test(weights, 5.0, draws=99)
    assert (test.pvalue, test.reference) == (0.01, "99 random signs")


def test_the_seed_and_the_default_bootstrap():
    fit = vb.fit(Y, 2)
    assert fit.granger_test(2) == fit.granger_test(2, rng=0) != fit.granger_test(2, rng=1)
    assert fit.bootstrap(199, rng=3).granger_test(2) == fit.granger_test(2, draws=199, rng=3)


def test_after_a_search_the_test_has_more_lags():
    searched = vb.fit(Y, "bic", max_lags=6)
    longer = vb.fit(Y, vb.select_lags(Y, 6).best["aic"] + 2)
    assert searched.granger_test(1, draws=99).pvalue == longer.granger_test(1, draws=99).pvalue
    assert searched.granger_test(1, method="classical").df[0] == 2 * searched.lags


def test_instantaneous_statistic():
    fit = vb.fit(Y, 2)
    products = fit.residuals[:, [0]] * fit.residuals[:, 1:]
    test = fit.instantaneous_test(0)
    assert_allclose(test.statistic, 2 * score_statistic(products) * (148 - 7) / 148)


def test_more_restrictions_than_rows_are_refused():
    fit = vb.fit(np.random.default_rng(0).standard_normal((34, 12)), 1)
    with pytest.raises(ValueError, match="method='classical'"):
        fit.granger_test(list(range(6)))
    assert fit.granger_test(list(range(6)), method="classical").df[0] == 36


def shared_garch(rng, rows):
    shocks, variance = rng.standard_normal((rows, 2)), 1.0
    for row in shocks:
        row *= variance**0.5
        variance = 0.1 + 0.3 * row @ row / 2 + 0.6 * variance
    return shocks


@pytest.mark.parametrize(
    ("coefs", "errors"), [([[0.5, 0], [0.3, 0.5]], shared_garch), (np.eye(2), "gaussian")]
)
def test_it_holds_its_size_where_the_f_test_does_not(coefs, errors):
    process, trials = vb.Process(coefs, [[1, 0.4], [0.4, 1]]), 300
    samples = process.simulate(200, errors=errors, start=np.zeros((1, 2)), size=trials, rng=0)
    fits = [vb.fit(y, 1, exclude=None) for y in samples]
    default = sum(fit.granger_test(1, draws=39, rng=i).pvalue <= 0.05 for i, fit in enumerate(fits))
    classical = sum(fit.granger_test(1, method="classical").pvalue <= 0.05 for fit in fits)
    low, high = stats.binom.interval(0.999, trials, 0.05)
    assert low <= default <= high < classical


def first_equation(fit, level=0.95):
    table = fit.summary(level).to_frame()
    return table[table["equation"] == "y1"]


def test_the_summary_has_hc2_errors():
    table, peer = first_equation(vb.fit(Y, 2)), OLS(Y[2:, 0], X).fit(cov_type="HC2")
    assert_allclose(table["coefficient"], peer.params)
    assert_allclose(table["std_error"], peer.bse)


def test_the_summary_inverts_the_score_test():
    def z(column, value):
        others = np.delete(X, column, axis=1)
        leverages = np.square(np.linalg.qr(others).Q).sum(axis=1)
        scores = left_of(X[:, column], others) * left_of(Y[2:, 0] - value * X[:, column], others)
        return scores.sum() / np.sqrt(np.sum(scores**2 / (1 - leverages)))

    critical = stats.norm.ppf(0.95)
    for column, row in enumerate(first_equation(vb.fit(Y, 2), 0.9).itertuples()):
        found = [z(column, value) for value in (0, row.lower, row.upper)]
        assert_allclose(found, [row.z, critical, -critical])


@pytest.mark.parametrize("dates", [[70], [70, 90], [30, 70, 90]])
def test_a_dummy_for_a_few_dates_has_its_classical_error(dates):
    dummy = np.isin(np.arange(150), dates)[:, None] * 1.0
    fit = vb.fit(Y + 8 * dummy, 1, exog=dummy, exclude=None)
    row, peer = first_equation(fit).iloc[1], fit.summary(cov="gaussian").to_frame().iloc[1]
    assert_allclose(row.iloc[2:].astype(float), peer.iloc[2:].astype(float))
    assert row["pvalue"] < 0.001


@pytest.mark.parametrize("lags", [1, 2])
def test_near_a_unit_root_the_rows_without_a_normal_law_are_the_bootstraps(lags):
    fit = vb.fit(np.random.default_rng(0).standard_normal((200, 2)).cumsum(axis=0), lags)
    table = first_equation(fit)
    assert table["lower"].iloc[0] == fit.coefficients("deterministic").band().lower[0, 0]
    assert (table["lower"].iloc[1] == fit.coefficients().band().lower[0, 0, 0]) == (lags == 1)
    assert ((table["pvalue"] > 0.05) == (table["lower"] * table["upper"] < 0)).all()


def test_with_a_rank_the_summary_has_the_bootstraps_bands():
    common = np.random.default_rng(0).standard_normal((150, 1)).cumsum(axis=0)
    fit = vb.fit(common + Y, 2, rank=2, trend="rc")
    table = fit.summary().to_frame().set_index(["equation", "regressor"])
    assert table.loc[("relation y1", "y3"), "upper"] == fit.coefficients("beta").band().upper[2, 0]
    assert ("relation y1", "y2") not in table.index
