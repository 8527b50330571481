"""Draws that hold near a unit root, where Kilian's rule keeps them inside the unit circle."""

import numpy as np

from varboot._core.base import Array, Integers, Workers
from varboot._uncertainty.bootstrap.draws import by_member, owners_of
from varboot._uncertainty.bootstrap.resamplers import Refits, Rows
from varboot._var.model import Parameters, Regression, persistence
from varboot._var.model.algebra import lower_factor

# The share by which a root's excess over the centre's is stretched, and the part of the way to a
# rejected unit root over which that share fades out.
_STRETCH, _FADE = 1 / 3, 1 / 4


class Recentring:
    """Moves least-squares draws A* from a model S to A + (A* - M) - (M - S).

    A is the estimate and M the mean of some reference draws, so that M - S is the bias at S. Bias
    grows with the root, and one bootstrap cannot see that, so the largest root of a draw above the
    centre is moved a third further out. No root goes more than 3 / n above one.

    The reference's `coefs` and `factors` are by member. So is every attribute, and each method
    takes an equal run of draws for each of some `members`.
    """

    def __init__(
        self,
        regression: Regression,
        truth: Parameters,
        coefs: Array,
        factors: Array,
        defaults: bool,
    ) -> None:
        design, estimate, self._regression = regression.design, regression.estimate, regression
        bias = coefs.mean(axis=1) - truth.coefs
        self._shift = (estimate.coefs - truth.coefs - 2 * bias)[:, None]
        ends = np.stack([estimate.coefs, estimate.coefs - bias], axis=1)
        own, self._centre = np.hsplit(self._roots(ends, slice(None)), 2)
        self._cap = np.maximum(own, 1) + persistence.LEEWAY / design.n
        distances = np.array(persistence.distances(regression, defaults))[:, None]
        self._stretch = _STRETCH * np.minimum((1 - distances) / _FADE, 1)

        # Sigma's bias, beyond what its divisor implies, in units in which the true one is I
        self._factor = (truth.factor.mT * np.sqrt(design.dof / design.divisor)).mT[:, None]
        whitening = np.linalg.inv(self._factor.mT).mT
        white = whitening @ factors
        self._growth = np.linalg.inv((white @ white.mT).mean(axis=1, keepdims=True)) @ whitening

    def _roots(self, coefs: Array, members: slice) -> Array:
        """(M, B), of lag matrices by member."""
        regression = self._regression
        flat = regression.in_own_units(coefs.reshape(-1, *coefs.shape[2:]), members)
        roots = persistence.largest_roots(flat, regression.estimate.scale, regression.design.n)
        return by_member(roots, len(coefs))

    def _shifted(self, coefs: Array, members: slice) -> Array:
        shift = self._shift[members]
        return by_member(coefs, len(shift)) + shift

    def moves(self, coefs: Array, members: slice) -> Array:
        """(B, 2): what each shifted draw's roots are multiplied by, and the largest after that."""
        roots = self._roots(self._shifted(coefs, members), members)
        excess = np.maximum(roots - self._centre[members], 0)
        wanted = np.minimum(roots + self._stretch[members] * excess, self._cap[members])
        multipliers = np.divide(wanted, roots, out=np.ones(roots.shape), where=roots > 0)
        return np.column_stack([multipliers.ravel(), wanted.ravel()])

    def slopes(self, coefs: Array, multipliers: Array, members: slice) -> Array:
        """Multiplying lag l by c^l multiplies every root by c."""
        moved = self._shifted(coefs, members).reshape(coefs.shape)
        moved *= (multipliers[:, None] ** np.arange(1, coefs.shape[1] + 1))[:, :, None, None]
        return moved

    def factors(self, factors: Array, members: slice) -> Array:
        """With Sigma's bias taken out twice: once for the estimate, and once for the draw."""
        growth = self._growth[members]
        grown = (growth @ by_member(factors, len(growth))).reshape(factors.shape)
        white = by_member(lower_factor(grown), len(growth))
        return (self._factor[members] @ white).reshape(factors.shape)


class RecentredDraws:
    def __init__(
        self,
        regression: Regression,
        refits: Refits,
        recentring: Recentring,
        chunks: list[slice],
        workers: Workers,
    ) -> None:
        self._refits, self._recentring = refits, recentring
        self._scale, self._members = regression.estimate.scale, regression.members

        def moves(rows: slice) -> Array:
            return recentring.moves(refits.coefs[rows], self._owners(rows))

        self._multipliers, self._roots = np.concatenate(workers.map(moves, chunks, "recentring")).T

    def _owners(self, rows: Rows) -> slice:
        return owners_of(rows, len(self._refits.coefs), self._members)

    def __getitem__(self, rows: Rows) -> Parameters:
        coefs, multipliers = self._refits.coefs[rows], self._multipliers[rows]
        coefs = self._recentring.slopes(coefs, multipliers, self._owners(rows))
        return Parameters(coefs, self._refits.factors[rows], self._scale)

    @property
    def past_the_unit_root(self) -> Integers:
        return np.flatnonzero(self._roots >= 1)
