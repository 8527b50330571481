"""Imposes on some draws the unit roots that the data cannot rule out.

A historical decomposition sums responses over the whole sample, so it matters greatly whether they
die out. Least squares almost always says that they do. The draws therefore mix models with and
without unit roots. See "Unit roots in histories" in docs/methods.md.
"""

from dataclasses import replace

import numpy as np

from varboot._core.base import Array, Integers, Mask
from varboot._core.kernels.companion import to_slopes
from varboot._uncertainty.bootstrap.resamplers import Refits
from varboot._var.model import Design, Regression
from varboot._var.model.algebra import split
from varboot._var.model.cointegration import ReducedRank, canonical
from varboot._var.model.rank_limits import asymptotic_pvalue
from varboot._var.model.terms import Terms

# The share of draws that get a restriction rises from 0 to its maximum as the restriction's p-value
# rises from the first of these to the second. These and the maxima were set by simulation.
_REJECTED, _PLAUSIBLE = 0.04, 0.3
# The most draws with unit roots, and the most of those without a drift. Draws of one model use up
# a band's tails under the other, so the model whose error would matter more gets more of them.
_MOST_FOR_RECENT_SHOCKS = 0.5, 0.6
_MOST_IF_DRIFTING = 0.75, 0.6
_MOST_OTHERWISE = 0.95, 0.45
# Unless the data drift, least squares puts the largest root far too low. The p-value of one unit
# root is then multiplied by this.
_FIRST_ROOT_WEIGHT = 5
_ROUNDS = 20  # of projecting in turn onto the unit roots and onto a subset VAR's zeros
# The multiples of either number, modulo 1, fill (0, 1) evenly however many are taken, and the two
# sequences are unrelated. So draws are chosen in the right shares with no random numbers.
_GOLDEN, _SILVER = (5**0.5 - 1) / 2, 2**0.5 - 1


def _mean_terms(design: Design) -> Array:
    """(m,) weights that give the drift: the terms' mean effect, whatever the origin of exog."""
    means = np.zeros(design.m)
    means[: design.d] = design.terms.values[design.fitted_rows].mean(axis=0)
    return means


def _corner(regression: Regression, restricted: int | None) -> Array:
    """The R factor of [lagged levels, differences], net of the short-run regressors."""
    design, solution = regression.design, regression.solution
    rows = solution.rows
    if (
        restricted == 0 and design.terms.constant
    ):  # the constant, which takes in the means of the other terms
        rows = rows.copy()
        rows[:, :, 1 : design.d] -= _mean_terms(design)[1 : design.d]
    estimator = ReducedRank(design.k, restricted)
    return estimator.reduce(rows, solution.r, design.lags, design.k).corner


def _cases(terms: Terms) -> dict[str, int | None]:
    """Johansen's cases that the terms allow, each with the index of its restricted term or None.

    The case with a restricted term comes first. Exog that trends counts as a trend.
    """
    if terms.trending:
        return {"rt": terms.trending[-1], "ct": None}
    return {"rc": 0, "c": None} if terms.constant else {"n": None}


def _traces(regression: Regression, restricted: int | None) -> Array:
    """The trace statistics of 1, ..., K unit roots."""
    design = regression.design
    sizes = canonical(_corner(regression, restricted), design.k)[1][0]
    return design.mean_dof * np.log1p(sizes[::-1] ** 2).cumsum()


def _pvalues(regression: Regression) -> Array:
    """The p-values of the trace tests of 1, ..., K unit roots: the larger of the cases'."""
    design = regression.design
    found, counts = np.zeros(design.k), np.arange(1, design.k + 1)
    # The limit laws are tabulated for one deterministic trend. With more, their mean grows by about
    # this factor.
    growth = (counts + max(len(design.terms.trending), 1)) / (counts + 1)
    for case, restricted in _cases(design.terms).items():
        traces = _traces(regression, restricted) / growth
        pvalues = [asymptotic_pvalue("trace", case, q + 1, x) for q, x in enumerate(traces)]
        found = np.fmax(found, pvalues)
    return found


def _plausibility(pvalues: Array) -> Array:
    """Rises linearly from 0 for a rejected restriction to 1 for a plausible one."""
    return np.clip((pvalues - _REJECTED) / (_PLAUSIBLE - _REJECTED), 0, 1)


def _spread(draws: int, step: float) -> Array:
    """A number in (0, 1) for each draw, so even that a share s of them lie below any s."""
    return (np.arange(draws) + 0.5) * step % 1


