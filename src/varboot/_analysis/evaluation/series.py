"""Reads the losses or transforms of anyone's forecasts."""

from typing import Any

import numpy as np

from varboot._core.base import Array, Mask, checks
from varboot._core.input import calendar
from varboot._core.input.aligned import columns_of
from varboot._core.input.convert import convert
from varboot._core.input.matching import is_blank, match_dates
from varboot._core.input.table import Table

_MOST_RUNS = 4  # of dates that a heading lists


def read_series(argument: str, given: Any) -> Table:
    """One or several series of P values, oldest first. NaN marks a forecast that is left out."""
    table = convert(given, argument, "y")
    if np.isinf(table.values).any():
        row = int(np.isinf(table.values).any(axis=1).argmax())
        raise ValueError(f"{argument} is infinite in {table.row_name(row)}")
    return table


def aligned_series(argument: str, given: Any, first: Table) -> Array:
    """The values of more such series, which must have the dates and the columns of the `first`."""
    table = read_series(argument, given)
    values = columns_of(argument, table, first.names) if len(first.names) > 1 else table.values
    if is_blank(table.index) or is_blank(first.index):
        rows = slice(None)
    else:
        rows = same_targets(argument, table.index, first.index)
    if values.shape != first.values.shape:
        raise ValueError(
            f"{argument} must have the benchmark's shape {first.values.shape}, not {values.shape}"
        )
    return values[rows]


def same_targets(argument: str, theirs: Any, ours: Any, advice: str = "") -> Any:
    """The row of each of our dates among theirs. Refuses forecasts of different dates."""
    if calendar.is_dated(ours) or calendar.is_dated(theirs) or hasattr(ours, "is_unique"):
        pandas = checks.optional("pandas", "matching dates")
        rows = match_dates(argument, pandas.Index(theirs), pandas.Index(ours))
    else:
        rows = np.arange(len(ours)) if np.array_equal(theirs, ours) else np.array([-1])
    if len(theirs) != len(ours) or rows.min() < 0:
        raise ValueError(
            f"the forecasts are for different dates: {argument} has {len(theirs)}, "
            f"{calendar.stretch(theirs)}, and the benchmark {len(ours)}, {calendar.stretch(ours)}; "
            f"compare them on the same ones{advice}"
        )
    return rows


def span_in_words(targets: Any, counted: Mask, steps: int | None) -> str:
    """How many forecasts count, for which dates, and on a second line any that are left out."""
    words = f"{np.count_nonzero(counted)} forecasts"
    if steps is not None:
        words += f" at horizon {steps}"
    words += f", {calendar.stretch(targets)}"
    if counted.all():
        return words
    left_out = np.flatnonzero(~counted)
    runs = np.split(left_out, 1 + np.flatnonzero(np.diff(left_out) > 1))
    dates = [calendar.stretch(targets[run]) for run in runs]
    if len(dates) > _MOST_RUNS:
        dates = [*dates[: _MOST_RUNS - 1], "...", dates[-1]]
    return (
        f"{words};\nthe means leave out {len(left_out)} more for the pandemic, exclusions or "
        f"missing values ({', '.join(dates)})"
    )
