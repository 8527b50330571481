"""Forecasts from paths that were made elsewhere."""

from typing import Any

import numpy as np

from varboot._analysis.forecasts.history import read_history
from varboot._analysis.forecasts.origin import forecast_dates
from varboot._core.base import Array, Axis, Layout, Timeline, checks
from varboot._core.input.aligned import by_names, labels_along
from varboot._core.input.convert import convert
from varboot._core.input.matching import is_blank
from varboot._core.input.outcomes import on_layout

_AXES = "draw", "horizon", "variable"
# With fewer draws than this, and than the horizons or variables, the axes are taken to be mixed up.
_FEW = 50
# Draws are in other units if they start so many of the largest steps away from a history this long.
_FAR, _FEWEST_ROWS = 10, 20


def read_draws(draws: Any, history: Any, names: Any, point: Any) -> tuple[Layout, Array, Array]:
    """The layout, the point and the paths, from the arguments of `Forecast.from_draws`."""
    if np.ndim(draws) != 3:
        raise ValueError(
            f"draws must have shape (paths, horizons, variables), not {np.shape(draws)}; for one "
            "variable pass draws[:, :, None], and for one horizon draws[:, None]"
        )
    names = _names(draws, history, names)
    values = checks.finite("draws", by_names("draws", draws, None, None, Axis("variable", names)))
    count, horizon, k = values.shape
    if k != len(names) or not horizon or count < min(max(2, horizon, k), _FEW):
        raise ValueError(
            f"draws must have shape (paths, horizons, {len(names)} variables), with many paths "
            f"along the first axis; it has shape {values.shape}"
        )
    timeline = Timeline(np.empty((0, k)))
    if history is not None:
        past = read_history(history, names, 1)
        if past.edge is not None:
            raise ValueError(
                f"history goes on after its last complete row, {past.label(-1)}, so it is unclear "
                "where the draws start; end it in the row before their first horizon"
            )
        _require_same_units(values[:, 0], past.values, names)
        timeline = Timeline(past.observed, past.index, forecast_dates(past, past, horizon))
    axes = Axis("horizon", range(1, horizon + 1)), Axis("variable", names)
    layout = Layout("Forecast", axes, None, timeline)
    if point is None:
        return layout, values[0] + (values - values[0]).mean(axis=0), values
    return layout, checks.shaped("point", on_layout("point", point, layout), layout.shape), values


def _require_same_units(first: Array, history: Array, names: tuple[str, ...]) -> None:
    """Refuses (B, K) draws of the first horizon that lie very far from the history's last row."""
    if len(history) < _FEWEST_ROWS:
        return
    usual = np.abs(np.diff(history, axis=0)).max(axis=0) + first.std(axis=0)
    centre = np.median(first, axis=0)
    if (far := np.abs(centre - history[-1]) > _FAR * usual).any():
        j = int(far.argmax())
        raise ValueError(
            f"the draws of {names[j]!r} start near {centre[j]:.5g}, and its history ends at "
            f"{history[-1, j]:.5g}; give both the same units, and the variables the same order"
        )


def _names(draws: Any, history: Any, names: Any) -> tuple[str, ...]:
    """The variables' names: the user's, else those of labelled draws, else the history's."""
    if names is None and not is_blank(labels := labels_along(draws, "draws", -1, _AXES)):
        names = labels
    if names is not None:
        found = (names,) if isinstance(names, str) else tuple(map(str, names))
        if len(set(found)) < len(found):
            raise ValueError(f"names has a name twice: {checks.quoted(found)}")
        return found
    table = np.zeros((1, np.shape(draws)[2])) if history is None else history
    return convert(table, "history", "y").names
