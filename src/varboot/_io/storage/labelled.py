"""Dates, indexes, series and frames as plain parts, which no version of pandas has a say in."""

import sys
from collections.abc import Callable
from typing import Any

from varboot._core.base import checks
from varboot._core.input.containers import as_pandas, is_labelled


def labelled_parts(value: Any) -> tuple[str, list[Any]] | None:
    """The tag and the parts of one of pandas' values. Another library's table becomes pandas'."""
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


def _index_parts(index: Any, pandas: Any) -> tuple[str, list[Any]]:
    if isinstance(index, pandas.RangeIndex):
        return "numbered", [index.start, index.stop, index.step, index.name]
    if isinstance(index, pandas.MultiIndex):
        return "levels", [index.get_level_values(i) for i in range(index.nlevels)]
    if isinstance(index, pandas.PeriodIndex):
        return "periods", [index.asi8, index.freq, index.name]
    if isinstance(index, pandas.DatetimeIndex):
        zone = None if index.tz is None else str(index.tz)
        stamps = index if zone is None else index.tz_convert(None)
        return "dates", [stamps.to_numpy(), zone, index.freq, index.name]
    values = index.to_numpy()
    return "index", [values.tolist() if values.dtype.hasobject else values, index.name]


def _pandas() -> Any:
    return checks.optional("pandas", "a result with dates or labels")


def _dates(stamps: Any, zone: str | None, freq: Any, name: Any) -> Any:
    index = _pandas().DatetimeIndex(stamps, name=name)
    if zone is not None:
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
    "periods": lambda at, freq, name: _pandas().PeriodIndex.from_ordinals(at, freq=freq, name=name),
    "dates": _dates,
    "index": lambda values, name: _pandas().Index(values, name=name, tupleize_cols=False),
    "series": lambda values, index, name: _pandas().Series(values.array, index, name=name),
    "frame": _frame,
    "offset": _offset,
}
