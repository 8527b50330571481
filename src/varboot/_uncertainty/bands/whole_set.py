"""A confidence band for the whole set of values that signs and zeros leave open."""

import math

import numpy as np

from varboot._core.base import Array, IncompleteWarning, warn
from varboot._uncertainty.bands import limits
from varboot._uncertainty.bands.limits import Target
from varboot._uncertainty.bootstrap.replicates import Replicates
from varboot._uncertainty.bootstrap.statistic import DrawnStatistic
from varboot._var.identification.signs import Signed
from varboot._var.statistics.base import ROTATIONS
from varboot._var.statistics.responses import Responses
from varboot._var.statistics.variances import VarianceShares

_OUTWARD = np.array([-1.0, 1.0])
_FIRST_DRAWS, _UNREACHED = 499, 0.01


def whole_set(drawn: DrawnStatistic, target: Target) -> tuple[Array, int]:
    """The (2, cells) limits, and how many draws have an empty set.

    They are a low quantile of the draws' lower ends and a high one of their upper ends. Where
    several restrictions nearly bind at once, noise narrows the set: in the estimate, and again in
    a draw. So a limit moves out by twice as much as its median draw lies inside the estimate.
    """
    statistic = drawn.statistic
    if not statistic.set_valued:
        raise ValueError("method='identified-set' is for shocks that Signs identify")
    if isinstance(statistic, Responses) and statistic.shocks.sizes:
        raise ValueError(
            "scaled by impact=, the responses that sign restrictions allow may have no ends, as "
            "the impact may be near zero. Leave it out, for a shock of one standard deviation; or "
            "name method='percentile', which covers only on average over the rotations"
        )
    cells, ends = statistic.layout.size, _drawn_ends(drawn, target)
    try:
        # A joint band is that of the paths of lower ends, beside that of the upper ones.
        tails = np.resize(limits.tails(ends, target), (cells, 2))
        tails[:, 1] = 1 - tails[:, 1]
        chances = np.vstack([tails.ravel(), np.tile([[0.5, 0.5], [0, 1]], cells)])
        found, counts = ends.quantiles(chances)
        own = statistic.set_ends(drawn.estimate)[0] * _OUTWARD
    except OverflowError:
        raise ValueError(f"{Signed.TOO_MANY}; restrict fewer horizons or variables") from None
    limits.require_depth(chances[0], ends.draws)
    if empty := ends.draws - int(counts.min()):
        warn(
            f"in {empty} of {ends.draws} draws no shock meets the restrictions. They are left out, "
            "so the band holds only if the restrictions do, and the data come near to denying them",
            IncompleteWarning,
        )
    limit, median, furthest = found.reshape(3, cells, 2) * _OUTWARD
    limit += 2 * np.fmax(own - median, 0)
    # A sign that every draw has may be a restricted one, so no limit is moved across zero there.
    limit = np.where(furthest <= 0, np.minimum(limit, 0), limit) * _OUTWARD + 0.0
    if isinstance(statistic, VarianceShares):  # random rotations never quite reach 0 or 1
        limit[limit[:, 0] < _UNREACHED, 0], limit[limit[:, 1] > 1 - _UNREACHED, 1] = 0, 1
    return limit.T, empty


def _drawn_ends(drawn: DrawnStatistic, target: Target) -> Replicates:
    """Where the ends come from many rotations of each draw, the first draws are enough."""
    statistic, cells = drawn.statistic, drawn.statistic.layout.size

    def ends(rows: slice) -> Array:
        return statistic.set_ends(drawn.parameters(rows))

    if isinstance(statistic, Responses):
        return drawn.replicated(ends, 1e6 + 3e4 * cells, times=2)
    drawn.prepare()
    sizes = drawn.estimate.lags, drawn.estimate.k
    cost = ROTATIONS * statistic.work(*sizes), ROTATIONS * statistic.floats(*sizes)
    count = len(drawn.run)
    if target.joint is None:
        count = min(count, max(_FIRST_DRAWS, math.ceil(20 / target.miss)))
    return Replicates(ends, count, 2 * cells, drawn.workers, *cost)
