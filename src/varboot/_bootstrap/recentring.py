"""Draws that hold near a unit root, where Kilian's rule keeps them inside the unit circle."""

import numpy as np

from varboot._base import Array
from varboot._bootstrap.resamplers import Refits
from varboot._model import Parameters, Regression, persistence
from varboot._model.algebra import lower_factor

# The share by which a root's excess over the centre's is stretched, and the part of the way to a
# rejected unit root over which that share fades out.
_STRETCH, _FADE = 1 / 3, 1 / 4


class Recentring:
    """Moves least-squares draws A* from a model S to A + (A* - M) - (M - S).

    A is the estimate and M the mean of some reference draws, so that M - S is the bias at S. Bias
    grows with the root, and one bootstrap cannot see that, so the largest root of a draw above the
    centre is moved a third further out. No root goes more than 3 / n above one.
    """

    def __init__(self, regression: Regression, world: Parameters, reference: Refits) -> None:
        design, estimate = regression.design, regression.estimate
        self._n, self._scale = design.n, estimate.scale
        bias = reference.coefs.mean(axis=0) - world.coefs
        self._shift = estimate.coefs - world.coefs - 2 * bias
        own, self._centre = self._roots(np.concatenate([estimate.coefs, estimate.coefs - bias]))
        self._cap = max(own, 1) + persistence.LEEWAY / design.n
        self._stretch = _STRETCH * min((1 - persistence.distance(regression)) / _FADE, 1)

        # Sigma's bias, beyond what its divisor implies, in units in which the true one is I
        self._factor = (world.factor[0].T * np.sqrt(design.dof / design.divisor)).T
        self._whitening = np.linalg.inv(self._factor.T).T
        white = self._whitening @ reference.factors
        self._growth = np.linalg.inv((white @ white.mT).mean(axis=0))

    def _roots(self, coefs: Array) -> Array:
        return persistence.largest_roots(coefs, self._scale, self._n)

    def moves(self, coefs: Array) -> Array:
        """(B, 2): what each shifted draw's roots are multiplied by, and the largest after that."""
        roots = self._roots(coefs + self._shift)
        wanted = np.minimum(roots + self._stretch * np.maximum(roots - self._centre, 0), self._cap)
        multipliers = np.divide(wanted, roots, out=np.ones(len(roots)), where=roots > 0)
        return np.column_stack([multipliers, wanted])

    def slopes(self, coefs: Array, multipliers: Array) -> Array:
        """Multiplying lag l by c^l multiplies every root by c."""
        moved = coefs + self._shift
        moved *= (multipliers[:, None] ** np.arange(1, coefs.shape[1] + 1))[:, :, None, None]
        return moved

    def factors(self, factors: Array) -> Array:
        """With Sigma's bias taken out twice: once for the estimate, and once for the draw."""
        return self._factor @ lower_factor(self._growth @ self._whitening @ factors)
