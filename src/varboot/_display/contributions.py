"""Stacked areas of what each shock contributed."""

from typing import Any

import numpy as np

from varboot._base import Array, Layout
from varboot._display.canvas import COLOURS, PLAIN, Canvas, tint
from varboot._display.grid import Layer, draw_path, positions


def plot_contributions(layout: Layout, parts: Array, ax: Any, axes: Any) -> Any:
    """A panel for each variable of the (dates, K, shocks) parts. Gains stack up, losses down."""
    along, variables, shocks = layout.axes
    canvas, x = Canvas(parts.shape[1], 1, ax, axes, panel=(7, 1.9)), positions(along.labels)
    for i, panel in enumerate(canvas.panels.flat):
        for sign in (1, -1):
            sizes = sign * np.maximum(sign * parts[:, i], 0)
            for j, top in enumerate(sizes.cumsum(axis=1).T):
                colour = tint(COLOURS[j % len(COLOURS)], 0.75 * 0.6 ** (j // len(COLOURS)))
                label = shocks.labels[j] if sign > 0 else None
                panel.fill_between(
                    x, top - sizes[:, j], top, step="mid", color=colour, lw=0, label=label
                )
        draw_path(panel, x, Layer("all shocks", parts[:, i].sum(axis=1)))
        panel.lines[-1].set(color="black", linewidth=0.7)
        panel.set_ylabel(variables.labels[i], fontsize=10, **PLAIN)
    return canvas.finish(layout.title)
