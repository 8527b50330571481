"""Batched normal equations."""

import numpy as np

from varboot._core.base import Array


def cholesky(gram: Array) -> Array:
    """The lower Cholesky factors of a stack; NaN for a matrix that is not positive definite."""
    try:
        return np.linalg.cholesky(gram)
    except np.linalg.LinAlgError:
        if len(gram) == 1:
            return np.full_like(gram, np.nan)
        return np.concatenate([cholesky(half) for half in np.array_split(gram, 2)])


def condition(factor: Array, scale: Array) -> Array:
    """A condition estimate for each Gram matrix, from its Cholesky `factor`.

    It is the sum over the columns of `scale`, a sum of squares, over the squared pivot. Its base-10
    logarithm is about the number of digits that the normal equations lose.
    """
    return (scale / factor.diagonal(axis1=1, axis2=2) ** 2).sum(axis=1)


def solve_backward(x: Array, factor: Array) -> Array:
    """X L^-1 by substitution, since NumPy has no batched triangular solve."""
    solved = np.empty((len(x), x.shape[2], x.shape[1]))
    for j in reversed(range(factor.shape[1])):
        known = factor[:, None, j + 1 :, j] @ solved[:, j + 1 :]
        solved[:, j] = (x[:, :, j] - known[:, 0]) / factor[:, j, j, None]
    return solved.mT


def inverse(factor: Array) -> Array:
    """The inverses of a stack of lower triangular matrices."""
    return solve_backward(np.broadcast_to(np.eye(factor.shape[1]), factor.shape), factor)


@np.errstate(all="ignore")
def solve_positive(matrices: Array, rows: Array) -> Array:
    """rows @ inverse(matrices) for positive definite matrices, and NaN for others."""
    root = inverse(cholesky(matrices))
    return rows @ root.mT @ root
