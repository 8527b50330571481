"""Where a forecast starts: the last rows, the future terms, and the dates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._base import Array, Axis, Layout, Mask, Timeline, checks, record
from varboot._forecasts.edge import Edge
from varboot._input import calendar
from varboot._input.aligned import aligned_history, columns_of
from varboot._input.clean import check_values, cleaned
from varboot._input.convert import as_given, as_rows, convert
from varboot._input.outcomes import horizon_rows
from varboot._input.table import Table
from varboot._model import Design, Regression
from varboot._model.design import with_lags_in

# Known values that lie past both this and the horizon are not used.
_FURTHEST_KNOWN = 24


@record
class Origin:
    state: Array  # (p, K), oldest first
    future: Array  # (H, d) terms
    layout: Layout
    history: Table | None = None  # the rows to start from, if they are not the data
    edge: Edge | None = None  # if values are missing in the `state`, or known after it

    @property
    def steps(self) -> int:
        """How many rows of innovations a path takes."""
        return len(self.future) if self.edge is None else self.edge.steps(len(self.future))


def origin_of_regression(regression: Regression, horizon: int, exog: Any, history: Any) -> Origin:
    """A cohort's members start from their own last rows, with the same future terms."""
    design = regression.design
    data, terms = design.data, design.terms
    past = data
    if history is not None:
        past = aligned_history(_history(history, data.names, design.lags), data)
    reach = _reach(past, horizon)
    dates = _dates(past, data, reach)
    first = None if history is None or terms.mean_only else _next_row(past, design)
    if first is None:
        first = len(data.values)
    future = terms.deterministic_at(np.arange(first, first + reach), dates)
    if exog is not None or terms.exog_names:
        future = np.hstack([future, _exog_to(reach, exog, terms.exog_names, horizon, past, dates)])
    edge = None
    if (ragged := _ragged_rows(past, design.lags, reach)) is not None:
        if regression.stack:
            raise ValueError("members with missing values start alone")  # so that it is split
        values, lead = ragged
        own = np.vstack([_terms_before(design, past, first, lead), future])
        edge = Edge(values, own[: len(values) - design.lags], lead)
        future, dates = future[:horizon], None if dates is None else dates[:horizon]
    origin = _origin(past, data.names, design.lags, future, dates, edge)
    if not regression.stack:
        return origin if history is None else replace(origin, history=past)
    states = regression.values[:, len(data.values) - design.lags :]
    return Origin(states, future, origin.layout.of_members(range(len(states))))


def _reach(past: Table, horizon: int) -> int:
    """The last horizon that matters: a value that is known later tells of the earlier ones too."""
    if past.edge is None:
        return horizon
    return max(horizon, min(len(past.edge.values), _FURTHEST_KNOWN))


def last_complete_run(incomplete: Mask, lags: int) -> int:
    """The row after the last `lags` complete rows in a run; under `lags` if there are none."""
    start = len(incomplete)
    while incomplete[max(start - lags, 0) : start].any():
        start -= 1
    return start


def _ragged_rows(past: Table, lags: int, reach: int) -> tuple[Array, int] | None:
    """The `values` and the `lead` of an `Edge`, if a forecast from `past` has one."""
    if past.holes is None and past.edge is None:
        return None
    start = last_complete_run(past.incomplete, lags)
    if start < lags:
        raise ValueError(f"history needs {lags} complete rows in a run, to start its paths from")
    if start == len(past.values) and past.edge is None:
        return None
    values = past.observed[start - lags :]
    if past.edge is not None:
        values = np.vstack([values, past.edge.values[:reach]])
    return values, len(past.values) - start


def _terms_before(design: Design, past: Table, first: int, count: int) -> Array:
    """In the last `count` rows of `past`, which ends before the data's row `first`."""
    terms = design.terms
    rows = slice(len(terms.values) - count, None)
    if past is design.data or not count:
        if terms.lacking is not None and terms.lacking[rows].any():
            date = past.row_name(int(np.flatnonzero(terms.lacking)[-1]))
            raise ValueError(
                f"exog is missing in {date}, and without it the data's missing values among the "
                "last lags cannot be drawn; fill it in, or make it a variable of the model"
            )
        return terms.values[rows]
    if terms.exog_names:
        raise ValueError(
            "history has missing values among its last rows, which cannot be filled in without "
            "exog on those dates; fit the data up to that date instead"
        )
    dates = past.index[-count:] if past.dated else None
    return terms.deterministic_at(np.arange(first - count, first), dates)


