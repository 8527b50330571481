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
        if dates is not None and not _match(dates, future, layout.timeline.past):
            raise ValueError(
                f"{argument} is dated {_stretch(dates)}, and the forecast {_stretch(future)}; take "
                "its rows at the forecast's .dates, or pass the values without dates"
            )
    return by_name(outcome, layout.axes[1].labels)


def outcome_so_far(outcome: Any, layout: Layout) -> Any:
    """For a plot: the rows of a dated table on the forecast's dates, and NaN where it has none."""
    future = layout.timeline.future if layout.timeline else None
    if layout.shape[1] == 1 and np.ndim(outcome) == 1:
        outcome = outcome.to_frame() if hasattr(outcome, "to_frame") else np.c_[outcome]
    if future is None or not hasattr(outcome, "columns"):
        return outcome
    dates = _dates(outcome, "the outcome", len(future))
    past = layout.timeline.past if layout.timeline else None
    if dates is None or not dates.is_monotonic_increasing or _match(dates, future, past):
        return outcome
    rows = calendar.rows_on("the outcome", dates, future)
    if rows.max() < 0:
        return outcome  # whose dates are then refused
    names = layout.axes[1].labels
    values = checks.numbers("the outcome", by_name(outcome, names))
    return np.where(rows[:, None] < 0, np.nan, values[rows])


def _match(dates: Any, future: Any, past: Any) -> bool:
    """A forecast of daily or weekly data knows no holidays, so its dates are only near the mark."""
    if len(dates) != len(future):
        return False
    if calendar.first_difference(future, dates) is None:
        return True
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
