"""The limits of bands, from draws or from a normal law.

Cells are flattened here. A path is a set of cells that differ only in their first index, such as
one response at all horizons. A joint band covers a whole path. With `length` cells in a path, an
array of cells reshapes to (length, paths).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, IncompleteWarning, Integers, checks, is_quiet, quiet, warn
from varboot._uncertainty.bootstrap.replicates import Replicates
from varboot.typing import Joint

_NORMAL_DRAWS = 50_000
# If a band needs more draws and the user named no number, it makes this multiple of the fewest that
# would do, up to this limit.
_MARGIN, _MOST_DRAWS = 2, 500_000

Result = TypeVar("Result")


class TooFewDrawsError(ValueError):
    """A band's tail lies beyond the most extreme draw."""

    __module__ = "varboot"
    needed = 0


def too_few(cause: str, needed: int) -> None:
    """Raises a `TooFewDrawsError`, unless warnings are switched off by `quiet`.

    They are off while a batch tries a call on a few draws, and when a call that passed is repeated.
    """
    if not is_quiet():
        error = TooFewDrawsError(f"{cause}; use at least {needed} draws")
        error.needed = needed
        raise error


def with_enough_draws(task: Callable[[int | None], Result], open_ended: bool) -> Result:
    """Returns `task(None)`, or retries with `task(draws)` if it had too few draws.

    It retries only if `open_ended`, which means that the user named no number of draws.
    """
    draws = None
    while True:
        try:
            return task(draws)
        except TooFewDrawsError as error:
            more = _MARGIN * error.needed
            if not open_ended or more <= (draws or 0) or more > _MOST_DRAWS:
                raise
            draws = more


@dataclass(eq=False)
class Target:
    """What a band is to cover, and how often."""

    level: float
    joint: Joint | None
    length: int  # the number of cells in a path
    places: Integers | None = None  # the positions in a path that a joint band covers, if not all

    @classmethod
    def checked(
        cls, level: Any, joint: Any, length: int, places: Integers | None = None
    ) -> "Target":
        if joint is not None:
            checks.choice("joint", joint, Joint)
        return cls(checks.level(level), joint, length, places)

    @property
    def covered(self) -> Integers | slice:
        """The index of the positions in a path that a joint band covers."""
        return slice(None) if self.places is None else np.sort(self.places)

    @property
    def count(self) -> int:
        """The number of cells in a path that a joint band covers."""
        return self.length if self.places is None else len(self.places)

    @property
    def miss(self) -> float:
        """The chance that one cell may be missed. For sup-t bands it is only an upper limit."""
        return (1 - self.level) / (self.count if self.joint == "bonferroni" else 1)

    @property
    def sup(self) -> bool:
        """Whether this is a sup-t band over more than one cell."""
        return self.joint == "sup-t" and self.count > 1


@lru_cache(maxsize=64)
def normal_quantile(miss: float) -> float:
    """The z for which P(|Z| > z) = miss."""
    from statistics import NormalDist

    return -NormalDist().inv_cdf(miss / 2)


def around(point: Array, below: Array | float, above: Array | float, errors: Array) -> Array:
    """The (2, cells) limits `point - below * errors` and `point + above * errors`.

    A cell whose error is zero gets the point, and one whose error is infinite gets the whole line.
    """
    # The quick way, for one critical value and finite errors
    if isinstance(below, float) and np.count_nonzero(errors < np.inf) == len(errors):
        return np.array([[-below], [above]]) * errors + point
    with np.errstate(invalid="ignore"):
        limits = np.array([point - below * errors, point + above * errors])
    limits = np.where(np.isinf(errors), [[-np.inf], [np.inf]], limits)
    return np.where(errors == 0, point, limits)


def quantiles(replicates: Replicates, chances: Array) -> Array:
    """`replicates.quantiles`, with a warning if draws are missing, and an error if too few."""
    found, counts = replicates.quantiles(chances)
    report_counts(replicates, counts)
    require_depth(chances, replicates.draws)
    return found


def require_depth(chances: Array, draws: int) -> None:
    """Refuses quantiles that lie beyond the most extreme of so many draws."""
    depth = min(min(chance, 1 - chance) for chance in set(chances.ravel().tolist()))
    if 0 < depth * (draws + 1) < 1 - 1e-9:
        needed = math.ceil(1 / depth - 1 - 1e-9)
        too_few(f"{draws} draws cannot reach a tail of {depth:.3g}", needed)


def report_missing(fewest: int, draws: int, member: int | None = None) -> None:
    """Warns if some cell has a value in only `fewest` of the draws."""
    if fewest < draws:
        warn(
            f"the statistic does not exist (is NaN) in {draws - fewest} of {draws} draws, which "
            "are left out; most often they are not stationary, or not identified",
            IncompleteWarning,
            member,
        )


def report_counts(replicates: Replicates, counts: Integers) -> None:
    """`report_missing` for each member, given the number of draws that each cell has."""
    if np.count_nonzero(counts < replicates.draws):
        for member, fewest in enumerate(counts.reshape(replicates.members, -1).min(axis=1)):
            report_missing(fewest, replicates.draws, member)


