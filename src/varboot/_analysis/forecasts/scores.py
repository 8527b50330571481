"""Scores of one variable's forecasts, and distances between sets of draws."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from varboot._analysis.results.labelled import Labelled
from varboot._core.base import Array, Axis, checks
from varboot._core.input.aligned import by_names
from varboot._core.input.containers import take_apart
from varboot._core.input.matching import is_blank
from varboot._uncertainty.delta.linearization import t_ratios
from varboot.typing import Comparable


def sample_crps(draws: Array, outcome: Array) -> Array:
    """The CRPS of the draws' empirical law, from their order statistics."""
    count = len(draws)
    gaps = np.sort(draws - outcome, axis=0)
    weights = (2 * np.arange(count) + 1 - count) / count**2
    return np.abs(gaps).mean(axis=0) - np.tensordot(weights, gaps, 1)


def sample_log_density(draws: Array, outcome: Array) -> Array:
    """The log of a kernel estimate of the draws' density at the outcome; NaN where they are fixed.

    The kernel is Student's t(3). A normal one would give an outcome just past the last draw a score
    that outweighs all the others. The bandwidth is 0.6 B^(-1/5) robust standard deviations.
    """
    count = len(draws)
    gaps = np.sort(draws - outcome, axis=0)
    quartiles = gaps[count - 1 - count // 4] - gaps[count // 4]
    deviation = (gaps - gaps[0]).std(axis=0)
    width = np.where(quartiles > 0, np.minimum(deviation, quartiles / 1.349), deviation)
    width *= 0.6 * count**-0.2 * np.sqrt(3)
    with np.errstate(all="ignore"):
        return np.log(
            (1 / np.square(1 + np.square(gaps / width))).mean(axis=0) * 2 / (np.pi * width)
        )


def normal_crps(errors: Array, deviations: Array) -> Array:
    """The CRPS of normal laws with these standard deviations, whose means missed by `errors`."""
    from scipy.special import ndtr

    z = t_ratios(errors, deviations)
    bell = np.sqrt(2 / np.pi) * np.exp(-z * z / 2)  # twice the density at z
    return errors * (2 * ndtr(z) - 1) + deviations * (bell - 1 / np.sqrt(np.pi))


def normal_crps_within(errors: Array, deviations: Array, lower: Array, upper: Array) -> Array:
    """The part of that score which lies between two values, each given less the mean."""
    from scipy.special import ndtr

    def integral(z: Array) -> Array:
        """Of the squared normal CDF, up to z."""
        bell = np.sqrt(2 / np.pi) * np.exp(-z * z / 2)
        return ndtr(z) * (z * ndtr(z) + bell) - ndtr(np.sqrt(2) * z) / np.sqrt(np.pi)

    z = np.clip(errors, lower, upper) / deviations
    low, high = (
        np.maximum(lower / deviations, np.minimum(z, -40)),
        np.minimum(upper / deviations, np.maximum(z, 40)),
    )
    return deviations * (integral(z) - integral(low) + integral(-z) - integral(-high))


@np.errstate(all="ignore")
def normal_log_density(errors: Array, deviations: Array) -> Array:
    """Their log densities at the outcomes; NaN for a law with no variance."""
    return -np.square(errors / deviations) / 2 - np.log(np.sqrt(2 * np.pi) * deviations)


def _values(draws: Any) -> Any:
    """The draws of a result, or the argument itself if it is an array."""
    if hasattr(draws, "_made"):
        return draws._made()
    return draws.draws if hasattr(draws, "point") else draws


def _in_one_order(first: Any, second: Any) -> tuple[Any, Any]:
    """Both sets of draws, with their labelled axes in the same order.

    The draws lie along the first axis, whose labels do not matter.
    """
    if isinstance(first, Labelled):
        first._check_labels("second", second)
        return first, _on_axes("second", second, first._layout.axes)
    if isinstance(second, Labelled):
        return _on_axes("first", first, second._layout.axes), second
    parts = take_apart(first, "first")
    if parts is None:
        return first, second
    axes = [None if is_blank(labels) else Axis("", labels) for labels in parts.labels[1:]]
    return parts.values, _on_axes("second", second, axes)


def _on_axes(name: str, draws: Any, axes: Sequence[Axis | None]) -> Any:
    return by_names(name, draws, None, *axes)


def mallows_distance(first: Comparable, second: Comparable) -> Any:
    """The Mallows (Wasserstein-2) distance between two sets of draws, cell by cell.

    It is the root of the integral of (F^-1(q) - G^-1(q))^2 over q, for the two empirical laws.
    `first` and `second` are each a forecast with paths, or an array with the draws along its first
    axis. Their numbers of draws may differ.
    """
    first, second = _in_one_order(first, second)
    a, b = (
        np.sort(np.atleast_1d(checks.finite(name, _values(draws))), axis=0)
        for name, draws in (("first", first), ("second", second))
    )
    if a.shape[1:] != b.shape[1:] or not len(a) or not len(b):
        raise ValueError(
            f"both sets need draws, and one shape after the first axis, not {a.shape} and {b.shape}"
        )
    # Both quantile functions are steps. In units of 1 / (len(a) len(b)) they jump at integers.
    jumps = np.union1d(np.arange(len(a)) * len(b), np.arange(len(b)) * len(a))
    widths = np.diff(jumps, append=len(a) * len(b)) / (len(a) * len(b))
    return np.sqrt(np.tensordot(widths, np.square(a[jumps // len(b)] - b[jumps // len(a)]), 1))[()]
