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

_MOST_LINES, _MOST_CURVES = 4, 6


def plot_members(layout: Layout, layers: Sequence[Layer], look: Look) -> Any:
    """A member's own first axis, such as the horizon, is shown at a few values: a colour each."""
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
    along, joined = others.pop(0), joined or few
    places = np.arange(len(along.labels))
    if len(places) > _MOST_LINES and not few:
        places = np.linspace(0, places[-1], _MOST_LINES).round().astype(int)
        if any(layer.limits for layer in layers):  # more bands than two would hide each other
            places = places[[0, -1]]
    colours, lines = 1 + max(layer.group for layer in layers), []
    for n, place in enumerate(places.tolist()):
        value = along.labels[place]
        at = f"{along.name} {value:.3g}" if isinstance(value, float) else f"{along.name} {value}"
        at = text.label(value) if few and not isinstance(value, int) else at
        for layer in layers:
            label = at if len(layers) == 1 else f"{layer.label}, {at}"
            line = replace(layer.cut((slice(None), place)), group=layer.group + n * colours)
            lines.append(replace(line, label=label) if len(places) > 1 else line)
    title = layout.title if len(places) > 1 else f"{layout.title}, {at}"
    return plot_grid(replace(layout, title=title, axes=(members, *others)), lines, look, joined)
