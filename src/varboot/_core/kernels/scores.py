"""The HAC covariance of second moments, from their scores."""

import math

import numpy as np

from varboot._core.base import Array


def products(columns: Array) -> Array:
    """(B, c (c + 1) / 2, n) centred products of the (B, n, c) columns, as in a lower triangle."""
    rows, cols = np.tril_indices(columns.shape[2])
    found = columns.mT[:, rows] * columns.mT[:, cols]
    return found - found.mean(axis=2, keepdims=True)


def symmetric(halves: Array) -> Array:
    """(B, c, c, R) matrices from their (B, c (c + 1) / 2, R) lower triangles."""
    size = math.isqrt(2 * halves.shape[1])
    rows, cols = np.tril_indices(size)
    matrices = np.empty((len(halves), size, size, halves.shape[2]))
    matrices[:, rows, cols] = matrices[:, cols, rows] = halves
    return matrices


def bartlett(scores: Array, bandwidth: int) -> Array:
    """sum_j (1 - |j| / (bandwidth + 1)) s(t + j) along the last axis: two moving sums."""
    width = bandwidth + 1
    values = np.pad(scores, ((0, 0), (0, 0), (bandwidth + 2, bandwidth)))
    for _ in range(2):
        totals = values.cumsum(axis=2)
        values = totals[:, :, width:] - totals[:, :, :-width]
    return values / width


def cut_correlations(root: Array, linked: Array) -> tuple[Array, Array]:
    """Splits a covariance root root' into columns that go with some other scores, and the rest.

    `linked` holds the whitened scores' correlations with those others. Beside HC0 for the others,
    the HAC covariances with them often make an indefinite matrix, as they take in more noise than
    HC0 has room for. So canonical correlations above 1 are cut to 1, which changes neither diagonal
    block and leaves a valid matrix as it is.
    """
    squares, turn = np.linalg.eigh(linked @ linked.mT)
    root = root @ turn
    shared = root / np.sqrt(np.maximum(squares, 1))[:, None] @ turn.mT @ linked
    return shared, root * np.sqrt(np.maximum(1 - squares, 0))[:, None]
