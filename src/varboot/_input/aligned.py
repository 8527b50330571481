"""One further series on the rows of the data, which may have holes."""

from typing import Any

import numpy as np

from varboot._base import Array
from varboot._input import calendar
from varboot._input.convert import convert
from varboot._input.table import Table


def aligned_series(argument: str, series: Any, data: Table) -> Array:
    """Its value in each row of the data, by date if both have dates; NaN where there is none."""
    given = convert(series, argument, "z")
    if len(given.names) > 1 or np.isinf(given.values).any():
        raise ValueError(f"{argument} must be one series, finite where it is not NaN")
    if given.dated and data.dated:
        return calendar.on_dates(argument, given.values[:, 0], given.index, data.index)
    if len(given.values) == data.given_rows:
        return given.values[:: given.kept.step][data.kept, 0]
    raise ValueError(
        f"{argument} has {len(given.values)} rows and the data have {data.given_rows}; give one "
        "for each, with NaN where it is missing, or date both"
    )
