"""Picks the test that holds for each kind of hypothesis."""

from typing import Any

import numpy as np

from varboot._analysis.hypotheses.linear import null_statistics
from varboot._analysis.results.hypothesis import TestResult, drawn_pvalue
from varboot._core.base import Array, Keys, Workers
from varboot._uncertainty.bootstrap.flips import flipped_statistics, statistic_of_products
from varboot._uncertainty.bootstrap.schemes import scheme_class
from varboot._uncertainty.diagnostics.advice import require_no_doubtful_outliers
from varboot._var.model import Regression
from varboot._var.model.selection import augmented_regression
from varboot._var.statistics.base import Statistic
from varboot._var.statistics.chosen_lags import ChosenLags
from varboot._var.statistics.coefficients import Covariances, LagSums


def default_test(
    regression: Regression,
    hypothesis: str,
    combination: Statistic,
    values: Array,
    keys: Keys,
    workers: Workers,
) -> TestResult:
    """The default score test of "combination = values".

    The statistic is divided by the number of restrictions, as the Wald statistics are.
    """
    regression.design.estimator.require_no_shrinkage("tests of coefficients")
    require_no_doubtful_outliers(regression)
    if not combination.tied_to_order:
        regression = augmented_regression(regression)
    design = regression.design
    if isinstance(combination, ChosenLags):
        free = design.estimator.free(design.lags, design.k)
        combination = ChosenLags(combination.causes.tolist(), combination.effects.tolist(), free)
        values = np.zeros(combination.layout.size)
    # With as many restrictions as rows, the scores' covariance is singular, and this stays NaN.
    statistic = np.nan
    draws: list[Array] = []
    words = ""
    if len(values) < design.n and isinstance(combination, Covariances):
        statistic, draws, words = _uncorrelated(regression, combination, keys)
    elif len(values) < design.n:
        assert isinstance(combination, LagSums)
        statistic, draws, words = null_statistics(regression, combination, values, keys, workers)
    if np.isnan(statistic):
        raise ValueError(
            f"the covariance of the {len(values)} restrictions is singular; some are imposed "
            "already, or the sample is too short to test so many at once. With constant "
            "volatility, method='classical' can test more"
        )
    pvalue = max(drawn_pvalue(statistic, one, len(keys)) for one in draws)
    reference = f"{len(keys)} {words}"
    if design.search and not combination.tied_to_order:
        reference += f", with {design.lags} lags"
    return TestResult(hypothesis, statistic / len(values), len(values), pvalue, reference)


def _uncorrelated(
    regression: Regression, entries: Covariances, keys: Keys
) -> tuple[float, list[Array], str]:
    """Tests that these entries of Sigma are zero, with the residuals' products as scores.

    Returns the statistic, its draws and their description, as `null_statistics` does.
    """
    scores = entries.products(regression.residuals[0])
    statistic = statistic_of_products(scores, regression.design)
    return statistic, [flipped_statistics(scores, keys)], "random signs"


def default_ratio_test(
    regression: Regression, restrictions: Any, keys: Keys, workers: Workers
) -> TestResult:
    """The default test of restrictions on alpha and beta: a wild bootstrap likelihood ratio."""
    require_no_doubtful_outliers(regression)
    return restrictions.bootstrap(scheme_class("wild")(), keys, workers)
