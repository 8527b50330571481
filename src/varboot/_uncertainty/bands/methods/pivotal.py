"""Basic and bootstrap-t bands, from the gaps between the draws and their truth (Hall 1992)."""

import numpy as np

from varboot._core.base import Array, MethodWarning, warn
from varboot._uncertainty.bands import limits
from varboot._uncertainty.bands.limits import Target
from varboot._uncertainty.bands.methods import BandMethod, Drawn
from varboot._uncertainty.bootstrap.statistic import DrawnStatistic


class Pivotal(BandMethod):
    from_truth = True

    def check(self, drawn: DrawnStatistic) -> None:
        super().check(drawn)
        if drawn.run.corrected:
            warn(
                f"the bias correction is made for percentile bands, and {self.name} bands cover "
                "too little with it; use bias='none'",
                MethodWarning,
            )


class Basic(Pivotal):
    name = "basic"
    stacks = True

    def from_draws(self, drawn: Drawn, target: Target) -> Array:
        if not np.isfinite(drawn.centre).all():
            raise ValueError("method='basic' needs a finite estimate; use 'percentile'")
        return drawn.centre - (limits.equal_tailed(drawn.draws, target)[::-1] - drawn.truth)


class Studentized(Pivotal):
    name = "studentized"
    uses_errors = True

    def from_draws(self, drawn: Drawn, target: Target) -> Array:
        low, high = limits.equal_tailed(drawn.ratios, target)
        return limits.around(drawn.centre, high, -low, drawn.own_error)


class SymmetricT(Pivotal):
    name = "symmetric-t"
    uses_errors = symmetric = True

    def from_draws(self, drawn: Drawn, target: Target) -> Array:
        critical = limits.critical_value(drawn.ratios, target)
        return limits.around(drawn.centre, critical, critical, drawn.own_error)
