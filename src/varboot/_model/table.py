"""Turns what users pass as data into a checked array with names and dates."""

import math
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from varboot._base import checks
from varboot._base.types import Array

# Squares of the values, and sums of them, must neither overflow nor vanish.
_LARGEST, _SMALLEST = 1e100, 1e-100


@dataclass(frozen=True)
class Table:
    values: Array  # (T, K)
    names: tuple[str, ...]
    index: Any = None  # the pandas index, if there was one
    named: bool = False  # whether the names are the user's

    def label(self, row: int) -> str:
        return str(row if self.index is None else self.index[row]).removesuffix(" 00:00:00")

    def row_name(self, row: int) -> str:
        return f"row {row}" + (f" ({self.label(row)})" if self.label(row) != str(row) else "")

    @property
    def dated(self) -> bool:
        return hasattr(self.index, "quarter")


def as_table(data: Any, argument: str, prefix: str) -> Table:
    """Copies an array, a list, or a pandas or polars object. Unnamed columns get `prefix`."""
    pandas, polars = sys.modules.get("pandas"), sys.modules.get("polars")
    if pandas and isinstance(data, pandas.DataFrame | pandas.Series):
        table = _from_pandas(data, argument, prefix)
    elif polars and isinstance(data, polars.DataFrame | polars.Series):
        table = _from_polars(data, argument, prefix)
    else:
        table = _from_array(data, argument, prefix)
    if not table.values.size:
        raise ValueError(f"{argument} is empty: its shape is {table.values.shape}")
    repeated = sorted({name for name in table.names if table.names.count(name) > 1})
    if repeated:
        raise ValueError(f"{argument} has more than one column named {checks.quoted(repeated)}")
    _check_values(table, argument)
    if table.dated and not (table.index.is_monotonic_increasing and table.index.is_unique):
        raise ValueError(f"the dates of {argument} must increase from row to row; sort them")
    return table


def _not_numeric(argument: str, name: object, found: object) -> TypeError:
    return TypeError(
        f"{argument}: column {str(name)!r} is not numeric ({found}); drop it or convert it"
    )


def _column(values: Any, argument: str, name: str) -> Array:
    """Numbers that are held as Python objects. Text is refused even if it looks like a number."""
    try:
        for value in values:
            if isinstance(value, str | bytes):
                raise TypeError(f"it holds the text {value!r}")
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise _not_numeric(argument, name, error) from None


def _from_array(data: Any, argument: str, prefix: str) -> Table:
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"the rows of {argument} must all have the same length") from None
    if array.ndim not in (1, 2):
        raise (ValueError if array.ndim else TypeError)(
            f"{argument} must be an array or frame with a row for each date and a column for each "
            f"variable, not {type(data).__name__} of shape {array.shape}"
        )
    if array.dtype.kind in "US":  # one text entry has turned all the others into text
        array = np.array(data, dtype=object)
    array = array[:, None] if array.ndim == 1 else array
    names = tuple(f"{prefix}{j + 1}" for j in range(array.shape[1]))
    if array.dtype.kind in "biuf" or not array.size:
        values = np.array(array, dtype=np.float64, order="C")
    elif array.dtype.kind == "O":
        values = np.column_stack([_column(array[:, j], argument, n) for j, n in enumerate(names)])
    else:
        raise _not_numeric(argument, names[0], f"its type is {array.dtype}")
    if isinstance(data, np.ma.MaskedArray):
        values[np.ma.getmaskarray(data).reshape(values.shape)] = np.nan
    return Table(values, names)


def _from_pandas(data: Any, argument: str, prefix: str) -> Table:
    named = (
        data.name is not None
        if data.ndim == 1
        else list(data.columns) != list(range(data.shape[1]))
    )
    if data.ndim == 1:
        data = data.to_frame(f"{prefix}1" if data.name is None else str(data.name))
    names, dtypes = tuple(str(name) for name in data.columns), list(data.dtypes)
    if all(dtype.kind in "biuf" for dtype in dtypes):
        values = data.to_numpy(dtype=np.float64, na_value=np.nan)
        return Table(np.array(values, order="C"), names, data.index, named)
    columns = []
    for j, (name, dtype) in enumerate(zip(names, dtypes, strict=True)):
        if dtype.kind not in "biufO":
            raise _not_numeric(argument, name, f"its type is {dtype}")
        entries = data.iloc[:, j].astype(object).to_numpy(na_value=np.nan)
        columns.append(_column(entries, argument, name))
    return Table(np.column_stack(columns), names, data.index, named)


def _from_polars(data: Any, argument: str, prefix: str) -> Table:
    polars = sys.modules["polars"]
    named = bool(getattr(data, "name", True))
    if isinstance(data, polars.Series):
        data = data.to_frame(data.name or f"{prefix}1")
    for name, dtype in data.schema.items():
        if not (dtype.is_numeric() or dtype == polars.Boolean):
            raise _not_numeric(argument, name, f"its type is {dtype}")
    values = np.array(data.cast(polars.Float64).to_numpy(), order="C")
    return Table(values, tuple(data.columns), None, named)


def _check_values(table: Table, argument: str) -> None:
    largest = np.abs(table.values.T, order="C").max(axis=1).tolist()
    for column, name in enumerate(table.names):
        if not math.isfinite(largest[column]):
            row = int(np.argmin(np.isfinite(table.values[:, column])))
            found = "a missing value (NaN)" if np.isnan(table.values[row, column]) else "inf"
            raise ValueError(
                f"{argument}: column {name!r} has {found} in {table.row_name(row)}; "
                "fill it in or shorten the sample"
            )
        if largest[column] > _LARGEST or 0 < largest[column] < _SMALLEST:
            raise ValueError(
                f"{argument}: column {name!r} is of size {largest[column]:.0e}, too extreme to "
                "square; rescale it"
            )
