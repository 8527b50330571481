"""Zeros in the long run, alone or with zeros on impact, in stationary and cointegrated models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from varboot._core.base import Array, Axis, Mask, State, checks, stored_array
from varboot._core.input.aligned import by_names, labels_along
from varboot._core.kernels.companion import balanced
from varboot._var.identification.base import Assumption, Context, Identification
from varboot._var.identification.triangular import BlanchardQuah
from varboot._var.model import Parameters, require_stationary
from varboot._var.model.cointegration import ReducedRank, long_run_matrix, spaces
from varboot._var.model.regression import agreed
from varboot.typing import Numbers

_DEPENDENT = 1e-8  # the relative tolerance at which a zero restriction follows from others


@dataclass(frozen=True, eq=False)
class LongRun(Assumption):
    """Zeros in the shocks' long-run effects and in their impact, which together just identify them.

    After a fit with `rank=r`, the long-run effect is that on the variables' levels. It has rank
    K - r, so a column of zeros makes a shock transitory and counts as K - r restrictions. In a
    stationary model it is the sum of all responses. In some order, the shocks must have K - 1,
    K - 2, ..., 0 restrictions. Each raises its own variable on impact or, if that is zero, in the
    long run; each draw's shocks take the signs that match the estimate's.

    Parameters
    ----------
    long_run, impact
        (K, K) patterns by variable and shock: 0 for a zero, and NaN for a free entry.
    names
        The shocks' names. By default they are a labelled pattern's column labels, or else the
        variables' names.
    """

    long_run: Numbers
    impact: Numbers | None = None
    names: Sequence[str] | None = None

    def _bind(self, context: Context) -> Identification:
        k, shocks = len(context.names), self._shocks(context.names)
        if isinstance(self.names, str) or not len(set(shocks)) == len(shocks) == k:
            source = "the pattern's columns" if self.names is None else "names"
            raise ValueError(f"{source} must list {k} different names, not {shocks!r}")
        axes = Axis("response", context.names), Axis("shock", shocks)
        zeros = [_zeros(name, getattr(self, name), axes) for name in ("impact", "long_run")]
        rule = Zeros(context, np.vstack(zeros), np.zeros(k, dtype=bool))
        rule.shocks = shocks
        return rule

    def _shocks(self, variables: tuple[str, ...]) -> tuple[str, ...]:
        """Returns the shocks' names, from `names`, a pattern's columns, or else the variables."""
        if self.names is not None:
            return tuple(map(str, self.names))
        for name in ("long_run", "impact"):
            if columns := labels_along(getattr(self, name), name, 1, ("response", "shock")):
                shocks = tuple(map(str, columns))
                return variables if set(shocks) == set(variables) else shocks
        return variables


def _zeros(name: str, pattern: Numbers | None, axes: tuple[Axis, Axis]) -> Mask:
    """Checks one of the user's patterns, and returns the (K, K) mask of its zeros."""
    k = len(axes[0].labels)
    if pattern is None:
        return np.zeros((k, k), dtype=bool)
    values = checks.numbers(name, by_names(name, pattern, *axes))
    if values.shape != (k, k):
        raise ValueError(f"{name} must have shape ({k}, {k}), with 0 for a zero and NaN elsewhere")
    if not (np.isnan(values) | (values == 0)).all():
        raise ValueError(f"{name} must hold only 0 for a zero and NaN for a free entry")
    return np.asarray(values == 0)


