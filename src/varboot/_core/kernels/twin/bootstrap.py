"""Bootstrap draws: simulated series, their refits and variances, and forecast paths."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varboot._core.base import Array, Keys
from varboot._core.kernels import cosines, streams
from varboot._core.kernels.companion import to_slopes
from varboot._core.kernels.plans import FixedPlan, RecursivePlan, ShockLaw
from varboot._core.kernels.twin import algebra


def stream_words(keys: Keys, first: int, count: int) -> Keys:
    """(len(keys), count) words of each key's stream, from position `first` on."""
    return streams.words(keys, first, count)


def centre_model(
    data: Array, terms: Array, coefs: Array, term_coefs: Array, centred: bool
) -> tuple[Array, ...]:
    """Puts a model in deviations from the data's mean, where its recursion loses fewer digits.

    Returns the (1, K) mean (zero unless `centred`), the data less that mean, and the drift and
    slopes of a `RecursivePlan`. `terms` is (T, d). One fit has (T, K) data and a stack of one
    model; a stack of M fits has (M, T, K) data.
    """
    centre = data.mean(axis=-2, keepdims=True)
    if not centred:
        centre[:] = 0
    if data.ndim != 3:
        coefs, term_coefs = coefs[0], term_coefs[0]
    level = centre - centre @ coefs.sum(axis=-3).mT
    return centre, data - centre, terms[coefs.shape[-3] :] @ term_coefs - level, to_slopes(coefs)


def _on_kept_rows(plan: RecursivePlan, law: ShockLaw, keys: Keys) -> Array:
    """(draws, n, columns) shocks for the rows that the regression has, and zeros for the others."""
    if plan.kept is None:
        return streams.shocks(law, keys, len(plan.drift))
    drawn = streams.shocks(law, keys, int(plan.kept.sum()))
    spread = np.zeros((len(keys), len(plan.kept), drawn.shape[2]))
    spread[:, plan.kept] = drawn
    return spread


@np.errstate(all="ignore")
def simulate_recursive(plan: RecursivePlan, keys: Keys) -> Array:
    """The (draws, p + n, K) series, initial rows included."""
    n, k = plan.drift.shape
    p = len(plan.data) - n
    starts = streams.integers(keys, 0, 1, n + 1 if plan.random_start else 1)
    y = np.empty((p + n, k, len(keys)))
    y[:p] = plan.data[starts + np.arange(p)].transpose(1, 2, 0)
    if plan.start_shift is not None:
        y[:p] += plan.start_shift[:, :, None]
    y[p:] = (_on_kept_rows(plan, plan.shocks, keys) + plan.drift).transpose(1, 2, 0)
    for t in range(n if p else 0):
        y[p + t] += plan.slopes @ y[t : p + t].reshape(p * k, len(keys))
    return np.ascontiguousarray((y[::-1] if plan.backward else y).transpose(2, 0, 1))


@np.errstate(all="ignore")
def forecast_paths(
    coefs: Array, terms: Array, future: Array, history: Array, law: ShockLaw, keys: Keys
) -> Array:
    """(draws, H, K) paths that continue `history` (p, K) with each draw's own coefficients.

    `terms` (draws, d, K) are the coefficients of the `future` (H, d) terms.
    """
    draws, p, k, _ = coefs.shape
    slopes = to_slopes(coefs)
    y = np.empty((draws, p + len(future), k))
    y[:, :p] = history
    y[:, p:] = streams.shocks(law, keys, len(future)) + future @ terms
    for h in range(len(future)):
        y[:, p + h] += np.einsum("bij,bj->bi", slopes, y[:, h : p + h].reshape(draws, p * k))
    return y[:, p:]


def _rows(y: Array, n: int) -> Array:
    """A view of the regression rows [y(t-p), ..., y(t)], as (draws, n, (p + 1) K)."""
    draws, length, k = y.shape
    return sliding_window_view(y.reshape(draws, -1), (length - n + 1) * k, axis=1)[:, ::k]


def _gram(basis: Array, y: Array) -> Array:
    """The lower triangle of the Gram matrix of [basis, lags, y].

    Only the last block row is summed over dates. Each other block is the one below and to its
    right, plus the product of one more date at the start, less that of one at the end.
    """
    n, d = basis.shape
    k = y.shape[2]
    p = y.shape[1] - n
    gram = np.zeros((len(y), d + (p + 1) * k, d + (p + 1) * k))
    gram[:, :d, :d] = np.eye(d)
    lagged = gram[:, d:, d:]
    for j in range(p + 1):
        gram[:, d + j * k : d + j * k + k, :d] = y[:, j : j + n].mT @ basis
        lagged[:, p * k :, j * k : j * k + k] = y[:, p:].mT @ y[:, j : j + n]
    ends = np.stack([y[:, :p], y[:, n:]], axis=1).reshape(len(y), 2, p * k)
    signed = ends * [[1], [-1]]
    for top in reversed(range(0, p * k, k)):
        end = top + k
        change = signed[:, :, top:end].mT @ ends[:, :, :end]
        lagged[:, top:end, :end] = lagged[:, end : end + k, k : end + k] + change
    return gram


