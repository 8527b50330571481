"""The rows of a regression, and the QR algebra on stacks of them."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg import lapack

from varboot._core import kernels
from varboot._core.base import Array, Mask
from varboot._core.kernels.companion import from_slopes

# A column counts as linearly dependent if its residual on the earlier columns is less than this
# share of its length.
DEPENDENT = 1e-12
NEARLY_COLLINEAR = (
    "the variables' residuals are so nearly collinear that Sigma is singular to working precision; "
    "drop a variable that the others almost determine"
)
# For a matrix of up to this many numbers, our QR kernel is faster than LAPACK's blocked one.
CACHED = 2**16


def regression_rows(series: Array, terms: Array, lags: int) -> Array:
    """Returns the (B, n, m + K) rows [terms, y(t-p), ..., y(t-1), y(t)] of (B, T, K) series."""
    draws, length, k = series.shape
    d = terms.shape[1]
    series = np.ascontiguousarray(series)
    rows = np.empty((draws, length - lags, d + (lags + 1) * k))
    rows[:, :, :d] = terms[lags:]
    # Each row's lags and outcome are adjacent in memory, so overlapping windows give them all.
    strides = (length * k * series.itemsize, k * series.itemsize, series.itemsize)
    rows[:, :, d:] = np.ndarray((draws, length - lags, (lags + 1) * k), float, series, 0, strides)
    return rows


def split(coefficients: Array, d: int) -> tuple[Array, Array]:
    """Splits (..., m, K) coefficients into lag matrices (..., p, K, K) and terms (..., d, K)."""
    return from_slopes(coefficients[..., d:, :].mT), coefficients[..., :d, :]


@lru_cache(maxsize=8)
def _upper(order: int) -> Mask:
    return np.tri(order, dtype=bool).T


def triangle(rows: Array) -> Array:
    """Returns R of the QR decomposition of (B, n, c) rows, n >= c, with a diagonal >= 0."""
    n, order = rows.shape[1:]
    if n * order <= CACHED:
        return kernels.active.triangles(rows)
    packed = np.linalg.qr(rows, mode="raw")[0].mT
    signs = np.copysign(1.0, packed.diagonal(axis1=1, axis2=2))
    return np.where(_upper(order), packed[:, :order] * signs[:, :, None], 0.0)


def lower_factor(roots: Array) -> Array:
    """Returns the Cholesky factors of M M', for (B, K, K) matrices M.

    If some M M' is too ill conditioned for that, they all come from the slower QR of M'.
    """
    try:
        return np.linalg.cholesky(roots @ roots.mT)
    except np.linalg.LinAlgError:
        return triangle(roots.mT).mT


def invert_upper(r: Array) -> Array:
    """Returns the inverses of (B, c, c) upper triangular matrices."""
    if len(r) == 1 and r.size:  # for one matrix, calling LAPACK directly is faster
        return lapack.dtrtri(r[0])[0][None]
    return np.linalg.inv(r)


def solve_upper(r: Array, right: Array) -> Array:
    """Returns R^-1 right, for (B, c, c) upper triangular matrices R."""
    if len(r) == 1 and r.size:
        return lapack.dtrtrs(r[0], right[0])[0][None]
    return np.linalg.solve(r, right)


def orthonormalize(columns: Array) -> tuple[Array, Array]:
    """Returns Q and R^-1 from the QR decomposition of one (n, c) matrix."""
    if not columns.size:
        return columns, np.empty((0, 0))
    packed, reflectors, _, _ = lapack.dgeqrf(columns)
    r = np.where(_upper(columns.shape[1]), packed[: columns.shape[1]], 0.0)
    return np.ascontiguousarray(lapack.dorgqr(packed, reflectors)[0]), invert_upper(r[None])[0]


def dependent_columns(r: Array) -> Mask:
    """Returns a (B, c) mask of the columns that depend linearly on earlier ones, given R."""
    return ~(r.diagonal(axis1=1, axis2=2) > DEPENDENT * np.hypot.reduce(r, axis=1))


def typical_squares(dof: Any) -> Any:
    """Returns about the geometric mean of a chi-square variable with `dof` degrees of freedom.

    That is the typical size of a sum of squared residuals, in units of the errors' variance.
    """
    return dof - 1 + 1 / (3 * dof)


def with_instrument(instrument: Array, residuals: Array) -> Array:
    """Joins (B, n, ...) columns [1, z] and residuals u into rows [1, z, u].

    On a date without instruments, [1, z] is zero, and so is the whole row that is returned.
    """
    return np.concatenate([instrument, instrument[:, :, :1] * residuals], axis=2)
