"""Labelled arrays as pandas frames and xarray datasets."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from varboot._core.base import Axis, Layout, checks
from varboot._core.input import calendar

_TAKE_A_PART = ".sel() takes a part, and .point has the numbers alone"


def _index(axis: Axis, purpose: str = "to_frame()") -> Any:
    """The axis as a pandas index. `purpose` names the call in the error if pandas is missing."""
    pandas = checks.optional("pandas", purpose)
    labels = axis.labels if axis.dated or isinstance(axis.labels, range) else list(axis.labels)
    return pandas.Index(labels, name=axis.name, tupleize_cols=False)


def frame_of(columns: Mapping[str, Any]) -> Any:
    return checks.optional("pandas", "to_frame()").DataFrame(columns)


def _check_size(what: str, layout: Layout, floats: float) -> None:
    """Refuses a frame that would not fit in memory, at so many `floats` for each value."""
    checks.fits_in_memory(f"{what} of {layout.size:,} values", floats * layout.size, _TAKE_A_PART)


def tidy(layout: Layout, columns: Mapping[str, Any]) -> Any:
    """A long frame with a row for each cell, in C order: its label on each axis, then values."""
    indexes = {axis.name: (i, _index(axis)) for i, axis in enumerate(layout.axes)}
    if layout.timeline is not None and layout.timeline.future is not None:
        indexes = {"date": (0, layout.timeline.future)} | indexes
    label_bytes = sum(_entry_bytes(index) for _, index in indexes.values())
    # Three more numbers a row are held while a column is made.
    _check_size("to_frame()", layout, label_bytes / 8 + len(columns) + 3)
    places = np.indices(layout.shape, sparse=True)
    labels = {
        name: index.array.take(np.broadcast_to(places[i], layout.shape).ravel())
        for name, (i, index) in indexes.items()
    }
    values = {name: np.array(array, order="C").ravel() for name, array in columns.items()}
    return checks.optional("pandas", "to_frame()").DataFrame(labels | values, copy=False)


def _entry_bytes(index: Any) -> float:
    """The bytes that a label takes in a column. Arrow's strings are copied into every row."""
    return max(index.array.nbytes / max(len(index), 1), 8)


def dated_axes(layout: Layout) -> tuple[Axis, ...]:
    """The axes, with a forecast's dates in place of its horizons if it has them."""
    if layout.timeline is None or layout.timeline.future is None:
        return layout.axes
    return Axis("date", layout.timeline.future), *layout.axes[1:]


def product(axes: Sequence[Axis], purpose: str = "to_frame()") -> Any:
    """An index with a level for each axis."""
    pandas = checks.optional("pandas", purpose)
    levels = [_index(axis, purpose) for axis in axes]
    if len(levels) < 2:
        return levels[0] if levels else pandas.RangeIndex(1)
    codes = np.indices(list(map(len, levels))).reshape(len(levels), -1)
    return pandas.MultiIndex(levels, codes, names=[axis.name for axis in axes])


def widened(layout: Layout, columns: Mapping[str, Any]) -> Any:
    """A wide frame: the first axis runs down, and the values' names and other axes run across."""
    _check_size("to_frame()", layout, 2 * len(columns))
    axes = dated_axes(layout)
    levels = list(axes[1:])
    if len(columns) > 1 or not levels:
        levels.insert(0, Axis("value", list(columns)))
    index, across = product(axes[:1]), product(levels)
    shape = len(index), len(across) // len(columns)
    values = np.hstack([np.reshape(array, shape) for array in columns.values()])
    return checks.optional("pandas", "to_frame()").DataFrame(values, index, across)


def _coordinate(dimension: str, index: Any) -> tuple[str, Any, dict[str, str]]:
    """An xarray coordinate of a type that netCDF can hold, with any frequency or time zone."""
    if calendar.are_periods(index):
        return dimension, index.to_timestamp(), {"frequency": index.freqstr}
    if calendar.zone(index) is not None:
        return dimension, index.tz_localize(None), {"timezone": str(index.tz)}
    if index.dtype.kind == "O":  # names; or tuples, intervals or a mixture, which become text
        parts = (x if isinstance(x, tuple) else (x,) for x in index)
        return dimension, np.array([", ".join(map(str, x)) for x in parts], dtype=object), {}
    return dimension, index, {}


def dataset(layout: Layout, columns: Mapping[str, Any], attributes: Mapping[str, Any]) -> Any:
    """An xarray dataset with a variable for each column, and the attributes that are not None."""
    xarray = checks.optional("xarray", "to_xarray()")
    names = [axis.name for axis in layout.axes]
    _check_size("to_xarray()", layout, len(columns))
    coordinates = {axis.name: _coordinate(axis.name, _index(axis)) for axis in layout.axes}
    if layout.timeline is not None and layout.timeline.future is not None:
        coordinates["date"] = _coordinate(names[0], layout.timeline.future.rename(None))
    known = {name: value for name, value in attributes.items() if value is not None}
    arrays = {name: (names, np.array(values)) for name, values in columns.items()}
    return xarray.Dataset(arrays, coordinates, {"title": layout.heading} | known)
