"""Some of a result's cells, each times a factor: what selecting and scaling do to its arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from varboot._core.base.storable import Storable
from varboot._core.base.types import Array, Integers


@dataclass(eq=False)
class View(Storable, kind="selection"):
    """It acts on an array's last axes, so draws and members may come before them."""

    places: tuple[Integers, ...]  # those that are kept along each axis, in their new order
    factor: Array  # with as many axes, each of that length or of 1

    _stored = "places factor"

    @classmethod
    def whole(cls, shape: tuple[int, ...]) -> "View":
        return cls(tuple(map(np.arange, shape)), np.ones((1,) * len(shape)))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.places))

    @property
    def scales(self) -> bool:
        return bool((self.factor != 1).any())

    def keeps(self, axis: int, length: int) -> bool:
        """Whether an axis of this length is as it was."""
        return np.array_equal(self.places[axis], np.arange(length))

    def varies(self, axis: int) -> bool:
        return bool(np.ptp(self.factor, axis=axis).any()) if self.factor.size else False

    def then(self, step: "View") -> "View":
        factor = self.factor
        for axis, places in enumerate(step.places):
            factor = factor.take(places, axis) if factor.shape[axis] > 1 else factor
        pairs = zip(self.places, step.places, strict=True)
        return View(tuple(old[new] for old, new in pairs), np.asarray(factor * step.factor))

    def inner(self) -> "View":
        """Without its first axis, along which the factor must not vary."""
        return View(self.places[1:], self.factor[0, ...])

    def pick(self, values: Any) -> Any:
        """The cells, unscaled."""
        for axis, places in enumerate(self.places, -len(self.places)):
            values = values.take(places, axis)
        return np.asarray(values)

    def of(self, values: Array) -> Array:
        picked = self.pick(values)
        if not self.factor.all():  # an infinite limit too goes to 0
            picked = np.where(np.isinf(picked) & (self.factor == 0), 0, picked)
        return np.asarray(picked * self.factor + 0.0)  # which leaves no -0

    def spread(self, errors: Array) -> Array:
        return np.asarray(np.abs(self.of(errors)))

    def limits(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        low, high, turned = self.of(lower), self.of(upper), self.factor < 0
        return np.where(turned, high, low), np.where(turned, low, high)

    def covariance(self, matrix: Array, shape: tuple[int, ...]) -> Array:
        """From that of all the cells of an array of this `shape`, flattened."""
        cells = self.pick(np.arange(matrix.shape[-1]).reshape(shape)).ravel()
        factors = np.broadcast_to(self.factor, self.shape).ravel()
        return matrix[..., cells[:, None], cells] * np.outer(factors, factors)
