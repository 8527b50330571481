"""The extremes of linear functions over the unit vectors of a cone.

Sign restrictions on one shock define such a cone, and the extremes of a response are the ends of
its identified set.
"""

import numpy as np

from varboot._core.base import Array

_SLACK = 1e-12


def _unit(rows: Array) -> Array:
    lengths = np.linalg.norm(rows, axis=-1, keepdims=True)
    return rows / np.where(lengths > 0, lengths, 1)


def _edges(rows: Array, room: int) -> Array | None:
    """The cone's edges, by double description (Motzkin et al. 1953); None if it holds a line.

    An edge on a new row's boundary counts as inside. So each edge is tight for exactly d - 1 rows,
    and two are neighbours if they share all but one of those.
    """
    from scipy.linalg import qr

    count, d = rows.shape
    r, order = qr(rows.T, mode="r", pivoting=True)
    if count < d or abs(r[d - 1, d - 1]) < _SLACK:
        return None
    rays = _unit(np.linalg.inv(rows[order[:d]]).T)
    tight = np.zeros((d, count))
    tight[:, order[:d]] = 1 - np.eye(d)
    for row in np.sort(order[d:]):
        values = rays @ rows[row]
        inside, outside = np.flatnonzero(values >= -_SLACK), np.flatnonzero(values < -_SLACK)
        pairs = np.nonzero(tight[inside] @ tight[outside].T == d - 2)
        kept, lost = inside[pairs[0]], outside[pairs[1]]
        if len(rays) + len(kept) > room:
            raise OverflowError(f"a cone has more than {room} edges")
        new = rays[kept] - (np.maximum(values[kept], 0) / values[lost])[:, None] * rays[lost]
        shared = tight[kept] * tight[lost]
        shared[:, row] = 1
        rays = np.vstack([rays[inside], _unit(new)])
        tight = np.vstack([tight[inside], shared])
    return rays


def _greatest(rows: Array, edges: Array | None, x: Array) -> float:
    """The maximum of x'q over the cone's unit vectors q, for a unit vector x."""
    from scipy.optimize import nnls

    best = np.inf if edges is None else (edges @ x).max()
    if best > _SLACK:
        best = np.linalg.norm(x + nnls(rows.T, -x, maxiter=30 * sum(rows.shape))[0] @ rows)
    return float(best) if abs(best) > _SLACK else 0.0


def cone_ends(rows: Array, functions: Array, room: int) -> Array:
    """(draws, N, 2): the least and greatest x'q over unit q with rows @ q >= 0; NaN if none is.

    `rows` is (draws, C, d), and the x are `functions`, (draws, N, d). A positive maximum is the
    length of the projection of x on the cone, from non-negative least squares (Lawson and Hanson
    1974). Any other lies on an edge. More edges than `room` raise an OverflowError.
    """
    ends = np.full((*functions.shape[:2], 2), np.nan)
    for draw in np.flatnonzero(np.isfinite(rows).all(axis=(1, 2))):
        cone = _unit(rows[draw])
        edges = _edges(cone, room)
        if edges is not None and not len(edges):  # no vector meets the restrictions
            continue
        lengths = np.linalg.norm(functions[draw], axis=1)
        for i in np.flatnonzero(np.isfinite(lengths)):
            x = _unit(functions[draw, i])
            ends[draw, i] = -_greatest(cone, edges, -x), _greatest(cone, edges, x)
            ends[draw, i] *= lengths[i]
    return ends + 0.0  # turns -0.0 into 0.0
