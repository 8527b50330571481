"""Finds the rows of 2020 that the pandemic made gross outliers."""

from dataclasses import replace

import numpy as np

from varboot._base import Array, Integers
from varboot._diagnostics.outliers import SUSPECT, cooks_distance, gross_size, has_room, outliers
from varboot._input import calendar
from varboot._model import Design, Regression
from varboot._model.algebra import invert_upper, regression_rows
from varboot._model.estimator import LeastSquares
from varboot._model.selection import default_limit

YEAR = 2020
_MOST_LACKING = 2
_HARMLESS = 0.1  # a Cook's distance for each slope


def rows_of_2020(design: Design) -> Integers:
    data = design.data
    if not data.dated or data.index[-1].year < YEAR:
        return np.arange(0)
    return np.flatnonzero(data.index.year == YEAR)


def pandemic_rows(design: Design) -> Integers | None:
    """In monthly or quarterly data with a gross outlier in 2020, that year's outlying stretch.

    Each row is held against a VAR that is fitted without 2020, so that the outliers cannot hide
    each other. That VAR has a year of lags, or as many as a short sample has room for, whatever
    the user's has. So every order, and a search among them, leaves out the same stretch.
    """
    rows = rows_of_2020(design)
    months = calendar.months_apart(design.data.index) if len(rows) else None
    if months not in (1, 3):
        return None
    whole = replace(design, estimator=LeastSquares(), excluded=None)
    others = replace(design, estimator=LeastSquares(), pandemic=rows)
    lags = min(12 // months, default_limit(others), max(int(rows[0]), 1))
    while lags > 1 and not has_room(others.with_lags(lags)):
        lags -= 1
    probe, rows = others.with_lags(lags).without_idle_exog(), rows[rows >= lags]
    rows = _predictable(rows, probe)
    # A sample that is too short for the VAR may still have room for each variable's own AR.
    probes = [probe] if has_room(probe) else _one_variable_each(probe)
    try:
        sizes = [_squared_prediction_errors(Regression(x), rows) for x in probes if has_room(x)]
        if not sizes or np.max(sizes, initial=0) <= gross_size(probe.n):
            return None
        outlying = rows[np.max(sizes, axis=0) > SUSPECT**2]
        stretch = np.arange(outlying[0], outlying[-1] + 1)
        order = design.lags or lags  # the user's, unless a search is to choose it
        if probe.d < design.d and _dummies_suffice(whole.with_lags(order), stretch):
            return None
    except ValueError:  # the data are collinear, which the fit itself will say
        return None
    return stretch


def _one_variable_each(design: Design) -> list[Design]:
    return [replace(design, data=design.data.column(j)) for j in range(design.k)]


def _predictable(rows: Integers, design: Design) -> Integers:
    """Those that are complete, and whose lags lack too few rows to spoil their prediction."""
    incomplete = design.data.incomplete
    lacking = np.convolve(incomplete, np.ones(design.lags + 1))[rows]
    return rows[~incomplete[rows] & (lacking <= _MOST_LACKING)]


def _dummies_suffice(whole: Design, stretch: Integers) -> bool:
    """Whether the user's own take the outliers out: as outcomes, and as the lags of later rows."""
    regression, probe = Regression(whole), replace(whole, pandemic=stretch).without_idle_exog()
    if np.isin(outliers(regression)[0], rows_of_2020(whole)).any():
        return False
    return not has_room(probe) or cooks_distance(regression, Regression(probe)) < _HARMLESS


def _squared_prediction_errors(regression: Regression, rows: Integers) -> Array:
    """In their own standard errors, less what K - 1 ordinary directions add to that."""
    design, solution = regression.design, regression.solution
    observed = regression_rows(design.data.values[None], design.terms.values, design.lags)[0]
    x, errors = (
        observed[rows - design.lags, : design.m],
        regression.prediction_errors(design.data, design.terms.values),
    )
    white = errors[rows - design.lags] @ invert_upper(solution.factor(1.0).mT)[0]
    leverages = np.square(x @ solution.inverse[0]).sum(axis=1)
    return (design.dof - design.k - 1) * np.vecdot(white, white) / (1 + leverages) - (design.k - 1)
