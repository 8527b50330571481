"""Some of a result's cells, each times a factor: what selecting and scaling do to its arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from varboot._core.base.storable import Storable
from varboot._core.base.types import Array, Integers


@dataclass(eq=False)
class View(Storable, kind="selection"):
    """A selection of cells, and the factors that multiply them.

    A view acts on an array's last axes, so axes of draws or members may come before those.
    """

    places: tuple[Integers, ...]  # for each axis, the positions that are kept, in their new order
    factor: Array  # has the same number of axes as the selection, and broadcasts to its shape

    _stored = "places factor"

    @classmethod
    def whole(cls, shape: tuple[int, ...]) -> "View":
        """Returns the view that keeps every cell of an array of this shape, unscaled."""
        return cls(tuple(map(np.arange, shape)), np.ones((1,) * len(shape)))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.places))

    @property
    def scales(self) -> bool:
        """Whether any factor differs from 1."""
        return bool((self.factor != 1).any())

    def keeps(self, axis: int, length: int) -> bool:
        """Whether the view keeps all `length` positions of this axis, in their order."""
        return np.array_equal(self.places[axis], np.arange(length))

    def varies(self, axis: int) -> bool:
        """Whether the factor differs along this axis."""
        return bool(np.ptp(self.factor, axis=axis).any()) if self.factor.size else False

    def then(self, step: "View") -> "View":
        """Returns the one view that applies this view first, and then `step`."""
        factor = self.factor
        for axis, places in enumerate(step.places):
            if factor.shape[axis] > 1:
                factor = factor.take(places, axis)
        pairs = zip(self.places, step.places, strict=True)
        return View(tuple(old[new] for old, new in pairs), np.asarray(factor * step.factor))

    def inner(self) -> "View":
        """Returns the view without its first axis, along which the factor must not vary."""
        return View(self.places[1:], self.factor[0, ...])

    def pick(self, values: Any) -> Any:
        """Returns the selected cells, unscaled."""
        for axis, places in enumerate(self.places, -len(self.places)):
            values = values.take(places, axis)
        return np.asarray(values)

    def of(self, values: Array) -> Array:
        """Returns the selected cells, each times its factor."""
        picked = self.pick(values)
        if not self.factor.all():  # 0 times an infinite limit is to be 0, and not NaN
            picked = np.where(np.isinf(picked) & (self.factor == 0), 0, picked)
        return np.asarray(picked * self.factor + 0.0)  # adding 0.0 turns -0.0 into 0.0

    def of_errors(self, errors: Array) -> Array:
        """Returns the standard errors of the viewed cells, which no factor makes negative."""
        return np.asarray(np.abs(self.of(errors)))

    def limits(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Returns a band's viewed limits. A negative factor swaps the lower and the upper one."""
        low, high = self.of(lower), self.of(upper)
        negative = self.factor < 0
        return np.where(negative, high, low), np.where(negative, low, high)

    def covariance(self, matrix: Array, shape: tuple[int, ...]) -> Array:
        """Returns the covariance matrix of the viewed cells.

        `matrix` is the covariance of all the cells of an array of this `shape`, flattened.
        """
        cells = self.pick(np.arange(matrix.shape[-1]).reshape(shape)).ravel()
        factors = np.broadcast_to(self.factor, self.shape).ravel()
        return matrix[..., cells[:, None], cells] * np.outer(factors, factors)
