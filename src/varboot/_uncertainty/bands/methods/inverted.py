"""Percentile limits of variance shares, widened by a test so that they can reach 0 and 1."""

import numpy as np

from varboot._core.base import Array, quiet
from varboot._uncertainty.bands import limits
from varboot._uncertainty.bands.limits import Target
from varboot._uncertainty.bands.methods import StatisticBand
from varboot._uncertainty.bands.methods.shifted import ShiftedHull
from varboot._uncertainty.bootstrap.recipe import Recipe
from varboot._uncertainty.bootstrap.statistic import DrawnStatistic


class Inverted(StatisticBand):
    """The default band of variance shares, which inverts a test so as to reach 0 and 1.

    A share is |v|^2, where v holds the responses over the root of the forecast error variance.
    Noise adds to that square, so every draw of a true share of zero is above zero. The lower limit
    is the least true share that the draws' errors v* - v would carry up to the estimate often
    enough. The upper limit comes from the other shocks' share in the same way. Errors that only
    turn v would widen a band without end, so neither limit moves by more than the percentile band's
    width.
    """

    name = "inverted"
    remark = "percentile limits, widened by inverting a test"
    stacks = True

    @classmethod
    def is_default_under(cls, recipe: Recipe) -> bool:
        return recipe.auto

    def from_parameters(self, drawn: DrawnStatistic, target: Target) -> Array:
        statistic = drawn.statistic
        members = drawn.draws.members
        lengths_of = statistic.least_lengths(drawn.estimate)
        tail = limits.tails(drawn.draws, target)
        low, high = limits.quantiles(drawn.draws, np.array([tail, 1 - tail]))
        lengths = drawn.replicated(lambda rows: lengths_of(drawn.parameters(rows)), times=2)
        # A member's cells come twice: for the shock's share, and then for the others'.
        chances = tail if len(tail) == 1 else np.tile(tail.reshape(members, -1), 2)
        with quiet():  # the quantiles above have already warned of any missing draws
            least = limits.quantiles(lengths, chances.reshape(1, -1)).reshape(members, 2, -1)
        own_share, other_shares = np.square(least).swapaxes(0, 1).reshape(2, -1)
        lowest, highest = 2 * low - high, 2 * high - low
        low = np.clip(own_share, lowest, low)
        high = np.clip(1 - other_shares, high, highest)
        if statistic.rule and statistic.rule.attenuated and drawn.run.recipe.defaults:
            with quiet():
                hull = ShiftedHull().from_parameters(drawn, target)
            low, high = np.minimum(low, hull[0]), np.maximum(high, hull[1])
        return np.array([low, high])
