"""Zero restrictions in the form A u = B e, by maximum likelihood."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, Axis, Mask, State, cached_property, checks, stored_array
from varboot._core.input.aligned import by_names, labels_along
from varboot._core.kernels.patterns import inverse_or_nan, whitening_changes
from varboot._var.identification.base import Assumption, Context, Identification
from varboot._var.model import Directions, Parameters, Regression, differentiate, sandwich
from varboot._var.model.algebra import invert_upper
from varboot._var.model.directions import normal_changes
from varboot._var.model.regression import agreed
from varboot.typing import Numbers

# The starting values in the search for the estimate's solution: at first, and in a second search
# if some of the first did not reach the best solution, as the likelihood may then have other peaks.
_STARTS, _MORE_STARTS = 24, 1000
# `tangent` differentiates along a basis of changes in Sigma. Each is one standard error long in a
# sample with this many rows.
_BASIS_ROWS = 100


@dataclass(frozen=True, eq=False)
class ShortRun(Assumption):
    """Restrictions on A u = B e, where e has unit variance. The impact is A^-1 B.

    Each pattern is K x K, with NaN for a free entry and a number for a fixed one. If A is not
    given, it is the identity. If B is not given, it is diagonal: free in the rows that A normalises
    by a fixed number other than 0, and 1 in the others.

    Where the patterns leave a shock's sign open, the estimate has a positive diagonal in B, or else
    in A. Each draw's shock takes the sign that matches the estimate's.
    """

    A: Numbers | None = None
    B: Numbers | None = None

    def __post_init__(self) -> None:
        if self.A is None and self.B is None:
            raise ValueError("ShortRun needs a pattern for A, for B, or for both")

    def _bind(self, context: Context) -> Identification:
        names = context.names
        a = np.eye(len(names)) if self.A is None else _pattern("A", self.A, names)
        b = np.diag(np.where(np.nan_to_num(a).any(axis=1), np.nan, 1))
        if self.B is not None:
            b = _pattern("B", self.B, names)
        return Restricted(context, np.array([a, b]))


def _pattern(name: str, given: Any, names: tuple[str, ...]) -> Array:
    """Checks the user's pattern for A or B, and returns it in the variables' order."""
    k = len(names)
    columns = labels_along(given, name, 1, ("equation", "shock")) or ()
    # The user may have labelled the columns of B with names for the shocks.
    own_names = name == "B" and set(map(str, columns)).isdisjoint(names)
    axes = Axis("equation", names), None if own_names else Axis("shock", names)
    pattern = checks.numbers(name, by_names(name, given, *axes))
    if pattern.shape != (k, k) or np.isinf(pattern).any():
        raise ValueError(
            f"{name} must be {k} x {k}, with numbers and NaN; its shape is {pattern.shape}"
        )
    return pattern


def _tied(misfits: Array) -> Mask:
    """Which starts reached their member's least misfit. One that is NaN did not converge."""
    least = np.fmin.reduce(misfits, axis=1, keepdims=True)
    return misfits <= least + 1e-9 * (1 + np.abs(least))


