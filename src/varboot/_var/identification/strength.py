"""Tests of whether instruments, or changes in volatility, identify the shocks at all."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from varboot._core.base import Array
from varboot._var.model.regimes import by_regime

WEAK = 10  # a first-stage F below this


def first_stage(instruments: Array, residuals: Array) -> tuple[float, float]:
    """F, classical and by HC0, for k residuals on a constant and k instruments.

    With several, it is that of their least correlated combinations, and so tests that they identify
    fewer than k shocks (Cragg and Donald 1993; Kleibergen and Paap 2006).
    """
    dates, count = instruments.shape
    z, u = (np.linalg.qr(x - x.mean(axis=0)).Q for x in (instruments, residuals))
    left, correlations, right = np.linalg.svd(z.T @ u)
    z, slope = z @ left[:, -1], correlations[-1]
    errors = u @ right[-1] - slope * z
    with np.errstate(divide="ignore"):
        classical = slope**2 * (dates - count - 1) / (errors @ errors)
        return float(classical), float(slope**2 / np.sum((z * errors) ** 2))


def ratio_statistics(shocks: Array, counts: Sequence[int], dof: float) -> Array:
    """(K, K): for each pair, a chi-square(2R - 2) statistic of variances that change in step.

    Then the pair's covariance is the same in each regime, but for a factor. So once that is taken
    out, the means of x² - y² and of 2xy are the same too. Their errors come from each regime's own
    fourth moments, and need no normal law.
    """
    k, weights = shocks.shape[1], np.divide(counts, sum(counts))
    parts, found = by_regime(shocks, counts), np.zeros((k, k))
    variances = np.array([np.mean(part**2, axis=0) for part in parts])
    sizes = np.exp(weights @ np.log(variances) / 2)
    for i, j in combinations(range(k), 2):
        means, precisions = [], []
        for part in parts:
            squares = np.square(part[:, i] / sizes[i] + 1j * part[:, j] / sizes[j])
            values = np.column_stack([squares.real, squares.imag])
            means.append(values.sum(axis=0) / np.abs(squares).sum())
            precisions.append(np.linalg.pinv(values.T @ values) * np.abs(squares).sum() ** 2)
        weighted = np.einsum("rij,rj->i", precisions, means)
        gaps = means - np.linalg.lstsq(np.sum(precisions, axis=0), weighted)[0]
        found[i, j] = found[j, i] = np.einsum("ri,rij,rj", gaps, precisions, gaps)
    return found * dof / sum(counts)
