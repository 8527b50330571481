"""Fan charts: a forecast's bands after the recent history."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from varboot._base import Layout
from varboot._display.canvas import PLAIN, Canvas
from varboot._display.grid import Layer, cut_layer, draw_path, draw_whiskers, graded, positions

_LEAST_HISTORY = 24


def plot_fan(layout: Layout, layers: Sequence[Layer], ax: Any, axes: Any) -> Any:
    timeline, (horizon, k), names = layout.timeline, layout.shape, layout.axes[1].labels
    assert timeline is not None
    shown = min(len(timeline.history), max(3 * horizon, _LEAST_HISTORY))
    x: Any = range(1 - shown, horizon + 1)
    if timeline.future is not None:
        x = positions(timeline.past[len(timeline.past) - shown :].append(timeline.future))
    cols = 1 if ax is not None or axes is not None else math.ceil(k / 4)
    canvas = Canvas(math.ceil(k / cols), cols, ax, axes, panel=(5.6 if cols == 1 else 3.6, 1.8))
    for j, panel in enumerate(canvas.panels.flat):
        if j >= k:
            panel.set_visible(False)
            continue
        if shown:
            panel.plot(x[:shown], timeline.history[-shown:, j], color="0.2", lw=1.1, label="data")
        for layer in graded(layers):
            path = cut_layer(layer, (horizon, 1, k), 0, j)
            if horizon > 1:
                draw_path(panel, x[shown:], path)
            else:
                draw_whiskers(panel, np.asarray(x[shown:]), path)
        panel.set_ylabel(names[j], fontsize=10, **PLAIN)
        if timeline.future is None and j >= k - cols:
            panel.set_xlabel("horizon", fontsize=9)
    return canvas.finish(layout.title)
