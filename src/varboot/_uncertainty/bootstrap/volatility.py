"""The sampling error of a covariance matrix, when volatility may change in any way.

With whitened residuals e(t), the first few cosine transforms of e e' are nearly independent, and
each has the variance of the mean of e e' however persistent the volatility is (Müller 2007). So the
error of log Sigma is drawn as a Student-t combination of them. If the volatility is constant, all
the transforms have that variance, and many of them give a narrower law.
"""

from dataclasses import dataclass

import numpy as np

from varboot._core.base import Array, Keys
from varboot._core.kernels import streams
from varboot._var.model.algebra import lower_factor

_FEW, _MANY = 4, 32  # cosines
# A calm sample understates both the variance and its swings. So the law of the few is widened, and
# moved up by a share of its standard deviation. Both were set by simulation.
_WIDENING, _LIFT = 1.2, 0.5
# The p-values between which the weight passes from the law of the few to that of the many
_SURE, _NO_SIGN = 0.1, 0.3
_LARGEST_LOG = 3.0


def _normal_tail(z: Array) -> Array:
    from scipy.special import ndtr

    return ndtr(-z)


def clustering_pvalues(residuals: Array) -> Array:
    """Of the test that large (..., n, K) residuals do not come in runs, in a column or in all.

    It sums the first autocorrelations of the residuals' sizes, which GARCH, stochastic volatility
    and a break in the variance all make positive.
    """
    n, k = residuals.shape[-2:]
    sizes = np.abs(residuals.mT) / np.sqrt(np.square(residuals).mean(axis=-2))[..., None]
    if k > 1:
        sizes = np.concatenate([sizes, sizes.mean(axis=-2, keepdims=True)], axis=-2)
    sizes -= sizes.mean(axis=-1, keepdims=True)
    lags = max(min(n // 10, 12), 1)
    products = sum(np.vecdot(sizes[..., j:], sizes[..., :-j]) for j in range(1, lags + 1))
    sums = products / np.maximum(np.vecdot(sizes, sizes), 1e-300) + lags / n
    return sums.shape[-1] * _normal_tail(sums.max(axis=-1) / np.sqrt(lags / n))


def _kurtosis_pvalues(shocks: Array) -> Array:
    """Of Mardia's test against fat tails, for (..., n, K) shocks that are nearly uncorrelated."""
    n, k = shocks.shape[-2:]
    lengths = (np.square(shocks) / np.square(shocks).mean(axis=-2, keepdims=True)).sum(axis=-1)
    excess = np.square(lengths).mean(axis=-1) - k * (k + 2) * n / (n + 2)
    return _normal_tail(excess / np.sqrt(8 * k * (k + 2) / n))


@dataclass(eq=False)
class ErrorLaw:
    """An error of log Sigma is the `swings` times `student_weights`, with diagonal `lifts`."""

    swings: Array  # (..., cosines, K, K)
    lifts: Array  # (..., K)

    @classmethod
    def of(cls, shocks: Array, scale: float, adapts: bool = True) -> "ErrorLaw":
        """From (..., n, K) white shocks, whose products are summed and divided by `scale`.

        Unless it `adapts` to them, it is the law of the few cosines, and is not moved up.
        """
        n = shocks.shape[-2]
        waves = np.cos(np.pi * np.outer(np.arange(1, _MANY + 1), np.arange(n) + 0.5) / n)
        waves *= np.sqrt(2) / scale
        many = np.stack(
            [waves @ (shocks * one[..., None]) for one in np.moveaxis(shocks, -1, 0)], -1
        )
        few, share = _WIDENING * many[..., :_FEW, :, :], np.ones(shocks.shape[:-2])
        if adapts:
            pvalues = np.minimum(clustering_pvalues(shocks), 2 * _kurtosis_pvalues(shocks))
            share = np.clip((_NO_SIGN - pvalues) / (_NO_SIGN - _SURE), 0, 1)
        share = share[..., None, None, None]
        few, many = np.sqrt(share) * few, np.sqrt(1 - share) * many
        spread = np.sqrt(np.square(few.diagonal(axis1=-2, axis2=-1)).mean(axis=-2))
        return cls(np.concatenate([few, many], axis=-3), (_LIFT if adapts else 0) * spread)


def student_weights(keys: Keys, regimes: int = 1) -> Array:
    """(B, regimes, cosines). Under each law, their sum with the swings has Student's t's spread."""
    each = 2 * _FEW + _MANY
    normals = streams.normals(streams.branch(keys, streams.Purpose.SIGMA), each * regimes)
    few, chi, many = np.split(normals.reshape(len(keys), regimes, each), [_FEW, 2 * _FEW], axis=2)
    few = few / np.linalg.norm(chi, axis=2, keepdims=True)
    return np.concatenate([few, many / np.sqrt(_MANY - 2)], axis=2)


def nearest_shocks(factors: Array) -> Array:
    """The rotations from Cholesky shocks to those nearest the innovations, whatever their order."""
    left, _, right = np.linalg.svd(factors / np.linalg.norm(factors, axis=-1, keepdims=True))
    return left @ right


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
        self._law = ErrorLaw.of(series / np.sqrt(self._variances), len(series) * dof_share**0.5)

    def __call__(self, weights: Array) -> Array:
        """(B, K) variances, from (B, cosines) `student_weights`."""
        swings = self._law.swings.diagonal(axis1=1, axis2=2)
        logs = (weights[:, None] @ swings)[:, 0] + self._law.lifts
        return self._variances * np.exp(np.clip(logs, -_LARGEST_LOG, _LARGEST_LOG))
