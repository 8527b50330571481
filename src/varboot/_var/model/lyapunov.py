"""Lyapunov equations solved in the Schur basis, which stays accurate when roots cluster.

The powers of a triangular matrix have the right eigenvalues despite rounding. In the powers of a
companion matrix, rounding can move clustered eigenvalues far.
"""

import numpy as np
from scipy.linalg import schur

from varboot._core.base import Array
from varboot._core.kernels.companion import companion


def solve_lyapunov(matrix: Array, sides: Array) -> Array:
    """Solves X = C X C' + G for one stable (N, N) matrix C and each of the (R, N, N) `sides` G.

    X is the sum of C^j G C^j' over j >= 0. Each step doubles the number of terms in the sum.
    """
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
    # The covariance of the state at t + h with y(t), from h = 0
    with_current = (state + state.T)[:, -k:] / 2
    values = np.empty((lags + 1, k, k))
    for h in range(lags + 1):
        values[h] = with_current[-k:]
        with_current = matrix @ with_current
    return values
