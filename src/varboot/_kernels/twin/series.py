"""Recursions along one series, in place."""

import numpy as np

from varboot._base.types import Array


@np.errstate(all="ignore")
def propagate(slopes: Array, series: Array) -> None:
    """Turns shocks into a VAR's path. `series` (p + n, K) holds p initial rows, then the shocks."""
    p = slopes.shape[1] // series.shape[1]
    for t in range(p, len(series)):
        series[t] += slopes @ series[t - p : t].ravel()


def garch(shocks: Array, alpha: float, beta: float) -> None:
    """Turns each column of iid shocks into a GARCH(1, 1) series of the same unit variance."""
    variance = np.ones(shocks.shape[1])
    for row in shocks:
        row *= np.sqrt(variance)
        variance = (1 - alpha - beta) + alpha * row * row + beta * variance
