"""Johansen's reduced-rank regression.

The model is Dy(t) = alpha beta' z(t) + sum_l Gamma_l Dy(t-l) + terms + u(t), where z(t) is y(t-1)
and any restricted term. Its columns are [short, z, Dy]; `short` is the other terms and the lagged
differences, oldest first.
"""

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

# For a trend with a restricted term: the terms of the VAR in levels, and that one's place
RESTRICTED = {"rc": ("c", 0), "rt": ("ct", 1)}


def to_differences(rows: Array, p: int, k: int, restricted: int | None) -> Array:
    """From the columns [terms, y(t-p), ..., y(t)] to [short, z, Dy], by exact subtractions."""
    d = rows.shape[-1] - (p + 1) * k
    changes, inside = rows[..., d + k :] - rows[..., d:-k], [restricted] * (restricted is not None)
    parts = np.delete(rows[..., :d], inside, axis=-1), changes[..., :-k], rows[..., -2 * k : -k]  # type: ignore[arg-type]
    return np.concatenate([*parts, rows[..., :d][..., inside], changes[..., -k:]], axis=-1)  # type: ignore[index]


def canonical(corner: Array, k: int) -> tuple[Array, Array, Array]:
    """From R of [z, Dy] given `short`: the SVD of Dy's coefficients on z, both whitened.

    Each singular value s has the eigenvalue s^2 / (1 + s^2), and costs n log(1 + s^2) to drop.
    """
    return np.linalg.svd(corner[:, :-k, -k:] @ invert_upper(corner[:, -k:, -k:]))


def onto_loadings(alpha: Array, factor: Array) -> Array:
    """(B, K, K) projections onto the columns of alpha, orthogonal under Sigma^-1."""
    white = np.linalg.qr(np.linalg.solve(factor, alpha)).Q
    return factor @ white @ np.linalg.solve(factor.mT, white).mT


def long_run_matrix(coefs: Array) -> Array:
    """alpha beta' for the variables alone: A_1 + ... + A_p - I."""
    return coefs.sum(axis=-3) - np.eye(coefs.shape[-1])


def short_run_matrices(coefs: Array) -> Array:
    """(..., p - 1, K, K): Gamma_l = -(A_{l+1} + ... + A_p)."""
    return -np.flip(np.flip(coefs[..., 1:, :, :], -3).cumsum(axis=-3), -3)


def spaces(coefs: Array, factor: Array, rank: int) -> tuple[Array, Array]:
    """Some (B, K, r) alpha and beta whose product is the long-run matrix, in any normalisation."""
    white = np.linalg.solve(factor, long_run_matrix(coefs) @ factor)
    left, sizes, right = np.linalg.svd(white)
    beta = np.linalg.solve(factor.mT, right[:, :rank].mT)
    return factor @ left[:, :, :rank] * sizes[:, None, :rank], beta


def without_unit_roots(coefs: Array, relations: Array, sigma: Array) -> Array:
    """A VAR with the same roots, but zeros for the K - r that are one by construction.

    Its polynomial is A(z) (I - N z)^-1, where N projects onto the null space of the (B, r, K)
    `relations`. Sigma sets the direction of that, so that units do not matter.
    """
    *stack, p, k, _ = coefs.shape
    free: Array = np.eye(k)
    if relations.shape[1]:
        weighted = relations @ sigma
        free = (
            free - kernels.active.solve_positive(weighted @ relations.mT, weighted.mT) @ relations
        )
    before = (np.tri(p, k=-1) @ coefs.reshape(*stack, p, k * k)).reshape(coefs.shape) - np.eye(k)
    return coefs + (before.reshape(*stack, p * k, k) @ free).reshape(coefs.shape)


