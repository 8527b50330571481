"""Shocks that are identified, up to a set, by the signs of their responses."""

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from varboot import _kernels as kernels
from varboot._base import Array, checks, slices, warn
from varboot._identification.base import Assumption, Context, Identification, Needs
from varboot._kernels.keys import draw_keys
from varboot._kernels.streams import Purpose, branch
from varboot._model import Parameters
from varboot.typing import Seed

# One model is reported for all statistics. It is picked on the responses up to this horizon.
_MEDIAN_HORIZON = 20
_FEW, _MOST_ROTATIONS = 20, 10**7


@dataclass(frozen=True, eq=False)
class Signs(Assumption):
    """Shocks whose responses have given signs. Results hold these shocks alone, in this order.

    Many models meet the signs. `.point` is the admissible one whose responses are nearest the
    pointwise median of them all (Fry and Pagan). Each bootstrap draw takes one admissible rotation
    at random, so a band mixes sampling error with the uniform law over rotations. It is not a
    confidence set for the identified set, and does not shrink to a point in large samples. For the
    set itself, see `Fit.structure`.

    Parameters
    ----------
    restrictions
        {shock: {variable: +1 or -1}}. A shock's key is its name.
    horizons
        The signs hold from 0 to this horizon, or at each horizon in a list.
    rotations
        How many to try: at the estimate, and at most in each draw.
    rng
        A seed or generator, which is read once, when this object is made.
    """

    restrictions: Mapping[Any, Mapping[Any, int]]
    _: KW_ONLY
    horizons: int | Collection[int] = 0
    rotations: int = 1000
    rng: Seed = field(default=None, repr=False)
    _seed: int = field(init=False, repr=False)

    def __post_init__(self) -> None:
        rules = self.restrictions
        if not (
            rules
            and isinstance(rules, Mapping)
            and all(isinstance(r, Mapping) and r for r in rules.values())
        ):
            raise ValueError("restrictions must be {shock: {variable: +1 or -1}}, with none empty")
        for shock, signs in rules.items():
            if not all(checks.number("a sign", sign) in (1, -1) for sign in signs.values()):
                raise ValueError(f"the signs of shock {shock!r} must be +1 or -1")
        if checks.integer("rotations", self.rotations, 1) > _MOST_ROTATIONS:
            raise ValueError(f"rotations must be at most {_MOST_ROTATIONS:,}")
        self._horizons()
        vars(self)["_seed"] = checks.seed(self.rng)

    def _horizons(self) -> list[int]:
        given: Any = self.horizons
        if np.ndim(given) == 0:
            checks.fits_in_memory("horizons", 1000 * checks.integer("horizons", given, 0))
            return list(range(given + 1))
        if not len(given):
            raise ValueError("horizons must not be empty")
        return [checks.integer("horizons", horizon, 0) for horizon in given]

    def _bind(self, context: Context) -> Identification:
        return Signed(context, self)


class Signed(Identification):
    label = "sign restrictions"
    needs = Needs(keys=True)
    set_valued = True

    def __init__(self, context: Context, signs: Signs) -> None:
        super().__init__(context)
        k, estimate = len(self.names), context.estimate
        self.shocks = [str(shock) for shock in signs.restrictions]
        if len(self.shocks) > k:
            raise ValueError(f"{k} variables have at most {k} shocks, not {len(self.shocks)}")
        self._signs = np.zeros((len(self.shocks), k))
        for row, rules in zip(self._signs, signs.restrictions.values(), strict=True):
            row[checks.positions("restrictions", list(rules), self.names)] = list(rules.values())
        self._horizons, self._tries, self._seed = signs._horizons(), signs.rotations, signs._seed
        checks.fits_in_memory("horizons", 20 * max(self._horizons) * k * k)

        restrictions = self._restrictions(estimate)
        keys = draw_keys(self._seed, Purpose.ROTATION, self._tries)
        found = (
            kernels.active.search_rotations(restrictions, keys[part], 1)
            for part in slices(len(keys), 2**15)
        )
        self.admissible = np.concatenate([q[~np.isnan(q[:, 0, 0])] for q in found])
        self.acceptance_rate = len(self.admissible) / self._tries
        if not len(self.admissible):
            raise ValueError(
                f"none of {self._tries} rotations meets the sign restrictions; they may contradict "
                "each other or the data, or else raise rotations"
            )
        if len(self.admissible) < min(_FEW, self._tries):
            warn(f"only {len(self.admissible)} of {self._tries} rotations are admissible; try more")
        self._reported = self._nearest_median(estimate)

    def _restrictions(self, parameters: Parameters) -> Array:
        """(B, S, C, K): the restricted Cholesky responses, each times its sign."""
        responses = parameters.responses(parameters.factor, max(self._horizons))[:, self._horizons]
        first = np.argsort(self._signs == 0, axis=1, kind="stable")[
            :, : np.count_nonzero(self._signs, axis=1).max()
        ]
        signed = responses[:, :, first] * np.take_along_axis(self._signs, first, axis=1)[:, :, None]
        return signed.swapaxes(1, 2).reshape(len(parameters), len(self.shocks), -1, parameters.k)

    def _nearest_median(self, estimate: Parameters) -> Array:
        cholesky = estimate.responses(estimate.factor, max(_MEDIAN_HORIZON, *self._horizons))[0]
        some = self.admissible[: max(2**22 // (cholesky.size), 1000)]
        responses = (cholesky.reshape(-1, estimate.k) @ some).reshape(len(some), -1)
        spread = responses.std(axis=0)
        gaps = (responses - np.median(responses, axis=0)) / np.where(spread > 0, spread, 1)
        return some[np.argmin(np.square(gaps).sum(axis=1))]

    def impact(self, parameters: Parameters) -> Array:
        if parameters.keys is None:
            return parameters.factor @ self._reported
        keys = branch(parameters.keys ^ np.uint64(self._seed), Purpose.ROTATION)
        return parameters.factor @ kernels.active.search_rotations(
            self._restrictions(parameters), keys, self._tries
        )

    def own_variable(self, shock: int) -> None:
        return None

    def work(self, p: int, k: int) -> float:
        tries = min(self._tries, 8 + 3 / self.acceptance_rate)
        return 2e4 + k**3 * p * max(self._horizons) + 200 * tries * k * len(self.shocks)
