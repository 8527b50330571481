"""The choice of the lag order by an information criterion."""

from dataclasses import replace

import numpy as np

from varboot._base.caution import warn
from varboot._model.least_squares import triangle
from varboot._model.regression import Design

CRITERIA = ("aic", "bic", "hq", "fpe")


def select_lags(design: Design, criterion: str, max_lags: int | None) -> int:
    """The best order from 0 to `max_lags`, all fitted to the rows that the longest leaves.

    The default limit is Schwert's 12 (T / 100)^(1/4), or less if the sample cannot bear that.
    """
    if max_lags is None:
        schwert = round(12 * (len(design.data.values) / 100) ** 0.25)
        max_lags = max(min(schwert, design.most_lags), 0)
    longest = replace(design, lags=max_lags)
    n, k, d, m = longest.n, longest.k, longest.d, longest.m
    factor = longest.factorize("max_lags")[1]

    # With the nearest lag first, every order's regressors are leading columns of one QR.
    nearest_first = np.arange(d, m).reshape(max_lags, k)[::-1].ravel()
    r = triangle(factor[:, :, np.r_[:d, nearest_first, m : m + k]])
    regressors = d + k * np.arange(max_lags + 1)
    log_det = np.array([2 * np.log(triangle(r[:, j:, m:])[0].diagonal()).sum() for j in regressors])
    if criterion == "fpe":
        penalty = k * np.log((n + regressors) / (n - regressors))
    else:
        weight = {"aic": 2.0, "bic": np.log(n), "hq": 2 * np.log(np.log(n))}[criterion]
        penalty = weight * k * regressors / n
    best = int(np.argmin(log_det + penalty))
    if best == max_lags:
        mend = "raise max_lags" if max_lags < design.most_lags else "the sample allows no more"
        warn(f"{criterion} chose {best} lags, the most that were searched; {mend}")
    return best
