"""Forecasts in which chosen shocks take given values, or steer variables along a path."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._bands.limits import report_missing
from varboot._base import Array, Axis, ModelWarning, once, slices, warn
from varboot._bootstrap.statistic import DrawnStatistic
from varboot._forecasts.conditioning import moving_average, read_values
from varboot._forecasts.future import Future, Runs
from varboot._forecasts.methods import plug_in
from varboot._forecasts.normal import NormalForecast
from varboot._forecasts.origin import Origin
from varboot._forecasts.paths import PathForecast, Paths, Simulation
from varboot._identification.base import Identification
from varboot._identification.series import require_series, shock_weights
from varboot._identification.shocks import ChosenShocks
from varboot._input.containers import as_mapping
from varboot._kernels import streams
from varboot._model import Parameters
from varboot._statistics.responses import Responses

# Standard deviations of one shock: in the point forecast, and in one path of twenty
_IMMODEST, _WILD = 4.0, 10.0
_POWERLESS = 1e-8  # the least effect of the shocks on the path, in forecast errors


class Scenario:
    """The other shocks keep their law (Antolín-Díaz, Petrella and Rubio-Ramírez 2021).

    Its `goal` is flat, and NaN where it is free: the chosen shocks' values, or else the variables'.
    """

    def __init__(self, rule: Identification, origin: Origin, shocks: Any, path: Any) -> None:
        require_series(rule)
        shocks = as_mapping(shocks, "shocks") if path is None else shocks
        self._origin, self._steers = origin, not isinstance(shocks, Mapping)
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
        if np.isnan(goal).all() or np.isinf(goal).any():
            raise ValueError("a scenario needs at least one value, and none that is infinite")
        self._goal, self.responses = goal.ravel(), Responses(len(goal) - 1, chosen)
        self._fixed = np.flatnonzero(~np.isnan(self._goal))
        names = ", ".join(chosen.names) + " shock" + "s" * (len(chosen.names) > 1)
        if self._steers:
            held = np.array(rule.names)[~np.isnan(goal).all(axis=0)]
            names = f"{', '.join(held)}, by the {names}"
        self.layout = replace(
            origin.layout, title=f"Scenario for {'the ' * (not self._steers)}{names} ({rule.label})"
        )
        if not self._steers and rule.uses_sigma and (size := np.nanmax(np.abs(goal))) > _WILD:
            warn(
                f"shocks are in standard deviations, and {size:g} of them is far outside the data",
                ModelWarning,
            )

    def _levers(self, model: Parameters, factor: Array) -> tuple[Array, Array]:
        """The (B, HK, HS) effects of the chosen shocks, and their (B, S, K) weights.

        Shocks that steer have unit variance in the future, whose innovations have this factor.
        """
        chosen, impact = self.responses.shocks.chosen, self.responses.shocks.rule.impact(model)
        weights, impact = shock_weights(impact, model)[:, chosen], impact[:, :, chosen]
        if self._steers:
            impact = impact * np.linalg.norm(weights @ factor, axis=2)[:, None]
        return moving_average(model.responses(impact, self.responses.horizon)), weights

    def _moves(self, effects: Array, gaps: Array) -> Array:
        """The least (B, P, HS) changes of the shocks that close (B, P, fixed) gaps in the goal."""
        if not self._steers:
            return gaps @ np.eye(effects.shape[2])[self._fixed]
        q, r = np.linalg.qr(effects[:, self._fixed].mT)
        return np.linalg.solve(r.mT, gaps.mT).mT @ q.mT

    def _moved(
        self, effects: Array, weights: Array, paths: Array, innovations: Array, goal: Array
    ) -> tuple[Array, Array]:
        """(B, P, HK) paths with (B, P, H, K) innovations, once they meet the goal; and `_moves`."""
        fixed = self._fixed
        now = paths if self._steers else innovations @ weights.mT[:, None]
        gaps = goal[fixed] - now.reshape(*paths.shape[:2], len(goal))[:, :, fixed]
        moves = self._moves(effects, gaps)
        moved = paths + moves @ effects.mT
        if self._steers:
            moved[:, :, fixed] = goal[fixed]
        return moved, moves

    def _check_moves(self, expected: Array, high: float = 0.0) -> None:
        """Of the point forecast; and a `high` quantile of the largest in a path."""
        if self._steers and np.abs(expected).max() > _IMMODEST:
            size = f"a shock of {np.abs(expected).max():.3g} standard deviations"
        elif self._steers and high > _WILD:
            size = f"shocks of {high:.3g} standard deviations or more in one outcome of twenty"
        else:
            return
        warn(
            f"the path takes {size}, which the model says little about; check that it is in the "
            "data's units or, if these shocks hardly move it, free the first horizons or name more",
            ModelWarning,
        )

    def _point(self, levers: tuple[Array, Array], baseline: NormalForecast) -> tuple[Array, Array]:
        if self._steers:
            own = levers[0][0, self._fixed] / baseline.std_error.ravel()[self._fixed, None]
            if np.linalg.matrix_rank(own, tol=_POWERLESS) < len(own):
                raise ValueError(
                    "these shocks cannot bring about that path: it fixes more values than they "
                    "can move, or one that they do not move, as on impact; free some by NaN, or "
                    "name more shocks"
                )
        path = baseline.point[None, None]
        point, moves = self._moved(*levers, path.reshape(1, 1, -1), 0 * path, self._goal)
        return point.reshape(path.shape[2:]), moves

    def normal(self, model: Parameters) -> NormalForecast:
        """With the parameters taken as known. The future is in the last of any regimes."""
        if self.responses.needs.regimes:
            assert model.moments is not None
            model = replace(model, factor=np.linalg.cholesky(model.moments[:, -1]))
        baseline, factor = plug_in(model, self._origin), model.factor[0]
        levers = self._levers(model, factor)
        point, expected = self._point(levers, baseline)
        innovations = np.kron(np.eye(len(point)), factor.T).reshape(1, -1, *point.shape)
        errors = baseline._spread.T[None]
        spread, moves = self._moved(*levers, errors, innovations, 0 * self._goal)
        self._check_moves(expected, 2 * np.linalg.norm(moves, axis=1).max())
        return NormalForecast(self.layout, point, spread=spread[0].T)

    def bootstrap(self, runs: Runs, errors: str) -> PathForecast:
        """Each path of the bootstrap's forecast is moved by its own draw's shocks."""
        future = Future(runs(None, None), self._origin, errors)
        run, model = future.run, future.model
        estimate = self.responses.complete(run.reported, run.regression)
        levers = self._levers(estimate, model.factor[0])
        point, expected = self._point(levers, plug_in(model, self._origin))
        # The point can be read without the paths, so its warning cannot wait for them.
        given: set[str] = set()
        with once(given):
            self._check_moves(expected)

        def simulate(draws: int | None, seed: int | None) -> Paths:
            own = future if draws is None else Future(runs(draws, seed), self._origin, errors)
            return self._paths(own, expected, given)

        return PathForecast(self.layout, point, Simulation(simulate, runs.open_ended), run.workers)

    def _paths(self, future: Future, expected: Array, given: set[str]) -> Paths:
        run, shape, responses = future.run, self._origin.layout.shape, self.responses
        if run.recipe.defaults:
            responses.shocks.rule.require_identified(responses.shocks.chosen)
        drawn = DrawnStatistic(responses, run, plain=not run.uses_data, on_data=True)
        baseline, factor = future.paths(bool(responses.stationary)), future.model.factor[0]
        paths = baseline.draws.reshape(len(run), 1, -1)

        @np.errstate(all="ignore")
        def moved(rows: slice) -> tuple[Array, Array]:
            effects, weights = self._levers(drawn.parameters(rows), factor)
            known = np.isfinite(effects).all(axis=(1, 2))
            innovations = streams.shocks(future.law, future.keys[rows], shape[0])[known, None]
            return self._moved(
                effects[known], weights[known], paths[rows][known], innovations, self._goal
            )

        drawn.check_sigma()
        drawn.prepare()
        if not run.recipe.defaults:
            drawn.check_shocks()
        parts = run.workers.map(
            moved, slices(len(run), 1 + 2**20 // paths[0].size ** 2), "scenario"
        )
        draws, moves = (np.concatenate(x)[:, 0] for x in zip(*parts, strict=True))
        if not len(draws):
            raise ValueError("the shocks are identified in none of the draws")
        report_missing(len(draws), len(run))
        with once(given):
            self._check_moves(expected, float(np.quantile(np.abs(moves).max(axis=1), 0.95)))
        return Paths(draws.reshape(-1, *shape), None, baseline.recipe)
