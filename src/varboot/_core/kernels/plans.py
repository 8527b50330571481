"""Plans: the arrays that describe a resampling task to a kernel, in the units that it works in.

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
    """Returns (1, n) weights of 1 / n. Multiplying by them is several times faster than `mean`."""
    return np.full((1, n), 1 / n)


@dataclass(eq=False)
class BlockShocks:
    """Shocks drawn as blocks of consecutive residuals. Blocks of length 1 give iid draws.

    `means` holds the mean over all blocks at each position in a block. It is subtracted, so that
    every shock has mean zero.
    """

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
    """Normal shocks whose covariance has this Cholesky factor."""

    kind: ClassVar[str] = "gaussian"
    factor: Array  # (K, K), lower triangular


RADEMACHER = -1.0, 1.0, 0.5  # the `two_point` weights -1 and 1, with equal probability


@dataclass(eq=False)
class WildShocks:
    """The wild bootstrap: each date's residuals are multiplied by one random weight."""

    kind: ClassVar[str] = "wild"
    residuals: Array  # (n, K)
    two_point: tuple[float, float, float] | None  # low, high, P(low); None for N(0, 1) weights
    # (n, K): a part of the residuals that is multiplied by a second weight, and not by the first
    apart: Array | None = None


@dataclass(eq=False)
class RegimeShocks:
    """Consecutive regimes, each with its own law of shocks and its own random stream."""

    kind: ClassVar[str] = "regimes"
    parts: "tuple[ShockLaw, ...]"
    counts: tuple[int, ...]  # the number of dates in each regime


ShockLaw: TypeAlias = BlockShocks | GaussianShocks | WildShocks | RegimeShocks


def _of_member(tables: Any, i: int) -> dict[str, Any]:
    """Returns member i's part of each field of a law or plan that has a member axis.

    In a stack of fits, those are the fields with three dimensions.
    """
    return {name: x[i] for name, x in vars(tables).items() if getattr(x, "ndim", 0) == 3}


def law_of_member(law: ShockLaw, i: int = 0) -> ShockLaw:
    """Returns the law of member i's shocks, from the law of a stack of fits."""
    return replace(law, **_of_member(law, i))


@dataclass(eq=False)
class RecursivePlan:
    """Simulate y(t) = drift(t) + slopes [y(t-p); ...; y(t-1)] + shock(t), and refit."""

    data: Array  # (p + n, K), from which the first p rows come
    random_start: bool  # whether those p rows start at a random date, and not at the first
    backward: bool  # whether the series is reversed between its simulation and its refit
    drift: Array  # (n, K)
    slopes: Array  # (K, pK)
    shocks: ShockLaw
    basis: Array  # (n, d), orthonormal, spanning the terms
    constant: bool  # whether the basis starts with a constant column
    to_terms: Array  # (d, d), from coefficients on the basis to those on the terms
    centre: Array  # (1, K), the centre that was subtracted from the data
    divisor: float  # of the residuals' cross-product, which gives Sigma
    start_shift: Array | None = None  # (p, K), added to the first p rows
    # (n,): the rows that get shocks and are refitted, or None for all. The basis is zero in the
    # other rows.
    kept: Mask | None = None

    @cached_property
    def back(self) -> Array:
        """The (m, m) map from coefficients on [basis, centred lags] to the user's regressors."""
        d = len(self.to_terms)
        k, state = self.slopes.shape
        back = np.eye(d + state)
        back[:d, :d] = self.to_terms
        # Undoing the centring of the lags changes the first term, which is the constant.
        back[:1, d:].reshape(-1, k)[:] -= self.centre
        return back

    @property
    def stack(self) -> tuple[int, ...]:
        """The leading shape of the arrays: (M,) for a stack of fits, or ()."""
        return self.drift.shape[:-2]

    def member(self, i: int) -> "RecursivePlan":
        return replace(self, shocks=law_of_member(self.shocks, i), **_of_member(self, i))


@dataclass(eq=False)
class ProjectionPlan:
    """Regress y(t + h), or its sum from t on, on an instrumented impulse and on controls."""

    horizon: int
    # (n,): for each row, the last horizon whose regression uses it, or -1 if none does. Up to that
    # horizon, the row's leads are within the data.
    reach: Integers
    before: int  # how many columns are controls at date t, besides the basis and the lags
    instrument: int  # the instrument's column, which may be the shock's own
    shock: int  # the shock's column
    summed: Mask  # (K,): the responses that are summed from date t to t + h
    # Whether the impulse is built like a response, at the same horizon, and not taken at date t
    multiplier: bool


@dataclass(eq=False)
class Pool:
    """The rows of many data sets, one after another or overlapping."""

    values: Array  # (rows, K)
    powers: int  # how many of the constant, the trend and its square come before the other terms
    terms: Array  # (rows, d - powers)
    kept: Array | None  # (rows,): 0 for an excluded row and 1 for another; None if all are kept
    # (rows,): 1 for a row that cannot serve as a lag either. The kernels read only `kept`.
    unusable: Array | None = None


@dataclass(eq=False)
class FixedPlan:
    """A fixed-design bootstrap, which regresses drawn shocks on the observed regressors.

    If `shocks` is None, whole rows are redrawn instead, which is the pairs bootstrap.
    """

    rows: Array  # (n, m + K): an orthonormal basis of the regressors, then the residuals
    shocks: ShockLaw | None
    back: Array  # (m, m), from coefficients on the basis to the user's
    divisor: float

    def member(self, i: int) -> "FixedPlan":
        shocks = None if self.shocks is None else law_of_member(self.shocks, i)
        return FixedPlan(self.rows[i], shocks, self.back[i], self.divisor)


Plan: TypeAlias = RecursivePlan | FixedPlan


@dataclass(eq=False)
class LossPlan:
    """The squared error of a location-scale CDF, on a grid or for an interval."""

    points: Array  # the grid, or the interval's two ends
    weights: Array | None  # one for each grid point; None for an interval
    df: float | None = None  # degrees of freedom of a unit-variance t law; None for the normal

    def misses(self, y: Array, chances: Array) -> Array:
        """Returns each event's indicator minus its predicted probability.

        `chances` has the CDF at `points` on its last axis. The events are y <= point on a grid, or
        else that y is in the interval.
        """
        if self.weights is not None:
            return (y[..., None] <= self.points) - chances
        inside = (self.points[0] <= y) & (y <= self.points[1])
        return inside[..., None] - np.diff(chances)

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
    # (windows, m + 1), for recentred scores: what is subtracted from each window's mean of x y, and
    # then a factor that multiplies its variance.
    recentring: Array | None = None


@dataclass(eq=False)
class BacktestPlan:
    """The P windows of a backtest on T rows, and the VAR to fit to each."""

    lags: int
    horizon: int
    terms: Array  # (T, d)
    kept: Array  # (T,): 1 for a row that the regressions may use, and else 0
    # (G, m + K): equations with the same regressors. Each has 1 for those, and for its outcomes.
    groups: Array
    starts: Integers  # (P,): each window's first row, initial lags included, in rising order
    ends: Integers  # (P,): the row after its last
    divisors: Array  # (P, K): of each equation's sum of squared residuals
