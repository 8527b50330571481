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
# Calm samples understate both the variance and its swings. This widening was set by simulation.
_WIDENING = 1.2
_LARGEST_LOG = 3.0


def swings(white: Array, scale: float) -> Array:
    """The (..., cosines, K, K) transforms of (..., n, K) residuals' products, over `scale`."""
    n = white.shape[-2]
    waves = np.cos(np.pi * np.outer(np.arange(1, _COSINES + 1), np.arange(n) + 0.5) / n)
    waves *= _WIDENING * np.sqrt(2) / scale
    return (waves[:, None] * white.mT[..., None, :, :]) @ white[..., None, :, :]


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
        logs = np.clip(weights @ self._swings, -_LARGEST_LOG, _LARGEST_LOG)
        return self._variances * np.exp(logs)
