"""The lines and bands of a result and of others laid over it, with their names in the legend."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._core.base import Array, DataWarning, checks, warn
from varboot._core.base.limits import listed
from varboot._core.display.layers import Layer
from varboot._core.input.outcomes import on_layout


def layers_of(result: Any, others: Sequence[Any], labels: Any, levels: Any) -> list[Layer]:
    own = result._layers()
    groups = [_overlay(result, other, levels) for other in others]
    # The band that a user lays over its own estimate stands in for the default ones.
    instead = not result._layout.timeline and any(_around(own[0], group[0]) for group in groups)
    own += _bands(result, () if instead and levels is None else levels)
    names = checks.labels(labels, [group[0].label for group in (own, *groups)])
    rivals = any(not _around(own[0], group[0]) for group in groups)
    several = any(layer.limits and not _around(own[0], g[0]) for g in groups for layer in g)

    layers = _named(own, names[0], several)
    if own[0].limits and hasattr(result, "_band_line") and not (rivals and labels is not None):
        layers[:1] = Layer(result._band_line, own[0].point), replace(layers[0], point=None)
    for other, group, name in zip(others, groups, names[1:], strict=True):
        if labels is not None and len(group) == 1 and group[0].limits:
            line, band = Layer(name, group[0].point), replace(group[0], point=None)
            group = group if _around(own[0], group[0]) else [line, band]
        group, shaded = _named(group, name, True), False
        if _around(own[0], group[0]):
            group[0] = replace(group[0], point=None)
            shaded = _nests(result, other) or not any(layer.limits for layer in layers)
        first = 0 if shaded or group[0].observed else 1 + max(layer.group for layer in layers)
        layers += [replace(layer, group=first + layer.group) for layer in group]
    return layers


def _bands(result: Any, levels: Any, only_widest: bool = False) -> list[Layer]:
    if levels is None:
        levels = result._levels
    levels = listed("levels", levels) if isinstance(levels, Iterable) else [levels]
    levels = sorted(set(levels), reverse=True)
    if levels and not hasattr(result, "band"):
        raise ValueError(
            "levels is for a statistic of a fit, or a forecast; a band has its own level, and "
            "takes other bands as overlays"
        )
    bands = map(result.band, levels[: 1 if only_widest else None]) if levels else ()
    return [replace(band._layers()[0], point=None) for band in bands]


def _overlay(result: Any, other: Any, levels: Any) -> list[Layer]:
    layout, ours = result._layout, hasattr(other, "_layers")
    if layout.timeline and not ours:
        values = on_layout("each overlay", other, layout, "some")
        if layout.shape[1] == 1 == np.ndim(values):
            values = np.c_[values]
        values = result._matching("each overlay", values)
        _check_units(result, values)
        return [Layer("outcome", values, observed=True)]
    values = result._matching("each overlay", other, "some")
    if not ours or other._layout.shape != layout.shape:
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
    """After `levels`, users still have the data and the scenarios that were not converted."""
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
    """A VAR's shock is of one standard deviation by default, and a projection's of one unit."""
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
    if band.limits is None or line.point is None or band.point is None:
        return False
    return np.array_equal(band.point, line.point, equal_nan=True)


def _nests(result: Any, other: Any) -> bool:
    """Whether two bands differ in their level alone, and so are shaded alike."""
    kinds = [(getattr(x, "method", None), getattr(x, "joint", None)) for x in (result, other)]
    return kinds[0] == kinds[1] and kinds[0][0] is not None and result.level != other.level


def _named(group: list[Layer], name: str, among_others: bool) -> list[Layer]:
    """The first layer takes the name. Where others have bands too, its bands say whose they are."""
    first, *more = group
    if among_others and not first.limits:
        more = [replace(layer, label=f"{name}, {layer.label}") for layer in more]
    return [replace(first, label=name), *more]
