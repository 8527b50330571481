"""Histograms: of probability integral transforms, and of a test's reference law."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from varboot._base import Array
from varboot._display.canvas import COLOURS, PLAIN, Canvas, tint

_BARS = {"color": tint(COLOURS[0], 0.5), "edgecolor": "white"}


def plot_pits(
    pits: Array, rows: Sequence[str], cols: Sequence[str], bins: int, ax: Any, axes: Any
) -> Any:
    """A grid of histograms of (rows, cols, N) values, with where 95% of uniform bars would end."""
    canvas = Canvas(len(rows), len(cols), ax, axes)
    margin = 1.96 * np.sqrt((bins - 1) / pits.shape[2])
    for (i, j), panel in np.ndenumerate(canvas.panels):
        panel.hist(pits[i, j], bins, range=(0, 1), density=True, **_BARS)
        for height, dashes in ((1, "-"), (max(1 - margin, 0), ":"), (1 + margin, ":")):
            panel.axhline(height, color="0.2", linewidth=0.8, linestyle=dashes)
        panel.set_xlim(0, 1)
        if i == 0:
            panel.set_title(cols[j], fontsize=10, **PLAIN)
        if j == 0:
            panel.set_ylabel(rows[i], fontsize=10, **PLAIN)
    return canvas.finish("Probability integral transforms")


def plot_reference(draws: Array, statistic: float, title: str, ax: Any, axes: Any) -> Any:
    canvas = Canvas(1, 1, ax, axes)
    panel = canvas.panels[0, 0]
    panel.hist(draws, 40, density=True, label="draws under the null", **_BARS)
    panel.axvline(statistic, color=COLOURS[1], linewidth=1.5, label="statistic")
    panel.locator_params(axis="x", nbins=6)
    return canvas.finish(title)
