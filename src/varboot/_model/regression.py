"""The estimated VAR of one data set."""

import numpy as np

from varboot._base import Array, Integers, Storable, cached_property
from varboot._kernels.companion import to_slopes
from varboot._model.algebra import regression_rows, solve_upper, split
from varboot._model.design import Design
from varboot._model.estimator import Solution
from varboot._model.parameters import Parameters, scale_of


class Regression(Storable):
    """A design and its estimate."""

    stack: tuple[int, ...] = ()  # the leading axis of a cohort's arrays

    def __init__(self, design: Design) -> None:
        self.design = design
        coefs, terms = split(self.solution.coefficients, design.d)
        factor = self.solution.factor(design.divisor)
        self.estimate = Parameters(coefs.copy(), factor, scale_of(factor[0]), terms)

    @property
    def values(self) -> Array:
        return self.design.data.values

    def member(self, i: int) -> "Regression":
        return self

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
        return self.design.solve(*self.design.factorize())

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

    def with_coefs(self, coefs: Array) -> Parameters:
        """The estimate with other lag matrices, and its terms refitted to them."""
        d, m, r = self.design.d, self.design.m, self.solution.r
        left_over = r[:, :d, m:] - r[:, :d, d:m] @ to_slopes(coefs).mT
        terms = solve_upper(r[:, :d, :d], left_over)
        return Parameters(coefs, self.estimate.factor, self.estimate.scale, terms)
