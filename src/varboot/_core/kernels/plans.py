"""What a resampling kernel needs to know, in its working units.

There are n fitted rows, K variables, p lags, d other terms, and m = d + pK regressors. The
regressors are ordered [terms, y(t-p), ..., y(t-1)], and "slopes" are [A_p ... A_1] to match.

For a stack of fits, each array that comes from their data has a leading axis of members.
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varboot._core.base import Array, Integers, Mask, cached_property


@lru_cache(maxsize=16)
def averaging(n: int) -> Array:
    """(1, n) weights. A product with them is several times faster than a mean down columns."""
    return np.full((1, n), 1 / n)


@dataclass(eq=False)
class BlockShocks:
    """Runs of consecutive residuals, less the mean at each place in a run. Runs of 1 are iid."""

    kind: ClassVar[str] = "blocks"
    residuals: Array  # (n, K)
    means: Array  # (block length, K)
    # To give each column a GARCH(1, 1) variance, (4, K): omega, alpha, beta and the first variance
    garch: Array | None = None

    @classmethod
    def centred(cls, residuals: Array, length: int) -> "BlockShocks":
        n = residuals.shape[-2]
        if length == 1:
            return cls(residuals, averaging(n) @ residuals)
        return cls(residuals, sliding_window_view(residuals, length, axis=-2).mean(axis=-3).mT)

    @property
    def length(self) -> int:
        return self.means.shape[-2]


@dataclass(eq=False)
class GaussianShocks:
    kind: ClassVar[str] = "gaussian"
    factor: Array  # (K, K), lower triangular


RADEMACHER = -1.0, 1.0, 0.5  # the `two_point` law of a random sign


@dataclass(eq=False)
class WildShocks:
    """Each date's residuals times one random weight."""

    kind: ClassVar[str] = "wild"
    residuals: Array  # (n, K)
    two_point: tuple[float, float, float] | None  # low, high, chance of low; None for N(0, 1)
    apart: Array | None = None  # (n, K): a part of the residuals that has a second weight instead


@dataclass(eq=False)
class RegimeShocks:
    """Stretches of dates, each with its own law and its own stream."""

    kind: ClassVar[str] = "regimes"
    parts: "tuple[ShockLaw, ...]"
    counts: tuple[int, ...]  # of their dates


# In a stack of fits, each of a law's tables has a leading axis of members, and so has a plan's.
ShockLaw: TypeAlias = BlockShocks | GaussianShocks | WildShocks | RegimeShocks


def _of_member(tables: Any, i: int) -> dict[str, Any]:
    return {name: x[i] for name, x in vars(tables).items() if getattr(x, "ndim", 0) == 3}


def law_of_member(law: ShockLaw, i: int = 0) -> ShockLaw:
    return replace(law, **_of_member(law, i))


@dataclass(eq=False)
class RecursivePlan:
    """Simulate y(t) = drift(t) + slopes [y(t-p); ...; y(t-1)] + shock(t), and refit."""

    data: Array  # (p + n, K), from which the first p rows come
    random_start: bool
    backward: bool  # whether the series is reversed between its simulation and its refit
    drift: Array  # (n, K)
    slopes: Array  # (K, pK)
    shocks: ShockLaw
    basis: Array  # (n, d), orthonormal, spanning the terms
    constant: bool  # whether the basis starts with a constant column
    to_terms: Array  # (d, d), from coefficients on the basis to those on the terms
    centre: Array  # (1, K), what was taken off the data
    divisor: float
    start_shift: Array | None = None  # (p, K), added to the first p rows
    # (n,): the rows that get shocks and are refitted, unless all do. The basis is zero in the rest.
    kept: Mask | None = None

    @cached_property
    def back(self) -> Array:
        """(m, m), from coefficients on [basis, lags] to the user's."""
        d, (k, state) = len(self.to_terms), self.slopes.shape
        back = np.eye(d + state)
        back[:d, :d] = self.to_terms
        back[:1, d:].reshape(-1, k)[:] -= self.centre
        return back

    @property
    def stack(self) -> tuple[int, ...]:
        return self.drift.shape[:-2]

    def member(self, i: int) -> "RecursivePlan":
        return replace(self, shocks=law_of_member(self.shocks, i), **_of_member(self, i))


@dataclass(eq=False)
class ProjectionPlan:
    """Regress y(t + h), or its sum from t on, on an instrumented impulse and on controls."""

    horizon: int
    reach: Integers  # (n,): the last horizon that has each row, or -1; no lead is past the data
    before: int  # how many columns are controls at date t, besides the basis and the lags
    instrument: int  # a column, which may be the shock's
    shock: int
    summed: Mask  # (K,)
    multiplier: bool  # whether the impulse is the shock's column as a response, and not at date t


@dataclass(eq=False)
class Pool:
    """The rows of many data sets, one after another or overlapping."""

    values: Array  # (rows, K)
    powers: int  # how many of the constant, the trend and its square come before the other terms
    terms: Array  # (rows, d - powers)
    kept: Array | None  # (rows,): 0 for the excluded rows and 1 for the others, unless none is
    unusable: Array | None = None  # (rows,): 1 where not even a lag. Kernels read `kept` alone.


@dataclass(eq=False)
class FixedPlan:
    """Regress shocks on the observed regressors or, with none, redraw whole rows."""

    rows: Array  # (n, m + K): an orthonormal basis of the regressors, then the residuals
    shocks: ShockLaw | None
    back: Array  # (m, m), from coefficients on the basis to the user's
    divisor: float


Plan: TypeAlias = RecursivePlan | FixedPlan


@dataclass(eq=False)
class LossPlan:
    """The squared error of a location-scale CDF, on a grid or for an interval."""

    points: Array  # the grid, or the interval's two ends
    weights: Array | None  # of the grid; None for an interval
    df: float | None = None  # of Student's t with unit variance; None for the normal law

    def misses(self, y: Array, chances: Array) -> Array:
        """Each event's indicator less its chance, given the CDF at the points on the last axis."""
        if self.weights is not None:
            return (y[..., None] <= self.points) - chances
        return ((self.points[0] <= y) & (y <= self.points[1]))[..., None] - np.diff(chances)

    def squared_error(self, y: Array, chances: Array) -> Array:
        squares = np.square(self.misses(y, chances))
        return squares[..., 0] if self.weights is None else squares @ self.weights


@dataclass(eq=False)
class WindowPlan:
    """Re-estimate a linear model on windows that end at rows train, ..., n - 1.

    The model regresses the full-sample residual on an orthonormal basis, so its coefficients are
    changes from the full-sample ones. The last parameter is the variance.
    """

    rows: Array  # (rows, m + 1): the basis, then the residual
    y: Array  # (rows,)
    window: str  # "recursive", "rolling" or "fixed"
    train: int
    # For recentred scores: what is taken off each window's mean of x y, then a factor on its
    # variance. Shape (P, m + 1).
    recentring: Array | None = None