def _exog_to(
    reach: int, exog: Any, names: Sequence[str], horizon: int, past: Table, dates: Any
) -> Array:
    try:
        return _future_exog(exog, names, reach, past, dates)
    except ValueError as error:
        if reach == horizon or not names:
            raise
        raise ValueError(
            f"{error}. The data have values up to horizon {reach}, which bear on the earlier ones, "
            "so exog is needed that far"
        ) from None


def recent_residuals(regression: Regression, past: Table | None) -> Array:
    """The estimate's residuals up to the forecast's origin, less those of any excluded dates.

    While the pandemic lasts, its errors show today's volatility, and so they count. There are no
    residuals in a history of p rows, or in one whose exog is unknown. A missing lag is
    predicted, as it would else hide the volatility of p rows.
    """
    design = regression.design
    data, p = design.data, design.lags
    if past is None:
        rows = np.arange(len(data.values))
        errors = regression.prediction_errors(data, design.terms.values)
    elif design.terms.exog_names or len(past.values) <= p:
        return np.empty((0, design.k))
    else:
        placed = not design.terms.mean_only or len(design.left_out(p))
        end = _next_row(past, design) if placed else None
        if end is None:  # it shares no rows with the data, so none is excluded
            end = len(data.values) + len(past.values)
        rows = np.arange(end - len(past.values), end)
        terms = design.terms.deterministic_at(rows, past.index if past.dated else None)
        errors = regression.prediction_errors(past, terms)
    pandemic, used = design.pandemic, ~(past or data).incomplete
    if not used[:p].all():  # such a value has no prediction, and counts as a lag for no row
        used[: p + np.flatnonzero(~used[:p])[-1] + 1] = False
    if design.excluded is not None:
        used &= ~np.isin(rows, design.excluded)
    if pandemic is not None and not pandemic[0] <= rows[-1] <= pandemic[-1] + p:
        used &= ~np.isin(rows, with_lags_in(pandemic, p, len(data.values)))
    return errors[used[p:]]


def origin_of_process(
    names: Sequence[str], lags: int, horizon: int, exog: Any, history: Any
) -> Origin:
    _refuse_exog(exog)
    if history is None:
        raise ValueError(
            f"a process has no data: pass the last {max(lags, 1)} or more rows as history"
        )
    past = _history(history, names, lags)
    edge = None
    if (ragged := _ragged_rows(past, lags, _reach(past, horizon))) is not None:
        values, lead = ragged
        edge = Edge(values, np.ones((len(values) - lags, 1)), lead)
    return _origin(past, names, lags, np.ones((horizon, 1)), _dates(past, past, horizon), edge)


def _origin(
    past: Table, names: Sequence[str], lags: int, future: Array, dates: Any, edge: Edge | None
) -> Origin:
    axes = Axis("horizon", range(1, len(future) + 1)), Axis("variable", names)
    known = None if edge is None or past.edge is None else ~np.isnan(edge.known(len(future)))
    timeline = Timeline(past.observed, past.index, dates, known=known)
    state = past.values[len(past.values) - lags :]
    return Origin(state, future, Layout("Forecast", axes, None, timeline), edge=edge)


def _dates(past: Table, data: Table, horizon: int) -> Any:
    if not past.dated:
        return None
    alike = data.dated and data.index.dtype == past.index.dtype
    days = calendar.typical_days
    ratio = days(past.index) / days(data.index) if data.dated else 1
    telling = len(past.values) > 4 or (data.dated and calendar.months_apart(data.index))
    if telling and (ratio <= 0.7 or ratio >= 1.4):
        raise ValueError("history has another frequency than the data")
    step = calendar.step((data if alike else past).index)
    if past.edge is None:
        return calendar.following(past.index, step, horizon)
    known = past.edge.index
    later = calendar.following(past.index.append(known), step, horizon)
    return None if later is None else known.append(later)[:horizon]


def _columns(table: Table, argument: str, names: Sequence[str]) -> Array:
    values = columns_of(argument, table, names)
    if values.shape[1] != len(names):
        raise ValueError(
            f"{argument} must have {len(names)} columns ({checks.quoted(names)}); it has "
            f"{values.shape[1]}"
        )
    return values


def _history(history: Any, names: Sequence[str], lags: int) -> Table:
    """Its columns are chosen first, so that a value missing from another one costs nothing."""
    table = convert(as_rows(history, "history", names), "history", "y")
    table = replace(table, values=_columns(table, "history", names), names=tuple(names))
    table = cleaned({"history": table})["history"]
    if len(table.values) < lags:
        raise ValueError(f"history must have at least {lags} rows; it has {len(table.values)}")
    return table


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
    starts = _places(past.observed, data.observed)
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
        if np.array_equal(past[:rows], data[start : start + rows], equal_nan=True):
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
