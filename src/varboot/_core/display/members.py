"""Plots over the members of a batch, whose dates run along each panel."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._core.base import Layout
from varboot._core.display import text
from varboot._core.display.canvas import Look
from varboot._core.display.grid import plot_grid
from varboot._core.display.layers import Layer

_MOST_LINES = 4  # horizons in a panel, when the members run along it
_MOST_CURVES = 6  # members in a panel, when the horizons run along it


def plot_members(layout: Layout, layers: Sequence[Layer], look: Look) -> Any:
    """Plots a batch's result, whose first axis is the members.

    Usually the members run along each panel, and a few values of the next axis, such as the
    horizon, each get a colour. If the members are few, the two axes change places.
    """
    members, *others = layout.axes
    if members.dated:
        members = replace(members, name="last date")
    # Windows are labelled by dates or rows. Samples that are only counted are not a series.
    joined = members.dated or not (members.ordered and min(members.labels) == 0)
    if not others or not others[0].ordered:
        return plot_grid(replace(layout, axes=(members, *others)), layers, look, joined)
    few = len(members.labels) <= _MOST_CURVES and len(members.labels) < len(others[0].labels)
    if few:  # such as subsamples: each is a curve along the horizon, with a colour of its own
        members, others[0] = others[0], members
        layers = [layer.picked(lambda values: values.swapaxes(0, 1)) for layer in layers]
        joined = True
    coloured = others.pop(0)
    places = np.arange(len(coloured.labels))
    if len(places) > _MOST_LINES and not few:
        places = np.linspace(0, places[-1], _MOST_LINES).round().astype(int)
        if any(layer.limits for layer in layers):  # more bands than two would hide each other
            places = places[[0, -1]]
    colours = 1 + max(layer.group for layer in layers)
    lines = []
    for n, place in enumerate(places.tolist()):
        value = coloured.labels[place]
        if few and not isinstance(value, int):
            at = text.label(value)
        elif isinstance(value, float):
            at = f"{coloured.name} {value:.3g}"
        else:
            at = f"{coloured.name} {value}"
        for layer in layers:
            label = at if len(layers) == 1 else f"{layer.label}, {at}"
            line = replace(layer.cut((slice(None), place)), group=layer.group + n * colours)
            lines.append(replace(line, label=label) if len(places) > 1 else line)
    title = layout.title if len(places) > 1 else f"{layout.title}, {at}"
    return plot_grid(replace(layout, title=title, axes=(members, *others)), lines, look, joined)
