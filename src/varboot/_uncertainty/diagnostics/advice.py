"""What a fit's residuals and roots say about its results, in words."""

import math
from dataclasses import replace

import numpy as np

from varboot._core.base import Integers
from varboot._core.kernels.companion import balanced
from varboot._uncertainty.bootstrap.volatility import clustering_pvalues
from varboot._uncertainty.diagnostics.outliers import cooks_distance, outliers, suspect_members
from varboot._uncertainty.diagnostics.pandemic import rows_of_2020
from varboot._var.model import Regression, max_roots, persistence
from varboot._var.model.design import with_lags_in
from varboot._var.model.selection import augmented_order

# Outliers decide an estimate if their Cook's distance per slope exceeds this. The pandemic gives
# 1.5 to 27, and shocks from Student's t(3) give under 1.4.
_DECISIVE = 1.5


def require_no_doubtful_outliers(regression: Regression) -> None:
    """Refuses a fit that gross outliers decide, if they may be the pandemic.

    That is so if the data have no dates, or if the outliers lie in a 2020 that was not left out.
    They may instead be the events that identify a shock, as wars are, so only the user can say.
    Passing any `exclude=` settles it.
    """
    design = regression.design
    if not design.default_exclusion or design.pandemic is not None:
        return
    if design.data.dated and not len(rows_of_2020(design)):
        return
    for member in suspect_members(regression):
        one = regression.part(np.array([member]))
        rows, without = outliers(one)
        data = one.design.data
        if not len(rows) or (data.dated and not np.isin(rows, rows_of_2020(one.design)).any()):
            continue
        if (distance := cooks_distance(one, without)) > _DECISIVE:
            rows = _decisive_episodes(one, rows)
            if data.dated:
                ask = ": say"
            else:
                ask = (
                    ", and without dates they cannot be told from the pandemic: date the data, "
                    "or say"
                )
            raise ValueError(
                f"gross outliers at {data.labels(rows)} decide the estimate (the slopes move by "
                f"{distance**0.5:.1f} standard errors){ask} what they "
                "are. To leave them out, with the rows that have them as lags, pass "
                f"exclude={data.labels(_with_later_rows(one, rows))}; to keep them, as events "
                "that identify a shock should be, pass exclude=None"
            )


def _decisive_episodes(regression: Regression, rows: Integers) -> Integers:
    """The clusters of these outliers that each decide the estimate alone; if none does, all."""
    design = regression.design
    episodes = np.split(rows, 1 + np.flatnonzero(np.diff(rows) > design.lags + 1))
    decisive = [
        episode
        for episode in episodes
        if cooks_distance(regression, Regression(replace(design, excluded=episode))) > _DECISIVE
    ]
    return np.concatenate(decisive or episodes)


def _with_later_rows(regression: Regression, rows: Integers) -> Integers:
    """These rows, and those that have one of them as a lag."""
    design = regression.design
    return with_lags_in(rows, design.lags, len(design.data.values))


def on_outliers(regression: Regression, rows: Integers, without: Regression) -> str:
    """Advice on when to keep the outliers in `rows`, given the fit `without` them."""
    design = regression.design
    if not len(rows):
        if design.pandemic is None:
            return "there are no gross outliers"
        return f"with {design.pandemic_note}, there are no gross outliers"
    return (
        f"the residuals have gross outliers at {design.data.labels(rows)}, which move the slopes "
        f"by {cooks_distance(regression, without) ** 0.5:.1f} standard errors. If they are the "
        "events that identify your shock, as wars are for military spending, keep them: the "
        "default bands allow for large shocks. If they are errors in the data, or an episode that "
        "the model is not meant for, add them to exclude="
    )


def on_order(regression: Regression) -> str | None:
    """A note if a lag search chose fewer lags than the AIC would; otherwise None."""
    design = regression.design
    if design.search is None or design.lags >= design.search[2]:
        return None
    return (
        f"the lag order {design.lags} was chosen by a search, and the AIC takes "
        f"{design.search[2]}. Lags that are small but matter may be left out, so the default bands "
        f"use {augmented_order(design)}"
    )


def volatility_changes(regression: Regression) -> bool:
    """Whether the test for clustering of large residuals rejects at 5%."""
    return bool(clustering_pvalues(regression.residuals[0]) < 0.05)


def on_volatility(changes: bool) -> str:
    if changes:
        return (
            "the volatility changes over time. The default bands, forecasts and tests allow for "
            "that; scheme='residual' and the classical formulas do not"
        )
    return "the volatility looks constant"


def on_persistence(regression: Regression) -> str:
    """What the largest root says of stationarity, and which bands allow for that."""
    estimate, distance = regression.free_part, persistence.distances(regression)[0]
    root = f"the largest root is {max_roots(balanced(estimate.coefs, estimate.scale))[0]:.4f}"
    if regression.design.estimator.imposed_rank is not None and distance > -math.inf:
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
