"""Shocks that are identified, up to a set, by signs and zeros of their responses."""

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, Integers, Keys, State, checks, slices, stored_array
from varboot._core.base.limits import listed
from varboot._core.kernels.keys import draw_keys
from varboot._core.kernels.streams import Purpose, branch
from varboot._var.identification.base import Assumption, Context, Identification, Needs
from varboot._var.model import Parameters
from varboot._var.model.regression import agreed
from varboot.typing import Seed

# One model is reported for all statistics. It is picked on the responses up to this horizon.
_MEDIAN_HORIZON = 20
_FEWEST_ADMISSIBLE = 20  # rotations that must meet the restrictions at the estimate
_TRIES = 10**3, 10**4, 10**5, 10**6  # the numbers of rotations to try in turn, until that many do
_MOST_ROTATIONS = 10**7
_MOST_EDGES = 20_000  # of the cone of admissible shocks, when its exact ends are sought
_NEGLIGIBLE = 1e-10  # a part of a vector that is below this share of its length is rounding error


@dataclass(frozen=True, eq=False)
class Signs(Assumption):
    """Shocks whose responses have given signs. Results hold these shocks alone, in this order.

    Many models meet the signs. `.point` is the admissible one whose responses are nearest the
    pointwise median of them all (Fry and Pagan). The default band covers every value
    that the signs allow, so it does not shrink to a point in large samples. `method="percentile"`
    takes one admissible rotation at random in each draw. It is narrower, and covers only on average
    over those rotations. For the set itself, see `Fit.structure`.

    Parameters
    ----------
    restrictions
        {shock: {variable: +1, -1 or 0}}, where 0 is no response. A shock's key is its name.
    horizons
        The restrictions hold from 0 to this horizon, or at each horizon in a list.
    zero_horizons
        The horizons of the zero restrictions, in the same form, if they differ from those of the
        signs. 0 holds the zeros on impact only.
    rotations
        How many to try: at the estimate, and at most in each draw. By default 1,000, and up to a
        million if fewer than 20 are admissible.
    rng
        A seed or generator, which is read once, when this object is made.
    """

    restrictions: Mapping[Any, Mapping[Any, int]]
    _: KW_ONLY
    horizons: int | Collection[int] = 0
    zero_horizons: int | Collection[int] | None = None
    rotations: int | None = None
    rng: Seed = field(default=None, repr=False)

    def __post_init__(self) -> None:
        rules = self.restrictions
        if not (
            rules
            and isinstance(rules, Mapping)
            and all(isinstance(r, Mapping) and r for r in rules.values())
        ):
            raise ValueError(
                "restrictions must be {shock: {variable: +1, -1 or 0}}, with none empty"
            )
        for shock, signs in rules.items():
            if not all(checks.number("a sign", sign) in (1, -1, 0) for sign in signs.values()):
                raise ValueError(f"the signs of shock {shock!r} must be +1 or -1, or 0 for a zero")
            if not any(signs.values()):
                raise ValueError(f"shock {shock!r} has zeros alone, and needs a +1 or -1 as well")
        if (
            self.rotations is not None
            and checks.integer("rotations", self.rotations, 1) > _MOST_ROTATIONS
        ):
            raise ValueError(f"rotations must be at most {_MOST_ROTATIONS:,}")
        self._horizons()
        vars(self)["seed"] = checks.seed(self.rng)

    def _state(self) -> State:
        return super()._state() | {"rng": self.seed}

    def _horizons(self) -> tuple[list[int], list[int]]:
        """Returns the horizons at which the signs hold, and those at which the zeros do."""
        signs, zeros = _listed("horizons", self.horizons), self.zero_horizons
        return signs, signs if zeros is None else _listed("zero_horizons", zeros)

    def _bind(self, context: Context) -> Identification:
        return Signed(context, self)


def _listed(name: str, given: Any) -> list[int]:
    """Checks a last horizon or a collection of horizons, and returns the list that it means."""
    if isinstance(given, range):
        given = listed(name, given)
    if np.ndim(given) == 0:
        checks.fits_in_memory(name, 1000 * checks.integer(name, given, 0))
        return list(range(given + 1))
    if not len(given):
        raise ValueError(f"{name} must not be empty")
    return [checks.integer(name, horizon, 0) for horizon in given]


def _picked(responses: Array, factors: Array) -> Array:
    """Returns each shock's restricted rows of the responses, times their factors: (B, S, C, K).

    `factors` is (S, K), and is 0 for a variable that a shock does not restrict. A shock with fewer
    than the C restrictions of the most restricted one is padded with rows of zeros.
    """
    most = np.count_nonzero(factors, 1).max()
    restricted = np.argsort(factors == 0, axis=1, kind="stable")[:, :most]
    rows = responses[:, :, restricted] * np.take_along_axis(factors, restricted, axis=1)[:, :, None]
    draws, horizons, shocks, count, k = rows.shape
    return rows.swapaxes(1, 2).reshape(draws, shocks, horizons * count, k)