def _drifts(design: Design) -> bool:
    """Whether no trend is fitted, and some variable's mean change exceeds three standard errors."""
    changes = np.diff(design.data.values, axis=0)[design.fitted_rows - 1]
    clear = np.abs(changes.mean(axis=0)) > 3 * changes.std(axis=0) / np.sqrt(design.n)
    return bool(clear.any()) and not design.terms.trending


def unit_root_counts(regression: Regression, draws: int, most: float) -> Integers:
    """How many unit roots each draw gets. At `most` that share of the draws get any."""
    design = regression.design
    if not design.lags or design.estimator.rank is not None:
        return np.zeros(draws, dtype=int)
    pvalues = _pvalues(regression)
    if not _drifts(design):
        pvalues[0] *= _FIRST_ROOT_WEIGHT
    chosen = _spread(draws, _GOLDEN)[:, None] < most * _plausibility(pvalues)
    return (chosen * np.arange(1, design.k + 1)).max(axis=1)


def _without_drift(
    regression: Regression, counts: Integers, restricted: int | None, most: float
) -> Mask:
    """The draws whose common trends get none of the `restricted` term.

    Such a trend has no drift; or, under a fitted trend, is not quadratic. Johansen's likelihood
    ratio for that is the difference of the two trace statistics.
    """
    from scipy.special import chdtrc

    ratios = np.maximum(_traces(regression, restricted) - _traces(regression, None), 0)
    shares = most * _plausibility(chdtrc(np.arange(1, len(ratios) + 1), ratios))
    return _spread(len(counts), _SILVER) < shares[counts - 1]


def _restricted(
    regression: Regression, coefficients: Array, count: int, restricted: int | None = None
) -> Array:
    """The nearest (B, m, K) coefficients, in loss of fit, that have `count` unit roots.

    That is Johansen's estimate, with the term at `restricted` inside the relations. Each draw thus
    has its own common trends. That is needed because, summed over a sample, their error moves the
    shocks as much as any other error does.
    """
    design, solution = regression.design, regression.solution
    k, r = design.k, solution.r[0, : design.m, : design.m]
    corner = _corner(regression, restricted)[0]
    levels, whitening = corner[:-k, :-k], np.linalg.inv(corner[-k:, -k:])
    # `sums.T @ coefficients` is A_1' + ... + A_p', and below it any restricted term's coefficients.
    sums = np.vstack([np.zeros((design.d, k)), *[np.eye(k)] * design.lags])
    if restricted is not None:
        is_constant = restricted == 0 and design.terms.constant
        term = _mean_terms(design) if is_constant else np.eye(design.m)[restricted]
        sums = np.column_stack([sums, term])
    # How the coefficients follow a change in the long-run matrix, on whitened lagged levels
    influence = np.linalg.solve(r, np.linalg.solve(r.T, sums @ levels.T))
    has_zeros = not design.free_regressors.all()
    for _ in range(_ROUNDS if has_zeros else 1):
        long_run = levels @ (sums.T @ coefficients - np.eye(len(levels), k))
        trends = np.linalg.svd(long_run @ whitening).U[:, :, k - count :]
        coefficients = coefficients - influence @ (trends @ (trends.mT @ long_run))
        if has_zeros:
            coefficients = np.vecdot(solution.influence, (r @ coefficients).mT[:, None])
    return coefficients


def with_unit_roots(regression: Regression, refits: Refits, recent: bool) -> tuple[Refits, float]:
    """The refits, with unit roots in as many as the tests allow; and the share that those are.

    They must be draws on the observed regressors, whose `extra` is the terms' coefficients.
    `recent` says that the history follows only the sample's last shocks.
    """
    most = _MOST_IF_DRIFTING if _drifts(regression.design) else _MOST_OTHERWISE
    with_roots, without_drift = _MOST_FOR_RECENT_SHOCKS if recent else most
    counts = unit_root_counts(regression, len(refits.coefs), with_roots)
    if not counts.any():
        return refits, 0.0
    restricted = next(iter(_cases(regression.design.terms).values()))
    driftless = _without_drift(regression, counts, restricted, without_drift)
    coefficients = np.concatenate([refits.extra, to_slopes(refits.coefs).mT], axis=1)
    for count in np.unique(counts[counts > 0]).tolist():
        for term, kind in ((restricted, driftless), (None, ~driftless)):
            chosen = kind & (counts == count)
            coefficients[chosen] = _restricted(regression, coefficients[chosen], count, term)
    coefs, terms = map(np.ascontiguousarray, split(coefficients, regression.design.d))
    return replace(refits, coefs=coefs, extra=terms), np.count_nonzero(counts) / len(counts)
