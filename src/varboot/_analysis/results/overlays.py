"""The lines and bands of a result and of others laid over it, with their names in the legend."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._core.base import Array, DataWarning, checks, warn
from varboot._core.base.limits import listed
from varboot._core.display.layers import Layer
from varboot._core.input.outcomes import on_layout, refuse_unchanged


def layers_of(result: Any, others: Sequence[Any], labels: Any, levels: Any) -> list[Layer]:
    """All the layers of `result.plot(*others, labels=labels, levels=levels)`."""
    own = result._layers()
    line = own[0]
    groups = [_overlay(result, other, levels) for other in others]
    own_band_given = any(_around(line, group[0]) for group in groups)
    # A band that the user lays over its own estimate replaces the default bands.
    if levels is not None or result._layout.timeline or not own_band_given:
        own += _bands(result, levels)
    names = checks.labels(labels, [group[0].label for group in (own, *groups)])
    rivals = [group for group in groups if not _around(line, group[0])]
    rivals_have_bands = any(layer.limits for group in rivals for layer in group)

    layers = _named(own, names[0], rivals_have_bands)
    if line.limits and hasattr(result, "_band_line") and not (rivals and labels is not None):
        # The result is a band. Its line and its shading each get an entry in the legend.
        layers[:1] = Layer(result._band_line, line.point), replace(layers[0], point=None)
    for other, group, name in zip(others, groups, names[1:], strict=True):
        lone_band = len(group) == 1 and group[0].limits
        if labels is not None and lone_band and not _around(line, group[0]):
            group = [Layer(name, group[0].point), replace(group[0], point=None)]
        group = _named(group, name, True)
        shaded = False
        if _around(line, group[0]):
            group[0] = replace(group[0], point=None)  # that line is drawn already
            shaded = _nests(result, other) or not any(layer.limits for layer in layers)
        # Only group 0 is shaded, and each further group takes a new colour.
        first = 0 if shaded or group[0].observed else 1 + max(layer.group for layer in layers)
        layers += [replace(layer, group=first + layer.group) for layer in group]
    return layers


def _bands(result: Any, levels: Any, only_widest: bool = False) -> list[Layer]:
    """The result's bands at `levels`, or at its default levels, widest first and without lines."""
    if levels is None:
        levels = result._levels
    levels = listed("levels", levels) if isinstance(levels, Iterable) else [levels]
    levels = sorted(set(levels), reverse=True)
    if levels and not hasattr(result, "band"):
        raise ValueError(
            "levels is for a statistic of a fit, or a forecast; a band has its own level, and "
            "takes other bands as overlays"
        )
    if only_widest:
        levels = levels[:1]
    return [replace(result.band(level)._layers()[0], point=None) for level in levels]


def _overlay(result: Any, other: Any, levels: Any) -> list[Layer]:
    """The layers of `other`, a result or an array, when it is laid over `result`."""
    layout = result._layout
    is_result = hasattr(other, "_layers")
    if layout.timeline and not is_result:
        refuse_unchanged("an overlay", other, layout)
        values = on_layout("each overlay", other, layout, "some")
        if layout.shape[1] == 1 == np.ndim(values):
            values = np.c_[values]
        values = result._matching("each overlay", values)
        _check_units(result, values)
        return [Layer("outcome", values, observed=True)]
    values = result._matching("each overlay", other, "some")
    if not is_result or other._layout.shape != layout.shape:
        return [Layer("data" if layout.axes and layout.axes[0].dated else "model", values)]
    layers = other._layers()
    if result._unit_impulse != other._unit_impulse:
        _check_sizes(result, other)
    if layers[0].limits:
        return layers
    if layout.timeline:
        _check_units(result, values)
    if other._levels and (layout.timeline or result._levels):
        return layers + _bands(other, levels, only_widest=True)
    # Beside a band, an estimate with no uncertainty of its own is taken for a theoretical model's.
    modelled = not (hasattr(other, "band") or other._unit_impulse)
    modelled = modelled and (result._levels or result._layers()[0].limits)
    return [replace(layers[0], label="model") if modelled else layers[0]]


def _check_units(forecast: Any, values: Array) -> None:
    """Warns if a forecast is in levels and its overlay seems not to be.

    That happens easily, as `levels` converts neither the user's data nor other scenarios.
    """
    variables, first = forecast._layout.axes[1], forecast._layers()[0].point[0]
    for name, note, ours, theirs in zip(
        variables.labels, variables.notes, first, values[0], strict=False
    ):
        if note == "in levels" and abs(theirs - ours) > 0.5 * abs(ours):
            warn(
                f"{name!r} is in levels, near {ours:.4g}, and an overlay starts at {theirs:.4g}; "
                "give the outcome in levels too, or call levels() on the scenario",
                DataWarning,
            )


def _check_sizes(*results: Any) -> None:
    """Warns if two sets of responses are to shocks of different sizes.

    A VAR's shock is of one standard deviation by default, and a local projection's of one unit.
    """
    impacts = []
    for result in results:
        if [axis.name for axis in result._layout.axes] != ["horizon", "response", "shock"]:
            return
        horizons, responses, shocks = (list(axis.labels) for axis in result._layout.axes)
        if horizons[0] != 0 or shocks[0] not in responses:
            return
        impacts.append(result.point[0, responses.index(shocks[0]), 0])
    if not math.isclose(*impacts, rel_tol=1e-3):
        warn(
            f"the two shocks differ in size, {impacts[0]:.4g} and {impacts[1]:.4g} on impact; give "
            "both the same impact=, such as 1",
            DataWarning,
        )


def _around(line: Layer, band: Layer) -> bool:
    """Whether `band` is a band around the same point estimate that `line` shows."""
    if band.limits is None or line.point is None or band.point is None:
        return False
    return np.array_equal(band.point, line.point, equal_nan=True)


def _nests(result: Any, other: Any) -> bool:
    """Whether two bands differ in their level alone, and so are shaded alike."""
    kinds = [(getattr(x, "method", None), getattr(x, "joint", None)) for x in (result, other)]
    return kinds[0] == kinds[1] and kinds[0][0] is not None and result.level != other.level


def _named(group: list[Layer], name: str, among_others: bool) -> list[Layer]:
    """The group with `name` as the label of its first layer.

    If it is `among_others` that have bands, its own bands' labels start with the name too.
    """
    first, *more = group
    if among_others and not first.limits:
        more = [replace(layer, label=f"{name}, {layer.label}") for layer in more]
    return [replace(first, label=name), *more]
