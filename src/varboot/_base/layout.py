"""What the axes of a result mean, for tables and plots."""

import math
from collections.abc import Sequence
from typing import Any

from varboot._base.attributes import cached_property, record
from varboot._base.types import Array
from varboot._stored import Storable

MEMBER = "member"


@record
class Axis(Storable):
    name: str
    labels: Sequence[Any]

    @property
    def ordered(self) -> bool:
        """Whether it runs along numbers or dates, so that a line may join its values."""
        return len(self.labels) > 0 and not isinstance(self.labels[0], str | tuple)


@record
class Timeline(Storable):
    """Where a forecast stands in time."""

    history: Array  # (T, K), the rows before it
    past: Any = None  # their dates, if known
    future: Any = None  # the dates of its horizons, if known


@record
class Layout(Storable):
    title: str
    axes: tuple[Axis, ...]
    baseline: float | None = 0.0  # where a plot draws its line of reference
    timeline: Timeline | None = None  # of a forecast, whose first axis is the horizon

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple([len(axis.labels) for axis in self.axes])

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def by_member(self) -> bool:
        return bool(self.axes) and self.axes[0].name == MEMBER

    @property
    def path_length(self) -> int:
        """The cells that a joint band covers at once: those along a member's first axis."""
        return max((1, *self.shape[self.by_member :][:1]))

    def of_members(self, labels: Sequence[Any]) -> "Layout":
        """With a leading axis for the members of a batch."""
        return Layout(self.title, (Axis(MEMBER, labels), *self.axes), self.baseline)

    def __str__(self) -> str:
        extents = " x ".join(f"{len(axis.labels)} {axis.name}" for axis in self.axes)
        return f"{self.title} ({extents})" if extents else self.title
