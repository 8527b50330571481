"""What a fit's residuals and roots say about the bands to use, and which of that is a warning."""

import math

import numpy as np

from varboot._bands.limits import normal_quantile
from varboot._base import Integers, MethodWarning, is_quiet, warn
from varboot._diagnostics.outliers import outliers, suspect_members
from varboot._kernels.companion import balanced
from varboot._model import Regression, max_roots, persistence


def on_outliers(regression: Regression, rows: Integers) -> str | None:
    design = regression.design
    if not len(rows):
        return None
    besides = ", besides those excluded already" * (design.kept is not None)
    return (
        "the residuals have gross outliers, which distort the estimate and its bands; refit with "
        f"exclude={design.data.labels(rows)}{besides}"
    )


def on_order(regression: Regression) -> str | None:
    design = regression.design
    criterion, _, by_aic = design.search or ("", None, 0)
    if criterion not in ("bic", "hq") or design.lags >= by_aic:
        return None
    return (
        f"the lag order {design.lags} was chosen by {criterion.upper()}, where the AIC takes "
        f"{by_aic}. Lags that are small but matter are then left out, and bands cover far too "
        "little; fix a generous order, such as a year of lags, or use lags='aic'"
    )


def check_fit(regression: Regression, order: bool = True) -> None:
    """Warns of gross outliers and, if `order`, of an order that is likely too short."""
    if is_quiet():
        return
    for i in suspect_members(regression):
        one = regression.member(i)
        if advice := on_outliers(one, outliers(one)[0]):
            warn(advice, MethodWarning, i)
    if order and (advice := on_order(regression)):
        warn(advice, MethodWarning)


def volatility_changes(regression: Regression) -> bool:
    """A test at 5% of whether large residuals come in runs, in one equation or in all together.

    It sums the first autocorrelations of the residuals' sizes, which GARCH, stochastic volatility
    and a break in the variance all make positive.
    """
    n, k = regression.residuals.shape
    sizes = np.abs(regression.residuals) / regression.residuals.std(axis=0)
    if k > 1:
        sizes = np.column_stack([sizes, sizes.mean(axis=1)])
    sizes -= sizes.mean(axis=0)
    lags = max(min(n // 10, 12), 1)
    products = sum(np.vecdot(sizes[j:].T, sizes[:-j].T) for j in range(1, lags + 1))
    sums = products / np.maximum(np.square(sizes).sum(axis=0), 1e-300) + lags / n
    return bool(sums.max() / math.sqrt(lags / n) > normal_quantile(2 * 0.05 / sizes.shape[1]))


def on_volatility(changes: bool) -> str:
    if changes:
        return (
            "the volatility changes over time, so use bootstrap(scheme='robust') for responses and "
            "variance shares, and forecast(errors='garch'); with a Proxy, scheme='block'"
        )
    return "the volatility looks constant, so the default scheme='residual' suits these residuals"


def on_persistence(regression: Regression) -> str:
    estimate, distance = regression.free_part, persistence.distances(regression)[0]
    root = f"the largest root is {max_roots(balanced(estimate.coefs, estimate.scale))[0]:.4f}"
    if regression.design.estimator.integrated and distance > -math.inf:
        root = f"besides the unit roots that the rank imposes, {root}"
        if not persistence.looks_integrated(regression):
            return f"{root}. Bands take that rank for known; see varboot.rank_test"
        return (
            f"{root}, which may be one more: the rank may be too high, or the data I(2). Bands "
            "then cover too little; see varboot.rank_test, or fit the levels"
        )
    if distance == -math.inf:
        return f"{root}: the model is explosive, and no band is known to hold; take logs or growth"
    if persistence.looks_integrated(regression):
        return (
            f"{root}: the data look integrated, as a unit root cannot be ruled out. The default "
            "bootstrap allows for that; the delta method and the named bias corrections do not"
        )
    if distance < 1:
        return f"{root}, but no root is near one: it comes from a cycle, or from idle lags"
    return f"{root}: the data look stationary"
