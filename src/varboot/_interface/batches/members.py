"""The data sets of a batch: windows of one table, or tables of their own."""

import hashlib
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from varboot._core.base import Array, Integers, Mask, State, cached_property, stored_array
from varboot._core.kernels.plans import Pool
from varboot._var.model import Design


class Members(ABC):
    """N data sets with the same variables and options. Their lags are set later."""

    template: Design  # a design with the variables, terms and options that they all share

    @abstractmethod
    def state(self) -> State: ...

    @abstractmethod
    def design(self, i: int) -> Design:
        """Member i's own design, with its data and dates."""

    @abstractmethod
    def part(self, members: Integers) -> "Members":
        """Only these members, numbered from 0, to be sent to another process."""

    @abstractmethod
    def _pooled(self) -> tuple[Pool, Integers, Integers]:
        """All the members' rows in one pool, and each member's start and length in it.

        A member whose data could not be read has length 0.
        """

    @cached_property
    def pooled(self) -> tuple[Pool, Integers, Integers]:
        return self._pooled()

    @property
    def lengths(self) -> Integers:
        return self.pooled[2]

    @property
    def have_the_pandemic(self) -> bool:
        """Whether any member leaves out the pandemic's rows."""
        return self.template.pandemic is not None

    @property
    def ragged(self) -> Mask:
        """Which members have a ragged edge: values after their last complete row."""
        return np.zeros(len(self.lengths), dtype=bool)

    def values(self, members: Integers) -> Array:
        """The (M, T, K) data of members that are equally long."""
        pool, starts, lengths = self.pooled
        return pool.values.take(starts[members, None] + np.arange(lengths[members[0]]), axis=0)

    def pool(self, lags: int) -> Pool:
        """The pool for regressions of this order, with `kept` set to 0 in the rows to leave out.

        Those are the excluded rows, the unusable rows, and the rows that have an unusable lag.
        """
        pool = self.pooled[0]
        if pool.unusable is None:
            return pool
        clear = np.convolve(pool.unusable, np.ones(lags + 1))[: len(pool.values)] == 0
        return replace(pool, kept=clear * (1.0 if pool.kept is None else pool.kept))

    def fitted_rows(self, lags: Integers) -> Integers:
        """How many rows each member's regression has."""
        pool, starts, lengths = self.pooled
        counts = lengths - lags
        if pool.kept is None and pool.unusable is None:
            return counts
        for order in np.unique(lags).tolist():
            kept = self.pool(order).kept
            assert kept is not None
            kept_before = np.concatenate([[0], kept.cumsum().astype(int)])
            found = kept_before[starts + lengths] - kept_before[starts + np.minimum(order, lengths)]
            counts[lags == order] = found[lags == order]
        return counts

    @cached_property
    def kinds(self) -> Integers:
        """A number that is equal for members with the same length, terms and excluded rows."""
        pool, starts, lengths = self.pooled
        marks = np.column_stack(
            [x for x in (pool.terms, pool.kept, pool.unusable) if x is not None]
        )
        if not marks.size:
            return lengths
        # A member that is alone in its length, as an expanding window is, needs no comparing.
        kinds = np.arange(len(lengths))
        known: dict[bytes, int] = {}
        for i in np.flatnonzero(np.bincount(lengths)[lengths] > 1).tolist():
            digest = hashlib.sha256(marks[starts[i] : starts[i] + lengths[i]].tobytes()).digest()
            kinds[i] = known.setdefault(digest, i)
        return kinds


def _pool(design: Design, values: Array | None = None) -> Pool:
    """The pool of one design's rows; or of (N, T, K) `values`, which all have that design."""
    rows, powers = len(design.data.values), design.terms.powers
    values = design.data.values if values is None else values.reshape(-1, design.k)
    copies = len(values) // rows

    def marked(chosen: Integers) -> Array:
        return np.tile(np.isin(np.arange(rows), chosen).astype(float), copies)

    kept = None if design.excluded is None else 1 - marked(design.excluded)
    unusable = None if design.unusable is None else marked(design.unusable)
    terms = np.tile(design.terms.values[:, powers:], (copies, 1))
    return Pool(values, powers, terms, kept, unusable)


