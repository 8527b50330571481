"""Johansen's reduced-rank regression.

The model is Dy(t) = alpha beta' z(t) + sum_l Gamma_l Dy(t-l) + terms + u(t), where z(t) is y(t-1)
and any restricted term. Its columns are [short, z, Dy]; `short` is the other terms and the lagged
differences, oldest first. z has K1 columns, which is K, or K + 1 with a restricted term."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, Integers, Keys, cached_property, checks
from varboot._var.model.algebra import NEARLY_COLLINEAR, invert_upper, solve_upper, triangle
from varboot._var.model.bias import KilianRule, removable
from varboot._var.model.estimator import Estimator, LeastSquares, Solution
from varboot._var.model.parameters import Parameters

# For each trend with a restricted term: the trend of the VAR in levels, and that term's column
RESTRICTED = {"rc": ("c", 0), "rt": ("ct", 1)}


def to_differences(rows: Array, p: int, k: int, restricted: int | None) -> Array:
    """Turns the columns [terms, y(t-p), ..., y(t)] into [short, z, Dy].

    `restricted` is the column of the term that belongs to z, if there is one.
    """
    d = rows.shape[-1] - (p + 1) * k
    terms = rows[..., :d]
    changes = rows[..., d + k :] - rows[..., d:-k]
    inside = [] if restricted is None else [restricted]
    short = np.delete(terms, inside, axis=-1), changes[..., :-k]
    z = rows[..., -2 * k : -k], terms[..., inside]
    return np.concatenate([*short, *z, changes[..., -k:]], axis=-1)


def canonical(corner: Array, k: int) -> tuple[Array, Array, Array]:
    """Returns the SVD that gives the canonical correlations of Dy and z, given `short`.

    `corner` is the R factor of [z, Dy] after `short` is partialled out. The SVD is that of Dy's
    coefficients on z, with z and the residuals both whitened. A singular value s gives Johansen's
    eigenvalue s^2 / (1 + s^2), and adds n log(1 + s^2) to the trace statistic.
    """
    return np.linalg.svd(corner[:, :-k, -k:] @ invert_upper(corner[:, -k:, -k:]))


def onto_loadings(alpha: Array, factor: Array) -> Array:
    """Returns the (B, K, K) projections alpha (alpha' Sigma^-1 alpha)^-1 alpha' Sigma^-1."""
    white = np.linalg.qr(np.linalg.solve(factor, alpha)).Q
    return factor @ white @ np.linalg.solve(factor.mT, white).mT


def long_run_matrix(coefs: Array) -> Array:
    """alpha beta' for the variables alone: A_1 + ... + A_p - I."""
    return coefs.sum(axis=-3) - np.eye(coefs.shape[-1])


def short_run_matrices(coefs: Array) -> Array:
    """(..., p - 1, K, K): Gamma_l = -(A_{l+1} + ... + A_p)."""
    return -np.flip(np.flip(coefs[..., 1:, :, :], -3).cumsum(axis=-3), -3)


def spaces(coefs: Array, factor: Array, rank: int) -> tuple[Array, Array]:
    """Returns (B, K, r) alpha and beta such that alpha beta' is the long-run matrix.

    They are normalised by beta' Sigma beta = I, which does not depend on the variables' order.
    """
    white = np.linalg.solve(factor, long_run_matrix(coefs) @ factor)
    left, sizes, right = np.linalg.svd(white)
    beta = np.linalg.solve(factor.mT, right[:, :rank].mT)
    return factor @ left[:, :, :rank] * sizes[:, None, :rank], beta


def without_unit_roots(coefs: Array, relations: Array, sigma: Array) -> Array:
    """Returns a VAR with the same roots, except that the K - r imposed unit roots become zero.

    Its lag polynomial is A(z) (I - N z)^-1, where N projects onto the null space of the (B, r, K)
    `relations`. The projection is orthogonal under Sigma^-1, so the data's units do not matter.
    """
    *stack, p, k, _ = coefs.shape
    projection: Array = np.eye(k)
    if relations.shape[1]:
        weighted = relations @ sigma
        weights = kernels.active.solve_positive(weighted @ relations.mT, weighted.mT)
        projection = projection - weights @ relations
    # At lag l, this is A_1 + ... + A_{l-1} - I.
    before = (np.tri(p, k=-1) @ coefs.reshape(*stack, p, k * k)).reshape(coefs.shape) - np.eye(k)
    return coefs + (before.reshape(*stack, p * k, k) @ projection).reshape(coefs.shape)


@dataclass(eq=False)
class ReducedRankSolution(Solution):
    """A solved reduced-rank regression, whose `coefficients` are those of the VAR in levels."""

    differenced: Array  # (B, m + K, m + K): R of [short, z, Dy]
    to_levels: Array  # (m, m): from coefficients on [short, z] to those on the levels' regressors
    fitted: Array  # (B, m, K): Dy's coefficients on the orthonormal basis of [short, z]
    # (B, K1, K1): the canonical directions within z's part of that basis, the r relations first
    axes: Array
    rank: int

    @cached_property
    def inverse(self) -> Array:
        return self.to_levels @ invert_upper(self.differenced[:, : self.m, : self.m])

    @property
    def corner(self) -> Array:
        """The R factor of [z, Dy], after `short` is partialled out."""
        first = self.m - self.axes.shape[1]
        return self.differenced[:, first:, first:]

    @property
    def regressors(self) -> Array:
        """A basis of `short` and the relations."""
        basis = self.rows[:, :, : self.m] @ self.inverse
        width = self.axes.shape[1]
        relations = basis[:, :, -width:] @ self.axes[:, :, : self.rank]
        return np.concatenate([basis[:, :, :-width], relations], axis=2)

    @cached_property
    def _trends(self) -> Array:
        """(B, m, m): the projection onto the part of z that is in no relation."""
        others = self.axes[:, :, self.rank :]
        short = self.m - others.shape[1]
        return np.pad(others @ others.mT, [(0, 0), (short, 0), (short, 0)])

    @property
    def influence(self) -> Array:
        """The influence with beta held fixed. `moves` adds the effect of estimating beta."""
        return (self.inverse - self.inverse @ self._trends)[:, :, None]

    def _adjusting(self, errors: Array) -> Array:
        """Returns the part of the errors that is in the span of alpha.

        An error's product with the common trends moves beta through this part alone.
        """
        alpha = self.fitted[:, -self.axes.shape[1] :].mT @ self.axes[:, :, : self.rank]
        return onto_loadings(alpha, self._residual_triangle().mT) @ errors

    def scores(self, errors: Array, products: Array, whitening: Array) -> Array:
        with_trends = self._trends @ products
        beta_fixed = super().scores(errors, products - with_trends, whitening)
        return beta_fixed + super().scores(self._adjusting(errors), with_trends, whitening)

    def moves(self, errors: Array, products: Array) -> tuple[Array, Array]:
        adjusting = self._adjusting(errors)
        beta_fixed = self.influence[:, :, 0] @ products
        of_beta = self.inverse @ self._trends @ products
        moved = beta_fixed[:, :, None] * errors[:, None] + of_beta[:, :, None] * adjusting[:, None]
        return np.ones_like(errors), moved

    def classical_moves(self, factor: Array) -> tuple[Array, Array]:
        products = np.tile(np.eye(self.m), (1, 1, factor.shape[1]))
        return self.moves(np.repeat(factor, self.m, axis=2), products)

    def _residual_triangle(self) -> Array:
        columns = self.differenced[:, :, self.m :].copy()
        columns[:, : self.m] -= self.fitted
        return triangle(columns)


class CointegratedRule(KilianRule):
    """Takes the bias out of alpha and Gamma, and leaves beta as it is.

    Subtracting one matrix from every draw's alpha beta' would raise its rank. So the correction of
    each draw's long-run matrix is a fixed linear function of that matrix, which keeps the rank. At
    the estimate, that correction is alpha's bias times beta'.
    """

    plain = False

    def __init__(self, estimate: Parameters, rank: int) -> None:
        super().__init__(estimate)
        self._sigma = estimate.sigma[0]
        alpha, beta = (x[0] for x in spaces(estimate.coefs, estimate.factor, rank))
        try:
            weighted = np.linalg.solve(self._sigma, alpha)
            self._to_relations = np.linalg.solve(alpha.T @ weighted, weighted.T)
        except np.linalg.LinAlgError:
            raise ValueError(NEARLY_COLLINEAR) from None
        self._to_loadings = self._sigma @ beta  # as beta' Sigma beta is I

    def _relations(self, coefs: Array) -> Array:
        """Returns (B, r, K) relations: each set's beta', scaled to go with the estimate's alpha."""
        return self._to_relations @ long_run_matrix(coefs)

    def shifts(self, coefs: Array, bias: Array) -> Array:
        long_run_bias = bias[0].sum(axis=0)
        shifts = np.repeat(bias, len(coefs), axis=0)
        # Changing A_1 alone changes the long-run matrix, and none of the Gammas.
        shifts[:, 0] += long_run_bias @ self._to_loadings @ self._relations(coefs) - long_run_bias
        return shifts

    def removable(self, coefs: Array, shifts: Array) -> Integers:
        both = np.array([coefs, coefs - shifts])
        before, after = without_unit_roots(both, self._relations(coefs), self._sigma)
        return removable(before, before - after, self._scale)

    def estimated_roots(self, coefs: Array) -> Array:
        return without_unit_roots(coefs, self._relations(coefs), self._sigma)


class Cointegrated(Estimator):
    """What the estimators of an error-correction model share."""

    rank: int
    least_lags = 1

    def __init__(self, rank: int, restricted: int | None) -> None:
        self.rank, self.restricted = rank, restricted

    def reduce(self, rows: Array, r: Array, p: int, k: int) -> ReducedRankSolution:
        """Solves the reduced-rank regressions in a stack of rows, given their R factors."""
        m = r.shape[1] - k
        width = k if self.restricted is None else k + 1
        differenced = triangle(to_differences(rows, p, k, self.restricted))
        to_levels = to_differences(np.eye(m + k), p, k, self.restricted)[:m, :m]
        corner = differenced[:, m - width :, m - width :]
        fitted = differenced[:, :m, m:].copy()
        axes = canonical(corner, k)[0]
        fitted[:, -width:] = self.long_run_fit(corner, axes)
        coefficients = to_levels @ solve_upper(differenced[:, :m, :m], fitted)
        coefficients[:, -k:] += np.eye(k)  # as y(t) = y(t-1) + Dy(t)
        return ReducedRankSolution(
            rows, r, coefficients, differenced, to_levels, fitted, axes, self.rank
        )

    def long_run_fit(self, corner: Array, axes: Array) -> Array:
        """Returns Dy's (B, K1, K) coefficients on the orthonormal basis of z, cut to rank r."""
        kept, width = axes[:, :, : self.rank], axes.shape[1]
        return kept @ (kept.mT @ corner[:, :width, width:])

    def title(self, p: int | str, k: int) -> str:
        return f"VECM(lags={p}, rank={self.rank})"


class FullRank(Cointegrated, LeastSquares):
    """An error-correction model of rank K, which is the least-squares VAR in levels."""

    name = "full rank"


class ReducedRank(Cointegrated):
    """Johansen's estimator for a rank below K, which imposes K - r unit roots."""

    name = "rank"
    restriction = "a cointegrating rank"
    refit_time = 1
    unstable = "explosive"
    explosion_advice = "the rank may be too high, or a variable I(2), as prices often are"

    @classmethod
    def read(cls, value: Any, names: Sequence[str], trend: str) -> Estimator:
        return read_rank(value, trend, len(names))

    @property
    def imposed_rank(self) -> int:
        return self.rank

    def refit(self, resampler: Any, keys: Keys, out: Any) -> Array:
        return resampler.refit_cointegrated(keys, out)

    def bias_rule(self, estimate: Parameters) -> KilianRule:
        return CointegratedRule(estimate, self.rank)

    def solve(self, rows: Array, r: Array, p: int, k: int) -> Solution:
        return self.reduce(rows, r, p, k)

    def count(self, p: int, k: int) -> int:
        """Counts the free parameters in Gamma, alpha and beta.

        A restricted term has r coefficients, which are part of beta. The design counts K for every
        term, so those K are subtracted here.
        """
        r = self.rank
        count = (p - 1) * k * k + r * (2 * k - r)
        return count if self.restricted is None else count + r - k

    def slopes(self, p: int, k: int) -> Any:
        return np.float64(self.count(p, k) / k)

    def free_part(self, coefs: Array, factor: Array) -> Array:
        relations = spaces(coefs, factor, self.rank)[1].mT
        return without_unit_roots(coefs, relations, factor @ factor.mT)

    def admissible(self, terms: Array, coefs: Array, factor: Array, design: Any) -> Array:
        """Projects the restricted term's coefficients onto the span of alpha.

        The other terms are refitted by least squares, to make up for as much of that as they can.
        """
        if self.restricted is None:
            return terms
        to_terms, row = design.term_basis[1], terms[:, self.restricted, None]
        inside = onto_loadings(spaces(coefs, factor, self.rank)[0], factor)
        weights = to_terms @ to_terms[self.restricted]
        return terms - weights[:, None] / weights[self.restricted] * (row - row @ inside.mT)


def reduced(solution: Solution, design: Any) -> ReducedRankSolution:
    """Returns a solution in error-correction form. One of full rank is converted to that."""
    if isinstance(solution, ReducedRankSolution):
        return solution
    return design.estimator.reduce(solution.rows, solution.r, design.lags, design.k)


def read_rank(rank: Any, trend: Any, k: int) -> Cointegrated:
    """Checks the user's `rank` and `trend`, and returns the estimator for them."""
    # The user may have passed a rank test, or its method `rank` without calling it.
    if hasattr(getattr(rank, "__self__", rank), "max_eigenvalue"):
        raise TypeError("rank must be an integer; a rank test gives one as test.rank()")
    if checks.integer("rank", rank, 0) > k:
        raise ValueError(
            f"rank={rank} is more than the {k} variables; it counts the cointegrating relations, "
            f"from 0 (a VAR in differences) to {k} (one in levels)"
        )
    if trend == "ctt":
        raise ValueError(
            "trend='ctt' is none of Johansen's cases; use 'n', 'rc', 'c', 'rt' or 'ct'"
        )
    restricted = RESTRICTED[trend][1] if trend in RESTRICTED else None
    return (FullRank if rank == k else ReducedRank)(int(rank), restricted)
