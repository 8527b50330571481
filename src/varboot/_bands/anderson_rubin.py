"""Confidence sets for proxy responses that stay valid when the instrument is weak."""

import numpy as np

from varboot._bands.limits import Target, normal_quantile
from varboot._base import Array, warn
from varboot._delta.covariance import Covariance
from varboot._identification.proxy import Instrumented, Unscaled
from varboot._identification.shocks import ChosenShocks
from varboot._model import Regression
from varboot._statistics.base import Statistic
from varboot._statistics.responses import Responses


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
    if target.joint == "sup-t":
        raise ValueError("method='anderson-rubin' has no sup-t form; use joint='bonferroni'")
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

    critical, ratio = normal_quantile(target.miss) ** 2, top / bottom
    gaps = d_top - ratio[:, None] * d_bottom  # the quadratic is written around the estimate
    a = float(bottom[0] ** 2 - critical * np.square(d_bottom).sum())
    b, c = critical * gaps @ d_bottom[0], critical * np.vecdot(gaps, gaps)
    if a <= 0:
        warn(
            "the instrument is too weak to bound the responses at this level; the sets are infinite"
        )
        return np.where(c > 0, [[-np.inf], [np.inf]], size * ratio)
    return np.sort(size * (ratio + (-b + [[-1], [1]] * np.sqrt(b * b + a * c)) / a), axis=0)
