"""Tests of transforms: other programs' values, closed forms, and sizes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import varboot as vb
from tests.evaluation.test_losses import overlapping
from varboot._analysis.evaluation.transforms import bar_limits, excess, margin


def test_other_programs_values(outside):
    surveys = vb.read_table(outside("inflation_surveys.csv"))
    pit = stats.norm.cdf(surveys["actual"] - surveys["spf"])
    # forecastcalibration divides the long-run variance by P - 1.
    knuppel = vb.calibration_test(pit, 4, bandwidth=3).statistic * 128 / 129
    assert_allclose((knuppel, stats.chi2.sf(knuppel, 4)), (4.086666, 0.394404), atol=5e-7)
    for horizon, method, expected, digits in (
        (4, "berkowitz", 6.2486, 4),
        (1, "berkowitz", 142.886, 3),
        (4, "rossi-sekhposyan", 1.992020, 6),
        (4, "cramer", 1.015875, 6),
    ):
        assert round(vb.calibration_test(pit, horizon, method=method).statistic, digits) == expected


def test_christoffersens_ratios_are_g_tests():
    pit = np.random.default_rng(0).uniform(size=200) ** 1.3
    hits = (pit > 0.1) & (pit < 0.9)
    rate = stats.power_divergence([hits.sum(), (~hits).sum()], [160, 40], lambda_=0)
    table = stats.contingency.crosstab(hits[:-1], hits[1:]).count
    runs = stats.chi2_contingency(table, correction=False, lambda_=0)
    for hypothesis, expected in (("unconditional", rate), ("independence", runs)):
        test = vb.coverage_test(pit, 0.8, hypothesis=hypothesis, method="classical")
        assert_allclose((test.statistic, test.pvalue), expected[:2])
    assert_allclose(vb.coverage_test(pit, 0.8).statistic, rate.statistic + runs.statistic)


@pytest.mark.parametrize("horizon", [1, 4])
def test_sizes(horizon):
    errors = overlapping(np.random.default_rng(horizon), horizon, 1000).T / horizon**0.5
    pit = stats.norm.cdf(errors)
    for test in (
        vb.calibration_test(pit, horizon),
        vb.independence_test(pit, horizon, draws=199),
        vb.coverage_test(pit, 0.9, horizon, draws=199),
    ):
        assert 0.03 <= np.mean(test.pvalue <= 0.05) <= 0.08
    assert np.mean(vb.calibration_test(stats.norm.cdf(2 * errors), horizon).pvalue <= 0.05) > 0.8


@pytest.mark.parametrize("horizon", [1, 4])
def test_the_limits_in_plots_hold(horizon):
    pits = stats.norm.cdf(overlapping(np.random.default_rng(0), horizon, 2000) / horizon**0.5)
    margins = np.resize([margin(pit, horizon, 0.95) for pit in pits[:40]], 2000)
    assert 0.92 < np.mean(np.abs(excess(pits)).max(axis=1) <= margins) < 0.975
    low, high = np.mean([bar_limits(pit, horizon, 10) for pit in pits[:20]], axis=0)
    heights = np.array([np.histogram(pit, 10, (0, 1), density=True)[0] for pit in pits])
    assert 0.93 < np.mean((low - 1e-9 <= heights) & (heights <= high + 1e-9)) < 0.98


def test_runs_of_large_errors_are_found():
    errors = np.random.default_rng(0).normal(size=200) * np.repeat([0.4, 1.5, 0.4, 1.5], 50)
    assert vb.independence_test(stats.norm.cdf(errors)).pvalue < 0.01


@pytest.mark.parametrize(
    ("pit", "options", "words"),
    [
        (np.linspace(-1, 1, 40), {}, r"lie in \[0, 1\]"),
        (np.linspace(0, 1, 11), {}, "too few origins"),
        (np.linspace(0, 1, 40), {"method": "berkowitz"}, "0 or 1"),
        (np.linspace(0, 1, 40), {"method": "kolmogorov", "horizon": 2}, "they overlap"),
    ],
)
def test_bad_input(pit, options, words):
    with pytest.raises(ValueError, match=words):
        vb.calibration_test(pit, **options)
