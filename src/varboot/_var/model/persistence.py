"""How near a model's largest root is to one, on the scale of 1 / n at which data can tell."""

import math

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array
from varboot._core.kernels.companion import balanced
from varboot._var.model.parameters import max_roots
from varboot._var.model.regression import Regression
from varboot._var.model.terms import UNIT_ROOT_GAP, Terms

# A root up to this many 1 / n above one is taken for a unit root that was overestimated.
LEEWAY = 3.0


def largest_roots(coefs: Array, scale: Array, n: int) -> Array:
    """`max_roots` to about 1 / n, and far faster, from powers of 2n periods or more."""
    p = coefs.shape[1]
    if p == 0:
        return np.zeros(len(coefs))
    roots = kernels.active.growth_rates(coefs, scale, max(math.ceil(math.log2(2 * n / p)), 4))
    doubtful = np.isnan(roots)
    if doubtful.any():
        roots[doubtful] = max_roots(balanced(coefs[doubtful], scale))
    return roots


def _critical(terms: Terms, exog: bool = True) -> float:
    """Of n (1 - root). Each trend adds about half to Dickey and Fuller's 5% value."""
    trends = len(terms.trending) if exog else max(terms.powers - 1, 0)
    return UNIT_ROOT_GAP * (1 + trends / 2)


def distances(regression: Regression, exog: bool = True) -> list[float]:
    """n (1 - root) over its critical value: below 1 where a unit root cannot be ruled out.

    There is one for each member. It is -inf for a root too far above one to be a unit root.
    `exog` that trends counts as a trend, except in a bootstrap that version 0.2.0 stored.
    """
    design, estimate = regression.design, regression.free_part
    if not design.lags:
        return [math.inf] * len(estimate)
    roots = largest_roots(regression.in_own_units(estimate.coefs), estimate.scale, design.n)
    gaps, critical = (
        (design.n * (1 - root) for root in roots.tolist()),
        _critical(design.terms, exog),
    )
    return [gap / critical if gap > -LEEWAY else -math.inf for gap in gaps]


def near_one(regression: Regression, exog: bool = True) -> list[bool]:
    """For each member, whether its largest root may be a unit root."""
    return [-math.inf < distance < 1 for distance in distances(regression, exog)]


def explosive(regression: Regression) -> list[bool]:
    """For each member, whether it has a root that no unit root, imposed or estimated, explains."""
    if regression.design.estimator.imposed_rank is not None:
        return (~regression.free_part.stable).tolist()
    return [distance == -math.inf for distance in distances(regression)]


def looks_integrated(regression: Regression) -> bool:
    """Whether the root that is near the unit circle is near one, and not seasonal or spurious."""
    design, estimate = regression.design, regression.free_part
    if not near_one(regression)[0]:
        return distances(regression)[0] < 1
    level = np.eye(design.k) - balanced(estimate.coefs[0].sum(axis=0), estimate.scale)
    gap = design.n * np.abs(np.linalg.eigvals(level)).min()
    return bool(gap < 2 * _critical(design.terms))
