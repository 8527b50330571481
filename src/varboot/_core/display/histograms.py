"""Histograms: of probability integral transforms, and of a test's draws under the null."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from varboot._core.base import Array
from varboot._core.display.canvas import COLOURS, Canvas, Look, tint

_BARS = {"color": tint(COLOURS[0], 0.5), "edgecolor": "white"}


def plot_pits(
    pits: Array,
    rows: Sequence[str],
    cols: Sequence[str],
    bins: int,
    look: Look,
    horizon: int | None = None,
) -> Any:
    """A grid of histograms of (rows, cols, N) values.

    Dotted lines mark the binomial 95% limits of a bar's height, for independent uniform values.
    """
    canvas = Canvas(len(rows), len(cols), look)
    margin = 1.96 * np.sqrt((bins - 1) / pits.shape[2])
    for i, j, panel in canvas:
        panel.hist(pits[i, j], bins, range=(0, 1), density=True, **_BARS)
        for height, dashes in ((1, "-"), (max(1 - margin, 0), ":"), (1 + margin, ":")):
            panel.axhline(height, color="0.2", linewidth=0.8, linestyle=dashes)
        panel.lines[0].set_label("uniform")
        panel.lines[1].set_label("95% limits for independent forecasts")
        panel.set_xlim(0, 1)
        if i == 0:
            canvas.set_title(panel, cols[j])
        if j == 0:
            canvas.set_ylabel(panel, rows[i])
    title = "Probability integral transforms"
    if horizon:
        title += f" at horizon {horizon}"
    return canvas.finish(title)


def plot_reference(draws: Array, statistic: float, title: str, look: Look) -> Any:
    """A histogram of a test's draws under the null, with a line at its statistic."""
    canvas = Canvas(1, 1, look)
    panel = canvas.panels[0]
    panel.hist(draws, 40, density=True, label="draws under the null", **_BARS)
    panel.axvline(statistic, color=COLOURS[1], linewidth=1.5, label="statistic")
    panel.locator_params(axis="x", nbins=6)
    return canvas.finish(title)
