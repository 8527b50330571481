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
    r: Array  # (B, m + K, m + K): the R factor of the rows' QR decomposition
    coefficients: Array  # (B, m, K)

    @property
    def m(self) -> int:
        return self.coefficients.shape[1]

    @property
    def regressors(self) -> Array:
        """(B, n, c) columns that span the regressors of all the equations."""
        return self.rows[:, :, : self.m]

    @property
    def residuals(self) -> Array:
        return self.rows[:, :, self.m :] - self.rows[:, :, : self.m] @ self.coefficients

    @property
    def shares(self) -> Array:
        """The (B, n) values u' (U'U)^-1 u of each row u of the residuals U. They sum to K."""
        white = self.residuals @ invert_upper(self._residual_triangle())
        return np.vecdot(white, white)

    @property
    def inverse(self) -> Array:
        """R^-1 of all the regressors X, so that X R^-1 is an orthonormal basis of them."""
        return invert_upper(self.r[:, : self.m, : self.m])

    @property
    @abstractmethod
    def influence(self) -> Array:
        """The (B, m, E, m) map from the errors to the coefficients' estimation error.

        It takes an equation's Q'u, where Q = X R^-1 is the orthonormal basis of the regressors, to
        the change in its coefficients. E is 1 if all the equations share the map, and otherwise K.
        """

    def moves(self, errors: Array, products: Array) -> tuple[Array, Array]:
        """Returns the first-order change in the coefficients that each of R errors causes.

        `errors` is (B, K, R), and `products` has the (B, m, R) row of Q that each is multiplied by.
        The change comes as two factors, as `Directions` holds it: coefficient c of equation i moves
        by first[i] * second[c, i], where the second's axis of equations may have length 1.
        """
        influence = self.influence
        moved = influence.reshape(len(influence), self.m * influence.shape[2], self.m) @ products
        return errors, moved.reshape(*influence.shape[:3], products.shape[2])

    def classical_moves(self, factor: Array) -> tuple[Array, Array]:
        """Returns `moves` for iid errors whose covariance has this (B, K, K) Cholesky factor P.

        For least squares, they are the columns of P (x) R^-1, which is a square root of the
        coefficients' covariance Sigma (x) (X'X)^-1.
        """
        return np.repeat(factor, self.m, axis=2), np.tile(self.influence, factor.shape[1])

    def scores(self, errors: Array, products: Array, whitening: Array) -> Array:
        """Returns the (B, K, m, R) scores: each whitened error times its row of Q.

        The arguments are as in `moves`. A restricted estimator may keep only the part of the scores
        that moves its coefficients.
        """
        return (whitening.mT @ errors)[:, :, None] * products[:, None]

    def _residual_triangle(self) -> Array:
        """Returns the R factor of the residuals U, so that R'R = U'U."""
        return triangle(self.r[:, :, self.m :] - self.r[:, :, : self.m] @ self.coefficients)

    def factor(self, divisor: float | Array) -> Array:
        """Returns the Cholesky factor of U'U / divisor. Each equation may have its own divisor."""
        return np.ascontiguousarray((self._residual_triangle() / divisor**0.5).mT)


