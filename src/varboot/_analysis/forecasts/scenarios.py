"""Forecasts in which chosen shocks take given values, or steer variables along a path."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varboot._analysis.forecasts.conditioning import effects_on, read_values, without_known
from varboot._analysis.forecasts.edge import propagated
from varboot._analysis.forecasts.future import Future, Runs
from varboot._analysis.forecasts.methods import expected_path, normal_deviations
from varboot._analysis.forecasts.normal import NormalForecast
from varboot._analysis.forecasts.origin import Origin
from varboot._analysis.forecasts.paths import PathForecast
from varboot._analysis.forecasts.simulation import Paths, Simulation
from varboot._core import kernels
from varboot._core.base import Array, Axis, Integers, Mask, ModelWarning, checks, once, slices, warn
from varboot._core.input.containers import as_mapping
from varboot._uncertainty.bands.limits import report_missing
from varboot._uncertainty.bootstrap.statistic import DrawnStatistic
from varboot._var.identification.base import Identification
from varboot._var.identification.series import require_series, shock_weights
from varboot._var.identification.shocks import ChosenShocks
from varboot._var.model import Parameters
from varboot._var.statistics.responses import Responses

# A scenario warns if its point forecast needs a shock of more standard deviations than this,
_LARGE_ON_AVERAGE = 4.0
# or if the user gives a shock, or one path in twenty needs one, of more than this.
_LARGE_IN_A_PATH = 10.0
# An effect below this, relative to the variable's forecast error, counts as none.
_NO_EFFECT = 1e-8


@dataclass(eq=False)
class _Steering:
    """How the S chosen shocks act in each of B models."""

    coefs: Array  # (B, p, K, K)
    impact: Array  # (B, K, S)
    weights: Array  # (B, S, K): from innovations to the shocks
    free: Mask  # (steps * S,): the shocks that may change, as they move no value already known


class Scenario:
    """A structural scenario (Antolín-Díaz, Petrella and Rubio-Ramírez 2021).

    Either the chosen shocks take given values, or they steer: they take the smallest changes that
    put variables on a given path. The other shocks keep their law.

    `_goal` has the given values of the shocks or the variables, flattened, with NaN where free.
    """

    def __init__(self, rule: Identification, origin: Origin, shocks: Any, path: Any) -> None:
        require_series(rule)
        shocks = as_mapping(shocks, "shocks") if path is None else shocks
        self._origin = origin
        self._steers = not isinstance(shocks, Mapping)
        if self._steers == (path is None):
            raise ValueError(
                "give shocks their values, as in {'policy': [1, 1]}; or name them, and give the "
                "path that they are to bring about; but not both values and a path"
            )
        chosen = ChosenShocks(rule, shocks if self._steers else list(shocks))
        steps = origin.layout.axes[0]
        if self._steers:
            goal = read_values("path", path, origin.layout)
        else:
            by_shock = replace(origin.layout, axes=(steps, Axis("shock", rule.shocks)))
            goal = read_values("shocks", shocks, by_shock)[:, chosen.chosen]
        edge = origin.edge
        # The values that are known already, at the horizons and as far past them as any are
        self._known = np.full(origin.layout.shape, np.nan)
        if edge is not None:
            self._known = edge.known(origin.steps - edge.lead)
        if self._steers:
            goal = without_known(goal, self._known[: len(goal)], origin.layout)
        if np.isnan(goal).all() or np.isinf(goal).any():
            raise ValueError("a scenario needs at least one value, and none that is infinite")
        self._goal = goal.ravel()
        self.responses = Responses(len(goal) - 1, chosen)
        self._fixed = np.flatnonzero(~np.isnan(self._goal))
        self._steps = int(self._fixed[-1]) // goal.shape[1] + 1  # later shocks stay as they are
        self._floats = 4 * self._known.size + (0 if edge is None else edge.floats)
        if self._steers:
            self._floats += 3 * len(self._fixed) * self._steps * len(chosen.names)
        checks.fits_in_memory("a scenario with this many values", self._floats)
        noun = "shocks" if len(chosen.names) > 1 else "shock"
        subject = f"the {', '.join(chosen.names)} {noun}"
        if self._steers:
            held = np.array(rule.names)[~np.isnan(goal).all(axis=0)]
            subject = f"{', '.join(held)}, by {subject}"
        self.layout = replace(origin.layout, title=f"Scenario for {subject} ({rule.label})")
        if (
            not self._steers
            and rule.uses_sigma
            and (size := np.nanmax(np.abs(goal))) > _LARGE_IN_A_PATH
        ):
            warn(
                f"shocks are in standard deviations, and {size:g} of them is far outside the data",
                ModelWarning,
            )

    def _steering(self, model: Parameters, factor: Array, free: Mask | None = None) -> _Steering:
        """How the chosen shocks act under each set of parameters in `model`.

        Shocks that steer are scaled to unit variance under `factor`, the Cholesky factor of the
        future innovations' covariance. For draws, pass the estimate's `free`, so that all agree.
        """
        chosen = self.responses.shocks.chosen
        impact = self.responses.shocks.rule.impact(model)
        weights, impact = shock_weights(impact, model)[:, chosen], impact[:, :, chosen]
        if self._steers:
            impact = impact * np.linalg.norm(weights @ factor, axis=2)[:, None]
        if free is None:
            free = self._free_shocks(model.coefs, impact, model.scale)
        return _Steering(model.coefs, impact, weights, free)

    def _effects(self, coefs: Array, impact: Array, cells: Integers) -> Array:
        """The (B, cells, steps * S) effects of the chosen shocks on these cells of the path."""
        steps = max(self._steps, cells[-1] // self._known.shape[1] + 1)
        responses = kernels.active.responses(coefs, impact, steps - 1, False)
        effects = effects_on(cells, responses)[:, :, : self._steps]
        return effects.reshape(*effects.shape[:2], self._steps * effects.shape[3])

    def _free_shocks(self, coefs: Array, impact: Array, scale: Array) -> Mask:
        """Which of the steps * S shocks move no value that is known already."""
        cells = np.flatnonzero(~np.isnan(self._known))
        if not len(cells):
            return np.ones(self._steps * impact.shape[2], dtype=bool)
        sizes = np.abs(self._effects(coefs, impact, cells)[0]) / scale[cells % len(scale), None]
        own = np.abs(impact[0] / scale[:, None]).max(axis=0)
        return sizes.max(axis=0) <= _NO_EFFECT * np.tile(own, self._steps)

    def _moves(self, steering: _Steering, gaps: Array) -> Array:
        """The smallest (B, P, steps * S) changes of the shocks that close (B, P, fixed) gaps."""
        if not self._steers:
            moves = np.zeros((*gaps.shape[:2], len(steering.free)))
            moves[:, :, self._fixed] = gaps
            return moves
        effects = self._effects(steering.coefs, steering.impact, self._fixed)
        q, r = np.linalg.qr((effects * steering.free).mT)
        return np.linalg.solve(r.mT, gaps.mT).mT @ q.mT

    def _moved(
        self, steering: _Steering, paths: Array, innovations: Array | None, goal: Array
    ) -> tuple[Array, Array]:
        """The (B, P, H, K) paths moved to meet `goal`, and the changes of the shocks that do it.

        There are P paths for each of B models. Their `innovations` are needed only when the shocks'
        values are given.
        """
        fixed = self._fixed
        draws, count, horizon, _ = paths.shape
        now = paths
        if not self._steers:
            assert innovations is not None
            now = innovations @ steering.weights.mT[:, None]
        moves = self._moves(
            steering, goal[fixed] - now.reshape(draws, count, len(goal))[:, :, fixed]
        )
        by_step = moves.reshape(draws, count, self._steps, steering.impact.shape[2])
        changes = propagated(steering.coefs, by_step @ steering.impact.mT[:, None], horizon)
        moved = paths + changes * np.isnan(self._known[:horizon])
        if self._steers:
            moved.reshape(draws, count, len(goal))[:, :, fixed] = goal[fixed]
        return moved, moves

    def _check_moves(self, expected: Array, high: float = 0.0) -> None:
        """Warns if steering takes implausibly large shocks.

        `expected` are the changes of the shocks in the point forecast. `high` is about the 95%
        quantile, over paths, of a path's largest change.
        """
        if self._steers and np.abs(expected).max() > _LARGE_ON_AVERAGE:
            size = f"a shock of {np.abs(expected).max():.3g} standard deviations"
        elif self._steers and high > _LARGE_IN_A_PATH:
            size = f"shocks of {high:.3g} standard deviations or more in one outcome of twenty"
        else:
            return
        warn(
            f"the path takes {size}, which the model says little about; check that it is in the "
            "data's units or, if these shocks hardly move it, free the first horizons or name more",
            ModelWarning,
        )

    def _point(self, steering: _Steering, model: Parameters) -> tuple[Array, Array]:
        """The point forecast and its changes of the shocks. Refuses a goal out of their reach."""
        known = np.flatnonzero(~np.isnan(self._known).all(axis=1))
        later = ""
        if len(known):
            later = (
                f". The data have values up to horizon {known[-1] + 1}, which no shock may move: "
                "start after that, or pass a history that ends in a complete row"
            )
        if self._steers:
            responses = model.responses(model.factor, self._steps - 1)[0]
            errors = np.sqrt(np.vecdot(responses, responses).cumsum(axis=0)).ravel()
            effects = self._effects(steering.coefs, steering.impact, self._fixed)[0]
            own = effects * steering.free / errors[self._fixed, None]
            if not np.isfinite(own).all():
                raise ValueError(
                    "the effects of these shocks cannot be computed: the variables' residuals are "
                    "nearly collinear, or the model explodes; drop a variable, or use fewer lags"
                )
            if np.linalg.matrix_rank(own, tol=_NO_EFFECT) < len(own):
                raise ValueError(
                    "these shocks cannot bring about that path: it fixes more values than they "
                    "can move, or one that they do not move, as on impact; free some by NaN, or "
                    f"name more shocks{later}"
                )
        elif not steering.free[self._fixed].all():
            raise ValueError(f"shocks sets a value too early{later}")
        path, innovations = expected_path(model, self._origin)
        point, moves = self._moved(steering, path[None, None], innovations[None, None], self._goal)
        return point[0, 0], moves

    def normal(self, model: Parameters) -> NormalForecast:
        """The scenario with normal errors and known parameters.

        If there are regimes, the future is in the last one.
        """
        if self.responses.needs.regimes:
            assert model.moments is not None
            model = replace(model, factor=np.linalg.cholesky(model.moments[:, -1]))
        steering = self._steering(model, model.factor[0])
        point, expected = self._point(steering, model)
        _, errors, innovations = normal_deviations(model, self._origin)
        # These are deviations from the point, so their goal is zero wherever there is one.
        spread, moves = self._moved(steering, errors[None], innovations[None], 0 * self._goal)
        self._check_moves(expected, 2 * np.linalg.norm(moves, axis=1).max())
        return NormalForecast(self.layout, point, spread=spread.reshape(len(errors), -1).T)

    def bootstrap(self, runs: Runs, errors: str) -> PathForecast:
        """The scenario from a bootstrap. Each path is moved by its own draw's shocks."""
        future = Future(runs(None, None), self._origin, errors)
        run, model = future.run, future.model
        estimate = self.responses.complete(run.reported, run.regression)
        steering = self._steering(estimate, model.factor[0])
        point, expected = self._point(steering, model)
        # The point can be read without the paths, so its warning cannot wait for them.
        warned: set[str] = set()
        with once(warned):
            self._check_moves(expected)

        def simulate(draws: int | None, seed: int | None) -> Paths:
            own = future if draws is None else Future(runs(draws, seed), self._origin, errors)
            return self._paths(own, steering.free, expected, warned)

        simulation = Simulation(simulate, runs.open_ended)
        return PathForecast(self.layout, point, simulation, run.workers, run.seed)

    def _paths(self, future: Future, free: Mask, expected: Array, warned: set[str]) -> Paths:
        """The baseline's paths moved to the goal, less the draws that identify no shocks."""
        run = future.run
        shape = self._origin.layout.shape
        responses = self.responses
        if run.recipe.defaults:
            responses.shocks.rule.require_identified(responses.shocks.chosen)
        drawn = DrawnStatistic(responses, run, plain=not run.uses_data, on_data=True)
        baseline = future.paths(bool(responses.stationary))
        factor = future.model.factor[0]

        @np.errstate(all="ignore")
        def moved(rows: slice) -> tuple[Array, Array]:
            steering = self._steering(drawn.parameters(rows), factor, free)
            found = np.isfinite(steering.impact).all(axis=(1, 2))
            steering = _Steering(
                steering.coefs[found], steering.impact[found], steering.weights[found], free
            )
            paths = baseline.draws[rows][found, None]
            innovations = None
            if not self._steers:
                innovations = future.innovations(rows, bool(responses.stationary))[found, None]
            return self._moved(steering, paths, innovations, self._goal)

        drawn.check_sigma()
        drawn.prepare()
        if not run.recipe.defaults:
            drawn.check_shocks()
        parts = run.workers.map(moved, slices(len(run), 1 + 2**20 // self._floats), "scenario")
        draws, moves = (np.concatenate(x)[:, 0] for x in zip(*parts, strict=True))
        if not len(draws):
            raise ValueError("the shocks are identified in none of the draws")
        report_missing(len(draws), len(run))
        with once(warned):
            self._check_moves(expected, float(np.quantile(np.abs(moves).max(axis=1), 0.95)))
        return Paths(draws.reshape(-1, *shape), None, baseline.recipe)
