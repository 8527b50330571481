"""The sampling error of a covariance matrix, when volatility may change in any way.

With whitened residuals e(t), the first few cosine transforms of e e' are nearly independent, and
each has the variance of the mean of e e' however persistent the volatility is (Müller 2007). So the
error of log Sigma is drawn as a Student-t combination of them. If the volatility is constant, all
the transforms have that variance, and many of them give a narrower law.
"""

from dataclasses import dataclass

import numpy as np

from varboot._core.base import Array
from varboot._core.kernels.cosines import FEW, LARGEST_LOG, MANY

# A calm sample understates both the variance and its changes. So the law from few cosines is
# widened, and moved up by a share of its standard deviation. Both were set by simulation.
_WIDENING, _LIFT = 1.2, 0.5
# As the p-value of constant volatility and normal tails rises from the first of these to the
# second, the weight passes from the law with few cosines to that with many.
_CLEAR_EVIDENCE, _NO_EVIDENCE = 0.1, 0.3


def _normal_tail(z: Array) -> Array:
    from scipy.special import ndtr

    return ndtr(-z)


def clustering_pvalues(residuals: Array) -> Array:
    """The p-values of a test that large (..., n, K) residuals do not come in runs.

    The test sums the first autocorrelations of the absolute residuals, which GARCH, stochastic
    volatility and a break in the variance all make positive. It does so for each column and for
    their mean, and applies Bonferroni's bound to the largest sum, so a value may exceed one.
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
    """The p-values of Mardia's kurtosis test, for nearly uncorrelated (..., n, K) shocks."""
    n, k = shocks.shape[-2:]
    lengths = (np.square(shocks) / np.square(shocks).mean(axis=-2, keepdims=True)).sum(axis=-1)
    excess = np.square(lengths).mean(axis=-1) - k * (k + 2) * n / (n + 2)
    return _normal_tail(excess / np.sqrt(8 * k * (k + 2) / n))


@dataclass(eq=False)
class ErrorLaw:
    """The law of the error of log Sigma.

    A draw is the sum of the cosine `transforms`, each times its `student_weights`, plus `lifts` on
    the diagonal.
    """

    transforms: Array  # (..., cosines, K, K)
    lifts: Array  # (..., K)

    @classmethod
    def of(cls, shocks: Array, scale: float, adapts: bool = True) -> "ErrorLaw":
        """The law for (..., n, K) whitened shocks, whose transforms are divided by `scale`.

        If it `adapts`, it mixes the laws with few and many cosines by the evidence of changing
        volatility or fat tails, and is moved up. Otherwise it has the few cosines alone.
        """
        n = shocks.shape[-2]
        waves = np.cos(np.pi * np.outer(np.arange(1, MANY + 1), np.arange(n) + 0.5) / n)
        waves *= np.sqrt(2) / scale
        many = np.stack(
            [waves @ (shocks * one[..., None]) for one in np.moveaxis(shocks, -1, 0)], -1
        )
        few = _WIDENING * many[..., :FEW, :, :]
        share = np.ones(shocks.shape[:-2])  # of the variance that comes from the few cosines
        if adapts:
            pvalues = np.minimum(clustering_pvalues(shocks), 2 * _kurtosis_pvalues(shocks))
            share = np.clip((_NO_EVIDENCE - pvalues) / (_NO_EVIDENCE - _CLEAR_EVIDENCE), 0, 1)
        share = share[..., None, None, None]
        few, many = np.sqrt(share) * few, np.sqrt(1 - share) * many
        spread = np.sqrt(np.square(few.diagonal(axis1=-2, axis2=-1)).mean(axis=-2))
        return cls(np.concatenate([few, many], axis=-3), (_LIFT if adapts else 0) * spread)


def nearest_shocks(factors: Array) -> Array:
    """The rotations from Cholesky shocks to the uncorrelated shocks nearest the innovations.

    Unlike Cholesky shocks, those do not depend on the order of the variables.
    """
    left, _, right = np.linalg.svd(factors / np.linalg.norm(factors, axis=-1, keepdims=True))
    return left @ right


class VarianceLaw:
    """`ErrorLaw` for the variance of each of K series alone, given their (n, K) values."""

    def __init__(self, series: Array, dof_share: float) -> None:
        self._variances = np.square(series).mean(axis=0)
        self._law = ErrorLaw.of(series / np.sqrt(self._variances), len(series) * dof_share**0.5)

    def __call__(self, weights: Array) -> Array:
        """(B, K) variances, from (B, cosines) `student_weights`."""
        transforms = self._law.transforms.diagonal(axis1=1, axis2=2)
        logs = (weights[:, None] @ transforms)[:, 0] + self._law.lifts
        return self._variances * np.exp(np.clip(logs, -LARGEST_LOG, LARGEST_LOG))
