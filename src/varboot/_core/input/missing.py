"""Missing values: at the start of a table, inside it, and in its ragged edge."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

import numpy as np

from varboot._core.base import Array, Integers, Mask
from varboot._core.input import calendar
from varboot._core.input.table import Table

# Which missing values a caller accepts. "none" refuses gaps inside the sample, and the others allow
# them. The sample ends in its last complete row, except with "to the end". With "edge", forecasts
# also use the values that are known after that row: the ragged edge.
Gaps = Literal["none", "inside", "edge", "to the end"]
_LISTED = 4
_LONGEST_DELAY = 12  # the most rows by which one series is published after another


def complete_rows(tables: dict[str, Table]) -> Integers:
    """The numbers of the rows in which no table lacks a value. Raises if there are none."""
    for argument, table in tables.items():
        _refuse_sparse_columns(table, argument)
    rows = np.flatnonzero(~np.any([table.incomplete for table in tables.values()], axis=0))
    if not len(rows):
        raise ValueError("there is no row in which every column has a value")
    return rows


def end_of_edge(tables: dict[str, Table], last_complete: int) -> int:
    """The data's last row with any value.

    If that is long after the last complete row, a series has been discontinued and is not merely
    late. The last complete row is then returned.
    """
    known = ~np.isnan(next(iter(tables.values())).values).all(axis=1)
    last = int(np.flatnonzero(known)[-1])
    return last if last - last_complete <= _LONGEST_DELAY else last_complete


def between(tables: dict[str, Table], start: int, last: int) -> dict[str, Table]:
    """The tables cut to rows `start` to `last`. The first keeps its uncut form as `whole`."""
    rows = slice(start, last + 1)
    found = {argument: _with_interpolations(table.take(rows)) for argument, table in tables.items()}
    first = next(iter(tables))
    return found | {first: replace(found[first], whole=tables[first])}


def _refuse_sparse_columns(table: Table, argument: str) -> None:
    for name, column in zip(table.names, table.values.T, strict=True):
        known = np.flatnonzero(~np.isnan(column))
        if not len(known):
            raise ValueError(f"{argument}: column {name!r} has no values at all; drop it")
        span = known[-1] - known[0] + 1
        if 2 * len(known) < span:
            raise ValueError(
                f"{argument}: column {name!r} has a value in only {len(known)} of {span} rows, as "
                "a series of a lower frequency would; drop it, or take the others to its frequency"
            )


def _with_interpolations(table: Table) -> Table:
    """The table with its missing values interpolated, and marked in `holes`."""
    holes: Mask = np.isnan(table.values)
    return replace(table, values=_interpolated(table.values), holes=holes) if holes.any() else table


def _interpolated(values: Array) -> Array:
    rows = np.arange(len(values))
    filled = values.copy()
    for column in filled.T:
        missing = np.isnan(column)
        column[missing] = np.interp(rows[missing], rows[~missing], column[~missing])
    return filled


def last_known_rows(values: Array) -> Integers:
    """For each of (T, K) cells, the last row up to its own in which its column has a value."""
    return np.maximum.accumulate(~np.isnan(values) * np.arange(len(values))[:, None])


def first_hole(table: Table, argument: str) -> str:
    """A sentence that names the table's first missing value."""
    assert table.holes is not None
    row, column = np.argwhere(table.holes)[0].tolist()
    return (
        f"{argument}: column {table.names[column]!r} has a missing value (NaN) in "
        f"{table.row_name(row)}"
    )


def _lacking(tables: Iterable[Table]) -> str:
    """Text that lists the columns with missing values, each with the date of its first."""
    found = []
    for table in tables:
        holes = np.isnan(table.observed)
        for j in np.flatnonzero(holes.any(axis=0)).tolist():
            count = np.count_nonzero(holes[:, j])
            where = table.label(int(holes[:, j].argmax()))
            where = where if table.dated else f"row {where}"
            more = f" and {count - 1} more" if count > 1 else ""
            found.append(f"{table.names[j]!r} in {where}{more}")
    if len(found) > _LISTED:
        found[_LISTED:] = [f"and {len(found) - _LISTED} more columns"]
    return ", ".join(found)


def what_is_left_out(tables: dict[str, Table], forecasts: bool) -> str:
    """The text of the warning about the rows that `between` has left out."""
    data = next(iter(tables.values()))
    sentences = []
    assert data.whole is not None
    start = data.whole.kept.index(data.kept[0])
    end = len(data.whole.values) - start - len(data.values)
    if holed := [table for table in tables.values() if table.holes is not None]:
        sentences.append(
            f"The fit leaves out the rows that need a missing value: {_lacking(holed)}"
        )
    if data.holes is not None and _has_holidays(data):
        sentences.append("If the empty rows are holidays, drop them instead, and fewer are lost")
    if start or end:
        ends = [f"{n} at the {side}" for n, side in ((start, "start"), (end, "end")) if n]
        sentences.append(
            f"The sample runs from {data.row_name(0)} to {data.row_name(-1)}, without the "
            f"incomplete rows, {' and '.join(ends)}"
        )
    if forecasts and data.edge is not None:
        sentences.append("A forecast starts there, and keeps the later values that are known")
        if words := _lacking([data.edge]):
            sentences[-1] += f"; those missing are {words}"
    text = ". ".join(sentences)
    return text[0].lower() + text[1:]


def _has_holidays(data: Table) -> bool:
    assert data.holes is not None
    daily = data.dated and calendar.typical_days(data.index) == 1
    return bool(daily and data.holes.all(axis=1).any())
