"""Wild draws of the slopes, with draws of Sigma that allow for changing volatility."""

from collections.abc import Callable

import numpy as np

from varboot._base import Array, Keys
from varboot._bootstrap.schemes.wild import Wild
from varboot._kernels import streams
from varboot._model import Regression
from varboot._model.algebra import lower_factor

_COSINES = 4
# Calm samples understate both the variance and its swings. This widening was set by simulation.
_WIDENING = 1.2
_LARGEST_LOG = 3.0


class Robust(Wild):
    name, words = "robust", f"{Wild.words}, and Sigma drawn for changing volatility"
    draws_sigma, makes_trials = True, False

    def sigma_law(self, regression: Regression, factor: Array) -> Callable[[Keys], Array]:
        """Sigma's sampling error is judged by the slowest swings of squares and products.

        With whitened residuals e(t), the cosine transforms of e e' are nearly independent, and each
        has the variance of the mean of e e' however persistent the volatility is (Müller 2007). So
        the error of log Sigma is drawn as a Student-t combination of them.
        """
        design, n, k = regression.design, regression.design.n, regression.design.k
        white = np.linalg.solve(regression.solution.factor(n)[0], regression.residuals.T)
        waves = np.cos(np.pi * np.outer(np.arange(1, _COSINES + 1), np.arange(n) + 0.5) / n)
        waves *= _WIDENING * np.sqrt(2 / n / design.mean_dof)
        swings = waves[:, None] * white @ white.T

        def draw(keys: Keys) -> Array:
            normals = streams.normals(streams.branch(keys, streams.Purpose.SIGMA), 2 * _COSINES)
            weights = normals[:, :_COSINES] / np.linalg.norm(normals[:, _COSINES:], axis=1)[:, None]
            logs, axes = np.linalg.eigh(np.einsum("bj,jkl->bkl", weights, swings))
            logs = np.clip(logs, -_LARGEST_LOG, _LARGEST_LOG)
            # In a matrix exponential, errors in the covariances would raise all the variances.
            logs -= np.square(logs).mean(axis=1, keepdims=True) * (k - 1) / (k + 1) / 2
            return factor @ lower_factor(axes * np.exp(logs / 2)[:, None])

        return draw
