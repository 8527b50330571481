"""What an estimator of a design's coefficients has to provide, and least squares."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from varboot._core.base import Array, Keys, Mask, Registry
from varboot._var.model.algebra import invert_upper, solve_upper, triangle
from varboot._var.model.bias import KilianRule
from varboot._var.model.parameters import Parameters

ESTIMATORS: Registry["Estimator"] = Registry("varboot._var.model")


@dataclass(eq=False)
class Solution(ABC):
    """B regressions of the last K columns of `rows` on the first m, none of them singular."""

    rows: Array  # (B, n, m + K)
    r: Array  # (B, m + K, m + K)
    coefficients: Array  # (B, m, K)

    @property
    def m(self) -> int:
        return self.coefficients.shape[1]

    @property
    def regressors(self) -> Array:
        """(B, n, c) columns that span those of all the equations."""
        return self.rows[:, :, : self.m]

    @property
    def residuals(self) -> Array:
        return self.rows[:, :, self.m :] - self.rows[:, :, : self.m] @ self.coefficients

    @property
    def shares(self) -> Array:
        """(B, n): each row's squared residuals, whitened by their cross-product. They sum to K."""
        white = self.residuals @ invert_upper(self._left())
        return np.vecdot(white, white)

    @property
    def inverse(self) -> Array:
        """R^-1 of all the regressors X, so that X R^-1 is an orthonormal basis of them."""
        return invert_upper(self.r[:, : self.m, : self.m])

    @property
    @abstractmethod
    def influence(self) -> Array:
        """(B, m, 1 or K, m): from the errors' products with that basis to the coefficients."""

    def moves(self, errors: Array, products: Array) -> tuple[Array, Array]:
        """The first-order effect of (B, K, R) errors, each with its (B, m, R) products.

        Coefficient [c, i] moves by the first array's [i] times the second's [c, 0 or i].
        """
        influence = self.influence
        moved = influence.reshape(len(influence), self.m * influence.shape[2], self.m) @ products
        return errors, moved.reshape(*influence.shape[:3], products.shape[2])

    def classical_moves(self, factor: Array) -> tuple[Array, Array]:
        """`moves` for iid errors whose covariance has this (B, K, K) Cholesky factor.

        For least squares they are the factor P (x) R^-1 of the covariance Sigma (x) (X'X)^-1.
        """
        return np.repeat(factor, self.m, axis=2), np.tile(self.influence, factor.shape[1])

    def scores(self, errors: Array, products: Array, whitening: Array) -> Array:
        """(B, K, m, R): what of those errors' products moves the coefficients, in white units."""
        return (whitening.mT @ errors)[:, :, None] * products[:, None]

    def _left(self) -> Array:
        """R of the residuals."""
        return triangle(self.r[:, :, self.m :] - self.r[:, :, : self.m] @ self.coefficients)

    def factor(self, divisor: float | Array) -> Array:
        """The Cholesky factor of the residuals' cross-product, each equation over its `divisor`."""
        return np.ascontiguousarray((self._left() / divisor**0.5).mT)


class Estimator(ABC):
    """A subclass has a `name` and defines `solve`. All the rest has a default that works.

    Its instance attributes must be the arguments of its constructor, as files store those.
    """

    name: ClassVar[str]  # if an argument of `fit` asks for it, that argument's
    label = ""  # before "VAR(p)"
    restriction = "restrictions"  # for the reason in a refusal
    least_lags = 0
    rank: int | None = None  # of an error-correction model
    restricted: int | None = None  # the place of a term that enters its relations alone
    # Whether it is ordinary least squares. Formulas such as Pope's and Sigma (x) (X'X)^-1 hold for
    # that alone, and the kernels have shortcuts for it.
    ordinary = False
    orthogonal = True  # whether its residuals are orthogonal to the terms but a `restricted` one
    refit_time = 30  # of one draw, as a multiple of the least-squares kernel's
    # What to call a model whose estimated roots are too large, and what to advise
    unstable = "not stationary"
    explosion_advice = "take logs or growth rates, or use fewer lags"

    def __init_subclass__(cls) -> None:
        ESTIMATORS.add(cls)

    @classmethod
    def read(cls, value: Any, names: Sequence[str], trend: str) -> "Estimator":
        """The estimator that this value of its argument asks for."""
        raise TypeError(f"{cls.name} is no argument of fit")

    @property
    def lags(self) -> int | None:
        """The one order that it is for, if there is one."""
        return None

    @property
    def imposed_rank(self) -> int | None:
        """The cointegrating rank, if it is below K and so imposes unit roots."""
        return None

    @abstractmethod
    def solve(self, rows: Array, r: Array, p: int, k: int) -> Solution:
        """The regressions in a stack of rows, given their R factors."""

    def refit(self, resampler: Any, keys: Keys, out: Any) -> Array:
        """Has the kernels of a bootstrap's `Resampler` solve some draws into the `Refits` `out`.

        It returns each draw's condition estimate. Where that is large, `solve` does the draw again
        by QR. So with no kernel, it leaves them all to that.
        """
        return np.full(len(keys), np.inf)

    def bias_rule(self, estimate: Parameters) -> KilianRule:
        """How a bias is taken out of this estimate and of its draws."""
        return KilianRule(estimate)

    def for_order(self, lags: int, design: Any) -> "Estimator | None":
        """This estimator for more `lags` than its `design` has; None if it cannot have them."""
        return self

    def free(self, p: int, k: int) -> Mask:
        """(p, K, K): the lag coefficients that it estimates."""
        return np.ones((p, k, k), dtype=bool)

    def count(self, p: int, k: int) -> int:
        """How many parameters those are."""
        return int(self.free(p, k).sum())

    def free_part(self, coefs: Array, factor: Array) -> Array:
        """Lag matrices that have the roots which it estimates, and none that it imposes."""
        return coefs

    def admissible(self, terms: Array, coefs: Array, factor: Array, design: Any) -> Array:
        """The terms' coefficients, from their least-squares values given the lag matrices."""
        return terms

    def title(self, p: int | str, k: int) -> str:
        return f"{self.label}{'VAR' if k > 1 else 'AR'}({p})"

    def slopes(self, p: int, k: int) -> Any:
        """How many of them an equation has: one number, or one for each."""
        return p * k


class LeastSquaresSolution(Solution):
    @property
    def influence(self) -> Array:
        return self.inverse[:, :, None]

    def _left(self) -> Array:
        return self.r[:, self.m :, self.m :]


class LeastSquares(Estimator):
    name = "least squares"
    ordinary = True
    refit_time = 1

    def solve(self, rows: Array, r: Array, p: int, k: int) -> Solution:
        return LeastSquaresSolution(rows, r, solve_upper(r[:, :-k, :-k], r[:, :-k, -k:]))

    def refit(self, resampler: Any, keys: Keys, out: Any) -> Array:
        return resampler.refit(keys, out)
