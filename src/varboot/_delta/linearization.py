"""A statistic's standard errors and covariance, from its derivatives along some directions."""

from collections.abc import Iterator

import numpy as np

from varboot._base import Array, record, slices
from varboot._model import Directions, Parameters
from varboot._statistics.base import Statistic

_FLOATS_AT_ONCE = 2**21


def t_ratios(gaps: Array, errors: Array) -> Array:
    """Gaps in units of their errors, and 0 in a cell that cannot move."""
    with np.errstate(all="ignore"):
        return np.where((gaps == 0) & (errors == 0), 0.0, gaps / errors)


@record
class Linearization:
    """A statistic's first-order changes around B parameter sets."""

    statistic: Statistic
    parameters: Parameters
    directions: Directions

    def _tangents(self) -> Iterator[Array]:
        """(B, cells, r) derivatives, a few directions at a time."""
        draws, k, lags = len(self.parameters), self.parameters.k, self.directions.lags.shape[1]
        floats = draws * (self.statistic.floats(lags, k) + (lags + 1) * k * k)
        for part in slices(len(self.directions), max(int(_FLOATS_AT_ONCE / floats), 8)):
            tangent = self.statistic.tangent(self.parameters, self.directions[part])
            yield tangent.reshape(draws, self.statistic.layout.size, part.stop - part.start)

    @np.errstate(all="ignore")
    def errors(self) -> Array:
        """The (B, cells) standard errors."""
        total = np.zeros((len(self.parameters), self.statistic.layout.size))
        for tangent in self._tangents():
            total += np.vecdot(tangent, tangent)
        return np.sqrt(total)

    @np.errstate(all="ignore")
    def covariance(self, paths: int = 1) -> Array:
        """(B, paths, cells / paths, cells / paths): within each path along the first axis."""
        draws, length = len(self.parameters), self.statistic.layout.size // paths
        total = np.zeros((draws, paths, length, length))
        for tangent in self._tangents():
            by_path = tangent.reshape(draws, length, paths, tangent.shape[2]).swapaxes(1, 2).copy()
            total += by_path @ by_path.mT
        return total
