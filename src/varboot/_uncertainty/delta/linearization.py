"""A statistic's standard errors and covariance, from its derivatives along some directions."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from varboot._core.base import Array, cached_property, slices
from varboot._var.model import Directions, Parameters
from varboot._var.statistics.base import Statistic

_FLOATS_AT_ONCE = 2**21


def t_ratios(gaps: Array, errors: Array) -> Array:
    """Gaps in units of their errors, and 0 in a cell that cannot move."""
    with np.errstate(all="ignore"):
        return np.where((gaps == 0) & (errors == 0), 0.0, gaps / errors)


@dataclass(eq=False)
class Linearization:
    """A statistic's first-order changes around B parameter sets."""

    statistic: Statistic
    parameters: Parameters
    make_directions: Callable[[], Directions]

    @cached_property
    def directions(self) -> Directions:
        return self.make_directions()

    def _parts(self, floats: float) -> Iterator[Directions]:
        """The directions in groups that fit in memory, if each needs `floats` more numbers."""
        draws, k, lags = len(self.parameters), self.parameters.k, self.directions.lags.shape[1]
        size = max(int(_FLOATS_AT_ONCE / (draws * (floats + (lags + 1) * k * k))), 8)
        return (self.directions[part] for part in slices(len(self.directions), size))

    def _tangents(self) -> Iterator[Array]:
        """The statistic's (B, cells, directions) derivatives, one group of directions at a time."""
        at, statistic = self.parameters, self.statistic
        for along in self._parts(statistic.floats(self.directions.lags.shape[1], at.k)):
            yield statistic.tangent(at, along).reshape(len(at), statistic.layout.size, len(along))

    def _variances(self) -> Array:
        total = np.zeros((len(self.parameters), self.statistic.layout.size))
        for tangent in self._tangents():
            total += np.vecdot(tangent, tangent)
        return total

    @np.errstate(all="ignore")
    def errors(self) -> Array:
        """The (B, cells) standard errors."""
        return np.sqrt(self._variances())

    @np.errstate(all="ignore")
    def covariance(self, paths: int = 1) -> Array:
        """The (B, paths, length, length) covariances within each path; see `bands.limits`."""
        draws, length = len(self.parameters), self.statistic.layout.size // paths
        total = np.zeros((draws, paths, length, length))
        for tangent in self._tangents():
            by_path = tangent.reshape(draws, length, paths, tangent.shape[2]).swapaxes(1, 2).copy()
            total += by_path @ by_path.mT
        return total
