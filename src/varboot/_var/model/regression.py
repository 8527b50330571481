"""The estimated VAR of one data set, or of a stack of them that share a design."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from varboot._core import kernels
from varboot._core.base import Array, Integers, State, Storable, cached_property
from varboot._core.input.table import Table
from varboot._core.kernels.companion import to_slopes
from varboot._var.model.algebra import CACHED, DEPENDENT, regression_rows, solve_upper, split
from varboot._var.model.design import Design
from varboot._var.model.estimator import LeastSquaresSolution, Solution
from varboot._var.model.parameters import Parameters, scale_of


class _KernelSolution(LeastSquaresSolution):
    """The result of the least-squares kernel. It builds `rows` only if they are asked for."""

    # These hide the base's properties, so that an instance can hold what the kernel computed.
    residuals = shares = None  # type: ignore[assignment]

    def __init__(self, design: Design, series: Array, *found: Array) -> None:
        r, coefficients, residuals, shares = found
        vars(self).update(r=r, coefficients=coefficients, residuals=residuals, shares=shares)
        self._design, self._series = design, series

    @cached_property
    def rows(self) -> Array:  # type: ignore[override]
        return self._design.rows(self._series)


class Regression(Storable, kind="model"):
    """A design and its estimate. Every array has a leading axis of M members, even if M is 1.

    The members of a stack of fits share one `scale`, so their units must be alike. `design` is the
    first member's, and `_designs(i)` gives member i's, which has its own dates.
    """

    design: Design
    values: Array  # (M, T, K)
    estimate: Parameters
    _designs: Callable[[int], Design] | None = None

    def __init__(self, design: Design, values: Array | None = None) -> None:
        self.design = design
        self.values = design.data.values[None] if values is None else values
        self.solution, coefs, factor = self._solved()
        terms = self.solution.coefficients[:, : design.d]
        self.estimate = Parameters(coefs, factor, scale_of(factor[0]), terms)

    @classmethod
    def stack(cls, designs: Callable[[int], Design], values: Array) -> "Regression":
        """Fits (M, T, K) `values` together. `designs(i)` returns the design of member i."""
        regression = cls(designs(0), values)
        regression._designs = designs
        return regression

    def _state(self) -> State:
        return self.design.state() | {"estimate": self.estimate}

    def _restore(self, state: State) -> None:
        design = self.design = Design.from_state(state)
        self.values = design.data.values[None]
        self.estimate = state["estimate"].checked_for(design.lags, design.k, design.d)

    def _solved(self) -> tuple[Solution, Array, Array]:
        """Returns the solution, its lag matrices and the Cholesky factor of Sigma.

        For a small model, one call of a kernel does all of least squares.
        """
        design, series = self.design, self.values
        width = design.m + design.k
        if design.estimator.ordinary and width <= design.n <= CACHED / width:
            rows = None if design.kept is None else design.kept.nonzero()[0]
            found = kernels.active.least_squares(
                series, design.terms.values, design.lags, rows, design.divisor, DEPENDENT
            )
            if found is not None:  # None means collinear columns, which `factorize` will name
                return _KernelSolution(design, series, *found[:4]), found[4], found[5]
        solution = design.solve(*design.factorize(series=series))
        coefs = split(solution.coefficients, design.d)[0].copy()
        return solution, coefs, solution.factor(design.divisor)

    @property
    def members(self) -> int:
        return len(self.values)

    def _design_of(self, member: int) -> Design:
        return self.design if self._designs is None else self._designs(member)

    def with_design(self, change: Callable[[Design], Design]) -> "Regression":
        """Fits the same data again, after `change` has altered the order or the estimator."""
        return Regression.stack(lambda i: change(self._design_of(i)), self.values)

    def part(self, members: Integers) -> "Regression":
        """The regression of some of the members."""
        if len(members) == self.members:
            return self
        return Regression.stack(lambda i: self._design_of(members[i]), self.values[members])

    @cached_property
    def warned(self) -> set[str]:
        """The warnings already given about this model, so that its results do not repeat them."""
        return set()

    @cached_property
    def _relative_scales(self) -> Array:
        """(M, K): each member's own scale over the shared one."""
        own = scale_of(self.estimate.factor.reshape(-1, self.design.k))
        return own.reshape(self.members, -1) / self.estimate.scale

    def in_own_units(self, coefs: Array, members: slice = slice(None)) -> Array:
        """Rescales each member's lag matrices, to make up for the stack's one shared `scale`.

        Balancing the result by the shared scale equals balancing `coefs` by the member's own scale.
        So a member's roots are computed just as they would be in a single fit.
        """
        ratios = self._relative_scales[members]
        if (ratios == 1).all():
            return coefs
        by_member = coefs.reshape(len(ratios), -1, *coefs.shape[2:])
        return (by_member * (ratios[:, None, None] / ratios[:, None, :, None])).reshape(coefs.shape)

    @cached_property
    def solution(self) -> Solution:
        return self._solved()[0]

    @cached_property
    def residuals(self) -> Array:
        """The (M, n, K) residuals of the fitted rows."""
        return self.solution.residuals

    @property
    def excluded_residuals(self) -> Array:
        """(M, T - p, K): the estimate's errors in the excluded rows, and zeros in the others."""
        design = self.design
        errors = np.zeros_like(self.values[:, design.lags :])
        if design.kept is not None:
            rows = regression_rows(self.values, design.terms.values, design.lags)
            x, y = np.split(rows[:, ~design.kept], [design.m], axis=2)
            errors[:, ~design.kept] = y - x @ self.solution.coefficients
        return errors

    def prediction_errors(self, table: Table, terms: Array) -> Array:
        """Returns the estimate's (T - p, K) one-step errors in any table, given its (T, d) terms.

        A missing value is replaced by its prediction, so its error is zero.
        """
        design, values = self.design, table.values
        coefficients = self.solution.coefficients[0]
        p = design.lags
        if table.holes is not None:
            values = values.copy()
            for row in (p + np.flatnonzero(table.incomplete[p:])).tolist():
                predicted = np.r_[terms[row], values[row - p : row].ravel()] @ coefficients
                values[row] = np.where(table.holes[row], predicted, values[row])
        x, y = np.hsplit(regression_rows(values[None], terms, p)[0], [design.m])
        return y - x @ coefficients

    def with_coefs(self, coefs: Array) -> Parameters:
        """Returns the estimate with other lag matrices, and the terms' coefficients refitted.

        The new residuals have the same cross-products with the terms as the estimate's. Under least
        squares those are zero, so this regresses y less its lags' part on the terms.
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
        """The estimate, with any unit roots that the model imposes replaced by roots of zero."""
        estimate = self.estimate
        coefs = self.design.estimator.free_part(estimate.coefs, estimate.factor)
        return estimate if coefs is estimate.coefs else replace(estimate, coefs=coefs)


def agreed(answers: Sequence[Any] | NDArray[Any]) -> Any:
    """Returns the answer that all members of a stack give, and raises an error if they differ.

    The answer chooses a method, which the members must share. A batch catches the error, splits the
    stack and tries again.
    """
    first = answers[0]
    if len(answers) > 1 and not np.equal(answers, first).all():
        raise ValueError("the members of a stack need different methods")
    return first.item() if isinstance(first, np.generic) else first
