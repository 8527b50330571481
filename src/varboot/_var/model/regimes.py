"""Regimes of the innovations' covariance, Sigma_r = B Lambda_r B', and their maximum likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array
from varboot._core.kernels.patterns import inverse_or_nan
from varboot._var.model.algebra import invert_upper
from varboot._var.model.design import Design
from varboot._var.model.estimator import Estimator, Solution
from varboot._var.model.regression import Regression

_MOST_SWEEPS, _MOST_STEPS = 1000, 500
_SETTLED = 1e-10  # a step of the coefficients, in units in which their errors are n^-1/2
_MOST_TURNED = 0.15  # past this, the shock is too weakly identified for an expansion to hold


def by_regime(rows: Array, counts: Sequence[int]) -> list[Array]:
    """(..., n, c) rows, cut into runs of these lengths."""
    return [rows[..., start:end, :] for start, end in pairwise(np.cumsum([0, *counts]))]


def regime_covariances(residuals: Array, counts: Sequence[int]) -> Array:
    """(..., R, K, K): each regime's cross-product over its own count, with no centring."""
    return np.stack([u.mT @ u / u.shape[-2] for u in by_regime(residuals, counts)], axis=-3)


def turned(axes: Array, covariances: Array) -> Array:
    """(B, R, K, K) values of W Sigma_r W'."""
    return axes[:, None] @ covariances @ axes.mT[:, None]


def misfits(covariances: Array, weights: Array) -> Array:
    """(B,): how far they are from diagonal, as a likelihood ratio over n."""
    own = np.log(covariances.diagonal(axis1=2, axis2=3)).sum(axis=2)
    return (own - np.linalg.slogdet(covariances).logabsdet) @ weights


def _improved(axes: Array, covariances: Array, weights: Array) -> Array:
    return kernels.active.common_axes(turned(axes, covariances), weights, _MOST_SWEEPS) @ axes


@np.errstate(all="ignore")
def common_axes(covariances: Array, weights: Array) -> Array:
    """The (B, K, K) maximum-likelihood W = B^-1, but for the order and the lengths of its rows.

    Two regimes have an exact solution. With more, the likelihood may have several peaks, so the
    search starts from the solution for each regime against all the others.
    """
    if len(weights) == 2:
        return kernels.active.common_axes(covariances, weights, _MOST_SWEEPS)
    pooled, found = np.einsum("r,brij->bij", weights, covariances), []
    for r, weight in enumerate(weights):
        others = (pooled - weight * covariances[:, r]) / (1 - weight)
        pair = np.stack([covariances[:, r], others], axis=1)
        found.append(_improved(common_axes(pair, np.r_[weight, 1 - weight]), covariances, weights))
    best = np.argmin([misfits(turned(axes, covariances), weights) for axes in found], axis=0)
    return np.array(found)[best, np.arange(len(best))]


def _leverage(regression: Regression, counts: Sequence[int]) -> tuple[Array, float]:
    """Each regime's Gram matrix of orthonormal regressors; and the share of them that is free."""
    design, solution = regression.design, regression.solution
    basis = solution.rows[0, :, : design.m] @ solution.inverse[0]
    grams = np.array([x.T @ x for x in by_regime(basis, counts)])
    return grams, (design.n - design.mean_dof) / max(design.m, 1)


def carried_noise(
    regression: Regression, variances: Array, counts: Sequence[int], regime: int
) -> Array:
    """(K,): the share of each shock's variance in one of two regimes that the other one causes.

    The other's shocks make errors in the least-squares coefficients, and so in all the residuals.
    """
    (first, second), free = _leverage(regression, counts)
    ratios = variances[1 - regime] / variances[regime]
    return ratios * free * np.vdot(first, second) / counts[regime]


