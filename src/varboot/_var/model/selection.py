"""Information criteria, and the choice of the lag order by them."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from varboot._core.base import Array, Integers, ModelWarning, checks, warn
from varboot._var.model import persistence
from varboot._var.model.algebra import triangle
from varboot._var.model.design import Design
from varboot._var.model.regression import Regression, agreed
from varboot.typing import Criterion


def log_determinant(regression: Regression) -> float:
    """Returns log |Sigma| for the maximum-likelihood Sigma, which divides by n."""
    regression.design.estimator.require_no_shrinkage("the likelihood and information criteria")
    return 2 * float(np.log(regression.solution.factor(regression.design.n)[0].diagonal()).sum())


def log_likelihood(log_det: Any, design: Design) -> Any:
    return -design.n / 2 * (design.k * math.log(2 * math.pi * math.e) + log_det)


def criteria(log_det: Array | float, parameters: Array | float, n: Any, k: int) -> dict[str, Array]:
    """Lütkepohl's (2005, 4.3) criteria for n rows and k equations, with the log of the FPE."""
    weights = {"aic": 2.0, "hq": 2 * np.log(np.log(n)), "bic": np.log(n)}
    found = {name: log_det + weight * parameters / n for name, weight in weights.items()}
    return found | {"fpe": log_det + k * np.log((n * k + parameters) / (n * k - parameters))}


def _longest_safe_order(design: Design) -> int:
    """Returns the largest order that leaves two rows for each regressor, but 1 if the data allow.

    Past that order, even an irrelevant lag lowers log |Sigma| by more than the AIC's penalty.
    """
    if design.data.holes is not None:
        order = design.longest_order(lambda lags: 2 * (design.d + lags * design.k))
    else:
        usable = len(design.data.values) - len(design.left_out(0))
        # A lag adds K regressors, and loses a row at the start and another after the pandemic.
        lost_rows = 1 if design.pandemic is None else 2
        order = (usable - 2 * design.d) // (2 * design.k + lost_rows)
    return max(min(max(order, 1), design.most_lags), 0)


def default_limit(design: Design) -> int:
    """Returns the default `max_lags`: Schwert's 12 (T / 100)^(1/4), or fewer in a short sample."""
    return min(round(12 * (len(design.data.values) / 100) ** 0.25), _longest_safe_order(design))


def augmented_order(design: Design) -> int:
    """Returns the order that bands and tests use: after a search, the AIC's order plus two.

    Every criterion drops lags that are small but matter, and a bootstrap of the chosen model cannot
    reflect the error of leaving them out.
    """
    if design.search is None or design.estimator.lags is not None:
        return design.lags
    _, max_lags, by_aic = design.search
    limit = _longest_safe_order(design) if max_lags is None else max_lags
    return max(min(by_aic + 2, limit), design.lags)


def augmented_regression(regression: Regression) -> Regression:
    """Refits at the `augmented_order`, or at the longest order below it that is not explosive."""
    design = regression.design
    for lags in range(augmented_order(design), design.lags, -1):
        estimator = design.estimator.for_order(lags, design)
        if estimator is None:
            continue
        try:
            longer = regression.with_design(partial(replace, lags=lags, estimator=estimator))
        except ValueError:  # for example, a dummy's one date is lost to the longer lags
            if regression.members > 1:  # one member may be at fault, which a batch will single out
                raise
            continue
        if not agreed(persistence.explosive(longer)):
            return longer
    return regression


def _further_limit(design: Design, limit: int, max_lags: int | None) -> int:
    """Returns the limit to try after the AIC chose `limit`: half as far again, if it may move."""
    if max_lags is not None:
        return limit
    return max(min(limit + 1 + limit // 2, _longest_safe_order(design)), limit)


def full_search(design: Design, max_lags: int | None) -> tuple[Design, dict[str, Array]]:
    """Runs `search` on one data set, and raises a default limit while the AIC chooses it."""
    longest, values = search(design, max_lags)
    while values["aic"][0].argmin() == longest.lags:
        further = _further_limit(design, longest.lags, max_lags)
        if further == longest.lags:
            break
        longest, values = search(design, further)
    return longest, values


def search(
    design: Design, max_lags: int | None, series: Array | None = None
) -> tuple[Design, dict[str, Array]]:
    """Returns the longest order's design, and each criterion's (M, orders) values from 0 lags on.

    All the orders are compared on the rows of the longest. M is 1, unless the `series` of a stack
    of fits take the place of the data.
    """
    if design.estimator.shrinks:
        raise ValueError(
            "shrinkage takes the place of a search for the order; give lags a generous number, "
            "such as a year's"
        )
    longest = replace(design, lags=default_limit(design) if max_lags is None else max_lags)
    if longest.pandemic is not None:  # the longest order leaves out the most rows after it
        longest = longest.without_idle_exog()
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
    """Returns (M, 2) orders: each member's choice by the criterion, and its choice by the AIC.

    A member whose choice is at the limit is searched further, and warned of if it stays there.
    """
    longest, values = search(design, max_lags, series)
    found = _best(longest, values, criterion)
    for member in np.flatnonzero((found == longest.lags).any(axis=1)).tolist():
        own = design if series is None else design.with_values(series[member])
        last, its_values = full_search(own, max_lags)
        found[member] = _best(last, its_values, criterion)[0]
        if found[member, 0] == last.lags:
            if last.lags >= _longest_safe_order(design):
                advice = "the sample allows no more, and so many may overfit; try 'hq'"
            else:
                advice = "raise max_lags"
            message = f"{criterion} chose {last.lags} lags, the most that were searched; {advice}"
            warn(message, ModelWarning, member)
    return found


def _best(longest: Design, values: dict[str, Array], criterion: str) -> Integers:
    """Returns the (M, 2) orders that minimise the criterion and the AIC, given their `values`."""
    least = min(longest.estimator.least_lags, longest.lags)
    best = least + values[criterion][:, least:].argmin(axis=1)
    return np.column_stack([best, values["aic"].argmin(axis=1)])


def choose_order(design: Design, criterion: str, max_lags: int | None) -> Design:
    """Returns the design with the criterion's best order, and a record of the search."""
    best, by_aic = best_orders(design, criterion, max_lags)[0].tolist()
    return replace(design, lags=best, search=(criterion, max_lags, by_aic))


def checked_order(design: Design, lags: Any, max_lags: int | None) -> int:
    """Returns the user's `lags` as an integer, once the model is known to allow that order."""
    if hasattr(lags, "best"):
        raise TypeError("lags must be one order; take it from that table, as in .best['aic']")
    order = checks.integer("lags", lags, 0)
    if order < design.estimator.least_lags:
        if design.estimator.shrinks:
            raise ValueError("with shrinkage, lags must be at least 1")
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
