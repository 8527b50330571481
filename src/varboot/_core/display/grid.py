"""Plots of labelled arrays: the first axis runs along each panel, and the others make the grid."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from varboot._core.base import Axis, Layout, checks
from varboot._core.display.canvas import PLAIN, Canvas, Look, usual_columns, wrapped
from varboot._core.display.layers import (
    Layer,
    draw_path,
    draw_whiskers,
    graded,
    positions,
    set_ticks,
    with_gaps,
    within_view,
)
from varboot._core.display.text import headings, label

_WIDTH, _HEIGHT = 2.7, 1.9  # of a panel, in inches
# A panel is widened to name each of up to so many categories. Of more, only some are named.
_MOST_NAMES = 60


def plot_grid(layout: Layout, layers: Sequence[Layer], look: Look, joined: bool = True) -> Any:
    """Plots the layers in a panel for each cell of the second and third axes.

    Along numbers or dates they are lines and bands, unless `joined` is false. Along categories they
    are dots and whiskers.
    """
    if len(layout.axes) > 3 or not layout.size:
        raise ValueError(
            f"a result of shape {layout.shape} cannot be plotted: it needs at least one value and "
            "at most three axes; .sel() takes a part"
        )
    along = layout.axes[0] if layout.axes else Axis("", [layout.title])
    layers = graded(layers)
    count = len(along.labels)
    numeric = along.ordered and count > 1
    width = _WIDTH if numeric or count > _MOST_NAMES else max(_WIDTH, count / 6)
    canvas, cells, shared = _arranged(layout.axes[1:], along.dated, look, width)
    x = positions(along.labels) if numeric else np.arange(count)
    for panel, cell in zip(canvas.panels, cells, strict=True):
        if layout.baseline is not None:
            panel.axhline(layout.baseline, color="0.55", linewidth=0.6, zorder=1.5)
        for cut in within_view(panel, [layer.cut((..., *cell)) for layer in layers]):
            if numeric and along.name in ("date", "row", "target"):
                draw_path(panel, *with_gaps(x, cut))
            elif numeric and joined:
                draw_path(panel, x, cut)
            else:
                shift = 0.12 * (cut.group - max(one.group for one in layers) / 2)
                draw_whiskers(panel, x + shift, cut)
        if not numeric:
            _label_categories(panel, along.labels)
        elif not joined:
            set_ticks(panel, x)
            panel.margins(x=0.03)
        if layout.span and look.sharey is not False:
            low, high = layout.span
            panel.set_ylim(low - 0.03 * (high - low), high + 0.03 * (high - low))
    canvas.set_xlabels("" if along.dated else along.name)
    return canvas.finish(f"{layout.heading}: {shared}" if shared else layout.heading)


def _arranged(
    axes: Sequence[Axis], dated: bool, look: Look, width: float
) -> tuple[Canvas, list[Any], str]:
    """Lays out and labels a panel for each cell of up to two axes.

    Returns the canvas, each panel's index along the axes, and a heading for the figure's title. The
    heading is one that all panels share, such as that of the only shock, or else "".
    """
    order = list(range(len(axes)))
    if look.rows is not None:
        names = [axis.name for axis in axes]
        order.sort(key=lambda i: names[i] != checks.choice("rows", look.rows, names))
    texts = [headings(axes[i]) for i in order]
    cells = [tuple(at[i] for i in order) for at in np.ndindex(*map(len, texts))]
    if len(texts) == 2 and min(map(len, texts)) > 1:
        if look.columns is not None:
            raise ValueError("columns is for a list of panels, such as one shock's; use rows=")
        canvas = Canvas(len(texts[0]), len(texts[1]), look, (width, _HEIGHT))
        return _crossed(canvas, *texts), cells, ""

    # One list of panels, and perhaps a name that they all share
    many = max(range(len(texts)), key=lambda i: len(texts[i]), default=None)
    own = [""] if many is None else texts[many]
    shared = "".join(text[0] for i, text in enumerate(texts) if i != many)
    count = len(own)
    cols = usual_columns(count)
    if (dated and count <= 4) or (look.rows is not None and many == 0):
        cols = 1
    wide = dated and (look.columns or cols) == 1
    canvas = Canvas.wrapping(count, cols, look, (6.2, 1.7) if wide else (width, _HEIGHT))
    if canvas.cols == 1 and shared:
        if canvas.own and count > 1:  # The shared heading goes in the title, not over the column.
            return _crossed(canvas, own, [""]), cells, shared
        return _crossed(canvas, own, [shared]), cells, ""
    for (_, j, panel), name in zip(canvas, own, strict=True):
        canvas.set_title(panel, name)
        if shared and j == 0 and not canvas.own:
            canvas.set_ylabel(panel, shared)
    return canvas, cells, shared


def _crossed(canvas: Canvas, rows: list[str], cols: list[str]) -> Canvas:
    """Names the columns above the first row, and the rows beside the first column."""
    for i, j, panel in canvas:
        if i == 0:
            canvas.set_title(panel, cols[j])
        if j == 0:
            canvas.set_ylabel(panel, rows[i])
    return canvas


def _label_categories(panel: Any, labels: Sequence[Any]) -> None:
    """Names the ticks of the x axis. Names that would overlap are slanted, or thinned out."""
    texts = [label(x) for x in labels]
    inches = panel.bbox.width / panel.figure.dpi
    slanted = 0.07 * len(texts) * (1 + max(map(len, texts))) > inches
    step = 1 if len(texts) <= min(_MOST_NAMES, 14 * inches) else math.ceil(len(texts) / 7 / inches)
    shown = range(0, len(texts), step)
    tilt = {}
    if slanted:
        angle = 90 if len(shown) > 3 * inches else 35
        tilt = {"rotation": angle, "rotation_mode": "anchor", "ha": "right", "va": "center"}
    panel.set_xticks(shown, [wrapped(texts[i], 1.4, 8) for i in shown], **tilt, **PLAIN)
    if len(shown) > 9 * inches:  # as in a figure that the user has made small
        panel.tick_params(axis="x", labelsize=72 * inches / len(shown))
    panel.set_xlim(-0.5, len(labels) - 0.5)
