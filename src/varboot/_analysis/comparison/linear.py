"""An ARX as a competitor, on the compiled path."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from varboot._analysis.comparison.competitor import Competitor, Sample
from varboot._core import kernels
from varboot._core.base import Array, Integers, cached_property, checks, slices
from varboot._core.kernels.cdf import cdf, log_density
from varboot._core.kernels.plans import LossPlan, WindowPlan
from varboot._var.model.algebra import dependent_columns, orthonormalize, triangle
from varboot._var.model.estimator import LeastSquares

# Gauges of a window's condition. The real data's go to QR above the first. A draw whose gauges sum
# to more than the second is singular.
_DOUBTFUL, _SINGULAR = 1e5, 1e12


class Linear(Competitor):
    """Its parameters are the coefficients, then the variance."""

    thread_safe = True

    def __init__(
        self,
        sample: Sample,
        x: Array,
        regressors: Sequence[str],
        df: float | None,
        name: str,
        label: str,
    ) -> None:
        super().__init__(sample, x)
        self.df, self.name, self.label = df, name, label
        self.parameter_names = [*regressors, "variance"]
        train, m = self.windows.train, x.shape[1]
        if train < m + 2:
            raise ValueError(
                f"train={train} is too small for {label}: its {m} coefficients and its variance "
                f"need at least {m + 2} rows"
            )
        checks.fits_in_memory(f"the windows of {label}", 40 * len(x) * (m + 1) ** 2)
        self._full = self._by_qr(slice(0, len(x)))
        self._residuals = self.y - x @ self._full[:-1]
        # Kernels get y in units of the residuals' length, like the basis.
        self._unit = float(np.linalg.norm(self._residuals))
        basis, self._back = orthonormalize(x)
        rows = np.column_stack([basis, self._residuals / self._unit])
        self._plan = WindowPlan(rows, self.y / self._unit, self.windows.kind, train)

    def _by_qr(self, rows: slice) -> Array:
        stack = np.column_stack([self.x[rows], self.y[rows]])[None]
        r = triangle(stack)
        dependent = dependent_columns(r)[0]
        if dependent.any():
            culprit = [*self.parameter_names[:-1], "y itself"][dependent.argmax()]
            raise ValueError(
                f"{self.label} is singular in the window from {self.sample.describe(rows)}: "
                f"{culprit} is constant there, or collinear with other regressors; drop it or "
                "lengthen the window"
            )
        coefficients = LeastSquares().solve(stack, r, p=0, k=1).coefficients[0, :, 0]
        return np.append(coefficients, r[0, -1, -1] ** 2 / stack.shape[1])

    def _from_kernel(self, thetas: Array) -> Array:
        coefficients = self._full[:-1] + self._unit * thetas[..., :-1] @ self._back.T
        return np.concatenate([coefficients, self._unit**2 * thetas[..., -1:]], axis=-1)

    def _to_kernel(self, thetas: Array) -> Array:
        changes = np.linalg.solve(self._back, (thetas[:, :-1] - self._full[:-1]).T).T
        return np.column_stack([changes / self._unit, thetas[:, -1] / self._unit**2])

    def _kernel_loss(self, loss: LossPlan) -> LossPlan:
        return LossPlan(loss.points / self._unit, loss.weights, self.df)

    def _estimate(self) -> tuple[Array, Array]:
        found, conditions = kernels.active.window_estimates(
            self._plan, np.arange(len(self.y))[None]
        )
        estimates = self._from_kernel(found[0])
        for step in np.flatnonzero(~(conditions[0] < _DOUBTFUL)).tolist():
            estimates[step] = self._by_qr(self.windows.rows(step))
        return estimates, self._full

    @cached_property
    def _recentred(self) -> WindowPlan:
        """On all rows, a window's residuals have X'e / n = -change / n, and a known mean square."""
        thetas, n = self._to_kernel(self.estimates), len(self.y)
        mean_square = (1 + np.square(thetas[:, :-1]).sum(axis=1)) / n
        recentring = np.column_stack([-thetas[:, :-1] / n, thetas[:, -1] / mean_square])
        return replace(self._plan, recentring=recentring)

    def _standardized(self, points: Array, theta: Array, rows: slice) -> Array:
        means = np.vecdot(self.x[rows], theta[..., :-1])
        return (points - means[:, None]) / np.sqrt(theta[..., -1:])

    def _parts(self, rows: slice, points: int) -> list[slice]:
        return slices(len(self.y[rows]), 1 + 2**18 // points)

    def losses(self, loss: LossPlan, theta: Array, rows: slice) -> Array:
        parts = []
        for part in self._parts(rows, len(loss.points)):
            some = slice(rows.start + part.start, rows.start + part.stop)
            z = self._standardized(loss.points, theta[part] if theta.ndim > 1 else theta, some)
            parts.append(loss.squared_error(self.y[some], cdf(z, self.df)))
        return np.concatenate(parts)

    def forecasts(self) -> Array:
        rows, thetas = slice(self.windows.train, None), self.estimates
        z = self._standardized(self.y[rows, None], thetas, rows)[:, 0]
        logs = log_density(z, self.df) - np.log(thetas[:, -1]) / 2
        return np.array([np.vecdot(self.x[rows], thetas[:, :-1]), cdf(z, self.df), logs])

    def influence(self) -> Array:
        influence = len(self.y) * self._plan.rows[:, :-1] @ self._back.T
        e = self._residuals
        return np.column_stack([influence * e[:, None], e * e - self._full[-1]])

    def gradient(self, loss: LossPlan) -> Array:
        total, variance = np.zeros(len(self._full)), self._full[-1]
        for rows in self._parts(slice(None), len(loss.points)):
            z = self._standardized(loss.points, self._full, rows)
            misses = loss.misses(self.y[rows], cdf(z, self.df))
            density = np.exp(log_density(z, self.df))
            slopes = np.array([density, np.where(np.isinf(z), 0, z) * density])
            slopes = np.diff(slopes) if loss.weights is None else slopes * loss.weights
            level, spread = np.vecdot(slopes, misses)
            total += np.append(
                2 * level @ self.x[rows] / np.sqrt(variance), spread.sum() / variance
            )
        return total / len(self.y)

    def mean_losses(self, loss: LossPlan, thetas: Array) -> Array:
        return kernels.active.mean_losses(
            self._plan, self._kernel_loss(loss), self._to_kernel(thetas)
        )

    def resampled_estimates(self, indices: Integers, recentre: bool) -> Array:
        plan = self._recentred if recentre else self._plan
        found, conditions = kernels.active.window_estimates(plan, indices)
        found[~(conditions.sum(axis=1) < _SINGULAR)] = np.nan
        return self._from_kernel(found)

    def resampled_losses(
        self, loss: LossPlan, indices: Integers, train: int, recentre: bool
    ) -> Array:
        plan = self._recentred if recentre else replace(self._plan, train=train)
        totals, conditions = kernels.active.window_totals(plan, self._kernel_loss(loss), indices)
        return np.where(conditions < _SINGULAR, totals, np.nan)

    def work(self, points: int) -> float:
        return 500 + 40 * points + self.x.shape[1] ** 3

    def nested_with(self, other: Competitor) -> bool:
        if not isinstance(other, Linear) or other.df != self.df:
            return False
        small, large = sorted((model._plan.rows[:, :-1] for model in (self, other)), key=np.size)
        return bool(np.linalg.norm(small - large @ (large.T @ small)) < 1e-7)
