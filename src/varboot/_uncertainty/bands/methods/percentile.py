"""Efron's percentile band: the quantiles of the draws."""

from varboot._core.base import Array
from varboot._uncertainty.bands import limits
from varboot._uncertainty.bands.limits import Target
from varboot._uncertainty.bands.methods import BandMethod, Drawn
from varboot._uncertainty.bootstrap.statistic import DrawnStatistic


class Percentile(BandMethod):
    name = "percentile"
    allows_sets = stacks = True

    def check(self, drawn: DrawnStatistic) -> None:
        if drawn.statistic.set_valued:
            self.remark = "over draws and admissible rotations; not a confidence set"

    def from_draws(self, drawn: Drawn, target: Target) -> Array:
        return limits.equal_tailed(drawn.draws, target)
