"""Counter-based random streams: a value depends on its stream's key and its position alone.

The generator is SplitMix64 (Steele, Lea and Flood 2014). Each draw has one key. Position 0 of
its stream picks the initial rows, and positions from 1 on give the shocks.
"""

from enum import IntEnum

import numpy as np

from varboot._core.base import Array, Integers, Keys
from varboot._core.kernels.plans import BlockShocks, GaussianShocks, RegimeShocks, ShockLaw

_STEP = 0x9E3779B97F4A7C15


class Purpose(IntEnum):
    """Reserved positions far along a stream. The value at each is the key of a new stream."""

    DRAWS = 2**62
    BIAS = 2**62 + 1
    REDRAW = 2**62 + 2
    INNER = 2**62 + 3
    FUTURE = 2**62 + 4
    SEGMENT = 2**62 + 5
    ROTATION = 2**62 + 6
    SIGMA = 2**62 + 7
    DATES = 2**62 + 8
    TERMS = 2**62 + 9
    REGIME = 2**62 + 2**60  # for the first regime; each later one takes the next position


def _mix(z: Keys) -> Keys:
    """SplitMix64's output function, in place."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        z ^= z >> shift
        z *= factor
    z ^= z >> 31
    return z


def words(keys: Keys, first: int, count: int) -> Keys:
    """The (len(keys), count) random 64-bit words of each stream, from position `first` on."""
    return _mix(keys[:, None] + np.arange(first, first + count, dtype=np.uint64) * _STEP)


def branch(keys: Keys, purpose: Purpose) -> Keys:
    """For each key, the key of an independent stream for this purpose."""
    return words(keys, purpose, 1)[:, 0]


def integers(keys: Keys, first: int, count: int, choices: int) -> Integers:
    """(len(keys), count) integers below `choices`, by scaling the top 32 bits of each word."""
    z = words(keys, first, count)
    z >>= 32
    z *= choices
    z >>= 32
    return z.view(np.int64)


def uniforms(keys: Keys, count: int) -> Array:
    """(len(keys), count) uniform numbers: the midpoints of 2^52 equal parts of (0, 1).

    Random bits fill the mantissa of 1.0, which gives a number in [1, 2).
    """
    z = words(keys, 1, count)
    z >>= 12
    z |= 0x3FF0000000000000
    return z.view(np.float64) - (1 - 2.0**-53)


def normals(keys: Keys, count: int) -> Array:
    """(len(keys), count) standard normal numbers, by the Box-Muller transform."""
    u = uniforms(keys, count + count % 2)
    radius = np.sqrt(-2 * np.log(u[:, ::2]))
    angle = 2 * np.pi * (u[:, 1::2] - 0.5)
    u[:, ::2], u[:, 1::2] = radius * np.cos(angle), radius * np.sin(angle)
    return u[:, :count]


def block_rows(keys: Keys, count: int, length: int, available: int) -> Integers:
    """`count` row numbers for each key, in runs of `length` that lie within `available` rows."""
    starts = integers(keys, 1, -(-count // length), available - length + 1)
    if length == 1:
        return starts
    return (starts[:, :, None] + np.arange(length)).reshape(len(keys), -1)[:, :count]


def shocks(law: ShockLaw, keys: Keys, n: int) -> Array:
    """The (len(keys), n, K) innovations of each key's sample, drawn from `law`."""
    if isinstance(law, RegimeShocks):
        own = words(keys, Purpose.REGIME, len(law.parts)).T
        return np.hstack([shocks(*one) for one in zip(law.parts, own, law.counts, strict=True)])
    if isinstance(law, GaussianShocks):
        k = len(law.factor)
        return normals(keys, n * k).reshape(len(keys), n, k) @ law.factor.T
    if isinstance(law, BlockShocks):
        length = law.length
        drawn = np.take(law.residuals, block_rows(keys, n, length, len(law.residuals)), axis=0)
        drawn -= law.means[np.arange(n) % length]
        if law.garch is not None:
            omega, alpha, beta, variance = law.garch
            for row in drawn.swapaxes(0, 1):
                row *= np.sqrt(variance)
                variance = omega + alpha * row * row + beta * variance
        return drawn
    # The wild bootstrap takes one weight a date, or two if a part of the residuals has its own.
    each = 1 if law.apart is None else 2
    if law.two_point is None:
        weights = normals(keys, each * n)
    else:
        low, high, chance = law.two_point
        weights = high + (low - high) * (uniforms(keys, each * n) < chance)
    if law.apart is None:
        return weights[:, :, None] * law.residuals
    first, second = weights[:, ::2, None], weights[:, 1::2, None]
    return first * (law.residuals - law.apart) + second * law.apart
