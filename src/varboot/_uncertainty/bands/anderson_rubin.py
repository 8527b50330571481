"""Confidence sets for instrumented responses that stay valid when the instrument is weak."""

import numpy as np

from varboot._core.base import Array, ModelWarning, warn
from varboot._uncertainty.bands.limits import Target, normal_quantile
from varboot._uncertainty.delta.covariance import Covariance
from varboot._var.identification.proxy import Instrumented, Unscaled
from varboot._var.identification.shocks import ChosenShocks
from varboot._var.model import Regression
from varboot._var.statistics.base import Statistic
from varboot._var.statistics.responses import Responses


def anderson_rubin(
    statistic: Statistic, regression: Regression, covariance: Covariance, target: Target
) -> Array:
    """The (2, cells) limits of Montiel Olea, Stock and Watson's (2021) sets.

    A response to a shock of stated impact is a ratio N / D of two normal estimates. The set holds
    each value r at which a Wald test accepts N - r D = 0: the solutions of a quadratic inequality.
    """
    rule = statistic.shocks.rule if isinstance(statistic, Responses) else None
    if not (
        isinstance(statistic, Responses)
        and isinstance(rule, Instrumented)
        and statistic.shocks.sizes
    ):
        raise ValueError(
            "method='anderson-rubin' is for responses to a Proxy shock of a stated size, such as "
            "irf(20, identify=proxy, impact=1)"
        )
    if len(rule.shocks) > 1:
        raise ValueError("method='anderson-rubin' is for one instrument and one shock")
    (variable, size), unscaled = statistic.shocks.sizes[0], ChosenShocks(Unscaled(rule))
    parts = (
        Responses(statistic.horizon, unscaled, statistic.cumulative, statistic.responses),
        Responses(0, unscaled, responses=variable),
    )
    estimate = statistic.complete(regression.estimate, regression)
    directions = covariance.linearize(parts[0], regression.solution, estimate).directions
    top, bottom = (part(estimate).ravel() for part in parts)
    d_top, d_bottom = (
        part.tangent(estimate, directions).reshape(-1, len(directions)) for part in parts
    )

    ratio, d_bottom = top / bottom, d_bottom[0] / bottom
    gaps = d_top / bottom - ratio[:, None] * d_bottom
    moments = d_bottom @ d_bottom, gaps @ d_bottom, np.vecdot(gaps, gaps)
    found = accepted_ratios(ratio, *moments, target=target)
    return np.sort(size * found, axis=0) if size else np.zeros_like(found)


def accepted_ratios(ratio: Array, *moments: Array, target: Target) -> Array:
    """The (2, cells) ends of the r at which N - r D is insignificant; infinite if they are open.

    In units of D's estimate, the moments are its variance, its covariance with N - ratio D, and the
    variance of that.
    """
    if target.joint == "sup-t":
        raise ValueError("method='anderson-rubin' has no sup-t form; use joint='bonferroni'")
    a, b, c = (normal_quantile(target.miss) ** 2 * moment for moment in moments)
    a = 1 - a
    unbounded = (a <= 0) & (c > 0)
    if unbounded.any():
        which = "the" if unbounded[c > 0].all() else "some"
        warn(
            f"the instrument is too weak to bound {which} responses at this level; "
            f"{'the' if which == 'the' else 'their'} sets are infinite",
            ModelWarning,
        )
    with np.errstate(all="ignore"):
        ends = ratio + (-b + [[-1], [1]] * np.sqrt(b * b + a * c)) / a
    return np.where(unbounded, [[-np.inf], [np.inf]], np.where(c > 0, ends, ratio))
