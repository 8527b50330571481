"""The sampling error of a covariance matrix, when volatility may change in any way.

With whitened residuals e(t), the first few cosine transforms of e e' are nearly independent, and
each has the variance of the mean of e e' however persistent the volatility is (Müller 2007). So the
error of log Sigma is drawn as a Student-t combination of them.
"""

import numpy as np

from varboot._base import Array, Keys
from varboot._kernels import streams
from varboot._model.algebra import lower_factor

_COSINES = 4
# A calm sample understates both the variance and its swings. So the law is widened, and moved up by
# a share of its standard deviation. Both were set by simulation.
_WIDENING, _LIFT = 1.2, 0.5
_LARGEST_LOG = 3.0


def swings(white: Array, scale: float) -> Array:
    """The (..., cosines, K, K) transforms of (..., n, K) residuals' products, over `scale`."""
    n = white.shape[-2]
    waves = np.cos(np.pi * np.outer(np.arange(1, _COSINES + 1), np.arange(n) + 0.5) / n)
    waves *= _WIDENING * np.sqrt(2) / scale
    return (waves[:, None] * white.mT[..., None, :, :]) @ white[..., None, :, :]


def _lifts(own_swings: Array) -> Array:
    """(..., K), from the (..., regimes * cosines, K) swings of K variances."""
    return _LIFT * np.sqrt(np.square(own_swings).sum(axis=-2) / _COSINES)


def lift(swings: Array, factors: Array) -> Array:
    """(M, K, K): how far log Sigma is moved up, for `swings` that these Cholesky `factors` whiten.

    It raises the uncorrelated shocks that are nearest the innovations, which no order changes.
    """
    left, _, right = np.linalg.svd(factors / np.linalg.norm(factors, axis=2, keepdims=True))
    axes = left @ right
    own = (axes[:, None] @ swings @ axes.mT[:, None]).diagonal(axis1=2, axis2=3)
    return axes.mT * _lifts(own)[:, None] @ axes


def student_weights(keys: Keys, regimes: int = 1) -> Array:
    """(B, regimes, cosines): normals over a common chi, which makes their sum Student's t."""
    normals = streams.normals(streams.branch(keys, streams.Purpose.SIGMA), 2 * _COSINES * regimes)
    top, bottom = np.split(normals.reshape(len(keys), regimes, -1), 2, axis=2)
    return top / np.linalg.norm(bottom, axis=2, keepdims=True)


def exponential_factors(errors: Array) -> Array:
    """The Cholesky factors of exp(E), for (B, K, K) errors E of log Sigma."""
    k = errors.shape[-1]
    logs, axes = np.linalg.eigh(errors)
    logs = np.clip(logs, -_LARGEST_LOG, _LARGEST_LOG)
    # In a matrix exponential, errors in the covariances would raise all the variances.
    logs -= np.square(logs).mean(axis=1, keepdims=True) * (k - 1) / (k + 1) / 2
    return lower_factor(axes * np.exp(logs / 2)[:, None])


class VarianceLaw:
    """The same law for the mean square of each of some (n, K) series, on its own."""

    def __init__(self, series: Array, dof_share: float) -> None:
        self._variances = np.square(series).mean(axis=0)
        white = series / np.sqrt(self._variances)
        self._swings = swings(white, len(series) * dof_share**0.5).diagonal(axis1=1, axis2=2)

    def __call__(self, weights: Array) -> Array:
        """(B, K) variances, from (B, cosines) `student_weights`."""
        logs = np.clip(weights @ self._swings + _lifts(self._swings), -_LARGEST_LOG, _LARGEST_LOG)
        return self._variances * np.exp(logs)
