"""The R factors of draws under either kind of plan, and the subset VARs that follow from them."""

import numpy as np

from varboot._core.base import Array, Keys, Mask
from varboot._core.kernels import streams
from varboot._core.kernels.companion import from_slopes
from varboot._core.kernels.plans import FixedPlan, Plan
from varboot._core.kernels.twin import algebra, bootstrap


def sample_rows(plan: Plan, keys: Keys) -> Array:
    """The draws' (n, m + K) regression rows, on the plan's basis."""
    if not isinstance(plan, FixedPlan):
        basis = np.broadcast_to(plan.basis, (len(keys), *plan.basis.shape))
        lagged = bootstrap._rows(bootstrap.simulate_recursive(plan, keys), len(plan.basis))
        rows = np.concatenate([basis, lagged], axis=2)
        return rows if plan.kept is None else rows[:, plan.kept]
    n, m = len(plan.rows), len(plan.back)
    if plan.shocks is None:
        return plan.rows[streams.integers(keys, 1, n, n)]
    rows = np.tile(plan.rows, (len(keys), 1, 1))
    rows[:, :, m:] = streams.shocks(plan.shocks, keys, n)
    return rows


def cholesky_and_condition(gram: Array) -> tuple[Array, Array]:
    """The lower Cholesky factors of Gram matrices, and their condition estimates."""
    factor = algebra.cholesky(gram)
    return factor, algebra.condition(factor, gram.diagonal(axis1=1, axis2=2))


@np.errstate(all="ignore")
def draw_triangles(plan: Plan, keys: Keys) -> tuple[Array, Array]:
    """The R factor of each key's `sample_rows`, and the condition estimate of its refit."""
    m = len(plan.back)
    if isinstance(plan, FixedPlan):
        rows = sample_rows(plan, keys)
        gram = rows.mT @ rows
        first = 0 if plan.shocks is None else m  # the columns before this one are orthonormal
        factor = algebra.cholesky(gram)
        scale = (gram.diagonal(axis1=1, axis2=2) + (np.arange(gram.shape[1]) < m))[:, first:]
    else:
        y = bootstrap.simulate_recursive(plan, keys)
        first = plan.basis.shape[1]
        factor = bootstrap._factor(plan, y)
        scale = np.tile(np.einsum("btk,btk->bk", y, y), y.shape[1] - len(plan.basis) + 1)
    return factor.mT.copy(), algebra.condition(factor[:, first:, first:], scale)


@np.errstate(all="ignore")
def solve_subsets(triangles: Array, free: Mask) -> tuple[Array, Array, Array]:
    """Regresses each equation on the terms and on its `free` (K, pK) lags only.

    `triangles` are the R factors of [terms, lags, y]. Returns the lag matrices, the Cholesky
    factors of the residuals' cross-product, and the condition estimates.
    """
    k, state = free.shape
    r = triangles[:, -state - k :, -state - k :]
    gram = r.mT @ r
    slopes = np.zeros((len(r), k, state))
    conditions = np.zeros(len(r))
    for equation, used in enumerate(map(np.flatnonzero, free)):
        factor, condition = cholesky_and_condition(gram[:, used[:, None], used])
        root = algebra.inverse(factor)
        slopes[:, equation, used] = (gram[:, None, state + equation, used] @ root.mT @ root)[:, 0]
        conditions += condition / k
    residuals = r[:, :, state:] - r[:, :, :state] @ slopes.mT
    factors, condition = cholesky_and_condition(residuals.mT @ residuals)
    return from_slopes(slopes), factors, conditions + condition
