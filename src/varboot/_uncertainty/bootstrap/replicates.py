"""The draws of a statistic, made a chunk at a time, and their quantiles and moments."""

import threading
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, Integers, Workers, cached_property, checks, limits, slices

Result = TypeVar("Result")

# Values that cost more than this many multiply-adds each are cached, if they are few enough.
_COSTLY = 300
_MOST_KEPT = 2**24


@np.errstate(all="ignore")
def sums_around(origin: Array, values: Array) -> Array:
    """The count, sum and sum of squares of (..., B, cells) values less `origin`, without NaN.

    With one of the values as the origin, a constant cell's spread is exactly 0.
    """
    gaps = values - origin[..., None, :]
    missing = np.isnan(gaps)
    gaps[missing] = 0
    squares = np.einsum("...bc,...bc->...c", gaps, gaps)
    return np.array([gaps.shape[-2] - missing.sum(axis=-2), gaps.sum(axis=-2), squares])


@np.errstate(all="ignore")
def moments_from(origin: Array, sums: Array) -> tuple[Array, Array, Integers]:
    """Each cell's mean, standard deviation and count, from its `sums_around` the origin."""
    count, first, second = sums
    spread = np.sqrt(np.maximum(second - first * first / count, 0) / (count - 1))
    spread[np.isinf(second)] = np.inf
    return origin + first / count, spread, count.astype(np.int64)


