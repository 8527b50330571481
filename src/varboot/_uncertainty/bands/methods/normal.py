"""The estimate plus and minus a normal quantile times its standard error."""

from varboot._core.base import Array
from varboot._uncertainty.bands import limits
from varboot._uncertainty.bands.limits import Target
from varboot._uncertainty.bands.methods import BandMethod, Drawn, NormalErrors


class Normal(BandMethod):
    name = "normal"
    symmetric = stacks = True

    def from_draws(self, drawn: Drawn, target: Target) -> Array:
        return limits.normal_from_draws(drawn.centre, drawn.draws, target)

    def from_formula(self, estimate: NormalErrors, target: Target) -> Array:
        estimate.check_normal(target)
        return limits.normal_from_formula(
            estimate.centre, estimate.errors, target, estimate.path_covariances
        )
