"""Fan charts: a forecast's bands after the recent history."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._core.base import Array, Layout, Timeline, checks
from varboot._core.display.canvas import Canvas, Look
from varboot._core.display.layers import (
    Layer,
    dot_lone_values,
    draw_path,
    draw_whiskers,
    graded,
    positions,
)
from varboot._core.input.calendar import is_dated
from varboot._core.input.rows import read_rows, refuse_year_as_number
from varboot._core.input.table import Table

_LEAST_HISTORY = 24


def _rows_shown(timeline: Timeline, horizon: int, history: Any) -> int:
    """The number of past rows to draw. The user's `history` is a count, a first date or None."""
    rows = len(timeline.history)
    if history is None:
        return min(rows, max(3 * horizon, _LEAST_HISTORY))
    if isinstance(history, int | float | np.number):
        wanted = checks.integer("history", history, 0)
        if wanted and is_dated(timeline.past):
            refuse_year_as_number("history", wanted, timeline.past, -wanted)
    elif is_dated(timeline.past):
        table = Table(np.empty((len(timeline.past), 0)), (), timeline.past)
        wanted = len(read_rows("history", slice(history, None), table))
    else:
        raise ValueError(f"history: the data have no dates, so give a count, not {history!r}")
    if wanted and not rows:
        raise ValueError(
            "history: the data cannot be put on this forecast's scale, as what was done to it "
            "depends on the horizon; leave history out, or use levels() to undo differences"
        )
    return min(rows, wanted)


def plot_fan(layout: Layout, layers: Sequence[Layer], look: Look) -> Any:
    """Plots a forecast, with a panel for each variable."""
    steps, variables = layout.axes
    timeline = layout.timeline
    assert timeline is not None
    shown = _rows_shown(timeline, max(steps.labels), look.history)
    x = np.r_[1 - shown : 1, steps.labels].astype(int)
    if timeline.future is not None:
        x = positions(timeline.past[len(timeline.past) - shown :].append(timeline.future))
    k = len(variables.labels)
    attached = shown > 0 and 1 in steps.labels  # whether the fan opens from the last observation
    cols = look.columns or math.ceil(k / 4)
    canvas = Canvas.wrapping(k, cols, look, (5.6 if cols == 1 else 3.6, 1.8))
    for j, panel in enumerate(canvas.panels):
        past = timeline.history[len(timeline.history) - shown :, j]
        if shown:
            panel.plot(x[:shown], past, color="0.2", lw=1.1, label="data")
            dot_lone_values(panel, x[:shown], past, "0.2")
        for layer in graded(layers):
            path = layer.cut((..., j))
            if attached:
                draw_path(panel, x[shown - 1 :], _starting_from(past[-1], path))
            elif len(steps.labels) > 1:
                draw_path(panel, x[shown:], path)
            else:
                draw_whiskers(panel, x[shown:], path)
        if timeline.known is not None and timeline.known[:, j].any():
            known, values = timeline.known[:, j], _own_point(layers)[:, j]
            panel.plot(
                x[shown:][known], values[known], ".", color="0.2", ms=5, zorder=5, label="known"
            )
        name = variables.labels[j]
        if variables.notes and variables.notes[j]:
            name += f" ({variables.notes[j]})"
        if cols > 1 and any(variables.notes):  # too long to stand beside a small panel
            canvas.set_title(panel, name)
        else:
            canvas.set_ylabel(panel, name)
    canvas.set_xlabels("horizon" if timeline.future is None else "")
    return canvas.finish(layout.title)


def _own_point(layers: Sequence[Layer]) -> Array:
    """The point forecast of the result that is plotted, and not of an overlay."""
    return next(layer.point for layer in layers if layer.group == 0 and layer.point is not None)


def _starting_from(last: float, path: Layer) -> Layer:
    """The path with the `last` observation put before its line and its limits."""
    marked = None if path.marked is None else np.r_[False, path.marked]
    return replace(path.picked(lambda values: np.r_[last, values]), marked=marked)
