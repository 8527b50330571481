"""Tests of whether two forecasts are equally accurate.

Each takes one series of `gains`: the benchmark's losses less the rival's.
"""

import math

import numpy as np

from varboot._analysis.evaluation.dependence import (
    cosine_count,
    cosine_ratio,
    long_run_variance,
    overlapping_like,
    t_ratio,
    uncentred_wald,
)
from varboot._analysis.evaluation.outcomes import Outcome
from varboot._analysis.results.hypothesis import chi_square_tail, drawn_pvalue
from varboot._core.base import Array, slices


def _student_tail(statistic: float, df: int) -> float:
    from scipy.special import stdtr

    return float(stdtr(df, -statistic))


def normal_test(gains: Array, lags: int, two_sided: bool) -> Outcome:
    """The mean gain over its Bartlett error, against the normal law."""
    from scipy.special import ndtr

    z = float(t_ratio(gains, lags))
    if two_sided:
        return Outcome(z, 1, 2 * ndtr(-abs(z)), "normal, two-sided")
    return Outcome(z, 1, ndtr(-z), "normal, one-sided")


def diebold_mariano(gains: Array, horizon: int, lags: int, bartlett: bool) -> Outcome:
    """With the factor and the t law of Harvey, Leybourne and Newbold (1997)."""
    count = len(gains)
    if not bartlett and long_run_variance(gains, lags, False) < 0:
        raise ValueError("the unweighted long-run variance is negative; use weights='bartlett'")
    factor = math.sqrt((count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / count)
    t = factor * float(t_ratio(gains, lags, bartlett))
    return Outcome(t, count - 1, 2 * _student_tail(abs(t), count - 1), "Student's t, two-sided")


def cosine_test(gains: Array, horizon: int, name: str, two_sided: bool) -> Outcome:
    """The mean gain over an error from cosines, which holds its size at several steps.

    Bartlett's weights at h - 1 lags miss a quarter of the long-run variance at four steps.
    """
    df = cosine_count(len(gains), horizon)
    t = float(cosine_ratio(gains, df)) if np.ptp(gains) else np.nan
    pvalue = 2 * _student_tail(abs(t), df) if two_sided else _student_tail(t, df)
    sides = "two-sided" if two_sided else "one-sided"
    return Outcome(t, df, pvalue, f"{name}, Student's t from {df} cosines, {sides}")


def giacomini_white(gains: Array, horizon: int, lags: int) -> Outcome:
    """Whether a constant and the latest gain that was known predict the gain."""
    later = gains[horizon:]
    statistic = uncentred_wald(np.array([later, later * gains[:-horizon]]), lags)
    return Outcome(statistic, 2, chi_square_tail(statistic, 2), "chi-square")


@np.errstate(all="ignore")
def fluctuations(gains: Array, width: int, lags: int) -> Array:
    """The standardized sums of each run of `width` gains, along the last axis."""
    totals = np.cumsum(np.insert(gains, 0, 0, axis=-1), axis=-1)
    spread = np.sqrt(width * long_run_variance(gains, lags))
    return (totals[..., width:] - totals[..., :-width]) / spread[..., None]


def largest_fluctuations(
    gains: Array, horizon: int, width: int, lags: int, draws: int, rng: np.random.Generator
) -> Array:
    """Draws of the largest absolute `fluctuations`, from normal series with a mean of zero."""
    return np.abs(fluctuations(overlapping_like(gains, horizon, draws, rng), width, lags)).max(
        axis=1
    )


def reality_check(gains: Array, horizon: int, draws: int, rng: np.random.Generator) -> Outcome:
    """The largest t-ratio of the (rivals, P) gains, against circular blocks of the centred gains.

    Each draw has its own standard errors, so the blocks need not keep all of the dependence.
    """
    gains = gains[np.ptp(gains, axis=1) > 0]
    count = gains.shape[1]
    df, length = cosine_count(count, horizon), max(round(count ** (1 / 3)), horizon)
    reference = f"{draws} draws of blocks of {length}"
    if not len(gains):
        return Outcome(np.nan, df, np.nan, reference)
    centred = gains - gains.mean(axis=1, keepdims=True)
    drawn = np.empty(draws)
    for part in slices(draws, 1 + 2**20 // gains.size):
        starts = rng.integers(count, size=(len(drawn[part]), math.ceil(count / length), 1))
        rows = (starts + np.arange(length)).reshape(len(starts), -1)[:, :count] % count
        drawn[part] = np.fmax.reduce(cosine_ratio(centred[:, rows], df))
    statistic = float(cosine_ratio(gains, df).max())
    return Outcome(statistic, df, drawn_pvalue(statistic, drawn, draws), reference)
