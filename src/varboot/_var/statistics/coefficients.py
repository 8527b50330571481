"""The coefficients themselves, and linear combinations of them."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from varboot._core.base import Array, Axis, Integers, Layout, checks
from varboot._core.input.aligned import by_lags
from varboot._core.kernels.companion import to_slopes
from varboot._var.identification.base import Context
from varboot._var.model import Directions, Parameters
from varboot._var.statistics.base import Statistic
from varboot._var.statistics.relations import ErrorCorrection
from varboot.typing import CoefficientGroup


class Coefficients(Statistic):
    """Some of the regression's coefficients, as they are."""

    name = "coefficients"
    uses_sigma = False

    @classmethod
    def read(cls, context: Context, which: Any) -> Statistic:
        names, estimator = context.names, context.estimator
        lags = context.estimate.lags
        if checks.choice("which", which, CoefficientGroup) == "lags":
            return LagCoefficients(names, lags)
        if which == "deterministic":
            return TermCoefficients(names, context.deterministic, 0, "Deterministic terms")
        if which == "exog":
            first = len(context.deterministic)
            return TermCoefficients(names, context.exog, first, "Exogenous terms")
        if estimator.rank is None:
            raise ValueError(f"{which} is for an error-correction model; fit with a rank")
        return ErrorCorrection(names, which, lags, estimator.rank, estimator.restricted)

    def pick(self, coefs: Array, terms: Array) -> Array:
        """Selects this statistic's cells from arrays shaped like the lag matrices and the terms."""
        raise NotImplementedError

    def __call__(self, parameters: Parameters) -> Array:
        terms = parameters.coefs[:, :0, 0] if parameters.terms is None else parameters.terms
        return self.pick(parameters.coefs, terms)

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        return self.pick(directions.coefs[:, : parameters.lags], directions.term_coefs)

    def work(self, p: int, k: int) -> float:
        return self.layout.size


class LagCoefficients(Coefficients):
    tied_to_order = True

    def __init__(self, names: Sequence[str], lags: int) -> None:
        axes = Axis("lag", range(1, lags + 1)), Axis("equation", names), Axis("variable", names)
        self.layout = Layout("Lag coefficients", axes)
        self.reach = lags

    def pick(self, coefs: Array, terms: Array) -> Array:
        return coefs


class TermCoefficients(Coefficients):
    uses_terms = shows_terms = True

    def __init__(self, names: Sequence[str], terms: Sequence[str], first: int, title: str) -> None:
        self.layout = Layout(title, (Axis("term", terms), Axis("equation", names)))
        self._rows = slice(first, first + len(terms))

    def pick(self, coefs: Array, terms: Array) -> Array:
        return terms[:, self._rows]


class LagSums(Statistic):
    """Weighted sums of lag coefficients."""

    uses_sigma = False

    @abstractmethod
    def parts(self, p: int, k: int) -> tuple[Integers, Integers, Array]:
        """Splits the sums into parts that each lie within one equation.

        It returns three arrays, with a row for each part: the index of its sum, its equation, and
        its (pK,) weights on that equation's slopes.
        """


class LinearCombination(LagSums):
    """Sums of weights[r, l, i, j] A_l[i, j]."""

    name = "linear_combination"
    tied_to_order = True

    @classmethod
    def read(cls, context: Context, weights: Any) -> Statistic:
        return cls(weights, context.estimate.lags, context.names)

    def __init__(self, weights: Any, lags: int, names: Sequence[str]) -> None:
        k = len(names)
        weights = checks.finite("weights", by_lags("weights", weights, names))
        if weights.ndim == 1 and k == 1:
            weights = weights[:, None, None]
        if weights.ndim not in (3, 4) or weights.shape[-3:] != (lags, k, k) or not weights.size:
            raise ValueError(
                f"weights must have the shape of the lag coefficients, {(lags, k, k)}, or be a "
                f"stack of such arrays; its shape is {weights.shape}"
            )
        axes = (Axis("combination", range(len(weights))),) if weights.ndim == 4 else ()
        self.layout = Layout("Linear combination", axes)
        self.reach = lags
        self.weights = weights.reshape(-1, lags * k * k)

    def __call__(self, parameters: Parameters) -> Array:
        values = self.weights @ parameters.coefs.reshape(len(parameters), -1, 1)
        return values.reshape(len(parameters), *self.layout.shape)

    def parts(self, p: int, k: int) -> tuple[Integers, Integers, Array]:
        weights = to_slopes(self.weights.reshape(-1, p, k, k))
        sums, equations = np.nonzero(weights.any(axis=2))
        return sums, equations, weights[sums, equations]

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        draws, p, k = len(parameters), parameters.lags, parameters.k
        weights = self.weights.reshape(-1, p, k, k)[:, ::-1].transpose(2, 0, 1, 3)
        moved = weights.reshape(k, -1, p * k) @ directions.slopes[:, :, -p * k :]
        slopes = (moved * directions.equations[:, :, None]).sum(axis=1)
        return slopes.reshape(draws, *self.layout.shape, len(directions))


class Covariances(Statistic):
    """Some entries of Sigma."""

    reach = 0

    def __init__(self, rows: Sequence[int], cols: Sequence[int]) -> None:
        self._rows, self._cols = list(rows), list(cols)
        self.layout = Layout("Covariances", (Axis("entry", range(len(rows))),))

    def products(self, residuals: Array) -> Array:
        """Returns the (n, entries) products of residuals, whose means estimate these entries."""
        return residuals[:, self._rows] * residuals[:, self._cols]

    def __call__(self, parameters: Parameters) -> Array:
        return parameters.sigma[:, self._rows, self._cols]

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        return directions.sigma[:, self._rows, self._cols]
