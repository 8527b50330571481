"""Regimes of the innovations' covariance, Sigma_r = B Lambda_r B', and their maximum likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, Keys
from varboot._var.model.algebra import invert_upper
from varboot._var.model.design import Design
from varboot._var.model.estimator import Estimator, Solution
from varboot._var.model.regression import Regression

_MOST_SWEEPS = 1000  # of the joint diagonalisation
_MOST_STEPS = 500  # of the alternation with generalised least squares
# The alternation stops at a step this small, in units in which the standard errors are n^-1/2.
_TOLERANCE = 1e-10
_LIMITS = _MOST_STEPS, _MOST_SWEEPS, _TOLERANCE
# The cap on the share of a shock that is lost by mixing with others. Past it, the shock is too
# weakly identified for the expansion in 1 / n to hold.
_MOST_MIXING = 0.15


def by_regime(rows: Array, counts: Sequence[int]) -> list[Array]:
    """Splits (..., n, c) rows into consecutive regimes with these numbers of rows."""
    return [rows[..., start:end, :] for start, end in pairwise(np.cumsum([0, *counts]))]


def regime_covariances(residuals: Array, counts: Sequence[int]) -> Array:
    """(..., R, K, K): each regime's cross-product over its own count, with no centring."""
    return np.stack([u.mT @ u / u.shape[-2] for u in by_regime(residuals, counts)], axis=-3)


def turned(axes: Array, covariances: Array) -> Array:
    """Returns the (B, R, K, K) covariances W Sigma_r W' of W u, where W is `axes`."""
    return axes[:, None] @ covariances @ axes.mT[:, None]


def misfits(covariances: Array, weights: Array) -> Array:
    """Returns how far each set of R covariances is from diagonal, as a likelihood ratio over n."""
    own = np.log(covariances.diagonal(axis1=2, axis2=3)).sum(axis=2)
    return (own - np.linalg.slogdet(covariances).logabsdet) @ weights


def _improved(axes: Array, covariances: Array, weights: Array) -> Array:
    """Returns the W of the likelihood's peak that a search from `axes` reaches."""
    return kernels.active.common_axes(turned(axes, covariances), weights, _MOST_SWEEPS) @ axes


@np.errstate(all="ignore")
def common_axes(covariances: Array, weights: Array) -> Array:
    """Returns the (B, K, K) maximum-likelihood W = B^-1, up to the order and lengths of its rows.

    W makes all the regimes' covariances as nearly diagonal as it can. `weights` are the regimes'
    shares of the rows.

    Two regimes have an exact solution. With more, the likelihood may have several peaks, so the
    search starts from the solution for each regime against all the others.
    """
    if len(weights) == 2:
        return kernels.active.common_axes(covariances, weights, _MOST_SWEEPS)
    pooled = np.einsum("r,brij->bij", weights, covariances)
    found = []
    for r, weight in enumerate(weights):
        others = (pooled - weight * covariances[:, r]) / (1 - weight)
        pair = np.stack([covariances[:, r], others], axis=1)
        found.append(_improved(common_axes(pair, np.r_[weight, 1 - weight]), covariances, weights))
    best = np.argmin([misfits(turned(axes, covariances), weights) for axes in found], axis=0)
    return np.array(found)[best, np.arange(len(best))]


def _leverage(regression: Regression, counts: Sequence[int]) -> tuple[Array, float]:
    """Returns each regime's Gram matrix of the orthonormalised regressors, and the free share.

    The trace of a Gram matrix is its regime's total leverage. The free share is that of the m
    coefficients of an equation which are estimated, and is below 1 under restrictions.
    """
    design, solution = regression.design, regression.solution
    basis = solution.rows[0, :, : design.m] @ solution.inverse[0]
    grams = np.array([x.T @ x for x in by_regime(basis, counts)])
    return grams, (design.n - design.mean_dof) / max(design.m, 1)


def carried_noise(
    regression: Regression, variances: Array, counts: Sequence[int], regime: int
) -> Array:
    """Returns the (K,) share of each shock's variance in a regime that is noise from the other.

    There are two regimes. The other regime's shocks cause errors in the least-squares coefficients,
    and those errors enter the residuals of this `regime` too.
    """
    (first, second), free = _leverage(regression, counts)
    ratios = variances[1 - regime] / variances[regime]
    return ratios * free * np.vdot(first, second) / counts[regime]