def tails(replicates: Replicates, target: Target) -> Array:
    """The share of draws that a band leaves out on each side: one for all cells, or one each."""
    tail = np.array([target.miss / 2])
    if target.sup:
        by_path = np.minimum(_joint_tails(replicates, target), tail)
        tail = np.tile(by_path.reshape(replicates.members, -1), target.length).ravel()
    return tail


def equal_tailed(replicates: Replicates, target: Target) -> Array:
    """(2, cells) quantiles that leave the same share of draws on either side."""
    tail = tails(replicates, target)
    return quantiles(replicates, np.array([tail, 1 - tail]))


def _joint_tails(replicates: Replicates, target: Target) -> Array:
    """For each path, the largest pointwise tail whose band holds `level` of the paths drawn.

    This is the quantile-based sup-t band of Montiel Olea and Plagborg-Møller (2019).
    """
    found = replicates.by_paths(
        target.length, lambda paths: _tails_of_paths(paths[:, target.covered], target.level)
    )
    if not found.all():
        too_few(
            f"even the most extreme of {replicates.draws} draws hold less than the level of a "
            "joint band",
            max(2 * replicates.draws, math.ceil(2 * target.count / (1 - target.level))),
        )
    return found


def _tails_of_paths(paths: Array, level: float) -> Array:
    """`_joint_tails` for (P, length, B) draws. One that is NaN anywhere on a path is left out.

    Each drawn path is compared with the band of the other draws, so that it cannot help to cover
    itself. Among all the draws, that band's limits lie one rank further in.
    """
    ordered, counts = np.sort(paths), np.full(len(paths), paths.shape[2])
    if np.isnan(ordered[:, :, -1]).any():
        missing = np.asarray(np.isnan(paths).any(axis=1))
        paths = np.where(missing[:, None], np.nan, paths)
        ordered, counts = np.sort(paths), counts - missing.sum(axis=1)
    ranks = kernels.active.joint_ranks(paths, ordered, counts, level)
    return np.where(counts < 3, 0.5, ranks / (counts + 1))


def critical_value(ratios: Replicates, target: Target) -> Array:
    """For each cell, the `level` quantile of |t|, or of its largest value along the path."""
    length = target.length if target.sup else 1

    def largest(values: Array) -> Array:
        return np.abs(values).reshape(len(values), length, -1)[:, target.covered].max(axis=1)

    sizes = ratios.derived(largest if length > 1 else np.abs, ratios.cells // length)
    return np.tile(quantiles(sizes, np.array([[1 - target.miss]]))[0], length)


def normal_from_draws(point: Array, replicates: Replicates, target: Target) -> Array:
    """(2, cells) limits a multiple of the draws' standard deviation away."""
    if replicates.draws < 2:
        raise ValueError("method='normal' needs at least two draws")
    mean, errors, counts = replicates.moments
    report_counts(replicates, counts)
    critical: Array | float = normal_quantile(target.miss)
    if target.sup:
        scales = np.where(np.isinf(errors), 0, errors)

        def standardize(values: Array) -> Array:
            return np.where(scales > 0, (values - mean) / scales, 0)

        with quiet():
            largest = critical_value(replicates.derived(standardize, replicates.cells), target)
        critical = np.maximum(largest, critical)
    return around(point, critical, critical, errors)


def require_room(target: Target, cells: int) -> None:
    """Refuses a normal band whose path covariances and simulation would not fit in memory."""
    if not target.sup:
        return
    checks.fits_in_memory(
        f"a sup-t band along {target.length} values",
        target.length * (2 * cells + 4 * target.length + 3 * _NORMAL_DRAWS),
        "shorten the horizon, or use joint='bonferroni'",
    )


def normal_from_formula(
    point: Array, errors: Array, target: Target, path_covariances: Callable[[int], Array]
) -> Array:
    """The (2, cells) limits under a normal law. Only sup-t bands call `path_covariances`."""
    critical: Array | float = normal_quantile(target.miss)
    if target.sup and len(point):
        require_room(target, len(point))
        covariances = path_covariances(len(point) // target.length)
        covariances = covariances[:, target.covered][:, :, target.covered]
        critical = np.tile(_gaussian_sup(covariances, target.level), target.length)
    return around(point, critical, critical, errors)


def _gaussian_sup(covariances: Array, level: float) -> Array:
    """The `level` quantile of max |Z| along each path, simulated from one fixed seed."""
    paths, length, _ = covariances.shape
    normals = np.random.default_rng(0).standard_normal((length, _NORMAL_DRAWS))
    critical = np.full(paths, normal_quantile(1 - level))
    for j, covariance in enumerate(covariances):
        varying = np.flatnonzero(np.isfinite(covariance.diagonal()) & (covariance.diagonal() > 0))
        if len(varying) < 2:
            continue
        errors = np.sqrt(covariance.diagonal()[varying])
        sizes, vectors = np.linalg.eigh(
            covariance[np.ix_(varying, varying)] / errors / errors[:, None]
        )
        # The symmetric root, unlike the eigenvectors, varies smoothly with the correlations.
        root = vectors * np.sqrt(np.maximum(sizes, 0)) @ vectors.T
        largest = np.abs(root @ normals[: len(varying)]).max(axis=0)
        independent = normal_quantile(1 - level ** (1 / len(varying)))  # Šidák's upper bound
        critical[j] = np.clip(np.quantile(largest, level), critical[j], independent)
    return critical
