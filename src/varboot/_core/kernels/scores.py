"""The HAC covariance of second moments, from their scores."""

import math

import numpy as np

from varboot._core.base import Array


def products(columns: Array) -> Array:
    """The scores of second moments: centred products of each pair of the (B, n, c) columns.

    The result is (B, c (c + 1) / 2, n), with the pairs in the order of a lower triangle.
    """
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
    """The scores smoothed along their last axis with Bartlett's (Newey-West) weights.

    That is sum_j (1 - |j| / (bandwidth + 1)) s(t + j), computed as two moving sums.
    """
    width = bandwidth + 1
    values = np.pad(scores, ((0, 0), (0, 0), (bandwidth + 2, bandwidth)))
    for _ in range(2):
        totals = values.cumsum(axis=2)
        values = totals[:, :, width:] - totals[:, :, :-width]
    return values / width


def cut_correlations(root: Array, linked: Array) -> tuple[Array, Array]:
    """Reconciles a HAC covariance of some scores with an HC0 covariance of others.

    `root` is a factor of the HAC block, and `linked` holds the correlations between the two sets of
    whitened scores. These are HAC estimates too, and are noisy enough that the joint matrix is
    often indefinite. So canonical correlations above 1 are cut to 1. That changes neither diagonal
    block, and leaves a valid matrix as it is.

    Returns two factors whose outer products add up to the HAC block: the part that moves with the
    other scores, and the part that is independent of them.
    """
    squares, turn = np.linalg.eigh(linked @ linked.mT)
    root = root @ turn
    shared = root / np.sqrt(np.maximum(squares, 1))[:, None] @ turn.mT @ linked
    return shared, root * np.sqrt(np.maximum(1 - squares, 0))[:, None]
