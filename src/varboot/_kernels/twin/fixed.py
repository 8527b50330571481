"""Schemes that keep the observed regressors: the fixed-design wild and the pairs bootstrap."""

import numpy as np

from varboot._base.types import Array, Keys
from varboot._kernels import streams
from varboot._kernels.plans import FixedPlan
from varboot._kernels.twin import normal


def _counts(keys: Keys, n: int) -> Array:
    """How often each key draws each row."""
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
    """Least squares for each key. Returns a gauge of each problem's condition.

    Fills each draw's (m, K) coefficients less the estimate's, and the Cholesky factors of Sigma.
    """
    n, m = len(plan.rows), len(plan.back)
    if plan.shocks is None:
        gram = _weighted_grams(_counts(keys, n), plan.rows)
        factor = normal.cholesky(gram)
        coefs = normal.solve_backward(factor[:, m:, :m], factor[:, :m, :m])
        scale = gram.diagonal(axis1=1, axis2=2) + (np.arange(gram.shape[1]) < m)
    else:
        y = streams.shocks(plan.shocks, keys, n).mT
        coefs, gram = _times(y, plan.rows[:, :m]), y @ y.mT
        factor = normal.cholesky(gram - coefs @ coefs.mT)
        scale = gram.diagonal(axis1=1, axis2=2)
    k = factors.shape[1]
    changes[:] = _times(coefs, plan.back.T).mT
    factors[:] = factor[:, -k:, -k:] / np.sqrt(plan.divisor)
    return normal.condition(factor, scale)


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
    factor = normal.cholesky(_weighted_grams(counts, plan.rows))
    inverse = normal.inverse(factor[:, :m, :m])
    residuals = plan.rows[:, m:].T - _times(factor[:, m:, :m] @ inverse, basis.T)
    meat = _weighted_grams(counts[:, None] * np.square(residuals), basis)
    lever = plan.back @ inverse.mT @ inverse
    return np.einsum("bkij,bij->bik", lever[:, None] @ meat, lever)
