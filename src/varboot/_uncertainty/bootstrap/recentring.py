"""Recentred draws, for bands near a unit root.

Kilian's rule keeps every corrected draw stationary, so its bands fall short when the true root is
near one. Recentring removes the bias without that rule. See "Recentring" in docs/methods.md.
"""

import numpy as np

from varboot._core.base import Array, Integers, Workers
from varboot._uncertainty.bootstrap.draws import by_member, owners_of
from varboot._uncertainty.bootstrap.resamplers import Refits, Rows
from varboot._var.model import Parameters, Regression, persistence
from varboot._var.model.algebra import lower_factor

# A draw's largest root that exceeds the centre's has its excess increased by this share.
_STRETCH = 1 / 3
# That share fades to 0 over this last part of the way from a unit root to its critical value.
_FADE = 1 / 4


class Recentring:
    """Moves least-squares draws A* from a model S to A + (A* - M) - (M - S).

    A is the estimate and M the mean of some reference draws, so that M - S is the bias at S. The
    bias grows with the root, which one bootstrap cannot show. So if a draw's largest root exceeds
    that of the centre, A - (M - S), the excess is increased by a third. No root ends more than 3 /
    n above one, or above the estimate's own if that is larger.

    `truth` is S. `coefs` and `factors` are those of the reference draws, with leading axes (member,
    draw). Each method takes a slice of `members`, and the same number of draws for each of them.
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
        own_root, self._centre = np.hsplit(self._roots(ends, slice(None)), 2)
        self._cap = np.maximum(own_root, 1) + persistence.LEEWAY / design.n
        distances = np.array(persistence.distances(regression, defaults))[:, None]
        self._stretch = _STRETCH * np.minimum((1 - distances) / _FADE, 1)

        # Sigma's bias, beyond what its divisor implies, is the mean of the reference draws of Sigma
        # once they are whitened by the true one. `_growth` whitens, and divides by that mean.
        self._factor = (truth.factor.mT * np.sqrt(design.dof / design.divisor)).mT[:, None]
        whitening = np.linalg.inv(self._factor.mT).mT
        white = whitening @ factors
        self._growth = np.linalg.inv((white @ white.mT).mean(axis=1, keepdims=True)) @ whitening

    def _roots(self, coefs: Array, members: slice) -> Array:
        """The (M, B) largest roots of (M, B, p, K, K) lag matrices."""
        regression = self._regression
        flat = regression.in_own_units(coefs.reshape(-1, *coefs.shape[2:]), members)
        roots = persistence.largest_roots(flat, regression.estimate.scale, regression.design.n)
        return by_member(roots, len(coefs))

    def _shifted(self, coefs: Array, members: slice) -> Array:
        shift = self._shift[members]
        return by_member(coefs, len(shift)) + shift

    def moves(self, coefs: Array, members: slice) -> Array:
        """(B, 2): each shifted draw's factor on its roots, and its largest root after that."""
        roots = self._roots(self._shifted(coefs, members), members)
        excess = np.maximum(roots - self._centre[members], 0)
        wanted = np.minimum(roots + self._stretch[members] * excess, self._cap[members])
        multipliers = np.divide(wanted, roots, out=np.ones(roots.shape), where=roots > 0)
        return np.column_stack([multipliers.ravel(), wanted.ravel()])

    def slopes(self, coefs: Array, multipliers: Array, members: slice) -> Array:
        """The recentred lag matrices, given the `multipliers` of their roots from `moves`."""
        moved = self._shifted(coefs, members).reshape(coefs.shape)
        # Multiplying lag l by c^l multiplies every root by c.
        moved *= (multipliers[:, None] ** np.arange(1, coefs.shape[1] + 1))[:, :, None, None]
        return moved

    def factors(self, factors: Array, members: slice) -> Array:
        """The factors of Sigma, less its bias twice: for the estimate, and for the draw."""
        growth = self._growth[members]
        grown = (growth @ by_member(factors, len(growth))).reshape(factors.shape)
        white = by_member(lower_factor(grown), len(growth))
        return (self._factor[members] @ white).reshape(factors.shape)


class RecentredDraws:
    """The refits after a `Recentring`. Indexing by some rows gives their `Parameters`."""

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
        """The rows of the draws whose largest root is one or more."""
        return np.flatnonzero(self._roots >= 1)