class Estimator(ABC):
    """A way to estimate a design's coefficients.

    A subclass has a `name` and defines `solve`. Everything else has a default that works. Its
    instance attributes must be exactly its constructor's arguments, because files store those.
    """

    name: ClassVar[str]  # in files; if an argument of `fit` selects it, that argument's name
    label = ""  # goes before "VAR(p)" in a title
    restriction = "restrictions"  # what it imposes, as an error message words it
    least_lags = 0
    rank: int | None = None  # the cointegrating rank, in an error-correction model
    restricted: int | None = None  # the column of a term that enters only through the relations
    # Whether it is ordinary least squares. Formulas such as Pope's and Sigma (x) (X'X)^-1 hold for
    # that alone, and the kernels have shortcuts for it.
    ordinary = False
    shrinks = False  # whether it is biased on purpose, and so serves forecasts alone
    orthogonal = True  # whether the residuals are orthogonal to all the unrestricted terms
    refit_time = 30  # the time to refit a draw, as a multiple of the least-squares kernel's
    # What to call a model whose estimated roots are too large, and what to advise
    unstable = "not stationary"
    explosion_advice = "take logs or growth rates, or use fewer lags"

    def __init_subclass__(cls) -> None:
        ESTIMATORS.add(cls)

    @classmethod
    def read(cls, value: Any, names: Sequence[str], trend: str) -> "Estimator":
        """Returns the estimator that the user asks for by passing `value` as its argument."""
        raise TypeError(f"{cls.name} is no argument of fit")

    @property
    def lags(self) -> int | None:
        """The only order that the estimator can fit, or None if it can fit any."""
        return None

    @property
    def imposed_rank(self) -> int | None:
        """The cointegrating rank, if it is below K and so imposes unit roots."""
        return None

    def require_no_shrinkage(self, what: str) -> None:
        """Refuses `what`, such as "tests of coefficients", if the estimate is shrunk."""
        if self.shrinks:
            raise ValueError(
                f"shrinkage biases the estimate on purpose, so {what} do not hold under it; it is "
                "for forecasts. Fit with shrinkage=None for those"
            )

    def fewest_rows(self, d: int, p: int, k: int) -> int:
        """Returns how many fitted rows it needs, with d terms, p lags and K variables."""
        return d + (p + 1) * k

    def triangle(self, rows: Array, p: int, k: int) -> Array:
        """Returns the R factors that `solve` takes, for a stack of rows."""
        return triangle(rows)

    @abstractmethod
    def solve(self, rows: Array, r: Array, p: int, k: int) -> Solution:
        """Solves the regressions in a stack of rows, given their R factors."""

    def refit(self, resampler: Any, keys: Keys, out: Any) -> Array:
        """Refits the draws with these keys by a kernel of the `Resampler`, into the `Refits` `out`.

        It returns each draw's condition estimate. A draw for which that is large is solved again by
        QR, through `solve`. The default has no kernel and returns inf, so every draw goes that way.
        """
        return np.full(len(keys), np.inf)

    def bias_rule(self, estimate: Parameters) -> KilianRule:
        """Returns the rule by which a bias is taken out of this estimate and of its draws."""
        return KilianRule(estimate)

    def for_order(self, lags: int, design: Any) -> "Estimator | None":
        """Returns this estimator for more `lags` than `design` has, or None if there is none."""
        return self

    def free(self, p: int, k: int) -> Mask:
        """Returns a (p, K, K) mask of the lag coefficients that are estimated."""
        return np.ones((p, k, k), dtype=bool)

    def count(self, p: int, k: int) -> int:
        """Returns the number of free parameters in the lag matrices."""
        return int(self.free(p, k).sum())

    def free_part(self, coefs: Array, factor: Array) -> Array:
        """Returns lag matrices that have the estimated roots, and none of the imposed ones."""
        return coefs

    def admissible(self, terms: Array, coefs: Array, factor: Array, design: Any) -> Array:
        """Imposes any restrictions on the terms' coefficients, given their least-squares values."""
        return terms

    def title(self, p: int | str, k: int) -> str:
        return f"{self.label}{'VAR' if k > 1 else 'AR'}({p})"

    def slopes(self, p: int, k: int) -> Any:
        """Returns how many lag coefficients an equation estimates: one number, or one for each."""
        return p * k


class LeastSquaresSolution(Solution):
    @property
    def influence(self) -> Array:
        return self.inverse[:, :, None]

    def _residual_triangle(self) -> Array:
        return self.r[:, self.m :, self.m :]


class LeastSquares(Estimator):
    name = "least squares"
    ordinary = True
    refit_time = 1

    def solve(self, rows: Array, r: Array, p: int, k: int) -> Solution:
        return LeastSquaresSolution(rows, r, solve_upper(r[:, :-k, :-k], r[:, :-k, -k:]))

    def refit(self, resampler: Any, keys: Keys, out: Any) -> Array:
        return resampler.refit(keys, out)
