"""Plots of labelled arrays: the first axis runs along each panel, and the others make the grid."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._base import Array, Axis, Layout, Mask, checks, record
from varboot._display.canvas import COLOURS, DASHES, PLAIN, Canvas, tint

# How the name of a grid's column axis heads its panels.
_HEADINGS = {"shock": "{} shock", "lagged": "lagged {}"}


@record
class Layer:
    """A line, a band, or both, with the shape of the layout."""

    label: str
    point: Array | None = None
    limits: tuple[Array, Array] | None = None
    group: int = 0  # layers of one group share a colour, and only group 0 is shaded
    marked: Mask | None = None
    opacity: float = 0.2


def plot_grid(layout: Layout, layers: Sequence[Layer], ax: Any, axes: Any) -> Any:
    if len(layout.axes) > 3 or not layout.size:
        raise ValueError(
            f"a result of shape {layout.shape} cannot be plotted: it needs at least one value and "
            "at most three axes"
        )
    along = layout.axes[0] if layout.axes else Axis("", [layout.title])
    shape = (len(along.labels), *(1,) * (3 - max(len(layout.axes), 1)), *layout.shape[1:])
    canvas, layers = Canvas(shape[1], shape[2], ax, axes), graded(layers)
    for (i, j), panel in np.ndenumerate(canvas.panels):
        if layout.baseline is not None:
            panel.axhline(layout.baseline, color="0.55", linewidth=0.6, zorder=1.5)
        for cut in within_view(panel, [cut_layer(layer, shape, i, j) for layer in layers]):
            if along.ordered and len(along.labels) > 1:
                draw_path(panel, positions(along.labels), cut)
            else:
                shift = 0.12 * (cut.group - max(one.group for one in layers) / 2)
                draw_whiskers(panel, np.arange(shape[0]) + shift, cut)
        if not (along.ordered and shape[0] > 1):
            _label_categories(panel, along.labels)
        if i == shape[1] - 1:
            panel.set_xlabel(along.name, fontsize=9)
        if i == 0 and len(layout.axes) > 1:
            last = layout.axes[-1]
            heading = _HEADINGS.get(last.name, "{}").format(last.labels[j])
            panel.set_title(heading, fontsize=10, **PLAIN)
        if j == 0 and len(layout.axes) == 3:
            panel.set_ylabel(str(layout.axes[1].labels[i]), fontsize=10, **PLAIN)
    if canvas.own:
        canvas.figure.align_ylabels()
    return canvas.finish(layout.title)


def positions(labels: Any) -> Any:
    """Labels as matplotlib can place them: a pandas date index becomes an array of times."""
    if not hasattr(labels, "quarter"):
        return labels
    times = labels.to_timestamp() if hasattr(labels, "to_timestamp") else labels
    return times.tz_localize(None).to_numpy()


def _label_dates(panel: Any) -> None:
    dates = checks.optional("matplotlib.dates", "plot()")
    panel.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=7))
    panel.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def cut_layer(layer: Layer, shape: tuple[int, ...], i: int, j: int) -> Layer:
    return picked(layer, lambda values: values.reshape(shape)[:, i, j])


def picked(layer: Layer, pick: Callable[[Any], Any]) -> Layer:
    point, marked = (None if part is None else pick(part) for part in (layer.point, layer.marked))
    limits = layer.limits and (pick(layer.limits[0]), pick(layer.limits[1]))
    return replace(layer, point=point, limits=limits, marked=marked)


def within_view(panel: Any, layers: Sequence[Layer]) -> Sequence[Layer]:
    """Makes infinite limits run off the panel, where matplotlib would drop the band."""
    limits = np.ravel([layer.limits for layer in layers if layer.limits])
    if not np.isinf(limits).any():
        return layers
    values = np.append(limits, [layer.point for layer in layers if layer.point is not None])
    values = np.append(values[np.isfinite(values)], 0)
    span = np.ptp(values) or 1
    low, high = values.min() - 0.25 * span, values.max() + 0.25 * span
    panel.set_ylim(low if -np.inf in limits else low + 0.2 * span, high)
    return [
        replace(layer, limits=tuple(np.clip(layer.limits, low - span, high + span)))
        if layer.limits
        else layer
        for layer in layers
    ]


def graded(layers: Sequence[Layer]) -> list[Layer]:
    """The layers, with the shaded bands first, from the widest and palest to the narrowest."""
    shaded = [layer for layer in layers if layer.limits and layer.group == 0]
    shaded.sort(key=lambda layer: np.nansum(np.subtract(*layer.limits or (0, 0))))
    rest = [layer for layer in layers if not (layer.limits and layer.group == 0)]
    steps = np.linspace(0.2, 0.2 + min(0.17 * (len(shaded) - 1), 0.45), len(shaded))
    return [replace(a, opacity=b) for a, b in zip(shaded, steps, strict=True)] + rest


def draw_path(panel: Any, x: Sequence[Any], layer: Layer) -> None:
    colour = COLOURS[layer.group % len(COLOURS)]
    if isinstance(x, list):  # a user's frequencies may come in any order
        layer, x = picked(layer, lambda values: values[np.argsort(x)]), sorted(x)
    if layer.limits and layer.group == 0:
        shade = tint(colour, layer.opacity)
        panel.fill_between(x, *layer.limits, label=layer.label, color=shade, linewidth=0)
    elif layer.limits:
        style = {"color": colour, "linewidth": 1.1, "ls": DASHES[(layer.group - 1) % len(DASHES)]}
        panel.plot(x, layer.limits[0], label=layer.label, **style)
        panel.plot(x, layer.limits[1], **style)
    if layer.point is not None:
        label = None if layer.limits else layer.label
        width = 0.7 if layer.limits and layer.group else 1.5
        dashes = ("-", *DASHES)[layer.group // len(COLOURS) % (len(DASHES) + 1)]  # colours recur
        panel.plot(x, layer.point, color=colour, lw=width, ls=dashes, label=label, zorder=3)
        _mark(panel, np.asarray(x), layer, colour)
    panel.margins(x=0)
    if isinstance(x[0], int):
        panel.locator_params(axis="x", integer=True, nbins=6, steps=[1, 2, 4, 5, 10])
    elif isinstance(x[0], np.datetime64):
        _label_dates(panel)


def draw_whiskers(panel: Any, x: Array, layer: Layer) -> None:
    colour = COLOURS[layer.group % len(COLOURS)]
    if layer.limits:
        width = 1.6 + 8 * (layer.opacity - 0.2)  # a narrower band is drawn thicker
        panel.vlines(x, *layer.limits, color=colour, linewidth=width, label=layer.label)
    if layer.point is not None:
        label = None if layer.limits else layer.label
        panel.plot(x, layer.point, "o", color=colour, markersize=4.5, label=label)
        _mark(panel, x, layer, colour)


def _label_categories(panel: Any, labels: Sequence[Any]) -> None:
    slanted = sum(len(str(label)) + 2 for label in labels) > 36
    tilt = {"rotation": 35, "ha": "right"} if slanted else {}
    panel.set_xticks(range(len(labels)), [str(label) for label in labels], **tilt, **PLAIN)
    panel.set_xlim(-0.5, len(labels) - 0.5)


def _mark(panel: Any, x: Array, layer: Layer, colour: str) -> None:
    if layer.marked is not None and layer.point is not None and layer.marked.any():
        marked = x[layer.marked], layer.point[layer.marked]
        panel.plot(*marked, "x", color=colour, markersize=5, label="outside the band", zorder=4)
