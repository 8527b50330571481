"""The normal and Student-t laws with unit variance, and polynomial forms of their CDFs."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from varboot._core.base import Array

# The largest error of a polynomial CDF at any z. `approximate_cdf` checks it.
TOLERANCE = 4e-10


def cdf(z: Array, df: float | None) -> Array:
    """The CDF of Student's t scaled to unit variance, or of the normal if `df` is None."""
    from scipy.special import ndtr, stdtr

    return ndtr(z) if df is None else stdtr(df, z * np.sqrt(df / (df - 2)))


def log_density(z: Array, df: float | None) -> Array:
    from scipy.special import betaln

    if df is None:
        return -(z * z + np.log(2 * np.pi)) / 2
    return -(df + 1) / 2 * np.log1p(z * z / (df - 2)) - np.log(df - 2) / 2 - betaln(df / 2, 0.5)


@dataclass(eq=False)
class Polynomial:
    """F(z) - 1/2 for z >= 0, as a series in x = top - slope / (shift + min(z, limit)).

    x runs from -1 to 1. The series is in powers of x where that form is accurate, since it takes
    half the work, and else in Chebyshev polynomials. Its highest degree comes first.
    """

    limit: float
    shift: float
    top: float
    slope: float
    chebyshev: bool
    series: Array


@lru_cache(maxsize=64)
def approximate_cdf(df: float | None) -> Polynomial:
    """The polynomial form of `cdf` that the compiled kernels evaluate.

    It is a Chebyshev interpolant, cut off at the first degree that meets TOLERANCE.
    """
    chebyshev: Any = np.polynomial.chebyshev
    # Beyond `limit`, the tail's probability is negligible.
    ladder = 6.5 * 1.1 ** np.arange(200)
    limit = ladder[np.argmax(cdf(-ladder, df) < TOLERANCE / 4)]
    shift = 7.0 if df is None else 7 * (1 - 2 / df) ** 1.5 + 0.5 * np.sqrt(1 - 2 / df)
    slope = 2 * shift * (shift + limit) / limit
    top = slope / shift - 1

    def exact(x: Array) -> Array:
        return cdf(slope / (top - x) - shift, df) - 0.5

    full = chebyshev.chebinterpolate(exact, 400)
    x = np.cos(np.linspace(0, np.pi, 4001))
    target = exact(x)
    dropped = np.cumsum(np.abs(full[::-1]))[::-1]
    series = full[: np.argmax(dropped < 0.7 * TOLERANCE) or len(full)]
    if len(series) < 40:
        powers = chebyshev.cheb2poly(series)[::-1]
        if np.abs(np.polyval(powers, x) - target).max() < 0.75 * TOLERANCE:
            return Polynomial(limit, shift, top, slope, False, powers)
    if not np.abs(chebyshev.chebval(x, series) - target).max() < 0.75 * TOLERANCE:
        raise ValueError(f"df={df} is too close to 2 for an accurate CDF; use at least 2.01")
    return Polynomial(limit, shift, top, slope, True, series[::-1])
