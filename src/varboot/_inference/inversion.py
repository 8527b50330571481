"""Limits for variance shares that can reach 0 and 1, which no draw does."""

import numpy as np

from varboot._base.caution import quiet
from varboot._base.types import Array
from varboot._inference import limits
from varboot._inference.roots import Roots
from varboot._statistics.variances import VarianceShares


def inverted(roots: Roots, target: limits.Target) -> Array:
    """(2, cells) percentile limits, widened to what a test of the share accepts.

    A share is |v|^2, for the responses v over the root of the error variance. Noise adds to that
    square, so every draw of a true share of zero is above it. The lower limit is the least share
    from which the draws' errors v* - v give the estimate often enough. The upper limit comes from
    the other shocks' share in the same way. Errors that merely reshape v would widen a band without
    end, so neither limit moves by more than the percentile band's width.
    """
    statistic = roots.statistic
    assert isinstance(statistic, VarianceShares)
    tail = limits.tails(roots.draws, target)
    found = limits.quantiles(roots.draws, np.array([tail, 1 - tail]))
    of = statistic.least_lengths(roots.estimate)
    stream = roots.stream(lambda rows: of(roots.parameters(rows)), times=2)
    with quiet():  # it would repeat what was just said of these draws
        least = limits.quantiles(stream, np.resize(tail, (1, stream.cells)))
    ours, others = np.square(least).reshape(2, -1)
    low, high = found
    return np.array([np.clip(ours, 2 * low - high, low), np.clip(1 - others, high, 2 * high - low)])
