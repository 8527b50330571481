"""Local projections of each draw's simulated series."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varboot._core.base import Array, Keys, slices
from varboot._core.kernels.plans import ProjectionPlan, RecursivePlan
from varboot._core.kernels.twin import algebra
from varboot._core.kernels.twin.bootstrap import simulate_recursive


def project_draws(
    plan: RecursivePlan, keys: Keys, projection: ProjectionPlan
) -> tuple[Array, Array, Array]:
    """The (draws, H + 1, K) estimates, their HC1 errors, and each draw's condition estimate.

    The controls are the basis, the lags and the first few columns at the date of the impulse.
    """
    series = simulate_recursive(plan, keys)
    size = max(2**18 // (series[0].size * (projection.horizon + 1)), 1)  # to stay in cache
    parts = [_project(plan, series[rows], projection) for rows in slices(len(keys), size)]
    values, errors, conditions = (np.concatenate(part) for part in zip(*parts, strict=True))
    return values, errors, conditions


@np.errstate(all="ignore")
def _project(plan: RecursivePlan, y: Array, job: ProjectionPlan) -> tuple[Array, Array, Array]:
    """`project_draws` for some simulated series `y`.

    The controls are made orthonormal over the rows of the last horizon. Each earlier horizon adds
    only a few rows, so by Woodbury's identity one small Cholesky factor serves all horizons.
    """
    draws, length, k = y.shape
    n, d = plan.basis.shape
    steps = job.horizon + 1
    state = (length - n) * k
    used = job.reach >= np.arange(steps)[:, None]  # (H + 1, n): the rows of each horizon
    m = d + state + job.before
    controls = np.empty((draws, n, m))
    controls[:, :, :d] = plan.basis
    controls[:, :, d:] = sliding_window_view(y.reshape(draws, -1), m - d, axis=1)[:, : n * k : k]
    last = controls[:, used[-1]]
    factor = algebra.cholesky(last.mT @ last)
    conditions = algebra.condition(factor, np.einsum("btj,btj->bj", controls, controls))
    controls = controls @ algebra.inverse(factor).mT

    ahead = np.zeros((draws, k, n + job.horizon))
    ahead[:, :, :n] = y[:, length - n :].mT
    # The columns to regress on the controls: the K leads, the instrument, and perhaps the impulse
    sources = [job.instrument]
    if not job.multiplier and job.instrument != job.shock:
        sources.append(job.shock)
    width = k + len(sources)
    columns = np.empty((draws, steps, width, n))
    columns[:, :, :k] = sliding_window_view(ahead, n, axis=2).swapaxes(1, 2)
    columns[:, :, k:] = ahead[:, None, sources, :n]
    summed = slice(k) if job.summed.all() else np.flatnonzero(job.summed)
    if job.summed.any():
        for h in range(1, steps):
            columns[:, h, summed] += columns[:, h - 1, summed]
    some = np.flatnonzero(~used[-1])
    columns[..., some] *= used[:, None, some]
    flat = columns.reshape(draws, -1, n)

    # Partial the controls out of every column, allowing for each horizon's extra rows.
    extra = some[np.argsort(-job.reach[some], kind="stable")][: np.count_nonzero(used[0, some])]
    rows = controls[:, extra]
    rows = algebra.inverse(algebra.cholesky(np.eye(len(extra)) + rows @ rows.mT)) @ rows
    coefficients = flat @ controls
    weights = coefficients @ rows.mT * np.repeat(used[:, extra], width, axis=0)
    flat -= (coefficients - weights @ rows) @ controls.mT

    # The instrumental-variable slopes z'y / z'x, and their HC1 standard errors
    z = columns[:, :, k] * used
    x = z * columns[:, :, job.shock if job.multiplier else -1]
    scores = columns[:, :, :k]
    scores *= z[:, :, None]
    total = x.sum(axis=2, keepdims=True)
    values = scores @ np.ones(n) / total
    squares = np.vecdot(scores, scores) - 2 * values * (scores @ x[..., None])[..., 0]
    squares += values**2 * np.vecdot(x, x)[..., None]
    count = used.sum(axis=1, keepdims=True)
    errors = np.sqrt(np.maximum(squares, 0) * count / (count - m - 1)) / np.abs(total)
    # Digits are also lost if the controls explain nearly all of the instrument.
    instrument = y[:, :, job.instrument]
    conditions = conditions + np.vecdot(instrument, instrument) / np.vecdot(z[:, -1], z[:, -1])
    return values, errors, conditions
