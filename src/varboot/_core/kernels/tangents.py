"""The derivatives of a VAR's recursion."""

import numpy as np

from varboot._core.base import Array


def recursion_changes(
    slopes: Array, blocks: Array, changes: Array, equations: Array, lags: Array
) -> Array:
    """The derivatives of X_h = sum_l A_l X_{h-l} along R directions, given the first few.

    `blocks` is (B, H, K, S), `changes` (B, H0, K, S, R), and the result (B, H, K, S, R). Blocks
    before the first are zero. Equation i's slopes move by equations[i] * lags[i], which are
    (B, K, R) and (B, 1 or K, p' K, R).
    """
    draws, length, k, s = blocks.shape
    count = lags.shape[3]  # R
    p = slopes.shape[2] // k
    moved = lags.shape[2] // k  # p', the number of lags whose slopes move
    start = changes.shape[1]
    blocks = np.ascontiguousarray(blocks)
    result = np.empty((*blocks.shape, count))
    result[:, :start] = changes
    for h in range(start, length):
        past = blocks[:, max(h - moved, 0) : h].reshape(draws, -1, s)
        pushed = past.mT[:, None] @ lags[:, :, max(moved - h, 0) * k :]
        np.multiply(equations[:, :, None], pushed, out=result[:, h])
        carried = result[:, max(h - p, 0) : h].reshape(draws, -1, s * count)
        result[:, h] += (slopes[:, :, max(p - h, 0) * k :] @ carried).reshape(draws, k, s, count)
    return result
