"""The least and most persistent plausible VARs, for data that may have a unit root.

Near a unit root, the law of a projection's t-ratio depends on n (1 - root), which cannot be
estimated consistently. Critical values simulated from a single estimate of the root then err
together with the projection. So the band also takes critical values from both ends of the plausible
range, like a grid bootstrap with only the ends of its grid.
"""

import numpy as np
from scipy.linalg import eig

from varboot._core.base import Array
from varboot._core.kernels.companion import balanced
from varboot._var.model import Regression
from varboot._var.model.persistence import looks_integrated

# A root within _NEAR / n of one is taken for a unit root, as by Dickey and Fuller's test.
_NEAR = 14.0
# The low end of a root's 90% interval is about _BELOW / n under its least-squares estimate.
_BELOW = 4.0
# Above this condition number, the roots cannot be moved one by one.
_SINGULAR = 1e8


def rival_lags(regression: Regression, corrected: Array) -> list[Array]:
    """The (1, p, K, K) lag matrices of the least and the most persistent plausible VAR.

    `corrected` are the bias-corrected lag matrices. The list is empty far from a unit root.
    """
    if not looks_integrated(regression):
        return []
    n, estimate = regression.design.n, regression.estimate
    low = _with_roots_times(estimate.coefs, max(1 - _BELOW / n, 0.5))
    return [low, _with_unit_roots(corrected, estimate.scale, n)]


def _with_roots_times(coefs: Array, factor: float) -> Array:
    """The lag matrices whose companion roots are all `factor` times those of `coefs`."""
    return coefs * factor ** np.arange(1, coefs.shape[1] + 1)[:, None, None]


def _with_unit_roots(coefs: Array, scale: Array, n: int) -> Array:
    """The lag matrices with the roots near one, or else the nearest, moved to the unit circle.

    This is pole placement: adding combinations of some left eigenvectors to the companion matrix
    moves their roots and no others. Where that fails, as for two roots of one series, all the roots
    are scaled up by the same factor.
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
