"""Where a forecast starts: the last rows, the future terms, and the dates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._base import Array, Axis, Layout, Timeline, checks, record
from varboot._input import calendar
from varboot._input.aligned import aligned_history, columns_of
from varboot._input.clean import as_table, check_values
from varboot._input.convert import as_given, as_rows
from varboot._input.outcomes import horizon_rows
from varboot._input.table import Table
from varboot._model import Design, Regression
from varboot._model.algebra import regression_rows


@record
class Origin:
    state: Array  # (p, K), oldest first
    future: Array  # (H, d) terms
    layout: Layout
    history: Table | None = None  # the rows to start from, if they are not the data


def origin_of_regression(regression: Regression, horizon: int, exog: Any, history: Any) -> Origin:
    """A cohort's members start from their own last rows, with the same future terms."""
    design = regression.design
    data, terms = design.data, design.terms
    past = data
    if history is not None:
        past = aligned_history(_history(history, data.names, design.lags), data)
    dates = _dates(past, data, horizon)
    first = None if history is None or terms.mean_only else _next_row(past, design)
    if first is None:
        first = len(data.values)
    future = terms.deterministic_at(np.arange(first, first + horizon), dates)
    if exog is not None or terms.exog_names:
        future = np.hstack([future, _future_exog(exog, terms.exog_names, horizon, past, dates)])
    origin = _origin(past, data.names, design.lags, future, dates)
    if not regression.stack:
        return origin if history is None else replace(origin, history=past)
    states = regression.values[:, len(data.values) - design.lags :]
    return Origin(states, future, origin.layout.of_members(range(len(states))))


def recent_residuals(regression: Regression, past: Table | None) -> Array:
    """The estimate's residuals up to the forecast's origin, less those of any excluded dates.

    While the pandemic lasts, its errors show today's volatility, and so they count. There are no
    residuals in a history of p rows, or in one whose exog is unknown.
    """
    design = regression.design
    data, p = design.data, design.lags
    if past is None:
        rows = np.arange(len(data.values))
        errors = design.spread(regression.residuals) + regression.excluded_residuals
    elif design.terms.exog_names or len(past.values) <= p:
        return np.empty((0, design.k))
    else:
        placed = not design.terms.mean_only or len(design.left_out(p))
        end = _next_row(past, design) if placed else None
        if end is None:  # it shares no rows with the data, so none is excluded
            end = len(data.values) + len(past.values)
        rows = np.arange(end - len(past.values), end)
        terms = design.terms.deterministic_at(rows, past.index if past.dated else None)
        x, y = np.split(regression_rows(past.values[None], terms, p)[0], [design.m], axis=1)
        errors = y - x @ regression.solution.coefficients[0]
    if design.pandemic is not None and design.pandemic[0] <= rows[-1] <= design.pandemic[-1] + p:
        design = replace(design, pandemic=None)
    return errors[np.isin(rows[p:], design.left_out(p), invert=True)]


def origin_of_process(
    names: Sequence[str], lags: int, horizon: int, exog: Any, history: Any
) -> Origin:
    _refuse_exog(exog)
    if history is None:
        raise ValueError(
            f"a process has no data: pass the last {max(lags, 1)} or more rows as history"
        )
    past = _history(history, names, lags)
    return _origin(past, names, lags, np.ones((horizon, 1)), _dates(past, past, horizon))


def _origin(past: Table, names: Sequence[str], lags: int, future: Array, dates: Any) -> Origin:
    axes = Axis("horizon", range(1, len(future) + 1)), Axis("variable", names)
    timeline = Timeline(past.values, past.index, dates)
    state = past.values[len(past.values) - lags :]
    return Origin(state, future, Layout("Forecast", axes, None, timeline))


def _dates(past: Table, data: Table, horizon: int) -> Any:
    if not past.dated:
        return None
    alike = data.dated and data.index.dtype == past.index.dtype
    days = calendar.typical_days
    ratio = days(past.index) / days(data.index) if data.dated else 1
    telling = len(past.values) > 4 or (data.dated and calendar.months_apart(data.index))
    if telling and (ratio <= 0.7 or ratio >= 1.4):
        raise ValueError("history has another frequency than the data")
    return calendar.following(past.index, calendar.step((data if alike else past).index), horizon)


def _columns(table: Table, argument: str, names: Sequence[str]) -> Array:
    values = columns_of(argument, table, names)
    if values.shape[1] != len(names):
        raise ValueError(
            f"{argument} must have {len(names)} columns ({checks.quoted(names)}); it has "
            f"{values.shape[1]}"
        )
    return values


def _history(history: Any, names: Sequence[str], lags: int) -> Table:
    table = as_table(as_rows(history, "history", names), "history", "y")
    values = _columns(table, "history", names)
    if len(values) < lags:
        raise ValueError(f"history must have at least {lags} rows; it has {len(values)}")
    return replace(table, values=values, names=tuple(names))


def _next_row(past: Table, design: Design) -> int | None:
    """The row after `past`, counted from the first row of the data.

    If it has no place there, that is None; or an error, if a trend or a season needs the place.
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
    starts = _places(past.values, data.values)
    if past.values.shape == data.values.shape:  # perhaps the data, with some rows changed
        same = (past.values == data.values).all(axis=1).sum()
        if 2 * same > len(data.values) and all(same > len(data.values) - at for at in starts):
            return len(data.values)
    terms = design.terms.deterministic_at(np.array(starts, dtype=int), None)
    if (terms != terms[:1]).any():
        listed = ", ".join(data.row_name(start) for start in starts[:3])
        raise ValueError(
            f"history has no dates, and its values stand in {len(starts)} places in the data "
            f"({listed}{', ...' * (len(starts) > 3)}), so its trend or season is unknown; date "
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
    """The rows from which `past` repeats the data; if some share fewer rows with it, the others."""
    shared = {}
    for start in np.flatnonzero((data == past[0]).all(axis=1)).tolist():
        rows = min(len(past), len(data) - start)
        if np.array_equal(past[:rows], data[start : start + rows]):
            shared[start] = rows
    return [start for start, rows in shared.items() if rows == max(shared.values())]


def _refuse_exog(exog: Any) -> None:
    if exog is not None:
        raise ValueError("exog was given, but the model has no exogenous variables")


def _future_exog(exog: Any, names: Sequence[str], horizon: int, past: Table, dates: Any) -> Array:
    if not names:
        _refuse_exog(exog)
    needed = f"shape {(horizon, len(names))}: a row for each horizon of {checks.quoted(names)}"
    if exog is None:
        raise ValueError(
            f"the model has exogenous variables, so pass their future as exog, of {needed}"
        )
    table = as_given(as_rows(exog, "exog", names), "exog", "x")
    timeline = Timeline(past.values, past.index, dates)
    if not table.dated and past.row_labels is not None:  # both come from one frame
        timeline = Timeline(past.values, past.row_labels[np.array(past.kept)])
    rows = horizon_rows("exog", table.index, range(1, horizon + 1), timeline)
    if rows is not None:
        table = Table(table.values[rows], table.names, table.index[rows], table.named)
    if len(table.values) != horizon or len(table.names) < len(names):
        raise ValueError(f"exog must have {needed}; it has shape {table.values.shape}")
    table = replace(table, values=_columns(table, "exog", names), names=tuple(names))
    check_values(table, "exog")
    return table.values
