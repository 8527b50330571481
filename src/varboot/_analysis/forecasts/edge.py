"""Forecasts from rows in which some values are unknown: holes in the last lags, or a ragged edge.

Each path first draws innovations for those rows. The unknown values are then chosen by generalised
least squares, so that the innovations which they imply are nearest to the drawn ones. With normal
shocks that gives their exact law given all the known values, at one equation for each unknown.

"White" innovations are standardised by the Cholesky factor of their covariance.
"""

from dataclasses import dataclass

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, cached_property, checks
from varboot._core.input.missing import last_known_rows
from varboot._core.kernels.companion import to_slopes
from varboot._var.model import Parameters
from varboot._var.model.algebra import regression_rows


def propagated(coefs: Array, pushes: Array, rows: int, state: Array | float = 0.0) -> Array:
    """The (B, P, rows, K) paths of y(t) = A_1 y(t-1) + ... + A_p y(t-p) + pushes(t).

    Each of B models has P paths, which start from a `state` of p rows. `pushes` is (B, P, n, K),
    and is taken as zero after its n rows.
    """
    draws, p, k, _ = coefs.shape
    count = pushes.shape[1]
    series = np.zeros((draws, count, p + max(rows, pushes.shape[2]), k))
    series[:, :, :p] = state
    series[:, :, p : p + pushes.shape[2]] = pushes
    each = coefs if count == 1 else np.repeat(coefs, count, axis=0)
    kernels.active.propagate_many(each, series.reshape(draws * count, *series.shape[2:]))
    return series[:, :, p : p + rows]


@dataclass(eq=False)
class Edge:
    """R rows with unknown values, after p complete ones.

    Its methods take B sets of lag matrices with P paths each, and the (R, K, K) `factors` of the
    innovations' covariance in those rows.
    """

    values: Array  # (p + R, K), NaN where unknown
    terms: Array  # (R, d)
    lead: int  # how many of the R rows come before horizon 1

    def __len__(self) -> int:
        return len(self.terms)

    def steps(self, horizon: int) -> int:
        """The number of rows of innovations that one path needs."""
        return max(self.lead + horizon, len(self))

    def known(self, horizon: int) -> Array:
        """The (H, K) values at the forecast's horizons, NaN where none is known."""
        ahead = self.values[len(self.values) - len(self) + self.lead :][:horizon]
        return np.pad(ahead, [(0, horizon - len(ahead)), (0, 0)], constant_values=np.nan)

    @cached_property
    def floats(self) -> int:
        """Roughly how many temporary numbers one draw needs."""
        return 3 * len(self) * self.values.shape[1] * int(np.isnan(self.values).sum())

    def _effects(self, coefs: Array, factors: Array) -> Array:
        """The (B, U, R * K) effects of each of U unknown values on the white innovations."""
        checks.fits_in_memory("a forecast from so many missing values", self.floats)
        draws, p, k, _ = coefs.shape
        rows, columns = np.nonzero(np.isnan(self.values[p:]))
        # The lag polynomial I, -A_1, ..., -A_p, and then a zero matrix for every other lag
        polynomial = np.zeros((draws, p + 2, k, k))
        polynomial[:, 0] = np.eye(k)
        polynomial[:, 1 : p + 1] = -coefs.mT
        lags = np.arange(len(self)) - rows[:, None]
        effects = polynomial[:, np.where((lags < 0) | (lags > p), -1, lags), columns[:, None]]
        return _whitened(effects, factors).reshape(draws, len(rows), len(self) * k)

    def free_part(self, coefs: Array, factors: Array, white: Array) -> Array:
        """The part of (B, P, R, K) changes in white innovations that moves no known value."""
        effects = self._effects(coefs, factors)
        return (_regressed(white, effects) @ effects).reshape(white.shape)

    def paths(
        self, coefs: Array, terms: Array, factors: Array, future: Array, errors: Array
    ) -> tuple[Array, Array]:
        """The (B, P, H, K) paths and their innovations, from (B, P, steps, K) drawn ones.

        `terms` are the (B, d, K) coefficients of the (H, d) `future` terms.
        """
        _, p, k, _ = coefs.shape
        count = len(self)
        # Start from placeholders for the unknown values, and the innovations that they imply.
        unknown = np.isnan(self.values)
        filled = _carried_forward(self.values)
        rows = regression_rows(filled[None], np.empty((len(filled), 0)), p)[0]
        own = rows[:, p * k :] - rows[:, : p * k] @ to_slopes(coefs).mT - self.terms @ terms
        effects = self._effects(coefs, factors)
        # Move the unknown values by GLS, to bring those innovations nearest to the drawn ones.
        moves = _regressed(_whitened(errors[:, :, :count] - own[:, None], factors), effects)
        edge = np.tile(filled, (*errors.shape[:2], 1, 1))
        edge[:, :, unknown] += moves
        moved = (moves @ effects).reshape(*errors.shape[:2], count, k)
        inner = own[:, None] + by_row(moved, factors.mT)
        # After the edge, the paths follow the VAR with the drawn innovations.
        later = errors[:, :, count:]
        pushes = later + (future[count - self.lead :] @ terms)[:, None]
        after = propagated(coefs, pushes, later.shape[2], edge[:, :, count:])
        horizons = slice(self.lead, self.lead + len(future))
        paths = np.concatenate([edge[:, :, p:], after], axis=2)[:, :, horizons]
        return paths, np.concatenate([inner, later], axis=2)[:, :, horizons]

    def expected_innovations(self, model: Parameters) -> Array:
        """The mean innovations in the edge's rows from horizon 1 on, given the known values."""
        assert model.terms is not None
        future = self.terms[self.lead :]
        factors = np.repeat(model.factor, len(self), axis=0)
        errors = np.zeros((1, 1, len(self), model.k))
        return self.paths(model.coefs, model.terms, factors, future, errors)[1][0, 0]


def by_row(values: Array, matrices: Array) -> Array:
    """(..., n, K) values, each row times its own of the (n, K, K) matrices."""
    rows = np.moveaxis(values, -2, 0)
    flat = rows.reshape(len(rows), -1, values.shape[-1])
    return np.moveaxis((flat @ matrices).reshape(rows.shape), 0, -2)


def _whitened(values: Array, factors: Array) -> Array:
    return by_row(values, np.linalg.inv(factors.mT))


def _regressed(white: Array, effects: Array) -> Array:
    """The (B, P, U) least-squares coefficients of (B, P, R, K) values on the effects."""
    products = white.reshape(*white.shape[:2], -1) @ effects.mT
    if not effects.shape[1]:
        return products
    return kernels.active.solve_positive(effects @ effects.mT, products)


def _carried_forward(values: Array) -> Array:
    """The values with each NaN replaced by the last known value of its variable.

    Any placeholder gives the same paths, but one near the truth loses the fewest digits.
    """
    return np.nan_to_num(np.take_along_axis(values, last_known_rows(values), axis=0))