def long_run_effects(model: Parameters, impact: Array, anchors: Array | None) -> Array:
    """Returns the (B, K, S) long-run effects of shocks that have this impact.

    In a stationary model, `anchors` is None, and they are the sum of all the responses. In a
    cointegrated one, they are the impact times Granger's multiplier beta_perp (alpha_perp' Gamma
    beta_perp)^-1 alpha_perp'. That is the leading block of the inverse of [Gamma, alpha; beta', 0],
    however alpha and beta are normalised. The `anchors`, from `anchors_of`, choose one
    normalisation.
    """
    k, scale = model.k, model.scale[:, None]
    coefs = balanced(model.coefs, model.scale)
    matrix, right = long_run_matrix(coefs), impact / scale
    if anchors is None:
        system = np.where(model.stable[:, None, None], -matrix, np.nan)
        if model.ma is not None:
            right = right + balanced(model.ma.sum(axis=1), model.scale) @ right
    else:
        r = anchors.shape[2]
        system = np.zeros((len(coefs), k + r, k + r))
        right = np.pad(right, ((0, 0), (0, r), (0, 0)))
        system[:, :k, :k] = np.eye(k) + np.einsum("l,blij->bij", np.arange(model.lags), coefs)
        system[:, :k, k:] = matrix @ (anchors[0] / scale)
        system[:, k:, :k] = (anchors[1] * scale).T @ matrix
    return np.linalg.solve(system, right)[:, :k] * scale


def anchors_of(estimate: Parameters, rank: int | None) -> Array | None:
    """Returns (2, K, r) weights that extract an alpha and a beta from a long-run matrix.

    For the matrix Pi of any model near the estimate, Pi @ anchors[0] is an alpha, and Pi' @
    anchors[1] is a beta. It returns None without a rank, and refuses an explosive estimate.
    """
    if rank is None:
        return None
    free = ReducedRank(rank, None).free_part(estimate.coefs, estimate.factor)
    require_stationary(replace(estimate, coefs=free, stationary=None), "long-run effects", rank)
    alpha, beta = (x[0] for x in spaces(estimate.coefs, estimate.factor, rank))
    return np.array([estimate.sigma[0] @ beta, np.linalg.solve(estimate.sigma[0], alpha)])


