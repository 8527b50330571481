"""The draws of a bootstrap: from the kernels, or by QR where those would lose digits."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from varboot._core.base import Integers, Keys, Mask, State, Workers, slices, stored_array
from varboot._core.kernels.streams import Purpose, branch
from varboot._uncertainty.bootstrap.resamplers import Refits, Resampler, Rows
from varboot._var.model import Design
from varboot._var.model.algebra import dependent_columns, split, triangle

# Above this condition estimate, the normal equations may keep fewer than nine digits.
DOUBTFUL = 1e7
_MOST_ATTEMPTS = 200


def by_member(draws: NDArray[Any], members: int) -> NDArray[Any]:
    """Reshapes the (M B, ...) draws of M members to (M, B, ...)."""
    return draws.reshape(members, len(draws) // members, *draws.shape[1:])


def owners_of(rows: Rows, total: int, members: int) -> slice:
    """The members to which these `rows` belong, among `total` draws of all the members.

    In a stack, `rows` is a slice that covers whole members. An index array means a single fit.
    """
    if not isinstance(rows, slice):
        return slice(0, 1)
    each = total // members
    return slice(rows.start // each, -(-rows.stop // each))


@dataclass(eq=False)
class Draws:
    """One refit for each key, before any bias correction.

    In a stack, all the draws of the first member come first, then those of the second, and so on.
    """

    keys: Keys
    refits: Refits
    by_qr: Mask  # the draws that were too ill-conditioned for the normal equations
    failed: Mask  # the draws that were singular at first, and were drawn again

    @classmethod
    def made(cls, resampler: Resampler, keys: Keys, workers: Workers) -> "Draws":
        """Refits each key's sample in the kernel, and solves the ill-conditioned ones by QR."""
        design, count = resampler.design, len(keys)
        draws = cls(keys, resampler.empty(count), np.zeros(count, bool), np.zeros(count, bool))

        def refit(rows: slice) -> None:
            conditions = design.estimator.refit(resampler, keys[rows], draws.refits[rows])
            if np.count_nonzero(conditions < DOUBTFUL) == len(conditions):
                return
            doubtful = rows.start + np.flatnonzero(~(conditions < DOUBTFUL))
            owners = doubtful // (count // resampler.members)
            for member in np.unique(owners):
                own = resampler.member(member)
                own_draws = doubtful[owners == member]
                for part in slices(len(own_draws), 1 + 2**20 // (design.n * (design.m + design.k))):
                    draws._solve_by_qr(own, own_draws[part])

        workers.map(refit, resampler.chunks(count, design.estimator.refit_time), "bootstrap")
        return draws

    def state(self) -> State:
        return {
            "keys": self.keys,
            "coefs": self.refits.coefs,
            "factors": self.refits.factors,
            "terms": self.refits.extra,
            "by_qr": self.by_qr,
            "failed": self.failed,
        }

    @classmethod
    def from_state(cls, state: State, count: int, design: Design) -> "Draws":
        k = design.k
        refits = Refits(
            stored_array(state["coefs"], count, design.lags, k, k),
            stored_array(state["factors"], count, k, k),
            stored_array(state["terms"], count, design.d, None),
        )
        flags = (stored_array(state[name], count, dtype=np.bool_) for name in ("by_qr", "failed"))
        return cls(stored_array(state["keys"], count, dtype=np.uint64), refits, *flags)

    def _solve_by_qr(self, resampler: Resampler, draws: Integers) -> None:
        """Solves these draws again by QR, in place. A singular one gets a new key and sample."""
        design = resampler.design
        self.by_qr[draws] = True
        for _ in range(_MOST_ATTEMPTS):
            rows = resampler.rows(self.keys[draws])
            rows[~np.isfinite(rows).all(axis=(1, 2))] = 0  # so that an overflow counts as singular
            r = triangle(rows)
            singular = dependent_columns(r).any(axis=1)
            solution = design.solve(rows[~singular], r[~singular])
            solved = draws[~singular]
            self.refits.coefs[solved] = split(solution.coefficients, design.d)[0]
            self.refits.factors[solved] = solution.factor(design.divisor)
            self.refits.extra[solved] = resampler.extra(solution)
            draws = draws[singular]
            if not len(draws):
                return
            self.failed[draws] = True
            self.keys[draws] = branch(self.keys[draws], Purpose.REDRAW)
        raise ValueError(
            f"a draw was singular {_MOST_ATTEMPTS} times running: either the sample is too short "
            f"for this scheme ({design.n} rows, {design.m} regressors) or the model is so "
            "explosive that its simulations overflow; use fewer lags, difference the data, or "
            "exclude= any gross outlier"
        )
