"""What a resampling kernel needs to know, in its working units.

There are n fitted rows, K variables, p lags, d other terms, and m = d + pK regressors. The
regressors are ordered [terms, y(t-p), ..., y(t-1)], and "slopes" are [A_p ... A_1] to match.
"""

from dataclasses import dataclass
from typing import ClassVar, TypeAlias

from varboot._base.types import Array


@dataclass(frozen=True)
class BlockShocks:
    """Runs of consecutive residuals, less the mean at each place in a run. Runs of 1 are iid."""

    kind: ClassVar[str] = "blocks"
    residuals: Array  # (n, K)
    means: Array  # (block length, K)


@dataclass(frozen=True)
class GaussianShocks:
    kind: ClassVar[str] = "gaussian"
    factor: Array  # (K, K), lower triangular


@dataclass(frozen=True)
class WildShocks:
    """Each date's residuals times one random weight."""

    kind: ClassVar[str] = "wild"
    residuals: Array  # (n, K)
    two_point: tuple[float, float, float] | None  # low, high, chance of low; None for N(0, 1)


Shocks: TypeAlias = BlockShocks | GaussianShocks | WildShocks


@dataclass(frozen=True)
class RecursivePlan:
    """Simulate y(t) = drift(t) + slopes [y(t-p); ...; y(t-1)] + shock(t), and refit."""

    data: Array  # (p + n, K), from which the first p rows come
    random_start: bool
    backward: bool  # whether the series is reversed between its simulation and its refit
    drift: Array  # (n, K)
    slopes: Array  # (K, pK)
    shocks: Shocks
    basis: Array  # (n, d), orthonormal, spanning the terms
    constant: bool  # whether the basis starts with a constant column
    back: Array  # (m, m), from coefficients on [basis, lags] to the user's
    divisor: float


@dataclass(frozen=True)
class FixedPlan:
    """Regress wild shocks on the observed regressors or, with no shocks, redraw whole rows."""

    rows: Array  # (n, m + K): an orthonormal basis of the regressors, then the residuals
    shocks: WildShocks | None
    back: Array  # (m, m), from coefficients on the basis to the user's
    divisor: float
