"""Each coefficient's score test, and the interval of the values that it accepts."""

import numpy as np

from varboot._bands.limits import normal_quantile
from varboot._base import Array
from varboot._model import Regression, persistence
from varboot._model.algebra import orthonormalize

_FITTED_EXACTLY = 1 - 1e-8  # a leverage above this


def needs_an_extra_lag(regression: Regression) -> bool:
    """Near a unit root, one lag's t-ratios are normal only beside a second lag."""
    design = regression.design
    free = design.estimator.lags is None and design.most_lags > 1
    return design.lags == 1 and free and persistence.near_one(regression)[0]


def score_tests(regression: Regression, level: float) -> Array:
    """(m, K, 4): each coefficient's robust error, its z against zero, and its two limits.

    At a distance d from the estimate, the variance comes from the residuals under that value, each
    over one less its leverage. It is a + 2 b d + c d², so the accepted values solve a quadratic.
    Coefficients that are held at zero have an error of zero.
    """
    design, solution = regression.design, regression.solution
    free = design.estimator.free(design.lags, design.k)[::-1].swapaxes(0, 1).reshape(design.k, -1)
    found = np.zeros((design.m, design.k, 4))
    critical = normal_quantile(1 - level) ** 2
    for i, residuals in enumerate(regression.residuals.T):
        columns = np.flatnonzero(np.r_[np.ones(design.d, dtype=bool), free[i]])
        basis, inverse = orthonormalize(solution.rows[0][:, columns])
        influence, leverages = basis @ inverse.T, np.vecdot(basis, basis)
        # A date with a dummy of its own shows no residual, so it is given the average variance.
        exact = leverages > _FITTED_EXACTLY
        unseen = np.square(influence[exact]).sum(axis=0) * regression.estimate.sigma[0, i, i]
        slopes = influence[~exact] / np.square(influence).sum(axis=0)
        influence, left, shown = influence[~exact], 1 - leverages[~exact], residuals[~exact]
        errors = np.sqrt(unseen + (shown**2 / left) @ influence**2)
        weights = influence**2 / (left[:, None] + influence * slopes)
        a = unseen + shown**2 @ weights
        b, c = shown @ (weights * slopes), (weights * slopes**2).sum(axis=0)
        estimates = solution.coefficients[0, columns, i]
        z = estimates / np.sqrt(a + 2 * b * estimates + c * estimates**2)
        a, b, c = critical * a, critical * b, 1 - critical * c
        with np.errstate(invalid="ignore", divide="ignore"):
            ends = estimates - (b + [[1], [-1]] * np.sqrt(b * b + a * c)) / c
        ends = np.where(c > 0, ends, [[-np.inf], [np.inf]])
        found[columns, i] = np.column_stack([errors, z, *ends])
    return found
