"""Copies arrays, lists, frames and xarray objects into tables."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from numbers import Integral
from typing import Any

import numpy as np

from varboot._core.base import Array, checks, limits
from varboot._core.input import calendar, containers
from varboot._core.input.labels import as_dates, repeated_dates
from varboot._core.input.matching import is_blank
from varboot._core.input.table import Table


def convert(data: Any, argument: str, prefix: str) -> Table:
    """The data as a new table, oldest row first, with missing values kept.

    Unnamed columns are called `prefix` followed by 1, 2, and so on.
    """
    table = as_given(data, argument, prefix)
    return _in_order(table, argument) if table.dated else table


def as_given(data: Any, argument: str, prefix: str) -> Table:
    """Like `convert`, but keeps the order of the rows, for a table that is matched to another."""
    if type(data) is np.ndarray:
        table = _from_array(data, argument, prefix)
    elif containers.is_pandas(data := containers.unless_plain(data, argument)):
        table = _from_pandas(data, argument, prefix)
    elif plain := containers.plain_columns(data):
        table = Table(plain[1], plain[0], None, True)
    else:
        table = _from_array(data, argument, prefix)
    if not table.values.size:
        raise ValueError(f"{argument} is empty: its shape is {table.values.shape}")
    if len(set(table.names)) < len(table.names):
        repeated = sorted({name for name in table.names if table.names.count(name) > 1})
        raise ValueError(f"{argument} has more than one column named {checks.quoted(repeated)}")
    return table


def as_rows(data: Any, argument: str, names: Sequence[str]) -> Any:
    """Turns one flat row of values for `names` into a table with one row. Tables stay tables."""
    data = containers.unless_plain(containers.stacked_rows(data), argument)
    if containers.is_pandas(data):
        if data.ndim == 2:
            return _by_spare_years(data, names)
        if not containers.is_row(data.index, names):
            return data
        known = calendar.is_dated(data.name) or isinstance(data.name, Integral)
        return data.to_frame(data.name if known else 0).T
    shape = getattr(data, "shape", (len(data) if isinstance(data, list | tuple) else 0,))
    if len(names) == 1 or shape != (len(names),) or np.ndim(data[0]):
        return data
    return [list(data)]


def _by_spare_years(frame: Any, names: Sequence[str]) -> Any:
    """Makes a "year" column the index if it is not a variable and its rows are out of order."""
    spare = [x for x in frame.columns if str(x).lower() == "year" and x not in names]
    if len(spare) != 1 or calendar.is_dated(frame.index) or not frame[spare[0]].is_unique:
        return frame
    in_order = frame[spare[0]].is_monotonic_increasing
    if in_order or containers.without_date_column(frame) is not frame:
        return frame
    return frame.set_index(spare[0])


def _in_order(table: Table, argument: str) -> Table:
    """The table with its oldest row first. Missing, repeated and shuffled dates are refused."""
    dates = table.index
    if dates.hasnans:
        raise ValueError(f"{argument} has no date in row {dates.isna().argmax()}")
    if not dates.is_unique:
        twice = table.label(int(dates.duplicated().argmax()))
        if dates.duplicated(keep=False).mean() > 0.5:
            raise repeated_dates(argument, twice)
        raise ValueError(f"{argument} has the date {twice} more than once; keep one row for it")
    if dates.is_monotonic_increasing:
        return table
    if dates.is_monotonic_decreasing:
        return table.take(slice(None, None, -1))
    row = 1 + int(np.argmax(dates[1:] < dates[:-1]))
    raise ValueError(
        f"the dates of {argument} are out of order at {table.row_name(row)}; sort them"
    )


def _not_numeric(argument: str, name: object, found: object) -> TypeError:
    return TypeError(
        f"{argument}: column {str(name)!r} is not numeric ({found}); drop it, convert it, or "
        "make it the index if it holds dates"
    )


def _column(values: Any, argument: str, name: str) -> Array:
    """A column of Python objects as floats. Text is refused even if it looks like a number."""
    try:
        for value in values:
            if isinstance(value, str | bytes):
                raise TypeError(f"it holds the text {value!r}")
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise _not_numeric(argument, name, error) from None


@lru_cache(maxsize=16)
def _numbered(prefix: str, count: int) -> tuple[str, ...]:
    return tuple(f"{prefix}{j + 1}" for j in range(count))


def _from_array(data: Any, argument: str, prefix: str) -> Table:
    if type(data) is range:
        data = limits.listed(argument, data)
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"the rows of {argument} must all have the same length") from None
    if array.ndim not in (1, 2):
        message = (
            f"{argument} must be an array or frame with a row for each date and a column for each "
            f"variable, not {type(data).__name__} of shape {array.shape}"
        )
        if array.ndim == 0:
            raise TypeError(message)
        if argument == "data" and array.ndim == 3:
            message += "; varboot.fit_many takes many data sets"
        raise ValueError(message)
    if array.dtype.kind in "US":  # one text entry has turned all the others into text
        array = np.array(data, dtype=object)
    array = array[:, None] if array.ndim == 1 else array
    names = _numbered(prefix, array.shape[1])
    if array.dtype.kind in "biuf" or not array.size:
        values = np.array(array, dtype=np.float64, order="C")
    elif array.dtype.kind == "O":
        values = np.column_stack([_column(array[:, j], argument, n) for j, n in enumerate(names)])
    else:
        raise _not_numeric(argument, names[0], f"its type is {array.dtype}")
    if type(data) is not np.ndarray and isinstance(data, np.ma.MaskedArray):
        values[np.ma.getmaskarray(data).reshape(values.shape)] = np.nan
    return Table(values, names)


def _from_pandas(data: Any, argument: str, prefix: str) -> Table:
    if data.ndim == 1:
        named = data.name is not None
        names: tuple[str, ...] = (str(data.name) if named else f"{prefix}1",)
    else:
        labels = data.columns.tolist()
        named = not is_blank(labels)
        names = tuple(map(str, labels))
    if not names:
        raise ValueError(f"{argument} is empty: it has no columns")
    values = data.to_numpy()
    if values.dtype.kind in "biuf":
        values = np.array(values, dtype=np.float64, order="C").reshape(len(values), len(names))
    elif (dated := containers.without_date_column(data)) is not data:
        return replace(_from_pandas(dated, argument, prefix), row_labels=data.index)
    else:
        columns = [data] if data.ndim == 1 else [column for _, column in data.items()]
        pairs = zip(columns, names, strict=True)
        values = np.column_stack([_of_series(column, argument, name) for column, name in pairs])
    return Table(values, names, as_dates(data.index, argument), named)


def _of_series(column: Any, argument: str, name: str) -> Array:
    if column.dtype.kind in "biuf":
        return np.asarray(column.to_numpy(dtype=np.float64, na_value=np.nan))
    if column.dtype.kind not in "OU":
        raise _not_numeric(argument, name, f"its type is {column.dtype}")
    return _column(column.astype(object).to_numpy(na_value=np.nan), argument, name)
