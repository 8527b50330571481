"""Least squares with extra rows, which pull each equation toward a random walk or white noise.

The rows are Litterman's (1986) Minnesota prior, and Doan, Litterman and Sims's (1984) prior on the
sums of coefficients. See "Shrinkage" in docs/methods.md.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
from scipy.linalg import lapack

from varboot._core.base import Array, Keys, checks
from varboot._var.model.algebra import solve_upper, triangle
from varboot._var.model.estimator import Estimator, LeastSquaresSolution, Solution
from varboot._var.model.terms import UNIT_ROOT_GAP

# The marginal likelihood chooses among these, starting from the middle of each.
_TIGHTNESSES = 0.01, 0.02, 0.035, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 1.0, 2.0, 5.0
_SUM_WEIGHTS = 0.0, 3.0, 10.0, 30.0, 100.0, 300.0
_PERSISTENT = 0.9  # a variable with a larger AR(1) slope is pulled toward a random walk
_RANGE = 1e-6, 1e6  # of a tightness that the user gives


@lru_cache(maxsize=2)
def _unit_rows(p: int, persistent: tuple[bool, ...]) -> tuple[Array, ...]:
    """The rows on the lags and on the sums, for a tightness and sizes of 1; and their products."""
    k, walks = len(persistent), np.diag(np.array(persistent, dtype=float))
    on_lags = np.eye(p * k, (p + 1) * k) * np.repeat(np.arange(p, 0, -1), k)[:, None]
    on_lags[-k:, -k:] = walks
    on_sums = np.tile(walks, p + 1)
    return on_lags, on_sums, on_lags.T @ on_lags, on_sums.T @ on_sums


class Prior:
    """The extra rows for one regression's (n, m + K) `rows`.

    They depend on the data only through what the terms leave of them. So the estimate does not
    depend on the variables' units or, given a constant, on their origins.
    """

    def __init__(self, rows: Array, p: int, k: int) -> None:
        self._p, self._k, self._d = p, k, rows.shape[1] - (p + 1) * k
        basis, net = np.linalg.qr(rows[:, : self._d]).Q, rows[:, self._d :]
        net = net - np.dot(basis, basis.T @ net)
        self._dof = len(rows) - self._d
        lagged, now = net[:, -2 * k : -k], net[:, -k:]
        tiny = np.finfo(float).tiny  # keeps a constant column finite, for the fit to name it
        slopes = np.vecdot(lagged.T, now.T) / (np.square(lagged).sum(axis=0) + tiny)
        self._sizes = np.sqrt(np.square(now - slopes * lagged).sum(axis=0) / self._dof + tiny)
        self._persistent = slopes > min(_PERSISTENT, max(1 - UNIT_ROOT_GAP / len(rows), 0.5))
        net /= np.tile(self._sizes, p + 1)
        self._gram = net.T @ net
        self._on_lags, self._on_sums, *self._grams = _unit_rows(p, tuple(self._persistent))

    def rows(self, tightness: float, weight: float) -> Array:
        """The ((p + 1) K, m + K) rows. `weight` is that of the sums, relative to the first lag."""
        rows = np.vstack([self._on_lags, weight * self._on_sums])
        rows *= np.tile(self._sizes, self._p + 1) / tightness
        return np.pad(rows, [(0, 0), (self._d, 0)])

    def log_evidence(self, tightness: float, weight: float) -> float:
        """The log marginal likelihood, up to a constant.

        The prior is the conjugate one, flat for the terms. Sigma has an inverse Wishart law with
        K + 2 degrees of freedom, under which its inverse has the AR(1)s' as its mean. The usual
        scale is K + 2 times smaller, and rewards overfitting when the rows are few.
        """
        p, k = self._p, self._k
        gram = self._gram + (self._grams[0] + weight**2 * self._grams[1]) / tightness**2
        gram[-k:, -k:] += (k + 2) * np.eye(k)
        factor, failed = lapack.dpotrf(gram.T, lower=True, overwrite_a=True, clean=False)
        if failed:
            return -np.inf
        logs = np.log(factor.diagonal())
        # Half the log determinant of the prior's own cross-products
        sums = np.log1p(weight**2 * np.sum(1 / np.arange(1, p + 1) ** 2)) / 2
        own = np.count_nonzero(self._persistent) * sums - p * k * np.log(tightness)
        return float(k * (own - logs[:-k].sum()) - (self._dof + k + 2) * logs[-k:].sum())

    def best(self, tightness: float | None) -> tuple[float, float]:
        """The tightness, unless it is given, and the weight with the largest `log_evidence`."""
        weights = _SUM_WEIGHTS if self._persistent.any() else (0.0,)
        return _climb(self.log_evidence, (tightness,) if tightness else _TIGHTNESSES, weights)


def _climb(
    height: Callable[[float, float], float], rows: Sequence[float], columns: Sequence[float]
) -> tuple[float, float]:
    """Steps from the middle of a grid to its highest neighbour, until none is higher."""

    @cache
    def at(place: tuple[int, int]) -> float:
        i, j = place
        inside = 0 <= i < len(rows) and 0 <= j < len(columns)
        return height(rows[i], columns[j]) if inside else -np.inf

    i, j = len(rows) // 2, len(columns) // 2
    while (best := max([(i, j), (i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)], key=at)) != (i, j):
        i, j = best
    return rows[i], columns[j]


class Shrinkage(Estimator):
    name = "shrinkage"
    label, restriction = "shrunk ", "shrinkage"
    least_lags = 1
    refit_time = 1
    shrinks = True

    def __init__(self, tightness: float | None) -> None:
        self.tightness = tightness  # None lets the marginal likelihood choose it

    @classmethod
    def read(cls, value: Any, names: Sequence[str], trend: str) -> Estimator:
        if isinstance(value, str) and value == "auto":
            return cls(None)
        if (
            isinstance(value, str | bool)
            or not _RANGE[0] <= checks.number("shrinkage", value) <= _RANGE[1]
        ):
            raise ValueError(
                f"shrinkage must be 'auto', or a tightness from {_RANGE[0]:g} to {_RANGE[1]:g}, "
                f"not {value!r}. The usual one is 0.2, a smaller one shrinks more, and None is "
                "least squares"
            )
        return cls(float(value))

    def chosen(self, rows: Array, p: int, k: int) -> float:
        """The tightness for one regression's rows."""
        return Prior(rows, p, k).best(self.tightness)[0]

    def fewest_rows(self, d: int, p: int, k: int) -> int:
        """Enough for Sigma, and for each variable's own autoregression."""
        return d + p + k

    def triangle(self, rows: Array, p: int, k: int) -> Array:
        priors = (Prior(one, p, k) for one in rows)
        extra = [prior.rows(*prior.best(self.tightness)) for prior in priors]
        return triangle(np.concatenate([rows, extra], axis=1))

    def solve(self, rows: Array, r: Array, p: int, k: int) -> Solution:
        """Sigma then includes the extra rows' residuals, which make up for the fitted slopes."""
        return LeastSquaresSolution(rows, r, solve_upper(r[:, :-k, :-k], r[:, :-k, -k:]))

    def slopes(self, p: int, k: int) -> Any:
        """No degree of freedom is lost, as each slope brings a row of its own."""
        return 0

    def refit(self, resampler: Any, keys: Keys, out: Any) -> Array:
        return resampler.refit(keys, out)
