"""Tests of one series of probability integral transforms: are they uniform, and independent?

All test the forecasts as they were issued, errors of estimation included.
"""

import numpy as np

from varboot._analysis.evaluation.dependence import (
    autocovariances,
    normal_scores,
    overlapping_like,
    sieve_like,
    uncentred_wald,
)
from varboot._analysis.evaluation.outcomes import Outcome
from varboot._analysis.results.hypothesis import chi_square_tail, drawn_pvalue
from varboot._core.base import Array, Mask

GRID = np.linspace(0, 1, 1001)
_PLOT_DRAWS = 999
_INDEPENDENT_LAGS = 4  # how many lags from the horizon on are tested


def knuppel(pit: Array, lags: int) -> Outcome:
    """Knüppel's (2015) test of the first four moments. The odd and the even ones are unrelated."""
    s = np.sqrt(12) * (pit - 0.5)
    odd, even = np.array([s, s**3]), np.array([s**2 - 1, s**4 - 1.8])
    statistic = uncentred_wald(odd, lags) + uncentred_wald(even, lags)
    return Outcome(statistic, 4, chi_square_tail(statistic, 4), "Knüppel, chi-square")


def uniform_like(pit: Array, horizon: int, draws: int, rng: np.random.Generator) -> Array:
    """(draws, P) uniform series that are as persistent as these transforms."""
    from scipy.special import ndtr

    return ndtr(sieve_like(normal_scores(pit), horizon, draws, rng))


def excess(pits: Array) -> Array:
    """The (B, grid) shares of (B, P) transforms up to each point of `GRID`, less that point."""
    cells = np.searchsorted(GRID, pits) + len(GRID) * np.arange(len(pits))[:, None]
    counts = np.bincount(cells.ravel(), minlength=len(pits) * len(GRID)).reshape(len(pits), -1)
    return counts.cumsum(axis=1) / pits.shape[1] - GRID


def margin(pit: Array, horizon: int, level: float) -> float:
    """The size within which a true density's `excess` stays everywhere, with chance `level`."""
    drawn = uniform_like(pit, horizon, _PLOT_DRAWS, np.random.default_rng(0))
    return float(np.quantile(np.abs(excess(drawn)).max(axis=1), level, method="weibull"))


def bar_limits(pit: Array, horizon: int, bins: int) -> Array:
    """The two heights between which a bar of a true density's histogram is 95% of the time."""
    drawn = uniform_like(pit, horizon, _PLOT_DRAWS, np.random.default_rng(0))
    bars = (drawn * bins).astype(int) + bins * np.arange(len(drawn))[:, None]
    counts = np.bincount(bars.ravel(), minlength=bins * len(drawn))
    return np.quantile(counts, [0.025, 0.975]) * bins / len(pit)


def rossi_sekhposyan(
    pit: Array, horizon: int, squares: bool, draws: int, rng: np.random.Generator
) -> Outcome:
    """The largest, or the mean square, of sqrt(P) times `excess`, against `uniform_like` series."""

    def statistics(pits: Array) -> Array:
        gaps = np.sqrt(len(pit)) * excess(pits)
        return np.square(gaps).mean(axis=1) if squares else np.abs(gaps).max(axis=1)

    statistic = float(statistics(pit[None])[0])
    pvalue = drawn_pvalue(statistic, statistics(uniform_like(pit, horizon, draws, rng)), draws)
    return Outcome(statistic, len(pit), pvalue, f"Rossi-Sekhposyan, {draws} sieve draws")


def kolmogorov(pit: Array) -> Outcome:
    from scipy.stats import kstest

    test = kstest(pit, "uniform")
    return Outcome(float(test.statistic), len(pit), float(test.pvalue), "Kolmogorov")


