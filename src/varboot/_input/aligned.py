"""Further series on the rows of the data, which may have holes."""

from typing import Any

import numpy as np

from varboot._base import Array
from varboot._input import calendar
from varboot._input.convert import convert
from varboot._input.table import Table


def aligned_series(argument: str, series: Any, data: Table) -> Array:
    """`aligned_columns`, where there must be one."""
    values = aligned_columns(argument, series, data)
    if values.shape[1] != 1:
        raise ValueError(f"{argument} must be one series, not {values.shape[1]}")
    return values[:, 0]


def aligned_columns(argument: str, series: Any, data: Table) -> Array:
    """Their values in each row of the data, by date if both have dates; NaN where there is none."""
    given = convert(series, argument, "z")
    if np.isinf(given.values).any():
        raise ValueError(f"{argument} must be finite where it is not NaN")
    if given.dated and data.dated:
        rows = calendar.rows_on(argument, given.index, data.index)
        return np.where(rows[:, None] >= 0, given.values[rows], np.nan)
    if len(given.values) == data.given_rows:
        return given.values[:: given.kept.step][data.kept]
    raise ValueError(
        f"{argument} has {len(given.values)} rows and the data have {data.given_rows}; give one "
        "for each, with NaN where it is missing, or date both"
        + "; several series are the columns of one table"
        * (given.values.shape[1] == data.given_rows)
    )
