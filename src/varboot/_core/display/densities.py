"""Plots over the values of one or two variables: densities and regions."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from varboot._core.base import Array
from varboot._core.display.canvas import COLOURS, DASHES, PLAIN, Canvas, Look, legend_label, wrapped

_POINTS = 201
# Contours enclose these shares of a density's mass.
_MASSES = (0.95, 0.8, 0.5)


def mesh(box: Array, size: int = _POINTS) -> Array:
    """A grid of (size^d, d) points, the last axis running fastest, in a (2, d) box of corners."""
    axes = np.meshgrid(*np.linspace(box[0], box[1], size).T, indexing="ij")
    return np.stack([axis.ravel() for axis in axes], axis=1)


def _enclosing(boxes: Sequence[Array], outcome: Array | None) -> Array:
    """The box that holds all the `boxes` and the outcome, with a margin."""
    corners = np.vstack(boxes if outcome is None else [*boxes, outcome])
    low, high = corners.min(axis=0), corners.max(axis=0)
    margin = 0.06 * np.where(high > low, high - low, 1)
    return np.array([low - margin, high + margin])


def _style(number: int) -> dict[str, Any]:
    dashes = ("-", *DASHES)[number % (len(DASHES) + 1)]
    return {"color": COLOURS[number % len(COLOURS)], "linestyle": dashes, "linewidth": 1.3}


def _contours(panel: Any, points: Array, values: Array, at: Any, number: int, label: str) -> None:
    """Draws the contours `at` some heights, and an empty line to stand for them in the legend."""
    x, y, z = (column.reshape(_POINTS, _POINTS) for column in (*points.T, values))
    style = _style(number)
    panel.contour(x, y, z, at, **{f"{name}s": [value] for name, value in style.items()})
    panel.plot([], [], label=legend_label(label), **style)


def _annotate(canvas: Canvas, panel: Any, names: Sequence[str], outcome: Array | None) -> None:
    """Names the panel's one or two variables, and marks the outcome if there is one."""
    panel.set_xlabel(wrapped(names[0], panel.bbox.width / panel.figure.dpi, 10), size=10, **PLAIN)
    if len(names) == 2:
        canvas.set_ylabel(panel, names[1])
    if outcome is not None and len(names) == 2:
        panel.plot(*outcome, "*", color="black", markersize=9, label="outcome")
    elif outcome is not None:
        panel.axvline(outcome[0], color="black", linewidth=0.9, label="outcome")


def plot_densities(
    title: str,
    names: Sequence[str],
    densities: Sequence[Any],
    labels: Sequence[str],
    outcome: Array | None,
    look: Look,
) -> Any:
    """Plots densities of one variable as curves, and of two as highest-density contours."""
    canvas = Canvas(1, 1, look, panel=(4.6, 3.2))
    panel = canvas.panels[0]
    points = mesh(_enclosing([d.box for d in densities], outcome))
    for number, (density, label) in enumerate(zip(densities, labels, strict=True)):
        values = density(points)
        if len(names) == 1:
            panel.plot(points[:, 0], values, label=legend_label(label), **_style(number))
        else:
            falling = np.sort(values)[::-1]
            heights = falling[np.searchsorted(falling.cumsum() / falling.sum(), _MASSES)]
            _contours(panel, points, values, np.unique(heights), number, label)
    if len(names) == 1:
        panel.set_ylim(bottom=0)
    else:
        title += " (50%, 80% and 95% contours)"
    _annotate(canvas, panel, names, outcome)
    return canvas.finish(title)


def plot_regions(
    title: str,
    names: Sequence[str],
    shapes: Sequence[tuple[Array, Callable[[list[int], Array], Array]]],
    labels: Sequence[str],
    outcome: Array | None,
    look: Look,
) -> Any:
    """Plots each region's projection on every pair of variables, or on the only variable.

    A shape is a box around a region, and a function of a pair and some points in its plane. That
    function is positive at the points that lie inside the projection.
    """
    pairs = [list(pair) for pair in itertools.combinations(range(len(names)), 2)] or [[0]]
    canvas = Canvas.wrapping(len(pairs), 3, look, (3.3, 2.9))
    box = _enclosing([corners for corners, _ in shapes], outcome)
    for panel, pair in zip(canvas.panels, pairs, strict=True):
        points = mesh(box[:, pair], _POINTS if len(pair) == 2 else _POINTS**2 // 10)
        for number, ((_, projection), label) in enumerate(zip(shapes, labels, strict=True)):
            values = projection(pair, points)
            if len(pair) == 2:
                _contours(panel, points, values, [0], number, label)
            else:
                height = np.where(values >= 0, -number, np.nan)
                panel.plot(points[:, 0], height, label=legend_label(label), **_style(number))
                panel.set_yticks([])
        _annotate(
            canvas, panel, [names[i] for i in pair], None if outcome is None else outcome[pair]
        )
    return canvas.finish(title)