def berkowitz(pit: Array, free_slope: bool) -> Outcome:
    """The exact likelihood ratio of a normal AR(1) for the transforms' normal quantiles.

    The null is a mean of 0 and a variance of 1; and unless `free_slope`, a slope of 0.
    """
    from scipy.optimize import minimize_scalar
    from scipy.special import ndtri

    z, count = ndtri(pit), len(pit)
    if not np.isfinite(z).all():
        raise ValueError(
            "Berkowitz's test takes no transform of 0 or 1; for B paths, use (rank + 0.5) / (B + 1)"
        )

    def misfit(slope: float, standard: bool) -> float:
        """Minus twice the log likelihood: at N(0, 1), or at the best mean and variance."""
        first = np.sqrt(1 - slope**2)
        errors = np.r_[first * z[0], z[1:] - slope * z[:-1]]
        variance = first**2
        if not standard:
            ones = np.r_[first, np.full(count - 1, 1 - slope)]
            errors = errors - ones * (ones @ errors) / (ones @ ones)
            variance = errors @ errors / count
        return count * np.log(variance) + errors @ errors / variance - 2 * np.log(first)

    def least(standard: bool) -> float:
        options = {"bounds": (-1 + 1e-9, 1 - 1e-9), "options": {"xatol": 1e-10}}
        return float(minimize_scalar(misfit, args=(standard,), **options).fun)

    df = 2 if free_slope else 3
    statistic = np.nan
    if np.ptp(z):
        statistic = (least(True) if free_slope else misfit(0, True)) - least(False)
    return Outcome(statistic, df, chi_square_tail(statistic, df), "Berkowitz, chi-square")


@np.errstate(all="ignore")
def _late_correlations(scores: Array, horizon: int) -> Array:
    """A Box-Pierce statistic of normal `scores` and their sizes, at lags from the horizon on.

    Each autocorrelation has Bartlett's variance, given those at the shorter lags.
    """
    total = np.zeros(scores.shape[:-1])
    for series in (scores, np.abs(scores)):
        own = autocovariances(series, horizon + _INDEPENDENT_LAGS - 1)
        squares = np.square(own[..., 1:] / own[..., :1])
        early, late = squares[..., : horizon - 1], squares[..., horizon - 1 :]
        total += late.sum(axis=-1) / (1 + 2 * early.sum(axis=-1))
    return scores.shape[-1] * total


def independence(pit: Array, horizon: int, draws: int, rng: np.random.Generator) -> Outcome:
    """Whether the transforms, or their sizes, follow those that were known at the origin."""
    scores = normal_scores(pit)
    statistic = float(_late_correlations(scores, horizon))
    drawn = _late_correlations(
        normal_scores(overlapping_like(scores, horizon, draws, rng)), horizon
    )
    pvalue = drawn_pvalue(statistic, drawn, draws)
    return Outcome(statistic, 2 * _INDEPENDENT_LAGS, pvalue, f"{draws} simulated series")


def within(pit: Array, level: float) -> Mask:
    """Whether each outcome lay in the equal-tailed interval at `level`."""
    return np.abs(pit - 0.5) <= level / 2 + 1e-12


def _interval_ratios(hits: Mask, level: float, lag: int, hypothesis: str) -> Array:
    """Christoffersen's (1998) likelihood ratios, with transitions from `lag` dates before."""
    from scipy.special import xlogy

    def fit(held: Array, count: Array | int, chance: float | None = None) -> Array:
        rate = held / np.maximum(count, 1) if chance is None else chance
        return xlogy(held, rate) + xlogy(count - held, 1 - rate)

    held, count = hits.sum(axis=-1), hits.shape[-1]
    rate = 2 * (fit(held, count) - fit(held, count, level))
    before, after = hits[..., :-lag], hits[..., lag:]
    apart = sum(fit((after & x).sum(axis=-1), x.sum(axis=-1)) for x in (before, ~before))
    runs = 2 * (apart - fit(after.sum(axis=-1), count - lag))
    ratios = {"unconditional": rate, "independence": runs, "conditional": rate + runs}
    return np.maximum(ratios[hypothesis], 0)


def christoffersen(
    pit: Array,
    level: float,
    horizon: int,
    hypothesis: str,
    draws: int,
    rng: np.random.Generator | None,
) -> Outcome:
    """Against simulated intervals with the same overlap; or without `rng`, against chi-square."""
    from scipy.special import ndtr

    hits = within(pit, level)
    statistic = float(_interval_ratios(hits, level, horizon, hypothesis))
    df = 2 if hypothesis == "conditional" else 1
    if rng is None:
        return Outcome(statistic, df, chi_square_tail(statistic, df), "Christoffersen, chi-square")
    uniform = ndtr(overlapping_like(normal_scores(pit), horizon, draws, rng))
    # Independence is tested at the rate that the intervals had, whatever they promised.
    rate = float(hits.mean()) if hypothesis == "independence" else level
    drawn = _interval_ratios(within(uniform, rate), level, horizon, hypothesis)
    pvalue = drawn_pvalue(statistic, drawn, draws)
    return Outcome(statistic, df, pvalue, f"Christoffersen, {draws} simulated series")
