"""Limits for variance shares that can reach 0 and 1, which no draw does."""

import numpy as np

from varboot._base.caution import quiet
from varboot._base.types import Array
from varboot._inference import limits
from varboot._inference.roots import Roots
from varboot._statistics.variances import VarianceShares

_ROUNDING = 1e-13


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
    of = statistic.least_lengths(roots.estimate)
    stream = roots.stream(lambda rows: of(roots.parameters(rows)), times=statistic.sides)
    with quiet():  # it would repeat what was just said of these draws
        least = limits.quantiles(stream, np.resize(tail, (1, stream.cells)))
    ours, *others = np.square(least).reshape(statistic.sides, -1)
    wider = np.array([ours, 1 - others[0] if others else found[1]])
    return np.where(
        [wider[0] < found[0] * (1 - _ROUNDING), wider[1] > found[1] + _ROUNDING], wider, found
    )
