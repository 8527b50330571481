"""What a method of identification has to provide."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from varboot._core.base import Array, Storable
from varboot._var.model import Design, Directions, Parameters, Regression, differentiate
from varboot._var.model.algebra import typical_squares, with_instrument
from varboot._var.model.estimator import Estimator
from varboot._var.model.regimes import regime_covariances


@dataclass(eq=False)
class Context:
    """The model that is to be identified. A known process has no regression."""

    names: tuple[str, ...]
    estimate: Parameters
    regression: Regression | None = None
    rank: int | None = None  # of a model that imposes unit roots


@dataclass(eq=False)
class Needs(Storable):
    """What a draw must carry besides its coefficients and Sigma."""

    instrument: Array | None = None  # (n, 1 + k): whether each date has values, and the values
    keys: bool = False  # a random stream of its own
    regimes: tuple[int, ...] = ()  # each regime's covariance; these rows start the later ones

    def added(self, parameters: Parameters, regression: Regression) -> Parameters:
        """An estimate's parameters, with the moments of its residuals that are needed."""
        if self.regimes:
            counts = regression.design.regime_counts(self.regimes)
            return replace(
                parameters, moments=regime_covariances(regression.residuals[None], counts)
            )
        if self.instrument is None:
            return parameters
        columns = with_instrument(self.instrument[None], regression.residuals[None])
        return replace(parameters, moments=columns.mT @ columns)


class Identification(Storable, ABC):
    """A rule for the impact matrix B, applied afresh to each parameter set."""

    label: str
    needs = Needs()
    uses_sigma = True
    # Whether B exists without a long run, and so in a model that is not stationary.
    short_run = True
    # If not, whether it is for a model that imposes unit roots, and so needs no stationary one.
    integrated = False
    # The last moving-average matrix that it reads; None if it reads them all.
    reach: int | None = 0
    # Whether it is known to depend on Sigma alone.
    sigma_only = False
    # Whether the shocks are uncorrelated with unit variance, so that their effects add up.
    orthogonal = True
    # Whether B is one of many that fit, so that it has no derivative and no standard error.
    set_valued = False
    # Whether only the draws can show that it is weak, by shocks that are unlike the estimate's.
    wanders = False
    # Whether noise in a shock's direction shrinks its largest responses, in estimate and draws
    shrinks = False
    # Whether the rule is the same for every data set, so that a batch's members can share it.
    stacks = False

    def __init__(self, context: Context) -> None:
        self.names = context.names
        self.shocks: Sequence[str] = context.names

    @abstractmethod
    def impact(self, parameters: Parameters) -> Array:
        """(B, K, S): how much each shock moves each innovation; NaN where there is no solution."""

    def standardized(self, parameters: Parameters) -> Array:
        """The impact of shocks whose variance is 1 under Sigma."""
        return self.impact(parameters)

    def regressors(self) -> Array | None:
        """If shocks are residuals of regressions: how many other innovations each is purged of."""
        return None

    def unbiased(self, impact: Array, parameters: Parameters) -> Array:
        """The impact in draws, with each shock's size freed of its bias if the draws ask for that.

        A shock that is purged of j innovations has j degrees of freedom fewer than Sigma's
        divisor counts, so its variance is too small: once in the estimate, and again in a draw.
        """
        dof = parameters.dof
        if dof is None or (regressors := self.regressors()) is None:
            return impact
        return impact * (typical_squares(dof) / typical_squares(dof - regressors))

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        """(B, K, S, R) derivatives of the impact."""
        return differentiate(self.impact, parameters, directions)

    def likeness(self, draws: Parameters, estimate: Parameters) -> Array:
        """The (B, S) correlations, in each draw, of its shocks with its member's estimated ones."""
        scale = estimate.scale[:, None]
        whitening = np.linalg.inv(estimate.factor / scale)
        weights = whitening.mT @ whitening @ (self.standardized(estimate) / scale) / scale
        weights = np.repeat(weights, len(draws) // len(estimate), axis=0)
        spread = np.linalg.norm(draws.factor.mT @ weights, axis=1)
        return (weights * self.standardized(draws)).sum(axis=1) / spread

    def with_more_lags(self, design: Design, longer: Regression) -> Self:
        """The same shocks, for a `longer` regression of the data of the `design` that bound it."""
        return self

    def require_identified(self, shocks: Sequence[int]) -> None:
        """Refuses those that the data cannot tell from another."""
        return

    def ends(self, parameters: Parameters, functions: Array, shock: int) -> Array:
        """If it is `set_valued`: the (B, N, 2) extremes of (B, N, K) functions of one shock."""
        raise NotImplementedError(f"{self.label} leave no set")

    def own_variable(self, shock: int) -> int | None:
        """The variable after which a shock is named, if there is one."""
        return shock

    def work(self, p: int, k: int) -> float:
        """Roughly the multiply-adds of one impact, or their equal in time."""
        return 0


class Assumption(Storable, ABC):
    """What users pass as `identify=`. It holds their choices, and knows no model yet."""

    @abstractmethod
    def _bind(self, context: Context) -> Identification: ...

    def _estimator(self, design: Design) -> Estimator | None:
        """The estimator with which the model must be fitted again first, if any."""
        return None