def kept_shares(
    regression: Regression, variances: Array, counts: Sequence[int], regime: int, ml: bool
) -> Array:
    """Returns each shock's (mean estimated impact / true impact)^2, to order 1 / n.

    The shocks have these (R, K) `variances`, and are scaled to unit variance in `regime`. `ml` says
    whether the coefficients are weighted by regime. Two things bias the impact:

    Fitting the coefficients changes a regime's residual variance. It loses twice the regime's share
    of the leverage, and gains the coefficients' noise, which comes from all the regimes.

    Sampling error also mixes each shock with the others, which shortens its own part. The nearer
    two shocks' variance ratios are, the more they mix.
    """
    design, sizes = regression.design, np.array(counts)
    grams, free = _leverage(regression, counts)
    variances = variances / variances[regime]
    weights = 1 / variances if ml else np.ones((len(counts), 1))
    influence = np.linalg.solve(np.tensordot(weights.T, grams, 1)[:, None], grams)
    # (K, R, R): from each shock's true variances to the means of their estimates
    means = np.einsum("jrmn,jsnm->jrs", influence, influence) * weights.T[:, None] ** 2
    means -= 2 * (np.einsum("jrmm->jr", influence) * weights.T)[:, None] * np.eye(len(counts))
    means = np.eye(len(counts)) + free * means / sizes[:, None]
    # Relative to the estimated variance, the true one undoes that map, and a draw's applies it
    # again. The share that is kept is the geometric mean of those two steps.
    true = (np.linalg.inv(means) @ variances.T[..., None])[:, regime, 0]
    drawn = (means @ variances.T[..., None])[:, regime, 0]
    kept = np.sqrt(drawn / np.maximum(true, 0.25))

    ratios = (sizes[:, None] / design.n / variances).T @ variances
    mixing = ratios / np.maximum(ratios * ratios.T - 1, 1e-12) / design.mean_dof
    np.fill_diagonal(mixing, 0)
    return np.maximum(kept, 0.5) * (1 - np.minimum(mixing.sum(axis=0), _MOST_MIXING))


@dataclass(eq=False)
class WeightedSolution(Solution):
    @property
    def influence(self) -> Array:
        raise NotImplementedError("no delta method is offered across regimes")


class Weighted(Estimator):
    """Maximum likelihood when the shocks' variances differ by regime.

    It alternates between estimating B and Lambda from the residuals, and the coefficients by
    generalised least squares, until those converge. `counts` has each regime's fitted rows.
    """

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
        """Finds the coefficients as shifts from those of least squares.

        The iteration works on orthonormal regressors and whitened least-squares residuals, so that
        it is well conditioned in any units.
        """
        m = r.shape[1] - k
        inverse = invert_upper(r) if len(r) else r
        moments, shares = regime_covariances(rows @ inverse, self.counts), self._shares
        axes = common_axes(moments[:, :, m:, m:], shares)
        shifts = kernels.active.weighted_shifts(moments, axes, shares, *_LIMITS)
        coefficients = inverse[:, :m, :m] @ (r[:, :m, m:] + shifts @ r[:, m:, m:])
        return WeightedSolution(rows, r, coefficients)

    def refit(self, resampler: Any, keys: Keys, out: Any) -> Array:
        """The search starts from the axes of each draw's least-squares residuals, as in `solve`."""
        design = resampler.design
        if not (resampler.simulates and design.m):
            return super().refit(resampler, keys, out)
        starts = tuple(design.fitted_rows[np.cumsum(self.counts)[:-1]].tolist())
        resampler.refit(keys, out)
        axes = common_axes(resampler.regime_covariances(keys, out, starts), self._shares)
        search = axes, resampler.edges(starts), self._shares, _LIMITS
        return kernels.active.refit_weighted(
            resampler.plan, keys, *search, out.coefs, out.factors, out.extra
        )

    @property
    def _shares(self) -> Array:
        return np.divide(self.counts, sum(self.counts))
