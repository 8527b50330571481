"""Each coefficient's score test, and the interval of the values that it accepts."""

import numpy as np

from varboot._core.base import Array
from varboot._uncertainty.bands.limits import normal_quantile
from varboot._var.model import Regression
from varboot._var.model.algebra import orthonormalize

_FITTED_EXACTLY = 1 - 1e-8  # a row with a higher leverage has no residual to speak of
_FEW_DATES = 10  # a term that rests on fewer effective dates, as a dummy may, is sparse


def score_tests(regression: Regression, level: float) -> Array:
    """Each coefficient's HC2 error, score z against zero, and two limits, as (m, K, 4).

    To test a value at a distance d from the estimate, the variance comes from the residuals under
    that value, with each square divided by one less its leverage. That variance is a + 2 b d + c
    d², so the accepted values solve a quadratic inequality.

    Coefficients that are held at zero have an error of zero. A term that rests on a few dates has
    too few residuals to estimate their variance, so it gets its classical error.
    """
    design, solution = regression.design, regression.solution
    found = np.zeros((design.m, design.k, 4))
    critical = normal_quantile(1 - level) ** 2
    for i, residuals in enumerate(regression.residuals[0].T):
        columns = np.flatnonzero(design.free_regressors[i])
        basis, inverse = orthonormalize(solution.rows[0][:, columns])
        # A date's influence is the weight of its outcome in each coefficient: X (X'X)^-1.
        influence = basis @ inverse.T
        leverages = np.vecdot(basis, basis)
        squares = np.square(influence)
        lengths = squares.sum(axis=0)
        sparse = (columns < design.d) & (lengths**2 < _FEW_DATES * np.square(squares).sum(axis=0))
        # These dates' own residuals estimate their variance. The others get the equation's.
        shown = (leverages < _FITTED_EXACTLY)[:, None] & ~sparse
        unseen = regression.estimate.sigma[0, i, i] * (squares * ~shown).sum(axis=0)
        squares = squares * shown
        left = np.maximum(1 - leverages, 1 - _FITTED_EXACTLY)
        # How each residual changes as a coefficient is moved from its estimate
        slopes = influence / lengths
        errors = np.sqrt(unseen + (residuals**2 / left) @ squares)
        weights = squares / (left[:, None] + influence * slopes)
        a = unseen + residuals**2 @ weights
        b = residuals @ (weights * slopes)
        c = (weights * slopes**2).sum(axis=0)
        estimates = solution.coefficients[0, columns, i]
        z = estimates / np.sqrt(a + 2 * b * estimates + c * estimates**2)
        a, b, c = critical * a, critical * b, 1 - critical * c
        with np.errstate(invalid="ignore", divide="ignore"):
            ends = estimates - (b + [[1], [-1]] * np.sqrt(b * b + a * c)) / c
        ends = np.where(c > 0, ends, [[-np.inf], [np.inf]])
        found[columns, i] = np.column_stack([errors, z, *ends])
    return found
