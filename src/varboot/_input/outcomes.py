"""Lines up what happened with a forecast of it."""

from typing import Any

import numpy as np

from varboot._base import Layout, checks
from varboot._input import calendar
from varboot._input.convert import by_name, convert


def outcome_of(outcome: Any, layout: Layout, argument: str) -> Any:
    """The outcome with its columns in the forecast's order, if its dates are the forecast's."""
    if layout.timeline and (future := layout.timeline.future) is not None:
        dates = _dates(outcome, argument, len(future))
        if dates is not None and not _match(dates, layout):
            raise ValueError(
                f"{argument} is dated {_stretch(dates)}, and the forecast {_stretch(future)}; take "
                "its rows at the forecast's .dates, or pass the values without dates"
            )
    return _in_order(outcome, layout)


def _in_order(outcome: Any, layout: Layout) -> Any:
    """A forecast that was selected or renamed takes today's names, or those of the data."""
    names, former = layout.axes[1].labels, layout.timeline.columns if layout.timeline else ()
    labels = getattr(outcome, "columns", outcome.index if hasattr(outcome, "iloc") else ())
    given = {label for label in labels if isinstance(label, str)}
    if not (former and given) or given >= set(names):
        return by_name(outcome, names)
    if not given >= set(former):
        raise ValueError(
            f"the outcome has the columns {checks.quoted(labels)}, and the forecast is of "
            f"{checks.quoted(names)}; rename them, or pass the values alone"
        )
    return by_name(outcome, former)


def outcome_so_far(outcome: Any, layout: Layout) -> Any:
    """For a plot: the rows of a dated table on the forecast's dates, and NaN where it has none."""
    future = layout.timeline.future if layout.timeline else None
    if layout.shape[1] == 1 and np.ndim(outcome) == 1:
        name = layout.axes[1].labels[0]
        outcome = outcome.to_frame(name) if hasattr(outcome, "to_frame") else np.c_[outcome]
    if future is None or not hasattr(outcome, "columns"):
        return outcome
    dates = _dates(outcome, "the outcome", len(future))
    if dates is None or not dates.is_monotonic_increasing or _match(dates, layout):
        return outcome
    rows = calendar.rows_on("the outcome", dates, future)
    if rows.max() < 0:
        return outcome  # whose dates are then refused
    values = checks.numbers("the outcome", _in_order(outcome, layout))
    return np.where(rows[:, None] < 0, np.nan, values[rows])


def on_own_dates(table: Any, layout: Layout) -> Any:
    """For a plot by date and variable: what a larger dated table has for those, NaN if nothing."""
    by_date = len(layout.axes) == 2 and layout.axes[0].dated
    if not (by_date and hasattr(getattr(table, "index", None), "quarter")):
        return table
    names = list(layout.axes[1].labels)
    table = table.to_frame(names[0]) if table.ndim == 1 == len(names) else table
    if table.shape == layout.shape or not set(names) <= set(getattr(table, "columns", ())):
        return table
    rows = calendar.rows_on("each overlay", table.index, layout.axes[0].labels)
    return np.where(rows[:, None] < 0, np.nan, checks.numbers("each overlay", table[names])[rows])


def _match(dates: Any, layout: Layout) -> bool:
    """A forecast of daily or weekly data knows no holidays, so its dates are only near the mark."""
    assert layout.timeline is not None
    past, future = layout.timeline.past, layout.timeline.future
    if len(dates) != len(future):
        return False
    if calendar.first_difference(future, dates) is None:
        return True
    if list(layout.axes[0].labels) != [*range(1, len(future) + 1)]:
        return False
    last, first, expected = (
        calendar.timestamps(index).tz_localize(None)[at]
        for index, at in ((past, -1), (dates, 0), (future, 0))
    )
    soon = last < first and (first - expected).days <= 4 and dates.is_monotonic_increasing
    return bool(soon and (expected - last).days <= 7)


def _dates(outcome: Any, argument: str, horizon: int) -> Any:
    """In the order given. One row that is taken from a frame has its date as its name."""
    name = getattr(outcome, "name", None)
    if hasattr(name, "quarter") and not hasattr(outcome.index, "quarter"):
        return outcome.to_frame().columns if horizon == 1 else None
    if not (hasattr(outcome, "iloc") or hasattr(outcome, "schema")):
        return None
    try:
        table = convert(outcome, argument, "y")
    except TypeError:  # it has other columns too, which need not be numbers
        return outcome.index if hasattr(getattr(outcome, "index", None), "quarter") else None
    return table.index[:: table.kept.step] if table.dated else None


def _stretch(dates: Any) -> str:
    ends = dict.fromkeys(str(dates[at]).removesuffix(" 00:00:00") for at in (0, -1))
    return " to ".join(ends)
