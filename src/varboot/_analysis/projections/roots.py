"""The VARs that bracket the data's persistence, where a unit root cannot be ruled out.

There the law of a projection's t-ratio depends on n (1 - root), which no sample pins down. Draws
from one estimate of the root then give critical values that err together with the projection. So,
as in a grid bootstrap that keeps only the grid's ends, a band takes them from each end too.
"""

import numpy as np
from scipy.linalg import eig

from varboot._core.base import Array
from varboot._core.kernels.companion import balanced
from varboot._var.model import Regression
from varboot._var.model.persistence import looks_integrated

# In units of 1 / n: how near one a root is taken for a unit root, as by Dickey and Fuller's test;
# and about how far the low end of a root's 90% interval lies below its least-squares estimate.
_NEAR, _BELOW = 14.0, 4.0
_SINGULAR = 1e8


def rival_lags(regression: Regression, corrected: Array) -> list[Array]:
    """(1, p, K, K) lag matrices for each end, given the `corrected` ones; or none are needed."""
    if not looks_integrated(regression):
        return []
    n, estimate = regression.design.n, regression.estimate
    low = _with_roots_times(estimate.coefs, max(1 - _BELOW / n, 0.5))
    return [low, _with_unit_roots(corrected, estimate.scale, n)]


def _with_roots_times(coefs: Array, factor: float) -> Array:
    return coefs * factor ** np.arange(1, coefs.shape[1] + 1)[:, None, None]


def _with_unit_roots(coefs: Array, scale: Array, n: int) -> Array:
    """The roots near one, or else the nearest, go out to the unit circle, and the others stay.

    A change of the companion matrix by combinations of some left eigenvectors moves only their
    roots. If that cannot be done, as for two roots of one series, all the roots grow alike.
    """
    _, p, k, _ = coefs.shape
    companion = np.eye(p * k, k=-k)
    companion[:k] = np.hstack(list(balanced(coefs[0], scale)))
    roots, left, right = eig(companion, left=True)
    gaps, sizes = np.abs(1 - roots), np.abs(roots)
    moved = (gaps <= max(_NEAR / n, gaps.min() * (1 + 1e-9))) & (sizes < 1)
    if not moved.any():
        return coefs
    rows, columns = left[:, moved].conj().T, right[:k, moved]
    gain = rows[:, :k] @ columns
    if np.linalg.cond(gain) > _SINGULAR:
        return _with_roots_times(coefs, 1 / min(sizes.max(), 1))
    steps = roots[moved] / sizes[moved] - roots[moved]
    change = (columns @ np.linalg.solve(gain, steps[:, None] * rows)).real
    return coefs + balanced(change.reshape(k, p, k).swapaxes(0, 1), 1 / scale)
