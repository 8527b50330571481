"""The bias of a cointegrated fit: that of alpha and Gamma, taken out without changing beta.

Subtracting one matrix from every draw's alpha beta' would raise its rank. So each draw's long-run
matrix loses the same linear function of itself, which at the estimate is the bias of alpha.
"""

import numpy as np

from varboot._core.base import Array, Integers
from varboot._uncertainty.bootstrap import bias
from varboot._var.model import Parameters, Regression
from varboot._var.model.algebra import NEARLY_COLLINEAR
from varboot._var.model.cointegration import long_run_matrix, spaces, without_unit_roots


class Adjustment:
    """Around one estimate of this rank."""

    def __init__(self, estimate: Parameters, rank: int) -> None:
        self._scale, self._sigma = estimate.scale, estimate.sigma[0]
        alpha, beta = (x[0] for x in spaces(estimate.coefs, estimate.factor, rank))
        try:
            weighted = np.linalg.solve(self._sigma, alpha)
            self._to_relations = np.linalg.solve(alpha.T @ weighted, weighted.T)
        except np.linalg.LinAlgError:
            raise ValueError(NEARLY_COLLINEAR) from None
        self._to_loadings = self._sigma @ beta  # as beta' Sigma beta is I

    def _relations(self, coefs: Array) -> Array:
        """(B, r, K): beta', scaled by each set's alpha over the estimate's."""
        return self._to_relations @ long_run_matrix(coefs)

    def shifts(self, coefs: Array, mean_error: Array) -> Array:
        """What each set loses, given the (1, p, K, K) mean error of the lag matrices."""
        error, shifts = mean_error[0].sum(axis=0), np.repeat(mean_error, len(coefs), axis=0)
        shifts[:, 0] += error @ self._to_loadings @ self._relations(coefs) - error
        return shifts

    def stationary_part(self, coefs: Array) -> Array:
        return without_unit_roots(coefs, self._relations(coefs), self._sigma)

    def removable(self, coefs: Array, shifts: Array) -> Integers:
        """Kilian's rule, for the roots that are not one by construction."""
        both = without_unit_roots(
            np.array([coefs, coefs - shifts]), self._relations(coefs), self._sigma
        )
        return bias.removable(both[0], both[0] - both[1], self._scale)


def adjustment_of(regression: Regression) -> Adjustment | None:
    estimator = regression.design.estimator
    return Adjustment(regression.estimate, estimator.rank or 0) if estimator.integrated else None
