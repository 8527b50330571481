"""An ARX as a competitor, whose windows are fitted by the compiled kernels."""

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

# A window of the data is solved again by QR if the kernel's condition estimate is above this.
_DOUBTFUL = 1e5
# A resample counts as singular if its windows' condition estimates sum to more than this.
_SINGULAR = 1e12


class Linear(Competitor):
    """An ARX, whose parameters are its coefficients and then its variance.

    The kernels use normal equations. To keep those accurate, they are given an orthonormal basis of
    the regressors, and the full-sample residuals scaled to length 1 in place of y. So their
    coefficients are changes from the full-sample fit. `_to_kernel` and `_from_kernel` convert.
    """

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
        self._unit = float(np.linalg.norm(self._residuals))
        basis, self._back = orthonormalize(x)
        rows = np.column_stack([basis, self._residuals / self._unit])
        self._plan = WindowPlan(rows, self.y / self._unit, self.windows.kind, train)

    def _by_qr(self, rows: slice) -> Array:
        """The parameters fitted to these rows by QR. Refuses a singular window."""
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
        """The kernels' plan with each window's recentring of the scores.

        The recentring is the mean score over all n rows at that window's estimate. With an
        orthonormal basis it has a closed form: if the coefficients differ from the full-sample fit
        by c, then X'e / n = -c / n, and the residuals' mean square is (1 + c'c) / n.
        """
        thetas = self._to_kernel(self.estimates)
        n = len(self.y)
        mean_square = (1 + np.square(thetas[:, :-1]).sum(axis=1)) / n
        recentring = np.column_stack([-thetas[:, :-1] / n, thetas[:, -1] / mean_square])
        return replace(self._plan, recentring=recentring)

    def _standardized(self, points: Array, theta: Array, rows: slice) -> Array:
        means = np.vecdot(self.x[rows], theta[..., :-1])
        return (points - means[:, None]) / np.sqrt(theta[..., -1:])

    def _parts(self, rows: slice, points: int) -> list[slice]:
        """Slices of these rows, short enough that their values at all the points take 2 MB."""
        return slices(len(self.y[rows]), 1 + 2**18 // points)

    def losses(self, loss: LossPlan, theta: Array, rows: slice) -> Array:
        parts = []
        for part in self._parts(rows, len(loss.points)):
            some = slice(rows.start + part.start, rows.start + part.stop)
            z = self._standardized(loss.points, theta[part] if theta.ndim > 1 else theta, some)
            parts.append(loss.squared_error(self.y[some], cdf(z, self.df)))
        return np.concatenate(parts)

    def forecasts(self) -> Array:
        rows = slice(self.windows.train, None)
        thetas = self.estimates
        z = self._standardized(self.y[rows, None], thetas, rows)[:, 0]
        logs = log_density(z, self.df) - np.log(thetas[:, -1]) / 2
        return np.array([np.vecdot(self.x[rows], thetas[:, :-1]), cdf(z, self.df), logs])

    def influence(self) -> Array:
        influence = len(self.y) * self._plan.rows[:, :-1] @ self._back.T
        e = self._residuals
        return np.column_stack([influence * e[:, None], e * e - self._full[-1]])

    def gradient(self, loss: LossPlan) -> Array:
        total = np.zeros(len(self._full))
        variance = self._full[-1]
        for rows in self._parts(slice(None), len(loss.points)):
            z = self._standardized(loss.points, self._full, rows)
            misses = loss.misses(self.y[rows], cdf(z, self.df))
            density = np.exp(log_density(z, self.df))
            # Up to a factor, the CDF's derivatives in the mean and in the variance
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
        # The models are nested if the smaller one's regressors lie in the span of the larger's.
        small, large = sorted((model._plan.rows[:, :-1] for model in (self, other)), key=np.size)
        return bool(np.linalg.norm(small - large @ (large.T @ small)) < 1e-7)
