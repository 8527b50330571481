"""The estimated VAR of one data set."""

from dataclasses import replace

import numpy as np

from varboot._base import Array, Storable, cached_property
from varboot._kernels.companion import to_slopes
from varboot._model.algebra import regression_rows, solve_upper, split
from varboot._model.design import Design
from varboot._model.estimator import Solution
from varboot._model.parameters import Parameters, scale_of


class Regression(Storable):
    """A design and its estimate."""

    def __init__(self, design: Design) -> None:
        self.design = design
        coefs, terms = split(self.solution.coefficients, design.d)
        factor = self.solution.factor(design.divisor)
        self.estimate = Parameters(coefs.copy(), factor, scale_of(factor[0]), terms)

    @cached_property
    def solution(self) -> Solution:
        return self.design.solve(*self.design.factorize())

    @cached_property
    def residuals(self) -> Array:
        return self.solution.residuals[0]

    @property
    def excluded_residuals(self) -> Array:
        """(T - p, K): the estimate's errors in the excluded rows, and zeros in the others."""
        design = self.design
        errors = np.zeros((len(design.data.values) - design.lags, design.k))
        if design.kept is not None:
            rows = regression_rows(design.data.values[None], design.terms.values, design.lags)[0]
            x, y = np.split(rows[~design.kept], [design.m], axis=1)
            errors[~design.kept] = y - x @ self.solution.coefficients[0]
        return errors

    def with_coefs(self, coefs: Array) -> Parameters:
        """The estimate with other (1, p, K, K) lag matrices, and its terms refitted to them."""
        d, m, r = self.design.d, self.design.m, self.solution.r
        left_over = r[:, :d, m:] - r[:, :d, d:m] @ to_slopes(coefs).mT
        return replace(self.estimate, coefs=coefs, terms=solve_upper(r[:, :d, :d], left_over))
