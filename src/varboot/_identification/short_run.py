"""Zero restrictions in the form A u = B e, by maximum likelihood."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from varboot import _kernels as kernels
from varboot._base import Array, Mask, cached_property, checks, warn
from varboot._identification.base import Assumption, Context, Identification
from varboot._model import Parameters
from varboot.typing import Numbers

_STARTS, _MOST_STEPS, _MOST_HALVINGS = 24, 500, 30


@dataclass(frozen=True, eq=False)
class ShortRun(Assumption):
    """Restrictions on A u = B e, where e has unit variance. The impact is A^-1 B.

    Each pattern is K x K, with NaN for a free entry and a number for a fixed one. Without A, it is
    the identity. Without B, it is diagonal: free in the rows that A normalises by a fixed number
    other than 0, and 1 in the others. Where the sign of a shock is open, the diagonal of B, or else
    of A, is made positive in the estimate, and each draw's shock is turned to match that one.
    """

    A: Numbers | None = None
    B: Numbers | None = None

    def __post_init__(self) -> None:
        if self.A is None and self.B is None:
            raise ValueError("ShortRun needs a pattern for A, for B, or for both")

    def _bind(self, context: Context) -> Identification:
        k = len(context.names)
        a = np.eye(k) if self.A is None else _pattern("A", self.A, k)
        b = np.diag(np.where(np.nan_to_num(a).any(axis=1), np.nan, 1))
        return Restricted(context, np.array([a, b if self.B is None else _pattern("B", self.B, k)]))


def _pattern(name: str, given: Any, k: int) -> Array:
    pattern = checks.numbers(name, given)
    if pattern.shape != (k, k) or np.isinf(pattern).any():
        raise ValueError(
            f"{name} must be {k} x {k}, with numbers and NaN; its shape is {pattern.shape}"
        )
    return pattern


def _inverse(matrices: Array) -> Array:
    """NaN for a matrix that has none."""
    identity = np.eye(matrices.shape[-1])
    singular = np.linalg.slogdet(np.nan_to_num(matrices)).sign == 0
    inverse = np.linalg.inv(np.where(singular[..., None, None], identity, matrices))
    inverse[singular] = np.nan
    return inverse


def _flat(matrices: Array) -> Array:
    return matrices.reshape(*matrices.shape[:2], matrices.shape[2] ** 2)


class Restricted(Identification):
    """Solutions are (B, 2, K, K) stacks of [A, B], for variables in units of their scale."""

    label = "short-run restrictions"

    @np.errstate(all="ignore")
    def __init__(self, context: Context, pattern: Array) -> None:
        super().__init__(context)
        k, scale = len(self.names), context.estimate.scale
        # Each equation is in the units of its largest fixed entry, or else of its own variable.
        fixed = np.abs(np.nan_to_num(pattern))
        rows = np.maximum(
            (fixed[0] * scale).max(axis=1), fixed[1].max(axis=1) * ~fixed[0].any(axis=1)
        )
        rows = np.where(rows > 0, rows, scale)
        self._units = np.array([rows[:, None] / scale, rows[:, None] * np.ones(k)])
        self._pattern, self._free = pattern / self._units, np.isnan(pattern)
        self.restrictions = k * (k + 1) // 2 - int(self._free.sum())
        if self.restrictions < 0:
            raise ValueError(
                f"the shocks are not identified: A and B have {self._free.sum()} free entries, and "
                f"Sigma determines only {k * (k + 1) // 2}; fix {-self.restrictions} more"
            )
        guesses = np.random.default_rng(0).standard_normal((_STARTS, 2, k, k))
        starts = np.where(self._free, guesses, self._pattern)
        if not any(self._has_full_rank(start) for start in starts[:3]):
            raise ValueError(
                "the shocks are not identified: A or B is singular, or some free entries can "
                "change together without changing Sigma (the rank condition fails)"
            )
        starts[0] = np.where(self._free, np.eye(k) + 0.01 * guesses[0], self._pattern)
        self._solution = self._best(starts, context.estimate.factor / scale[:, None])

    def _best(self, starts: Array, factor: Array) -> Array:
        factors = np.broadcast_to(factor, starts[:, 0].shape)
        solutions = self._solve(starts, factors)
        misfits = np.nan_to_num(self._misfit(solutions, factors), nan=np.inf)
        best = solutions[misfits <= misfits.min() + 1e-9 * (1 + abs(misfits.min()))]
        if np.isinf(misfits.min()) or not self._has_full_rank(best[0]):
            raise ValueError(
                "the restrictions have no regular maximum-likelihood solution at this Sigma"
            )
        sizes = np.abs(_inverse(best[:, 0]) @ best[:, 1])
        if np.abs(sizes - sizes[0]).max() > 1e-4 * sizes[0].max():
            warn("the restrictions identify the shocks only locally: other solutions fit as well")
        return best[0]

    def _changes(self, solutions: Array) -> Array:
        """(B, free, K, K): each free entry's dW W^-1, for the whitening W = B^-1 A."""
        a_inverse, b_inverse = _inverse(solutions).swapaxes(0, 1)
        which, rows, cols = np.nonzero(self._free)
        impact = a_inverse @ solutions[:, 1]
        right = np.stack([impact, np.broadcast_to(-np.eye(len(self.names)), impact.shape)], axis=1)
        return b_inverse.mT[:, rows, :, None] * right[:, which, cols, None]

    def _has_full_rank(self, solution: Array) -> bool:
        changes = self._changes(solution[None])
        if np.isnan(changes).any() or np.isnan(_inverse(solution)).any():
            return False
        changes = _flat(changes + changes.mT)[0]
        changes /= np.linalg.norm(changes, axis=1, keepdims=True)
        return not len(changes) or bool(np.linalg.svd(changes, compute_uv=False)[-1] > 1e-8)

    def _step(self, solutions: Array, factors: Array) -> tuple[Array, Array]:
        """The (B, free) step, and the gain in misfit that it promises.

        The curvature is taken at the data's Sigma, which suits patterns that fit it badly. Where
        that is not positive, it is the information matrix, as in the method of scoring.
        """
        white, changes = self._whitened(solutions, factors)[:, None], self._changes(solutions)
        slope = _flat(np.eye(len(self.names)) - white @ white.mT) @ _flat(changes).mT
        crossed, weighted = _flat(changes) @ _flat(changes.mT).mT, _flat(changes @ white)
        steps = kernels.active.solve_positive(weighted @ weighted.mT + crossed, slope)
        scoring = np.isnan(steps[:, 0, 0])
        if scoring.any():
            plain = _flat(changes[scoring])
            steps[scoring] = kernels.active.solve_positive(
                plain @ plain.mT + crossed[scoring], slope[scoring]
            )
        return steps[:, 0], np.vecdot(steps, slope)[:, 0]

    def _whitened(self, solutions: Array, factors: Array) -> Array:
        return _inverse(solutions[:, 1]) @ solutions[:, 0] @ factors

    def _misfit(self, solutions: Array, factors: Array) -> Array:
        """The likelihood ratio against an unrestricted Sigma, over n."""
        white = self._whitened(solutions, factors)
        trace = np.square(white).sum(axis=(1, 2))
        return trace - 2 * np.linalg.slogdet(white).logabsdet - len(self.names)

    def _solve(self, starts: Array, factors: Array) -> Array:
        """Newton steps, halved until they gain. NaN where it does not converge."""
        solutions, active = np.array(starts), np.arange(len(starts))
        for _ in range(_MOST_STEPS if self._free.any() else 0):
            now, factor = solutions[active], factors[active]
            (steps, gains), before = self._step(now, factor), self._misfit(now, factor)
            moved, worse = now.copy(), np.flatnonzero(np.isfinite(gains))
            size = 1 + np.abs(before)
            for halvings in range(_MOST_HALVINGS):
                tried = now[worse]
                tried[:, self._free] += steps[worse] / 2**halvings
                moved[worse] = tried
                worse = worse[
                    ~(self._misfit(tried, factor[worse]) <= (before + 1e-12 * size)[worse])
                ]
                if not len(worse):
                    break
            moved[worse] = moved[~np.isfinite(gains)] = np.nan
            solutions[active] = moved
            active = active[(gains > 1e-23 * size) & ~np.isnan(moved[:, 0, 0, 0])]
            if not len(active):
                break
        if self._free.any():
            solutions[active] = np.nan
        return self._signed(solutions)

    @cached_property
    def _open(self) -> tuple[Mask, Mask]:
        """The shocks whose sign and size the pattern leaves to a row of A; to a column of B.

        Turning an equation round changes no shock. Doing so with its shock keeps B[j, j].
        """
        fixed = np.nan_to_num(self._pattern) != 0
        beside = fixed[1] & ~np.eye(len(self.names), dtype=bool)
        by_row = ~(fixed[0].any(axis=1) | beside.any(axis=1) | beside.any(axis=0))
        return by_row, ~fixed[1].any(axis=0)

    @cached_property
    def _whitening(self) -> Array:
        """B^-1 A at the estimate, which turns innovations into shocks."""
        return _inverse(self._solution[None, 1])[0] @ self._solution[0]

    def _signed(self, solutions: Array) -> Array:
        by_row, by_column = self._open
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

    @np.errstate(all="ignore")
    def _solutions(self, parameters: Parameters) -> tuple[Array, Array]:
        factors = parameters.factor / parameters.scale[:, None]
        starts = np.broadcast_to(self._solution, (len(factors), *self._solution.shape))
        return self._solve(starts, factors), factors

    def matrices(self, parameters: Parameters) -> tuple[Array, float]:
        """[A, B] in the data's units for one parameter set, and the likelihood ratio over n."""
        solutions, factors = self._solutions(parameters)
        return solutions[0] * self._units + 0.0, max(
            float(self._misfit(solutions, factors)[0]), 0.0
        )

    def impact(self, parameters: Parameters) -> Array:
        solutions = self._solutions(parameters)[0]
        impact = _inverse(solutions[:, 0]) @ solutions[:, 1]
        # The entry that signs a shock may be near zero, and would turn it round in many draws.
        turned = (np.vecdot(self._whitening, impact.mT) < 0) & np.logical_or(*self._open)
        impact *= np.where(turned, -1.0, 1.0)[:, None]
        # An entry that the pattern makes zero is exactly so, whatever the rounding.
        impact[np.abs(impact) < 1e-13 * np.abs(impact).max(axis=1, keepdims=True)] = 0
        return impact * parameters.scale[:, None]

    def regressors(self) -> Array:
        sizes = np.abs(self._whitening)
        used = np.count_nonzero(sizes > 1e-10 * sizes.max(axis=1, keepdims=True), axis=1)
        return np.where(np.logical_or(*self._open), used - 1.0, 0)

    def work(self, p: int, k: int) -> float:
        return 1e6 + 100 * k**6
