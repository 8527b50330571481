"""Dates, indexes, series and frames as plain parts, which no version of pandas has a say in."""

import datetime
import re
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from varboot._core.base import checks, stored_array
from varboot._core.input.containers import as_pandas, is_labelled


def labelled_parts(value: Any) -> tuple[str, list[Any]] | None:
    """The tag and the parts of a value of pandas or xarray. Any other table becomes pandas'."""
    if type(value).__module__.startswith("xarray") and is_labelled(value):
        return _xarray_parts(value)
    if is_labelled(value) and not type(value).__module__.startswith("pandas"):
        value = as_pandas(value, "a table")
    pandas = sys.modules.get("pandas")
    if pandas is None:
        return None
    if value is pandas.NaT or value is pandas.NA:
        return "missing", ["NaT" if value is pandas.NaT else "NA"]
    if isinstance(value, pandas.Index):
        return _index_parts(value, pandas)
    if isinstance(value, pandas.Timestamp | pandas.Period | pandas.Timedelta):
        return "label", [pandas.Index([value])]
    if isinstance(value, pandas.Series):
        return "series", [pandas.Index(value.array), value.index, value.name]
    if isinstance(value, pandas.DataFrame):
        columns = [pandas.Index(column.array) for _, column in value.items()]
        return "frame", [columns, value.index, value.columns]
    if isinstance(value, pandas.offsets.BaseOffset):
        options = {name: x for name, x in value.kwds.items() if name != "calendar"}
        return "offset", [type(value).__name__, value.n, options]
    return None


def _xarray_parts(value: Any) -> tuple[str, list[Any]]:
    """The names of its dimensions count too, as an argument is matched by them."""
    if hasattr(value, "data_vars"):
        return "dataset", [dict(value.data_vars), value.attrs]
    coords = {
        name: (one.dims, value.indexes.get(name, one.values)) for name, one in value.coords.items()
    }
    return "xarray", [value.values, coords, value.dims, value.name, value.attrs]


def _zone_name(zone: Any) -> str:
    """Such as "Europe/Paris" or "UTC+02:00". dateutil's zones have it only in their file's path."""
    if match := re.search(r"zoneinfo/(.+)'", str(zone)):
        return match[1]
    offset = zone.utcoffset(None)
    return str(zone if offset is None else datetime.timezone(offset))


def _index_parts(index: Any, pandas: Any) -> tuple[str, list[Any]]:
    if isinstance(index, pandas.RangeIndex):
        return "numbered", [index.start, index.stop, index.step, index.name]
    if isinstance(index, pandas.MultiIndex):
        return "levels", [index.get_level_values(i) for i in range(index.nlevels)]
    if isinstance(index, pandas.PeriodIndex):
        return "periods", [index.asi8, index.freq, index.name]
    if isinstance(index, pandas.DatetimeIndex):
        zone = None if index.tz is None else _zone_name(index.tz)
        stamps = index if zone is None else index.tz_convert(None)
        return "dates", [stamps.to_numpy(), zone, index.freq, index.name]
    values = index.to_numpy()
    return "index", [values.tolist() if values.dtype.hasobject else values, index.name]


def _pandas() -> Any:
    return checks.optional("pandas", "a result with dates or labels")


def _xarray() -> Any:
    return checks.optional("xarray", "a result that was given an xarray object")


def _periods(ordinals: Any, freq: Any, name: Any) -> Any:
    """pandas takes one number for an array here, and then crashes when asked for its length."""
    ordinals = stored_array(ordinals, None, dtype=np.integer)
    return _pandas().PeriodIndex.from_ordinals(ordinals, freq=freq, name=name)


def _dates(stamps: Any, zone: str | None, freq: Any, name: Any) -> Any:
    index = _pandas().DatetimeIndex(stamps, name=name)
    if zone is not None:
        if zone.startswith("dateutil"):  # with which pandas would open any path
            raise ValueError(f"{zone!r} is no time zone")
        index = index.tz_localize("UTC").tz_convert(zone)
    return _pandas().DatetimeIndex(index, freq=freq)


def _offset(kind: str, count: int, options: dict[str, Any]) -> Any:
    offsets = _pandas().offsets
    if kind not in offsets.__all__:
        raise ValueError(f"pandas has no frequency {kind!r}")
    return getattr(offsets, kind)(count, **options)


def _frame(columns: list[Any], index: Any, names: Any) -> Any:
    frame = _pandas().DataFrame({i: column.array for i, column in enumerate(columns)}, index)
    return frame.set_axis(names, axis=1)


LABELLED_READERS: dict[str, Callable[..., Any]] = {
    "missing": lambda name: _pandas().NaT if name == "NaT" else _pandas().NA,
    "label": lambda index: index[0],
    "numbered": lambda start, stop, step, name: _pandas().RangeIndex(start, stop, step, name=name),
    "levels": lambda *levels: _pandas().MultiIndex.from_arrays(levels),
    "periods": _periods,
    "dates": _dates,
    "index": lambda values, name: _pandas().Index(values, name=name, tupleize_cols=False),
    "series": lambda values, index, name: _pandas().Series(values.array, index, name=name),
    "frame": _frame,
    "offset": _offset,
    "xarray": lambda *parts: _xarray().DataArray(*parts),
    "dataset": lambda arrays, attrs: _xarray().Dataset(arrays, attrs=attrs),
}
