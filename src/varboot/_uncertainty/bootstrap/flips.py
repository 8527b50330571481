"""Score statistics, and their law under random signs or redrawn dates."""

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, Keys, slices
from varboot._core.kernels import streams
from varboot._core.kernels.plans import RADEMACHER, BlockShocks, WildShocks
from varboot._var.model import Design


def score_statistics(scores: Array) -> Array:
    """(sum s)' (sum s s')^-1 (sum s) of (B, n, q) scores; NaN where that is singular."""
    totals = scores.sum(axis=1, keepdims=True)
    return (kernels.active.solve_positive(scores.mT @ scores, totals) @ totals.mT)[:, 0, 0]


def flipped_statistics(scores: Array, keys: Keys) -> Array:
    """The statistic of (n, q) scores, once for each key, with a random sign on each date."""
    n, basis = len(scores), np.linalg.qr(scores).Q
    signs = WildShocks(np.ones((n, 1)), RADEMACHER)
    parts = slices(len(keys), 1 + 2**20 // n)
    totals = np.vstack([streams.shocks(signs, keys[part], n)[:, :, 0] @ basis for part in parts])
    return np.vecdot(totals, totals)


def moment_scores(shocks: Array, moments: Array) -> Array:
    """(..., n, q): each date's e e' - I, projected on the (q, K, K) `moments`."""
    products = np.vecdot(shocks[..., None, :, :] @ moments, shocks[..., None, :, :])
    return products.mT - moments.trace(axis1=1, axis2=2)


def _whitened(shocks: Array) -> Array:
    """(B, n, K) shocks whose covariance is exactly I."""
    values, vectors = np.linalg.eigh(shocks.mT @ shocks / shocks.shape[1])
    return shocks @ (vectors / np.sqrt(values)[:, None] @ vectors.mT)


def _size_statistics(shocks: Array, moments: Array) -> Array:
    """The score statistics of (B, n, K) shocks, with the scores' variance under the null.

    That variance comes from whitened shocks. The raw squares' would be small just when their mean
    is, as in a sample that has missed a fat tail, and the test would reject too often.
    """
    totals = moment_scores(shocks, moments).sum(axis=1, keepdims=True)
    null = moment_scores(_whitened(shocks), moments)
    return (kernels.active.solve_positive(null.mT @ null, totals) @ totals.mT)[:, 0, 0]


@np.errstate(invalid="ignore", divide="ignore")
def size_statistics(shocks: Array, moments: Array, keys: Keys) -> tuple[float, Array]:
    """For moments that hold squares: the statistic of (n, K) shocks, and one for each key.

    Squares are skewed, which random signs would hide. So the whitened shocks' dates are redrawn.
    """
    dates = BlockShocks.centred(_whitened(shocks[None])[0], 1)
    parts = slices(len(keys), 1 + 2**20 // (shocks.size * len(moments)))
    samples = (streams.shocks(dates, keys[part], len(shocks)) for part in parts)
    drawn = np.concatenate([_size_statistics(sample, moments) for sample in samples])
    return float(_size_statistics(shocks[None], moments)[0]), drawn


def statistic_of_products(scores: Array, design: Design) -> float:
    """Products of residuals have only the residuals' degrees of freedom."""
    return float(score_statistics(scores[None])[0]) * design.mean_dof / design.n