def _unit(rows: Array) -> Array:
    """Scales each row to length 1. A row of zeros stays as it is."""
    lengths = np.linalg.norm(rows, axis=-1, keepdims=True)
    return np.nan_to_num(rows / np.where(lengths > 0, lengths, 1))


class Signed(Identification):
    """The rule of a `Signs`: B = P Q, for the Cholesky factor P and a random admissible rotation Q.

    The columns of Q are drawn in turn, starting with the shock that has the most zeros. Each is
    orthogonal to its zero restrictions and to the columns before it.
    """

    needs = Needs(keys=True)
    set_valued = stacks = True
    _tries: int  # how many rotations were tried at the estimate, and at most are in each draw

    def __init__(self, context: Context, signs: Signs) -> None:
        super().__init__(context)
        k, estimate = len(self.names), context.estimate
        self.shocks = [str(shock) for shock in signs.restrictions]
        if len(self.shocks) > k:
            raise ValueError(f"{k} variables have at most {k} shocks, not {len(self.shocks)}")
        given = np.full((len(self.shocks), k), np.nan)
        for row, rules in zip(given, signs.restrictions.values(), strict=True):
            row[checks.positions("restrictions", list(rules), self.names)] = list(rules.values())
        self._signs = np.nan_to_num(given)  # (S, K): +1 or -1 where there is a sign, and else 0
        self._zeros = (given == 0).astype(float)  # (S, K): 1 where there is a zero
        self._horizons, self._zero_horizons = signs._horizons()
        self._seed = checks.seed(signs.seed)
        checks.fits_in_memory("horizons", 20 * self._last * k * k)

        restrictions = self._restrictions(estimate)
        self._ranks = self._independent_zeros(restrictions[1])
        if context.solution is None:
            members = [slice(i, i + 1) for i in range(len(estimate))]
            each = [[rows[at] for rows in restrictions] for at in members]
            found, tries = zip(
                *(self._admissible(own, signs.rotations) for own in each), strict=True
            )
            self._tries = agreed(tries)
            self.acceptance_rate = min(map(len, found)) / self._tries
            estimates = (estimate[at] for at in members)
            self._reported = np.array(list(map(self._nearest_median, found, estimates)))
        else:
            self._tries = checks.integer("rotations", context.solution["rotations"], 1)
            self.acceptance_rate = float(context.solution["acceptance_rate"])
            self._reported = stored_array(context.solution["rotation"], k, len(self.shocks))[None]

    @property
    def solution(self) -> State:
        return {
            "rotation": self._reported[0],
            "rotations": self._tries,
            "acceptance_rate": self.acceptance_rate,
        }

    def _admissible(self, restrictions: list[Array], rotations: int | None) -> tuple[Array, int]:
        """Returns the admissible rotations at one estimate, and how many were tried.

        By default it tries more if few are admissible.
        """
        signs, zeros = restrictions
        for tries in _TRIES if rotations is None else [rotations]:
            keys = draw_keys(self._seed, Purpose.ROTATION, tries)
            found = (self._search(signs, zeros, keys[at], 1) for at in slices(len(keys), 2**15))
            admissible = np.concatenate([q[~np.isnan(q[:, 0, 0])] for q in found])
            if len(admissible) >= min(_FEWEST_ADMISSIBLE, tries):
                return admissible, tries
        count = f"only {len(admissible)}" if len(admissible) else "none"
        raise ValueError(
            f"{count} of {tries} rotations meet the sign restrictions, and "
            f"{_FEWEST_ADMISSIBLE} are needed; they may contradict each other or the data, or else "
            "raise rotations"
        )

    @property
    def label(self) -> str:  # type: ignore[override]
        return "zero and sign restrictions" if self._zeros.any() else "sign restrictions"

    @property
    def _last(self) -> int:
        """The last horizon that has a restriction."""
        return max(self._horizons + self._zero_horizons)

    def _restrictions(self, parameters: Parameters) -> tuple[Array, Array]:
        """Returns the rows of the Cholesky responses that have signs, and those that have zeros.

        The first are multiplied by their signs. So a shock's column q of Q is admissible if it has
        no negative product with its first rows, and is orthogonal to its second.
        """
        responses = parameters.responses(parameters.factor, self._last)
        return (
            _picked(responses[:, self._horizons], self._signs),
            _picked(responses[:, self._zero_horizons], self._zeros),
        )

    def _independent_zeros(self, zeros: Array) -> Integers:
        """Counts each shock's independent zeros, and refuses more than a rotation can meet."""
        k = len(self.names)
        ranks = np.zeros(len(self.shocks), dtype=np.int64)
        if zeros.size:
            ranks = agreed(np.linalg.matrix_rank(_unit(zeros), _NEGLIGIBLE))
        if (np.sort(ranks)[::-1] > k - 1 - np.arange(len(ranks))).any():
            remedy = ""
            if self._zero_horizons != [0]:
                remedy = "; zero_horizons=0 holds them on impact alone"
            raise ValueError(
                f"the shocks have {ranks.tolist()} independent zeros, and {k} variables allow at "
                f"most {k - 1} for one shock, {max(k - 2, 0)} for the next, and so on{remedy}"
            )
        return ranks

    def _search(self, signs: Array, zeros: Array, keys: Keys, tries: int) -> Array:
        """Returns for each key the first admissible of `tries` random rotations, or NaN."""
        # The zeros may force a response that has a sign to be zero too. Its row is then cleared, or
        # rounding error would decide whether the sign holds.
        for shock in np.flatnonzero(self._ranks).tolist():
            signs[:, shock] *= self._free_part(signs[:, shock], zeros, shock).any(2, keepdims=True)
        order = np.argsort(-self._ranks, kind="stable")
        found = kernels.active.search_rotations(signs[:, order], zeros[:, order], keys, tries)
        return found[:, :, np.argsort(order)]

    def _nearest_median(self, admissible: Array, estimate: Parameters) -> Array:
        """Returns Fry and Pagan's median target among the admissible rotations.

        Its responses are nearest the pointwise medians, each in units of its standard deviation
        over the rotations. Responses that no rotation changes are ignored.
        """
        cholesky = estimate.responses(estimate.factor, max(_MEDIAN_HORIZON, self._last))[0]
        some = admissible[: max(2**22 // cholesky.size, 1000)]  # to bound the memory
        responses = (cholesky.reshape(-1, estimate.k) @ some).reshape(len(some), -1)
        spread = responses.std(axis=0)
        moving = spread > _NEGLIGIBLE * np.linalg.norm(cholesky, axis=2).repeat(len(self.shocks))
        gaps = (responses - np.median(responses, axis=0)) / np.where(moving, spread, np.inf)
        return some[np.argmin(np.square(gaps).sum(axis=1))]

    def impact(self, parameters: Parameters) -> Array:
        """The estimate has the reported rotation. Each draw searches for one by its own key."""
        if parameters.keys is None:
            rotation = parameters.of_owners(self._reported)
        else:
            own = np.uint64(checks.key_of_seed(self._seed))
            keys = branch(parameters.keys ^ own, Purpose.ROTATION)
            rotation = self._search(*self._restrictions(parameters), keys, self._tries)
        impact = parameters.factor @ rotation
        if 0 in self._zero_horizons:  # make the zeros exact; adding 0.0 turns -0.0 into 0.0
            return impact * (1 - self._zeros.T) + 0.0
        return impact

    def _free_part(self, rows: Array, zeros: Array, shock: int) -> Array:
        """Projects (B, C, K) rows onto a basis of the directions that a shock's zeros allow.

        A row of which only rounding error remains becomes exactly zero.
        """
        if not self._ranks[shock]:
            return rows
        left = rows @ np.linalg.svd(_unit(zeros[:, shock])).Vh[:, self._ranks[shock] :].mT
        return left * (np.vecdot(left, left) > _NEGLIGIBLE**2 * np.vecdot(rows, rows))[..., None]

    def ends(self, parameters: Parameters, functions: Array, shock: int) -> Array:
        """Returns the ends of the functions over the set that this shock's own restrictions allow.

        Other shocks' restrictions are ignored, so with several shocks these are outer bounds. They
        are NaN where no shock is admissible.
        """
        signs, zeros = self._restrictions(parameters)
        rows = self._free_part(np.hstack([signs[:, shock], functions]), zeros, shock)
        cone, functions = np.hsplit(rows, [signs.shape[2]])
        try:
            return kernels.active.cone_ends(cone, functions, _MOST_EDGES) + 0.0
        except OverflowError:
            raise ValueError(
                "the set of shocks that meet these restrictions has too many corners to find its "
                "ends; restrict fewer horizons or variables"
            ) from None

    def own_variable(self, shock: int) -> None:
        return None

    def work(self, p: int, k: int) -> float:
        tries = min(self._tries, 8 + 3 / self.acceptance_rate)
        return 2e4 + k**3 * p * self._last + 200 * tries * k * len(self.shocks)
