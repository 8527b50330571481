"""Recognises and unpacks the labelled objects of pandas, xarray, polars, Arrow and Dask."""

import itertools
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from varboot._core.base import Array, checks
from varboot._core.base.limits import listed
from varboot._core.input import calendar
from varboot._core.input.labels import as_dates, holds_dates
from varboot._core.input.matching import is_blank, match_names

_BARE = frozenset({np.ndarray, list, tuple, dict, float, int, str, slice, type(None)})


def _is(given: Any, library: str, *kinds: str) -> bool:
    """`isinstance` for a library's classes, without importing it.

    If the library is not loaded yet, `given` cannot be one of its objects.
    """
    module = sys.modules.get(library)
    return module is not None and isinstance(given, tuple(getattr(module, x) for x in kinds))


def is_pandas(given: Any) -> bool:
    return _is(given, "pandas", "DataFrame", "Series")


def is_index(given: Any) -> bool:
    return _is(given, "pandas", "Index")


def _is_columnar(given: Any) -> bool:
    return _is(given, "polars", "DataFrame") or _is(given, "pyarrow", "Table", "RecordBatch")


def computed(given: Any) -> Any:
    """The result of a lazy polars or Dask object. Anything else is returned unchanged."""
    if _is(given, "polars", "LazyFrame"):
        return given.collect()
    return given.compute() if hasattr(type(given), "__dask_graph__") else given


def is_labelled(given: Any) -> bool:
    """Whether `given` is a frame, a pandas or Dask series, or an xarray object."""
    if type(given) in _BARE:
        return False
    lazy = _is(given, "polars", "LazyFrame") or _is(given, "dask.dataframe", "DataFrame", "Series")
    return (
        lazy
        or is_pandas(given)
        or _is_columnar(given)
        or _is(given, "xarray", "DataArray", "Dataset")
    )


def is_flat(entries: Sequence[Any]) -> bool:
    """Whether a list holds no labelled objects, and no lists that might."""
    return not (entries and (is_labelled(entries[0]) or isinstance(entries[0], list | tuple)))


def stacked_rows(given: Any) -> Any:
    """A list of pandas series as a frame with a row for each. Anything else stays."""
    if type(given) in (list, tuple) and given and all(_is(x, "pandas", "Series") for x in given):
        return sys.modules["pandas"].DataFrame(list(given))
    return given


def _is_plain(given: Any) -> bool:
    """Whether `given` is a polars or Arrow table of numbers only, which needs no pandas."""
    if _is(given, "polars", "DataFrame"):
        return all(kind.is_numeric() or kind.to_python() is bool for kind in given.dtypes)
    if not _is_columnar(given) or not given.num_columns or given.schema.pandas_metadata:
        return False
    types = sys.modules["pyarrow"].types
    return all(types.is_floating(kind) or types.is_integer(kind) for kind in given.schema.types)


def plain_columns(given: Any) -> tuple[tuple[str, ...], Array] | None:
    """The names and values of a numeric polars or Arrow table or named series; else None."""
    if _is(given, "polars", "Series") and given.name:
        given = given.to_frame()
    if not _is_plain(given):
        return None
    if _is(given, "polars", "DataFrame"):
        values = given.cast(sys.modules["polars"].Float64).to_numpy()
        return tuple(given.columns), np.array(values, order="C")
    return tuple(given.column_names), np.array(given, np.float64, order="C")


def unless_plain(given: Any, argument: str) -> Any:
    """Converts as `as_pandas` does, except for the tables that `plain_columns` can read."""
    if is_pandas(given) or not is_labelled(given):
        return given
    given = computed(given)
    return given if _is_plain(given) else as_pandas(given, argument)


def is_row(labels: Any, names: Sequence[Any]) -> bool:
    """Whether a series with these labels runs across a table's columns, and not down its rows."""
    if len(names) > 1:
        return not calendar.is_dated(labels) and len(labels) >= len(names)
    return labels.dtype.kind in "OU" and not calendar.is_dated(labels) and names[0] in labels


