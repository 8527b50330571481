"""Plots over the members of a batch, whose dates run along each panel."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._base import Layout
from varboot._display.grid import Layer, picked, plot_grid

_MOST_LINES = 4


def plot_members(layout: Layout, layers: Sequence[Layer], ax: Any, axes: Any) -> Any:
    """A member's own first axis, such as the horizon, is shown at a few values: a colour each."""
    members, *others = layout.axes
    if hasattr(members.labels, "quarter"):
        members = replace(members, name="last date")
    if not others or not others[0].ordered:
        return plot_grid(replace(layout, axes=(members, *others)), layers, ax, axes)
    along = others.pop(0)
    places = np.unique(np.linspace(0, len(along.labels) - 1, _MOST_LINES).round().astype(int))
    if any(layer.limits for layer in layers):  # more bands than two would hide each other
        places = np.unique(places[[0, -1]])
    colours, lines = 1 + max(layer.group for layer in layers), []
    for n, place in enumerate(places):
        value = along.labels[place]
        at = f"{along.name} {value:.3g}" if isinstance(value, float) else f"{along.name} {value}"
        for layer in layers:
            label = at if len(layers) == 1 else f"{layer.label}, {at}"
            line = picked(layer, lambda values, place=place: values[:, place])  # type: ignore[misc]
            lines.append(replace(line, label=label, group=layer.group + n * colours))
    title = layout.title + f", {at}" * (len(lines) == 1)
    return plot_grid(replace(layout, title=title, axes=(members, *others)), lines, ax, axes)
