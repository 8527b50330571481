"""The delta method: the variances of responses, and each draw's own covariance."""

import numpy as np

from varboot._core.base import Array, Integers, Keys, Mask
from varboot._core.kernels import scores
from varboot._core.kernels.companion import from_slopes
from varboot._core.kernels.plans import Plan, RecursivePlan
from varboot._core.kernels.tangents import recursion_changes
from varboot._core.kernels.twin import algebra
from varboot._core.kernels.twin.dynamics import responses
from varboot._core.kernels.twin.refits import cholesky_and_condition, draw_triangles, sample_rows


@np.errstate(all="ignore")
def kronecker_variances(
    coefs: Array,
    impact: Array,
    changes: Array,
    triangles: Array,
    factors: Array,
    summed: Mask,
    horizon: int,
) -> Array:
    """(draws, H + 1, K, S) variances of the responses, cumulative for the `summed` (K,) variables.

    The slopes' covariance is Sigma (x) (X'X)^-1, given by the Cholesky `factors` of Sigma and the R
    factors of [terms, lags, y]. Independently, the impact moves by `changes` (draws, K, S, R).

    The slopes move response (h, i, s) by sum_j Phi_j[i] dA x_s(h - 1 - j), for the state x_s(t) at
    t periods after shock s. That has a variance of sum_jj' left[i, j, j'] right[s, h-1-j, h-1-j'].
    """
    draws, p, k, _ = coefs.shape
    # Halve a large stack, to bound the memory of the (H, H) products.
    if draws > 1 and draws * k * horizon**2 > 2**22:
        stacks = (np.array_split(x, 2) for x in (coefs, impact, changes, triangles, factors))
        halves = zip(*stacks, [summed] * 2, [horizon] * 2, strict=True)
        return np.concatenate([kronecker_variances(*half) for half in halves])
    s = impact.shape[2]
    lags = slice(-p * k - k, -k)
    left = responses(coefs, factors, horizon, False)
    theta = np.pad(responses(coefs, impact, horizon, False), ((0, 0), (p, 0), (0, 0), (0, 0)))
    states = theta[:, np.add.outer(np.arange(horizon), np.arange(1, p + 1))]
    states = np.moveaxis(states.reshape(draws, horizon, p * k, s), 3, 1)
    right = states @ algebra.inverse(triangles[:, lags, lags].mT).mT[:, None]
    left[:, :, summed] = left[:, :, summed].cumsum(axis=1)
    whitened = algebra.inverse(factors)[:, None] @ changes.swapaxes(1, 2)
    moved = left.reshape(draws, 1, -1, k) @ whitened
    left = left.swapaxes(1, 2)
    left, right = left @ left.mT, right @ right.mT
    variances = np.vecdot(moved, moved).mT.reshape(draws, horizon + 1, k, s)
    for h in range(1, horizon + 1):
        latest_first = right[:, :, h - 1 :: -1, h - 1 :: -1].reshape(draws, s, h * h)
        variances[:, h] += left[:, :, :h, :h].reshape(draws, k, h * h) @ latest_first.mT
    return np.abs(variances)


@np.errstate(all="ignore")
def tangent_variances(
    slopes: Array, blocks: Array, changes: Array, equations: Array, lags: Array, summed: Mask
) -> Array:
    """The sums of squares, over R directions, of the derivatives of the responses in `blocks`.

    These are (draws, H + 1, K, S), and cumulated afterwards for the `summed` (K,) variables. A
    direction moves the impact by `changes` (draws, K, S, R), and equation i's slopes by
    equations[i] * lags[i], given as (draws, K, R) and as (draws, 1 or K, p' K, R).
    """
    moved = recursion_changes(slopes, blocks, changes[:, None], equations, lags)
    for i in np.flatnonzero(summed):
        for h in range(1, blocks.shape[1]):
            moved[:, h, i] += moved[:, h - 1, i]
    return np.vecdot(moved, moved)


@np.errstate(all="ignore")
def factor_changes(factors: Array, changes: Array) -> Array:
    """The derivatives P low(P^-1 dSigma P^-1') of Cholesky factors, for (draws, K, K, R) dSigma.

    `low` keeps the lower triangle and halves the diagonal.
    """
    draws, k, _, count = changes.shape
    inverse = algebra.inverse(factors)
    half = (inverse @ changes.reshape(draws, k, k * count)).reshape(changes.shape)
    low = (inverse[:, None] @ half) * (np.tri(k) - np.eye(k) / 2)[:, :, None]
    return (factors @ low.reshape(draws, k, k * count)).reshape(changes.shape)


def _whitened(plan: Plan, keys: Keys) -> tuple[Array, Array, Array]:
    """The Cholesky factor L of each draw's Gram matrix, its inverse, and the rows times L'^-1."""
    rows = sample_rows(plan, keys)
    lower = algebra.cholesky(rows.mT @ rows)
    inverse = algebra.inverse(lower)
    return lower, inverse, rows @ inverse.mT


