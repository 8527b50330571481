"""Local projections of each draw's simulated series."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varboot._core.base import Array, Integers, Keys, slices
from varboot._core.kernels.patterns import inverse_or_nan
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


@np.errstate(all="ignore")
def project_blocks(
    basis: Array,
    columns: Array,
    reach: Integers,
    drawn: Integers,
    edges: Integers,
    k: int,
    states: int,
    difference: bool,
) -> tuple[Array, Array, Array, Array]:
    """Two-stage least squares at each horizon, on the (draws, slots) rows that were `drawn`.

    `basis` is (n, m) orthonormal controls. `columns` is (H + 1, width, n): each state's instrument,
    each state's impulse unless that is the instrument, and the K responses. They are zero in a row
    past its `reach`. The blocks lie between these `edges` among the slots.

    Returns the (draws, H + 1, K, states) slopes, or their `difference`; their errors, from the
    scores' sums within blocks; how often each row was drawn; and the condition estimates.
    """
    (n, m), (steps, width, _) = basis.shape, columns.shape
    blocks = np.zeros((len(drawn), n, len(edges) - 1))
    owners = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    blocks[np.arange(len(drawn))[:, None], drawn, owners] = 1
    counts, used = blocks.sum(axis=2), reach >= np.arange(steps)[:, None]
    # The controls are made orthonormal over the last horizon's rows, as in `_project`.
    factor = algebra.cholesky(basis.T * (counts * used[-1])[:, None] @ basis)
    controls = basis @ algebra.inverse(factor).mT
    extra = np.argsort(-reach, kind="stable")[used[-1].sum() : used[0].sum()]
    rows = controls[:, extra] * np.sqrt(counts[:, extra, None])
    rows = algebra.inverse(algebra.cholesky(np.eye(len(extra)) + rows @ rows.mT)) @ rows
    flat = columns.reshape(-1, n)
    slopes = flat @ (controls * counts[:, :, None])
    slopes -= (slopes @ rows.mT * np.repeat(used[:, extra], width, axis=0)) @ rows
    net = (flat - slopes @ controls.mT).reshape(len(drawn), *columns.shape)
    sides, y = net[:, :, :-k] * used[:, None], net[:, :, -k:]
    z, x, counted = sides[:, :, :states], sides[:, :, -states:], sides * counts[:, None, None]
    inverse = inverse_or_nan((counted[:, :, :states] @ x.mT).reshape(-1, states, states))
    inverse = inverse.reshape(len(drawn), steps, states, states)
    values, influence = y @ counted[:, :, :states].mT @ inverse.mT, inverse @ z
    y -= values @ x
    if difference:
        values, influence = np.diff(values, axis=3), np.diff(influence, axis=2)
    sums = (y[:, :, :, None] * influence[:, :, None]).reshape(len(drawn), -1, n) @ blocks
    whole = np.square(columns[:, :-k]).reshape(steps, -1, states * n).sum(axis=2)
    lost = np.repeat(whole, states, axis=1) / np.vecdot(sides, counted)
    conditions = algebra.condition(factor, np.ones(m)) + lost.sum(axis=(1, 2)) / steps
    return values, np.sqrt(np.vecdot(sums, sums)).reshape(values.shape), counts, conditions