@dataclass(eq=False)
class Windows(Members):
    """Windows of one table. Member i has the rows `starts[i]:stops[i]`."""

    template: Design  # of the whole table
    starts: Integers
    stops: Integers

    def state(self) -> State:
        return {"template": self.template.state(), "starts": self.starts, "stops": self.stops}

    def design(self, i: int) -> Design:
        return self.template.between(int(self.starts[i]), int(self.stops[i]))

    def part(self, members: Integers) -> Members:
        starts, stops = self.starts[members], self.stops[members]
        first = int(starts.min())
        return Windows(
            self.template.between(first, int(stops.max())), starts - first, stops - first
        )

    def _pooled(self) -> tuple[Pool, Integers, Integers]:
        return _pool(self.template), self.starts, self.stops - self.starts


@dataclass(eq=False)
class Tables(Members):
    """Separate data sets.

    Plain arrays of one shape are kept together in `stack`, and share the template's design. Any
    other member has a design of its own, in `own`.
    """

    template: Design
    count: int
    stack: Array | None  # (N, T, K)
    own: dict[int, Design | None]  # None for data that could not be read

    def state(self) -> State:
        own = {i: None if design is None else design.state() for i, design in self.own.items()}
        data = {"count": self.count, "stack": self.stack, "own": own}
        return {"template": self.template.state(), **data}

    def design(self, i: int) -> Design:
        if i in self.own or self.stack is None:
            design = self.own[i]
            assert design is not None
            return design
        return self.template.with_values(self.stack[i])

    @property
    def have_the_pandemic(self) -> bool:
        return any(x and x.pandemic is not None for x in (self.template, *self.own.values()))

    @property
    def ragged(self) -> Mask:
        found = super().ragged
        for i, design in self.own.items():
            found[i] = design is not None and design.data.edge is not None
        return found

    def part(self, members: Integers) -> Members:
        own = {j: self.own[i] for j, i in enumerate(members.tolist()) if i in self.own}
        stack = None if self.stack is None else self.stack[members]
        return Tables(self.template, len(members), stack, own)

    def _pooled(self) -> tuple[Pool, Integers, Integers]:
        pools = [] if self.stack is None else [_pool(self.template, self.stack)]
        rows = len(self.template.data.values)
        starts, lengths = np.arange(self.count) * rows, np.full(self.count, rows)
        end = sum(len(pool.values) for pool in pools)
        for i, design in self.own.items():
            starts[i], lengths[i] = end, 0 if design is None else len(design.data.values)
            end += lengths[i]
            if design is not None:
                pools.append(_pool(design))
        return pools[0] if len(pools) == 1 else _joined(pools), starts, lengths


def restore_members(state: State) -> Members:
    """Rebuilds `Windows` or `Tables` from their stored state."""
    template = Design.from_state(state["template"])
    rows, k = template.data.values.shape
    if "starts" in state:
        starts = stored_array(state["starts"], None, dtype=np.integer)
        stops = stored_array(state["stops"], len(starts), dtype=np.integer)
        if not ((starts >= 0) & (starts < stops) & (stops <= rows)).all():
            raise ValueError("a window lies outside the data")
        return Windows(template, starts, stops)
    own = {i: None if x is None else Design.from_state(x) for i, x in state["own"].items()}
    if state["stack"] is None:
        return Tables(template, len(own), None, own)
    return Tables(
        template, state["count"], stored_array(state["stack"], state["count"], rows, k), own
    )


def _joined(pools: list[Pool]) -> Pool:
    """One pool with the rows of all these pools, in order."""

    def joined(marks: list[Array | None], usual: float) -> Array | None:
        """Concatenates the pools' marks, with the `usual` value for a pool that has none."""
        if all(mark is None for mark in marks):
            return None
        pairs = zip(pools, marks, strict=True)
        return np.concatenate([np.full(len(p.values), usual) if x is None else x for p, x in pairs])

    kept = joined([p.kept for p in pools], 1.0)
    unusable = joined([p.unusable for p in pools], 0.0)
    values = np.vstack([p.values for p in pools])
    terms = np.vstack([p.terms for p in pools])
    return Pool(values, pools[0].powers, terms, kept, unusable)