@np.errstate(all="ignore")
def wald_statistics(
    plan: Plan, keys: Keys, regressors: Array, parts: Integers, gaps: Array, robust: bool
) -> tuple[Array, Array]:
    """Each draw's Wald statistic g' V^-1 g for its q `gaps`, and V's condition estimate.

    V is the draw's own classical or HC0 covariance of q linear combinations of its coefficients.
    Each row [combination, equation, row] of `parts` adds one term to a combination: that equation's
    coefficients times that row of `regressors` (c, m).
    """
    m = len(plan.back)
    sums, equations, rows = parts.T
    adding = (np.arange(gaps.shape[1])[:, None] == sums).astype(float)
    if robust:
        lower, inverse, white = _whitened(plan, keys)
        influence = regressors @ plan.back @ inverse[:, :m, :m].mT @ white[:, :, :m].mT
        residuals = lower[:, m:, m:] @ white[:, :, m:].mT
        terms = residuals[:, equations] * influence[:, rows]
        covariance = terms @ terms.mT
    else:
        lower = draw_triangles(plan, keys)[0].mT
        influence = regressors @ plan.back @ algebra.inverse(lower[:, :m, :m]).mT
        left, right = lower[:, m + equations, m:], influence[:, rows]
        covariance = (left @ left.mT) * (right @ right.mT) / plan.divisor
    factor, conditions = cholesky_and_condition(adding @ covariance @ adding.T)
    return np.square(algebra.inverse(factor) @ gaps[:, :, None]).sum(axis=(1, 2)), conditions


@np.errstate(all="ignore")
def null_scores(
    plan: RecursivePlan, keys: Keys, regressors: Array, parts: Integers, values: Array
) -> tuple[Array, Array, Array]:
    """Each draw's score statistic for "sums = values", its lag matrices under that null, and its
    condition estimate. The sums are given as for `wald_statistics`.

    The null's estimate weights each equation by the inverse of its residual variance. A date's
    score is its weight in a sum times its residual under the null, and the statistic is
    (sum s)' (sum s s')^-1 (sum s).
    """
    m, d = len(plan.back), plan.basis.shape[1]
    sums, equations, rows = parts.T
    adding = (np.arange(len(values))[:, None] == sums).astype(float)
    r, conditions = draw_triangles(plan, keys)
    inverse = algebra.inverse(r[:, :m, :m].mT)
    influence = (regressors @ plan.back @ inverse.mT)[:, rows]
    estimates = r[:, :m, m:].mT  # on orthonormal regressors
    variances = np.square(r[:, m:, m:]).sum(axis=1)[:, equations, None]
    gaps = np.vecdot(influence, estimates[:, equations]) @ adding.T - values
    spread = influence @ influence.mT * variances * np.equal.outer(equations, equations)
    multipliers = algebra.solve_positive(adding @ spread @ adding.T, gaps[:, None])
    moves = influence * variances * (multipliers @ adding).mT
    coefficients = (estimates - np.eye(r.shape[1] - m)[equations].T @ moves) @ inverse
    x, y = np.split(sample_rows(plan, keys).mT, [m], axis=1)
    by_date = adding @ ((y - coefficients @ x)[:, equations] * (influence @ inverse @ x))
    totals = by_date.sum(axis=2)[:, None]
    statistics = algebra.solve_positive(by_date @ by_date.mT, totals) @ totals.mT
    return statistics[:, 0, 0], from_slopes(coefficients[:, :, d:]).copy(), conditions


@np.errstate(all="ignore")
def robust_directions(
    plan: Plan, keys: Keys, state: int, bandwidth: int
) -> tuple[Array, Array, Array]:
    """A factor of each draw's robust covariance of its slopes and Sigma.

    Returns R = mK + K (K + 1) / 2 changes of the slopes (draws, K, pK, R) and of Sigma (draws, K,
    K, R), and the condition estimate of Sigma's block. `state` is pK.

    The factor is not unique, so builds agree only in the sum of the changes' outer products. That
    is HC0 for the slopes and HAC for the rest, as `cut_correlations` reconciles them.
    """
    lower, inverse, white = _whitened(plan, keys)
    draws, n, _ = white.shape
    m = len(plan.back)
    z, e = white[:, :, :m].mT, white[:, :, m:]
    k = e.shape[2]
    products = scores.products(e)
    others = (plan.divisor**0.5 * e.mT[:, :, None] * z[:, None]).reshape(draws, m * k, n)
    smoothed = scores.bartlett(products, bandwidth)
    spread = algebra.cholesky(others @ others.mT + 1e-12 * np.eye(m * k))
    root, conditions = cholesky_and_condition(products @ smoothed.mT)
    linked = algebra.inverse(root) @ smoothed @ others.mT @ algebra.inverse(spread).mT
    halves = np.concatenate(scores.cut_correlations(root, np.nan_to_num(linked)), axis=2)
    factor = lower[:, m:, m:] / plan.divisor**0.5
    sigma = np.einsum("bij,bjlr,bkl->bikr", factor, scores.symmetric(halves), factor, optimize=True)
    influence = plan.back[m - state :] @ inverse[:, :m, :m].mT
    moves = influence[:, None] @ spread.reshape(draws, k, m, m * k)
    slopes = (factor @ moves.reshape(draws, k, state * m * k)).reshape(moves.shape)
    return np.pad(slopes, [(0, 0)] * 3 + [(0, products.shape[1])]), sigma, conditions
