"""Plots of probability integral transforms, and of a test's draws under the null."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from varboot._core.base import Array
from varboot._core.display.canvas import COLOURS, Canvas, Look, tint, usual_columns
from varboot._core.display.text import percent

_BARS = {"color": tint(COLOURS[0], 0.5), "edgecolor": "white"}


def _wrapping(count: int, look: Look, panel: tuple[float, float]) -> Canvas:
    return Canvas.wrapping(count, usual_columns(count), look, panel)


def plot_pits(
    pits: Array,
    rows: Sequence[str],
    cols: Sequence[str],
    bins: int,
    limits: Array | None,
    look: Look,
    horizon: int | None = None,
) -> Any:
    """A grid of histograms of (rows, cols, N) values, with each one's two `limits` for a bar.

    A single column is wrapped into several.
    """
    wraps = len(cols) == 1 < len(rows)
    size = 2.7, 1.9 if wraps or len(rows) <= 4 else 1.1
    canvas = _wrapping(len(rows), look, size) if wraps else Canvas(len(rows), len(cols), look, size)
    for cell, (i, j, panel) in enumerate(canvas):
        panel.hist(pits.reshape(-1, pits.shape[2])[cell], bins, range=(0, 1), density=True, **_BARS)
        panel.axhline(1, color="0.2", linewidth=0.8, label="uniform")
        for height in () if limits is None else limits[cell]:
            panel.axhline(height, color="0.2", linewidth=0.8, ls=":", label="95% limits of one bar")
        panel.set_xlim(0, 1)
        if wraps:
            canvas.set_title(panel, rows[cell])
            continue
        if i == 0:
            canvas.set_title(panel, cols[j])
        if j == 0:
            canvas.set_ylabel(panel, rows[i])
    title = "Probability integral transforms"
    if horizon:
        title += f" at horizon {horizon}"
    return canvas.finish(f"{title} ({cols[0]})" if wraps else title)


def plot_calibration(
    excesses: Array, margins: Array, names: Sequence[str], level: float, title: str, look: Look
) -> Any:
    """The transforms' CDFs, given as their `excesses` over the diagonal, within their `margins`."""
    canvas = _wrapping(len(names), look, (2.3, 2.1))
    grid = np.linspace(0, 1, excesses.shape[1])
    for (_, j, panel), name, excess, margin in zip(canvas, names, excesses, margins, strict=True):
        label = f"{percent(level)} band for a true density"
        shade = {"color": tint(COLOURS[0], 0.25), "linewidth": 0, "label": label}
        panel.fill_between(grid, grid - margin, grid + margin, **shade)
        panel.plot(grid, grid, color="0.55", linewidth=0.6)
        panel.plot(grid, grid + excess, color=COLOURS[0], linewidth=1.3, label="outcomes")
        panel.set(xlim=(0, 1), ylim=(0, 1))
        canvas.set_title(panel, name)
        if j == 0:
            canvas.set_ylabel(panel, "share of outcomes below")
    canvas.set_xlabels("forecast quantile")
    return canvas.finish(title)


def plot_reference(draws: Array, statistic: float, title: str, look: Look) -> Any:
    """A histogram of a test's draws under the null, with a line at its statistic."""
    canvas = Canvas(1, 1, look)
    panel = canvas.panels[0]
    panel.hist(draws, 40, density=True, label="draws under the null", **_BARS)
    panel.axvline(statistic, color=COLOURS[1], linewidth=1.5, label="statistic")
    panel.locator_params(axis="x", nbins=6)
    return canvas.finish(title)
