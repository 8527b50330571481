"""Johansen's estimate of each draw, from the moments of its differences.

A `rotation` (d, d) turns the plan's basis so that, if a term is `restricted`, the last column is
what the other terms leave of it. With K1 = K + restricted, z is y(t-1) and that column.
"""

import numpy as np

from varboot._core.base import Array, Keys
from varboot._core.kernels.plans import RecursivePlan
from varboot._core.kernels.twin import algebra, bootstrap


def _factor(
    plan: RecursivePlan, keys: Keys, rotation: Array, restricted: bool
) -> tuple[Array, ...]:
    """The Cholesky factor of [Dy(t-p+1), ..., Dy(t-1), z, Dy(t)] given the other terms; its gauge;
    and the (draws, d, (p + 1) K) products of the plan's basis with [lags, y] in levels.

    Of the levels' products with the differences, one block is summed. Each other is the last, plus
    one of the differences' own blocks and two edge terms.
    """
    y = bootstrap.simulate_recursive(plan, keys)
    (n, d), (draws, length, k) = plan.basis.shape, y.shape
    p, changes = length - n, np.diff(y, axis=1)
    size, levels = p * k, y[:, p - 1 : -1]
    gram = np.zeros((draws, d + size + k, d + size + k))  # of [basis, differences, levels]
    gram[:, : d + size, : d + size] = bootstrap._gram(plan.basis, changes)
    gram += np.tril(gram, -1).mT - np.triu(gram, 1)
    last = gram[:, d + size :]
    last[:, :, :d], last[:, :, -k:] = levels.mT @ plan.basis, levels.mT @ levels
    block, newest = levels.mT @ changes[:, p - 1 :], slice(d + size - 2 * k, d + size - k)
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

    steps = gram[:, :d, d:-k].reshape(draws, d, p, k)
    sums = np.pad(steps.cumsum(axis=2), ((0, 0), (0, 0), (1, 0), (0, 0)))
    loadings = sums - sums[:, :, -2:-1] + gram[:, :d, None, -k:]
    gram[:, :d, d:] = rotation.T @ gram[:, :d, d:]
    gram[:, d:, :d] = gram[:, :d, d:].mT
    free, end = d - restricted, d + size
    order = np.r_[d : end - k, end : end + k, free:d, end - k : end]
    outside = gram[:, order, :free]
    factor = algebra.cholesky(gram[:, order[:, None], order] - outside @ outside.mT)
    return factor, algebra.condition(factor, scale[:, order]), loadings.reshape(draws, d, size + k)


def _canonical(factor: Array, k: int, width: int) -> tuple[Array, Array, Array]:
    """Dy's whitened coefficients M on z, and the eigenvalues and vectors of M M', largest first."""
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
    lower, others = factor[:, -k:, -k:], axes[:, :, rank:]
    dropped = lower @ others @ (others.mT @ white)
    fitted = factor[:, -k:, :-k].copy()
    fitted[:, :, -k - restricted :] -= dropped
    solved = algebra.solve_backward(fitted, factor[:, :-k, :-k])[:, :, : p * k]
    blocks = solved.reshape(draws, k, p, k).transpose(0, 2, 1, 3)[:, ::-1]  # Pi, then the Gammas
    coefs[:, 0], coefs[:, 1:] = np.eye(k) + blocks[:, 0], -blocks[:, 1:]
    coefs[:, :-1] += blocks[:, 1:]
    factors[:] = algebra.cholesky(lower @ lower.mT + dropped @ dropped.mT) / np.sqrt(plan.divisor)
    return conditions


@np.errstate(all="ignore")
def canonical_draws(
    plan: RecursivePlan, keys: Keys, rotation: Array, restricted: bool
) -> tuple[Array, Array, Array]:
    """Each draw's K values of lambda / (1 - lambda), in any order; the lower factor of [z, Dy]
    given the lagged differences and the other terms; and the gauge.
    """
    k = plan.drift.shape[1]
    factor, conditions, _ = _factor(plan, keys, rotation, restricted)
    size = 2 * k + restricted
    return _canonical(factor, k, k + restricted)[1], factor[:, -size:, -size:], conditions