class Restricted(Identification):
    """The rule of a `ShortRun`.

    The estimate is solved from many starting values, and each draw from the estimate's solution.
    Solutions are (draws, 2, K, K) stacks of [A, B], for variables in units of `_sizes`, the
    estimate's standard deviations. So the data's units do not steer the search. Those sizes, the
    pattern and the estimate's solution have a leading axis of members.
    """

    label = "short-run restrictions"
    sigma_only = stacks = True

    @np.errstate(all="ignore")
    def __init__(self, context: Context, pattern: Array) -> None:
        super().__init__(context)
        k, factors = len(self.names), context.estimate.factor
        self._sizes = sizes = np.linalg.norm(factors, axis=2, keepdims=True)
        # Each equation is in the units of its largest fixed entry, or else of its own variable.
        fixed = np.abs(np.nan_to_num(pattern))
        from_a = (fixed[0] * sizes.mT).max(axis=2)
        rows = np.where(fixed[0].any(axis=1), from_a, fixed[1].max(axis=1))[:, :, None]
        rows = np.where(rows > 0, rows, sizes)
        self._units = np.stack([rows / sizes.mT, rows * np.ones(k)], axis=1)
        self._pattern = pattern / self._units
        self._free = np.isnan(pattern)
        # The number of over-identifying restrictions
        self.restrictions = k * (k + 1) // 2 - int(self._free.sum())
        if self.restrictions < 0:
            raise ValueError(
                f"the shocks are not identified: A and B have {self._free.sum()} free entries, and "
                f"Sigma determines only {k * (k + 1) // 2}; fix {-self.restrictions} more"
            )
        if context.solution is not None:
            matrices = np.array([context.solution["A"], context.solution["B"]])
            self._solutions = stored_array(matrices, 2, k, k)[None] / self._units
            return
        guesses = np.random.default_rng(0).standard_normal((_STARTS, 2, k, k))
        generic = np.where(self._free, guesses[:3, None], self._pattern)
        if not any(map(self._have_full_rank, generic)):
            raise ValueError(
                "the shocks are not identified: A or B is singular, or some free entries can "
                "change together without changing Sigma (the rank condition fails)"
            )
        guesses[0] = np.eye(k) + 0.01 * guesses[0]
        found = self._search(guesses, factors / sizes, slice(None))
        self._solutions = np.empty(self._pattern.shape)
        clear = _tied(found[2]).all(axis=1)
        if clear.any():
            self._solutions[clear] = self._best(*(x[clear] for x in found))
        for i in np.flatnonzero(~clear).tolist():
            # Heavy tails reach solutions far out, as where a variable hardly enters its equation.
            more = np.random.default_rng(1).standard_cauchy((_MORE_STARTS, 2, k, k))
            own = slice(i, i + 1)
            self._solutions[own] = self._best(
                *self._search(np.concatenate([guesses, more]), factors / sizes, own)
            )

    def _search(self, guesses: Array, factors: Array, members: slice) -> list[Array]:
        """The solutions, impacts and misfits from each guess, with leading axes (member, start)."""
        starts = np.where(self._free, guesses, self._pattern[members, None])
        found = kernels.active.solve_short_run(
            starts.reshape(-1, *starts.shape[2:]),
            self._free,
            factors[members].repeat(len(guesses), axis=0),
        )
        return [x.reshape(*starts.shape[:2], *x.shape[1:]) for x in found]

    @property
    def solution(self) -> State:
        a, b = (self._solutions * self._units)[0]
        return {"A": a, "B": b}

    def _best(self, solutions: Array, impacts: Array, misfits: Array) -> Array:
        """Returns each member's likeliest solution in a `_search`, if it is regular and unique."""
        tied = _tied(misfits)
        first = np.arange(len(tied)), tied.argmax(axis=1)
        best = self._signed(solutions[first])
        if not tied.any(axis=1).all() or not self._have_full_rank(best):
            raise ValueError(
                "the restrictions have no regular maximum-likelihood solution at this Sigma"
            )
        sizes = np.abs(impacts)
        gaps = np.abs(sizes - sizes[first][:, None]).max(axis=(2, 3))
        if (tied & (gaps > 1e-4 * sizes[first].max(axis=(1, 2))[:, None])).any():
            raise ValueError(
                "the restrictions identify the shocks only locally: other solutions, with other "
                "responses, fit exactly as well. Fix one more entry of A or B, or move a zero"
            )
        return best

    def _have_full_rank(self, solutions: Array) -> bool:
        """The rank condition: whether the free entries change Sigma in independent ways at each."""
        k, changes = len(self.names), whitening_changes(solutions, self._free)
        if np.isnan(changes).any() or np.isnan(inverse_or_nan(solutions.reshape(-1, k, k))).any():
            return False
        if not changes.size:
            return True
        changes = (changes + changes.mT).reshape(len(solutions), -1, k * k)
        changes /= np.linalg.norm(changes, axis=2, keepdims=True)
        return bool((np.linalg.svd(changes, compute_uv=False)[:, -1] > 1e-8).all())

    @cached_property
    def _open_signs(self) -> tuple[Mask, Mask]:
        """Two masks of shocks whose sign and size are not fixed by the pattern.

        The first has those that can be changed through their row of A, and the second through their
        column of B. Negating all of equation j changes no shock. Negating it together with shock j
        changes the sign of row j of A, and leaves B[j, j] as it was.
        """
        fixed = np.nan_to_num(self._pattern[0]) != 0
        beside = fixed[1] & ~np.eye(len(self.names), dtype=bool)
        by_row = ~(fixed[0].any(axis=1) | beside.any(axis=1) | beside.any(axis=0))
        return by_row, ~fixed[1].any(axis=0)

    @cached_property
    def _whitening(self) -> Array:
        """(M, K, K): B^-1 A at the estimate, which turns innovations into shocks."""
        return inverse_or_nan(self._solutions[:, 1]) @ self._solutions[:, 0]

    def _signed(self, solutions: Array) -> Array:
        """Chooses each open sign, in place, so that the diagonal of A or B is positive."""
        by_row, by_column = self._open_signs
        for j in range(len(self.names)):
            a, b = solutions[:, 0], solutions[:, 1]
            others = np.arange(len(self.names)) != j
            if self._free[0, j, j] and by_row[j]:
                sign = np.copysign(1, a[:, j, j])[:, None]
                a[:, j] = sign * a[:, j]
                b[:, j, others] = sign * b[:, j, others]
                b[:, others, j] = sign * b[:, others, j]
            if by_column[j]:
                lead = j if self._free[1, j, j] else self._free[1, :, j].argmax()
                b[:, :, j] *= np.copysign(1, b[:, lead, j])[:, None]
        return solutions

    def _solve(self, parameters: Parameters) -> tuple[Array, Array, Array]:
        factors = parameters.factor / parameters.of_owners(self._sizes)
        starts = parameters.of_owners(self._solutions)
        return kernels.active.solve_short_run(starts, self._free, factors)

    def matrices(self, parameters: Parameters) -> tuple[Array, float]:
        """Returns one set's [A, B] in the data's units, and its likelihood ratio over n."""
        solutions, _, misfits = self._solve(parameters)
        return (self._signed(solutions) * self._units)[0] + 0.0, max(float(misfits[0]), 0.0)

    @cached_property
    def restricted_moments(self) -> Array:
        """A (restrictions, K, K) basis of the over-identifying restrictions.

        They are the symmetric changes in the shocks' covariance that are orthogonal to every change
        that a free entry can make.
        """
        k = len(self.names)
        changes = whitening_changes(self._solutions, self._free)[0]
        changes = changes + changes.mT
        changes /= np.linalg.norm(changes, axis=(1, 2), keepdims=True)
        units = np.eye(k * k).reshape(-1, k, k)
        taken = np.concatenate([changes, units - units.mT]).reshape(-1, k * k)
        return np.linalg.svd(taken).Vh[k * k - self.restrictions :].reshape(-1, k, k)

    @property
    def fixes_sizes(self) -> bool:
        """Whether the over-identifying restrictions bear on a shock's own variance."""
        return bool(np.any(np.abs(self.restricted_moments.diagonal(axis1=1, axis2=2)) > 1e-8))

    def estimated_shocks(self, regression: Regression) -> Array:
        """(n, K): the estimate's shocks, scaled so that their covariance is unbiased."""
        design = regression.design
        shocks = regression.residuals[0] * np.sqrt(design.n / design.dof)
        return shocks / self._sizes[0].T @ self._whitening[0].T

    def impact(self, parameters: Parameters) -> Array:
        impact = self._solve(parameters)[1]
        # A draw's shock is signed to correlate positively with the estimate's. The diagonal entry
        # that signs the estimate may be near zero, and would flip the shock in many draws.
        agreement = np.vecdot(parameters.of_owners(self._whitening), impact.mT)
        flipped = (agreement < 0) & np.logical_or(*self._open_signs)
        impact *= np.where(flipped, -1.0, 1.0)[:, None]
        # An entry that the pattern makes zero is exactly so, whatever the rounding.
        impact[np.abs(impact) < 1e-13 * np.abs(impact).max(axis=1, keepdims=True)] = 0
        return impact * parameters.of_owners(self._sizes)

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        """Returns the impact's derivatives by central differences, which cost two solutions each.

        The impact depends on Sigma alone. So if there are more directions than Sigma has distinct
        entries, it is differentiated along a basis of those, and the derivatives are combined.
        """
        k, factor = parameters.k, parameters.factor
        at = Parameters(parameters.coefs[:, :0], factor, parameters.scale)
        rows, cols = np.tril_indices(k)
        if len(directions) <= len(rows):
            return differentiate(self.impact, at, Directions.of_sigma(directions.sigma))
        basis = Directions.of_sigma(normal_changes(factor, _BASIS_ROWS))
        white = sandwich(invert_upper(factor.mT).mT, directions.sigma)[:, rows, cols]
        amounts = white * np.sqrt(_BASIS_ROWS / (1 + (rows == cols)))[:, None]
        return differentiate(self.impact, at, basis) @ amounts[:, None]

    def regressors(self) -> Array:
        sizes = np.abs(self._whitening)
        used = np.count_nonzero(sizes > 1e-10 * sizes.max(axis=2, keepdims=True), axis=2)
        return np.where(np.logical_or(*self._open_signs), agreed(used) - 1.0, 0)

    def work(self, p: int, k: int) -> float:
        return 2e4 + 300 * k**3 + int(self._free.sum()) ** 3
