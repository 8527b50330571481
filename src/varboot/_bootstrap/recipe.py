"""The options of a bootstrap, checked, and the law of the shocks that they imply."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from varboot._base import checks
from varboot._base.caution import warn
from varboot._base.record import record
from varboot._base.types import Array
from varboot._delta.covariance import default_length
from varboot._kernels.plans import BlockShocks, GaussianShocks, ShockLaw, WildShocks
from varboot._model import persistence
from varboot._model.algebra import triangle, typical_squares
from varboot._model.design import Design
from varboot._model.regression import Regression
from varboot._stored import Storable

_SCHEMES = ("residual", "gaussian", "wild", "fixed-wild", "pairs", "block", "backward", "robust")
_ROOT_5 = math.sqrt(5)
_WEIGHTS = {  # low, high, the chance of low
    "rademacher": (-1.0, 1.0, 0.5),
    "mammen": ((1 - _ROOT_5) / 2, (1 + _ROOT_5) / 2, (_ROOT_5 + 1) / (2 * _ROOT_5)),
    "gaussian": None,
}


@record
class Recipe(Storable):
    scheme: str
    bias: str  # never "auto"
    weights: str
    block_length: int
    initial: str
    rescale: str
    bias_draws: int
    auto: bool = False  # whether the choice was left to us, and with it any further corrections
    recentre: bool = False  # whether the draws are recentred, for a root near one

    @property
    def keeps_regressors(self) -> bool:
        return self.scheme in ("fixed-wild", "pairs")

    @property
    def robust(self) -> bool:
        """Whether it allows for conditional heteroskedasticity, as its t-ratios then must."""
        return self.scheme in ("wild", "fixed-wild", "pairs", "block", "robust")

    @property
    def draws_sigma(self) -> bool:
        """Whether Sigma is drawn by itself, and not refitted to each sample."""
        return self.scheme == "robust"

    @property
    def independent(self) -> bool:
        """Whether the shocks are iid, so that the mean of the draws of Sigma shows its bias."""
        return self.scheme in ("residual", "gaussian", "backward")

    @property
    def slopes_only(self) -> bool:
        """Whether it fails to mimic the sampling error of Sigma."""
        return self.scheme in ("wild", "fixed-wild", "pairs")

    def inflation(self, design: Design) -> Any:
        """The factor on the residuals: one number, or one for each restricted equation."""
        if self.keeps_regressors or self.rescale == "none":
            return 1.0
        return (design.n / (design.dof if self.rescale == "dof" else design.n - design.lags)) ** 0.5

    def growth(self, design: Design) -> Array:
        """(K or 1, 1): the factor that centres the draws' standard deviations on the truth.

        It undoes any `divisor` and `rescale` but the unbiased ones. And even an unbiased variance
        is mostly too small: once in the estimate, and again in a draw.
        """
        dof = np.reshape(design.dof, (-1, 1))
        divisor = dof if self.draws_sigma else np.reshape(design.divisor, (-1, 1))
        unbiased = np.sqrt(design.n * divisor) / dof / np.reshape(self.inflation(design), (-1, 1))
        return unbiased * dof / typical_squares(dof)

    def shocks(self, regression: Regression) -> ShockLaw:
        if self.scheme == "gaussian":
            return GaussianShocks(self.shock_factor(regression))
        residuals = regression.residuals * self.inflation(regression.design)
        if self.scheme in ("wild", "fixed-wild", "robust"):
            return WildShocks(residuals, _WEIGHTS[self.weights])
        return block_shocks(residuals, self.block_length)

    def future_shocks(self, regression: Regression) -> ShockLaw:
        """For forecasts: independent draws of the centred residuals, or normal ones."""
        scheme = self.scheme if self.scheme == "gaussian" else "residual"
        rescale = "none" if self.keeps_regressors else self.rescale
        return replace(self, scheme=scheme, block_length=1, rescale=rescale).shocks(regression)

    def shock_factor(self, regression: Regression) -> Array:
        """The Cholesky factor of the covariance of the shocks that are drawn."""
        design = regression.design
        if self.scheme in ("residual", "block", "backward") and not design.terms.constant:
            centred = regression.residuals - regression.residuals.mean(axis=0)
            factor = triangle(centred[None])[0].T / math.sqrt(design.n)
        else:
            factor = regression.solution.factor(design.n)[0]
        return (factor.T * self.inflation(design)).T


def block_shocks(residuals: Array, length: int) -> BlockShocks:
    """Moving blocks, centred place by place (Brüggemann, Jentsch and Trenkler 2016)."""
    if length == 1:
        return BlockShocks(residuals, np.full((1, len(residuals)), 1 / len(residuals)) @ residuals)
    return BlockShocks(residuals, sliding_window_view(residuals, length, axis=0).mean(axis=0).T)


def build_recipe(
    regression: Regression,
    *,
    scheme: Any,
    bias: Any,
    weights: Any = "rademacher",
    block_length: Any = None,
    initial: Any = "first",
    rescale: Any = "dof",
    bias_draws: Any = 1000,
) -> Recipe:
    design, scheme = regression.design, checks.choice("scheme", scheme, _SCHEMES)
    if scheme == "backward" and (
        design.terms.exog_names
        or design.zeros is not None
        or design.kept is not None
        or initial == "block"
    ):
        raise ValueError(
            "scheme='backward' runs back from the last p rows, so it takes neither exog, zeros, "
            "exclude nor initial='block'; use scheme='residual'"
        )
    method, recentre = _bias(regression, scheme, bias)
    return Recipe(
        scheme,
        method,
        checks.choice("weights", weights, _WEIGHTS),
        _block_length(design.n, scheme, block_length),
        checks.choice("initial", initial, ("first", "block")),
        checks.choice("rescale", rescale, ("dof", "stine", "none")),
        checks.integer("bias_draws", bias_draws, 1),
        bias == "auto",
        recentre,
    )


def _bias(regression: Regression, scheme: str, bias: Any) -> tuple[str, bool]:
    """Where the bias comes from, and whether the draws are recentred."""
    design = regression.design
    plain = design.terms.mean_only and design.kept is None
    bias = checks.choice("bias", bias, ("auto", "none", "pope", "pope-each", "bootstrap"))
    if scheme in ("fixed-wild", "pairs"):
        if bias not in ("auto", "none"):
            raise ValueError(
                f"bias={bias!r} needs a scheme that simulates from the corrected model, and "
                f"{scheme!r} keeps the observed regressors; use bias='none' or scheme='wild'"
            )
        return "none", False
    if design.lags == 0:
        return "none", False
    if bias == "auto":
        # Pope's formula rests on the stationary covariance, which trending data do not have.
        if -math.inf < persistence.distance(regression) < 1:
            return "bootstrap", True
        return "pope" if plain and design.zeros is None else "bootstrap", False
    if bias.startswith("pope") and design.zeros is not None:
        raise ValueError("Pope's formula does not hold under zero restrictions; use bias='auto'")
    if bias.startswith("pope") and not plain:
        warn(
            "Pope's formula leaves out the bias from trend, seasons, exog and excluded rows; use "
            "bias='auto'"
        )
    return bias, False


def _block_length(n: int, scheme: str, block_length: Any) -> int:
    if block_length is None:
        return default_length(n) if scheme == "block" else 1
    length = checks.integer("block_length", block_length, 1)
    if scheme != "block":
        raise ValueError(f"block_length is for scheme='block', not {scheme!r}")
    if length > n // 2:
        raise ValueError(
            f"block_length={length} leaves too little to resample from {n} residuals; "
            f"use at most {n // 2}"
        )
    return length
