"""What a method of identification has to provide."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from varboot._core.base import Array, Options, Registry, State
from varboot._var.model import Design, Directions, Parameters, Regression, differentiate
from varboot._var.model.algebra import typical_squares, with_instrument
from varboot._var.model.estimator import Estimator, LeastSquares
from varboot._var.model.regimes import regime_covariances

IDENTIFICATIONS: Registry["Identification"] = Registry("varboot._var.identification")


@dataclass(eq=False)
class Context:
    """The model of which a statistic is asked. A known process has no regression."""

    names: tuple[str, ...]
    estimate: Parameters
    regression: Regression | None = None
    deterministic: tuple[str, ...] = ()  # the names of those terms
    exog: tuple[str, ...] = ()
    estimator: Estimator = field(default_factory=LeastSquares)
    # While a stored result is opened: what a search found when it was made, so that it stays
    solution: State | None = None

    @classmethod
    def of(cls, design: Design, estimate: Parameters, regression: Regression | None) -> "Context":
        terms = design.terms.deterministic_names, design.terms.exog_names
        return cls(design.data.names, estimate, regression, *terms, design.estimator)

    @property
    def rank(self) -> int | None:
        """The cointegrating rank of a model that imposes unit roots."""
        return self.estimator.imposed_rank


@dataclass(eq=False)
class Needs:
    """What a draw must carry besides its coefficients and Sigma."""

    instrument: Array | None = None  # (n, 1 + k): whether each date has values, and the values
    keys: bool = False  # a random stream of its own
    regimes: tuple[int, ...] = ()  # each regime's covariance; these rows start the later ones

    def added(self, parameters: Parameters, regression: Regression) -> Parameters:
        """An estimate's parameters, with the moments of its residuals that are needed."""
        if self.regimes:
            counts = regression.design.regime_counts(self.regimes)
            return replace(parameters, moments=regime_covariances(regression.residuals, counts))
        if self.instrument is None:
            return parameters
        columns = with_instrument(self.instrument[None], regression.residuals)
        return replace(parameters, moments=columns.mT @ columns)


class Identification(ABC):
    """A rule for the impact matrix B, applied afresh to each parameter set."""

    name: ClassVar[str]  # if `identify=` asks for it by a name, and not by an `Assumption`
    assumption: Any  # what the user passed as `identify=`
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

    def __init_subclass__(cls) -> None:
        IDENTIFICATIONS.add(cls)

    @classmethod
    def by_name(cls, context: Context) -> "Identification":
        return cls(context)

    @property
    def solution(self) -> State | None:
        """What a search found at the estimate, if there was one. Files keep it."""
        return None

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

    def unscaled(self) -> "Identification | None":
        """The same shock at a size whose estimate stays normal when the shock is weak, if any."""
        return None

    def own_variable(self, shock: int) -> int | None:
        """The variable after which a shock is named, if there is one."""
        return shock

    def work(self, p: int, k: int) -> float:
        """Roughly the multiply-adds of one impact, or their equal in time."""
        return 0


class Assumption(Options, ABC):
    """What users pass as `identify=`: a dataclass of their choices, which knows no model yet."""

    @abstractmethod
    def _bind(self, context: Context) -> Identification: ...

    def _estimator(self, design: Design) -> Estimator | None:
        """The estimator with which the model must be fitted again first, if any."""
        return None
