"""Forecasts with a normal law."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._analysis.forecasts.conditioning import least_shocks, moving_average, without_known
from varboot._analysis.forecasts.density import Density, NormalDensity
from varboot._analysis.forecasts.filters import Filtering
from varboot._analysis.forecasts.forecast import Forecast
from varboot._analysis.forecasts.holes import hole_errors, hole_keys
from varboot._analysis.forecasts.joint_scores import normal_energy, normal_variogram
from varboot._analysis.forecasts.paths import PathForecast
from varboot._analysis.forecasts.regions import Ellipsoid, Region
from varboot._analysis.forecasts.scores import normal_crps, normal_log_density
from varboot._analysis.forecasts.simulation import Paths
from varboot._core.base import Array, Layout, View, Workers, cached_property, checks
from varboot._uncertainty.bands import limits
from varboot._uncertainty.delta.linearization import t_ratios
from varboot._var.model.algebra import triangle
from varboot.typing import Integer, Numbers, Seed


class NormalForecast(Forecast, kind="normal forecast"):
    """A forecast with normal errors.

    Their covariance is given in one of two ways: by the (H, K, K) orthogonal impulse `responses`,
    or by a matrix `spread` that turns independent standard normals into the flat path's errors.
    `errors` are the standard errors, if the caller has them already. `holes` are the keys of the
    missing past values whose errors are the last columns of `spread`.
    """

    _method = "normal"
    _holes: list[int]
    _stored = "_responses _given _holes"

    def __init__(
        self,
        layout: Layout,
        point: Array,
        *,
        responses: Array | None = None,
        spread: Array | None = None,
        errors: Array | None = None,
        holes: Sequence[int] = (),
    ) -> None:
        super().__init__(layout, point)
        self._responses, self._given, self._holes = responses, spread, list(holes)
        if errors is not None:
            self._errors = errors

    @cached_property
    def _errors(self) -> Array:
        return super().std_error

    @cached_property
    def _spread(self) -> Array:
        """An (H * K, shocks) factor of the whole path's covariance."""
        if self._given is not None:
            return self._given
        assert self._responses is not None
        checks.fits_in_memory("the covariance of the whole path", 4 * self.point.size**2)
        return moving_average(self._responses[None])[0]

    def _take(self, step: View) -> None:
        horizon, k = self._layout.shape
        if self._responses is not None and step.keeps(0, horizon) and not step.varies(0):
            self._responses = self._responses[:, step.places[1]] * step.factor[0, :, None]
            vars(self).pop("_spread", None)
        else:
            by_shock = step.of(self._spread.T.reshape(-1, horizon, k))
            self._given = self._spread = by_shock.reshape(len(by_shock), -1).T
            self._responses = None
        self.point = step.of(self.point)
        vars(self).pop("_errors", None)

    @property
    def cov(self) -> Array:
        if self._responses is not None:
            return np.cumsum(self._responses @ self._responses.mT, axis=-3)
        by_horizon = self._spread.reshape(*self.point.shape, -1)
        return by_horizon @ by_horizon.mT

    @property
    def std_error(self) -> Array:
        return self._errors.copy()

    def _path_covariances(self, paths: int) -> Array:
        by_path = self._spread.reshape(len(self.point), paths, -1).swapaxes(0, 1)
        return by_path @ by_path.mT

    def _limits(self, target: limits.Target) -> Array:
        point, errors = self.point.ravel(), self._errors.ravel()
        return limits.normal_from_formula(point, errors, target, self._path_covariances)

    def _round_region(
        self, row: int, columns: list[int], names: list[str], level: float, shape: str
    ) -> Region:
        from scipy.special import chdtri

        cov = self.cov[row][np.ix_(columns, columns)]
        radius = chdtri(len(columns), 1 - level) ** 0.5
        return Ellipsoid(
            names, self._layout.axes[0].labels[row], level, self.point[row, columns], cov, radius
        )

    def _density(self, row: int, columns: list[int]) -> Density:
        return NormalDensity(self.point[row, columns], self.cov[row][np.ix_(columns, columns)])

    def pit(self, outcome: Numbers) -> Array:
        from scipy.special import ndtr

        return ndtr(t_ratios(self._outcome(outcome) - self.point, self._errors))

    def crps(self, outcome: Numbers) -> Array:
        return normal_crps(self._outcome(outcome) - self.point, self._errors)

    def log_score(self, outcome: Numbers) -> Array:
        return normal_log_density(self._outcome(outcome) - self.point, self._errors)

    def energy_score(self, outcome: Numbers) -> Array:
        return normal_energy(self._outcome(outcome) - self.point, self.cov)

    def _variogram_score(self, outcome: Array, power: float) -> Array:
        return normal_variogram(self.point, self.cov, outcome, power)

    def _quantiles(self, chances: Array) -> Array:
        from scipy.special import ndtri

        return self.point[..., None] + self._errors[..., None] * ndtri(chances)

    def _marginals(self, rows: Sequence[int]) -> Forecast:
        if self._responses is None:
            return super()._marginals(rows)
        # This spares the covariance of the whole path, which grows with the square of its length.
        by_shock = self._responses.mT
        k = by_shock.shape[2]
        factors = [triangle(by_shock[: row + 1].reshape(1, -1, k))[0].T for row in rows]
        spread = (np.eye(len(rows))[:, None, :, None] * np.array(factors)[:, :, None]).reshape(
            len(rows) * k, -1
        )
        steps, variables = self._layout.axes
        layout = replace(self._layout, axes=(steps.take(np.array(rows)), variables))
        return NormalForecast(layout, self.point[list(rows)], spread=spread)

    def _filtered(self, filtering: Filtering) -> Forecast:
        point = filtering.filter.of(self.point) + filtering.observed
        by_shock = filtering.filter.of(self._spread.T.reshape(-1, *self.point.shape))
        own = hole_keys(filtering.unknown, filtering.layout)
        keys = list(dict.fromkeys([*self._holes, *own.values()]))
        by_shock = np.pad(by_shock, [(0, len(keys) - len(self._holes)), (0, 0), (0, 0)])
        for (z, j), key in own.items():
            by_shock[keys.index(key) - len(keys), :, j] += filtering.unknown[z, :, j]
        spread = by_shock.reshape(-1, point.size).T
        return NormalForecast(filtering.layout, point, spread=spread, holes=keys)

    def _conditional(self, target: Array, lower: Any, upper: Any) -> Forecast:
        if lower is not None or upper is not None:
            raise self._needs_paths("a condition on a range")
        known = np.where(self._errors == 0, self.point, np.nan)
        target = without_known(target, known, self._layout).ravel()
        fixed = ~np.isnan(target)
        spread = self._spread
        point = self.point.flatten()
        if fixed.any():
            point += spread @ least_shocks(spread[None, fixed], (target - point)[None, fixed])[0, 0]
        point[fixed] = target[fixed]
        # The remaining errors come from the shocks orthogonal to those that move the fixed values.
        used = np.linalg.qr(spread[fixed].T).Q
        left = np.where(fixed[:, None], 0, spread - spread @ used @ used.T)
        return NormalForecast(
            self._conditioned(), point.reshape(self.point.shape), spread=left, holes=self._holes
        )

    def simulate(self, draws: Integer = 10_000, *, rng: Seed = None) -> Forecast:
        draws = checks.integer("draws", draws, 2)
        cells = self._spread.shape[1]
        checks.fits_in_memory(f"draws={draws}", 3 * draws * cells)
        seed = checks.seed(rng)
        normals = checks.generator(seed).standard_normal((draws, cells))
        for column, key in enumerate(self._holes, -len(self._holes)):
            normals[:, column] = hole_errors(key, draws)
        errors = normals @ self._spread.T
        paths = self.point + errors.reshape(draws, *self.point.shape)
        return PathForecast(self._layout, self.point.copy(), Paths(paths), Workers(), seed)
