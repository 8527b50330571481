"""Plots of labelled arrays: the first axis runs along each panel, and the others make the grid."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from varboot._core.base import Axis, Layout, checks
from varboot._core.display.canvas import PLAIN, Canvas, Look, wrapped
from varboot._core.display.layers import (
    Layer,
    draw_path,
    draw_whiskers,
    graded,
    label_places,
    positions,
    with_gaps,
    within_view,
)
from varboot._core.display.text import headings, label

# A panel has this many inches, and more to name each of up to so many categories.
_WIDTH, _HEIGHT, _MOST_NAMES = 2.7, 1.9, 60


def plot_grid(layout: Layout, layers: Sequence[Layer], look: Look, joined: bool = True) -> Any:
    """Values along numbers or dates are `joined` by lines."""
    if len(layout.axes) > 3 or not layout.size:
        raise ValueError(
            f"a result of shape {layout.shape} cannot be plotted: it needs at least one value and "
            "at most three axes; .sel() takes a part"
        )
    along = layout.axes[0] if layout.axes else Axis("", [layout.title])
    layers, count = graded(layers), len(along.labels)
    numeric = along.ordered and count > 1
    width = _WIDTH if numeric or count > _MOST_NAMES else max(_WIDTH, count / 6)
    canvas, cells, shared = _arranged(layout.axes[1:], along.dated, look, width)
    x = positions(along.labels) if numeric else np.arange(count)
    for panel, cell in zip(canvas.panels, cells, strict=True):
        if layout.baseline is not None:
            panel.axhline(layout.baseline, color="0.55", linewidth=0.6, zorder=1.5)
        for cut in within_view(panel, [layer.cut((..., *cell)) for layer in layers]):
            if numeric and along.name in ("date", "row"):
                draw_path(panel, *with_gaps(x, cut))
            elif numeric and joined:
                draw_path(panel, x, cut)
            else:
                shift = 0.12 * (cut.group - max(one.group for one in layers) / 2)
                draw_whiskers(panel, x + shift, cut)
        if not numeric:
            _label_categories(panel, along.labels)
        elif not joined:
            label_places(panel, x)
            panel.margins(x=0.03)
        if layout.span and look.sharey is not False:
            low, high = layout.span
            panel.set_ylim(low - 0.03 * (high - low), high + 0.03 * (high - low))
    canvas.foot("" if along.name == "date" else along.name)
    return canvas.finish(layout.heading + f": {shared}" * bool(shared))


def _arranged(
    axes: Sequence[Axis], dated: bool, look: Look, width: float
) -> tuple[Canvas, list[Any], str]:
    """Labelled panels, the index that each has along these axes, and a name for the title."""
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
    cols = count if count <= 3 else min(math.ceil(count**0.5), 5)
    if (dated and count <= 4) or (look.rows is not None and many == 0):
        cols = 1
    wide = dated and (look.columns or cols) == 1
    canvas = Canvas.wrapping(count, cols, look, (6.2, 1.7) if wide else (width, _HEIGHT))
    if canvas.cols == 1 and shared:
        titled = canvas.own and count > 1
        return _crossed(canvas, own, ["" if titled else shared]), cells, shared * titled
    for (_, j, panel), name in zip(canvas, own, strict=True):
        canvas.head(panel, name)
        if shared and j == 0 and not canvas.own:
            canvas.side(panel, shared)
    return canvas, cells, shared


def _crossed(canvas: Canvas, rows: list[str], cols: list[str]) -> Canvas:
    for i, j, panel in canvas:
        if i == 0:
            canvas.head(panel, cols[j])
        if j == 0:
            canvas.side(panel, rows[i])
    return canvas


def _label_categories(panel: Any, labels: Sequence[Any]) -> None:
    texts, inches = [label(x) for x in labels], panel.bbox.width / panel.figure.dpi
    slanted = 0.07 * len(texts) * (1 + max(map(len, texts))) > inches
    step = 1 if len(texts) <= min(_MOST_NAMES, 14 * inches) else math.ceil(len(texts) / 7 / inches)
    shown = range(0, len(texts), step)
    tilt = {"rotation": 90 if len(shown) > 3 * inches else 35, "ha": "right"} if slanted else {}
    tilt |= {"rotation_mode": "anchor", "va": "center"} if slanted else {}
    panel.set_xticks(shown, [wrapped(texts[i], 1.4, 8) for i in shown], **tilt, **PLAIN)
    if len(shown) > 9 * inches:  # as in a figure that the user has made small
        panel.tick_params(axis="x", labelsize=72 * inches / len(shown))
    panel.set_xlim(-0.5, len(labels) - 0.5)
