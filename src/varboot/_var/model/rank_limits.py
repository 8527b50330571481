"""Asymptotic p-values of the rank statistics, from the quantiles in rank_limits.csv.

`python -m benchmarks.simulations.rank_limits` simulates that table.
"""

from functools import cache
from pathlib import Path

import numpy as np

from varboot._core.base import Array


@cache
def _table() -> tuple[Array, dict[tuple[str, str, int], Array]]:
    """Returns the upper-tail probabilities, and their quantiles by (statistic, trend, trends)."""
    lines = Path(__file__).with_name("rank_limits.csv").read_text("ascii").splitlines()
    header, *rows = (line.split(",") for line in lines)
    quantiles = {(row[0], row[1], int(row[2])): np.array(row[3:], dtype=float) for row in rows}
    return np.array(header[3:], dtype=float), quantiles


def asymptotic_pvalue(statistic: str, trend: str, trends: int, value: float) -> float:
    """Returns the p-value of a rank statistic, or NaN for more common `trends` than the table has.

    The limit law is close to a gamma law, whose cube root is close to normal. So the cube roots of
    the quantiles are almost linear in the normal quantiles of their probabilities. The p-value is
    interpolated on those scales, and extrapolated along a line past the table's ends.
    """
    from scipy.special import ndtr, ndtri

    probabilities, quantiles = _table()
    if (statistic, trend, trends) not in quantiles:
        return np.nan
    x, z = np.cbrt(quantiles[statistic, trend, trends]), ndtri(probabilities)
    at = np.cbrt(value)
    i, j = (-4, -1) if at > x[-1] else (3, 0)  # the two points that extrapolation goes through
    beyond = z[j] + (at - x[j]) * (z[j] - z[i]) / (x[j] - x[i])
    return float(ndtr(np.interp(at, x, z, beyond, beyond)))
