"""Percentile bands that are moved, or stretched, against the draws' median bias."""

import numpy as np

from varboot._core.base import Array
from varboot._uncertainty.bands import limits
from varboot._uncertainty.bands.limits import Target
from varboot._uncertainty.bands.methods import BandMethod, Drawn, StatisticBand
from varboot._uncertainty.bootstrap.recipe import Recipe
from varboot._uncertainty.bootstrap.statistic import DrawnStatistic

# The largest multiple of the median bias by which a limit moves. It was set by simulation.
_FURTHEST = 2.5


def _limits_and_bias(drawn: Drawn, target: Target) -> tuple[Array, Array, Array, Array]:
    """The lower percentile limit, the draws' median, the upper limit, and the median's bias."""
    tail = limits.tails(drawn.draws, target)
    chances = np.array([tail, np.full_like(tail, 0.5), 1 - tail])
    low, median, high = limits.quantiles(drawn.draws, chances)
    with np.errstate(invalid="ignore"):
        return low, median, high, np.nan_to_num(median - drawn.centre, posinf=0, neginf=0)


def _hull(low: Array, high: Array, *shifts: Array) -> Array:
    """The narrowest band that contains [low - shift, high - shift] for each of the shifts."""
    return np.array([low - np.max(shifts, axis=0), high - np.min(shifts, axis=0)])


class Shifted(BandMethod):
    """Spans the percentile band moved against the draws' median bias by 1 and 2.5 times it.

    Noise biases a sum of squares upward: once in the estimate, and again in each draw. So the band
    should move by about twice the bias that the draws show. That bias is itself uncertain, as it
    changes with the statistic's value, so the band spans a range of multiples.
    """

    name = "shifted"
    stacks = True

    @classmethod
    def is_default_under(cls, recipe: Recipe) -> bool:
        return True

    def from_draws(self, drawn: Drawn, target: Target) -> Array:
        if not np.isfinite(drawn.centre).all():
            raise ValueError("method='shifted' needs a finite estimate; use 'percentile'")
        low, _, high, bias = _limits_and_bias(drawn, target)
        return _hull(low, high, bias, _FURTHEST * bias)


class ShiftedHull(StatisticBand):
    """The percentile band, stretched on one side to where a shifted band ends.

    It is for a bias that may or may not be there, as when a shock is weakly identified.
    """

    name = "shifted-hull"
    remark = "percentile limits, widened against the draws' median bias"
    stacks = True

    def from_parameters(self, drawn: DrawnStatistic, target: Target) -> Array:
        low, median, high, bias = _limits_and_bias(drawn, target)
        bias *= np.resize(drawn.statistic.biased_cells, len(bias))
        if drawn.statistic.noise_biased:
            # Noise moves such a statistic away from zero, so only a bias in that direction counts.
            # An estimate that lies further from zero than its draws was corrected to the edge of
            # the unit circle, where the statistic can be of any size.
            bias[np.sign(bias) != np.sign(median)] = 0
        return _hull(low, high, np.zeros_like(bias), _FURTHEST * bias)
