"""Scores of several variables at once, for draws and for a normal law. Lower is better."""

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, Workers, limits, slices

_PAIRS_AT_ONCE = 2**24
# Nodes t and weights for the integral in `_mean_length`: the trapezoid rule in u, for log t =
# 2 sinh(u), under which the integrand vanishes very quickly at both ends.
_STEP = 1 / 8
_U = np.arange(-32, 33) * _STEP
_NODES = np.exp(2 * np.sinh(_U))
_WEIGHTS = _STEP * np.cosh(_U) / np.sqrt(np.pi * _NODES)


def sample_energy(points: Array, outcome: Array, workers: Workers) -> float:
    """E|X - y| - E|X - X'| / 2 for the empirical law of (B, K) `points`."""
    count = len(points)
    limits.require("the paths of an energy score", count, limits.ENERGY_DRAWS)
    gaps = np.ascontiguousarray(points - outcome)
    parts = slices(count, 8 * (1 + _PAIRS_AT_ONCE // (8 * count)))
    sums = workers.map(
        lambda rows: kernels.active.distance_sums(gaps, rows.start, rows.stop), parts, "energy"
    )
    return float(np.sqrt(np.vecdot(gaps, gaps)).mean() - sum(sums) / count**2)


def _mean_length(squares: Array, variances: Array) -> Array:
    """E|X| for independent normals with these squared means and variances, along the last axis.

    |x| is the integral of (1 - exp(-t x^2)) t^(-3/2) / (2 sqrt(pi)) over t > 0, and the mean of
    that exponential has a closed form.
    """
    scale = np.maximum((squares + variances).sum(axis=-1), np.finfo(float).tiny)
    squares, variances = squares / scale[..., None], variances / scale[..., None]
    total = np.zeros(scale.shape)
    for nodes in slices(len(_NODES), 1 + 2**16 // variances.size):
        t = _NODES[nodes].reshape(-1, *[1] * variances.ndim)
        growth = 2 * t * variances
        logs = (np.log1p(growth) / 2 + t * squares / (1 + growth)).sum(axis=-1)
        total -= np.tensordot(_WEIGHTS[nodes], np.expm1(-logs), 1)
    return total * np.sqrt(scale)


def normal_energy(errors: Array, cov: Array) -> Array:
    """The energy scores of normal laws with (..., K, K) covariances and (..., K) `errors`."""
    variances, axes = np.linalg.eigh(cov)
    variances = np.maximum(variances, 0)
    squares = np.square(errors[..., None, :] @ axes)[..., 0, :]
    return _mean_length(squares, variances) - _mean_length(0 * squares, 2 * variances) / 2


def _variogram(expected: Array, outcome: Array, power: float) -> Array:
    """The score from the (H, K, K) `expected` powers of the variables' distances."""
    distances = np.abs(outcome[:, :, None] - outcome[:, None])
    return np.square(distances**power - expected).sum(axis=(1, 2))


def sample_variogram(draws: Array, outcome: Array, power: float) -> Array:
    """The (H,) variogram scores of (B, H, K) paths, over both orders of each pair."""
    columns = (draws[:, :, [j]] for j in range(draws.shape[2]))
    expected = [(np.abs(draws - column) ** power).mean(axis=0) for column in columns]
    return _variogram(np.stack(expected, axis=1), outcome, power)


def normal_variogram(point: Array, cov: Array, outcome: Array, power: float) -> Array:
    """The same for a normal law, from the absolute moments of a normal variable."""
    from scipy.special import gamma, hyp1f1

    own = np.einsum("hii->hi", cov)
    variances = np.maximum(own[:, :, None] + own[:, None] - 2 * cov, 0)
    means = np.abs(point[:, :, None] - point[:, None])
    certain = variances <= 1e-16 * means**2
    variances = np.where(certain, 1, variances)
    moments = (2 * variances) ** (power / 2) * gamma((power + 1) / 2) / np.sqrt(np.pi)
    moments *= hyp1f1(-power / 2, 0.5, -(means**2) / (2 * variances))
    return _variogram(np.where(certain, means**power, moments), outcome, power)
