"""The forecasting methods that a backtest scores: ours by name, or the user's functions."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from varboot._analysis.forecasts.forecast import Forecast
from varboot._core.base import Array, checks
from varboot._core.input import calendar
from varboot._core.input.matching import match_dates, match_names
from varboot._core.input.table import Table
from varboot._interface.sources.bootstrap import Bootstrap
from varboot._interface.sources.fit import Fit
from varboot._interface.sources.source import Source
from varboot._uncertainty.bootstrap.run import BootstrapRun
from varboot.typing import FutureErrors, SchemeName

Forecaster = Callable[[Fit, np.random.Generator], Source[Any] | Forecast]
Method = tuple[Forecaster, FutureErrors]  # and the `errors` to pass to its source's `forecast`


def read_methods(methods: Sequence[Any] | Mapping[Any, Any], draws: int) -> dict[str, Method]:
    """The forecasting methods by label, from the user's names or dict of functions."""

    def bootstrap(scheme: SchemeName) -> Forecaster:
        return lambda fit, rng: fit.bootstrap(
            draws, scheme=scheme, bias="none", rescale="stine", rng=rng
        )

    def default(fit: Fit, rng: np.random.Generator) -> Bootstrap:
        return Bootstrap(BootstrapRun.default(fit._regression, checks.seed(rng), draws))

    known: dict[str, Method] = {
        "default": (default, "auto"),
        "gaussian": (lambda fit, rng: fit, "normal"),
        "asymptotic": (lambda fit, rng: fit.asymptotic(), "auto"),
        "backward": (bootstrap("backward"), "auto"),
        "forward": (bootstrap("residual"), "auto"),
    }
    if isinstance(methods, Mapping):
        found: dict[str, Method] = {str(name): (one, "auto") for name, one in methods.items()}
    else:
        found = {name: known[checks.choice("methods", name, known)] for name in methods}
    if not found or not all(callable(method) for method, _ in found.values()):
        raise ValueError("methods must list names, or map labels to functions of (fit, rng)")
    return found


def aligned_with(forecast: Forecast, data: Table, end: int) -> Forecast:
    """The forecast with its variables in the data's order.

    It is refused unless it starts where the sample ends, and has all the data's variables.
    """
    names, timeline = forecast._layout.axes[1].labels, forecast._layout.timeline
    if data.dated and timeline is not None and calendar.is_dated(timeline.past):
        last = timeline.past[-1:]
        if match_dates("a method's forecast", last, data.index[end - 1 : end], data.index)[0] < 0:
            raise ValueError(
                f"a method's forecast starts after {calendar.stretch(last)}, and the sample that "
                f"it was given ends in {data.label(end - 1)}; fit it on that sample"
            )
    if timeline is not None and timeline.reach:
        raise ValueError(
            f"a method's forecast starts before its sample ends, in {data.row_name(end - 1)}, as "
            "it takes the last rows for a ragged edge; forecast from the fit that it was given"
        )
    places = match_names("a method's forecast", names, data.names, extra=True)
    if places is None and len(names) != len(data.names):
        raise ValueError(f"a method must forecast {len(data.names)} variables, not {len(names)}")
    if places is None or places == list(range(len(names))):
        return forecast
    return forecast.sel(variable=[names[j] for j in places])


def forecast_of(
    source: Any, errors: FutureErrors, horizon: int, exog: Array | None, longest: int
) -> Forecast:
    """The forecast from a method's result, a source or a forecast, up to `horizon`."""
    if isinstance(source, Source):
        return source.forecast(horizon, exog=exog, errors=errors)
    if isinstance(source, Forecast) and len(source.point) == longest:
        return source if longest == horizon else source.sel(horizon=slice(horizon))
    found = f"{type(source).__name__}. Forecast.from_draws makes a forecast of paths"
    if isinstance(source, Forecast):
        found = f"one of {len(source.point)} horizons"
    raise TypeError(
        f"a method must return a source, or its forecast to horizon={longest}; not {found}"
    )
