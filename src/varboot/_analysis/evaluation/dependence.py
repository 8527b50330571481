"""Long-run variances, and normal series with the dependence of overlapping forecasts' errors.

Forecasts h steps ahead share shocks with the h - 1 before them. So even the best ones have errors,
losses and transforms that are correlated up to that lag. Dates run along the last axis here.
"""

from typing import Any

import numpy as np

from varboot._core.base import Array, checks
from varboot._core.kernels import scores

_FEWEST, _FEWEST_SPANS = 12, 4


def fewest_forecasts(horizon: int) -> int:
    return max(_FEWEST, _FEWEST_SPANS * horizon)


def require_enough(count: int, horizon: int) -> None:
    """Refuses too few forecasts for any test, given how many of them overlap."""
    if count < (needed := fewest_forecasts(horizon)):
        overlap = f", as {horizon} in a row overlap" if needed > _FEWEST else ""
        raise ValueError(
            f"too few origins: a test needs at least {needed} scored forecasts{overlap}, and there "
            f"are {count}; start the forecasts earlier"
        )


def checked_lags(bandwidth: Any, default: int, count: int) -> int:
    lags = default if bandwidth is None else checks.integer("bandwidth", bandwidth, 0)
    if lags >= count:
        raise ValueError(f"bandwidth={lags} must be less than the {count} forecasts")
    return lags


def autocovariances(series: Array, lags: int) -> Array:
    """The (..., lags + 1) autocovariances around the sample mean, each divided by the length."""
    centred, count = series - series.mean(axis=-1, keepdims=True), series.shape[-1]
    sums = [np.vecdot(centred[..., j:], centred[..., : count - j]) for j in range(lags + 1)]
    return np.stack(sums, axis=-1) / count


def long_run_variance(series: Array, lags: int, bartlett: bool = True) -> Array:
    """The sum of the autocovariances up to `lags` on both sides, with Bartlett's weights or 1."""
    weights = 2 - 2 * np.arange(lags + 1) / (lags + 1) if bartlett else np.full(lags + 1, 2.0)
    weights[0] = 1
    return autocovariances(series, lags) @ weights


@np.errstate(all="ignore")
def t_ratio(series: Array, lags: int, bartlett: bool = True) -> Array:
    """The mean over its standard error, by `long_run_variance`; NaN if that is not positive."""
    variance = long_run_variance(series, lags, bartlett)
    return series.mean(axis=-1) * np.sqrt(
        series.shape[-1] / np.where(variance > 0, variance, np.nan)
    )


def cosine_count(count: int, horizon: int) -> int:
    """Lazarus, Lewis, Stock and Watson's (2018) 0.4 P^(2/3), with no cycle under 3 horizons."""
    return max(int(min(0.4 * count ** (2 / 3), count / (1.5 * horizon))), 2)


@np.errstate(all="ignore")
def cosine_ratio(series: Array, cosines: int) -> Array:
    """The mean over a standard error from the series' slowest cycles, which has Student's t law.

    The loadings on those cosines are nearly independent, and each has the long-run variance.
    """
    count = series.shape[-1]
    waves = np.cos(np.pi / count * np.outer(np.arange(count) + 0.5, np.arange(1, cosines + 1)))
    variance = 2 / count * np.square(series @ waves).mean(axis=-1)
    return series.mean(axis=-1) * np.sqrt(count / variance)


def uncentred_wald(moments: Array, lags: int) -> float:
    """P m' S^-1 m for the means m of (q, P) `moments`, where S is Bartlett's around zero."""
    sums = moments @ scores.bartlett(moments[None], lags)[0].T
    sizes = np.sqrt(sums.diagonal())
    if not sizes.all() or np.linalg.cond(white := sums / np.outer(sizes, sizes)) > 1e12:
        return np.nan
    totals = moments.sum(axis=1) / sizes
    return float(totals @ np.linalg.solve(white, totals))


def normal_scores(series: Array) -> Array:
    """The normal quantiles of the ranks, which keep a series' dependence and drop its law."""
    from scipy.special import ndtri
    from scipy.stats import rankdata

    return ndtri((rankdata(series, axis=-1) - 0.5) / series.shape[-1])


def _with_spectrum(spectrum: Array, count: int, draws: int, rng: np.random.Generator) -> Array:
    """(draws, count) standard normal series, with a spectrum over the cycles of 2 count dates."""
    checks.fits_in_memory(f"draws={draws}", 10 * draws * count)
    gain = np.sqrt(spectrum / np.fft.irfft(spectrum)[0])
    return np.fft.irfft(gain * np.fft.rfft(rng.standard_normal((draws, 2 * count))))[:, :count]


def overlapping_like(series: Array, horizon: int, draws: int, rng: np.random.Generator) -> Array:
    """Standard normal series with this one's autocorrelations below the horizon, and none later."""
    count = len(series)
    own = autocovariances(series, horizon - 1)
    own[0] = own[0] or 1
    spectrum = 2 * np.fft.rfft(own, 2 * count).real - own[0]
    return _with_spectrum(np.maximum(spectrum, 0), count, draws, rng)


def sieve_like(series: Array, horizon: int, draws: int, rng: np.random.Generator) -> Array:
    """Standard normal series from the Yule-Walker AR(horizon + 1) of this one; iid at horizon 1."""
    from scipy.linalg import solve_toeplitz

    slopes = []
    if horizon > 1 and np.ptp(series):
        own = autocovariances(series, horizon + 1)
        slopes = solve_toeplitz(own[:-1], own[1:])
    spectrum = np.abs(np.fft.rfft(np.r_[1, np.negative(slopes)], 2 * len(series))) ** -2.0
    return _with_spectrum(spectrum, len(series), draws, rng)
