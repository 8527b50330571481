"""The rows of a regression, and the QR algebra on stacks of them."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg import lapack

from varboot._core import kernels
from varboot._core.base import Array, Mask
from varboot._core.kernels.companion import from_slopes

# A column is dependent when the earlier ones leave less than this share of its length.
DEPENDENT = 1e-12
NEARLY_COLLINEAR = (
    "the variables' residuals are so nearly collinear that Sigma is singular to working precision; "
    "drop a variable that the others almost determine"
)
# Up to this many numbers, the kernel's plain passes over them are faster than LAPACK's blocks.
CACHED = 2**16


def regression_rows(series: Array, terms: Array, lags: int) -> Array:
    """(B, n, m + K) rows [terms, y(t-p), ..., y(t-1), y(t)] of (B, T, K) series."""
    draws, length, k = series.shape
    d = terms.shape[1]
    series = np.ascontiguousarray(series)
    rows = np.empty((draws, length - lags, d + (lags + 1) * k))
    rows[:, :, :d] = terms[lags:]
    strides = (length * k * series.itemsize, k * series.itemsize, series.itemsize)
    rows[:, :, d:] = np.ndarray((draws, length - lags, (lags + 1) * k), float, series, 0, strides)
    return rows


def split(coefficients: Array, d: int) -> tuple[Array, Array]:
    """(..., m, K) coefficients as lag matrices (..., p, K, K) and the terms' (..., d, K)."""
    return from_slopes(coefficients[..., d:, :].mT), coefficients[..., :d, :]


@lru_cache(maxsize=8)
def _upper(order: int) -> Mask:
    return np.tri(order, dtype=bool).T


def triangle(rows: Array) -> Array:
    """R of (B, n, c) rows = QR, for n >= c, with no negative value on its diagonal."""
    n, order = rows.shape[1:]
    if n * order <= CACHED:
        return kernels.active.triangles(rows)
    packed = np.linalg.qr(rows, mode="raw")[0].mT
    signs = np.copysign(1.0, packed.diagonal(axis1=1, axis2=2))
    return np.where(_upper(order), packed[:, :order] * signs[:, :, None], 0.0)


def lower_factor(roots: Array) -> Array:
    """The Cholesky factors of M M', for (B, K, K) matrices M that are mostly well conditioned."""
    try:
        return np.linalg.cholesky(roots @ roots.mT)
    except np.linalg.LinAlgError:
        return triangle(roots.mT).mT


def invert_upper(r: Array) -> Array:
    """The inverses of (B, c, c) upper triangles."""
    return lapack.dtrtri(r[0])[0][None] if len(r) == 1 and r.size else np.linalg.inv(r)


def solve_upper(r: Array, right: Array) -> Array:
    """R^-1 right, for (B, c, c) upper triangles."""
    single = len(r) == 1 and r.size
    return lapack.dtrtrs(r[0], right[0])[0][None] if single else np.linalg.solve(r, right)


def orthonormalize(columns: Array) -> tuple[Array, Array]:
    """Q and R^-1 of one (n, c) matrix QR."""
    if not columns.size:
        return columns, np.empty((0, 0))
    packed, reflectors, _, _ = lapack.dgeqrf(columns)
    r = np.where(_upper(columns.shape[1]), packed[: columns.shape[1]], 0.0)
    return np.ascontiguousarray(lapack.dorgqr(packed, reflectors)[0]), invert_upper(r[None])[0]


def dependent_columns(r: Array) -> Mask:
    """(B, c): which columns add nothing to those before them."""
    return ~(r.diagonal(axis1=1, axis2=2) > DEPENDENT * np.hypot.reduce(r, axis=1))


def typical_squares(dof: Any) -> Any:
    """About the geometric mean of chi-square(dof), as of a sum of squared residuals."""
    return dof - 1 + 1 / (3 * dof)


def with_instrument(instrument: Array, residuals: Array) -> Array:
    """Rows [1, z, u], zero on the dates without instruments, from (B, n, ...) [1, z] and u."""
    return np.concatenate([instrument, instrument[:, :, :1] * residuals], axis=2)
