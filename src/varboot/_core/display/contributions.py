"""Stacked areas of what each shock contributed, beside the data."""

import math
from typing import Any

import numpy as np

from varboot._core.base import Array, Axis, Layout, Mask, limits
from varboot._core.display.canvas import COLOURS, Canvas, Look, legend_label, tint
from varboot._core.display.layers import positions, set_ticks
from varboot._core.display.text import headings


def plot_contributions(layout: Layout, parts: Array, shocks: Mask, sums: Array, look: Look) -> Any:
    """Plots a historical decomposition, with a panel for each variable.

    `parts` is (dates, K, parts), and `shocks` marks the parts that are shocks. Positive ones stack
    upwards and negative ones downwards, from the sum of the other parts. `sums` is (dates, K, 2):
    the sum of all the shocks' parts, and the data. The data are drawn if there are other parts.
    """
    along, variables, names = layout.axes
    areas = len(variables.labels) * int(shocks.sum())
    limits.require("the areas of a plot", areas, limits.AREAS, ".sel() takes a part")
    x = positions(along.labels)
    order = np.argsort(x, kind="stable")
    x, parts, sums = x[order], parts[order], sums[order]
    k = parts.shape[1]
    canvas = Canvas.wrapping(k, math.ceil(k / 6), look, (6.2, 1.7))
    others = [names.labels[j] for j in np.flatnonzero(~shocks).tolist() if parts[:, :, j].any()]
    causes = headings(Axis("shock", names.take(np.flatnonzero(shocks)).labels))
    causes = [name.replace("excluded shock", "excluded dates") for name in causes]
    for i, panel in enumerate(canvas.panels):
        base = parts[:, i, ~shocks].sum(axis=1)
        for sign in (1, -1):
            sizes = sign * np.maximum(sign * parts[:, i, shocks], 0)
            for j, top in enumerate(base + sizes.cumsum(axis=1).T):
                colour = tint(COLOURS[j % len(COLOURS)], 0.75 * 0.6 ** (j // len(COLOURS)))
                label = legend_label(causes[j]) if sign > 0 else None
                panel.fill_between(
                    x, top - sizes[:, j], top, step="mid", color=colour, lw=0, label=label
                )
        if shocks.all():
            label = "data less what no shock explains"
            panel.plot(x, sums[:, i, 0], color="black", lw=0.8, label=label)
        else:
            label = legend_label(f"no shock ({', '.join(others)})" if others else "no shock")
            panel.plot(x, base, color="0.25", lw=1, ls="--", label=label)
            panel.plot(x, sums[:, i, 1], color="black", lw=0.8, label="data")
        set_ticks(panel, x)
        canvas.set_ylabel(panel, variables.labels[i])
    canvas.set_xlabels("" if along.dated else along.name)
    return canvas.finish(layout.heading)
