"""Lines up what happened with a forecast of it."""

from typing import Any

from varboot._base.layout import Layout
from varboot._input import calendar
from varboot._input.convert import by_name, convert


def outcome_of(outcome: Any, layout: Layout, argument: str) -> Any:
    """The outcome with its columns in the forecast's order, if its dates are the forecast's."""
    future = layout.timeline.future if layout.timeline else None
    if future is not None:
        dates = _dates(outcome, argument)
        if dates is not None and (
            len(dates) != len(future) or calendar.first_difference(future, dates) is not None
        ):
            raise ValueError(
                f"{argument} is dated {_stretch(dates)}, and the forecast {_stretch(future)}; take "
                "its rows at the forecast's .dates, or pass the values without dates"
            )
    return by_name(outcome, layout.axes[1].labels)


def _dates(outcome: Any, argument: str) -> Any:
    """In the order given. One row that is taken from a frame has its date as its name."""
    name = getattr(outcome, "name", None)
    if hasattr(name, "quarter") and not hasattr(outcome.index, "quarter"):
        return outcome.to_frame().columns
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
