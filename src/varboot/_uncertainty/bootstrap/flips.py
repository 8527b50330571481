"""Score statistics, and their null distribution from random signs or resampled dates."""

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, Keys, slices
from varboot._core.kernels import streams
from varboot._core.kernels.plans import RADEMACHER, BlockShocks, WildShocks
from varboot._var.model import Design


def score_statistics(scores: Array) -> Array:
    """The statistic (sum s)' (sum s s')^-1 (sum s) of each of B sets of (n, q) scores s.

    It is NaN where the middle matrix is singular.
    """
    totals = scores.sum(axis=1, keepdims=True)
    return (kernels.active.solve_positive(scores.mT @ scores, totals) @ totals.mT)[:, 0, 0]


def flipped_statistics(scores: Array, keys: Keys) -> Array:
    """The score statistic of (n, q) scores with a random sign on each date, once for each key.

    Signs leave sum s s' unchanged. So with an orthonormal basis of the scores, the statistic is the
    squared length of the signed sum of its rows.
    """
    n, basis = len(scores), np.linalg.qr(scores).Q
    signs = WildShocks(np.ones((n, 1)), RADEMACHER)
    parts = slices(len(keys), 1 + 2**20 // n)
    totals = np.vstack([streams.shocks(signs, keys[part], n)[:, :, 0] @ basis for part in parts])
    return np.vecdot(totals, totals)


def moment_scores(shocks: Array, moments: Array) -> Array:
    """The (..., n, q) scores of moment conditions on the (..., n, K) shocks e.

    A date's score for the matrix W of the (q, K, K) `moments` is e'W e - tr W, which has mean zero
    if the shocks' covariance is I.
    """
    products = np.vecdot(shocks[..., None, :, :] @ moments, shocks[..., None, :, :])
    return products.mT - moments.trace(axis1=1, axis2=2)


def _whitened(shocks: Array) -> Array:
    """The (B, n, K) shocks, transformed so that their sample covariance is exactly I."""
    values, vectors = np.linalg.eigh(shocks.mT @ shocks / shocks.shape[1])
    return shocks @ (vectors / np.sqrt(values)[:, None] @ vectors.mT)


def _size_statistics(shocks: Array, moments: Array) -> Array:
    """The score statistics of (B, n, K) shocks, with the scores' variance under the null.

    That variance comes from whitened shocks. The variance of the raw squares is small whenever
    their mean is, as in a sample that has missed a fat tail, and the test would then reject too
    often.
    """
    totals = moment_scores(shocks, moments).sum(axis=1, keepdims=True)
    null = moment_scores(_whitened(shocks), moments)
    return (kernels.active.solve_positive(null.mT @ null, totals) @ totals.mT)[:, 0, 0]


@np.errstate(invalid="ignore", divide="ignore")
def size_statistics(shocks: Array, moments: Array, keys: Keys) -> tuple[float, Array]:
    """The score statistic of (n, K) shocks, and a draw of it under the null for each key.

    This is for moments that restrict the shocks' sizes, and so involve squares. Squares are skewed,
    which random signs would hide. So the draws resample the dates of the whitened shocks instead.
    """
    dates = BlockShocks.centred(_whitened(shocks[None])[0], 1)
    parts = slices(len(keys), 1 + 2**20 // (shocks.size * len(moments)))
    samples = (streams.shocks(dates, keys[part], len(shocks)) for part in parts)
    drawn = np.concatenate([_size_statistics(sample, moments) for sample in samples])
    return float(_size_statistics(shocks[None], moments)[0]), drawn


def statistic_of_products(scores: Array, design: Design) -> float:
    """The score statistic of (n, q) products of residuals, scaled by (n - m) / n.

    The factor allows for the degrees of freedom that the fit has taken from the residuals.
    """
    return float(score_statistics(scores[None])[0]) * design.mean_dof / design.n
