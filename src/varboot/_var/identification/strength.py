"""Tests of whether instruments, or changes in volatility, identify the shocks at all."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from varboot._core.base import Array
from varboot._var.model.regimes import by_regime

WEAK = 10  # an instrument is weak if its first-stage F is below this


def first_stage(instruments: Array, residuals: Array) -> tuple[float, float]:
    """Returns the classical and the HC0-robust first-stage F statistics.

    The first stage regresses k residuals on a constant and k instruments. For k > 1, F is that of
    the pair of combinations with the least canonical correlation. It then tests that the
    instruments identify fewer than k shocks (Cragg and Donald 1993; Kleibergen and Paap 2006).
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
    """Tests, for each pair of shocks, that their variances change by the same ratios.

    It returns (K, K) Wald statistics, each chi-square with 2R - 2 degrees of freedom for R regimes.
    Under that null the pair is not identified.

    For shocks x and y, the null makes their covariance matrix the same in every regime, up to a
    factor. So the means of x² - y² and 2xy, relative to that of x² + y², are the same too. The
    errors of those means come from each regime's own fourth moments, and do not assume normality.
    """
    k, weights = shocks.shape[1], np.divide(counts, sum(counts))
    parts = by_regime(shocks, counts)
    statistics = np.zeros((k, k))
    variances = np.array([np.mean(part**2, axis=0) for part in parts])
    sizes = np.exp(weights @ np.log(variances) / 2)
    for i, j in combinations(range(k), 2):
        means, precisions = [], []
        for part in parts:
            # (x + iy)² has the real part x² - y², the imaginary part 2xy and the modulus x² + y².
            squares = np.square(part[:, i] / sizes[i] + 1j * part[:, j] / sizes[j])
            values = np.column_stack([squares.real, squares.imag])
            means.append(values.sum(axis=0) / np.abs(squares).sum())
            precisions.append(np.linalg.pinv(values.T @ values) * np.abs(squares).sum() ** 2)
        weighted = np.einsum("rij,rj->i", precisions, means)
        gaps = means - np.linalg.lstsq(np.sum(precisions, axis=0), weighted)[0]
        statistics[i, j] = statistics[j, i] = np.einsum("ri,rij,rj", gaps, precisions, gaps)
    return statistics * dof / sum(counts)
