"""Draws of Sigma that allow for volatility which changes slowly, or once and for all."""

import numpy as np

from varboot._base.types import Array, Keys
from varboot._kernels import streams
from varboot._model.algebra import lower_factor
from varboot._model.regression import Regression

_COSINES = 4
# Calm samples understate both the variance and its swings. This widening was set by simulation.
_WIDENING = 1.2
_LARGEST_LOG = 3.0


class SigmaLaw:
    """Sigma's sampling error, judged by the slowest swings of the residuals' squares and products.

    With whitened residuals e(t), the cosine transforms of e e' are nearly independent, and each
    has the variance of the mean of e e' however persistent the volatility is (Müller 2007). So
    the error of log Sigma is drawn as a Student-t combination of them.
    """

    def __init__(self, regression: Regression, factor: Array) -> None:
        design, n = regression.design, regression.design.n
        white = np.linalg.solve(regression.solution.factor(n)[0], regression.residuals.T)
        waves = np.cos(np.pi * np.outer(np.arange(1, _COSINES + 1), np.arange(n) + 0.5) / n)
        waves *= _WIDENING * np.sqrt(2 / n / np.mean(design.dof))
        self._swings, self._factor = waves[:, None] * white @ white.T, factor

    def factors(self, keys: Keys) -> Array:
        """The (B, K, K) Cholesky factors of each key's Sigma."""
        k = len(self._factor)
        normals = streams.normals(streams.branch(keys, streams.Purpose.SIGMA), 2 * _COSINES)
        weights = normals[:, :_COSINES] / np.linalg.norm(normals[:, _COSINES:], axis=1)[:, None]
        logs, axes = np.linalg.eigh(np.einsum("bj,jkl->bkl", weights, self._swings))
        logs = np.clip(logs, -_LARGEST_LOG, _LARGEST_LOG)
        # In a matrix exponential, errors in the covariances would raise all the variances.
        logs -= np.square(logs).mean(axis=1, keepdims=True) * (k - 1) / (k + 1) / 2
        return self._factor @ lower_factor(axes * np.exp(logs / 2)[:, None])
