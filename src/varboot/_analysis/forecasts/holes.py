"""The law of the values that a forecast's history lacks, for changes that reach back to them.

Each variable's own AR(1) gives it, from the values on both sides. That ignores the other variables,
so it is a little wider than the VAR's would be. But it needs no model, and so serves any forecast.
"""

import zlib

import numpy as np

from varboot._core.base import Array, Layout, Timeline

_MOST_HOLES = 120  # of a variable's latest; earlier ones stay NaN
_FEWEST_PAIRS = 8
_MAD_TO_SD = 1.4826


def filled_history(timeline: Timeline) -> Array:
    """(1 + Z, T, K): the history with its holes at their means, and then a factor of their errors.

    Each variable has up to Z standard normal errors of its own.
    """
    if timeline.filled is not None:
        return timeline.filled
    history = timeline.history
    missing = np.isnan(history)
    filled = np.zeros((1 + min(missing.sum(axis=0).max(), _MOST_HOLES), *history.shape))
    filled[0] = history
    for j in np.flatnonzero(missing.any(axis=0) & ~missing.all(axis=0)):
        _fill(filled[:, :, j])
    return filled


def _fill(filled: Array) -> None:
    """Fills in one variable's (1 + Z, T) part. It stays as it is if the history is too short."""
    series = filled[0]
    pairs = np.column_stack([series[:-1], series[1:]])
    pairs = pairs[~np.isnan(pairs).any(axis=1)]
    if len(pairs) < _FEWEST_PAIRS or not np.ptp(pairs[:, 0]):
        return
    means = pairs.mean(axis=0)
    lagged, now = (pairs - means).T
    slope = lagged @ now / (lagged @ lagged)
    errors = now - slope * lagged
    # A median, so that an episode such as the pandemic does not set the size of ordinary errors
    size = _MAD_TO_SD * np.median(np.abs(errors - np.median(errors))) or errors.std()
    observed = np.flatnonzero(~np.isnan(series))
    holes = np.flatnonzero(np.isnan(series))
    first = observed[np.count_nonzero(holes > observed[:, None], axis=1) <= _MOST_HOLES][:1]
    if not len(first) or not len(holes := holes[holes > first[0]]):
        return
    # The errors of the rows that involve a hole are `gaps` + `effects` @ the missing values.
    rows = np.union1d(holes, holes[holes < len(series) - 1] + 1)
    zeroed = np.nan_to_num(series)
    gaps = zeroed[rows] - means[1] - slope * (zeroed[rows - 1] - means[0])
    effects = (rows[:, None] == holes) - slope * (rows[:, None] == holes + 1)
    q, r = np.linalg.qr(effects)
    inverse = np.linalg.inv(r)
    series[holes] = -inverse @ (q.T @ gaps)
    filled[1 : 1 + len(holes), holes] = size * inverse.T


def hole_keys(unknown: Array, layout: Layout) -> dict[tuple[int, int], int]:
    """A seed for each (error, variable) that has an effect in the (Z, H, K) `unknown`.

    It comes from the variable's name, so that a later filter finds the same missing values.
    """
    assert layout.timeline is not None
    names = layout.timeline.columns or layout.axes[1].labels
    places = np.argwhere(unknown.any(axis=1)).tolist()
    return {(z, j): zlib.crc32(f"{z} {names[j]}".encode()) for z, j in places}


def hole_errors(key: int, draws: int) -> Array:
    """Each path's standard normal error for one missing value."""
    return np.random.default_rng(key).standard_normal(draws)
