"""A user's own model as a competitor: a refit for every window, and numerical derivatives."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._analysis.comparison.competitor import Competitor, Sample
from varboot._analysis.comparison.models import DensityModel
from varboot._analysis.comparison.windows import Windows
from varboot._core.base import Array, Integers, cached_property, checks
from varboot._core.kernels.plans import LossPlan


class General(Competitor):
    """A competitor that calls the methods of a user's `DensityModel`."""

    thread_safe = False

    def __init__(
        self, sample: Sample, x: Array, model: DensityModel, name: str, label: str
    ) -> None:
        super().__init__(sample, x)
        self._model, self.name, self.label = model, name, label
        self.parameter_names = [f"theta {i}" for i in range(len(self.full))]

    def _checked(self, method: str, values: Any, shape: tuple[int, ...]) -> Array:
        values = checks.numbers(f"what {method} of {self.label} returns", values)
        if values.shape != shape:
            raise ValueError(
                f"{method} of {self.label} must return shape {shape}, not {values.shape}"
            )
        return values

    def _fit(self, rows: Any) -> Array:
        """The fit, or NaN if the model cannot make one."""
        try:
            return np.ravel(checks.numbers("fit", self._model.fit(self.y[rows], self.x[rows])))
        except np.linalg.LinAlgError:
            return np.array([np.nan])

    def _cdf(self, theta: Array, points: Array, rows: Any) -> Array:
        """The model's CDF at these points, given each row's regressors."""
        x, finite = self.x[rows], np.isfinite(points)
        # The CDF is 0 at -inf and 1 at inf. The model is asked only about the finite points.
        values = np.tile(np.where(points > 0, 1.0, 0.0), (len(x), 1))
        found = self._model.cdf(theta, points[finite], x)
        values[:, finite] = self._checked("cdf", found, (len(x), int(finite.sum())))
        return values

    def _scores(self, theta: Array, rows: Any) -> Array:
        y = self.y[rows]
        return self._checked(
            "score", self._model.score(theta, y, self.x[rows]), (len(y), len(theta))
        )

    def _estimate(self) -> tuple[Array, Array]:
        windows = self.windows
        fits = []
        spans = [
            windows.rows(step) for step in range(1 if windows.kind == "fixed" else windows.steps)
        ]
        for rows in [*spans, slice(0, windows.n)]:
            fits.append(self._fit(rows))
            if not np.isfinite(fits[-1]).all() or fits[-1].shape != fits[0].shape:
                raise ValueError(
                    f"{self.label} has no finite fit from {self.sample.describe(rows)}"
                )
        return np.broadcast_to(fits[:-1], (windows.steps, len(fits[0]))).copy(), fits[-1]

    def losses(self, loss: LossPlan, theta: Array, rows: Any) -> Array:
        if theta.ndim == 1:
            return loss.squared_error(self.y[rows], self._cdf(theta, loss.points, rows))
        pairs = zip(theta, np.arange(len(self.y))[rows], strict=True)
        chances = np.vstack([self._cdf(one, loss.points, [row]) for one, row in pairs])
        return loss.squared_error(self.y[rows], chances)

    def forecasts(self) -> Array:
        step = 1e-4 * np.diff(self.y).std()  # for the density, as a central difference of the CDF
        found = []
        for row, theta in enumerate(self.estimates, self.windows.train):
            low, middle, high = self._cdf(theta, self.y[row] + np.array([-step, 0, step]), [row])[0]
            mean = np.nan
            if hasattr(self._model, "mean"):
                mean = self._model.mean(theta, self.x[[row]])
            with np.errstate(divide="ignore"):
                log_density = np.log(max(high - low, 0) / (2 * step))
            if hasattr(self._model, "logpdf"):
                log_density = np.ravel(self._model.logpdf(theta, self.y[[row]], self.x[[row]]))[0]
            found.append([np.ravel(mean)[0], middle, log_density])
        return np.transpose(found)

    def _derivative(self, function: Callable[[Array], Array], steps: Array) -> Array:
        """The derivative of `function` at the full-sample fit, by central differences.

        The parameters lie along the last axis of the result.
        """
        changes = [function(self.full + d) - function(self.full - d) for d in np.diag(steps)]
        return np.stack(changes, axis=-1) / (2 * steps)

    @cached_property
    def _newton(self) -> Array:
        """Minus the inverse of the mean score's Jacobian."""
        steps = 1e-6 * np.where(self.full == 0, 1, np.abs(self.full))
        for _ in range(2):  # the second pass takes steps that suit each parameter's own error
            jacobian = self._derivative(lambda t: self._scores(t, slice(None)).mean(axis=0), steps)
            try:
                newton = -np.linalg.inv(jacobian)
            except np.linalg.LinAlgError:
                newton = np.full_like(jacobian, np.nan)
            influence = self._scores(self.full, slice(None)) @ newton.T
            steps = 1e-5 * influence.std(axis=0)
            if not (steps > 0).all():
                raise ValueError(f"the scores of {self.label} do not identify its parameters")
        standard_errors = influence.std(axis=0) / len(self.y) ** 0.5
        if (np.abs(influence.mean(axis=0)) > 0.1 * standard_errors).any():
            raise ValueError(f"the scores of {self.label} do not sum to zero at its fit")
        return newton

    def influence(self) -> Array:
        return self._scores(self.full, slice(None)) @ self._newton.T

    def gradient(self, loss: LossPlan) -> Array:
        steps = 1e-5 * self.influence().std(axis=0)
        return self._derivative(lambda theta: self.losses(loss, theta, slice(None)).mean(), steps)

    def mean_losses(self, loss: LossPlan, thetas: Array) -> Array:
        return np.array([self.losses(loss, theta, slice(None)).mean() for theta in thetas])

    @cached_property
    def _recentring(self) -> tuple[Array, Array]:
        """Each window estimate's mean score over all rows, and the parameters' spread."""
        targets = [self._scores(theta, slice(None)).mean(axis=0) for theta in self.estimates]
        return np.array(targets), self.influence().std(axis=0)

    def _solve(self, rows: Integers, step: int, start: Array) -> Array:
        """The recentred estimate on a resample's `rows`, or NaN if none is found.

        It is the theta at which their mean score equals this step's target in `_recentring`. Newton
        steps with a fixed Jacobian come first, and Powell's hybrid method if they fail to converge.
        """
        from scipy.optimize import root

        targets, spread = self._recentring

        def move(theta: Array) -> Array:
            with np.errstate(all="ignore"):
                return self._newton @ (self._scores(theta, rows).mean(axis=0) - targets[step])

        theta, last = start, np.inf
        for _ in range(30):
            change = move(theta)
            size = np.abs(change / spread).max()
            if size < 1e-9:
                return theta
            if not size < last:
                break
            theta, last = theta + change, size
        centre = self.estimates[step]
        found = root(lambda z: move(centre + spread * z) / spread, np.zeros(len(centre)))
        return centre + spread * found.x if np.abs(found.fun).max() < 1e-6 else centre * np.nan

    def _refit(self, sample: Integers, windows: Windows, recentre: bool) -> Array:
        """The (P, q) window estimates of one resample; NaN from the first window that fails."""
        thetas = np.full((windows.steps, len(self.full)), np.nan)
        theta = self.estimates[0]
        for step in range(windows.steps):
            if step == 0 or windows.kind != "fixed":
                rows = sample[windows.rows(step)]
                theta = self._solve(rows, step, theta) if recentre else self._fit(rows)
            if not np.isfinite(theta).all():
                break
            thetas[step] = theta
        return thetas

    def resampled_estimates(self, indices: Integers, recentre: bool) -> Array:
        return np.array([self._refit(sample, self.windows, recentre) for sample in indices])

    def resampled_losses(
        self, loss: LossPlan, indices: Integers, train: int, recentre: bool
    ) -> Array:
        windows = replace(self.windows, train=train, n=indices.shape[1])
        totals = []
        for sample in indices:
            thetas = self._refit(sample, windows, recentre)
            fitted = np.isfinite(thetas).all()
            thetas = thetas[0] if windows.kind == "fixed" else thetas
            totals.append(self.losses(loss, thetas, sample[train:]).sum() if fitted else np.nan)
        return np.array(totals)

    def work(self, points: int) -> float:
        return 1e7
