"""Builds each model's regressors, and puts all the models on the rows that they share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from varboot._analysis.comparison.competitor import Competitor, Sample
from varboot._analysis.comparison.general import General
from varboot._analysis.comparison.linear import Linear
from varboot._analysis.comparison.models import ARX, DensityModel
from varboot._analysis.comparison.windows import Windows
from varboot._core.base import Array, DataWarning, checks, warn
from varboot._core.input.clean import as_tables
from varboot._core.input.table import Table
from varboot._var.model.algebra import triangle


@dataclass(eq=False)
class _Regressors:
    values: Array  # (T, c), usable from row `first` on
    first: int
    name: str
    names: Sequence[str] = ()


def bind(y: Any, models: Sequence[Any], train: Any, window: Any) -> list[Competitor]:
    """Checks `y` and the models, chooses any lag orders, and returns a competitor for each."""
    given_exog = {
        f"exog of model {i}": m.exog
        for i, m in enumerate(models)
        if isinstance(m, ARX) and m.exog is not None
    }
    data, *tables = as_tables(y, "y", "y", given_exog, gaps="none")
    exogs = dict(zip(given_exog, tables, strict=True))
    train = checks.integer("train", train, 1)
    if len(data.names) > 1:
        raise ValueError(f"y must be one series, not {len(data.names)} columns")
    rows = len(data.values)
    given = [model.lags for model in models if isinstance(model, ARX)]
    given += [m.exog_lags for m in models if isinstance(m, ARX) and m.exog is not None]
    # A lag search uses the first known + train rows. Whatever it chooses, none of them is forecast.
    known = max((lags for lags in given if not isinstance(lags, str)), default=0)
    Windows.checked(window, train, max(rows - known, 0))
    parts = []
    for i, model in enumerate(models):
        if isinstance(model, ARX):
            parts.append(
                _of_arx(model, f"model {i}", data, exogs.get(f"exog of model {i}"), known + train)
            )
        elif isinstance(model, DensityModel):
            parts.append(_of_own(model, f"model {i}", data))
        else:
            raise TypeError(
                f"model {i} must be an ARX, or have the methods regressors, fit, cdf and score; it "
                f"is {model!r}"
            )
    first = max(part.first for part in parts)
    sample = Sample(data, first, Windows.checked(window, train, rows - first))
    names = checks.labels(None, [part.name for part in parts])
    competitors: list[Competitor] = []
    for i, (model, part, name) in enumerate(zip(models, parts, names, strict=True)):
        x = part.values[first:]
        label = f"model {i}, {part.name},"
        if isinstance(model, ARX):
            competitors.append(Linear(sample, x, part.names, model.df, name, label))
        else:
            competitors.append(General(sample, x, model, name, label))
    return competitors


def _lagged(values: Array, lags: int) -> Array:
    """[values(t-1), ..., values(t-lags)], with zeros before the first row."""
    padded = np.pad(values, ((lags, 0), (0, 0)))
    return np.hstack([values[:, :0], *(padded[lags - j : -j] for j in range(1, lags + 1))])


def _of_arx(model: ARX, label: str, data: Table, exog: Table | None, end: int) -> _Regressors:
    """An ARX's regressors. Any search for its lag orders uses only the rows before `end`."""
    y = data.values
    x = np.ones((len(y), 1))
    lags, exog_lags = model.lags, 0
    if isinstance(lags, str):
        lags = _choose(lags, model, f"{label}, lags", x[:end], y[:end], y[:end], 0, 0)
    x = np.hstack([x, _lagged(y, lags)])
    names = ["const", *(f"{data.names[0]}(-{j})" for j in range(1, lags + 1))]
    if exog is not None:
        if isinstance(model.exog_lags, str):
            parts = x[:end], exog.values[:end], y[:end]
            exog_lags = _choose(model.exog_lags, model, f"{label}, exog_lags", *parts, 1, lags)
        else:
            exog_lags = model.exog_lags
        x = np.hstack([x, _lagged(exog.values, exog_lags)])
        names += [f"{name}(-{j})" for j in range(1, exog_lags + 1) for name in exog.names]
    name = f"ARX({lags}, {exog_lags})" if exog_lags else f"AR({lags})"
    if model.df is not None:
        name += f" t({model.df:g})"
    return _Regressors(x, max(lags, exog_lags), model.name or name, names)


def _choose(
    criterion: str, model: ARX, label: str, x: Array, source: Array, y: Array, least: int, skip: int
) -> int:
    """The number of lags of `source`, from `least` on, that minimises the criterion.

    They are added to the regressors `x`, whose first `skip` rows are not usable.
    """
    m, c = x.shape[1], source.shape[1]
    room = min((len(y) - m - 2) // (c + 1), (len(y) - skip - m - 2) // c)
    most = model.max_lags or max(min(round(12 * (len(y) / 100) ** 0.25), room // 2), 1)
    if most > room:
        raise ValueError(f"train is too small for {label}: {len(y)} rows cannot search {most} lags")
    rows = np.hstack([x, _lagged(source, most), y])[max(most, skip) :]
    # One QR gives the residual sum of squares of y on the first j columns, for every j.
    rss = np.cumsum(triangle(rows[None])[0, ::-1, -1] ** 2)[::-1]
    orders = np.arange(least, most + 1)
    weight = 2 if criterion == "aic" else np.log(len(rows))
    with np.errstate(divide="ignore"):
        criteria = np.log(rss[m + c * orders]) + weight * c * orders / len(rows)
    best = int(orders[np.argmin(criteria)])
    if best == most > least:
        warn(
            f"{label}: {criterion} chose {best}, the most that were searched; raise max_lags",
            DataWarning,
        )
    return best


def _of_own(model: DensityModel, label: str, data: Table) -> _Regressors:
    """The regressors that a user's own model builds from y, checked."""
    y = data.values[:, 0]
    x = checks.numbers(f"the regressors of {label}", model.regressors(y.copy()))
    x = x[:, None] if x.ndim == 1 else x
    if x.ndim != 2 or len(x) != len(y):
        raise ValueError(
            f"the regressors of {label} must have {len(y)} rows; their shape is {x.shape}"
        )
    usable = np.asarray(np.isfinite(x).all(axis=1))
    first = int(usable.argmax())
    if not usable[first:].all():
        hole = data.row_name(first + int(usable[first:].argmin()))
        raise ValueError(f"the regressors of {label} are not finite in {hole}")
    return _Regressors(x, first, str(getattr(model, "name", None) or type(model).__name__))
