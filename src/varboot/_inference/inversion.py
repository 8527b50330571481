"""Limits for variance shares that can reach 0 and 1, which no draw does."""

import numpy as np

from varboot._base.caution import quiet
from varboot._base.types import Array
from varboot._inference import limits
from varboot._inference.roots import Roots
from varboot._statistics.variances import VarianceShares


def _least_length(share: Array, drawn: Array, overlap: Array) -> Array:
    """The least g for which |g v / |v| + v* - v| reaches |v|, given |v|^2, |v*|^2 and v* . v."""
    length = np.sqrt(share)
    along = overlap / np.where(length > 0, length, 1)
    least = np.sqrt(np.maximum(share - drawn + along * along, 0)) - along + length
    return np.where(drawn - 2 * overlap >= 0, 0.0, least)


def inverted(roots: Roots, target: limits.Target) -> Array:
    """(2, cells) percentile limits, widened to what a test of the share accepts.

    A share is |v|^2, for the responses v over the root of the error variance. Noise adds to that
    square, so every draw of a true share of zero is above it. The lower limit is the least share
    from which the draws' errors v* - v give the estimate often enough. The upper limit comes from
    the other shocks' share in the same way.
    """
    statistic = roots.statistic
    assert isinstance(statistic, VarianceShares)
    tail = limits.tails(roots.draws, target)
    found = limits.quantiles(roots.draws, np.array([tail, 1 - tail]))
    own = statistic.overlaps(roots.estimate, roots.estimate)[0]

    def make(rows: slice) -> Array:
        return _least_length(own, *statistic.overlaps(roots.parameters(rows), roots.estimate))

    with quiet():
        stream = roots.stream(make, times=2)
        least = limits.quantiles(stream, np.resize(tail, (1, stream.cells)))
    ours, others = np.square(least).reshape(2, -1)
    return np.array([np.fmin(found[0], ours), np.fmax(found[1], 1 - others)])
