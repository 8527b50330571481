"""A confidence band for the whole set of values that signs and zeros leave open."""

import math

import numpy as np

from varboot._core.base import Array, IncompleteWarning, warn
from varboot._uncertainty.bands import limits
from varboot._uncertainty.bands.limits import Target
from varboot._uncertainty.bands.methods import StatisticBand
from varboot._uncertainty.bootstrap.replicates import Replicates
from varboot._uncertainty.bootstrap.statistic import DrawnStatistic
from varboot._var.statistics.base import ROTATIONS

_OUTWARD = np.array([-1.0, 1.0])  # signs that make "larger" mean "further out" at both ends
_FIRST_DRAWS = 499


class IdentifiedSet(StatisticBand):
    """A band from a low quantile of the sets' lower ends to a high one of their upper ends.

    Where several restrictions nearly bind at once, noise narrows the set: in the estimate, and
    again in a draw. So a limit moves out by twice as much as its median draw lies inside the
    estimate.
    """

    name = "identified-set"
    allows_sets = stacks = True

    def check(self, drawn: DrawnStatistic) -> None:
        if not drawn.statistic.set_valued:
            raise ValueError("method='identified-set' is for shocks that Signs identify")
        drawn.statistic.check_set()

    def from_parameters(self, drawn: DrawnStatistic, target: Target) -> Array:
        statistic = drawn.statistic
        ends = _drawn_ends(drawn, target)
        cells = ends.cells // 2
        # A joint band is that of the paths of lower ends, beside that of the upper ones.
        tails = np.resize(limits.tails(ends, target), (cells, 2))
        tails[:, 1] = 1 - tails[:, 1]
        # Three quantiles of each end: the band's limit, the median, and the most extreme draw
        chances = np.vstack([tails.ravel(), np.tile([[0.5, 0.5], [0, 1]], cells)])
        found, counts = ends.quantiles(chances)
        own = statistic.set_ends(drawn.estimate).reshape(cells, 2) * _OUTWARD
        limits.require_depth(chances[0], ends.draws)
        fewest = counts.reshape(ends.members, -1).min(axis=1)
        for member in np.flatnonzero(fewest < ends.draws).tolist():
            empty = ends.draws - fewest[member]
            self.left_out = f"{empty} draws with an empty set left out"
            warn(
                f"in {empty} of {ends.draws} draws no shock meets the restrictions. They are left "
                "out, so the band holds only if the restrictions do, and the data come near to "
                "denying them",
                IncompleteWarning,
                member,
            )
        limit, median, furthest = found.reshape(3, cells, 2) * _OUTWARD
        limit += 2 * np.fmax(own - median, 0)
        # If all the draws' ends have one sign, a restriction may impose it, so the limit stops at
        # zero. Adding 0.0 turns -0.0 into 0.0.
        limit = np.where(furthest <= 0, np.minimum(limit, 0), limit) * _OUTWARD + 0.0
        return statistic.with_unreached_ends(limit).T


def _drawn_ends(drawn: DrawnStatistic, target: Target) -> Replicates:
    """The lower and upper end of each cell's identified set, in each draw.

    Ends that are not exact take many rotations a draw, so a pointwise band uses the first draws
    alone.
    """
    statistic, cells = drawn.statistic, drawn.statistic.layout.size

    def ends(rows: slice) -> Array:
        return statistic.set_ends(drawn.parameters(rows))

    if statistic.exact_ends:
        return drawn.replicated(ends, 1e6 + 3e4 * cells, times=2)
    drawn.prepare()
    sizes = drawn.estimate.lags, drawn.estimate.k
    cost = ROTATIONS * statistic.work(*sizes), ROTATIONS * statistic.floats(*sizes)
    count = len(drawn.run)
    if target.joint is None:
        count = min(count, max(_FIRST_DRAWS, math.ceil(20 / target.miss)))
    return Replicates(ends, count, 2 * cells, drawn.workers, *cost)
