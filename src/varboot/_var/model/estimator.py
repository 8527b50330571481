"""How a design's coefficients are estimated. Each estimator says what can be done with it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from varboot._core.base import Array, Mask, Storable
from varboot._var.model.algebra import invert_upper, solve_upper, triangle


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

    def scores(self, errors: Array, products: Array, whitening: Array) -> Array:
        """(B, K, m, R): what of those errors' products moves the coefficients, in white units."""
        return (whitening.mT @ errors)[:, :, None] * products[:, None]

    def _left(self) -> Array:
        """R of the residuals."""
        return triangle(self.r[:, :, self.m :] - self.r[:, :, : self.m] @ self.coefficients)

    def factor(self, divisor: float | Array) -> Array:
        """The Cholesky factor of the residuals' cross-product, each equation over its `divisor`."""
        return np.ascontiguousarray((self._left() / divisor**0.5).mT)


class Estimator(Storable, ABC):
    """It can do nothing that it does not claim. What it lacks is refused, or done by QR."""

    label = ""  # before "VAR(p)"
    restriction = "restrictions"  # for the reason in a refusal
    lags: int | None = None  # the one order that it is for, if there is one
    least_lags = 0
    rank: int | None = None  # of an error-correction model
    restricted: int | None = None  # the place of a term that enters its relations alone
    integrated = False  # it imposes unit roots; the kernels refit its draws in differences
    compiled = False  # the kernels refit its draws, and give their variances
    stacks = False  # they also do so for many data sets at once
    triangular = False  # its `refit` solves draws from the R factors that the kernels give
    kronecker = False  # its covariance is Sigma (x) (X'X)^-1
    pope = False  # Pope's formula gives its bias
    reversible = False  # it also describes the data in reverse
    orthogonal = True  # its residuals are orthogonal to the terms, unless one is `restricted`
    sieve = False  # it approximates a VAR of infinite order

    @abstractmethod
    def solve(self, rows: Array, r: Array, p: int, k: int) -> Solution:
        """The regressions in a stack of rows, given their R factors."""

    def refit(self, r: Array, p: int, k: int) -> tuple[Array, Array, Array]:
        """The lag matrices, the factors of the residuals' cross-product, and a condition gauge.

        The terms' coefficients must be the best ones for those lag matrices.
        """
        raise NotImplementedError("the estimator claims to be triangular, and has no refit")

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
        return f"{self.label}{'V' * (k > 1)}AR({p})"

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
    compiled = stacks = kronecker = pope = reversible = sieve = True

    def solve(self, rows: Array, r: Array, p: int, k: int) -> Solution:
        return LeastSquaresSolution(rows, r, solve_upper(r[:, :-k, :-k], r[:, :-k, -k:]))