class Zeros(Identification):
    """The rule of a `LongRun`: B = P Q, for the Cholesky factor P and a rotation Q.

    A zero restriction makes a column of Q orthogonal to one row of the Cholesky shocks' effects.
    The columns are found in turn, the most restricted first. Each is the one direction that is
    orthogonal to its own restrictions and to the columns before it.
    """

    name, label = "long-run", "long-run and impact zeros"
    short_run = False
    weak_only_in_draws = attenuated = True

    @classmethod
    def by_name(cls, context: Context) -> Identification:
        """Returns the rule for identify="long-run", which is Blanchard and Quah's without a rank.

        With a rank r, the first K - r shocks are permanent, and their long-run effects on the first
        K - r variables are lower triangular. The other r shocks are transitory, and their impact on
        the last r variables is lower triangular.
        """
        if context.rank is None:
            return BlanchardQuah(context)
        k = len(context.names)
        permanent = np.arange(k) < k - context.rank
        above = ~np.tri(k, dtype=bool)
        on_impact = above & ~permanent[:, None]
        in_long_run = (above & permanent[:, None]) | ~permanent
        return cls(context, np.vstack([on_impact, in_long_run]), permanent)

    def __init__(self, context: Context, zeros: Mask, lasting: Mask) -> None:
        """`zeros` is a (2K, K) mask: the zeros on impact, and below them those in the long run.

        The `lasting` shocks are signed to raise their own variables in the long run.
        """
        super().__init__(context)
        self.integrated = context.rank is not None
        self.stacks = not self.integrated  # as `anchors_of` serves one fit
        self._lasting = lasting
        if not self.integrated:
            require_stationary(context.estimate, "long-run responses")
        elif not zeros[: len(self.names)].any() or lasting.any():
            self.label = "permanent and transitory effects"
        self._anchors = anchors_of(context.estimate, context.rank)
        k = len(self.names)
        effects = self._effects(context.estimate)
        # Each row is measured against its variable's impact. In a cointegrated model, a stationary
        # variable's long-run row is then about zero, so its zeros do not count as restrictions.
        sizes = np.tile(np.linalg.norm(effects[:, :k], axis=2), 2)[:, :, None]
        self._rows = [_independent(effects / sizes, np.flatnonzero(column)) for column in zeros.T]
        counts = [len(rows) for rows in self._rows]
        if sorted(counts) != list(range(k)):
            message = (
                f"the shocks have {counts} independent zeros, and must have {k - 1}, ..., 0 in "
                "some order"
            )
            if context.rank:
                message += f"; long-run zeros count for at most {k - context.rank} a shock"
            raise ValueError(message)
        found = effects @ self._rotation(effects, check=True)
        # A shock is signed by its own variable's impact, or by that variable's long-run effect if
        # the shock is lasting or the impact is zero. If both are zero, its largest impact signs it.
        own = np.arange(k)
        first = np.where(lasting | zeros[own, own], found[:, k + own, own], found[:, own, own])
        places = np.abs(found / sizes)[:, :k].argmax(axis=1, keepdims=True)
        largest = np.take_along_axis(found, places, axis=1)[:, 0]
        signs = np.sign(np.where(zeros[own, own] & zeros[k + own, own], largest, first))
        self._reference = np.linalg.solve(context.estimate.sigma, found[:, :k] * signs[:, None])
        if context.solution is not None:
            self._reference = stored_array(context.solution["weights"], k, k)[None]

    @property
    def solution(self) -> State:
        """The innovations' weights in the estimate's shocks. They fix the signs in a draw."""
        return {"weights": self._reference[0]}

    def _effects(self, parameters: Parameters) -> Array:
        """(B, 2K, K): the Cholesky shocks' impact, and below it their long-run effects."""
        factor = parameters.factor
        return np.concatenate([factor, long_run_effects(parameters, factor, self._anchors)], axis=1)

    def _rotation(self, effects: Array, check: bool = False) -> Array:
        """Returns the (B, K, K) Q that meets the zeros. `check` refuses dependent restrictions."""
        draws, _, k = effects.shape
        columns: dict[int, Array] = {}
        for j in sorted(range(k), key=lambda j: -len(self._rows[j])):
            projection = np.tile(
                np.eye(k), (draws, 1, 1)
            )  # onto the directions that are still free
            for row in [*columns.values(), *effects[:, self._rows[j]].swapaxes(0, 1)]:
                # Projecting twice removes the rounding error of the first projection.
                new = np.einsum("bij,bj->bi", projection, np.einsum("bij,bj->bi", projection, row))
                length = np.linalg.norm(new, axis=1, keepdims=True)
                if check and (length[:, 0] < _DEPENDENT * np.linalg.norm(row, axis=1)).any():
                    raise ValueError(
                        f"the zeros do not identify shock {j}: one of them follows from the others "
                        "and from the other shocks'"
                    )
                projection -= (new / length)[:, :, None] * (new / length)[:, None]
            # One direction is left, and every row of the projection is a multiple of it.
            longest = projection[
                np.arange(draws), projection.diagonal(axis1=1, axis2=2).argmax(axis=1)
            ]
            columns[j] = longest / np.linalg.norm(longest, axis=1, keepdims=True)
        return np.stack([columns[j] for j in range(k)], axis=2)

    def impact(self, parameters: Parameters) -> Array:
        effects, k = self._effects(parameters), parameters.k
        found = effects @ self._rotation(effects)
        impact, lasting = found[:, :k], found[:, k:].diagonal(axis1=1, axis2=2)
        for j, rows in enumerate(self._rows):
            impact[:, [row for row in rows if row < k], j] *= 0  # exact zeros, and NaN stays
        agreement = (impact * parameters.of_owners(self._reference)).sum(axis=1)
        signs = np.sign(np.where(self._lasting, lasting, agreement))
        return impact * signs[:, None] + 0.0  # adding 0.0 turns -0.0 into 0.0

    def work(self, p: int, k: int) -> float:
        return 2e4 + 100 * k**4


def _independent(rows: Array, chosen: Sequence[int] | np.ndarray) -> list[int]:
    """Returns the indices of the `chosen` rows that are linearly independent of earlier ones.

    `rows` has a leading axis of members, which must agree.
    """
    kept: list[int] = []
    for row in chosen:
        if agreed(np.linalg.matrix_rank(rows[:, [*kept, row]], tol=_DEPENDENT) > len(kept)):
            kept.append(int(row))
    return kept
