"""Conversions among lag matrices, slopes and companion matrices; and stability verdicts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from varboot._core.base import Array

STABLE, EXPLOSIVE, UNDECIDED = 1, 0, -1


def to_slopes(coefs: NDArray[Any]) -> Array:
    """(..., p, K, K) lag matrices as one (..., K, pK) matrix [A_p ... A_1]."""
    *stack, p, k, _ = coefs.shape
    return coefs[..., ::-1, :, :].swapaxes(-3, -2).reshape(*stack, k, p * k)


def from_slopes(slopes: Array) -> Array:
    """The inverse of `to_slopes`."""
    *stack, k, state = slopes.shape
    return slopes.reshape(*stack, k, state // k, k).swapaxes(-3, -2)[..., ::-1, :, :]


def companion(coefs: Array) -> Array:
    """The (draws, pK, pK) matrices that advance the state [y(t-p+1); ...; y(t)]."""
    draws, p, k, _ = coefs.shape
    matrix = np.tile(np.eye(p * k, k=k), (draws, 1, 1))
    if p:
        matrix[:, -k:] = to_slopes(coefs)
    return matrix


def balanced(coefs: Array, scale: Array) -> Array:
    """The lag matrices of the variables divided by `scale`."""
    return coefs * (scale / scale[:, None])


def state_covariance(acov: Array) -> Array:
    """The state's (draws, pK, pK) covariance from the autocovariances at lags 0 to p - 1."""
    draws, p, k, _ = acov.shape
    both_ways = np.concatenate([acov[:, :0:-1].mT, acov], axis=1)
    blocks = both_ways[:, p - 1 + np.subtract.outer(np.arange(p), np.arange(p))]
    return blocks.swapaxes(2, 3).reshape(draws, p * k, p * k)
