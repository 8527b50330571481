"""Imposes on some draws the unit roots that the data cannot rule out.

A historical decomposition sums responses over the whole sample, so it matters greatly whether they
die out. Least squares almost always says that they do. The draws therefore mix models with and
without unit roots. See "Unit roots in histories" in docs/methods.md.
"""

from dataclasses import dataclass, replace

import numpy as np

from varboot._core.base import Array, Integers
from varboot._core.kernels.companion import to_slopes
from varboot._uncertainty.bootstrap.resamplers import Refits
from varboot._var.model import Design, Regression, unit_roots
from varboot._var.model.algebra import split


@dataclass(frozen=True)
class Mixture:
    """How draws are shared among the models. The numbers were set by simulation.

    Draws of one model use up a band's tails under the other, so the model whose error would matter
    more gets more of them.
    """

    most_with_roots: float  # the share of draws with unit roots, where those are plausible
    most_without_drift: float  # the share of those that lack the `restrictable_term`
    first_root_weight: float = 1  # multiplies the p-value of one unit root
    by_elliott: bool = False  # whether Elliott's test may rule out the unit roots too
    # These multiply the drift's error, in draws with one unit root and in those with more.
    drift_errors: tuple[float, float] = 1, 1


# Unless the data drift, least squares puts the largest root far too low, and so the first root gets
# more weight. A unit root then makes the bands of old shocks several times as wide, and the more
# powerful test keeps that to fewer samples. Larger errors in the others make up for the true unit
# roots that it rejects.
_DRIFTING = Mixture(0.75, 0.6)
_LEVEL = Mixture(0.8, 0.5, first_root_weight=5, by_elliott=True, drift_errors=(1.25, 1))
_TRENDING = replace(_LEVEL, most_without_drift=1, drift_errors=(1.4, 1.2))
_RECENT_DRIFTING = Mixture(0.5, 0.6)
_RECENT = replace(_RECENT_DRIFTING, first_root_weight=5)

# The share of draws that get a restriction rises from 0 to its most as the restriction's p-value
# rises from the first of these to the second.
_REJECTED, _PLAUSIBLE = 0.04, 0.3
_LEAST_AFTER_ELLIOTT = 0.1  # the part of that share which stays where only Elliott's test rejects
# The multiples of either number, modulo 1, fill (0, 1) evenly however many are taken, and the two
# sequences are unrelated. So draws are chosen in the right shares with no random numbers.
_GOLDEN, _SILVER = (5**0.5 - 1) / 2, 2**0.5 - 1


def mixture_for(design: Design, recent: bool) -> Mixture:
    """`recent` says that the history follows only the sample's last shocks."""
    if unit_roots.drifts(design):
        return _RECENT_DRIFTING if recent else _DRIFTING
    if recent:
        return _RECENT
    return _TRENDING if design.terms.trending else _LEVEL


def _plausibility(pvalues: Array) -> Array:
    """Rises linearly from 0 for a rejected restriction to 1 for a plausible one."""
    return np.clip((pvalues - _REJECTED) / (_PLAUSIBLE - _REJECTED), 0, 1)


def _spread(draws: int, step: float) -> Array:
    """A number in (0, 1) for each draw, so even that a share s of them lie below any s."""
    return (np.arange(draws) + 0.5) * step % 1


def _left_by_elliott(regression: Regression) -> float:
    """The part of the draws with unit roots that Elliott's test leaves; all, if it has no table."""
    terms = regression.design.terms
    critical = unit_roots.ELLIOTT_CRITICAL_VALUES.get(terms.trend)
    if critical is None or len(terms.trending) >= terms.powers:  # or some exog trends
        return 1
    statistic = unit_roots.elliott_statistic(regression)
    return float(np.interp(statistic, critical, (1, _LEAST_AFTER_ELLIOTT)))


def unit_root_counts(regression: Regression, draws: int, mixture: Mixture) -> Integers:
    """How many unit roots each draw gets."""
    design = regression.design
    if not design.lags or design.estimator.rank is not None:
        return np.zeros(draws, dtype=int)
    pvalues = unit_roots.trace_pvalues(regression)
    pvalues[0] *= mixture.first_root_weight
    shares = mixture.most_with_roots * _plausibility(pvalues)
    if mixture.by_elliott and shares.any():
        shares *= _left_by_elliott(regression)
    chosen = _spread(draws, _GOLDEN)[:, None] < shares
    return (chosen * np.arange(1, design.k + 1)).max(axis=1)


def with_unit_roots(regression: Regression, refits: Refits, recent: bool) -> tuple[Refits, float]:
    """The refits, with unit roots in as many as the tests allow; and the share that those are.

    They must be draws on the observed regressors, whose `extra` is the terms' coefficients.
    """
    design, solution = regression.design, regression.solution
    mixture = mixture_for(design, recent)
    counts = unit_root_counts(regression, len(refits.coefs), mixture)
    if not counts.any():
        return refits, 0.0
    coefficients = np.concatenate([refits.extra, to_slopes(refits.coefs).mT], axis=1)
    if design.terms.constant:  # a draw's error in the drift is the mean of its shocks
        mean_row = solution.rows[0, :, : design.m].mean(axis=0)
        mean_shocks = mean_row @ (coefficients - solution.coefficients)
        factors = np.array([1, *mixture.drift_errors])[np.minimum(counts, 2)]
        coefficients[:, 0] += (factors[:, None] - 1) * mean_shocks
    shares = mixture.most_without_drift * _plausibility(unit_roots.drift_pvalues(regression))
    driftless = _spread(len(counts), _SILVER) < shares[counts - 1]
    restricted = unit_roots.restrictable_term(design.terms)
    for count in np.unique(counts[counts > 0]).tolist():
        for term, kind in ((restricted, driftless), (None, ~driftless)):
            chosen = kind & (counts == count)
            coefficients[chosen] = unit_roots.nearest_with_roots(
                regression, coefficients[chosen], count, term
            )
    coefs, terms = map(np.ascontiguousarray, split(coefficients, design.d))
    return replace(refits, coefs=coefs, extra=terms), np.count_nonzero(counts) / len(counts)
