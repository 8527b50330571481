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
    """One axis of a result: its name, and a label for each position along it."""

    name: str
    labels: Sequence[Any]
    notes: Sequence[str] = ()  # empty, or one for each label: "" or a word such as "cumulative"

    @property
    def dated(self) -> bool:
        """Whether the labels are a pandas index of dates or periods."""
        return hasattr(type(self.labels), "quarter")

    def noting(self, note: str, places: Sequence[int]) -> "Axis":
        """Returns a copy in which the labels at these positions carry the note."""
        notes = enumerate(self.notes or [""] * len(self.labels))
        return replace(self, notes=tuple(note if i in places else old for i, old in notes))

    def take(self, places: Integers) -> "Axis":
        labels: Any = self.labels
        labels = labels.take(places) if self.dated else [labels[i] for i in places]
        notes = tuple(self.notes[i] for i in places) if self.notes else ()
        return Axis(self.name, labels, notes)

    @property
    def ordered(self) -> bool:
        """Whether the labels are numbers or dates, so that a plot may join the values by a line."""
        return len(self.labels) > 0 and not isinstance(self.labels[0], str | tuple)


@dataclass(eq=False)
class Timeline:
    """Where a forecast stands in time."""

    history: Array  # (T, K): the data up to the forecast's origin
    past: Any = None  # the dates of the history, if known
    future: Any = None  # the dates of the forecast's horizons, if known
    # The variables' names in the data. They are recorded when a forecast is selected or renamed.
    columns: Sequence[str] = ()
    # (H, K): the cells that are already observed, if some variables go on past the origin
    known: Mask | None = None
    # (1 + Z, T, K), after a change or aggregate of a history with holes: its mean, and Z errors
    filled: Array | None = None

    @property
    def reach(self) -> int:
        """The number of horizons up to the last one at which some variable is observed."""
        if self.known is None:
            return 0
        return int(np.flatnonzero(self.known.any(axis=1)).max(initial=-1)) + 1

    def viewed(self, view: View) -> "Timeline":
        """Returns the timeline of a selected or scaled forecast.

        The history is scaled like the forecast. If the factor differs by horizon, there is no one
        scale for the history, so it is dropped.
        """
        horizons, variables = view.places
        rows = slice(0) if view.varies(0) else slice(None)
        history = self.history[rows, variables] * view.factor[0]
        future = None if self.future is None else self.future.take(horizons)
        known = None if self.known is None else self.known[np.ix_(horizons, variables)]
        columns = tuple(self.columns[j] for j in variables)
        filled = None if self.filled is None else self.filled[:, rows, variables] * view.factor[0]
        return Timeline(history, self.past, future, columns, known, filled)


@dataclass(eq=False)
class Layout(Storable, kind="labels"):
    """A result's title, and the name and the labels of each of its axes."""

    title: str
    axes: tuple[Axis, ...]
    baseline: float | None = 0.0  # where a plot draws its line of reference
    timeline: Timeline | None = None  # only for a forecast, whose first axis is the horizon
    span: tuple[float, float] | None = None  # the range that a plot shows, such as (0, 1)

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
        """Whether the first axis runs over the members of a batch."""
        return bool(self.axes) and self.axes[0].name == MEMBER

    @property
    def path_length(self) -> int:
        """How many cells a joint band covers at once: the length of the first non-member axis."""
        shape = self.shape[1:] if self.by_member else self.shape
        return max(shape[0], 1) if shape else 1

    def of_members(self, labels: Sequence[Any]) -> "Layout":
        """Returns this layout with a leading axis for the members of a batch."""
        axes = Axis(MEMBER, labels), *self.axes
        return Layout(self.title, axes, self.baseline, None, self.span)

    def for_stack(self, members: int) -> "Layout":
        """Returns the layout for a stack of fits, which has no member axis if it has one member."""
        return self if members == 1 else self.of_members(range(members))

    def with_original_names(self) -> "Layout":
        """Returns a layout whose timeline records the variables' present names.

        Call it before a forecast's variables are selected or renamed, so that outcomes can still be
        matched to them by their names in the data.
        """
        if self.timeline is None or self.timeline.columns:
            return self
        return replace(self, timeline=replace(self.timeline, columns=tuple(self.axes[1].labels)))

    def viewed(self, view: View) -> "Layout":
        """Returns the layout of the cells that a view selects, with baseline and span rescaled."""
        axes = tuple(axis.take(at) for axis, at in zip(self.axes, view.places, strict=True))
        factors = np.unique(view.factor)
        baseline = self.baseline
        if baseline:
            baseline = baseline * factors.item() if len(factors) == 1 else None
        span = None
        if self.span and factors.any():
            ends = np.outer(self.span, factors)
            span = float(ends.min()), float(ends.max())
        timeline = self.with_original_names().timeline
        if timeline is not None:
            timeline = timeline.viewed(view)
        return Layout(self.title, axes, baseline, timeline, span)

    @property
    def phrase(self) -> str:
        """The title for a legend. Only its first letter is lowered, as it may hold users' names."""
        return self.title[:1].lower() + self.title[1:]

    @property
    def heading(self) -> str:
        """The title with the axes' notes, as in "Impulse responses (cumulative for gdp)"."""
        noted: dict[str, list[str]] = {}
        for axis in self.axes:
            for note, label in zip(axis.notes, axis.labels, strict=False):
                noted.setdefault(note, []).append(label)
        remarks = "; ".join(f"{note} for {', '.join(noted[note])}" for note in noted if note)
        if not remarks:
            return self.title
        if self.title.endswith(")"):
            return f"{self.title[:-1]}; {remarks})"
        return f"{self.title} ({remarks})"

    def __str__(self) -> str:
        extents = " x ".join(f"{len(axis.labels)} {axis.name}" for axis in self.axes)
        return f"{self.heading} ({extents})" if extents else self.heading
