"""Fits one window of a backtest, and scores each method's forecast from it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varboot._analysis.evaluation.record import CHANCES
from varboot._analysis.forecasts.forecast import Forecast
from varboot._analysis.forecasts.origin import origin_of_regression
from varboot._core.base import Array, Layout, View, checks
from varboot._core.input.table import Table
from varboot._interface.sources.fit import Fit
from varboot._interface.studies.forecasters import Method, aligned_with, forecast_of
from varboot._interface.studies.naive import naive_path
from varboot._interface.studies.targets import Targets, Transform, targets_of, transformed
from varboot._var.model import Design, Regression, persistence


@dataclass(eq=False)
class Scored:
    """One origin's results. Each of the `scores` is by scored horizon and method."""

    targets: Targets
    joint: list[str]
    scores: dict[str, Array]
    explosive: bool


@dataclass(eq=False)
class Scorer:
    """The arguments of a backtest that every origin needs, checked."""

    data: Table
    exog: Array  # (T, X)
    horizons: list[int]
    methods: dict[str, Method]
    naive: str
    transform: Transform | None
    shapes: list[Any]
    levels: list[float]
    variables: Any
    draws: int
    seed: int

    def __call__(self, design: Design, end: int) -> Scored | None:
        """The results of the window with this `design`, whose last row is before row `end`."""
        horizons = [steps for steps in self.horizons if end + steps <= len(self.data.values)]
        ahead = slice(end, end + max(horizons))
        exog = self.exog[ahead] if self.exog.size else None
        try:
            regression = Regression(design)
        except ValueError as error:
            raise ValueError(
                f"the sample that ends in {self.data.row_name(end - 1)}: {error}"
            ) from None
        origin = origin_of_regression(regression, max(horizons), exog, None)
        naive = naive_path(self.naive, regression, origin)
        rows = self.data if self.transform else replace(self.data, index=None)
        targets = targets_of(origin, rows.take(ahead), naive, horizons, self.transform, self.data)
        if targets is None:
            return None
        names = targets.layout.axes[1].labels
        joint = checks.positions(
            "variables", names if self.variables is None else self.variables, names
        )
        generator = np.random.default_rng([checks.key_of_seed(self.seed), end])
        fit, found = Fit(regression), []
        for method, errors in self.methods.values():
            forecast = forecast_of(
                method(fit, generator), errors, max(horizons), exog, max(self.horizons)
            )
            forecast = aligned_with(forecast, self.data, end)
            if self.transform:
                forecast = transformed(
                    self.transform, _on_the_window(forecast, origin.layout), self.draws, generator
                )
            found.append(self._scores(forecast, targets, joint))
        scores = {name: np.stack([one[name] for one in found], axis=1) for name in found[0]}
        explosive = not design.estimator.shrinks and _is_explosive(regression)
        return Scored(targets, [names[j] for j in joint], scores, explosive)

    def _scores(self, forecast: Forecast, targets: Targets, joint: list[int]) -> dict[str, Array]:
        rows = list(targets.rows.values())
        forecast, outcome = forecast._marginals(rows), targets.outcome[rows]
        scores = {name: getattr(forecast, name)(outcome) for name in ("pit", "crps", "log_score")}
        scores |= {"point": forecast.point, "quantiles": forecast._quantiles(CHANCES)}
        if joint != list(range(outcome.shape[1])):
            names = forecast._layout.axes[1].labels
            forecast, outcome = forecast.sel(variable=[names[j] for j in joint]), outcome[:, joint]
        regions = np.empty((len(rows), len(self.shapes), len(self.levels), 2))
        for row, i, j in np.ndindex(regions.shape[:3]):
            steps = forecast._layout.axes[0].labels[row]
            region = forecast.region(steps, self.levels[j], shape=self.shapes[i])
            regions[row, i, j] = region.contains(outcome[row]), region.volume
        scores |= {"hits": regions[..., 0], "volumes": regions[..., 1]}
        return scores | {"energy": forecast.energy_score(outcome)}


def _is_explosive(regression: Regression) -> bool:
    """Whether a root is too far above one to be a unit root, which data in levels often have."""
    return not regression.free_part.stable[0] and persistence.explosive(regression)[0]


def _on_the_window(forecast: Forecast, layout: Layout) -> Forecast:
    """The forecast with the window's names, dates and history, which a transform may need."""
    return forecast._changed(View.whole(layout.shape), layout)
