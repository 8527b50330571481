"""Finds the rows of 2020 and 2021 that the pandemic made gross outliers."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from varboot._core.base import Array, DataWarning, Integers, warn
from varboot._core.input import calendar
from varboot._uncertainty.diagnostics.outliers import (
    SUSPECT,
    cooks_distance,
    gross_size,
    has_room,
    outliers,
)
from varboot._var.model import Design, Regression
from varboot._var.model.algebra import invert_upper, regression_rows
from varboot._var.model.design import with_lags_in
from varboot._var.model.estimator import LeastSquares
from varboot._var.model.selection import default_limit

YEAR = 2020
_MOST_LACKING = 2
_HARMLESS = 0.1  # a Cook's distance for each slope


def rows_of_2020(design: Design) -> Integers:
    data = design.data
    if not data.dated or data.index[-1].year < YEAR:
        return np.arange(0)
    return np.flatnonzero(data.index.year == YEAR)


def pandemic_rows(design: Design) -> Integers | None:
    """The `outlying_stretch`, unless the user's own dummies take it out."""
    found = outlying_stretch(design)
    if found is None or not design.terms.exog_names:
        return found
    whole = replace(design, estimator=LeastSquares(), excluded=None)
    probe = _probe(design, rows_of_2020(design))
    try:
        order = design.lags or probe.lags  # the user's, unless a search is to choose it
        if probe.d < design.d and _dummies_suffice(whole.with_lags(order), found):
            return None
    except ValueError:  # the data are collinear, which the fit itself will say
        return None
    return found


def outlying_stretch(design: Design) -> Integers | None:
    """In monthly or quarterly data with a gross outlier in 2020, that year's outlying rows.

    They run on into 2021 if that has a gross outlier too, as US income has from the relief checks.

    Each row is held against a VAR that is fitted without 2020, so that the outliers cannot hide
    each other. That VAR has a year of lags, or as many as a short sample has room for, whatever
    the user's has. So every order, and a search among them, leaves out the same stretch.
    """
    rows = rows_of_2020(design)
    months = calendar.months_apart(design.data.index) if len(rows) else None
    if months not in (1, 3):
        return None
    probe, years = _probe(design, rows), np.asarray(design.data.index.year)
    later = np.flatnonzero(years == YEAR + 1)
    sizes = _sizes(probe, np.r_[rows, later])
    gross = gross_size(probe.n)
    if sizes[rows].max() <= gross:
        return None
    if len(later) and probe.lags > 1:
        # With a year of lags, those of 2020 make the prediction so unsure that they hide any error.
        short = replace(probe, pandemic=np.r_[rows, later]).with_lags(1)
        sizes = np.maximum(sizes, _sizes(short, later))
    if sizes[later].max(initial=0) <= gross:
        sizes[later] = 0
    outlying = np.flatnonzero(sizes > SUSPECT**2)
    return np.arange(outlying[0], outlying[-1] + 1)


def _sizes(probe: Design, rows: Integers) -> Array:
    """For each row of the data, its squared prediction error; zero if it is none of `rows`."""
    sizes, rows = np.zeros(len(probe.data.values)), _predictable(rows[rows >= probe.lags], probe)
    # A sample that is too short for the VAR may still have room for each variable's own AR.
    probes = [probe] if has_room(probe) else _one_variable_each(probe)
    with suppress(ValueError):  # the data are collinear, which the fit itself will say
        for one in filter(has_room, probes):
            sizes[rows] = np.maximum(sizes[rows], _squared_prediction_errors(Regression(one), rows))
    return sizes


def _probe(design: Design, rows: Integers) -> Design:
    """The VAR without these rows, which are those of 2020."""
    others = replace(design, estimator=LeastSquares(), pandemic=rows)
    year = 12 // (calendar.months_apart(design.data.index) or 1)
    lags = min(year, default_limit(others), max(int(rows[0]), 1))
    while lags > 1 and not has_room(others.with_lags(lags)):
        lags -= 1
    return others.with_lags(lags).without_idle_exog()


def mention_shortened_dummies(design: Design) -> None:
    """The coefficient of a dummy that has lost most of its dates is no effect of the pandemic."""
    if design.pandemic is None:
        return
    terms = design.terms
    marks = terms.values[:, len(terms.deterministic_names) :] != 0
    lost = with_lags_in(design.pandemic, design.lags, len(marks))
    for name, marked in zip(terms.exog_names, marks.T, strict=True):
        left, given = np.count_nonzero(marked[design.fitted_rows]), np.count_nonzero(marked)
        if left and 2 * np.count_nonzero(marked[lost]) > given:
            warn(
                f"with {design.pandemic_note}, only {left} of the {given} dates of exog column "
                f"{name!r} remain, and its coefficient is about those alone; the pandemic needs no "
                "dummy",
                DataWarning,
            )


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
