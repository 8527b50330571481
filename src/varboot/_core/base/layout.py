"""What the axes of a result mean, for tables and plots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varboot._core.base.attributes import cached_property
from varboot._core.base.storable import State, Storable
from varboot._core.base.types import Array, Integers, Mask
from varboot._core.base.view import View

MEMBER = "member"


@dataclass(eq=False)
class Axis:
    name: str
    labels: Sequence[Any]
    notes: Sequence[str] = ()  # none; or for each label, "" or a word such as "cumulative"

    @property
    def dated(self) -> bool:
        return hasattr(type(self.labels), "quarter")

    def noting(self, note: str, places: Sequence[int]) -> "Axis":
        notes = enumerate(self.notes or [""] * len(self.labels))
        return replace(self, notes=tuple(note if i in places else old for i, old in notes))

    def take(self, places: Integers) -> "Axis":
        labels: Any = self.labels
        labels = labels.take(places) if self.dated else [labels[i] for i in places]
        return Axis(self.name, labels, tuple(self.notes[i] for i in places) if self.notes else ())

    @property
    def ordered(self) -> bool:
        """Whether it runs along numbers or dates, so that a line may join its values."""
        return len(self.labels) > 0 and not isinstance(self.labels[0], str | tuple)


@dataclass(eq=False)
class Timeline:
    """Where a forecast stands in time."""

    history: Array  # (T, K), the rows before it
    past: Any = None  # their dates, if known
    future: Any = None  # the dates of its horizons, if known
    columns: Sequence[str] = ()  # once it is selected or renamed: the variables' names in the data
    known: Mask | None = None  # (H, K): if the data go on past the origin, the cells that they have

    @property
    def reach(self) -> int:
        """How many of the horizons lie within a ragged edge."""
        if self.known is None:
            return 0
        return int(np.flatnonzero(self.known.any(axis=1)).max(initial=-1)) + 1

    def viewed(self, view: View) -> "Timeline":
        """A factor that differs by horizon leaves no history on the forecast's scale."""
        horizons, variables = view.places
        history = self.history[: 0 if view.varies(0) else None, variables] * view.factor[0]
        future = None if self.future is None else self.future.take(horizons)
        known = None if self.known is None else self.known[np.ix_(horizons, variables)]
        return Timeline(
            history, self.past, future, tuple(self.columns[j] for j in variables), known
        )


@dataclass(eq=False)
class Layout(Storable, kind="labels"):
    """A result's title, and the name and the labels of each of its axes."""

    title: str
    axes: tuple[Axis, ...]
    baseline: float | None = 0.0  # where a plot draws its line of reference
    timeline: Timeline | None = None  # of a forecast, whose first axis is the horizon
    span: tuple[float, float] | None = None  # of a plot's values, if they are parts of a whole

    _stored = "title baseline span"

    def _state(self) -> State:
        timeline = None if self.timeline is None else dict(vars(self.timeline))
        axes = [dict(vars(axis)) for axis in self.axes]
        return super()._state() | {"axes": axes, "timeline": timeline}

    def _restore(self, state: State) -> None:
        super()._restore(state)
        self.axes = tuple(Axis(**axis) for axis in state["axes"])
        self.timeline = None if state["timeline"] is None else Timeline(**state["timeline"])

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
        axes = Axis(MEMBER, labels), *self.axes
        return Layout(self.title, axes, self.baseline, None, self.span)

    def for_stack(self, members: int) -> "Layout":
        """The layout of a stack's values. Those of one data set are shown without a member axis."""
        return self if members == 1 else self.of_members(range(members))

    def remembering(self) -> "Layout":
        """Before a forecast's variables change, so that outcomes can still be matched by name."""
        if self.timeline is None or self.timeline.columns:
            return self
        return replace(self, timeline=replace(self.timeline, columns=tuple(self.axes[1].labels)))

    def viewed(self, view: View) -> "Layout":
        axes = tuple(axis.take(at) for axis, at in zip(self.axes, view.places, strict=True))
        factors = np.unique(view.factor)
        baseline, span = self.baseline, None
        if baseline:
            baseline = baseline * factors.item() if len(factors) == 1 else None
        if self.span and factors.any():
            ends = np.outer(self.span, factors)
            span = float(ends.min()), float(ends.max())
        timeline = self.remembering().timeline
        timeline = timeline and timeline.viewed(view)
        return Layout(self.title, axes, baseline, timeline, span)

    @property
    def phrase(self) -> str:
        """The title as a legend has it. Users' names within it keep their capitals."""
        return self.title[:1].lower() + self.title[1:]

    @property
    def heading(self) -> str:
        """The title, with the axes' notes under today's names."""
        noted: dict[str, list[str]] = {}
        for axis in self.axes:
            for note, label in zip(axis.notes, axis.labels, strict=False):
                noted.setdefault(note, []).append(label)
        remarks = "; ".join(f"{note} for {', '.join(noted[note])}" for note in noted if note)
        if not remarks:
            return self.title
        bracketed = self.title.endswith(")")
        return f"{self.title[:-1]}; {remarks})" if bracketed else f"{self.title} ({remarks})"

    def __str__(self) -> str:
        extents = " x ".join(f"{len(axis.labels)} {axis.name}" for axis in self.axes)
        return f"{self.heading} ({extents})" if extents else self.heading
