"""Checks tables and lines them up."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, DataWarning, Mask, warn
from varboot._core.input import calendar, codes, doubts, missing
from varboot._core.input.aligned import aligned_table
from varboot._core.input.convert import convert
from varboot._core.input.table import Table

# Squares of the values, and sums of them, must neither overflow nor vanish.
_LARGEST, _SMALLEST = 1e100, 1e-100


def as_tables(
    data: Any, argument: str, prefix: str, exog: Mapping[str, Any], gaps: missing.Gaps = "edge"
) -> list[Table]:
    """The data and each `exog` as checked tables on the same rows, oldest first.

    They start in the first row in which all have values. `prefix` names unnamed columns of the
    data.
    """
    tables = {argument: convert(data, argument, prefix)}
    for name, given in exog.items():
        tables[name] = aligned_table(name, given, tables[argument], argument)
    tables = cleaned(tables, gaps)
    first = tables[argument]
    doubts.refuse_dates_as_variables(first, argument)
    if first.whole is not None:
        for name, table in tables.items():
            if gaps == "none" and table.holes is not None:
                raise ValueError(f"{missing.first_hole(table, name)}; shorten the sample")
        warn(missing.what_is_left_out(tables, forecasts=gaps == "edge"), DataWarning)
    return list(tables.values())


def cleaned(tables: dict[str, Table], gaps: missing.Gaps = "edge") -> dict[str, Table]:
    """Checks tables that share their rows, and trims the incomplete rows at either end.

    `tables` maps each argument's name to its table, the data first.
    """
    if not all(map(_is_ordinary, tables.values())):
        complete = missing.complete_rows(tables)
        for name, table in tables.items():
            check_values(table.take(slice(complete[0], None)), name, complete=False)
        if len(complete) < len(table.values):
            last = (
                missing.end_of_edge(tables, complete[-1]) if gaps == "to the end" else complete[-1]
            )
            tables = missing.between(tables, complete[0], last)
    argument, first = next(iter(tables.items()))
    if first.dated:
        _refuse_gap(first, argument)
    return tables


def _refuse_gap(table: Table, argument: str) -> None:
    if table.edge is not None:
        table = replace(table, index=table.index.append(table.edge.index))
    if (row := calendar.first_gap(table.index)) is not None:
        mend = "put the missing dates back, as rows of NaN, or shorten the sample"
        if calendar.months_apart(table.index) == 12:
            mend += ". If its labels are row numbers and not years, use reset_index(drop=True)"
        raise ValueError(
            f"the dates of {argument} have a gap between {table.label(row)} and "
            f"{table.label(row + 1)}, which lags would reach across; {mend}"
        )


def _is_ordinary(table: Table) -> bool:
    """Whether the columns' minima and maxima show that `check_values` would find nothing."""
    for value in kernels.active.extremes(table.values[None]).tolist()[0]:
        if value in codes.USUAL or (value and not _SMALLEST <= abs(value) <= _LARGEST):
            return False
    return True


def ordinary_tables(stack: Array) -> Mask:
    """Which of (N, T, K) tables `as_tables` would accept unchanged and without a warning."""
    extremes = kernels.active.extremes(stack)
    sizes = np.abs(extremes)
    in_range = (sizes == 0) | ((sizes >= _SMALLEST) & (sizes <= _LARGEST))
    ordinary = (in_range & ~np.isin(extremes, list(codes.USUAL))).all(axis=1)
    if stack.shape[1] >= 8:
        ordinary[ordinary] = ~doubts.may_have_time(stack[ordinary, :6].mT)
    return ordinary


def check_values(table: Table, argument: str, complete: bool = True) -> None:
    """Refuses infinities, extreme sizes and missing-value codes; and NaN too, if `complete`."""
    for name, column in zip(table.names, table.values.T, strict=True):
        faulty = ~np.isfinite(column) if complete else np.isinf(column)
        if faulty.any():
            row = int(faulty.argmax())
            found = "a missing value (NaN)" if np.isnan(column[row]) else "inf"
            mend = "fill it in" if complete else "correct it, or make it NaN"
            raise ValueError(
                f"{argument}: column {name!r} has {found} in {table.row_name(row)}; {mend}"
            )
        known = column[~np.isnan(column)]
        largest = np.abs(known).max(initial=0)
        if largest > _LARGEST or 0 < largest < _SMALLEST:
            raise ValueError(
                f"{argument}: column {name!r} is of size {largest:.0e}, too extreme to "
                "square; rescale it"
            )
        codes.refuse_in_memory(known, f"{argument}: column {name!r}")
