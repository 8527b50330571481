"""The rows that a forecast starts from: their place in the data, and their residuals."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._core.base import Array, Integers, checks
from varboot._core.input import calendar
from varboot._core.input.aligned import columns_of
from varboot._core.input.clean import cleaned
from varboot._core.input.convert import as_rows, convert
from varboot._core.input.table import Table
from varboot._uncertainty.diagnostics.pandemic import outlying_stretch
from varboot._var.model import Design, Regression
from varboot._var.model.design import with_lags_in


def columns_for(table: Table, argument: str, names: Sequence[str]) -> Array:
    """The table's values, with one column for each of `names` in that order."""
    values = columns_of(argument, table, names)
    if values.shape[1] != len(names):
        raise ValueError(
            f"{argument} must have {len(names)} columns ({checks.quoted(names)}); it has "
            f"{values.shape[1]}"
        )
    return values


def read_history(history: Any, names: Sequence[str], lags: int) -> Table:
    """The user's `history` as a clean table of the model's variables.

    The columns are chosen before cleaning, so that a gap in an unused column loses no rows.
    """
    table = convert(as_rows(history, "history", names), "history", "y")
    table = replace(table, values=columns_for(table, "history", names), names=tuple(names))
    table = cleaned({"history": table})["history"]
    if len(table.values) < lags:
        raise ValueError(f"history must have at least {lags} rows; it has {len(table.values)}")
    return table


def next_row(past: Table, design: Design) -> int | None:
    """The row after `past`, counted from the first row of the data.

    Returns None if `past` cannot be placed in the data, or raises an error if a trend or a season
    depends on its place.
    """
    data = design.data
    if past.dated and data.dated:
        row = calendar.last_row(past.index, data.index)
        if row is None and design.terms.mean_only:
            return None
        if row is None:
            raise ValueError(
                f"history ends at {past.label(-1)}, which is not on the data's calendar, so the "
                "trend or season there is unknown; date it as the data are dated"
            )
        return row + 1
    starts = _places(past.observed, data.observed)
    if past.values.shape == data.values.shape:  # perhaps the data, with some rows changed
        same = (past.values == data.values).all(axis=1).sum()
        if 2 * same > len(data.values) and all(same > len(data.values) - at for at in starts):
            return len(data.values)
    terms = design.terms.deterministic_at(np.array(starts, dtype=int), None)
    if (terms != terms[:1]).any():
        more = ", ..." if len(starts) > 3 else ""
        listed = ", ".join(data.row_name(start) for start in starts[:3])
        raise ValueError(
            f"history has no dates, and its values stand in {len(starts)} places in the data "
            f"({listed}{more}), so its trend or season is unknown; date "
            "both, or pass a longer history"
        )
    if starts:
        return starts[0] + len(past.values)
    if design.terms.trend in ("ct", "ctt") or design.terms.seasons:
        raise ValueError(
            "history is no part of the data, and they are not both dated, so its trend or season "
            "is unknown. Date both, or start it with rows of the data; if it ends where the data "
            "do, pass a copy of the data with the last rows replaced"
        )
    return None


def _places(past: Array, data: Array) -> list[int]:
    """The rows of the data at which `past` could start.

    `past` may run beyond the data's end. Only the starts with the longest overlap are returned.
    """
    shared = {}
    for start in np.flatnonzero((data == past[0]).all(axis=1)).tolist():
        rows = min(len(past), len(data) - start)
        if np.array_equal(past[:rows], data[start : start + rows], equal_nan=True):
            shared[start] = rows
    return [start for start, rows in shared.items() if rows == max(shared.values())]


def _pandemic_and_terms(design: Design) -> tuple[Integers | None, Array]:
    """The pandemic's rows, or None; and the terms, with any dummies for those rows zeroed.

    A user's own pandemic dummies fit those rows exactly, which would hide their large errors.
    """
    terms = design.terms.values
    if design.pandemic is None and design.terms.exog_names:
        stretch = outlying_stretch(design)
        if stretch is not None:
            needed = terms[replace(design, pandemic=stretch).fitted_rows].any(axis=0)
            if not needed.all():
                return stretch, terms * needed
    return design.pandemic, terms


def recent_residuals(regression: Regression, past: Table | None, defaults: bool) -> Array:
    """Each member's residuals up to the forecast's origin, which set today's volatility."""
    design = regression.design
    if past is None and design.kept is None and not design.terms.exog_names:
        return regression.residuals
    members = (regression.part(one) for one in np.arange(regression.members)[:, None])
    # If their lengths differ, this raises the ValueError on which a batch splits its stack.
    return np.stack([_recent_residuals(member, past, defaults) for member in members])


def _recent_residuals(regression: Regression, past: Table | None, defaults: bool) -> Array:
    """The same for one fit.

    Excluded dates are left out. So is the pandemic, unless the origin lies in it, when its errors
    do show today's volatility. A missing lag is replaced by its prediction, as it would otherwise
    cost p residuals. A history of only p rows, or one in a model with exog, has no residuals.

    With `defaults`, dates that the user's dummies fit exactly are allowed for too.
    """
    design = regression.design
    data, p = design.data, design.lags
    pandemic, terms = design.pandemic, design.terms.values
    if defaults:
        pandemic, terms = _pandemic_and_terms(design)
    table = past or data
    used = ~table.incomplete
    if past is None:
        rows = np.arange(len(data.values))
        errors = regression.prediction_errors(data, terms)
        if defaults:  # a dummy for one date leaves it no residual, which is no sign of calm
            used &= ~terms[:, np.count_nonzero(terms, axis=0) == 1].any(axis=1)
    elif design.terms.exog_names or len(past.values) <= p:
        return np.empty((0, design.k))
    else:
        placed = not design.terms.mean_only or len(design.left_out(p))
        end = next_row(past, design) if placed else None
        if end is None:  # it shares no rows with the data, so none is excluded
            end = len(data.values) + len(past.values)
        rows = np.arange(end - len(past.values), end)
        terms = design.terms.deterministic_at(rows, past.index if past.dated else None)
        errors = regression.prediction_errors(past, terms)
    if table.incomplete[:p].any():  # these cannot be predicted, so rows that lag them are dropped
        used[: p + np.flatnonzero(table.incomplete[:p])[-1] + 1] = False
    if design.excluded is not None:
        used &= ~np.isin(rows, design.excluded)
    if pandemic is not None and not pandemic[0] <= rows[-1] <= pandemic[-1] + p:
        used &= ~np.isin(rows, with_lags_in(pandemic, p, len(data.values)))
    return errors[used[p:]]