def as_pandas(given: Any, argument: str) -> Any:
    """A labelled object of one or two dimensions, converted to pandas. Others are unchanged."""
    if is_pandas(given) or not is_labelled(given):
        return given
    given = computed(given)
    if _is(given, "xarray", "Dataset"):
        if len(given.dims) != 1:
            raise ValueError(
                f"{argument} is a Dataset with the dimensions {checks.quoted(given.dims)}; choose "
                "one of its variables, or leave it only the dimension of time"
            )
        return given.reset_coords(drop=True).to_dataframe()
    if _is(given, "xarray", "DataArray"):
        return _of_xarray(given, argument) if given.ndim in (1, 2) else given
    if is_pandas(given):
        return given
    pandas = checks.optional("pandas", f"{argument}, a table with more than numbers,")
    if not _is(given, "polars", "DataFrame"):
        return given.to_pandas()
    frame = pandas.DataFrame({column.name: column.to_numpy() for column in given})
    for column in given:
        if zone := getattr(column.dtype, "time_zone", None):  # `to_numpy` gave the times in UTC
            frame[column.name] = frame[column.name].dt.tz_localize("UTC").dt.tz_convert(zone)
    return frame


def _time_dimension(array: Any, argument: str) -> Any:
    """The name of an xarray object's dimension of time, or None.

    An index of a date type is preferred, then the name "time" or "date", then text that reads as
    dates.
    """
    indexes = {name: array.indexes.get(name) for name in array.dims}
    typed = (name for name, index in indexes.items() if calendar.is_dated(index))
    named = (name for name in indexes if name in ("time", "date"))
    spelled = (name for name, x in indexes.items() if calendar.is_dated(as_dates(x, argument)))
    return next(itertools.chain(typed, named, spelled), None)


def _with_indexes(array: Any) -> Any:
    """A dimension without an index takes its labels from the one coordinate that runs along it."""
    for name in array.dims:
        along = [key for key, x in array.coords.items() if x.dims == (name,)]
        if name not in array.indexes and len(along) == 1:
            array = array.assign_coords({name: array[along[0]].variable})
    return array


def _of_xarray(array: Any, argument: str) -> Any:
    array = _with_indexes(array)
    time = _time_dimension(array, argument)
    if array.ndim == 2:
        return (array if time is None else array.transpose(time, ...)).to_pandas()
    series = array.to_pandas()
    if time is None:  # one row of a table has its date as its name, as in pandas
        points = (x.expand_dims(key).indexes[key] for key, x in array.coords.items() if not x.ndim)
        series.name = next((x[0] for x in points if calendar.is_dated(x)), series.name)
    return series


def without_date_column(frame: Any) -> Any:
    """The frame with its only column of dates as its index. Any other frame is unchanged."""
    if frame.ndim == 1 or calendar.is_dated(frame.index):
        return frame
    kinds = [dtype.kind for dtype in frame.dtypes]
    dates = [j for j, kind in enumerate(kinds) if kind in "MOU" and holds_dates(frame.iloc[:, j])]
    if len(dates) != 1 or len(kinds) == 1:
        return frame
    others = [j for j in range(len(kinds)) if j != dates[0]]
    return frame.iloc[:, others].set_axis(frame.iloc[:, dates[0]])


@dataclass(eq=False)
class Parts:
    """A labelled object's values, of any type, and what each dimension has for labels."""

    values: Any
    labels: list[Any]  # None for a dimension without any
    name: Any = None  # of a series


def take_apart(given: Any, argument: str, axes: Sequence[str] = ()) -> Parts | None:
    """The values and labels of a labelled object, or None for a bare array or list.

    The dimensions of an xarray object are put in the order of the names in `axes`.
    """
    if not is_labelled(given := stacked_rows(given)):
        return None
    if _is(given, "xarray", "DataArray") and given.ndim != 1:
        array = _with_indexes(given)
        array = array.transpose(*_dimensions(array, argument, axes))
        return Parts(array.to_numpy(), [array.indexes.get(name) for name in array.dims])
    if _is(given, "polars", "DataFrame") and _is_plain(given):
        return Parts(given.to_numpy(), [None, given.columns])
    if plain := plain_columns(given):
        return Parts(plain[1], [None, plain[0]])
    frame = without_date_column(as_pandas(given, argument))
    values = frame.to_numpy()
    if values.dtype == object:
        values = np.where(frame.isna(), np.nan, values)
    return Parts(values, list(frame.axes), frame.name if frame.ndim == 1 else None)


