"""What a backtest's forecasts from one origin are held against, after any transform."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from varboot._analysis.forecasts.filters import NoWholePeriodError
from varboot._analysis.forecasts.forecast import Forecast
from varboot._analysis.forecasts.normal import NormalForecast
from varboot._analysis.forecasts.origin import Origin
from varboot._analysis.forecasts.paths import PathForecast
from varboot._analysis.forecasts.simulation import Paths
from varboot._core.base import SERIAL, Array, Layout, Mask
from varboot._core.input import calendar
from varboot._core.input.table import Table

Transform = Callable[[Forecast], Forecast]


@dataclass(eq=False)
class Targets:
    """The outcomes from one origin, in the units that are scored."""

    layout: Layout
    outcome: Array  # (H, K), with interpolations for the values that are missing
    missing: Mask  # (H, K)
    naive: Array  # (H, K)
    rows: dict[int, int]  # for each horizon that is scored, its row in those
    periods: Any = None  # after an aggregate, each row's year or quarter


def transformed(
    transform: Transform, forecast: Forecast, draws: int = 0, rng: Any = None
) -> Forecast:
    """`transform(forecast)`. A normal forecast is simulated first if the transform needs paths."""
    try:
        found = transform(forecast)
    except TypeError:
        if not isinstance(forecast, NormalForecast):
            raise
        found = transform(forecast.simulate(draws, rng=rng))
    if not isinstance(found, Forecast):
        raise TypeError(
            "transform must return a forecast, as `lambda forecast: forecast.change(12)` does; "
            f"not {type(found).__name__}"
        )
    return found


def targets_of(
    origin: Origin,
    ahead: Table,
    naive: Array,
    horizons: Sequence[int],
    transform: Transform | None,
    data: Table,
) -> Targets | None:
    """The targets in the rows `ahead` of the `data`; None if the transform leaves none to score.

    The outcome goes through the transform as a forecast whose paths are all alike. They differ only
    in the missing values, which shows the cells that depend on one.
    """
    missing = np.isnan(ahead.observed)
    rows = {steps: steps - 1 for steps in horizons}
    if transform is None:
        return Targets(origin.layout, ahead.values, missing, naive, rows)

    def through(path: Array, other: Array) -> Forecast:
        certain = PathForecast(origin.layout, path, Paths(np.array([path, other])), SERIAL, None)
        return transformed(transform, certain)

    nudges = (
        1e-3
        * missing
        * (np.abs(ahead.values) + 1)
        * np.sqrt(2 + np.arange(missing.size)).reshape(missing.shape)
    )
    try:
        outcome = through(ahead.values, ahead.values + nudges)
    except NoWholePeriodError:
        return None
    except ValueError as error:
        raise ValueError(
            "transform is applied to the outcomes too, so it must change each path alone; "
            f"conditions belong in methods=. On the outcomes it says: {error}"
        ) from error
    dates, periods = outcome.dates, None
    if dates is not None and dates.dtype != data.index.dtype:
        periods, ours = dates, calendar.periods(ahead.index, calendar.unit(data.index))
        ends, labels = calendar.moments(ours, "end"), calendar.moments(dates, "end").tolist()
        rows = {steps: labels.index(ends[steps - 1]) for steps in rows if ends[steps - 1] in labels}
    else:
        labels = list(outcome._layout.axes[0].labels)
        rows = {steps: labels.index(steps) for steps in rows if steps in labels}
    if not rows:
        return None
    missing = np.ptp(outcome.draws, axis=0) > 1e-12 * np.abs(outcome.point)
    return Targets(
        outcome._layout, outcome.point, missing, through(naive, naive).point, rows, periods
    )
