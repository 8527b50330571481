"""Refuses a table that has its dates among its variables, or as the names of its columns."""

import numpy as np

from varboot._core.base import Array, Mask
from varboot._core.input.counting import (
    FIRST_YEAR,
    LAST_YEAR,
    calendar_code,
    counts_time,
    may_count_time,
)
from varboot._core.input.dates import fields
from varboot._core.input.labels import repeated_dates
from varboot._core.input.table import Table


def refuse_dates_as_variables(table: Table, argument: str) -> None:
    across = table.named and not table.dated and len(table.names) > 3
    if across and all(fields(name, numbers=True) for name in table.names):
        years = np.array([name for name in table.names if name.isdecimal()], dtype=float)
        if not len(years) or calendar_code(years) is not None:
            raise ValueError(
                f"the columns of {argument} are named like dates, from {table.names[0]} to "
                f"{table.names[-1]}. If the series lie in its rows, transpose it; if each column "
                "is a series, rename them, as with add_prefix('y')"
            )
    if len(table.values) < 8:
        return
    for column, first in enumerate(table.values[:6].T.tolist()):
        if may_count_time(first) and counts_time(table.values[:, column]):
            raise _counter_error(table, column, argument)


def may_have_time(firsts: Array) -> Mask:
    """`may_count_time` for N tables at once, from their columns' first values (N, K, 6)."""
    a, b, c, d, e, f = np.moveaxis(firsts, 2, 0)
    uneven = (np.abs(a + c - 2 * b) >= 1e-9) & (np.abs(d + f - 2 * e) >= 1e-9)
    suspect = ~(uneven & (a != np.floor(a)) & ((a < FIRST_YEAR) | (a >= LAST_YEAR + 1)))
    suspect[suspect] = [may_count_time(first) for first in firsts[suspect].tolist()]
    return suspect.any(axis=1)


def _counter_error(table: Table, column: int, argument: str) -> ValueError:
    values = table.values[:, column]
    name = table.names[column]
    steps = np.diff(values)
    restarts = steps.min() < 0 < steps.max() and 1.5 * len(np.unique(values)) < len(values)
    if restarts and not table.dated and calendar_code(values) is not None:
        return repeated_dates(argument, f"{values[0]:.10g}, in column {name!r},")
    message = (
        f"{argument}: column {name!r} only counts time ({values[0]:.10g}, {values[1]:.10g}, ..., "
        f"{values[-1]:.10g})"
    )
    if restarts and values.max() > 12:
        message += ", and it starts again, as in a panel"
    if not restarts and not table.dated and steps.mean() < 0:
        message += ", and the rows seem to run newest first"
    message += (
        ". Make it the index, or leave it out, as columns= does for a file; for a trend, use "
        "trend='ct'"
    )
    # Equal steps survive rescaling, so rescaling cannot get this column accepted.
    if counts_time(values / 1000):
        return ValueError(f"{message}, or make it exog")
    return ValueError(f"{message}. If it is a measured series, divide it by 1000")
