"""What forecasts and their evaluation need: drawn coefficients, GARCH fits, and whole backtests."""

import numpy as np

from varboot._core.base import Array, Keys, slices
from varboot._core.kernels import streams
from varboot._core.kernels.companion import from_slopes
from varboot._core.kernels.plans import BacktestPlan
from varboot._core.kernels.twin.algebra import cholesky, solve_positive

_DATES_A_LOG = 16  # few enough that the product of their variances stays in range


def normal_coefficients(
    centre: Array, inverse: Array, factor: Array, keys: Keys, coefs: Array, terms: Array
) -> None:
    """Draws (m, K) coefficients `centre` + `inverse` Z `factor`', where Z is standard normal.

    `inverse` is upper triangular and `factor` lower. The draws go into the lag matrices `coefs`
    and the (B, d, K) `terms`.
    """
    m, k = centre.shape
    d = terms.shape[1]
    normals = streams.normals(keys, m * k).reshape(len(keys), m, k)
    drawn = ((factor @ normals.mT).reshape(-1, m) @ inverse.T).reshape(len(keys), k, m)
    drawn += centre.T
    coefs[:], terms[:] = from_slopes(drawn[:, :, d:]), drawn[:, :, :d].mT


def garch_misfits(squares: Array, betas: Array, shares: Array) -> Array:
    """The (K, shares, betas) sums of log(v) + square / v, for (K, n) `squares` with mean 1.

    The variance v is 1 + share times the average of the earlier squares less 1, with weights that
    fall by beta a date. The sum is minus twice the normal log likelihood, up to a constant.
    """
    k, n = squares.shape
    squares = np.pad(squares, [(0, 0), (0, -n % _DATES_A_LOG)]).T[:, :, None]
    past = np.zeros((len(squares), k, len(betas)))
    news = (squares - 1) * (1 - betas)
    for t in range(1, n):
        past[t] = betas * past[t - 1] + news[t - 1]
    misfits = np.empty((k, len(shares), len(betas)))
    for i, share in enumerate(shares):
        variances = 1 + share * past
        products = variances.reshape(-1, _DATES_A_LOG, *past.shape[1:]).prod(axis=1)
        misfits[:, i] = np.log(products).sum(axis=0) + (squares / variances).sum(axis=0)
    return misfits


def distance_sums(points: Array, first: int, last: int) -> float:
    """The sum of the distances from each of these rows of (B, K) `points` to every later row."""
    from scipy.spatial.distance import cdist, pdist

    total = 0.0
    for rows in slices(last - first, 256):
        start, stop = first + rows.start, first + rows.stop
        total += pdist(points[start:stop]).sum() + cdist(points[start:stop], points[stop:]).sum()
    return total


@np.errstate(all="ignore")
def window_forecasts(plan: BacktestPlan, series: Array, joint: bool) -> tuple[Array, Array]:
    """Fits each window of each of the (B, T, K) `series`, and forecasts `plan.horizon` rows ahead.

    Returns the (B, P, K) errors, and the variances that the fits give them: (B, P, K), or if
    `joint` the (B, P, K, K) covariances. They are NaN where a window is singular.
    """
    draws, length, k = series.shape
    p, d, horizon = plan.lags, plan.terms.shape[1], plan.horizon
    m = d + p * k
    rows = np.zeros((draws, length, m + k))
    rows[:, :, :d] = plan.terms
    for lag in range(p + 1):
        rows[:, p:, d + lag * k :][:, :, :k] = series[:, lag : length - p + lag]
    rows *= plan.kept[:, None]
    gram = np.zeros((draws, m + k, m + k))
    weights = np.tile(-np.eye(k, m + k, m), (draws, 1, 1))  # the coefficients, and then -1
    errors = np.empty((draws, len(plan.ends), k))
    variances = np.empty((*errors.shape, k) if joint else errors.shape)
    first = last = plan.starts[0] + p
    for origin, (start, end) in enumerate(zip(plan.starts + p, plan.ends, strict=True)):
        gram += rows[:, last:end].mT @ rows[:, last:end]
        if start > first:
            gram -= rows[:, first:start].mT @ rows[:, first:start]
        first, last = start, end
        for group in plan.groups:
            used, own = np.flatnonzero(group[:m]), np.flatnonzero(group[m:])[:, None]
            weights[:, own, used] = _solved(gram[:, used[:, None], used], gram[:, m + own, used])
        scales = plan.divisors[origin] ** -0.5
        paths = np.zeros((draws, 1 + k, p + horizon, k))  # the forecast, and each shock's responses
        paths[:, 0, :p] = series[:, end - p : end]
        paths[:, 0, p:] = plan.terms[end : end + horizon] @ weights[:, :, :d].mT
        paths[:, 1:, p] = cholesky(weights @ gram @ weights.mT).mT * scales
        for h in range(horizon):
            state = paths[:, :, h : p + h].reshape(draws, 1 + k, p * k)
            paths[:, :, p + h] += state @ weights[:, :, d:m].mT
        errors[:, origin] = series[:, end + horizon - 1] - paths[:, 0, -1]
        responses = paths[:, 1:, p:].reshape(draws, -1, k)
        variances[:, origin] = (
            responses.mT @ responses if joint else np.vecdot(responses.mT, responses.mT)
        )
    return errors, variances


def _solved(matrices: Array, rows: Array) -> Array:
    """`solve_positive`, by LAPACK unless a matrix is singular."""
    try:
        return np.linalg.solve(matrices, rows.mT).mT
    except np.linalg.LinAlgError:
        return solve_positive(matrices, rows)
