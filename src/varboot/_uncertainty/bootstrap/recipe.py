"""The options of a bootstrap, checked: its scheme and its bias correction."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varboot._core.base import Array, State, checks
from varboot._core.input.rows import read_starts
from varboot._uncertainty.bootstrap.corrections import (
    CORRECTIONS,
    BiasCorrection,
    FirstBootstrap,
    NoCorrection,
    Pope,
)
from varboot._uncertainty.bootstrap.regimes import WithinRegimes
from varboot._uncertainty.bootstrap.schemes import Scheme, scheme_class
from varboot._var.model import Design, Regression, persistence
from varboot._var.model.algebra import typical_squares
from varboot._var.model.regression import agreed
from varboot.typing import Bias, Initial, Rescale, Weights

# The value of `bias` in a batch that version 0.2.0 stored: a recipe with `auto` but not `defaults`
CORRECTIONS_ONLY = "auto, as in 0.2.0"


@dataclass(eq=False)
class Recipe:
    """How a bootstrap draws its samples, and which corrections it makes to the draws."""

    scheme: Scheme
    correction: BiasCorrection
    auto: bool  # whether bias="auto" chose the correction; the shocks' sizes are then corrected too
    recentre: bool  # whether the draws are recentred, for a root near one
    # Whether the library also chooses the point, the kind of band, the forecasts and the tests. It
    # equals `auto`, except in a result that version 0.2.0 stored, which must keep its numbers.
    defaults: bool

    def state(self) -> State:
        return self.scheme.state() | {
            "bias": self.correction.name,
            "bias_draws": self.correction.draws,
            "auto": self.auto,
            "recentre": self.recentre,
            "defaults": self.defaults,
        }

    @classmethod
    def from_state(cls, state: State) -> "Recipe":
        options = (state[name] for name in ("weights", "block_length", "initial", "rescale"))
        scheme = scheme_class(state["scheme"])(*options)
        if state["regimes"]:
            scheme = WithinRegimes.around(scheme, tuple(state["regimes"]))
        correction = CORRECTIONS[state["bias"]](
            checks.integer("bias_draws", state["bias_draws"], 1)
        )
        return cls(scheme, correction, state["auto"], state["recentre"], state["defaults"])

    @property
    def corrects_sizes(self) -> bool:
        """Whether the draws of Sigma and the shocks' sizes make up for lost degrees of freedom."""
        return self.auto and not self.scheme.slopes_only

    def describe_bias(self, percent: int | None) -> str:
        """The bias correction in words.

        `percent` is how much of the estimate's bias was removed, or None if no correction was made.
        """
        if percent is None:
            return NoCorrection.words
        words = str(self.correction)
        if percent == 0:
            words += " (simulated from the uncorrected model, to keep it stationary)"
        elif percent != 100:
            words += (
                f" (simulated with {percent}% of that correction, to keep the model stationary)"
            )
        return words

    def suited(self, regression: Regression) -> "Recipe":
        """This recipe for another fit of the model, with an automatic correction chosen afresh."""
        asked = "auto" if self.auto else self.correction.name
        kind, recentre = _correction(regression, self.scheme, asked, self.defaults)
        return replace(self, correction=kind(self.correction.draws), recentre=recentre)

    def with_bias_draws(self, draws: int) -> "Recipe":
        return replace(self, correction=type(self.correction)(draws))

    def growth(self, design: Design) -> Array:
        """The (K or 1, 1) factor that centres the draws' standard deviations on the truth.

        It first converts from the chosen `divisor` and `rescale` to the unbiased ones. Even an
        unbiased variance is more often too small than too large, as a chi-square is skewed. That
        happens once in the estimate and again in a draw, and `typical_squares` allows for both.
        """
        divisor = design.dof if self.scheme.draws_sigma else design.divisor
        if design.estimator.shrinks:  # whose shocks have the unbiased variances already
            return np.array([[divisor / typical_squares(divisor)]])
        growth = (design.n * divisor) ** 0.5 / self.scheme.inflation(design)
        return np.array(growth / typical_squares(design.dof)).reshape(-1, 1)


def build_recipe(
    regression: Regression,
    *,
    scheme: Any = "auto",
    bias: Any = "auto",
    weights: Any = "rademacher",
    block_length: Any = None,
    initial: Any = "first",
    rescale: Any = "dof",
    bias_draws: Any = 1000,
    regimes: Any = None,
) -> Recipe:
    """Checks the arguments of `Fit.bootstrap`, and settles those that are "auto"."""
    corrections_only = isinstance(bias, str) and bias == CORRECTIONS_ONLY
    bias = "auto" if corrections_only else checks.choice("bias", bias, Bias)
    auto = bias == "auto"
    design = regression.design
    shrinks = design.estimator.shrinks
    if isinstance(scheme, str) and scheme == "auto":
        scheme = "posterior" if shrinks else "robust" if auto else "residual"
    kind = scheme_class(scheme)
    if shrinks and not (kind.for_shrinkage and auto and regimes is None):
        raise ValueError(
            "with shrinkage, the coefficients are drawn from their normal law and no bias is "
            "corrected; leave out scheme, bias and regimes"
        )
    starts = () if regimes is None else read_starts("regimes", regimes, design.data)
    pool = min(design.regime_counts(starts)) if starts else design.n
    chosen = kind(
        checks.choice("weights", weights, Weights),
        kind.checked_length(block_length, pool),
        checks.choice("initial", initial, Initial),
        checks.choice("rescale", rescale, Rescale),
    )
    if starts:
        chosen = WithinRegimes.around(chosen, starts)
    chosen.check(regression)
    defaults = auto and not corrections_only
    correction, recentre = _correction(regression, chosen, bias, defaults)
    first_round = checks.integer("bias_draws", bias_draws, 1)
    return Recipe(chosen, correction(first_round), auto, recentre, defaults)


def _correction(
    regression: Regression, scheme: Scheme, bias: str, defaults: bool
) -> tuple[type[BiasCorrection], bool]:
    """The class of bias correction to use, and whether the draws are to be recentred."""
    design = regression.design
    if not scheme.simulates:
        _check_fixed_regressors(design, scheme, bias)
        return NoCorrection, False
    if design.lags == 0:
        return NoCorrection, False
    if bias != "auto":
        CORRECTIONS[bias].check(design)
        return CORRECTIONS[bias], False
    if design.estimator.imposed_rank is not None:
        return FirstBootstrap, False
    # Pope's formula rests on the stationary covariance, which trending data do not have.
    if agreed(persistence.near_one(regression, defaults)):
        return FirstBootstrap, True
    if design.estimator.ordinary and Pope.allows_for_terms(design):
        # The formula is NaN if the lags are numerically collinear, or the model is explosive.
        has_value = np.isfinite(Pope.at(regression.estimate, design)[:, 0, 0, 0])
        if agreed(has_value):
            return Pope, False
    return FirstBootstrap, False


def _check_fixed_regressors(design: Design, scheme: Scheme, bias: str) -> None:
    """Refuses what a scheme that keeps the observed regressors cannot do."""
    if design.estimator.imposed_rank is not None:
        raise ValueError(
            f"{scheme} keeps the observed lags, which is not valid with the unit roots of a "
            "rank; use scheme='wild' or 'robust'"
        )
    if bias not in ("auto", "none"):
        raise ValueError(
            f"bias={bias!r} needs a scheme that simulates from the corrected model, and "
            f"{scheme.name!r} keeps the observed regressors; use bias='none' or scheme='wild'"
        )
