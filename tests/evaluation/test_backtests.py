"""Comparing, pooling, selecting and showing backtests."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import varboot as vb
from tests import oracle

DATA = pd.DataFrame(oracle.sample(3, 100), pd.period_range("1990", periods=100, freq="Q"), [*"abc"])


def run(data=DATA, lags=1, **options):
    return vb.backtest(data, lags, **{"train": 60, "horizon": 2, "methods": "gaussian"} | options)


LARGE, SMALL = run(), run(DATA[["b", "a"]])


@pytest.mark.parametrize(
    ("other", "nested"),
    [
        (SMALL, True),
        (run(lags=2), True),
        (run(zeros={"a": "c"}), True),
        (run(trend="ct"), True),
        (run(exog=oracle.sample(1, 100, 5)), True),
        (run(DATA[["a", "b"]], 2), False),
        (run(DATA[["a"]], window="recursive"), False),
        (run(DATA[["a"]], "bic"), False),
        (run(shrinkage=0.2), False),
        (run(DATA[["a"]], exclude=["1995Q1"]), False),
        (run(DATA[["a"]], methods={"own": lambda fit, rng: fit.asymptotic()}), False),
    ],
)
def test_the_default_test_suits_the_pair(other, nested):
    for loss, name in (("squared", "Clark-West"), ("crps", "backtests of samples")):
        both = LARGE.compare(other, loss=loss)
        assert both.nested == [nested]
        assert (name if nested else "Diebold-Mariano") in both.test(draws=19).reference


@pytest.mark.parametrize("loss", ["squared", "crps", "log", "energy"])
def test_the_bootstraps_statistic_is_that_of_the_backtests(build, loss):
    large, small = (run(x, variables=["a", "b"]) for x in (DATA, DATA[["b", "a"]]))
    both = small.compare(large, loss=loss)
    factor = np.sqrt((39 + 1 - 4 + 2 / 39) / 39)
    found = both.bootstrap_test(99)
    assert_allclose(found.statistic, both.diebold_mariano().statistic / factor, rtol=1e-7)
    turned = large.compare(small, loss=loss).bootstrap_test(99, workers=1)
    assert_array_equal(np.ravel(turned.pvalue)[::-1], np.ravel(found.pvalue))


def test_the_nested_tests_have_their_size_and_some_power():
    def pvalues(seed, slope):
        process = vb.Process([[0.5, slope], [0, 0.5]], np.eye(2))
        y = pd.DataFrame(process.simulate(70, rng=seed), columns=[*"ab"])
        small, large = (run(x, train=40, horizon=1, shapes=[]) for x in (y[["a"]], y))
        return [small.compare(large, loss=x).test(draws=99).pvalue for x in ("squared", "crps")]

    size = np.mean(np.array([pvalues(seed, 0) for seed in range(150)]) <= 0.1, axis=0)
    assert (np.abs(size - 0.1) < 0.06).all()
    assert (np.median([pvalues(seed, 0.8) for seed in range(10)], axis=0) < 0.05).all()


def test_a_region_counts_the_cdfs_errors_within_it():
    first = vb.fit(DATA[:60], 1).forecast(2, errors="normal")
    mean, size, outcome = first.point[1, 0], first.std_error[1, 0], DATA["a"].iloc[61]

    def squared_gap(u):
        return (stats.norm.cdf(u, mean, size) - (outcome <= u)) ** 2

    both = LARGE.compare(SMALL, region={"a": (None, mean)})
    expected = integrate.quad(squared_gap, mean - 9 * size, mean, points=[outcome])[0]
    assert_allclose(both.losses[0, 0, 0], expected, atol=1e-3 * size)
    assert_allclose(both.losses[0, :, 1], LARGE.crps[0, :, 1], rtol=5e-3)
    factor = np.sqrt((39 + 1 - 4 + 2 / 39) / 39)
    assert_allclose(-both.statistic, both.diebold_mariano().statistic / factor, atol=0.02)


def test_a_pools_scores_are_those_of_the_mixture():
    mean = run(lags=0)
    pool, weights = LARGE.pool(mean), LARGE.compare(mean).pool_weights(recursive=True).point
    parts = [vb.fit(DATA[38:98], lags).forecast(2, errors="normal") for lags in (1, 0)]
    paths = vb.pool([part.simulate(100_000, rng=0) for part in parts], weights[-1])
    assert_allclose(pool.point[0, -1], paths.point[1])
    assert_allclose(pool.pit[0, -1], paths.pit(DATA)[1], atol=0.01)
    assert_allclose(pool.crps[0, -1], paths.crps(DATA)[1], rtol=0.015)
    assert_allclose(
        pool.quantiles[0, -1, :, 99],
        np.median(paths.draws[:, 1], axis=0),
        atol=0.03 * paths.std_error.max(),
    )
    densities = np.exp([LARGE.log_score[0], mean.log_score[0]])
    assert_allclose(np.exp(pool.log_score[0]), (weights.T[..., None] * densities).sum(axis=0))
    assert "pool" in repr(pool)


def test_methods_are_compared_if_no_other_is_given():
    test = run(methods=["gaussian", "asymptotic"])
    assert test.compare().models == test.methods
    assert_allclose(test.compare().mean_loss, test.crps.mean(axis=1))


@pytest.mark.filterwarnings("ignore::varboot.DataWarning")
def test_a_model_whose_series_is_late_is_compared_as_far_as_it_goes():
    late = DATA.copy()
    late.iloc[-2:, 2] = np.nan
    both = SMALL.compare(run(late))
    assert both.nested == [True]
    assert_array_equal(both.losses, SMALL.compare(LARGE).losses[:, :-2])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (
            lambda: LARGE.compare(run(train=61)),
            r"different dates: rival has 38, 2005Q3.*sel\(target",
        ),
        (lambda: LARGE.compare(run(DATA[:-1])), "different dates"),
        (lambda: LARGE.compare(run(horizon=1)), "for horizon 1"),
        (lambda: LARGE.compare(run(horizon=[2])), r"one horizon, such as tests\[4\]"),
        (lambda: LARGE.compare(run(2 * DATA)), "other outcomes"),
        (lambda: LARGE.compare(run(DATA.add_suffix("x"))), "no variable in common"),
        (lambda: LARGE.compare(SMALL, loss="energy"), r"variables=\['a', 'b'\]"),
        (lambda: LARGE.compare(SMALL, loss="log", region=(0, 1)), "weights the CRPS"),
        (lambda: LARGE.compare(SMALL, region=(1, 0)), "lower end first"),
        (lambda: LARGE.compare(), "one method"),
        (lambda: run(train=92).calibration_test(), "too few origins.*there are 7"),
    ],
)
def test_bad_comparisons(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()


def test_a_part_is_the_backtest_of_that_part():
    part, own = LARGE.sel(variable="c", target=slice("2008", None)), run(DATA[11:])
    assert part.targets.equals(own.targets)
    assert_allclose(part.crps[..., 0], own.crps[..., 2])
    assert_allclose(part.relative_rmse[0], own.relative_rmse[0, 2])
    late = SMALL.sel(target=slice("2008", None))
    assert_allclose(late.compare(own).pvalue, run(DATA[11:][["b", "a"]]).compare(own).pvalue)


def test_a_backtests_tests_are_those_of_its_transforms():
    pit = LARGE.pit[0]
    assert_allclose(LARGE.calibration_test().pvalue, vb.calibration_test(pit, 2).pvalue)
    assert_allclose(LARGE.coverage_test(0.8).pvalue, vb.coverage_test(pit, 0.8, 2).pvalue)
    assert_allclose(LARGE.independence_test().pvalue, vb.independence_test(pit, 2).pvalue)
    line = LARGE.plot_calibration().axes[1].lines[1]
    assert_allclose(line.get_ydata(), (pit[:, [1]] <= line.get_xdata()).mean(axis=0), atol=1e-12)


def test_the_printout_leads_with_each_variables_scores():
    tests = run(horizon=[1, 2])
    lines = repr(tests).splitlines()
    assert lines[3].split()[:6] == ["variable", "horizon", "RMSE", "RMSE", "over", "AR"]
    expected = [
        LARGE.rmse,
        LARGE.relative_rmse,
        LARGE.crps.mean(axis=1),
        100 * LARGE.interval_coverage(),
    ]
    assert_allclose(np.array(lines[5].split(), float), [2, *np.array(expected)[:, 0, 0]], rtol=2e-3)
    assert f"{LARGE.relative_rmse[0, 2]:.3f}" in tests.sel(horizon=2).table().to_latex()
    assert_allclose(LARGE.plot_forecasts().axes[1].lines[0].get_ydata(), LARGE.point[0, :, 1])


def test_several_horizons_are_compared_in_one_table():
    small, large = (
        run(x, horizon=[1, 2], transform=lambda f: f.change(4)) for x in (DATA[["a"]], DATA)
    )
    both = small.compare({"VAR": large}, loss="squared")
    assert both[2].pvalue == small[2].compare(large[2], loss="squared").pvalue
    assert both.to_frame()["horizon"].tolist() == [1, 1, 2, 2]
    for shown in (both, both.table(), large, large.table()):
        assert "4-quarter change" in repr(shown)
    assert "extra regressors of 'VAR'" in repr(both)


def test_a_comparison_says_which_targets_it_leaves_out():
    both = LARGE.compare(run(DATA[["a"]], exclude=["2008Q1", "2008Q2", "2011Q1"]), loss="squared")
    for shown in (repr(both), both.table().note):
        assert "leave out 3 more" in shown
        assert "(2008Q1 to 2008Q2, 2011Q1)" in shown


def test_a_function_that_may_mix_variables_gets_no_bootstrap_of_the_plain_ones():
    def spread(forecast):
        return forecast.transform(lambda x: x - x[..., 1:2] / 2).sel(variable="a")

    small, large = (run(x, transform=spread, draws=99) for x in (DATA[["a", "b"]], DATA))
    assert small.compare(large).nested == [False]


def test_a_pool_of_one_model_has_its_scores():
    assert_allclose(LARGE.pool(LARGE).crps, LARGE.crps, rtol=1e-12)