def _dimensions(array: Any, argument: str, axes: Sequence[str]) -> list[Any]:
    """The array's dimensions, ordered so that each one named in `axes` is in that axis's place.

    The others keep their order. So does "variable", as users give that name to several axes.
    """
    axes = ([""] * array.ndim + list(axes))[len(axes) :]
    time = _time_dimension(array, argument) if {"date", "horizon"} & set(axes) else None
    placed = [name if name in array.dims and name != "variable" else None for name in axes]
    for i, name in enumerate(axes):
        if name in ("date", "horizon") and placed[i] is None and time not in placed:
            placed[i] = time
    others = (name for name in array.dims if name not in placed)
    return [next(others) if name is None else name for name in placed]


def entries_of(given: Any, argument: str) -> tuple[list[Any], Any]:
    """One value or a flat collection as a list, and the entries' labels or None."""
    labels = None
    if parts := take_apart(given, argument):
        given = parts.values[:, 0] if parts.values.shape[1:] == (1,) else parts.values
        labels = parts.labels[0] if parts.labels else None
    elif _is(given, "pyarrow", "Array", "ChunkedArray"):
        given = given.to_pylist()
    shape = getattr(given, "shape", None)
    if shape is not None and len(shape) > 1:
        raise ValueError(f"{argument} must be flat, not of shape {shape}")
    if isinstance(given, np.ndarray) and not given.ndim:
        return [given[()]], None
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return listed(argument, given) if several else [given], labels


def as_mapping(given: Any, argument: str, key: Callable[[Any], Any] = str) -> Any:
    """A frame as a dict of its columns, or a labelled series as a dict of its entries.

    `key` makes labels into text by default, so that the maturity 2 is not read as a position.
    """
    if not is_labelled(given):
        return given
    if plain := plain_columns(given):
        return dict(zip(plain[0], plain[1].T, strict=True))
    frame = as_pandas(given, argument)
    if not is_pandas(frame) or (frame.ndim == 1 and is_blank(frame.index)):
        return frame
    frame = without_date_column(frame)
    labels = frame.axes[-1]
    if not labels.is_unique:
        raise ValueError(f"{argument} has the label {labels[labels.duplicated()][0]!r} twice")
    return {key(label): value for label, value in frame.items()}


def with_columns(given: Any, names: Sequence[str]) -> Any:
    """The same table with these columns in this order, after any others."""
    frame = as_pandas(given, "a member with its columns in another order")
    places = match_names("a member", frame.columns, names, extra=True)
    return frame.iloc[:, [*(j for j in range(frame.shape[1]) if j not in places), *places]]


def tables_of(given: Any, argument: str) -> Any:
    """Splits an xarray object that holds many data sets into a table for each.

    Returns a dict if the data sets have labels, and else a list. Other objects are unchanged.
    """
    if _is(given, "xarray", "Dataset") and len(given.dims) == 2:
        given = given.to_dataarray().transpose(..., "variable")
    if not _is(given, "xarray", "DataArray") or given.ndim != 3:
        return given
    array = _with_indexes(given)
    time = _time_dimension(array, argument)
    others = [name for name in array.dims if name not in (time, "variable")]
    along = "member" if "member" in others else others[0]
    count = array.sizes[along]
    tables = [as_pandas(array.isel({along: i}, drop=True), argument) for i in range(count)]
    if along not in array.indexes:
        return tables
    if not array.indexes[along].is_unique:
        raise ValueError(f"{argument} has a label more than once in its dimension {along!r}")
    return dict(zip(array.indexes[along], tables, strict=True))
