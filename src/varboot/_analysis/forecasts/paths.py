"""Forecasts that consist of simulated paths."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self, TypeVar

import numpy as np

from varboot._analysis.forecasts.conditioning import Bridge, within
from varboot._analysis.forecasts.density import Density, KernelDensity, whitening
from varboot._analysis.forecasts.filters import Filtering
from varboot._analysis.forecasts.forecast import Forecast
from varboot._analysis.forecasts.holes import hole_errors, hole_keys
from varboot._analysis.forecasts.imported import read_draws
from varboot._analysis.forecasts.joint_scores import sample_energy, sample_variogram
from varboot._analysis.forecasts.levels import Levels
from varboot._analysis.forecasts.regions import Ellipsoid, HighestDensity, Region
from varboot._analysis.forecasts.scores import sample_crps, sample_log_density
from varboot._analysis.forecasts.simulation import Paths, Simulation
from varboot._analysis.results.band import Band
from varboot._core.base import (
    SERIAL,
    Array,
    IncompleteWarning,
    Layout,
    State,
    Timeline,
    View,
    Workers,
    cached_property,
    checks,
    quiet,
    read_only,
    stored_array,
    warn,
)
from varboot._core.input.containers import as_mapping
from varboot._uncertainty.bands import limits
from varboot._uncertainty.bootstrap.replicates import Replicates
from varboot._uncertainty.bootstrap.stacked import StackedReplicates
from varboot.typing import (
    ByName,
    Conditions,
    ForecastMethod,
    Integer,
    Joint,
    Numbers,
    Seed,
    Variables,
)

# A conditional forecast is refused if fewer than _TOO_FEW paths meet it, and warns below _FEW.
_TOO_FEW, _FEW = 40, 200
# The grid cuts off a path's kernel at about this share of its peak, so no threshold may be lower.
_FAINTEST = 1e-3

Result = TypeVar("Result")


class PathForecast(Forecast, kind="forecast paths"):
    """A forecast whose law is that of a set of simulated paths."""

    _method = "percentile"
    _simulation: Simulation | None = None
    _bounded = False  # whether only the paths within some bounds were kept
    _workers: Workers
    _stored = "recipe _draws _bounded"

    def __init__(
        self,
        layout: Layout,
        point: Array,
        paths: Paths | Simulation,
        workers: Workers,
        seed: int | None,
    ) -> None:
        super().__init__(layout, point)
        self._workers = workers
        self.seed = seed
        if isinstance(paths, Simulation):
            self._simulation = paths
        else:
            # This fills the cached properties below, so that they never simulate.
            vars(self).update(_draws=paths.draws, _bridge=paths.bridge, recipe=paths.recipe)

    @classmethod
    def _imported(cls, draws: Any, history: Any, names: Any, point: Any) -> Self:
        layout, point, draws = read_draws(draws, history, names, point)
        return cls(layout, point, Paths(draws), Workers(), None)

    def _state(self) -> State:
        bridge = None if self._bridge is None else self._bridge.state()
        return super()._state() | {"workers": dict(vars(self._workers)), "conditioning": bridge}

    def _restore(self, state: State) -> None:
        super()._restore(state)
        paths = stored_array(self._draws, None, *self._layout.shape)
        bridge = state["conditioning"]
        self._workers = Workers(**state["workers"])
        self._bridge = None if bridge is None else Bridge.from_state(bridge, len(paths))

    @property
    def _simulated(self) -> Paths:
        assert self._simulation is not None
        return self._simulation.paths

    @cached_property
    def _draws(self) -> Array:
        return self._simulated.draws

    @cached_property
    def _bridge(self) -> Bridge | None:
        return self._simulated.bridge

    @cached_property
    def recipe(self) -> str | None:  # type: ignore[override]
        """How the paths were made, in words."""
        return self._simulated.recipe

    def _simulate_now(self) -> Self:
        """Simulates the paths now, so that any error is raised at once, and returns `self`."""
        self._draws  # noqa: B018
        return self

    def _derived(self, layout: Layout, point: Array, draws: Array) -> Self:
        """A forecast with other values, and with this one's recipe, workers and seed."""
        other = type(self)(layout, point, Paths(draws, None, self.recipe), self._workers, self.seed)
        other._bounded = self._bounded
        return other

    def simulate(self, draws: Integer = 10_000, *, rng: Seed = None) -> Forecast:
        if self._simulation is None:
            return super().simulate(draws, rng=rng)
        seed = checks.seed(rng)
        paths = self._simulation.make(checks.integer("draws", draws, 2), seed)
        return type(self)(self._layout, self.point, paths, self._workers, seed)

    def _with_enough_paths(self, task: Callable[[Self], Result]) -> Result:
        """`task(self)`; repeated with more paths if it needs them and the user set no number."""
        simulation = self._simulation

        def attempt(draws: int | None) -> Result:
            if draws is None or simulation is None:
                return task(self)
            paths = simulation.make(draws, None)
            return task(type(self)(self._layout, self.point, paths, self._workers, self.seed))

        return limits.with_enough_draws(attempt, simulation is not None and simulation.open_ended)

    def band(
        self,
        level: float = 0.95,
        *,
        method: ForecastMethod | None = None,
        joint: Joint | None = None,
    ) -> Band:
        if method == "normal":
            raise ValueError(
                "this forecast consists of paths, so its method is 'percentile'; for the normal "
                "law, use fit.forecast(horizon, errors='normal')"
            )
        return self._with_enough_paths(
            lambda x: Forecast.band(x, level, method=method, joint=joint)
        )

    def _made(self) -> Array:
        return self._draws

    def _take(self, step: View) -> None:
        if not step.scales and all(step.keeps(*axis) for axis in enumerate(self._layout.shape)):
            return
        self.point = step.of(self.point)
        self._bridge = None
        if self._simulation is None:
            self._draws = step.of(self._draws)
        else:
            self._simulation = self._simulation.mapped(
                lambda paths: Paths(step.of(paths.draws), None, paths.recipe)
            )
            vars(self).pop("_draws", None)

    @property
    def draws(self) -> Array:
        return read_only(self._draws)

    @property
    def cov(self) -> Array:
        *stack, horizon, k = self.point.shape
        paths = np.moveaxis(self._draws.reshape(*stack, -1, horizon, k), -3, 0)
        gaps = paths - paths[0]  # so that a fixed value's variance is exactly zero
        gaps = np.moveaxis(gaps - gaps.mean(axis=0), 0, -1).copy()
        with np.errstate(all="ignore"):
            return gaps @ gaps.mT / np.float64(len(paths) - 1)

    def _limits(self, target: limits.Target) -> Array:
        paths = self._draws
        if self.point.ndim == 2:
            return limits.equal_tailed(Replicates.of(paths, self._workers), target)
        members = len(self.point)  # of a stack, whose paths come one member after another
        sizes = len(paths) // members, paths[0].size, members
        return limits.equal_tailed(StackedReplicates(paths.__getitem__, *sizes, 0), target)

    def _round_region(
        self, row: int, columns: list[int], names: list[str], level: float, shape: str
    ) -> Region:
        return self._with_enough_paths(lambda x: x._region_of(row, columns, names, level, shape))

    def _region_of(
        self, row: int, columns: list[int], names: list[str], level: float, shape: str
    ) -> Region:
        points = self._draws[:, row, columns]
        horizon = self._layout.axes[0].labels[row]
        if shape == "hdr":
            if len(columns) > 3:
                raise ValueError(
                    "shape='hdr' takes at most three variables; choose them by variables="
                )
            density = KernelDensity(points)
            return HighestDensity(
                names, horizon, level, density, _threshold(density, points, level)
            )
        centre, cov = _moments(points)
        squares = np.square(whitening(cov) @ (points - centre).T).sum(axis=0)
        return Ellipsoid(names, horizon, level, centre, cov, _quantile(squares, level) ** 0.5)

    def _density(self, row: int, columns: list[int]) -> Density:
        return KernelDensity(self._draws[:, row, columns])

    def pit(self, outcome: Numbers) -> Array:
        return np.mean(self._draws <= self._outcome(outcome), axis=0)

    def crps(self, outcome: Numbers) -> Array:
        return sample_crps(self._draws, self._outcome(outcome))

    def log_score(self, outcome: Numbers) -> Array:
        return sample_log_density(self._draws, self._outcome(outcome))

    def energy_score(self, outcome: Numbers) -> Array:
        by_horizon = zip(self._draws.swapaxes(0, 1), self._outcome(outcome), strict=True)
        return np.array([sample_energy(*pair, self._workers) for pair in by_horizon])

    def _variogram_score(self, outcome: Array, power: float) -> Array:
        return sample_variogram(self._draws, outcome, power)

    def _quantiles(self, chances: Array) -> Array:
        ranks = (chances * len(self._draws)).astype(int)
        return np.sort(self._draws.transpose(1, 2, 0))[..., ranks]

    def _filtered(self, filtering: Filtering) -> Forecast:
        rule, layout = filtering.filter, filtering.layout

        def filtered(paths: Paths) -> Paths:
            draws = rule.of(paths.draws) + filtering.observed
            for (z, j), key in hole_keys(filtering.unknown, layout).items():
                draws[:, :, j] += np.outer(hole_errors(key, len(draws)), filtering.unknown[z, :, j])
            bridge = paths.bridge and replace(paths.bridge, filters=(*paths.bridge.filters, rule))
            return Paths(draws, bridge, paths.recipe)

        paths: Paths | Simulation
        if self._simulation is None:
            paths = filtered(Paths(self._draws, self._bridge, self.recipe))
        else:
            paths = self._simulation.mapped(filtered)
        point = rule.of(self.point) + filtering.observed
        other = type(self)(layout, point, paths, self._workers, self.seed)
        other._bounded = self._bounded
        return other

    def _conditional(self, target: Array, lower: Any, upper: Any) -> Forecast:
        point, draws = self.point, self._draws
        if not np.isnan(target).all():
            if self._bridge is None:
                raise ValueError(
                    "path must be imposed first and in one call: before transform, levels, sel or "
                    "scaling, and not on a scenario, a pool, another condition or paths made "
                    "without a bootstrap. A forecast with errors='normal' takes one at any step"
                )
            point, draws = self._bridge.impose(point, draws, target, self._layout)
        if lower or upper:
            kept = draws[within(draws, lower, upper, self._layout)]
            found = f"only {len(kept)} of {len(draws)} draws meet the condition"
            if len(kept) < _TOO_FEW:
                assert self._layout.timeline is not None
                if self._layout.timeline.known is not None:
                    found += ", which the values that the data have already must meet too"
                raise ValueError(f"{found}; widen it, use more draws, or give an exact path")
            if len(kept) < min(_FEW, len(draws) / 2):
                warn(f"{found}, so its bands are noisy; use more draws", IncompleteWarning)
            point, draws = kept.mean(axis=0), kept
        other = self._derived(self._conditioned(), point, draws)
        other._bounded |= bool(lower or upper)
        return other

    def _mapped(self, func: Callable[[Array], Any], timeline: Timeline, note: str) -> Forecast:
        """The forecast with `func` applied to its paths. Variables that change get the `note`."""

        def apply(paths: Array) -> Array:
            with np.errstate(all="ignore"):
                values = checks.numbers("what func returns", func(paths.copy()))
            if values.shape != paths.shape:
                raise ValueError(f"func must keep the shape {paths.shape}; it gave {values.shape}")
            return values

        draws, point = apply(self._draws), apply(self.point[None])[0]
        steps, variables = self._layout.axes
        changed = np.flatnonzero((draws != self._draws).any(axis=(0, 1))).tolist()
        axes = steps, variables.noting(note, changed)
        layout = replace(self._layout, axes=axes, timeline=timeline)
        return self._derived(layout, point, draws)

    def transform(self, func: Callable[[Array], Any]) -> Forecast:
        if not callable(func):
            raise TypeError(f"func must be a function of the paths, not {func!r}")
        assert self._layout.timeline is not None
        timeline = replace(self._layout.timeline, history=self._mapped_history(func), filled=None)
        return self._mapped(func, timeline, "transformed")

    def _mapped_history(self, func: Callable[[Array], Any]) -> Array:
        """`func` of the history for plots, or no rows if that would be on another scale.

        `func` is applied to the history followed by the point path. The result is used only if its
        future part equals `func` of the point path alone. That fails for a sum from the origin, for
        example, or for a weight on each horizon.
        """
        assert self._layout.timeline is not None
        history, point = self._layout.timeline.history, self.point
        joined = np.vstack([history, point])[None]
        try:
            with np.errstate(all="ignore"):
                longer, alone = np.asarray(func(joined)), func(point[None].copy())
            if longer.shape == joined.shape and np.allclose(
                longer[:, len(history) :], alone, rtol=1e-12, atol=0, equal_nan=True
            ):
                return np.array(longer[0, : len(history)], dtype=np.float64)
        except Exception:  # the user's function need not accept a longer path
            pass
        return history[:0]

    def levels(
        self, *, log: Variables | None = None, diff: ByName | None = None, scale: float = 1.0
    ) -> Forecast:
        undo = Levels(self._layout, log, diff, scale)
        point, draws = undo.through_published(self.point, self._draws, self._bounded)
        return self._derived(self._layout, point, draws)._mapped(undo, undo.timeline, "in levels")

    def probability(
        self,
        event: Callable[[Array], Any] | None = None,
        *,
        lower: Conditions | None = None,
        upper: Conditions | None = None,
    ) -> Any:
        lower, upper = as_mapping(lower, "lower"), as_mapping(upper, "upper")
        if (event is None) != bool(lower or upper):
            raise ValueError("give either an event or bounds (lower, upper)")
        if event is None:
            return float(within(self._draws, lower, upper, self._layout).mean())
        happened = np.asarray(event(self._draws.copy()) if callable(event) else None)
        if happened.dtype != bool or happened.shape[:1] != self._draws.shape[:1]:
            raise ValueError(
                f"event must be a function that returns True or False for each of the "
                f"{len(self._draws)} paths, along its first axis"
            )
        return happened.mean(axis=0)


def _moments(points: Array) -> tuple[Array, Array]:
    """The points' mean and covariance. A constant column has a variance of exactly zero."""
    gaps = points - points[0]
    shift = gaps.mean(axis=0)
    gaps -= shift
    return points[0] + shift, gaps.T @ gaps / max(len(points) - 1, 1)


def _threshold(density: KernelDensity, points: Array, level: float) -> float:
    """The density that a new path reaches with probability `level`.

    It is a quantile of leave-one-out densities, since a path's own kernel raises the estimate at
    that path.
    """
    heights, own = density(points), density.own_heights(points)
    if _quantile(heights, 1 - level) <= 0:
        return 0.0
    with quiet():
        threshold = _quantile(heights - own, 1 - level) * len(points) / max(len(points) - 1, 1)
    least = _FAINTEST * float(own.max())
    if threshold < least:
        cause = f"{len(points)} paths are too few for a highest-density region at level={level}"
        limits.too_few(cause, 2 * len(points))
    return max(threshold, least)


def _quantile(values: Array, chance: float) -> float:
    return float(limits.quantiles(Replicates.of(values, SERIAL), np.array([[chance]])).item())
