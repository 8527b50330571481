"""The two ways to make a draw: simulate a series, or keep the observed regressors."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, Integers, Keys, cached_property, slices
from varboot._core.kernels import streams
from varboot._core.kernels.companion import to_slopes
from varboot._core.kernels.plans import (
    BlockShocks,
    FixedPlan,
    Plan,
    RecursivePlan,
    RegimeShocks,
    ShockLaw,
    WildShocks,
)
from varboot._var.model import Parameters, Regression, Solution
from varboot._var.model.algebra import invert_upper, orthonormalize, split
from varboot._var.model.regimes import by_regime

# The positions of some draws among all of a run's
Rows = slice | Integers


@dataclass(eq=False)
class Refits:
    """The estimates from B bootstrap samples. The samples themselves are not kept."""

    coefs: Array  # (B, p, K, K)
    factors: Array  # (B, K, K)
    extra: Array  # (B, ...), from which the resampler recovers the terms' coefficients

    def __getitem__(self, rows: Rows) -> "Refits":
        return Refits(self.coefs[rows], self.factors[rows], self.extra[rows])


class Resampler(ABC):
    """Turns keys into draws. The same key always gives the same draw."""

    plan: Plan
    simulates = False  # whether each draw has its own series
    extra_shape: tuple[int, ...]
    work: float  # roughly the multiply-adds of one draw

    def __init__(self, regression: Regression) -> None:
        self.design, self.members = regression.design, regression.members

    @property
    def floats(self) -> int:
        """Roughly the numbers that one draw's results and their correction hold."""
        return (self.design.m + self.design.k) * self.design.k

    def member(self, i: int) -> "Resampler":
        """The resampler of member i alone.

        A stack's resampler supports only `refit`, with the same number of keys for each member.
        """
        if self.members == 1:
            return self
        one = copy(self)
        one._keep_member(i)
        return one

    def _keep_member(self, i: int) -> None:
        """Drops the member axis, which most kernels do not take."""
        raise NotImplementedError(f"{type(self).__name__} serves one fit")

    def chunks(self, draws: int, slowdown: float = 1) -> list[slice]:
        """Splits the draws into the chunks that one thread makes at once.

        A stack is not split, as a batch already shares its stacks among the threads. `slowdown` is
        the cost of the estimator relative to least squares.
        """
        if self.members > 1:
            return [slice(0, draws)]
        return slices(draws, kernels.chunk_size(self.work * slowdown, self.floats))

    def empty(self, draws: int) -> Refits:
        p, k = self.design.lags, self.design.k
        shapes = (p, k, k), (k, k), self.extra_shape
        return Refits(*[np.empty((draws, *shape)) for shape in shapes])

    @abstractmethod
    def refit(self, keys: Keys, out: Refits) -> Array:
        """Fills `out` with each key's least-squares fit, and returns the condition estimates.

        The kernel solves the normal equations, so a draw with a large estimate needs QR instead.
        """

    @abstractmethod
    def refit_cointegrated(self, keys: Keys, out: Refits) -> Array:
        """Like `refit`, but by Johansen's reduced-rank regression."""

    def refit_from_triangles(
        self,
        keys: Keys,
        out: Refits,
        solve: Callable[[Array, int, int], tuple[Array, Array, Array]],
    ) -> Array:
        """Like `refit`, for an estimator that works from the draws' R factors.

        `solve(r, p, k)` returns the lag matrices, the factors of the residuals' cross-product, and
        condition estimates. The estimator's coefficients of the terms must be the least-squares
        ones, given those lag matrices.
        """
        design, conditions = self.design, np.empty(len(keys))
        size = 8 * max(2**14 // (design.m + design.k) ** 2, 1)  # their factors stay in cache
        for part in slices(len(keys), size):
            r, whole = self.triangles(keys[part])
            out.coefs[part], factors, own = solve(r, design.lags, design.k)
            out.factors[part] = factors / np.sqrt(np.reshape(design.divisor, (-1, 1)))
            out.extra[part] = self._extra_from(r, out.coefs[part])
            conditions[part] = np.maximum(whole, own)
        return conditions

    @abstractmethod
    def triangles(self, keys: Keys) -> tuple[Array, Array]:
        """The R factors of `rows`, up to the signs of their rows, and condition estimates."""

    @abstractmethod
    def _extra_from(self, r: Array, coefs: Array) -> Array:
        """`Refits.extra`, from the R factors of `triangles` and the lag matrices."""

    @abstractmethod
    def variances(self, keys: Keys, robust: bool) -> Array:
        """Each draw's own (m, K) coefficient variances, from the kernel."""

    @abstractmethod
    def rows(self, keys: Keys) -> Array:
        """The draws' (B, n, m + K) regression rows."""

    @abstractmethod
    def extra(self, solution: Solution) -> Array:
        """`Refits.extra` of draws that were solved by QR."""

    @abstractmethod
    def terms(self, refits: Refits) -> Array:
        """The (B, d, K) coefficients of the terms that fit best, given the draws' lag matrices."""


class RecursiveResampler(Resampler):
    """Simulates whole series from `model`, and refits them.

    With a constant, the kernel works on deviations from the mean, which loses fewer digits.
    `population` supplies the starting rows. It is `regression` itself, except in the backward
    scheme, where it and `model` are fits to the data in reverse order.
    """

    plan: RecursivePlan
    simulates = True

    def __init__(
        self,
        regression: Regression,
        model: Parameters,
        shocks: ShockLaw,
        initial: str,
        population: Regression,
    ) -> None:
        super().__init__(regression)
        design = self.design
        p, k, d, n, m = design.lags, design.k, design.d, design.n, design.m
        self._data = data = population.values
        assert model.terms is not None
        self._centre, starts, drift, slopes = kernels.active.centre_model(
            data, population.design.terms.values, model.coefs, model.terms, design.terms.constant
        )
        basis, to_terms = design.term_basis
        start_shift = None
        if initial == "block" and not design.terms.mean_only:
            # Starting rows from a random date lose that date's trend and season, and get those of
            # the first p rows instead.
            fitted = starts[:, design.fitted_rows]
            deterministic = design.terms.values @ (to_terms @ (basis.T @ fitted))
            starts = starts - deterministic
            start_shift = deterministic[:, :p]
        self.plan = RecursivePlan(
            data=starts,
            random_start=initial != "first",
            backward=population is not regression,
            drift=drift if design.kept is None else drift + regression.excluded_residuals,
            slopes=slopes,
            shocks=shocks,
            basis=design.on_all_rows(basis),
            constant=design.terms.constant and design.kept is None,
            to_terms=to_terms,
            centre=self._centre,
            divisor=design.divisor,
            start_shift=start_shift,
            kept=design.kept,
        )
        self.extra_shape = d, (p + 1) * k
        self.work = n * k * (2 * m + d * p + 40) + (m + k) ** 3 / 6 + k * m * m / 2
        if self.members == 1:
            self._keep_member(0)

    def _keep_member(self, i: int) -> None:
        self.plan = self.plan.member(i)
        self._data = self._data[i]
        self._centre = self._centre[i]
        self.members = 1

    def samples(self, keys: Keys) -> Array:
        """The draws' (B, T, K) series."""
        p, n = self.design.lags, len(self.plan.drift)
        series = kernels.active.simulate_recursive(self.plan, keys)
        series += self._centre
        if self.plan.start_shift is None:
            starts = streams.integers(keys, 0, 1, n + 1 if self.plan.random_start else 1)
            simulated = series[:, ::-1] if self.plan.backward else series
            # Subtracting the centre and adding it back rounds, so the starting rows are copied.
            simulated[:, :p] = self._data[starts + np.arange(p)]
        return series

    def refit(self, keys: Keys, out: Refits) -> Array:
        return kernels.active.refit_recursive(self.plan, keys, out.coefs, out.factors, out.extra)

    @cached_property
    def rotation(self) -> tuple[Array, bool]:
        """The rotation of the terms' basis that puts a restricted term last, and if there is one.

        A restricted term is a constant or trend that lies inside the cointegrating relations.
        """
        inside = self.design.estimator.restricted
        if inside is None:
            return np.eye(self.design.d), False
        q = np.linalg.qr(self.plan.to_terms[inside, :, None], "complete").Q
        return q[:, ::-1].copy(), True

    def refit_cointegrated(self, keys: Keys, out: Refits) -> Array:
        rank = self.design.estimator.rank or 0
        rotation, restricted = self.rotation
        return kernels.active.refit_cointegrated(
            self.plan, keys, rank, rotation, restricted, out.coefs, out.factors, out.extra
        )

    @cached_property
    def _fixed_part(self) -> Array:
        """The (d, m + K) part of R's first d rows that is the same in every draw.

        It holds the products of the terms' basis with the terms themselves, and with the centre
        that the kernel has subtracted from the lags and the outcomes.
        """
        design = self.design
        centre = np.tile(self._centre, (len(self.plan.basis), design.lags + 1))
        return self.plan.basis.T @ np.hstack([design.terms.values[design.lags :], centre])

    def triangles(self, keys: Keys) -> tuple[Array, Array]:
        r, conditions = kernels.active.draw_triangles(self.plan, keys)
        d = self.design.d
        r[:, :d, :d] = np.triu(self._fixed_part[:, :d])
        r[:, :d, d:] += self._fixed_part[:, d:]
        return r, conditions

    def _extra_from(self, r: Array, coefs: Array) -> Array:
        d = self.design.d
        return r[:, :d, d:] - self._fixed_part[:, d:]

    def variances(self, keys: Keys, robust: bool) -> Array:
        return kernels.active.variances_recursive(self.plan, keys, robust)

    def rows(self, keys: Keys) -> Array:
        return self.design.rows(self.samples(keys))

    def extra(self, solution: Solution) -> Array:
        centre = np.tile(self._centre, self.design.lags + 1)
        basis = self.plan.basis[self.design.fitted_rows - self.design.lags]
        extra = basis.T @ (solution.rows[:, :, self.design.d :] - centre)
        # If the residuals are not orthogonal to the terms, their projection is taken off, so that
        # `terms` returns this estimator's coefficients and not those of least squares.
        if not self.design.estimator.orthogonal:
            extra[:, :, -self.design.k :] -= basis.T @ solution.residuals
        return extra

    def _least_squares_terms(self, refits: Refits) -> Array:
        back = self.plan.back[: self.design.d]
        terms = kernels.active.term_coefficients(refits.coefs, refits.extra, back)
        terms[:, :1] += self._centre
        return terms

    def terms(self, refits: Refits) -> Array:
        terms = self._least_squares_terms(refits)
        return self.design.estimator.admissible(terms, refits.coefs, refits.factors, self.design)

    def instrument_law(self, instrument: Array) -> ShockLaw:
        """The law that draws the (n, c) instrument on the same dates as the residuals."""
        return _on_the_dates_of(self.plan.shocks, instrument)

    def edges(self, starts: tuple[int, ...]) -> list[int]:
        """The ends, among the plan's dates, of regimes that start at these rows of the data."""
        return [0, *(row - self.design.lags for row in starts), len(self.plan.drift)]

    def _moments(
        self, keys: Keys, refits: Refits, law: ShockLaw, width: int, starts: tuple[int, ...] = ()
    ) -> Array:
        """Each draw's cross-products of [`width` columns drawn by `law`, its residuals].

        There is one matrix for each of the regimes that `starts` divides the sample into.
        """
        first = np.eye(self.design.d, self.design.m)
        on_basis = kernels.active.term_coefficients(refits.coefs, refits.extra, first)
        if self.design.estimator.restricted is not None:
            moved = self.terms(refits) - self._least_squares_terms(refits)
            on_basis += np.linalg.solve(self.plan.to_terms, moved)
        return kernels.active.residual_moments(
            self.plan, keys, refits.coefs, on_basis, law, width, self.edges(starts)
        )

    def instrument_moments(self, keys: Keys, refits: Refits, instrument: Array) -> Array:
        law = self.instrument_law(instrument)
        return self._moments(keys, refits, law, instrument.shape[1])[:, 0]

    def regime_covariances(self, keys: Keys, refits: Refits, starts: tuple[int, ...]) -> Array:
        # With a column of ones in front, the first moment counts each regime's dates.
        every_date = BlockShocks(np.ones((self.design.n, 1)), np.zeros((self.design.n, 1)))
        moments = self._moments(keys, refits, every_date, 1, starts)
        return moments[:, :, 1:, 1:] / moments[:, :, :1, :1]


def _on_the_dates_of(law: ShockLaw, rows: Array) -> ShockLaw:
    """A law that draws `rows` with the same dates or wild weights as `law`, uncentred."""
    if isinstance(law, RegimeShocks):
        parts = map(_on_the_dates_of, law.parts, by_regime(rows, law.counts))
        return RegimeShocks(tuple(parts), law.counts)
    if isinstance(law, WildShocks):
        return replace(law, residuals=rows)
    if not isinstance(law, BlockShocks) or len(law.residuals) != len(rows):
        raise ValueError("this scheme claims to draw dates, but its shocks are not one a date")
    return BlockShocks(rows, np.zeros((law.length, rows.shape[1])))


class FixedResampler(Resampler):
    """Keeps the observed regressors, and adds `shocks` to the fitted values.

    The fitted values are those of the estimate, or of `model` if one is given. If `shocks` is None,
    whole rows of the regression are resampled instead, as in the pairs bootstrap.
    """

    plan: FixedPlan

    def __init__(
        self, regression: Regression, shocks: ShockLaw | None, model: Parameters | None = None
    ) -> None:
        super().__init__(regression)
        n, m, k = self.design.n, self.design.m, self.design.k
        self._observed = regression.solution.rows
        self._coefficients = regression.solution.coefficients
        if model is not None:
            assert model.terms is not None
            self._coefficients = np.hstack([model.terms, to_slopes(model.coefs).mT])
        bases, backs = zip(*map(orthonormalize, self._observed[:, :, :m]), strict=True)
        rows = np.concatenate([np.array(bases), regression.residuals], axis=2)
        self.plan = FixedPlan(rows, shocks, np.array(backs), self.design.divisor)
        self.extra_shape = self.design.d, k
        self.work = n * (m + k) * ((m + k) / 2 if shocks is None else k) + 40 * n
        if self.members == 1:
            self._keep_member(0)

    def _keep_member(self, i: int) -> None:
        self.plan = self.plan.member(i)
        self._observed, self._coefficients = self._observed[i], self._coefficients[i]
        self.members = 1

    def refit(self, keys: Keys, out: Refits) -> Array:
        m, k, members = self.design.m, self.design.k, self.members
        plans = [self.plan] if members == 1 else map(self.plan.member, range(members))
        changes, conditions = np.empty((len(keys), m, k)), np.empty(len(keys))
        for plan, at in zip(plans, slices(len(keys), len(keys) // members), strict=True):
            conditions[at] = kernels.active.refit_fixed(
                plan, keys[at], changes[at], out.factors[at]
            )
        changes.reshape(members, len(keys) // members, m, k)[:] += self._coefficients[
            ..., None, :, :
        ]
        out.coefs[:], out.extra[:] = split(changes, self.design.d)
        return conditions

    def refit_cointegrated(self, keys: Keys, out: Refits) -> Array:
        """Johansen's estimate depends only on the rows' cross-products, so R can replace them."""
        r, conditions = self.triangles(keys)
        good = np.isfinite(conditions) & np.isfinite(r).all(axis=(1, 2))
        solution = self.design.solve(r[good], r[good])
        out.coefs[good], out.extra[good] = split(solution.coefficients, self.design.d)
        out.factors[good] = solution.factor(self.design.divisor)
        return np.where(good, conditions, np.inf)

    @cached_property
    def _to_own_columns(self) -> Array:
        """The matrix that takes the plan's [basis, residuals] to [regressors, outcomes]."""
        m = self.design.m
        matrix = np.eye(m + self.design.k)
        matrix[:m, :m] = invert_upper(self.plan.back[None])[0]
        matrix[:m, m:] = matrix[:m, :m] @ self._coefficients
        return matrix

    @np.errstate(all="ignore")
    def triangles(self, keys: Keys) -> tuple[Array, Array]:
        r, conditions = kernels.active.draw_triangles(self.plan, keys)
        return (r.reshape(-1, r.shape[2]) @ self._to_own_columns).reshape(r.shape), conditions

    @np.errstate(all="ignore")
    def _extra_from(self, r: Array, coefs: Array) -> Array:
        d, m = self.design.d, self.design.m
        terms = r[:, :d, m:] - r[:, :d, d:m] @ to_slopes(coefs).mT
        # Back substitution by hand, as LAPACK would refuse all the draws if one were singular
        for j in reversed(range(d)):
            terms[:, j] /= r[:, j, j, None]
            terms[:, :j] -= r[:, :j, j, None] * terms[:, j, None]
        return terms

    def variances(self, keys: Keys, robust: bool) -> Array:
        return kernels.active.variances_fixed(self.plan, keys)

    def rows(self, keys: Keys) -> Array:
        n, m = self.design.n, self.design.m
        if self.plan.shocks is None:
            return self._observed[streams.integers(keys, 1, n, n)]
        rows = np.tile(self._observed, (len(keys), 1, 1))
        rows[:, :, m:] = streams.shocks(self.plan.shocks, keys, n)
        rows[:, :, m:] += self._observed[:, :m] @ self._coefficients
        return rows

    def extra(self, solution: Solution) -> Array:
        return solution.coefficients[:, : self.design.d]

    def terms(self, refits: Refits) -> Array:
        return refits.extra