def _factor(plan: RecursivePlan, y: Array) -> Array:
    """The Cholesky factor of the Gram matrix, without the rows that the regression excludes."""
    n, d = plan.basis.shape
    gram = _gram(plan.basis, y)
    if plan.kept is not None:
        excluded = _rows(y, n)[:, ~plan.kept]
        gram[:, d:, d:] -= excluded.mT @ excluded
    return algebra.cholesky(gram)


@np.errstate(all="ignore")
def refit_recursive(
    plan: RecursivePlan, keys: Keys, coefs: Array, factors: Array, loadings: Array
) -> Array:
    """Simulates and refits each key's series by least squares. Returns the condition estimates.

    Fills the lag matrices (draws, p, K, K), the Cholesky factors of Sigma (draws, K, K), and
    the products of the basis with [lags, y] (draws, d, (p + 1) K). If the plan has members,
    each takes an equal run of the keys.
    """
    if plan.stack:
        parts = zip(
            *(np.split(x, *plan.stack) for x in (keys, coefs, factors, loadings)), strict=True
        )
        return np.concatenate([refit_recursive(plan.member(i), *x) for i, x in enumerate(parts)])
    draws, p, k, _ = coefs.shape
    d, m = plan.basis.shape[1], len(plan.back)
    y = simulate_recursive(plan, keys)
    factor = _factor(plan, y)
    slopes = algebra.solve_backward(factor[:, m:, d:m], factor[:, d:m, d:m])
    coefs[:] = slopes.reshape(draws, k, p, k).transpose(0, 2, 1, 3)[:, ::-1]
    factors[:] = factor[:, m:, m:] / np.sqrt(plan.divisor)
    loadings[:] = factor[:, d:, :d].mT
    return algebra.condition(factor[:, d:, d:], np.tile(np.einsum("btk,btk->bk", y, y), p + 1))


def term_coefficients(coefs: Array, loadings: Array, back: Array) -> Array:
    """The (draws, d, K) least-squares coefficients of the terms, given these lag matrices.

    `loadings` come from `refit_recursive`, and `back` is the first d rows of the plan's `back`.
    """
    k = coefs.shape[2]
    slopes = to_slopes(coefs).mT
    on_basis = loadings[:, :, -k:] - loadings[:, :, :-k] @ slopes
    return back @ np.concatenate([on_basis, slopes], axis=1)


@np.errstate(all="ignore")
def variances_recursive(plan: RecursivePlan, keys: Keys, robust: bool) -> Array:
    """Each draw's own (m, K) coefficient variances, classical or HC0."""
    n, d = plan.basis.shape
    m = len(plan.back)
    y = simulate_recursive(plan, keys)
    factor = _factor(plan, y)
    inverse = algebra.inverse(factor[:, :m, :m])
    influence = plan.back @ inverse.mT
    if not robust:
        sigma = np.square(factor[:, m:, m:]).sum(axis=2) / plan.divisor
        return np.square(influence).sum(axis=2)[:, :, None] * sigma[:, None]
    rows = np.concatenate([np.broadcast_to(plan.basis, (len(y), n, d)), _rows(y, n)], axis=2)
    residuals = rows[:, :, m:] - rows[:, :, :m] @ (factor[:, m:, :m] @ inverse).mT
    if plan.kept is not None:
        residuals[:, ~plan.kept] = 0
    return np.square(influence @ inverse @ rows[:, :, :m].mT) @ np.square(residuals)


def residual_moments(
    plan: RecursivePlan,
    keys: Keys,
    coefs: Array,
    on_basis: Array,
    law: ShockLaw,
    width: int,
    edges: Sequence[int],
) -> Array:
    """Each draw's Gram matrix of [1, instruments, residuals], between each two adjacent `edges`.

    `law` draws the `width` columns [whether the date counts, instruments] in the blocks of the
    plan's shocks. The residuals are those of the lag matrices `coefs` and the (draws, d, K)
    coefficients `on_basis`.
    """
    n, k = plan.drift.shape
    rows = _rows(simulate_recursive(plan, keys), n)
    drawn = _on_kept_rows(plan, law, keys)
    lagged = np.ascontiguousarray(rows[:, :, :-k])
    residuals = rows[:, :, -k:] - plan.basis @ on_basis - lagged @ to_slopes(coefs).mT
    columns = np.concatenate([drawn, drawn[:, :, :1] * residuals], axis=2)
    stretches = (columns[:, start:end] for start, end in pairwise(edges))
    return np.stack([some.mT @ some for some in stretches], axis=1)


