"""Rotations of the Cholesky shocks: to meet sign restrictions, and long-run ones."""

import numpy as np

from varboot._base import Array, Keys
from varboot._kernels import streams

_AT_ONCE = 16


def search_rotations(restrictions: Array, keys: Keys, tries: int) -> Array:
    """For each key, the first admissible of `tries` uniform (K, S) orthonormal sets, or NaN.

    `restrictions` is (draws or 1, S, C, K): column s must have no negative product with any of
    shock s's C rows. A column may be turned round to achieve that.
    """
    _, shocks, _, k = restrictions.shape
    restrictions = np.broadcast_to(restrictions, (len(keys), *restrictions.shape[1:]))
    found, waiting = np.full((len(keys), k, shocks), np.nan), np.arange(len(keys))
    for first in range(0, tries, _AT_ONCE):
        candidates = streams.words(keys[waiting], first, min(_AT_ONCE, tries - first))
        q = streams.normals(candidates.ravel(), shocks * k).reshape(*candidates.shape, shocks, k)
        for s in range(shocks):
            for earlier in range(s):
                q[:, :, s] -= np.vecdot(q[:, :, s], q[:, :, earlier])[..., None] * q[:, :, earlier]
            q[:, :, s] /= np.linalg.norm(q[:, :, s], axis=2, keepdims=True)
        values = q.swapaxes(1, 2) @ restrictions[waiting].mT
        negative, positive = values.min(axis=3).mT < 0, values.max(axis=3).mT > 0
        q[negative] *= -1
        accepted = np.asarray(~(negative & positive).any(axis=2))
        done = accepted.any(axis=1)
        found[waiting[done]] = q[done, accepted[done].argmax(axis=1)].mT
        waiting = waiting[~done]
        if not len(waiting):
            break
    return found


def long_run_rotations(shocks: Array, levels: Array) -> Array:
    """Q of shocks^-1 levels = Q L, for lower triangles `shocks` and L with positive diagonals."""
    q, r = np.linalg.qr(np.linalg.solve(shocks, levels)[:, ::-1, ::-1])
    return (q * np.copysign(1, r.diagonal(axis1=1, axis2=2))[:, None])[:, ::-1, ::-1]
