"""Densities of one to three variables."""

import itertools
from abc import ABC, abstractmethod

import numpy as np

from varboot._core.base import Array, State

# The grid points along each axis of a kernel estimate, by dimension.
_GRID = {1: 2048, 2: 320, 3: 112}


def whitening(cov: Array) -> Array:
    """The inverse of the lower Cholesky factor of `cov`, which must not be singular."""
    try:
        factor = np.linalg.cholesky(cov)
    except np.linalg.LinAlgError:
        factor = np.zeros_like(cov)
    if not (factor.diagonal() > 1e-7 * np.sqrt(cov.diagonal())).all():
        raise ValueError(
            "these variables have a singular covariance: one is known already or fixed by a "
            "condition, or there are too few draws; choose others by variables=, or use "
            "shape='cube'"
        )
    return np.linalg.inv(factor.T).T


class Density(ABC):
    box: Array  # (2, d): corners between which nearly all of the mass lies

    @abstractmethod
    def __call__(self, points: Array) -> Array:
        """The density at (N, d) points."""


class NormalDensity(Density):
    def __init__(self, mean: Array, cov: Array) -> None:
        self._mean, self._whitening = mean, whitening(cov)
        self.box = mean + np.outer([-3.5, 3.5], np.sqrt(cov.diagonal()))

    def __call__(self, points: Array) -> Array:
        squares = np.square((points - self._mean) @ self._whitening.T).sum(axis=1)
        return np.exp(-squares / 2) * np.prod(self._whitening.diagonal() / np.sqrt(2 * np.pi))


class KernelDensity(Density):
    """A Gaussian kernel estimate with the draws' covariance and Scott's bandwidth, on a grid.

    The outermost 0.05% of the draws on each side set neither the covariance nor the grid, so a few
    explosive paths do not flatten the rest.
    """

    _STORED = "box", "grid", "cell_volume", "_whitening", "_corner", "_spacing"

    def __init__(self, points: Array) -> None:
        from scipy.ndimage import gaussian_filter

        count, d = points.shape
        edges = np.quantile(points, [0.0005, 0.9995], axis=0, method="nearest")
        core = points[((points >= edges[0]) & (points <= edges[1])).all(axis=1)]
        cov = np.atleast_2d(np.cov((core - core[0]).T, ddof=1 if len(core) > 1 else 0))
        self._whitening = whitening(cov)
        bandwidth = count ** (-1 / (d + 4))
        self.box = edges + np.outer([-1, 1], 2 * bandwidth * np.sqrt(cov.diagonal()))

        white = core @ self._whitening.T
        self._corner = white.min(axis=0) - 4 * bandwidth
        self._spacing = (white.max(axis=0) + 4 * bandwidth - self._corner) / (_GRID[d] - 1)
        self.cell_volume = float(np.prod(self._spacing / self._whitening.diagonal()))
        mass = _bin_linearly(self._places(points), _GRID[d]) / (count * self.cell_volume)
        self.grid = gaussian_filter(mass, bandwidth / self._spacing, mode="constant")

    def state(self) -> State:
        return {name.lstrip("_"): getattr(self, name) for name in self._STORED}

    @classmethod
    def from_state(cls, state: State) -> "KernelDensity":
        density = object.__new__(cls)
        vars(density).update({name: state[name.lstrip("_")] for name in cls._STORED})
        return density

    def own_heights(self, points: Array) -> Array:
        """What each sample point's own kernel adds to the estimate at that point."""
        from scipy.ndimage import gaussian_filter1d

        count, d = points.shape
        places = self._places(points)
        heights = np.full(count, 1 / (count * self.cell_volume))
        for column, width in zip(places.T, count ** (-1 / (d + 4)) / self._spacing, strict=True):
            same, beside = gaussian_filter1d([1.0, 0.0], width, mode="constant")
            # A point is binned to its two neighbouring nodes, and read back from both. This is the
            # weight of its being binned to one node and read from the other.
            apart = 2 * (column % 1) * (1 - column % 1)
            on_grid = (column >= 0) & (column < _GRID[d] - 1)
            heights *= np.where(on_grid, same + (beside - same) * apart, 0)
        return heights

    def box_above(self, height: float) -> Array:
        """Corners that enclose the places where the density reaches this height."""
        white = np.argwhere(self.grid >= 0.9 * height) * self._spacing + self._corner
        points = np.linalg.solve(self._whitening, white.T)
        return np.array([points.min(axis=1), points.max(axis=1)])

    def _places(self, points: Array) -> Array:
        """The points' coordinates on the grid, in units of its spacing."""
        return (points @ self._whitening.T - self._corner) / self._spacing

    def __call__(self, points: Array) -> Array:
        from scipy.ndimage import map_coordinates

        return map_coordinates(self.grid, self._places(points).T, order=1, mode="constant")


def _bin_linearly(places: Array, size: int) -> Array:
    """Shares each point among the corners of its grid cell."""
    d = places.shape[1]
    places = places[((places >= 0) & (places < size - 1)).all(axis=1)]
    cells = places.astype(np.int64)
    mass = np.zeros((size,) * d)
    for corner in itertools.product((0, 1), repeat=d):
        np.add.at(
            mass, tuple((cells + corner).T), np.prod(1 - np.abs(places - cells - corner), axis=1)
        )
    return mass
