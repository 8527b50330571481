"""Score statistics, and their law under random signs."""

import numpy as np

from varboot import _kernels as kernels
from varboot._base import Array, Keys, slices
from varboot._kernels import streams
from varboot._kernels.plans import RADEMACHER, WildShocks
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


def flipped_products(scores: Array, design: Design, keys: Keys) -> tuple[float, Array]:
    """The statistic and its draws, for products of residuals, which have only their own freedom."""
    statistic = float(score_statistics(scores[None])[0]) * design.mean_dof / design.n
    return statistic, flipped_statistics(scores, keys)
