"""Asymptotic p-values of the rank statistics, from the quantiles in rank_limits.csv.

`python -m benchmarks.simulations.rank_limits` simulates that table.
"""

from functools import cache
from pathlib import Path

import numpy as np

from varboot._core.base import Array


@cache
def _table() -> tuple[Array, dict[tuple[str, str, int], Array]]:
    """The upper-tail chances, and their quantiles by statistic, trend and common trends."""
    lines = Path(__file__).with_name("rank_limits.csv").read_text("ascii").splitlines()
    header, *rows = (line.split(",") for line in lines)
    quantiles = {(row[0], row[1], int(row[2])): np.array(row[3:], dtype=float) for row in rows}
    return np.array(header[3:], dtype=float), quantiles


def asymptotic_pvalue(statistic: str, trend: str, trends: int, value: float) -> float:
    """NaN for more common trends than the table has.

    The law is near a gamma, whose cube root is near a normal. So on those scales the quantiles lie
    almost on a line, which is also followed past the table's ends.
    """
    from scipy.special import ndtr, ndtri

    chances, quantiles = _table()
    if (statistic, trend, trends) not in quantiles:
        return np.nan
    x, z, at = np.cbrt(quantiles[statistic, trend, trends]), ndtri(chances), np.cbrt(value)
    i, j = (-4, -1) if at > x[-1] else (3, 0)
    beyond = z[j] + (at - x[j]) * (z[j] - z[i]) / (x[j] - x[i])
    return float(ndtr(np.interp(at, x, z, beyond, beyond)))
