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
_MOST_LACKING = 2  # the incomplete rows that a predicted row may have among its lags
_HARMLESS = 0.1  # outliers with a smaller Cook's distance per slope do not distort a fit


def rows_of_2020(design: Design) -> Integers:
    data = design.data
    if not data.dated or data.index[-1].year < YEAR:
        return np.arange(0)
    return np.flatnonzero(data.years == YEAR)


def pandemic_rows(design: Design) -> Integers | None:
    """The rows of `outlying_stretch`; None if there are none, or the user's dummies absorb them."""
    found = outlying_stretch(design)
    if found is None or not design.terms.exog_names:
        return found
    whole = replace(design, estimator=LeastSquares(), excluded=None)
    reference = _reference_var(design, rows_of_2020(design))
    try:
        # The user's order, unless a search is yet to choose it
        order = design.lags or reference.lags
        # The reference VAR drops exog that is idle without 2020, so it then has fewer terms.
        if reference.d < design.d and _dummies_suffice(whole.with_lags(order), found):
            return None
    except ValueError:  # the data are collinear, which the fit itself will say
        return None
    return found


def outlying_stretch(design: Design) -> Integers | None:
    """The rows from the pandemic's first outlier to its last, or None.

    There are some only in monthly or quarterly data with a gross outlier in 2020. They run on into
    2021 if that has a gross outlier too, as US income has from the relief checks.

    Each row is predicted by a reference VAR that is fitted without 2020, so that the outliers
    cannot hide each other. That VAR has a year of lags, or as many as a short sample has room for,
    whatever the user's order. So every order, and a search among them, leaves out the same rows.
    """
    rows = rows_of_2020(design)
    months = calendar.months_apart(design.data.index) if len(rows) else None
    if months not in (1, 3):
        return None
    reference = _reference_var(design, rows)
    later = np.flatnonzero(design.data.years == YEAR + 1)
    sizes = _sizes(reference, np.r_[rows, later])
    gross = gross_size(reference.n)
    if sizes[rows].max() <= gross:
        return None
    if len(later) and reference.lags > 1:
        # With a year of lags, the outliers of 2020 are among the regressors of 2021. They make its
        # predictions so uncertain that no error looks large, so one lag is tried too.
        short = replace(reference, pandemic=np.r_[rows, later]).with_lags(1)
        sizes = np.maximum(sizes, _sizes(short, later))
    if sizes[later].max(initial=0) <= gross:
        sizes[later] = 0
    outlying = np.flatnonzero(sizes > SUSPECT**2)
    return np.arange(outlying[0], outlying[-1] + 1)


def _sizes(reference: Design, rows: Integers) -> Array:
    """The squared standardized prediction errors of `rows`, and zero for the data's other rows."""
    sizes = np.zeros(len(reference.data.values))
    rows = _predictable(rows[rows >= reference.lags], reference)
    # A sample that is too short for the VAR may still have room for each variable's own AR.
    designs = [reference] if has_room(reference) else _one_variable_each(reference)
    with suppress(ValueError):  # the data are collinear, which the fit itself will say
        for one in filter(has_room, designs):
            sizes[rows] = np.maximum(sizes[rows], _squared_prediction_errors(Regression(one), rows))
    return sizes


def _reference_var(design: Design, rows: Integers) -> Design:
    """The VAR that predicts the pandemic: up to a year of lags, without the `rows` of 2020."""
    others = replace(design, estimator=LeastSquares(), pandemic=rows)
    year = 12 // (calendar.months_apart(design.data.index) or 1)
    lags = min(year, default_limit(others), max(int(rows[0]), 1))
    while lags > 1 and not has_room(others.with_lags(lags)):
        lags -= 1
    return others.with_lags(lags).without_idle_exog()


def mention_shortened_dummies(design: Design) -> None:
    """Warns of a dummy that loses most of its dates, but not all, with the pandemic's rows.

    Its coefficient then describes the remaining dates alone, and is not the pandemic's effect.
    """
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
    """The `rows` that are complete, and have few enough incomplete rows among their lags."""
    incomplete = design.data.incomplete
    lacking = np.convolve(incomplete, np.ones(design.lags + 1))[rows]
    return rows[~incomplete[rows] & (lacking <= _MOST_LACKING)]


def _dummies_suffice(whole: Design, stretch: Integers) -> bool:
    """Whether the user's dummies absorb the outliers, as outcomes and as later rows' lags."""
    regression = Regression(whole)
    reference = replace(whole, pandemic=stretch).without_idle_exog()
    if np.isin(outliers(regression)[0], rows_of_2020(whole)).any():
        return False
    return not has_room(reference) or cooks_distance(regression, Regression(reference)) < _HARMLESS


def _squared_prediction_errors(regression: Regression, rows: Integers) -> Array:
    """The squared Mahalanobis size of each row's prediction error, less K - 1.

    The errors' covariance includes that of the coefficients. As in `outliers`, subtracting K - 1
    leaves the size in the outlying direction alone.
    """
    design, solution = regression.design, regression.solution
    observed = regression_rows(design.data.values[None], design.terms.values, design.lags)[0]
    x = observed[rows - design.lags, : design.m]
    errors = regression.prediction_errors(design.data, design.terms.values)
    white = errors[rows - design.lags] @ invert_upper(solution.factor(1.0).mT)[0]
    leverages = np.square(x @ solution.inverse[0]).sum(axis=1)
    return (design.dof - design.k - 1) * np.vecdot(white, white) / (1 + leverages) - (design.k - 1)
