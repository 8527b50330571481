"""Confidence sets for instrumented responses that stay valid when the instrument is weak."""

import numpy as np

from varboot._core.base import Array, ModelWarning, warn
from varboot._uncertainty.bands.limits import Target, normal_quantile
from varboot._uncertainty.bands.methods import BandMethod, NormalErrors


class AndersonRubin(BandMethod):
    """Montiel Olea, Stock and Watson's (2021) sets.

    The estimate is a ratio N / D of two asymptotically normal estimates. The set holds each value r
    at which a Wald test accepts N - r D = 0, so it solves a quadratic inequality.
    """

    name = "anderson-rubin"

    def from_formula(self, estimate: NormalErrors, target: Target) -> Array:
        ratio, moments, factor = estimate.ratio_moments()
        found = accepted_ratios(ratio, *moments, target=target)
        return np.sort(factor * found, axis=0) if factor else np.zeros_like(found)


def accepted_ratios(ratio: Array, *moments: Array, target: Target) -> Array:
    """The (2, cells) ends of the set of r for which N - r D is insignificant.

    An unbounded set has infinite ends. With `ratio` the estimate of N / D, the three `moments` are
    Var(D), Cov(D, N - ratio D) and Var(N - ratio D), each divided by the square of D's estimate.
    """
    if target.joint == "sup-t":
        raise ValueError("method='anderson-rubin' has no sup-t form; use joint='bonferroni'")
    a, b, c = (normal_quantile(target.miss) ** 2 * moment for moment in moments)
    a = 1 - a
    unbounded = (a <= 0) & (c > 0)
    if unbounded.any():
        which, whose = ("the", "the") if unbounded[c > 0].all() else ("some", "their")
        warn(
            f"the instrument is too weak to bound {which} responses at this level; "
            f"{whose} sets are infinite",
            ModelWarning,
        )
    with np.errstate(all="ignore"):
        ends = ratio + (-b + [[-1], [1]] * np.sqrt(b * b + a * c)) / a
    return np.where(unbounded, [[-np.inf], [np.inf]], np.where(c > 0, ends, ratio))