def kept_shares(
    regression: Regression, variances: Array, counts: Sequence[int], regime: int, ml: bool
) -> Array:
    """(K,): the squared mean of each shock's estimated impact over the true one, to order 1 / n.

    The shocks have these (R, K) `variances`. The `regime` that scales them loses its share of the
    leverage twice, and gains the other regimes' noise in the coefficients. And an error that turns
    a shock toward another shortens its own part, by more the nearer their ratios are.
    """
    design, sizes = regression.design, np.array(counts)
    grams, free = _leverage(regression, counts)
    variances = variances / variances[regime]
    weights = 1 / variances if ml else np.ones((len(counts), 1))
    levers = np.linalg.solve(np.tensordot(weights.T, grams, 1)[:, None], grams)
    # (K, R, R): from each shock's true variances to the means of their estimates
    means = np.einsum("jrmn,jsnm->jrs", levers, levers) * weights.T[:, None] ** 2
    means -= 2 * (np.einsum("jrmm->jr", levers) * weights.T)[:, None] * np.eye(len(counts))
    means = np.eye(len(counts)) + free * means / sizes[:, None]
    true, drawn = (
        (x @ variances.T[..., None])[:, regime, 0] for x in (np.linalg.inv(means), means)
    )
    kept = np.sqrt(drawn / np.maximum(true, 0.25))  # between the estimate's loss and a draw's

    ratios = (sizes[:, None] / design.n / variances).T @ variances
    turns = ratios / np.maximum(ratios * ratios.T - 1, 1e-12) / design.mean_dof
    np.fill_diagonal(turns, 0)
    return np.maximum(kept, 0.5) * (1 - np.minimum(turns.sum(axis=0), _MOST_TURNED))


@dataclass(eq=False)
class WeightedSolution(Solution):
    @property
    def influence(self) -> Array:
        raise NotImplementedError("no delta method is offered across regimes")


class Weighted(Estimator):
    """Alternates B and Lambda with generalised least squares, until the coefficients settle."""

    name = "weighted by regime"
    restriction = "maximum likelihood across regimes"
    orthogonal = False

    def __init__(self, counts: Sequence[int]) -> None:
        self.counts = tuple(counts)

    def for_order(self, lags: int, design: Design) -> Estimator | None:
        longer = design.with_lags(lags)
        starts = design.fitted_rows[np.cumsum(self.counts)[:-1]]
        counts = np.diff([0, *np.searchsorted(longer.fitted_rows, starts), longer.n]).tolist()
        return Weighted(counts) if min(counts) > longer.m + longer.k else None

    def solve(self, rows: Array, r: Array, p: int, k: int) -> Solution:
        """It works on orthonormal regressors and least-squares residuals, and moves from there."""
        m = r.shape[1] - k
        inverse = invert_upper(r) if len(r) else r
        shifts = self._shifts(regime_covariances(rows @ inverse, self.counts), m, k)
        coefficients = inverse[:, :m, :m] @ (r[:, :m, m:] + shifts @ r[:, m:, m:])
        return WeightedSolution(rows, r, coefficients)

    @np.errstate(all="ignore")
    def _shifts(self, moments: Array, m: int, k: int) -> Array:
        """Given W, each shock's equation is a regression with one weight for each regime."""
        weights = np.divide(self.counts, sum(self.counts))
        shifts, going = np.zeros((len(moments), m, k)), np.arange(len(moments))
        covariances = moments[:, :, m:, m:]
        axes = common_axes(covariances, weights)
        for _ in range(_MOST_STEPS if m else 0):
            if not len(going):
                break
            count = len(going)
            precisions = weights[:, None] / turned(axes, covariances).diagonal(axis1=2, axis2=3)
            grams = precisions.mT @ moments[:, :, :m, :m].reshape(count, -1, m * m)
            right = np.einsum("brj,brmj->bjm", precisions, moments[:, :, :m, m:] @ axes.mT[:, None])
            solved = kernels.active.solve_positive(grams.reshape(-1, m, m), right.reshape(-1, 1, m))
            new = (inverse_or_nan(axes) @ solved.reshape(count, k, m)).mT
            moved = np.abs(new - shifts[going]).max(axis=(1, 2))
            shifts[going[np.isfinite(moved)]] = new[np.isfinite(moved)]
            if not (more := moved > _SETTLED).all():
                going, moments, axes, new = going[more], moments[more], axes[more], new[more]
            residuals = np.concatenate([-new.mT, np.broadcast_to(np.eye(k), axes.shape)], axis=2)
            covariances = turned(residuals, moments)
            axes = _improved(axes, covariances, weights)
        return shifts