@dataclass(eq=False)
class ReducedRankSolution(Solution):
    """Its `coefficients` are those of the VAR in levels."""

    differenced: Array  # (B, m + K, m + K): R of [short, z, Dy]
    to_levels: Array  # (m, m): from coefficients on [short, z] to those on the levels' regressors
    fitted: Array  # (B, m, K): of Dy, on the orthonormal basis of [short, z]
    axes: Array  # (B, K1, K1): an orthonormal basis of z's part of that, the r relations first
    rank: int

    @cached_property
    def inverse(self) -> Array:
        return self.to_levels @ invert_upper(self.differenced[:, : self.m, : self.m])

    @property
    def corner(self) -> Array:
        """R of [z, Dy], given `short`."""
        first = self.m - self.axes.shape[1]
        return self.differenced[:, first:, first:]

    @property
    def regressors(self) -> Array:
        """A basis of `short` and the relations."""
        basis, width = self.rows[:, :, : self.m] @ self.inverse, self.axes.shape[1]
        relations = basis[:, :, -width:] @ self.axes[:, :, : self.rank]
        return np.concatenate([basis[:, :, :-width], relations], axis=2)

    @cached_property
    def _trends(self) -> Array:
        """(B, m, m): the projection onto the part of z that is in no relation."""
        others = self.axes[:, :, self.rank :]
        return np.pad(others @ others.mT, [(0, 0), *[(self.m - others.shape[1], 0)] * 2])

    @property
    def influence(self) -> Array:
        """With beta held fixed."""
        return (self.inverse - self.inverse @ self._trends)[:, :, None]

    def _adjusting(self, errors: Array) -> Array:
        """Their part in the span of alpha. Along the common trends, it alone moves beta."""
        alpha = self.fitted[:, -self.axes.shape[1] :].mT @ self.axes[:, :, : self.rank]
        return onto_loadings(alpha, self._left().mT) @ errors

    def scores(self, errors: Array, products: Array, whitening: Array) -> Array:
        free, plain = self._trends @ products, super().scores
        return plain(errors, products - free, whitening) + plain(
            self._adjusting(errors), free, whitening
        )

    def moves(self, errors: Array, products: Array) -> tuple[Array, Array]:
        along = self._adjusting(errors)
        fixed, free = self.influence[:, :, 0] @ products, self.inverse @ self._trends @ products
        moved = fixed[:, :, None] * errors[:, None] + free[:, :, None] * along[:, None]
        return np.ones_like(errors), moved

    def classical_moves(self, factor: Array) -> tuple[Array, Array]:
        products = np.tile(np.eye(self.m), (1, 1, factor.shape[1]))
        return self.moves(np.repeat(factor, self.m, axis=2), products)

    def _left(self) -> Array:
        columns = self.differenced[:, :, self.m :].copy()
        columns[:, : self.m] -= self.fitted
        return triangle(columns)


class CointegratedRule(KilianRule):
    """Takes the bias out of alpha and Gamma, and leaves beta as it is.

    Subtracting one matrix from every draw's alpha beta' would raise its rank. So each draw's
    long-run matrix loses the same linear function of itself, which at the estimate is alpha's bias.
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
        """(B, r, K): beta', scaled by each set's alpha over the estimate's."""
        return self._to_relations @ long_run_matrix(coefs)

    def shifts(self, coefs: Array, bias: Array) -> Array:
        error, shifts = bias[0].sum(axis=0), np.repeat(bias, len(coefs), axis=0)
        shifts[:, 0] += error @ self._to_loadings @ self._relations(coefs) - error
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
        m, width = r.shape[1] - k, k + (self.restricted is not None)
        differenced = triangle(to_differences(rows, p, k, self.restricted))
        to_levels = to_differences(np.eye(m + k), p, k, self.restricted)[:m, :m]
        corner, fitted = differenced[:, m - width :, m - width :], differenced[:, :m, m:].copy()
        axes = canonical(corner, k)[0]
        fitted[:, -width:] = self.long_run_fit(corner, axes)
        coefficients = to_levels @ solve_upper(differenced[:, :m, :m], fitted)
        coefficients[:, -k:] += np.eye(k)
        parts = differenced, to_levels, fitted, axes, self.rank
        return ReducedRankSolution(rows, r, coefficients, *parts)

    def long_run_fit(self, corner: Array, axes: Array) -> Array:
        """(B, K1, K): Dy's fitted values on the orthonormal basis of z."""
        kept, width = axes[:, :, : self.rank], axes.shape[1]
        return kept @ (kept.mT @ corner[:, :width, width:])

    def title(self, p: int | str, k: int) -> str:
        return f"VECM(lags={p}, rank={self.rank})"


class FullRank(Cointegrated, LeastSquares):
    """With as many relations as variables, it is the VAR in levels."""

    name = "full rank"


class ReducedRank(Cointegrated):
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
        """Its restricted term is counted here, and so K of the terms' coefficients are not."""
        inside, r = self.restricted is not None, self.rank
        return (p - 1) * k * k + r * (2 * k + inside - r) - k * inside

    def slopes(self, p: int, k: int) -> Any:
        return np.float64(self.count(p, k) / k)

    def free_part(self, coefs: Array, factor: Array) -> Array:
        relations = spaces(coefs, factor, self.rank)[1].mT
        return without_unit_roots(coefs, relations, factor @ factor.mT)

    def admissible(self, terms: Array, coefs: Array, factor: Array, design: Any) -> Array:
        """The restricted term enters through alpha alone, and the others make up what they can."""
        if self.restricted is None:
            return terms
        to_terms, row = design.term_basis[1], terms[:, self.restricted, None]
        inside = onto_loadings(spaces(coefs, factor, self.rank)[0], factor)
        weights = to_terms @ to_terms[self.restricted]
        return terms - weights[:, None] / weights[self.restricted] * (row - row @ inside.mT)


def reduced(solution: Solution, design: Any) -> ReducedRankSolution:
    """A solution in error-correction form, which one of full rank is not yet."""
    if isinstance(solution, ReducedRankSolution):
        return solution
    return design.estimator.reduce(solution.rows, solution.r, design.lags, design.k)


def read_rank(rank: Any, trend: Any, k: int) -> Cointegrated:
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