def _counts(keys: Keys, n: int) -> Array:
    """How often each row appears in each key's sample of the pairs bootstrap."""
    drawn = streams.integers(keys, 1, n, n) + n * np.arange(len(keys))[:, None]
    return np.bincount(drawn.ravel(), minlength=len(keys) * n).reshape(-1, n).astype(float)


def _weighted_grams(weights: Array, rows: Array) -> Array:
    """sum_t weights[..., t] rows[t] rows[t]', as one matrix product."""
    n, order = rows.shape
    outer = (rows[:, :, None] * rows[:, None]).reshape(n, order * order)
    return (weights.reshape(-1, n) @ outer).reshape(*weights.shape[:-1], order, order)


def _times(stack: Array, matrix: Array) -> Array:
    """stack @ matrix, as one matrix product."""
    draws, k, depth = stack.shape
    return (stack.reshape(draws * k, depth) @ matrix).reshape(draws, k, matrix.shape[1])


@np.errstate(all="ignore")
def refit_fixed(plan: FixedPlan, keys: Keys, changes: Array, factors: Array) -> Array:
    """Refits each key's sample on the observed regressors. Returns the condition estimates.

    Fills each draw's (m, K) coefficients less the estimate's, and the Cholesky factors of Sigma.
    """
    n, m = len(plan.rows), len(plan.back)
    if plan.shocks is None:
        gram = _weighted_grams(_counts(keys, n), plan.rows)
        factor = algebra.cholesky(gram)
        coefs = algebra.solve_backward(factor[:, m:, :m], factor[:, :m, :m])
        # Add each basis column's sum of squares in the data, 1, as a draw may miss its large rows.
        scale = gram.diagonal(axis1=1, axis2=2) + (np.arange(gram.shape[1]) < m)
    else:
        y = streams.shocks(plan.shocks, keys, n).mT
        coefs = _times(y, plan.rows[:, :m])
        gram = y @ y.mT
        factor = algebra.cholesky(gram - coefs @ coefs.mT)
        scale = gram.diagonal(axis1=1, axis2=2)
    k = factors.shape[1]
    changes[:] = _times(coefs, plan.back.T).mT
    factors[:] = factor[:, -k:, -k:] / np.sqrt(plan.divisor)
    return algebra.condition(factor, scale)


@np.errstate(all="ignore")
def variances_fixed(plan: FixedPlan, keys: Keys) -> Array:
    """Each draw's own (m, K) HC0 coefficient variances."""
    n, m = len(plan.rows), len(plan.back)
    basis = plan.rows[:, :m]
    if plan.shocks is not None:
        y = streams.shocks(plan.shocks, keys, n).mT
        squares = np.square(y - _times(_times(y, basis), basis.T))
        return _times(squares, np.square(basis @ plan.back.T)).mT
    counts = _counts(keys, n)
    factor = algebra.cholesky(_weighted_grams(counts, plan.rows))
    inverse = algebra.inverse(factor[:, :m, :m])
    residuals = plan.rows[:, m:].T - _times(factor[:, m:, :m] @ inverse, basis.T)
    meat = _weighted_grams(counts[:, None] * np.square(residuals), basis)
    influence = plan.back @ inverse.mT @ inverse
    return np.einsum("bkij,bij->bik", influence[:, None] @ meat, influence)


def sigma_factors(factors: Array, transforms: Array, lifts: Array, keys: Keys) -> Array:
    """Each key's Cholesky factor of P exp(E) P', where P is one of M members' `factors`.

    The error E of log Sigma is the member's (K, K) `lifts`, plus its (regimes * cosines, K, K)
    `transforms` times the key's `student_weights`. The members share the keys equally, in order.
    """
    members, count, k, _ = transforms.shape
    weights = cosines.student_weights(keys, count // (cosines.FEW + cosines.MANY))
    # One product for each draw, so that its rounding does not depend on how many there are
    errors = weights.reshape(members, -1, 1, count) @ transforms.reshape(members, 1, count, k * k)
    logs, axes = np.linalg.eigh(errors.reshape(members, -1, k, k) + lifts[:, None])
    logs = np.clip(logs, -cosines.LARGEST_LOG, cosines.LARGEST_LOG)
    # In a matrix exponential, errors in the covariances raise all the variances. This takes off
    # what they add on average.
    logs -= np.square(logs).mean(axis=2, keepdims=True) * (k - 1) / (k + 1) / 2
    white = np.linalg.cholesky(axes * np.exp(logs)[:, :, None] @ axes.mT)
    return (factors[:, None] @ white).reshape(-1, k, k)
