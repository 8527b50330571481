"""Checks tables, lines them up, and trims the missing values at their ends."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from varboot import _kernels as kernels
from varboot._base import Array, DataWarning, Mask, warn
from varboot._input import calendar, codes, doubts
from varboot._input.aligned import aligned_table
from varboot._input.convert import convert
from varboot._input.table import Table

# Squares of the values, and sums of them, must neither overflow nor vanish.
_LARGEST, _SMALLEST = 1e100, 1e-100


def as_table(data: Any, argument: str, prefix: str) -> Table:
    return _clean(data, argument, prefix, {})[0]


def as_tables(data: Any, argument: str, prefix: str, exog: Mapping[str, Any]) -> list[Table]:
    """The data and each `exog`, on the rows in which all have values, oldest first."""
    tables = _clean(data, argument, prefix, exog)
    doubts.refuse_dates_as_variables(tables[0], argument)
    return tables


def _clean(data: Any, argument: str, prefix: str, exog: Mapping[str, Any]) -> list[Table]:
    tables = {argument: convert(data, argument, prefix)}
    for name, given in exog.items():
        tables[name] = aligned_table(name, given, tables[argument], argument)
    doubtful = not all(map(_is_ordinary, tables.values()))
    if doubtful and any(np.isnan(table.values).any() for table in tables.values()):
        tables = _trimmed(tables)
    for name, table in tables.items() if doubtful else ():
        check_values(table, name)
    first = tables[argument]
    row = calendar.first_gap(first.index) if first.dated else None
    if row is not None:
        mend = "fill it in, or shorten the sample"
        if argument == "data":
            mend += ". To leave dates out of a fit, keep their rows and pass them as exclude="
        if calendar.months_apart(first.index) == 12:
            mend += ". If its labels are row numbers and not years, use reset_index(drop=True)"
        raise ValueError(
            f"the dates of {argument} have a gap between {first.label(row)} and "
            f"{first.label(row + 1)}, which lags would reach across; {mend}"
        )
    return list(tables.values())


def _trimmed(tables: dict[str, Table]) -> dict[str, Table]:
    missing = np.hstack([np.isnan(table.values) for table in tables.values()])
    columns = [f"{name}: column {column!r}" for name, t in tables.items() for column in t.names]
    if missing.all(axis=0).any():
        raise ValueError(f"{columns[missing.all(axis=0).argmax()]} has no values at all; drop it")
    start, stop = missing.argmin(axis=0).max(), len(missing) - missing[::-1].argmin(axis=0).max()
    if start >= stop:
        raise ValueError("there is no stretch of rows in which every column has values")
    trimmed = {name: table.take(slice(start, stop)) for name, table in tables.items()}
    if not missing[start:stop].any():  # else a hole is about to be reported
        first = next(iter(trimmed.values()))
        warn(
            f"{start} rows at the start and {len(missing) - stop} at the end have missing values, "
            f"and are left out; the sample runs from {first.row_name(0)} to {first.row_name(-1)}",
            DataWarning,
        )
    return trimmed


def _is_ordinary(table: Table) -> bool:
    """A quick test that `check_values` would find nothing."""
    for value in kernels.active.extremes(table.values[None]).tolist()[0]:
        if value in codes.USUAL or (value and not _SMALLEST <= abs(value) <= _LARGEST):
            return False
    return True


def ordinary_tables(stack: Array) -> Mask:
    """Of (N, T, K) values: the tables that `as_tables` would take as they are, without a word."""
    extremes = kernels.active.extremes(stack)
    sizes = np.abs(extremes)
    in_range = (sizes == 0) | ((sizes >= _SMALLEST) & (sizes <= _LARGEST))
    ordinary = (in_range & ~np.isin(extremes, list(codes.USUAL))).all(axis=1)
    if stack.shape[1] >= 8:
        ordinary[ordinary] = ~doubts.may_have_time(stack[ordinary, :6].mT)
    return ordinary


def check_values(table: Table, argument: str) -> None:
    sizes = np.abs(table.values).max(axis=0).tolist()
    for column, (name, largest) in enumerate(zip(table.names, sizes, strict=True)):
        if not math.isfinite(largest):
            row = int(np.argmin(np.isfinite(table.values[:, column])))
            found = "a missing value (NaN)" if np.isnan(table.values[row, column]) else "inf"
            daily = table.dated and calendar.typical_days(table.index) == 1
            mend = "drop the row if it is a holiday" if daily else "shorten the sample"
            raise ValueError(
                f"{argument}: column {name!r} has {found} in {table.row_name(row)}; fill it in, or "
                f"{mend}"
            )
        if largest > _LARGEST or 0 < largest < _SMALLEST:
            raise ValueError(
                f"{argument}: column {name!r} is of size {largest:.0e}, too extreme to "
                "square; rescale it"
            )
        codes.refuse_in_memory(table.values[:, column], f"{argument}: column {name!r}")
