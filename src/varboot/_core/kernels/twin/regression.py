"""Least squares on observed data: R factors, one whole fit, and the fits of many members."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varboot._core.base import Array, Integers, Keys
from varboot._core.kernels.companion import from_slopes
from varboot._core.kernels.plans import Pool
from varboot._core.kernels.twin import algebra


def triangles(rows: Array) -> Array:
    """R of (B, n, c) rows = QR, for n >= c, with no negative value on its diagonal."""
    r = np.asarray(np.linalg.qr(rows, mode="r"))
    return r * np.copysign(1.0, r.diagonal(axis1=1, axis2=2))[:, :, None] + 0.0


@np.errstate(all="ignore")
def least_squares(
    series: Array, terms: Array, p: int, rows: Integers | None, divisor: float, share: float
) -> tuple[Array, ...] | None:
    """Regresses (B, T, K) series on (T, d) terms and p lags, by QR.

    `rows` chooses among the T - p rows, or is None for all. Returns R, the (B, m, K) coefficients,
    the residuals U, each row's leverage u' (U'U)^-1 u among them, the lag matrices, and the
    Cholesky factors of Sigma.

    Returns None if any regression is nearly collinear: if a column, net of the earlier ones, keeps
    less than `share` of its length.
    """
    stack, length, k = series.shape
    d = terms.shape[1]
    lagged = sliding_window_view(series.reshape(stack, -1), (p + 1) * k, axis=1)[:, ::k]
    columns = np.dstack([np.broadcast_to(terms[p:], (stack, length - p, d)), lagged])
    columns = columns if rows is None else columns[:, rows]
    r = triangles(columns)
    if not (r.diagonal(axis1=1, axis2=2) > share * np.hypot.reduce(r, axis=1)).all():
        return None
    coefficients = np.linalg.solve(r[:, :-k, :-k], r[:, :-k, -k:])
    left = r[:, -k:, -k:]
    residuals = columns[:, :, -k:] - columns[:, :, :-k] @ coefficients
    shares = np.square(np.linalg.qr(residuals).Q).sum(axis=2)
    coefs = from_slopes(coefficients[:, d:].mT).copy()
    return r, coefficients, residuals, shares, coefs, left.mT.copy() / divisor**0.5


def extremes(series: Array) -> Array:
    """The (B, 2K) minima and then maxima of (B, T, K) series; NaN if a column is not all finite."""
    columns = np.ascontiguousarray(series.mT)
    found = np.hstack([columns.min(axis=2), columns.max(axis=2)])
    finite = np.isfinite(found).reshape(len(found), 2, -1).all(axis=1)
    return np.where(np.tile(finite, 2), found, np.nan)


def binary_scales(matrix: Array) -> Array:
    """The least power of two above each row's largest absolute value."""
    return np.ldexp(1.0, np.frexp(np.abs(matrix).max(axis=1))[1])


def _centred(columns: Array, weights: Array, centred: bool) -> tuple[Array, Array]:
    """The (N, rows, c) columns less their means, with zeros in rows of weight 0; and the means."""
    means = (weights[:, None] @ columns)[:, 0] / weights.sum(axis=1, keepdims=True)
    if not centred:
        means[:] = 0
    return (columns - means[:, None]) * weights[:, :, None], means


@np.errstate(all="ignore")
def fit_members(pool: Pool, starts: Keys, lengths: Keys, p: int) -> tuple[Array, ...]:
    """Least squares on N stretches of the pool's rows. Each one's trend starts at 1.

    Returns the lag matrices (N, p, K, K), the terms' coefficients (N, d, K), the Cholesky factors
    of the residuals' cross-products (N, K, K), and the condition estimates.
    """
    k = pool.values.shape[1]
    centred = pool.powers > 0  # only a model with a constant may be centred
    sizes = lengths.astype(np.int64)[:, None]
    times = np.arange(sizes.max())
    places = starts.astype(np.int64)[:, None] + np.minimum(times, sizes - 1)
    present = 1.0 * (times < sizes)
    y, levels = _centred(pool.values[places], present, centred)
    weights = present[:, p:] if pool.kept is None else present[:, p:] * pool.kept[places[:, p:]]
    trend = np.tile((times[p:, None] + 1.0) ** np.arange(pool.powers), (len(y), 1, 1))
    x, means = _centred(np.dstack([trend, pool.terms[places[:, p:]]]), weights, centred)
    if centred:
        x[:, :, 0] = weights
        means[:, 0] = 0
    lagged = sliding_window_view(y.reshape(len(y), -1), (p + 1) * k, axis=1)[:, ::k]
    rows = np.dstack([x, lagged * weights[:, :, None]])
    factor = algebra.cholesky(rows.mT @ rows)

    d, m = x.shape[2], rows.shape[2] - k
    coefficients = algebra.solve_backward(factor[:, m:, :m], factor[:, :m, :m])
    means = np.hstack([means, np.tile(levels, p + 1)])
    if centred:
        coefficients[:, :, 0] += levels - np.vecdot(coefficients, means[:, None, :m])
    squares = np.hstack([np.square(x).sum(axis=1), np.tile(np.square(y).sum(axis=1), p + 1)])
    # Centring leaves only rounding errors of a constant column, so its mean counts in its scale.
    conditions = algebra.condition(factor, squares + 1e-8 * x.shape[1] * means**2)
    return (
        from_slopes(coefficients[:, :, d:]),
        coefficients[:, :, :d].mT,
        factor[:, m:, m:],
        conditions,
    )
