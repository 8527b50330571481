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


def gauged_cholesky(gram: Array) -> tuple[Array, Array]:
    """Lower factors, and the sum of the diagonal over the pivots."""
    factor = algebra.cholesky(gram)
    return factor, algebra.condition(factor, gram.diagonal(axis1=1, axis2=2))


@np.errstate(all="ignore")
def draw_triangles(plan: Plan, keys: Keys) -> tuple[Array, Array]:
    """R of each key's `sample_rows`, and the gauge that the plan's refit gives."""
    m = len(plan.back)
    if isinstance(plan, FixedPlan):
        rows = sample_rows(plan, keys)
        gram, first = rows.mT @ rows, 0 if plan.shocks is None else m
        factor = algebra.cholesky(gram)
        scale = (gram.diagonal(axis1=1, axis2=2) + (np.arange(gram.shape[1]) < m))[:, first:]
    else:
        y, first = bootstrap.simulate_recursive(plan, keys), plan.basis.shape[1]
        factor = bootstrap._factor(plan, y)
        scale = np.tile(np.einsum("btk,btk->bk", y, y), y.shape[1] - len(plan.basis) + 1)
    return factor.mT.copy(), algebra.condition(factor[:, first:, first:], scale)


@np.errstate(all="ignore")
def solve_subsets(triangles: Array, free: Mask) -> tuple[Array, Array, Array]:
    """Each equation on all the terms and on its `free` (K, pK) slopes, from R of [terms, lags, y].

    Returns the lag matrices, the Cholesky factors of the residuals' cross-product, and a gauge.
    """
    k, state = free.shape
    r = triangles[:, -state - k :, -state - k :]
    gram, slopes = r.mT @ r, np.zeros((len(r), k, state))
    conditions = np.zeros(len(r))
    for equation, used in enumerate(map(np.flatnonzero, free)):
        factor, condition = gauged_cholesky(gram[:, used[:, None], used])
        root = algebra.inverse(factor)
        slopes[:, equation, used] = (gram[:, None, state + equation, used] @ root.mT @ root)[:, 0]
        conditions += condition / k
    residuals = r[:, :, state:] - r[:, :, :state] @ slopes.mT
    factors, condition = gauged_cholesky(residuals.mT @ residuals)
    return from_slopes(slopes), factors, conditions + condition
