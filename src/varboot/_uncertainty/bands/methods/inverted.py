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
    """A share is |v|^2, for the responses v over the root of the error variance.

    Noise adds to that square, so every draw of a true share of zero is above it. The lower limit is
    the least share from which the draws' errors v* - v give the estimate often enough. The upper
    limit comes from the other shocks' share in the same way. Errors that merely reshape v would
    widen a band without end, so neither limit moves by more than the percentile band's width.
    """

    name = "inverted"
    remark = "percentile limits, widened by inverting a test"

    @classmethod
    def is_default_under(cls, recipe: Recipe) -> bool:
        return recipe.auto

    def from_parameters(self, drawn: DrawnStatistic, target: Target) -> Array:
        statistic = drawn.statistic
        lengths_of = statistic.least_lengths(drawn.estimate)
        tail = limits.tails(drawn.draws, target)
        low, high = limits.quantiles(drawn.draws, np.array([tail, 1 - tail]))
        lengths = drawn.replicated(lambda rows: lengths_of(drawn.parameters(rows)), times=2)
        with quiet():  # it would repeat what was just said of these draws
            least = limits.quantiles(lengths, np.resize(tail, (1, lengths.cells)))
        ours, others = np.square(least).reshape(2, -1)
        low, high = np.clip(ours, 2 * low - high, low), np.clip(1 - others, high, 2 * high - low)
        if statistic.rule and statistic.rule.shrinks and drawn.run.recipe.defaults:
            with quiet():
                hull = ShiftedHull().from_parameters(drawn, target)
            low, high = np.minimum(low, hull[0]), np.maximum(high, hull[1])
        return np.array([low, high])