class Replicates:
    """`draws` rows of `cells` values, never all in memory unless they are asked for.

    `make(rows)` returns some of the rows, with any shape after the first axis. One row takes
    about `work` multiply-adds, and `floats` numbers while it is made.
    """

    members = 1

    def __init__(
        self,
        make: Callable[[slice], Array],
        draws: int,
        cells: int,
        workers: Workers,
        work: float = 0,
        floats: float = 0,
    ) -> None:
        limits.require_few_drawn_values("draws", draws, cells)
        self._make = make
        self.draws, self.cells, self.workers = draws, cells, workers
        # Cheap draws are not worth splitting finely, and each chunk visits every cell's tails.
        least = 128 if work < 1e6 else 32 if work < 1e7 else 0
        size = kernels.chunk_size(work + 30 * cells, max(floats, cells), least)
        self._chunks = slices(draws, size)
        worth_keeping = work > _COSTLY * cells and draws * cells <= _MOST_KEPT
        self._kept: dict[int, Array] | None = {} if worth_keeping else None

    @classmethod
    def of(cls, values: Array, workers: Workers) -> "Replicates":
        return cls(values.__getitem__, len(values), values[0].size, workers)

    def _chunk(self, rows: slice) -> Array:
        if self._kept is not None and rows.start in self._kept:
            return self._kept[rows.start]
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            values = self._make(rows).reshape(rows.stop - rows.start, self.cells)
        if self._kept is not None:
            self._kept[rows.start] = values
        return values

    def each(self, task: Callable[[slice, Array], Result]) -> list[Result]:
        """Calls `task(rows, values)` on every chunk, and returns the results in order.

        The task must not change the values, which may be cached.
        """
        return self.workers.map(lambda rows: task(rows, self._chunk(rows)), self._chunks, "draws")

    def totals(self, count: Callable[[slice, Array], Array]) -> Array:
        """The (Q, members, cells) totals of Q counts over all the draws.

        `count(members, values)` gives the (Q, M, cells) counts in some (M, B, cells) values.
        """
        return np.sum(self.each(lambda _, values: count(slice(0, 1), values[None])), axis=0)

    def derived(self, change: Callable[[Array], Array], cells: int) -> "Replicates":
        """The replicates of `change(values)`, which has `cells` values a draw."""
        found = Replicates(lambda rows: change(self._chunk(rows)), self.draws, cells, self.workers)
        found._chunks = self._chunks
        return found

    def values(self) -> Array:
        checks.fits_in_memory(f"{self.draws} draws of {self.cells} values", self.draws * self.cells)
        values = np.empty((self.draws, self.cells))
        self.each(values.__setitem__)
        return values

    def by_paths(self, length: int, task: Callable[[Array], Array]) -> Array:
        """One value for each path, from a `task` on the (P, length, draws) values of some paths.

        A path's cells differ only in their first index. The paths are gathered a slab at a time.
        """
        count = self.cells // length
        if self._kept is None and self.draws * self.cells <= _MOST_KEPT:
            self._kept = {}  # a joint band goes through the draws again for its limits

        def gathered(slab: slice) -> Array:
            paths = np.empty((slab.stop - slab.start, length, self.draws))

            def fill(rows: slice, values: Array) -> None:
                paths[:, :, rows] = values.reshape(len(values), length, count)[:, :, slab].T

            self.each(fill)
            return paths

        checks.fits_in_memory(f"{self.draws} draws of {length} values", 2 * self.draws * length)
        slabs = slices(count, max(_MOST_KEPT // (2 * self.draws * length), 1))
        return np.concatenate([task(gathered(slab)) for slab in slabs])

    @cached_property
    def moments(self) -> tuple[Array, Array, Integers]:
        """Each cell's mean, standard deviation and number of draws, NaN draws left out."""
        origin = np.nan_to_num(self._chunk(self._chunks[0])[0], posinf=0, neginf=0)
        parts = self.each(lambda _, values: sums_around(origin, values))
        with np.errstate(all="ignore"):
            return moments_from(origin, sum(parts, np.zeros((3, self.cells))))

    def covariance(self) -> Array:
        """The (cells, cells) covariance among the draws that have no NaN."""
        checks.fits_in_memory(f"the covariance of {self.cells} values", 3 * self.cells**2)
        values = self.values()
        values = values[~np.isnan(values).any(axis=1)]
        with np.errstate(all="ignore"):
            values -= values[:1].copy()  # so that a constant cell's variance is exactly 0
            values -= values.sum(axis=0) / len(values)
            return values.T @ values / np.float64(max(len(values) - 1, 0))

    def quantiles(self, chances: Array) -> tuple[Array, Integers]:
        """(Q, cells) quantiles by the (B + 1) q rule, and how many draws each cell has.

        `chances` is (Q, 1) or (Q, cells). Only the tails are kept, so memory is in proportion
        to how far from an end the chances lie. NaN draws are left out.
        """
        if len(self._chunks) == 1 and chances.shape[1] == 1:
            found, counts = self.each(lambda _, x: kernels.active.quantiles(x, 1, chances[:, 0]))[0]
            return found[:, 0], counts[0]
        return self._streamed_quantiles(chances, self.draws)

    def _streamed_quantiles(self, chances: Array, foreseen: int) -> tuple[Array, Integers]:
        """`quantiles` in one pass over the chunks, keeping each cell's most extreme values.

        `foreseen` is the number of draws to expect, which lets `Tails` discard early the values
        that are unlikely to end in a tail. If it discarded too many, the pass is repeated with 0.
        """
        keep = int(np.fmin(np.minimum(chances, 1 - chances), 0.5).max() * (self.draws + 1)) + 3
        checks.fits_in_memory("the tails of the draws", 4 * keep * self.cells)
        chances = chances + np.zeros(self.cells)
        # Threads share the tails. With a lock to each group of cells, they seldom wait.
        threads = min(self.workers.threads, len(self._chunks))
        groups = [
            (at, kernels.active.Tails(at.stop - at.start, keep, foreseen), threading.Lock())
            for at in slices(self.cells, -(-self.cells // threads))
        ]

        def add(_: slice, values: Array) -> None:
            for cells, tails, lock in groups:
                with lock:
                    tails.add(values[:, cells])

        self.each(add)
        if not all(tails.complete for _, tails, _ in groups):
            return self._streamed_quantiles(chances, 0)
        found = Workers(threads, False).map(lambda g: g[1].quantiles(chances[:, g[0]]), groups, "")
        return np.concatenate(found, axis=1), np.concatenate([g[1].counts for g in groups])
