"""The ways to estimate the bias of least squares, which `bias=` chooses among."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from varboot._core.base import Array, Keys, MethodWarning, Registry, Workers, warn
from varboot._core.kernels.keys import draw_keys
from varboot._core.kernels.streams import Purpose
from varboot._uncertainty.bootstrap.draws import Draws, by_member
from varboot._uncertainty.bootstrap.schemes import Scheme
from varboot._var.model import Design, Parameters, Regression
from varboot._var.model.bias import pope

CORRECTIONS: Registry["BiasCorrection"] = Registry("varboot._uncertainty.bootstrap")


class BiasCorrection(ABC):
    """A way to estimate the bias. A subclass sets `name` and `words`, and defines `bias`.

    `name` is the value of `bias=`, and `words` describes the correction in a result's recipe.
    """

    name: ClassVar[str]
    words: ClassVar[str]
    corrects = True
    each_draw = False  # whether each draw's bias is estimated afresh, or is the estimate's
    simulates = False  # whether the bias comes from a first bootstrap of `draws` draws

    def __init__(self, draws: int) -> None:
        self.draws = draws

    def __init_subclass__(cls) -> None:
        CORRECTIONS.add(cls)

    def __str__(self) -> str:
        return self.words.format(self)

    @classmethod
    def check(cls, design: Design) -> None:
        """Raises or warns if this correction does not suit the model."""
        return

    @abstractmethod
    def bias(
        self, regression: Regression, scheme: Scheme, seed: int | Keys, workers: Workers
    ) -> Array:
        """The (M, p, K, K) bias of the lag matrices; NaN for a member where it cannot be found."""

    def bias_of_draws(self, draws: Parameters, design: Design, of_estimate: Array) -> Array:
        """The bias to subtract from these draws. By default it is that of the estimate."""
        return of_estimate


class NoCorrection(BiasCorrection):
    name, words = "none", "no bias correction of the slopes"
    corrects = False

    def bias(
        self, regression: Regression, scheme: Scheme, seed: int | Keys, workers: Workers
    ) -> Array:
        return np.zeros_like(regression.estimate.coefs)


class FirstBootstrap(BiasCorrection):
    """Kilian's (1998) bootstrap after bootstrap."""

    name, words = "bootstrap", "bias corrected by a first bootstrap of {0.draws} draws"
    simulates = True

    def bias(
        self, regression: Regression, scheme: Scheme, seed: int | Keys, workers: Workers
    ) -> Array:
        estimate, keys = regression.estimate, draw_keys(seed, Purpose.BIAS, self.draws)
        refits = Draws.made(scheme.simulator(regression, estimate), keys, workers).refits
        return by_member(refits.coefs, regression.members).mean(axis=1) - estimate.coefs


class Pope(BiasCorrection):
    """Pope's (1990) first-order formula, at the estimate."""

    name, words = "pope", "bias corrected by Pope's formula"

    @staticmethod
    def allows_for_terms(design: Design) -> bool:
        """Whether the formula covers the design: at most a constant, and no excluded rows."""
        return design.terms.mean_only and design.kept is None

    @staticmethod
    def at(parameters: Parameters, design: Design) -> Array:
        return pope(parameters, design.n, design.terms.constant)

    @classmethod
    def check(cls, design: Design) -> None:
        if not design.estimator.ordinary:
            raise ValueError(
                f"Pope's formula does not hold under {design.estimator.restriction}; use "
                "bias='auto'"
            )
        if not cls.allows_for_terms(design):
            warn(
                "Pope's formula leaves out the bias from trend, seasons, exog and excluded rows; "
                "use bias='auto'",
                MethodWarning,
            )

    def bias(
        self, regression: Regression, scheme: Scheme, seed: int | Keys, workers: Workers
    ) -> Array:
        found = self.at(regression.estimate, regression.design)
        for member in np.flatnonzero(np.isnan(found[:, 0, 0, 0])).tolist():
            warn(
                "the lags are too collinear for Pope's formula, so no bias correction is made; use "
                "bias='bootstrap' or 'none'",
                MethodWarning,
                member,
            )
        return found


class PopeInEachDraw(Pope):
    name, words = "pope-each", "bias corrected by Pope's formula in each draw"
    each_draw = True

    def bias_of_draws(self, draws: Parameters, design: Design, of_estimate: Array) -> Array:
        found, stable = np.zeros_like(draws.coefs), draws.stable
        if stable.any():
            found[stable] = self.at(draws[stable], design)
        return found
