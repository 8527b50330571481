"""Tidy pandas frames."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from varboot._base import Layout, checks


def tidy(layout: Layout, columns: Mapping[str, Any]) -> Any:
    """One row a cell, in C order: a column for each axis, then the values."""
    pandas = checks.optional("pandas", "to_frame()")
    places = np.indices(layout.shape).reshape(len(layout.axes), layout.size)
    labels = {
        axis.name: pandas.Index(axis.labels).take(place)
        for axis, place in zip(layout.axes, places, strict=True)
    }
    if layout.timeline is not None and layout.timeline.future is not None:
        labels = {"date": layout.timeline.future.take(places[0])} | labels
    return pandas.DataFrame(labels | {name: np.ravel(values) for name, values in columns.items()})
