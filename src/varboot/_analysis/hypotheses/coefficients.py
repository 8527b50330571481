"""Each coefficient's score test, and the interval of the values that it accepts."""

import numpy as np

from varboot._core.base import Array
from varboot._uncertainty.bands.limits import normal_quantile
from varboot._var.model import Regression
from varboot._var.model.algebra import orthonormalize

_FITTED_EXACTLY = 1 - 1e-8  # a leverage above this
_FEW_DATES = 10  # that bear on a term, as a dummy's do


def score_tests(regression: Regression, level: float) -> Array:
    """(m, K, 4): each coefficient's robust error, its z against zero, and its two limits.

    At a distance d from the estimate, the variance comes from the residuals under that value, each
    over one less its leverage. It is a + 2 b d + c d², so the accepted values solve a quadratic.
    Coefficients that are held at zero have an error of zero. A term that rests on a few dates
    cannot show their own variance, and has its classical error.
    """
    design, solution = regression.design, regression.solution
    found = np.zeros((design.m, design.k, 4))
    critical = normal_quantile(1 - level) ** 2
    for i, residuals in enumerate(regression.residuals[0].T):
        columns = np.flatnonzero(design.free_regressors[i])
        basis, inverse = orthonormalize(solution.rows[0][:, columns])
        influence, leverages = basis @ inverse.T, np.vecdot(basis, basis)
        squares, variance = np.square(influence), regression.estimate.sigma[0, i, i]
        lengths = squares.sum(axis=0)
        sparse = (columns < design.d) & (lengths**2 < _FEW_DATES * np.square(squares).sum(axis=0))
        # The dates whose residuals stand for their variance. The others have the average one.
        shown = (leverages < _FITTED_EXACTLY)[:, None] & ~sparse
        unseen, squares = variance * (squares * ~shown).sum(axis=0), squares * shown
        left, slopes = np.maximum(1 - leverages, 1 - _FITTED_EXACTLY), influence / lengths
        errors = np.sqrt(unseen + (residuals**2 / left) @ squares)
        weights = squares / (left[:, None] + influence * slopes)
        a = unseen + residuals**2 @ weights
        b, c = residuals @ (weights * slopes), (weights * slopes**2).sum(axis=0)
        estimates = solution.coefficients[0, columns, i]
        z = estimates / np.sqrt(a + 2 * b * estimates + c * estimates**2)
        a, b, c = critical * a, critical * b, 1 - critical * c
        with np.errstate(invalid="ignore", divide="ignore"):
            ends = estimates - (b + [[1], [-1]] * np.sqrt(b * b + a * c)) / c
        ends = np.where(c > 0, ends, [[-np.inf], [np.inf]])
        found[columns, i] = np.column_stack([errors, z, *ends])
    return found
