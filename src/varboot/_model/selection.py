"""Information criteria, and the choice of the lag order by them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._base import Array, Integers, ModelWarning, checks, warn
from varboot._model.algebra import triangle
from varboot._model.design import Design
from varboot._model.regression import Regression
from varboot.typing import Criterion


def log_determinant(regression: Regression) -> float:
    """Of the maximum-likelihood Sigma, which divides by n."""
    return 2 * float(np.log(regression.solution.factor(regression.design.n)[0].diagonal()).sum())


def log_likelihood(log_det: Any, design: Design) -> Any:
    return -design.n / 2 * (design.k * math.log(2 * math.pi * math.e) + log_det)


def criteria(log_det: Array | float, parameters: Array | float, n: int, k: int) -> dict[str, Array]:
    """Lütkepohl's (2005, 4.3) criteria for n rows and k equations, with the log of the FPE."""
    weights = {"aic": 2.0, "hq": 2 * np.log(np.log(n)), "bic": np.log(n)}
    found = {name: log_det + weight * parameters / n for name, weight in weights.items()}
    return found | {"fpe": log_det + k * np.log((n * k + parameters) / (n * k - parameters))}


def default_limit(design: Design) -> int:
    """Schwert's 12 (T / 100)^(1/4), or the most lags that leave two rows for each regressor.

    Past that, each lag lowers log |Sigma| by more than the AIC charges for it, even if it is idle.
    """
    rows = len(design.data.values)
    usable = rows - (0 if design.excluded is None else len(design.excluded))
    roomy = max((usable - 2 * design.d) // (2 * design.k + 1), 1)
    return max(min(round(12 * (rows / 100) ** 0.25), roomy, design.most_lags), 0)


def search(
    design: Design, max_lags: int | None, series: Array | None = None
) -> tuple[Design, dict[str, Array]]:
    """The longest order's design, and the (M, orders) criteria from 0 lags on, on its rows.

    M is 1, unless a cohort's `series` take the place of the data.
    """
    longest = replace(design, lags=default_limit(design) if max_lags is None else max_lags)
    p, k, d, m = longest.lags, longest.k, longest.d, longest.m
    r = longest.factorize("max_lags", series)[1]
    # With the nearest lag first, every order's regressors are leading columns of one QR.
    nearest_first = np.arange(d, m).reshape(p, k)[::-1].ravel()
    r = triangle(r[:, :, np.r_[:d, nearest_first, m : m + k]])
    regressors = d + k * np.arange(p + 1)
    diagonals = np.stack([triangle(r[:, j:, m:]).diagonal(axis1=1, axis2=2) for j in regressors], 1)
    log_det = 2 * np.log(diagonals).sum(axis=2)
    return longest, criteria(log_det - k * np.log(longest.n), 1.0 * k * regressors, longest.n, k)


def best_orders(
    design: Design, criterion: str, max_lags: int | None, series: Array | None = None
) -> Integers:
    """(M, 2): the order that the criterion chooses, and that which the AIC does."""
    longest, values = search(design, max_lags, series)
    least = min(design.estimator.least_lags, longest.lags)
    best = least + values[criterion][:, least:].argmin(axis=1)
    for member in np.flatnonzero(best == longest.lags).tolist():
        crowded = longest.lags >= design.most_lags or 2 * (longest.m + design.k) > longest.n - 1
        mend = "the sample allows no more" if crowded else "raise max_lags"
        warn(
            f"{criterion} chose {longest.lags} lags, the most that were searched; {mend}",
            ModelWarning,
            member,
        )
    return np.column_stack([best, values["aic"].argmin(axis=1)])


def choose_order(design: Design, criterion: str, max_lags: int | None) -> Design:
    """The design with the best order, which remembers how that was chosen."""
    best, by_aic = best_orders(design, criterion, max_lags)[0].tolist()
    return replace(design, lags=best, search=(criterion, max_lags, by_aic))


def generous_order(design: Design) -> int:
    """The order for default bands: after a search, the AIC's plus two, as far as there is room."""
    if design.search is None:
        return design.lags
    _, max_lags, by_aic = design.search
    order = by_aic + 2 if max_lags is None else min(by_aic + 2, max_lags)
    while order > design.lags and design.with_lags(order).n < 2 * design.with_lags(order).m:
        order -= 1
    return max(order, design.lags)


def checked_order(design: Design, lags: Any, max_lags: int | None) -> int:
    if hasattr(lags, "best"):
        raise TypeError("lags must be one order; take it from that table, as in .best['aic']")
    order = checks.integer("lags", lags, 0)
    if order < design.estimator.least_lags:
        raise ValueError("with a rank, lags must be at least 1: it counts the lags in levels")
    if max_lags is not None and order > max_lags:
        raise ValueError(f"lags={order} is more than max_lags={max_lags}")
    if design.estimator.lags not in (None, order):
        raise ValueError(f"zeros is for {design.estimator.lags} lags, and the model has {order}")
    return order


def with_order(design: Design, lags: Any, max_lags: int | None) -> Design:
    """The design with the user's `lags`: an order, or a criterion that chooses one."""
    if isinstance(lags, str):
        design = choose_order(design, checks.choice("lags", lags, Criterion), max_lags)
        lags = design.lags
    return design.with_lags(checked_order(design, lags, max_lags))
