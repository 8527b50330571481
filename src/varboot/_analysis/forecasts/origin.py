"""Where a forecast starts: the last rows, the future terms, and the dates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varboot._analysis.forecasts.edge import Edge
from varboot._analysis.forecasts.history import columns_for, next_row, read_history
from varboot._analysis.forecasts.ragged import ragged_rows, reach_of, terms_before
from varboot._core.base import Array, Axis, Layout, Timeline, checks
from varboot._core.input import calendar
from varboot._core.input.aligned import aligned_history
from varboot._core.input.clean import check_values
from varboot._core.input.convert import as_given, as_rows
from varboot._core.input.outcomes import check_trading_days, horizon_rows
from varboot._core.input.table import Table
from varboot._var.model import Regression


@dataclass(eq=False)
class Origin:
    """Everything that a forecast needs besides the model's parameters."""

    state: Array  # (p, K): the last rows, oldest first
    future: Array  # (H, d): the trend, seasons and exog at each horizon
    layout: Layout
    history: Table | None = None  # the rows to start from, if they are not the data
    edge: Edge | None = None  # set if values are missing in `state`, or known after it

    @property
    def steps(self) -> int:
        """The number of rows of innovations that one path needs."""
        return len(self.future) if self.edge is None else self.edge.steps(len(self.future))


def origin_of_regression(regression: Regression, horizon: int, exog: Any, history: Any) -> Origin:
    """The origin of a fit's forecast: the end of its data, or of `history` if that is given.

    The members of a stack start from their own last rows, and share the future terms.
    """
    design = regression.design
    data, terms = design.data, design.terms
    past = data
    if history is not None:
        past = aligned_history(read_history(history, data.names, design.lags), data)
    reach = reach_of(past, horizon)
    dates = forecast_dates(past, data, reach)
    first = None  # the row of horizon 1, counted from the start of the data
    if history is not None and not terms.mean_only:
        first = next_row(past, design)
    if first is None:
        first = len(data.values)
    future = terms.deterministic_at(np.arange(first, first + reach), dates)
    if exog is not None or terms.exog_names:
        check_trading_days("exog", exog, (data.whole or data).index)
        future = np.hstack([future, _exog_to(reach, exog, terms.exog_names, horizon, past, dates)])
    edge = None
    if (ragged := ragged_rows(past, design.lags, reach)) is not None:
        if regression.members > 1:  # the batch catches this, and splits the stack
            raise ValueError("members with missing values start alone")
        values, lead = ragged
        own = np.vstack([terms_before(design, past, first, lead), future])
        edge = Edge(values, own[: len(values) - design.lags], lead)
        future = future[:horizon]
        if dates is not None:
            dates = dates[:horizon]
    origin = _origin(past, data.names, design.lags, future, dates, edge)
    if regression.members == 1:
        return origin if history is None else replace(origin, history=past)
    states = regression.values[:, len(data.values) - design.lags :]
    return Origin(states, future, origin.layout.for_stack(regression.members))


def _exog_to(
    reach: int, exog: Any, names: Sequence[str], horizon: int, past: Table, dates: Any
) -> Array:
    """The future exog up to `reach`. An error explains why, if that is past `horizon`."""
    try:
        return _future_exog(exog, names, reach, past, dates)
    except ValueError as error:
        if reach == horizon or not names:
            raise
        raise ValueError(
            f"{error}. The data have values up to horizon {reach}, which bear on the earlier ones, "
            "so exog is needed that far"
        ) from None


def origin_of_process(
    names: Sequence[str], lags: int, horizon: int, exog: Any, history: Any
) -> Origin:
    """The origin of a process's forecast, which needs a `history` as it has no data."""
    _refuse_exog(exog)
    if history is None:
        raise ValueError(
            f"a process has no data: pass the last {max(lags, 1)} or more rows as history"
        )
    past = read_history(history, names, lags)
    edge = None
    if (ragged := ragged_rows(past, lags, reach_of(past, horizon))) is not None:
        values, lead = ragged
        edge = Edge(values, np.ones((len(values) - lags, 1)), lead)
    return _origin(
        past, names, lags, np.ones((horizon, 1)), forecast_dates(past, past, horizon), edge
    )


def _origin(
    past: Table, names: Sequence[str], lags: int, future: Array, dates: Any, edge: Edge | None
) -> Origin:
    axes = Axis("horizon", range(1, len(future) + 1)), Axis("variable", names)
    known = None if edge is None or past.edge is None else ~np.isnan(edge.known(len(future)))
    timeline = Timeline(past.observed, past.index, dates, known=known)
    state = past.values[len(past.values) - lags :]
    return Origin(state, future, Layout("Forecast", axes, None, timeline), edge=edge)


def forecast_dates(past: Table, data: Table, horizon: int) -> Any:
    """The `horizon` dates that follow `past`, or None if it has no regular dates."""
    if not past.dated:
        return None
    alike = data.dated and data.index.dtype == past.index.dtype
    if past is not data and data.dated:
        _require_one_frequency(past, data)
    step = calendar.step((data if alike else past).index)
    if past.edge is None:
        return calendar.following(past.index, step, horizon)
    known = past.edge.index
    later = calendar.following(past.index.append(known), step, horizon)
    return None if later is None else known.append(later)[:horizon]


def _require_one_frequency(past: Table, data: Table) -> None:
    ratio = calendar.typical_days(past.index) / calendar.typical_days(data.index)
    # A few daily or weekly rows may span a holiday, so they do not show their frequency.
    frequency_shows = len(past.values) > 4 or calendar.months_apart(data.index)
    if frequency_shows and (ratio <= 0.7 or ratio >= 1.4):
        raise ValueError("history has another frequency than the data")


def _refuse_exog(exog: Any) -> None:
    if exog is not None:
        raise ValueError("exog was given, but the model has no exogenous variables")


def _future_exog(exog: Any, names: Sequence[str], horizon: int, past: Table, dates: Any) -> Array:
    """The user's future exog as a (horizon, names) array, matched by date and by name."""
    if not names:
        _refuse_exog(exog)
    needed = f"shape {(horizon, len(names))}: a row for each horizon of {checks.quoted(names)}"
    if exog is None:
        raise ValueError(
            f"the model has exogenous variables, so pass their future as exog, of {needed}"
        )
    table = as_given(as_rows(exog, "exog", names), "exog", "x")
    timeline = Timeline(past.values, past.index, dates)
    if not table.dated and past.row_labels is not None:  # undated, so match the row labels
        timeline = Timeline(past.values, past.row_labels[np.array(past.kept)])
    rows = horizon_rows("exog", table.index, range(1, horizon + 1), timeline)
    if rows is not None:
        table = Table(table.values[rows], table.names, table.index[rows], table.named)
    if len(table.values) != horizon or len(table.names) < len(names):
        raise ValueError(f"exog must have {needed}; it has shape {table.values.shape}")
    table = replace(table, values=columns_for(table, "exog", names), names=tuple(names))
    check_values(table, "exog")
    return table.values
