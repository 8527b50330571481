"""The options of a bootstrap, checked: its scheme and its bias correction."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varboot._core.base import Array, MethodWarning, Storable, checks, warn
from varboot._core.input.rows import read_starts
from varboot._uncertainty.bootstrap.bias import pope
from varboot._uncertainty.bootstrap.schemes import Scheme, scheme_class
from varboot._var.model import Design, Regression, persistence
from varboot._var.model.algebra import typical_squares
from varboot.typing import Bias, Initial, Rescale, Weights

_BIASES = {
    "none": "no bias correction of the slopes",
    "pope": "bias corrected by Pope's formula",
    "pope-each": "bias corrected by Pope's formula in each draw",
    "bootstrap": "bias corrected by a first bootstrap of {} draws",
}
# What a batch that was stored by version 0.2.0 passes for "auto", when it draws again
CORRECTIONS_ONLY = "auto, as in 0.2.0"


@dataclass(eq=False)
class Recipe(Storable):
    scheme: Scheme
    bias: str  # never "auto"
    bias_draws: int
    auto: bool  # whether the choice was left to us, and with it any further corrections
    recentre: bool  # whether the draws are recentred, for a root near one
    # Whether the point, the kind of band, the forecasts and the tests are left to us too. It goes
    # with `auto`, except in a result that was stored before they were.
    defaults: bool

    def describe(
        self, percent: int | None, recentred: bool, sigma: bool, on_data: bool = False
    ) -> str:
        """In plain words, given the `percent` of the estimate's bias that was taken out, if any."""
        bias = _BIASES["none" if percent is None else self.bias].format(self.bias_draws)
        if percent == 0:
            bias += " (simulated from the uncorrected model, to keep it stationary)"
        elif percent not in (None, 100):
            bias += f" (simulated with {percent}% of that correction, to keep the model stationary)"
        parts = [self.scheme.words.format(self.scheme), bias]
        if on_data:
            parts.append("coefficients drawn on the observed regressors")
        if recentred and self.recentre:
            parts.append("draws recentred, as a unit root cannot be ruled out")
        if sigma and self.auto and not self.scheme.slopes_only:
            parts.append("shock sizes corrected for degrees of freedom")
        return "; ".join(parts)

    def suited(self, regression: Regression) -> "Recipe":
        """The same choices, for another estimate of the model."""
        asked = "auto" if self.auto else self.bias
        bias, recentre = _bias(regression, self.scheme, asked, self.defaults)
        return replace(self, bias=bias, recentre=recentre)

    def growth(self, design: Design) -> Array:
        """(K or 1, 1): the factor that centres the draws' standard deviations on the truth.

        It undoes any `divisor` and `rescale` but the unbiased ones. And even an unbiased variance
        is mostly too small: once in the estimate, and again in a draw.
        """
        divisor = design.dof if self.scheme.draws_sigma else design.divisor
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
    stored = isinstance(bias, str) and bias == CORRECTIONS_ONLY
    bias = "auto" if stored else checks.choice("bias", bias, Bias)
    if isinstance(scheme, str) and scheme == "auto":
        scheme = "robust" if bias == "auto" else "residual"
    kind, design = scheme_class(scheme), regression.design
    starts = () if regimes is None else read_starts("regimes", regimes, design.data)
    pool = min(design.regime_counts(starts)) if starts else design.n
    chosen = kind(
        checks.choice("weights", weights, Weights),
        kind.checked_length(block_length, pool),
        checks.choice("initial", initial, Initial),
        checks.choice("rescale", rescale, Rescale),
    )
    if starts:
        chosen = within_regimes(chosen, starts)
    chosen.check(regression)
    method, recentre = _bias(regression, chosen, bias, not stored)
    first_round = checks.integer("bias_draws", bias_draws, 1)
    auto = bias == "auto"
    return Recipe(chosen, method, first_round, auto, recentre, auto and not stored)


def within_regimes(scheme: Scheme, starts: tuple[int, ...]) -> Scheme:
    from varboot._uncertainty.bootstrap.regimes import WithinRegimes

    return WithinRegimes.around(scheme, starts)


def _pope_has_a_value(regression: Regression) -> bool:
    """It has none if the lags are collinear to working precision, or the model is explosive."""
    design = regression.design
    found = np.isfinite(pope(regression.estimate, design.n, design.terms.constant)[:, 0, 0, 0])
    if found.any() and not found.all():
        raise ValueError("the members of a cohort need one recipe")  # so that it is split
    return bool(found[0])


def _bias(regression: Regression, scheme: Scheme, bias: str, defaults: bool) -> tuple[str, bool]:
    """Where the bias comes from, and whether the draws are recentred."""
    design = regression.design
    plain = design.terms.mean_only and design.kept is None
    if not scheme.simulates:
        if design.estimator.integrated:
            raise ValueError(
                f"{scheme} keeps the observed lags, which is not valid with the unit roots of a "
                "rank; use scheme='wild' or 'robust'"
            )
        if bias not in ("auto", "none"):
            raise ValueError(
                f"bias={bias!r} needs a scheme that simulates from the corrected model, and "
                f"{scheme.name!r} keeps the observed regressors; use bias='none' or scheme='wild'"
            )
        return "none", False
    if design.lags == 0:
        return "none", False
    if bias == "auto" and design.estimator.integrated:
        return "bootstrap", False
    if bias == "auto":
        # Pope's formula rests on the stationary covariance, which trending data do not have.
        if persistence.near_one(regression, defaults)[0]:  # a batch keeps the two kinds apart
            return "bootstrap", True
        by_formula = plain and design.estimator.pope and _pope_has_a_value(regression)
        return "pope" if by_formula else "bootstrap", False
    if bias.startswith("pope") and not design.estimator.pope:
        raise ValueError(
            f"Pope's formula does not hold under {design.estimator.restriction}; use bias='auto'"
        )
    if bias.startswith("pope") and not plain:
        warn(
            "Pope's formula leaves out the bias from trend, seasons, exog and excluded rows; use "
            "bias='auto'",
            MethodWarning,
        )
    return bias, False
