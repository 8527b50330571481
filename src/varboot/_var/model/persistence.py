"""Whether a model's largest root may be a unit root.

A sample of n rows can tell a root from one only if they differ by several times 1 / n. So the
measure is n (1 - root), as in Dickey and Fuller's test.
"""

import math

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array
from varboot._core.kernels.companion import balanced
from varboot._var.model.parameters import max_roots
from varboot._var.model.regression import Regression
from varboot._var.model.terms import UNIT_ROOT_GAP, Terms

# An estimated root below 1 + LEEWAY / n is taken for an overestimated unit root, and not explosive.
LEEWAY = 3.0


def largest_roots(coefs: Array, scale: Array, n: int) -> Array:
    """Returns `max_roots` to within about 1 / n, but far faster.

    It measures how the companion matrix's powers grow over 2n periods or more (Gelfand's formula),
    and computes eigenvalues only where rounding may have spoilt that.
    """
    p = coefs.shape[1]
    if p == 0:
        return np.zeros(len(coefs))
    roots = kernels.active.growth_rates(coefs, scale, max(math.ceil(math.log2(2 * n / p)), 4))
    doubtful = np.isnan(roots)
    if doubtful.any():
        roots[doubtful] = max_roots(balanced(coefs[doubtful], scale))
    return roots


def _critical_value(terms: Terms, exog: bool = True) -> float:
    """Returns about the 5% critical value of n (1 - root) in Dickey and Fuller's test.

    Each trend adds about half of the value for a model with only a constant.
    """
    trends = len(terms.trending) if exog else max(terms.powers - 1, 0)
    return UNIT_ROOT_GAP * (1 + trends / 2)


def distances(regression: Regression, exog: bool = True) -> list[float]:
    """Returns n (1 - root) over its critical value, for each member's largest root.

    Below 1, a unit root cannot be ruled out. The value is -inf for a root too far above one to be a
    unit root. An exogenous variable that trends counts as a trend, unless `exog` is False. That is
    only for redrawing an old stored bootstrap, which did not count those (`CORRECTIONS_ONLY`).
    """
    design, estimate = regression.design, regression.free_part
    if not design.lags:
        return [math.inf] * len(estimate)
    roots = largest_roots(regression.in_own_units(estimate.coefs), estimate.scale, design.n)
    gaps = [design.n * (1 - root) for root in roots.tolist()]
    critical = _critical_value(design.terms, exog)
    return [gap / critical if gap > -LEEWAY else -math.inf for gap in gaps]


def near_one(regression: Regression, exog: bool = True) -> list[bool]:
    """For each member, whether its largest root may be a unit root."""
    return [-math.inf < distance < 1 for distance in distances(regression, exog)]


def explosive(regression: Regression) -> list[bool]:
    """For each member, whether it has a root too large to be an imposed or estimated unit root."""
    if regression.design.estimator.imposed_rank is not None:
        return (~regression.free_part.stable).tolist()
    return [distance == -math.inf for distance in distances(regression)]


def looks_integrated(regression: Regression) -> bool:
    """Whether the data look integrated: a root is near +1, or the model is explosive.

    A root that is near the unit circle elsewhere, such as a seasonal one, does not count. A root
    near +1 shows as an eigenvalue of I - A_1 - ... - A_p that is near zero.
    """
    design, estimate = regression.design, regression.free_part
    if not near_one(regression)[0]:
        return distances(regression)[0] < 1
    level = np.eye(design.k) - balanced(estimate.coefs[0].sum(axis=0), estimate.scale)
    gap = design.n * np.abs(np.linalg.eigvals(level)).min()
    return bool(gap < 2 * _critical_value(design.terms))
