"""Johansen's estimate for each draw, from the moments of its differences Dy.

z holds the regressors of the cointegrating relations: y(t-1), and a `restricted` term if there is
one. The (d, d) `rotation` turns the plan's basis so that its last column is that term, net of the
other terms.
"""

import numpy as np

from varboot._core.base import Array, Keys
from varboot._core.kernels.plans import RecursivePlan
from varboot._core.kernels.twin import algebra, bootstrap


def _factor(
    plan: RecursivePlan, keys: Keys, rotation: Array, restricted: bool
) -> tuple[Array, ...]:
    """Simulates each key's series, and factors the Gram matrix of its error-correction form.

    Returns the Cholesky factor for [Dy(t-p+1), ..., Dy(t-1), z, Dy(t)] net of the other terms, its
    condition estimate, and the (draws, d, (p + 1) K) products of the plan's basis with [lags, y] in
    levels.

    Only one block of the levels' products with the differences is summed over dates. Each other
    block follows from the previous one, a block of the differences' own products, and two end
    terms.
    """
    y = bootstrap.simulate_recursive(plan, keys)
    n, d = plan.basis.shape
    draws, length, k = y.shape
    p = length - n
    size = p * k
    changes = np.diff(y, axis=1)
    levels = y[:, p - 1 : -1]
    gram = np.zeros((draws, d + size + k, d + size + k))  # of [basis, differences, levels]
    gram[:, : d + size, : d + size] = bootstrap._gram(plan.basis, changes)
    gram += np.tril(gram, -1).mT - np.triu(gram, 1)
    last = gram[:, d + size :]
    last[:, :, :d] = levels.mT @ plan.basis
    last[:, :, -k:] = levels.mT @ levels
    block = levels.mT @ changes[:, p - 1 :]
    newest = slice(d + size - 2 * k, d + size - k)
    for j in reversed(range(p)):
        at = slice(d + j * k, d + j * k + k)
        if j < p - 1:
            gained, lost = y[:, p - 2, :, None], y[:, -2, :, None]
            edges = gained * changes[:, None, j] - lost * changes[:, None, n + j]
            block = block + edges + gram[:, newest, at]
        last[:, :, at] = block
    gram[:, :-k, -k:] = last[:, :, :-k].mT
    scale = gram.diagonal(axis1=1, axis2=2).copy()
    if plan.kept is not None:
        rows = np.concatenate([bootstrap._rows(changes, n), levels], axis=2)[:, ~plan.kept]
        gram[:, d:, d:] -= rows.mT @ rows

    # The basis's products with the levels are running sums of those with the differences.
    steps = gram[:, :d, d:-k].reshape(draws, d, p, k)
    sums = np.pad(steps.cumsum(axis=2), ((0, 0), (0, 0), (1, 0), (0, 0)))
    loadings = sums - sums[:, :, -2:-1] + gram[:, :d, None, -k:]
    # Partial out the unrestricted terms, and put the columns in the order of the result.
    gram[:, :d, d:] = rotation.T @ gram[:, :d, d:]
    gram[:, d:, :d] = gram[:, :d, d:].mT
    free = d - restricted
    end = d + size
    order = np.r_[d : end - k, end : end + k, free:d, end - k : end]
    outside = gram[:, order, :free]
    factor = algebra.cholesky(gram[:, order[:, None], order] - outside @ outside.mT)
    return factor, algebra.condition(factor, scale[:, order]), loadings.reshape(draws, d, size + k)


def _canonical(factor: Array, k: int, width: int) -> tuple[Array, Array, Array]:
    """The whitened coefficients M of Dy on z, and the eigenvalues and vectors of M M'.

    The largest eigenvalue comes first. Each is lambda / (1 - lambda), for Johansen's lambda.
    """
    white = algebra.inverse(factor[:, -k:, -k:]) @ factor[:, -k:, -k - width : -k]
    squares, axes = np.linalg.eigh(np.nan_to_num(white @ white.mT, posinf=0, neginf=0))
    return white, squares[:, ::-1], axes[:, :, ::-1]


@np.errstate(all="ignore")
def refit_cointegrated(
    plan: RecursivePlan,
    keys: Keys,
    rank: int,
    rotation: Array,
    restricted: bool,
    coefs: Array,
    factors: Array,
    loadings: Array,
) -> Array:
    """As `refit_recursive`, with beta estimated anew under this rank, for p >= 1."""
    draws, p, k, _ = coefs.shape
    factor, conditions, loadings[:] = _factor(plan, keys, rotation, restricted)
    white, _, axes = _canonical(factor, k, k + restricted)
    lower = factor[:, -k:, -k:]
    others = axes[:, :, rank:]
    # The part of the unrestricted fit that lies beyond the rank goes back into the residuals.
    dropped = lower @ others @ (others.mT @ white)
    fitted = factor[:, -k:, :-k].copy()
    fitted[:, :, -k - restricted :] -= dropped
    solved = algebra.solve_backward(fitted, factor[:, :-k, :-k])[:, :, : p * k]
    blocks = solved.reshape(draws, k, p, k).transpose(0, 2, 1, 3)[:, ::-1]  # Pi, then the Gammas
    coefs[:, 0] = np.eye(k) + blocks[:, 0]
    coefs[:, 1:] = -blocks[:, 1:]
    coefs[:, :-1] += blocks[:, 1:]
    factors[:] = algebra.cholesky(lower @ lower.mT + dropped @ dropped.mT) / np.sqrt(plan.divisor)
    return conditions


@np.errstate(all="ignore")
def canonical_draws(
    plan: RecursivePlan, keys: Keys, rotation: Array, restricted: bool
) -> tuple[Array, Array, Array]:
    """What the rank tests need from each draw.

    Returns the K values of lambda / (1 - lambda) in any order, the Cholesky factor for [z, Dy] net
    of the lagged differences and the other terms, and the condition estimate.
    """
    k = plan.drift.shape[1]
    factor, conditions, _ = _factor(plan, keys, rotation, restricted)
    size = 2 * k + restricted
    return _canonical(factor, k, k + restricted)[1], factor[:, -size:, -size:], conditions
