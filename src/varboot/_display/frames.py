"""Labelled arrays as pandas frames and xarray datasets."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from varboot._base import Axis, Layout, checks


def _index(axis: Axis, purpose: str = "to_frame()") -> Any:
    pandas = checks.optional("pandas", purpose)
    labels = axis.labels if axis.dated or isinstance(axis.labels, range) else list(axis.labels)
    return pandas.Index(labels, name=axis.name, tupleize_cols=False)


def frame_of(columns: Mapping[str, Any]) -> Any:
    return checks.optional("pandas", "to_frame()").DataFrame(columns)


def tidy(layout: Layout, columns: Mapping[str, Any]) -> Any:
    """One row a cell, in C order: a column for each axis, then the values."""
    places = np.indices(layout.shape).reshape(len(layout.axes), layout.size)
    labels = {
        axis.name: _index(axis).take(at) for axis, at in zip(layout.axes, places, strict=True)
    }
    if layout.timeline is not None and layout.timeline.future is not None:
        labels = {"date": layout.timeline.future.take(places[0])} | labels
    return frame_of(labels | {name: np.ravel(values) for name, values in columns.items()})


def dated_axes(layout: Layout) -> tuple[Axis, ...]:
    """The axes, with a forecast's dates in place of its horizons if it has them."""
    if layout.timeline is None or layout.timeline.future is None:
        return layout.axes
    return Axis("date", layout.timeline.future), *layout.axes[1:]


def product(axes: Sequence[Axis], purpose: str = "to_frame()") -> Any:
    """An index with a level for each axis."""
    pandas, levels = checks.optional("pandas", purpose), [_index(axis, purpose) for axis in axes]
    if len(levels) < 2:
        return levels[0] if levels else pandas.RangeIndex(1)
    codes = np.indices(list(map(len, levels))).reshape(len(levels), -1)
    return pandas.MultiIndex(levels, codes, names=[axis.name for axis in axes])


def widened(layout: Layout, columns: Mapping[str, Any]) -> Any:
    """The first axis runs down. The values' names, if several, and the other axes run across."""
    axes = dated_axes(layout)
    names = [Axis("value", list(columns))] * (len(columns) > 1 or len(axes) < 2)
    index, across = product(axes[:1]), product([*names, *axes[1:]])
    shape = len(index), len(across) // len(columns)
    values = np.hstack([np.reshape(array, shape) for array in columns.values()])
    return checks.optional("pandas", "to_frame()").DataFrame(values, index, across)


def dataset(layout: Layout, columns: Mapping[str, Any], attributes: Mapping[str, Any]) -> Any:
    xarray, names = checks.optional("xarray", "to_xarray()"), [axis.name for axis in layout.axes]
    coordinates = {axis.name: (axis.name, _index(axis)) for axis in layout.axes}
    if layout.timeline is not None and layout.timeline.future is not None:
        coordinates["date"] = names[0], layout.timeline.future.rename(None)
    known = {name: value for name, value in attributes.items() if value is not None}
    arrays = {name: (names, np.array(values)) for name, values in columns.items()}
    return xarray.Dataset(arrays, coordinates, {"title": layout.heading} | known)
