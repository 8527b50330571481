"""What all results with labelled axes share: a frame, a printed preview and a plot."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from varboot._base import Array, Layout, Owned, Storable, checks
from varboot._display.fan import plot_fan
from varboot._display.frames import tidy
from varboot._display.grid import Layer, plot_grid
from varboot._display.members import plot_members
from varboot._display.text import preview
from varboot._input.outcomes import outcome_of
from varboot.typing import Axes, Comparable, DataFrame, Figure, Panels


class Labelled(Storable, ABC):
    _layout: Layout

    @abstractmethod
    def _columns(self) -> dict[str, Any]:
        """The arrays that its frame holds."""

    @abstractmethod
    def _layers(self) -> list[Layer]:
        """What its plot draws."""

    def _heading(self) -> str:
        return str(self._layout)

    def __repr__(self) -> str:
        recipe = getattr(self, "recipe", None)
        heading = self._heading() + (f"\n{recipe}" if recipe else "")
        return preview(heading, self._layout, self._columns())

    def to_frame(self) -> DataFrame:
        """A tidy pandas frame: one row a cell, with a column for each axis."""
        return tidy(self._layout, self._columns())

    def plot(
        self,
        *others: Comparable,
        labels: Sequence[str] | None = None,
        ax: Axes | None = None,
        axes: Panels | None = None,
    ) -> Figure:
        """Draws these very numbers, and returns the matplotlib figure without showing it.

        Parameters
        ----------
        *others
            Bands, estimates or arrays of the same shape to overlay: another level, another
            method, or a theoretical model's values.
        labels
            Legend entries, for this result and then each of the others.
        ax, axes
            Where to draw: one matplotlib axes, or as many as there are panels.
        """
        groups = [self._layers()]
        for other in others:
            line = Layer("model", self._matching("each overlay", other))
            group = other._layers() if isinstance(other, Labelled) else [line]
            group[0] = group[0] if group[0].limits else line
            groups.append(group)
        names = checks.labels(labels, [group[0].label for group in groups])
        for group, label in zip(groups, names, strict=True):
            group[0] = replace(group[0], label=label)
        layers, colour = groups[0], max(layer.group for layer in groups[0])
        for other, group in zip(others, groups[1:], strict=True):
            if self._nests(other):
                layers += [replace(layer, point=None) for layer in group]
            else:
                layers += [replace(layer, group=colour + 1 + layer.group) for layer in group]
                colour = max(layer.group for layer in layers)
        return self._draw(layers, ax, axes)

    def _draw(self, layers: list[Layer], ax: Any, axes: Any) -> Any:
        if self._layout.by_member:
            return plot_members(self._layout, layers, ax, axes)
        return (plot_fan if self._layout.timeline else plot_grid)(self._layout, layers, ax, axes)

    def _nests(self, other: Any) -> bool:
        """Whether `other` is the same band at another level, to be shaded alike."""
        return False

    def _matching(self, name: str, other: Any) -> Array:
        """The values of another result or an array, which must have this one's shape."""
        if self._layout.timeline:
            other = outcome_of(other, self._layout, name)
        values = checks.numbers(name, getattr(other, "point", other))
        if values.shape != self._layout.shape:
            raise ValueError(f"{name} must have shape {self._layout.shape}, not {values.shape}")
        if isinstance(other, Labelled):
            for ours, theirs in zip(self._layout.axes, other._layout.axes, strict=True):
                labels = list(ours.labels), list(theirs.labels)
                if not ours.ordered and labels[0] != labels[1] and set(labels[0]) == set(labels[1]):
                    raise ValueError(f"{name} has its {ours.name}s in another order: {labels[1]}")
        return values


class Values(Labelled):
    """Numbers with labelled axes, in `.point`."""

    point = Owned[Array]()

    def __init__(self, layout: Layout, point: Array) -> None:
        self._layout, self.point = layout, point

    def _columns(self) -> dict[str, Any]:
        return {"point": self.point}

    def _layers(self) -> list[Layer]:
        return [Layer("estimate", self.point)]
