"""The estimated VAR of one data set."""

from dataclasses import replace

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, Integers, Storable, cached_property
from varboot._core.input.table import Table
from varboot._core.kernels.companion import to_slopes
from varboot._var.model.algebra import CACHED, DEPENDENT, regression_rows, solve_upper, split
from varboot._var.model.design import Design
from varboot._var.model.estimator import LeastSquaresSolution, Solution
from varboot._var.model.parameters import Parameters, scale_of


class _Compiled(LeastSquaresSolution):
    """It has its residuals already, and builds its rows only if they are asked for."""

    residuals = shares = None  # type: ignore[assignment]

    def __init__(self, design: Design, series: Array, *found: Array) -> None:
        r, coefficients, residuals, shares = found
        vars(self).update(r=r, coefficients=coefficients, residuals=residuals, shares=shares)
        vars(self)["_data"] = design, series

    @cached_property
    def rows(self) -> Array:  # type: ignore[override]
        design, series = vars(self)["_data"]
        return design.rows(series)


class Regression(Storable):
    """A design and its estimate."""

    stack: tuple[int, ...] = ()  # the leading axis of a cohort's arrays

    def __init__(self, design: Design) -> None:
        self.design = design
        self.solution, coefs, factor = self._solved()
        terms = self.solution.coefficients[:, : design.d]
        self.estimate = Parameters(coefs, factor, scale_of(factor[0]), terms)

    def _solved(self) -> tuple[Solution, Array, Array]:
        """With the lag matrices and Sigma's factor. A small model takes one compiled call."""
        design, series = self.design, self.values if self.stack else self.values[None]
        width = design.m + design.k
        if design.estimator.stacks and width <= design.n <= CACHED / width:
            rows = None if design.kept is None else design.kept.nonzero()[0]
            found = kernels.active.least_squares(
                series, design.terms.values, design.lags, rows, design.divisor, DEPENDENT
            )
            if found is not None:  # else `factorize` finds the columns at fault
                return _Compiled(design, series, *found[:4]), found[4], found[5]
        solution = design.solve(*design.factorize(series=series))
        coefs = split(solution.coefficients, design.d)[0].copy()
        return solution, coefs, solution.factor(design.divisor)

    @property
    def values(self) -> Array:
        return self.design.data.values

    def member(self, i: int) -> "Regression":
        return self

    def with_lags(self, lags: int) -> "Regression":
        """The same data under another order."""
        return Regression(self.design.with_lags(lags))

    @cached_property
    def warned(self) -> set[str]:
        """The warnings that its results have given, which they do not repeat."""
        return set()

    def part(self, members: Integers) -> "Regression":
        """The regression of some of the members."""
        return self

    def unstacked(self, stack: Array) -> Array:
        """A stack with one entry for each member; for one data set, that entry."""
        return stack if self.stack else stack[0]

    def in_own_units(self, coefs: Array, members: slice = slice(None)) -> Array:
        """Lag matrices that the shared `scale` balances as each member's own scale would."""
        return coefs

    @cached_property
    def solution(self) -> Solution:
        return self._solved()[0]

    @cached_property
    def residuals(self) -> Array:
        return self.unstacked(self.solution.residuals)

    @property
    def excluded_residuals(self) -> Array:
        """(T - p, K): the estimate's errors in the excluded rows, and zeros in the others."""
        design = self.design
        series = self.values.reshape(-1, *design.data.values.shape)
        errors = np.zeros_like(series[:, design.lags :])
        if design.kept is not None:
            rows = regression_rows(series, design.terms.values, design.lags)
            x, y = np.split(rows[:, ~design.kept], [design.m], axis=2)
            errors[:, ~design.kept] = y - x @ self.solution.coefficients
        return self.unstacked(errors)

    def prediction_errors(self, table: Table, terms: Array) -> Array:
        """(T - p, K), in any rows with these (T, d) terms. A missing value is its prediction."""
        design, values, coefficients = self.design, table.values, self.solution.coefficients[0]
        p = design.lags
        if table.holes is not None:
            values = values.copy()
            for row in (p + np.flatnonzero(table.incomplete[p:])).tolist():
                predicted = np.r_[terms[row], values[row - p : row].ravel()] @ coefficients
                values[row] = np.where(table.holes[row], predicted, values[row])
        x, y = np.hsplit(regression_rows(values[None], terms, p)[0], [design.m])
        return y - x @ coefficients

    def with_coefs(self, coefs: Array) -> Parameters:
        """The estimate with other lag matrices, and its terms refitted to them.

        The residuals keep their products with the terms, which are zero for least squares.
        """
        d, m, r = self.design.d, self.design.m, self.solution.r
        left_over = r[:, :d, m:] - r[:, :d, d:m] @ to_slopes(coefs).mT
        if not self.design.estimator.orthogonal:
            left_over -= r[:, :d, m:] - r[:, :d, :m] @ self.solution.coefficients
        terms = solve_upper(r[:, :d, :d], left_over)
        factor = self.estimate.factor
        terms = self.design.estimator.admissible(terms, coefs, factor, self.design)
        return Parameters(coefs, factor, self.estimate.scale, terms)

    @cached_property
    def free_part(self) -> Parameters:
        """The estimate, less any unit roots that the model imposes."""
        estimate = self.estimate
        coefs = self.design.estimator.free_part(estimate.coefs, estimate.factor)
        return estimate if coefs is estimate.coefs else replace(estimate, coefs=coefs)
