"""Score statistics, and their law under random signs or redrawn dates."""

import numpy as np

from varboot import _kernels as kernels
from varboot._base import Array, Keys, slices
from varboot._kernels import streams
from varboot._kernels.plans import RADEMACHER, BlockShocks, WildShocks
from varboot._model import Design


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


def resampled_statistics(scores: Array, keys: Keys) -> Array:
    """The same from redrawn dates of the centred scores, which keeps their skewness."""
    dates, parts = BlockShocks.centred(scores, 1), slices(len(keys), 1 + 2**20 // scores.size)
    drawn = (streams.shocks(dates, keys[part], len(scores)) for part in parts)
    return np.concatenate([score_statistics(samples) for samples in drawn])


def statistic_of_products(scores: Array, design: Design) -> float:
    """Products of residuals have only the residuals' degrees of freedom."""
    return float(score_statistics(scores[None])[0]) * design.mean_dof / design.n
