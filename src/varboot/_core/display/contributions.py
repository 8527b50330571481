"""Stacked areas of what each shock contributed, beside the data."""

from typing import Any

import numpy as np

from varboot._core.base import Array, Axis, Layout, Mask, limits
from varboot._core.display.canvas import COLOURS, Canvas, Look, entry, tint
from varboot._core.display.layers import label_places, positions
from varboot._core.display.text import headings


def plot_contributions(layout: Layout, parts: Array, shocks: Mask, sums: Array, look: Look) -> Any:
    """A panel for each variable of the (dates, K, parts) values. Gains stack up, losses down.

    They start from the parts that are not `shocks`, if there are any. `sums` is (dates, K, 2): all
    the shocks, and the data.
    """
    along, variables, names = layout.axes
    areas = len(variables.labels) * int(shocks.sum())
    limits.require("the areas of a plot", areas, limits.AREAS, ".sel() takes a part")
    order = np.argsort(x := positions(along.labels), kind="stable")
    x, parts, sums, k = x[order], parts[order], sums[order], parts.shape[1]
    canvas, whole = Canvas.wrapping(k, -(-k // 6), look, (6.2, 1.7)), int(not shocks.all())
    others = [names.labels[j] for j in np.flatnonzero(~shocks).tolist() if parts[:, :, j].any()]
    causes = headings(Axis("shock", names.take(np.flatnonzero(shocks)).labels))
    causes = [name.replace("excluded shock", "excluded dates") for name in causes]
    for i, panel in enumerate(canvas.panels):
        base = parts[:, i, ~shocks].sum(axis=1)
        for sign in (1, -1):
            sizes = sign * np.maximum(sign * parts[:, i, shocks], 0)
            for j, top in enumerate(base + sizes.cumsum(axis=1).T):
                colour = tint(COLOURS[j % len(COLOURS)], 0.75 * 0.6 ** (j // len(COLOURS)))
                label = entry(causes[j]) if sign > 0 else None
                panel.fill_between(
                    x, top - sizes[:, j], top, step="mid", color=colour, lw=0, label=label
                )
        if whole:
            label = entry(f"no shock ({', '.join(others)})" if others else "no shock")
            panel.plot(x, base, color="0.25", lw=1, ls="--", label=label)
        label = "data" if whole else "data less what no shock explains"
        panel.plot(x, sums[:, i, whole], color="black", lw=0.8, label=label)
        label_places(panel, x)
        canvas.side(panel, variables.labels[i])
    canvas.foot("" if along.dated else along.name)
    return canvas.finish(layout.heading)
