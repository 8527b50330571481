"""The (2, cells) limits of each kind of band that one round of bootstrap draws gives."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from varboot._core.base import Array, quiet
from varboot._uncertainty.bands import limits
from varboot._uncertainty.bands.limits import Target
from varboot._uncertainty.bootstrap.replicates import Replicates
from varboot._uncertainty.bootstrap.statistic import DrawnStatistic
from varboot._var.statistics.variances import VarianceShares

# The most times its bias by which a band moves, as set by simulation
_FURTHEST = 2.5


class Drawn(Protocol):
    """What a band reads of a bootstrap. `DrawnStatistic` says what each is."""

    @property
    def draws(self) -> Replicates: ...
    @property
    def ratios(self) -> Replicates: ...
    @property
    def truth(self) -> Array: ...
    @property
    def own_error(self) -> Array: ...


def _basic(drawn: Drawn, target: Target, point: Array) -> Array:
    if not np.isfinite(point).all():
        raise ValueError("method='basic' needs a finite estimate; use 'percentile'")
    return point - (limits.equal_tailed(drawn.draws, target)[::-1] - drawn.truth)


def _studentized(drawn: Drawn, target: Target, point: Array) -> Array:
    low, high = limits.equal_tailed(drawn.ratios, target)
    return limits.around(point, high, -low, drawn.own_error)


def _symmetric_t(drawn: Drawn, target: Target, point: Array) -> Array:
    critical = limits.critical_value(drawn.ratios, target)
    return limits.around(point, critical, critical, drawn.own_error)


def _inverted(drawn: Drawn, target: Target, point: Array) -> Array:
    """Percentile limits of variance shares, widened by a test so that they can reach 0 and 1.

    A share is |v|^2, for the responses v over the root of the error variance. Noise adds to that
    square, so every draw of a true share of zero is above it. The lower limit is the least share
    from which the draws' errors v* - v give the estimate often enough. The upper limit comes from
    the other shocks' share in the same way. Errors that merely reshape v would widen a band without
    end, so neither limit moves by more than the percentile band's width.
    """
    assert isinstance(drawn, DrawnStatistic)
    statistic = drawn.statistic
    assert isinstance(statistic, VarianceShares)
    tail = limits.tails(drawn.draws, target)
    found = limits.quantiles(drawn.draws, np.array([tail, 1 - tail]))
    of = statistic.least_lengths(drawn.estimate)
    replicates = drawn.replicated(lambda rows: of(drawn.parameters(rows)), times=2)
    with quiet():  # it would repeat what was just said of these draws
        least = limits.quantiles(replicates, np.resize(tail, (1, replicates.cells)))
    ours, others = np.square(least).reshape(2, -1)
    low, high = found
    low, high = np.clip(ours, 2 * low - high, low), np.clip(1 - others, high, 2 * high - low)
    if statistic.rule.shrinks and drawn.run.recipe.defaults:
        with quiet():
            hull = _shifted_hull(drawn, target, point)
        low, high = np.minimum(low, hull[0]), np.maximum(high, hull[1])
    return np.array([low, high])


def _with_median(drawn: Drawn, target: Target) -> Array:
    """The percentile limits, and the draws' median between them."""
    tail = limits.tails(drawn.draws, target)
    return limits.quantiles(drawn.draws, np.array([tail, 0 * tail + 0.5, 1 - tail]))


def _median_bias(median: Array, point: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(median - point, posinf=0, neginf=0)


def _hull(low: Array, high: Array, *shifts: Array) -> Array:
    """Of the limits less each of the shifts."""
    return np.array([low - np.max(shifts, axis=0), high - np.min(shifts, axis=0)])


def _shifted(drawn: Drawn, target: Target, point: Array) -> Array:
    """Percentile limits, moved against the draws' median bias: one by that bias, one by more.

    Noise adds to a sum of squares: once in the estimate, and again in each draw. The bias that the
    draws show is itself uncertain, as it changes with the statistic.
    """
    if not np.isfinite(point).all():
        raise ValueError("method='shifted' needs a finite estimate; use 'percentile'")
    low, median, high = _with_median(drawn, target)
    bias = _median_bias(median, point)
    return _hull(low, high, bias, _FURTHEST * bias)


def _shifted_hull(drawn: Drawn, target: Target, point: Array) -> Array:
    """The percentile band, stretched on one side to where a shifted band ends.

    It is for a bias that may or may not be there, as when a shock is weakly identified.
    """
    assert isinstance(drawn, DrawnStatistic)
    low, median, high = _with_median(drawn, target)
    bias = _median_bias(median, point) * np.resize(drawn.statistic.biased_cells, len(point))
    if drawn.statistic.noise_biased:
        # Noise moves it away from zero. An estimate that lies further out than its draws was
        # corrected to the edge of the unit circle, where it can be of any size.
        bias[np.sign(bias) != np.sign(median)] = 0
    return _hull(low, high, np.zeros_like(bias), _FURTHEST * bias)


METHODS: dict[str, Callable[[Drawn, Target, Array], Array]] = {
    "percentile": lambda drawn, target, _: limits.equal_tailed(drawn.draws, target),
    "normal": lambda drawn, target, point: limits.normal(point, drawn.draws, target),
    "basic": _basic,
    "studentized": _studentized,
    "symmetric-t": _symmetric_t,
    "inverted": _inverted,
    "shifted": _shifted,
    "shifted-hull": _shifted_hull,
}
