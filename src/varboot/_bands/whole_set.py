"""A confidence band for the whole set of responses that signs and zeros leave open."""

import numpy as np

from varboot._bands import limits
from varboot._bands.limits import Target
from varboot._base import Array, IncompleteWarning, warn
from varboot._bootstrap.statistic import DrawnStatistic
from varboot._identification.signs import Signed
from varboot._statistics.responses import Responses

_OUTWARD = np.array([-1.0, 1.0])


def whole_set(drawn: DrawnStatistic, target: Target) -> tuple[Array, int]:
    """The (2, cells) limits, and how many draws have an empty set.

    They are a low quantile of the draws' lower ends and a high one of their upper ends. Where
    several restrictions nearly bind at once, noise narrows the set: in the estimate, and again in
    a draw. So a limit moves out by twice as much as its median draw lies inside the estimate.
    """
    statistic = drawn.statistic
    rule = statistic.rule
    if not (isinstance(statistic, Responses) and isinstance(rule, Signed)):
        raise ValueError("method='identified-set' is for responses under Signs")
    if len(rule.shocks) > 1:
        raise ValueError(
            "method='identified-set' needs the exact ends, which only one shock has; give Signs "
            "the restrictions of one alone, for a band that holds its set under all of them too"
        )
    if statistic.shocks.sizes:
        raise ValueError(
            "method='identified-set' is for a shock of one standard deviation; scaled by impact=, "
            "the set may have no ends"
        )
    if target.joint == "sup-t":
        raise ValueError("method='identified-set' has no sup-t form; use joint='bonferroni'")
    cells, tail = statistic.layout.size, target.miss / 2
    ends = drawn.replicated(
        lambda rows: statistic.set_ends(drawn.parameters(rows)), 1e6 + 3e4 * cells, times=2
    )
    chances = np.tile([[tail, 1 - tail], [0.5, 0.5], [0, 1]], cells)
    try:
        found, counts = ends.quantiles(chances)
        own = statistic.set_ends(drawn.estimate)[0] * _OUTWARD
    except OverflowError:
        raise ValueError(f"{rule.TOO_MANY}; restrict fewer horizons or variables") from None
    limits.report_depth(chances[0], ends.draws)
    if empty := ends.draws - int(counts.min()):
        warn(
            f"in {empty} of {ends.draws} draws no shock meets the restrictions. They are left out, "
            "so the band holds only if the restrictions do, and the data come near to denying them",
            IncompleteWarning,
        )
    limit, median, furthest = found.reshape(3, cells, 2) * _OUTWARD
    limit += 2 * np.maximum(own - median, 0)
    # A sign that every draw has may be a restricted one, so no limit is moved across zero there.
    return (np.where(furthest <= 0, np.minimum(limit, 0), limit) * _OUTWARD).T + 0.0, empty
