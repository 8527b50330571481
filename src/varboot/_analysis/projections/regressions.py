"""The regressions of one data set at all horizons, with its rows weighted in many ways at once.

The controls are made orthonormal once. A horizon drops a few rows, so its Gram matrix stays well
conditioned whatever the data are.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import qr

from varboot._analysis.projections.model import Effect
from varboot._core.base import Array, cached_property, checks
from varboot._core.kernels.twin.algebra import cholesky
from varboot._var.model.algebra import DEPENDENT, regression_rows

# Added to the Gram matrix's diagonal, so that a control which is zero in all of a horizon's rows,
# as a dummy may be, drops out of that regression.
_RIDGE = 1e-10
# An instrument or impulse varies if the controls leave more than this share of its sum of squares.
_VARIES = 1e-15


@dataclass(eq=False)
class Solved:
    """The regressions under B sets of row weights.

    The series are net of the controls, and are zero in the rows that a horizon does not use.
    """

    point: Array  # (B, H + 1, K, S), NaN where the instrument or the impulse does not vary
    instruments: Array  # (B, H + 1, S, n)
    impulses: Array  # (B, H + 1, S, n)
    influence: Array  # (B, H + 1, S, n): how a row's error moves each state's estimate
    residuals: Array  # (B, H + 1, K, n)
    slopes: Array  # (B, H + 1, K, S): each state's estimate, even if `point` is their difference
    inflation: Array  # (B, H + 1): HC1's factor n / (n - m)

    @property
    def scores(self) -> Array:
        """(B, H + 1, K, S, n): what each row adds to the error of each estimate."""
        return self.residuals[:, :, :, None] * self.influence[:, :, None]

    @property
    def errors(self) -> Array:
        """HC1 standard errors, shaped as `point`. They are valid only if all the weights are 1."""
        squares = np.square(self.residuals) @ np.square(self.influence).mT
        return np.sqrt(squares * self.inflation[..., None, None])


def _basis(columns: Array) -> Array:
    """An orthonormal basis of the columns, by pivoted QR.

    Redundant columns are dropped. Within one state, a dummy or an interest rate at its lower bound
    may well be redundant.
    """
    lengths = np.linalg.norm(columns, axis=0)
    columns = columns[:, lengths > 0] / lengths[lengths > 0]
    if not columns.size:
        return columns
    q, r, _ = qr(columns, mode="economic", pivoting=True, check_finite=False)
    return q[:, np.abs(r.diagonal()) > DEPENDENT]


class Regressions:
    """An effect's regressions at all horizons, on the data or on a simulated `series`."""

    def __init__(self, effect: Effect, series: Array | None = None) -> None:
        self.effect = effect
        model, design = effect.model, effect.model.design
        self._series = design.data.values if series is None else series
        self.reach = model.reach(effect.horizon)
        self.used = self.reach >= np.arange(effect.horizon + 1)[:, None]  # (H + 1, n)
        self.shares = np.where(self.used[0], model.shares, 0)
        width = len(self.shares) * model.regressors
        self.floats = len(self.reach) * (4 * (effect.horizon + 1) * (design.k + 4) + 2 * width)
        checks.fits_in_memory(f"horizon={effect.horizon}", self.floats)

    def controls(self, series: Array) -> Array:
        design = self.effect.model.design
        rows = regression_rows(series[None], design.terms.values, design.lags)[0]
        return rows[:, : design.m + self.effect.model.before]

    def instrument(self, series: Array) -> Array:
        model = self.effect.model
        values = model.instrument if model.column is None else series[:, model.column]
        return np.where(self.used[0], np.asarray(values)[model.design.lags :], 0)

    @cached_property
    def _centred(self) -> Array:
        """The series less their means, for accuracy, if the model has a constant to absorb them."""
        if self.effect.model.design.terms.constant:
            return self._series - self._series.mean(axis=0)
        return self._series

    @cached_property
    def basis(self) -> Array:
        """An (n, m) orthonormal basis of all the states' controls, over the rows of horizon 0."""
        controls = self.controls(self._centred)
        return _basis(np.hstack([controls * share[:, None] for share in self.shares]))

    @cached_property
    def columns(self) -> Array:
        """(H + 1, 2S + K, n): each state's instrument, each state's impulse, and the responses."""
        effect, model = self.effect, self.effect.model
        n = len(self.reach)
        ahead = np.pad(self._centred[model.design.lags :], ((0, effect.horizon), (0, 0)))
        leads = sliding_window_view(ahead, n, axis=0).copy()
        first = leads[:1, [model.shock]]
        leads[:, effect.summed] = leads[:, effect.summed].cumsum(axis=0)
        impulses = (leads[:, [model.shock]] if effect.multiplier else first) * self.shares
        instrument = self.instrument(self._centred)
        if model.design.terms.constant:
            instrument -= instrument[self.used[0]].mean()
        parts = instrument * self.shares, impulses, leads
        whole = [np.broadcast_to(part, (len(leads), *part.shape[-2:])) for part in parts]
        return np.concatenate(whole, axis=1) * self.used[:, None]

    def _partialled(self, weights: Array) -> tuple[Array, Array]:
        """The (B, H + 1, 2S + K, n) columns net of the controls, and the controls' (B, H + 1) rank.

        The Gram matrix is inverted once, for horizon 0. By Woodbury's identity, each row that drops
        out at a later horizon adds one outer product to that inverse.
        """
        basis, columns = self.basis, self.columns
        draws = len(weights)
        n, m = basis.shape
        steps, width, _ = columns.shape
        weighted = basis.T * weights[:, None]
        # The inverse Gram matrix at horizon 0 is root' root.
        root = np.linalg.inv(cholesky(weighted @ basis + _RIDGE * np.eye(m)))
        # The rows that drop out, in the order in which they do. Each gives one row of `terms`.
        gone = np.flatnonzero(self.used[0] & ~self.used[-1])
        gone = gone[np.argsort(self.reach[gone], kind="stable")]
        dropped = ~self.used[:, gone]
        rows = (basis[gone] * np.sqrt(weights[:, gone, None])) @ root.mT
        terms = np.linalg.inv(cholesky(np.eye(len(gone)) - rows @ rows.mT)) @ rows @ root
        among = np.repeat(dropped, width, axis=0)

        def solved(crosses: Array) -> Array:
            return crosses @ root.mT @ root + (crosses @ terms.mT * among) @ terms

        coefficients = solved(columns.reshape(-1, n) @ weighted.mT)
        coefficients += _RIDGE * solved(coefficients)  # undoes the ridge where it is not needed
        net = coefficients.reshape(draws * steps * width, m) @ basis.T
        net = net.reshape(draws, *columns.shape)
        np.subtract(columns, net, out=net)
        some = np.flatnonzero(~self.used[-1])
        net[..., some] *= self.used[:, None, some]
        # Each redundant control adds 1 / _RIDGE to the trace of the inverse, which gives the rank.
        traces = np.square(root).sum(axis=(1, 2))[:, None] + np.vecdot(terms, terms) @ dropped.T
        return net, np.rint(m - _RIDGE * traces)

    @np.errstate(all="ignore")
    def solve(self, weights: Array | None = None) -> Solved:
        """Two-stage least squares, with each row counted as often as its (B, n) weight says."""
        weights = np.ones((1, len(self.reach))) if weights is None else weights
        effect = self.effect
        s = len(self.shares)
        net, rank = self._partialled(weights)
        # The instruments, the impulses and the responses
        z, x, y = net[:, :, :s], net[:, :, s : 2 * s], net[:, :, 2 * s :]
        counted = z * weights[:, None, None]
        # `varies` marks the (B, H + 1) regressions that can be solved. The others give NaN.
        sides = net[:, :, : 2 * s]
        whole = np.vecdot(self.columns[:, : 2 * s], self.columns[:, : 2 * s])
        whole = np.repeat(whole.reshape(-1, 2, s).sum(axis=2), s, axis=1)
        varies = (np.einsum("bhct,bhct,bt->bhc", sides, sides, weights) > _VARIES * whole).all(2)
        for share in self.shares:  # each state needs more distinct rows than regressors
            varies &= np.sign(weights * share) @ self.used.T > effect.model.regressors
        moments = counted @ x.mT
        varies &= np.linalg.det(moments / np.abs(moments).max(axis=(2, 3), keepdims=True)) != 0
        moments[~varies] = np.eye(s)
        inverse = np.where(varies[..., None, None], np.linalg.inv(moments), np.nan)
        influence = inverse @ z
        point = slopes = y @ counted.mT @ inverse.mT
        residuals = np.subtract(y, slopes @ x, out=y)
        if effect.difference:
            influence, point = np.diff(influence, axis=2), np.diff(slopes, axis=3)
        free = np.isnan(effect.known)
        residuals[:, ~free[..., 0]] = 0
        point = np.where(free | ~varies[..., None, None], point, effect.known)
        rows = weights @ self.used.T
        spare = np.where(rows > rank + s, rows - rank - s, np.nan)
        return Solved(point, z, x, influence, residuals, slopes, rows / spare)

    def corrected(self, point: Array) -> Array:
        """Herbst and Johannsen's (2024) correction of (H + 1, K, 1) least-squares estimates.

        With orthonormal controls q, their 1 + tr(S_0^-1 S_j) is n times the mean of q(t)'q(t - j).
        """
        q, used, rows = self.basis, self.used[0], self.used.sum(axis=1)
        lags = range(1, len(point))
        pairs = [max(np.count_nonzero(used[j:] & used[:-j]), 1) for j in lags]
        traces = rows[0] * np.array([np.vdot(q[j:], q[:-j]) for j in lags]) / pairs
        point = point.copy()
        for h in lags:
            point[h] += np.tensordot(traces[:h], point[h - 1 :: -1], 1) / rows[h]
        return point
