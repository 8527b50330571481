"""The evidence on unit roots in a VAR in levels, and the nearest coefficients that have them."""

import numpy as np

from varboot._core.base import Array
from varboot._var.model.cointegration import ReducedRank, canonical
from varboot._var.model.design import Design
from varboot._var.model.rank_limits import asymptotic_pvalue
from varboot._var.model.regression import Regression
from varboot._var.model.terms import Terms

_ROUNDS = 20  # of projecting in turn onto the unit roots and onto a subset VAR's zeros
_ALTERNATIVE = 10  # Elliott's test is the most powerful against a root of 1 - 10 / n
# The values that its statistic exceeds in 15% and in 3% of random walks, by the terms fitted
ELLIOTT_CRITICAL_VALUES = {"c": (2.9, 6.05), "ct": (6.1, 7.55)}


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


def restrictable_term(terms: Terms) -> int | None:
    """The term that gives common trends their drift or, under a fitted trend, their curvature."""
    return next(iter(_cases(terms).values()))


def _traces(regression: Regression, restricted: int | None) -> Array:
    """The trace statistics of 1, ..., K unit roots."""
    design = regression.design
    sizes = canonical(_corner(regression, restricted), design.k)[1][0]
    return design.mean_dof * np.log1p(sizes[::-1] ** 2).cumsum()


def trace_pvalues(regression: Regression) -> Array:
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


def drift_pvalues(regression: Regression) -> Array:
    """The p-values of 1, ..., K common trends that get none of the `restrictable_term`.

    Johansen's likelihood ratio for that is the difference of the two trace statistics.
    """
    from scipy.special import chdtrc

    restricted = restrictable_term(regression.design.terms)
    ratios = np.maximum(_traces(regression, restricted) - _traces(regression, None), 0)
    return chdtrc(np.arange(1, len(ratios) + 1), ratios)


def drifts(design: Design) -> bool:
    """Whether no trend is fitted, and some variable's mean change exceeds three standard errors."""
    changes = np.diff(design.data.values, axis=0)[design.fitted_rows - 1]
    clear = np.abs(changes.mean(axis=0)) > 3 * changes.std(axis=0) / np.sqrt(design.n)
    return bool(clear.any()) and not design.terms.trending


def nearest_with_roots(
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


def _common_trend(regression: Regression) -> tuple[Array, Array]:
    """The random walk of the nearest model with one unit root, before and at each fitted row."""
    design, solution = regression.design, regression.solution
    k, scale = design.k, regression.estimate.scale
    slopes = nearest_with_roots(regression, solution.coefficients, 1)[0, design.d :]
    # Lag i has the block A_i' + ... + A_p' of `tails`. The last, of lag 1, maps the walk's
    # `weights` onto themselves.
    tails = slopes.reshape(design.lags, k, k).cumsum(axis=0)
    weights = np.linalg.svd((tails[-1] - np.eye(k)) * scale[:, None] / scale).Vh[-1] / scale
    lagged, outcomes = np.hsplit(solution.rows[0, :, design.d :], [design.lags * k])
    before = lagged @ (tails @ weights).ravel()
    return before, before + (outcomes - lagged @ slopes) @ weights


def elliott_statistic(regression: Regression) -> float:
    """Elliott's (1999) likelihood ratio against a unit root, in the most persistent combination.

    Under the alternative the first value lies near the mean, as any other does. That makes the test
    far more powerful than the trace test, which sets the first value aside. The terms must have a
    constant, and at most a linear trend.
    """
    design = regression.design
    n, powers = design.n, design.terms.powers
    before, after = _common_trend(regression)
    before, after = before - before[0], after - before[0]
    others = (design.terms.values[design.fitted_rows] - _mean_terms(design)[: design.d])[:, powers:]
    others = np.linalg.qr(others).Q
    times = (design.fitted_rows - design.fitted_rows[0] + 1.0)[:, None]
    exponents = np.arange(powers)

    def squared_errors(root: float) -> float:
        """Of generalized least squares, if the series is an AR(1) with that root about its mean."""
        means = times**exponents - root * (times - 1) ** exponents
        first = np.sqrt(1 - root**2) * np.eye(1, design.d)
        regressors = np.vstack([first, np.hstack([means, others])])
        outcomes = np.append(0, after - root * before)
        errors = outcomes - regressors @ np.linalg.lstsq(regressors, outcomes)[0]
        return float(errors @ errors)

    return n * float(np.log(squared_errors(1) / squared_errors(max(1 - _ALTERNATIVE / n, 0))))
