"""The algebra of the structural model A u = B e, for (draws, 2, K, K) stacks of [A, B]."""

import numpy as np

from varboot._core.base import Array, Mask


def inverse_or_nan(matrices: Array) -> Array:
    """The inverse of each matrix in a stack, or NaN for one that is singular."""
    identity = np.eye(matrices.shape[-1])
    singular = np.linalg.slogdet(np.nan_to_num(matrices)).sign == 0
    inverse = np.linalg.inv(np.where(singular[..., None, None], identity, matrices))
    inverse[singular] = np.nan
    return inverse


def whitening_changes(solutions: Array, free: Mask) -> Array:
    """The derivative dW W^-1 of W = B^-1 A for each free entry, as (draws, free, K, K)."""
    a_inverse, b_inverse = inverse_or_nan(solutions).swapaxes(0, 1)
    which, rows, cols = np.nonzero(free)
    impact = a_inverse @ solutions[:, 1]
    right = np.stack([impact, np.broadcast_to(-np.eye(free.shape[1]), impact.shape)], axis=1)
    return b_inverse.mT[:, rows, :, None] * right[:, which, cols, None]
