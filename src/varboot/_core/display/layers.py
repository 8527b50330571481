"""Lines and bands, and how one is drawn on a panel."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varboot._core.base import Array, Mask, checks
from varboot._core.display.canvas import COLOURS, DASHES, legend_label, tint
from varboot._core.input.calendar import is_dated, moments


@dataclass(eq=False)
class Layer:
    """A line, a band, or both, with the shape of the layout."""

    label: str
    point: Array | None = None
    limits: tuple[Array, Array] | None = None
    group: int = 0  # layers of one group share a colour, and only group 0 is shaded
    marked: Mask | None = None  # the points that get a cross, for lying outside the band
    opacity: float = 0.2
    observed: bool = False  # whether it shows data, which are drawn in black

    @property
    def colour(self) -> str:
        return "#222222" if self.observed else COLOURS[self.group % len(COLOURS)]

    def picked(self, pick: Callable[[Any], Any]) -> "Layer":
        """A copy with `pick` applied to each of its arrays."""
        point, marked = (None if part is None else pick(part) for part in (self.point, self.marked))
        limits = self.limits and (pick(self.limits[0]), pick(self.limits[1]))
        return replace(self, point=point, limits=limits, marked=marked)

    def cut(self, index: tuple[Any, ...]) -> "Layer":
        """A copy with each of its arrays indexed by `index`."""
        return self.picked(lambda values: np.atleast_1d(values[index]))


def positions(labels: Any) -> Any:
    """Labels as matplotlib can place them: a pandas date index becomes an array of times."""
    return moments(labels).view("M8[us]") if is_dated(labels) else np.asarray(labels)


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
    with np.errstate(invalid="ignore"):
        shaded.sort(key=lambda layer: np.nansum(np.subtract(*layer.limits or (0, 0))))
    rest = [layer for layer in layers if not (layer.limits and layer.group == 0)]
    steps = np.linspace(0.2, 0.2 + min(0.17 * (len(shaded) - 1), 0.45), len(shaded))
    return [replace(a, opacity=b) for a, b in zip(shaded, steps, strict=True)] + rest


def with_gaps(x: Any, layer: Layer) -> tuple[Any, Layer]:
    """Breaks a series wherever rows are left out. Weekends and holidays are no gaps."""
    steps = np.diff(x)
    least = np.timedelta64(12, "D") if x.dtype.kind == "M" else 0
    gaps = 1 + np.flatnonzero((steps > 1.7 * np.median(steps)) & (steps > least))
    blank = replace(layer, marked=None).picked(lambda y: np.insert(y, gaps, np.nan))
    return (np.insert(x, gaps, x[gaps - 1]), blank) if len(gaps) else (x, layer)


def dot_lone_values(panel: Any, x: Any, y: Array, colour: str) -> None:
    """Draws a dot for each value between two missing ones, which a line would not show."""
    known = np.pad(~np.isnan(y), 1)
    lone = known[1:-1] & ~known[:-2] & ~known[2:]
    if lone.any():
        panel.plot(x[lone], y[lone], ".", color=colour, markersize=4, zorder=3)


def draw_path(panel: Any, x: Any, layer: Layer) -> None:
    """Draws a layer as a line with a band, which is shaded in group 0 and dashed in the others."""
    order = np.argsort(x, kind="stable")  # A user's frequencies or horizons may be in any order.
    x, layer = x[order], layer.cut((order,))
    colour, label = layer.colour, legend_label(layer.label)
    band = None
    if layer.limits and layer.group == 0:
        shade = tint(colour, layer.opacity)
        band = panel.fill_between(x, *layer.limits, label=label, color=shade, linewidth=0)
    elif layer.limits:
        style = {"color": colour, "linewidth": 1.0, "ls": DASHES[(layer.group - 1) % len(DASHES)]}
        panel.plot(x, layer.limits[0], label=label, **style)
        panel.plot(x, layer.limits[1], **style)
    if layer.point is not None:
        # Once the colours are used up they recur, with another pattern of dashes.
        dashes = ("-", *DASHES)[layer.group // len(COLOURS) % (len(DASHES) + 1)]
        style = {"lw": 1.1, "marker": "o", "ms": 2.5} if layer.observed else {"lw": 1.5}
        if layer.observed and len(x) > 60:
            style = {"lw": 0.9}
        if len(x) > 150:
            style["lw"] = 0.9
        named = None if layer.limits else label
        (line,) = panel.plot(
            x, layer.point, color=colour, ls=dashes, label=named, zorder=3, **style
        )
        if band is not None:
            band.drawn_with = band, line  # so that one legend entry shows both
        dot_lone_values(panel, x, layer.point, colour)
        _mark(panel, x, layer)
    set_ticks(panel, x)


def set_ticks(panel: Any, x: Any) -> None:
    """Chooses the ticks of an x axis of integers or dates, to suit the panel's width."""
    panel.margins(x=0)
    inches = panel.bbox.width / panel.figure.dpi
    if x.dtype.kind in "iu":
        most = int(np.clip(3.2 * inches, 2, 6))
        if x.max() % 12 == 0 and 0 <= x.min() <= 1 and x.max() >= 24:  # likely months: tick years
            ticker = checks.optional("matplotlib.ticker", "plot()")
            years_per_tick = math.ceil(x.max() / (12 * most))
            panel.xaxis.set_major_locator(ticker.MultipleLocator(12 * years_per_tick))
        else:
            panel.locator_params(axis="x", integer=True, nbins=most, steps=[1, 2, 4, 5, 10])
    elif x.dtype.kind == "M":
        dates = checks.optional("matplotlib.dates", "plot()")
        most = int(np.clip(2.2 * inches, 5, 10))
        locator = dates.AutoDateLocator(minticks=2, maxticks=most)
        panel.xaxis.set_major_locator(locator)
        panel.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def draw_whiskers(panel: Any, x: Array, layer: Layer) -> None:
    """Draws a layer as separate dots, each with a vertical line for its interval."""
    label = legend_label(layer.label)
    crowded = len(x) > 40
    if layer.limits:
        width = 1.6 + 8 * (layer.opacity - 0.2)  # A narrower band is darker, and here thicker.
        if crowded:
            width /= 3
        panel.vlines(x, *layer.limits, color=layer.colour, linewidth=width, label=label)
    if layer.point is not None:
        named = None if layer.limits else label
        size = 1.5 if crowded else 4.5
        panel.plot(x, layer.point, "o", color=layer.colour, markersize=size, label=named)
        _mark(panel, x, layer)


def _mark(panel: Any, x: Array, layer: Layer) -> None:
    """Puts a cross on each marked point."""
    if layer.marked is not None and layer.point is not None and layer.marked.any():
        marked = x[layer.marked], layer.point[layer.marked]
        style = {"color": layer.colour, "markersize": 5, "zorder": 4}
        panel.plot(*marked, "x", label="outside the band", **style)
