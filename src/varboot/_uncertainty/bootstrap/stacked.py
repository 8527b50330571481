"""A statistic's values in the draws of a stack of fits."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from varboot._core import kernels
from varboot._core.base import SERIAL, Array, Integers, cached_property, slices
from varboot._uncertainty.bootstrap.draws import by_member
from varboot._uncertainty.bootstrap.replicates import Replicates, moments_from, sums_around
from varboot._var.statistics.base import Statistic

Result = TypeVar("Result")

# The values of a few members are made at once: as many as stay in cache until they are used.
_FLOATS_AT_ONCE = 2**17


def can_stack(statistic: Statistic, p: int, k: int, draws: int) -> bool:
    """Whether the statistic can be drawn for a stack, which holds a member's values at once."""
    if statistic.set_valued and not statistic.exact_ends:  # a draw then has many rotations
        return False
    return statistic.stacks and draws * statistic.floats(p, k) <= 2**20


class StackedReplicates(Replicates):
    """The replicates of a stack, with all the cells of one member before those of the next.

    Only `totals`, `by_paths`, `moments` and `quantiles` are supported.
    """

    def __init__(
        self, make: Callable[[slice], Array], draws: int, cells: int, members: int, floats: float
    ) -> None:
        self._make = make
        self.draws = draws
        self.cells = members * cells
        self.workers = SERIAL
        self.members = members
        self._groups = slices(members, 1 + int(_FLOATS_AT_ONCE // (draws * max(floats, cells, 1))))

    @np.errstate(over="ignore", invalid="ignore", divide="ignore")
    def _by_members(self, task: Callable[[slice, Array], Result]) -> list[Result]:
        """Calls `task(members, values)` on a few members at a time; `values` is (M B, cells)."""
        found = []
        for group in self._groups:
            values = self._make(slice(group.start * self.draws, group.stop * self.draws))
            found.append(task(group, values.reshape(len(values), -1)))
        return found

    def totals(self, count: Callable[[slice, Array], Array]) -> Array:
        parts = self._by_members(lambda some, x: count(some, by_member(x, some.stop - some.start)))
        return np.hstack(parts)

    def by_paths(self, length: int, task: Callable[[Array], Array]) -> Array:
        def of_members(some: slice, values: Array) -> Array:
            cells = values.reshape(some.stop - some.start, self.draws, length, -1)
            return task(cells.swapaxes(1, 3).reshape(-1, length, self.draws))

        return np.concatenate(self._by_members(of_members))

    @cached_property
    def moments(self) -> tuple[Array, Array, Integers]:
        def of_members(some: slice, values: Array) -> tuple[Array, Array, Integers]:
            values = by_member(values, some.stop - some.start)
            origin = np.nan_to_num(values[:, 0], posinf=0, neginf=0)
            return moments_from(origin, sums_around(origin, values))

        mean, spread, count = zip(*self._by_members(of_members), strict=True)
        return np.vstack(mean).ravel(), np.vstack(spread).ravel(), np.vstack(count).ravel()

    def quantiles(self, chances: Array) -> tuple[Array, Integers]:
        def shared(some: slice, values: Array) -> tuple[Array, Integers]:
            return kernels.active.quantiles(values, some.stop - some.start, chances[:, 0])

        def by_cell(some: slice, values: Array) -> tuple[Array, Integers]:
            own = chances.reshape(len(chances), self.members, -1)[:, some].reshape(len(chances), -1)
            beside = by_member(values, some.stop - some.start).swapaxes(0, 1)
            return Replicates.of(beside, SERIAL).quantiles(own)

        found, counts = zip(
            *self._by_members(by_cell if chances.shape[1] > 1 else shared), strict=True
        )
        return np.hstack(found).reshape(len(chances), -1), np.concatenate(counts).ravel()
