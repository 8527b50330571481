"""Lyapunov equations solved in the Schur basis, which stays accurate when roots cluster.

Powers of a triangular matrix keep their eigenvalues, where rounding would move those of a
companion matrix far.
"""

import numpy as np
from scipy.linalg import schur

from varboot._core.base import Array
from varboot._core.kernels.companion import companion


def solve_lyapunov(matrix: Array, sides: Array) -> Array:
    """X = C X C' + G for one stable (N, N) matrix C and a stack (R, N, N) of G, by doubling."""
    power, basis = schur(matrix)
    total = basis.T @ sides @ basis
    for _ in range(64):
        total += power @ total @ power.T
        power = power @ power
        if np.square(power).sum() < 1e-20:
            break
    return basis @ total @ basis.T


def schur_autocovariances(coefs: Array, impact: Array, lags: int) -> Array:
    """The (lags + 1, K, K) autocovariances of one stable set of (p, K, K) lag matrices."""
    k, matrix = len(impact), companion(coefs[None])[0]
    shocks = np.zeros((1, *matrix.shape))
    shocks[0, -k:, -k:] = impact @ impact.T
    state = solve_lyapunov(matrix, shocks)[0]
    with_today = (state + state.T)[:, -k:] / 2
    values = np.empty((lags + 1, k, k))
    for h in range(lags + 1):
        values[h], with_today = with_today[-k:], matrix @ with_today
    return values
