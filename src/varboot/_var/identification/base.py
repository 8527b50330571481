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
    """The model that an identification or a statistic is built for.

    A known process has no data, so its `regression` is None.
    """

    names: tuple[str, ...]
    estimate: Parameters
    regression: Regression | None = None
    deterministic: tuple[str, ...] = ()  # the names of the deterministic terms
    exog: tuple[str, ...] = ()  # the names of the exogenous variables
    estimator: Estimator = field(default_factory=LeastSquares)
    # Set only while a stored result is opened: what a numerical search found when it was made. The
    # search is not repeated, so the result keeps its numbers.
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

    # (n, 1 + instruments): a column that is 1 on the dates with values, and then the values
    instrument: Array | None = None
    keys: bool = False  # whether it needs a random key of its own
    # If it needs the residuals' covariance by regime: the first row of each regime after the first
    regimes: tuple[int, ...] = ()

    def added(self, parameters: Parameters, regression: Regression) -> Parameters:
        """Returns an estimate's parameters with the needed moments of its residuals added."""
        if self.regimes:
            counts = regression.design.regime_counts(self.regimes)
            return replace(parameters, moments=regime_covariances(regression.residuals, counts))
        if self.instrument is None:
            return parameters
        columns = with_instrument(self.instrument[None], regression.residuals)
        return replace(parameters, moments=columns.mT @ columns)


class Identification(ABC):
    """A rule for the impact matrix B, applied afresh to each parameter set."""

    name: ClassVar[str]  # only if `identify=` selects it by a string, and not by an `Assumption`
    assumption: Any  # what the user passed as `identify=`
    label: str  # names the method in titles and messages
    needs = Needs()
    uses_sigma = True  # whether B depends on Sigma
    # Whether B needs no long-run responses, and so exists in a model that is not stationary.
    short_run = True
    # If B does need them: whether they are those of a cointegrated model, which then need not be
    # stationary.
    integrated = False
    # The last horizon whose moving-average matrix B depends on; None if it may depend on all.
    reach: int | None = None
    # Whether B is known to depend on Sigma alone.
    sigma_only = False
    # Whether the shocks are uncorrelated with unit variance, so that their effects add up.
    orthogonal = True
    # Whether B is only set-identified, so that it has no derivative and no standard error.
    set_valued = False
    # Whether weak identification shows only in the draws, as shocks that are poorly correlated with
    # the estimate's. The bootstrap then checks `likeness`, and warns.
    weak_only_in_draws = False
    # Whether noise in a shock's direction biases its largest responses toward zero, both in the
    # estimate and in the draws. The default band then allows for that.
    attenuated = False
    # Whether one rule can serve a stack of fits; see `Parameters.of_owners`.
    stacks = False

    def __init__(self, context: Context) -> None:
        self.names = context.names
        self.shocks: Sequence[str] = context.names

    def __init_subclass__(cls) -> None:
        IDENTIFICATIONS.add(cls)

    @classmethod
    def by_name(cls, context: Context) -> "Identification":
        """Returns the rule that `identify=name` means for this model."""
        return cls(context)

    @property
    def solution(self) -> State | None:
        """What a numerical search found at the estimate, if there was one. Files store it."""
        return None

    @abstractmethod
    def impact(self, parameters: Parameters) -> Array:
        """(B, K, S): how much each shock moves each innovation; NaN where there is no solution."""

    def standardized(self, parameters: Parameters) -> Array:
        """Returns the impact of the shocks when they are scaled to unit variance under Sigma."""
        return self.impact(parameters)

    def regressors(self) -> Array | None:
        """Returns how many other innovations each shock is regressed on, or None.

        It applies where shocks are regression residuals. Cholesky shock j, for example, is the
        residual of innovation j on the j before it.
        """
        return None

    def unbiased(self, impact: Array, parameters: Parameters) -> Array:
        """Corrects the draws' impact for the bias in each shock's size, if `parameters.dof` is set.

        A shock that is a residual on j other innovations has j degrees of freedom fewer than
        Sigma's divisor counts. So its variance is too small: once in the estimate, and again in a
        draw. Two such factors on the variance make one on the impact.
        """
        dof = parameters.dof
        if dof is None or (regressors := self.regressors()) is None:
            return impact
        return impact * (typical_squares(dof) / typical_squares(dof - regressors))

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        """(B, K, S, R) derivatives of the impact."""
        return differentiate(self.impact, parameters, directions)

    def likeness(self, draws: Parameters, estimate: Parameters) -> Array:
        """Returns the (B, S) correlations between each draw's shocks and the estimate's.

        Both are linear combinations of the innovations, and the draw's Sigma gives the correlation.
        In a stack of fits, a draw is compared with its own member's estimate.
        """
        scale = estimate.scale[:, None]
        whitening = np.linalg.inv(estimate.factor / scale)
        weights = whitening.mT @ whitening @ (self.standardized(estimate) / scale) / scale
        weights = draws.of_owners(weights)
        spread = np.linalg.norm(draws.factor.mT @ weights, axis=1)
        return (weights * self.standardized(draws)).sum(axis=1) / spread

    def with_more_lags(self, design: Design, longer: Regression) -> Self:
        """Returns the rule for the same shocks in `longer`, a refit of `design` with more lags."""
        return self

    def require_identified(self, shocks: Sequence[int]) -> None:
        """Raises an error if the data cannot tell one of these shocks from another shock."""
        return

    def ends(self, parameters: Parameters, functions: Array, shock: int) -> Array:
        """Returns the least and greatest values of linear functions over a shock's identified set.

        It is only for a `set_valued` rule. `functions` has (B, N, K) weights on the shock's column
        of the rotation Q in B = P Q, and the result is (B, N, 2).
        """
        raise NotImplementedError(f"{self.label} leave no set")

    def unscaled(self) -> "Identification | None":
        """Returns the rule without its normalisation, for Anderson and Rubin's sets; or None.

        That impact is asymptotically normal even if the shock is weakly identified.
        """
        return None

    def own_variable(self, shock: int) -> int | None:
        """The variable after which a shock is named, if there is one."""
        return shock

    def work(self, p: int, k: int) -> float:
        """Estimates the cost of one impact matrix, in multiply-adds or their equal in time."""
        return 0


class Assumption(Options, ABC):
    """What users pass as `identify=`: a dataclass of their choices, which knows no model yet."""

    @abstractmethod
    def _bind(self, context: Context) -> Identification:
        """Returns the rule that applies these choices to one model."""

    def _estimator(self, design: Design) -> Estimator | None:
        """The estimator with which the model must be fitted again first, if any."""
        return None
