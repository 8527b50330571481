"""Copies arrays, lists, and pandas, polars and pyarrow objects into tables."""

import sys
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from varboot._base import Array, checks
from varboot._input.labels import as_dates, holds_dates, repeated_dates
from varboot._input.table import Table


def convert(data: Any, argument: str, prefix: str) -> Table:
    """A copy with any dates in order. Missing values stay. Unnamed columns get `prefix`."""
    pandas, polars = sys.modules.get("pandas"), sys.modules.get("polars")
    if type(data) is np.ndarray:
        table = _from_array(data, argument, prefix)
    elif pandas and isinstance(data, pandas.DataFrame | pandas.Series):
        table = _from_pandas(data, argument, prefix)
    elif polars and isinstance(data, polars.DataFrame | polars.Series):
        table = _from_polars(data, argument, prefix)
    elif _is_arrow(data):
        table = _from_arrow(data, argument, prefix)
    else:
        table = _from_array(data, argument, prefix)
    if not table.values.size:
        raise ValueError(f"{argument} is empty: its shape is {table.values.shape}")
    if len(set(table.names)) < len(table.names):
        repeated = sorted({name for name in table.names if table.names.count(name) > 1})
        raise ValueError(f"{argument} has more than one column named {checks.quoted(repeated)}")
    return _in_order(table, argument) if table.dated else table


def as_rows(data: Any, columns: int) -> Any:
    """Where several columns are expected, one flat row of them is a table of one row."""
    if columns == 1 or getattr(
        data, "shape", (len(data) if isinstance(data, list | tuple) else 0,)
    ) != (columns,):
        return data
    if hasattr(data, "iloc"):
        return data.to_frame().T
    return data if np.ndim(data[0]) else [list(data)]


def by_name(data: Any, names: Sequence[str]) -> Any:
    """A frame's columns, or a row's entries, in the order of `names` if it has all of them."""
    if _is_arrow(data):
        return data.select(list(names)) if set(names) <= set(data.column_names) else data
    labels = getattr(data, "columns", data.index if hasattr(data, "iloc") else ())
    found = {str(label): label for label in labels}
    if set(names) <= set(found):
        return data[[found[name] for name in names]]
    for name, theirs in zip(names, found, strict=False):
        if name != theirs and name in found and len(found) == len(names):
            raise ValueError(
                f"the columns {checks.quoted(found)} are not {checks.quoted(names)}, and cannot be "
                f"taken in order, as {name!r} stands elsewhere; rename them"
            )
    return data


def _in_order(table: Table, argument: str) -> Table:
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
    """Numbers that are held as Python objects. Text is refused even if it looks like a number."""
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
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"the rows of {argument} must all have the same length") from None
    if array.ndim not in (1, 2):
        raise (ValueError if array.ndim else TypeError)(
            f"{argument} must be an array or frame with a row for each date and a column for each "
            f"variable, not {type(data).__name__} of shape {array.shape}"
            + "; varboot.fit_many takes many data sets"
            * (argument == "data" and array.ndim == 3)
        )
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
    named = (
        data.name is not None
        if data.ndim == 1
        else list(data.columns) != list(range(data.shape[1]))
    )
    if data.ndim == 1:
        data = data.to_frame(f"{prefix}1" if data.name is None else str(data.name))
    dtypes = list(data.dtypes)
    dates = [
        j for j, dtype in enumerate(dtypes) if dtype.kind in "MOU" and holds_dates(data.iloc[:, j])
    ]
    if len(dates) == 1 < len(dtypes) and not hasattr(data.index, "quarter"):
        others = [j for j in range(len(dtypes)) if j != dates[0]]
        return _from_pandas(data.iloc[:, others].set_axis(data.iloc[:, dates[0]]), argument, prefix)
    if not dtypes:
        raise ValueError(f"{argument} is empty: it has no columns")
    names, index = tuple(str(name) for name in data.columns), as_dates(data.index, argument)
    if all(dtype.kind in "biuf" for dtype in dtypes):
        values = data.to_numpy(dtype=np.float64, na_value=np.nan)
        return Table(np.array(values, order="C"), names, index, named)
    columns = []
    for j, (name, dtype) in enumerate(zip(names, dtypes, strict=True)):
        if dtype.kind not in "biufOU":
            raise _not_numeric(argument, name, f"its type is {dtype}")
        entries = data.iloc[:, j].astype(object).to_numpy(na_value=np.nan)
        columns.append(_column(entries, argument, name))
    return Table(np.column_stack(columns), names, index, named)


def _from_polars(data: Any, argument: str, prefix: str) -> Table:
    polars = sys.modules["polars"]
    named = bool(getattr(data, "name", True))
    if isinstance(data, polars.Series):
        data = data.to_frame(data.name or f"{prefix}1")
    others = [name for name, dtype in data.schema.items() if not dtype.is_numeric()]
    others = [name for name in others if data.schema[name] != polars.Boolean]
    index = None
    if others and data.width > 1:
        index = _polars_dates(data[others[0]], argument) if len(others) == 1 else None
    if others and index is None:
        name = next((name for name in others if not data.schema[name].is_temporal()), others[0])
        raise _not_numeric(argument, name, f"its type is {data.schema[name]}")
    data = data.drop(others)
    values = np.array(data.cast(polars.Float64).to_numpy(), order="C")
    return Table(values, tuple(data.columns), index, named)


def _polars_dates(column: Any, argument: str) -> Any:
    pandas = checks.optional("pandas", f"column {column.name!r}, which holds no numbers,")
    index = pandas.Index(column.to_numpy(), name=column.name)
    if zone := getattr(column.dtype, "time_zone", None):  # NumPy was given the time in UTC
        index = index.tz_localize("UTC").tz_convert(zone)
    return as_dates(index, argument) if holds_dates(index) else None


def _is_arrow(data: Any) -> bool:
    arrow = sys.modules.get("pyarrow")
    return arrow is not None and isinstance(data, arrow.Table | arrow.RecordBatch)


def _from_arrow(data: Any, argument: str, prefix: str) -> Table:
    types = sys.modules["pyarrow"].types
    plain = all(types.is_floating(kind) or types.is_integer(kind) for kind in data.schema.types)
    if plain and data.num_columns and not data.schema.pandas_metadata:
        return Table(np.array(data, np.float64, order="C"), tuple(data.column_names), None, True)
    checks.optional("pandas", "a table with more than numbers")
    return _from_pandas(data.to_pandas(), argument, prefix)
