"""Linear pools: mixtures of several forecasts' laws."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._analysis.forecasts.forecast import Forecast
from varboot._analysis.forecasts.paths import PathForecast
from varboot._analysis.forecasts.simulation import Paths
from varboot._analysis.results.labelled import Values
from varboot._core.base import Array, Axis, View, Workers, checks
from varboot._core.input import calendar
from varboot._core.input.aligned import by_names
from varboot._core.input.matching import match_dates, match_names
from varboot.typing import ByName, Comparable, Seed

_NORMAL_PATHS = 10_000


def pool(
    forecasts: Sequence[Forecast] | Mapping[str, Forecast],
    weights: Comparable | ByName | None = None,
    *,
    rng: Seed = 0,
) -> Forecast:
    """The mixture of several forecasts, for the variables that they all have.

    Its paths are theirs, in proportion to the weights. Its point is the weighted mean of theirs.

    Parameters
    ----------
    forecasts
        A list, or a dict by name. They must have the same origin, horizons and units.
    weights
        One for each, summing to 1, such as `LossComparison.pool_weights()`; by default, equal.
    rng
        A seed or generator, which chooses the paths.
    """
    named = isinstance(forecasts, Mapping)
    parts: Any = list(forecasts.values()) if isinstance(forecasts, Mapping) else forecasts
    if not (isinstance(parts, Sequence) and parts and all(isinstance(x, Forecast) for x in parts)):
        raise TypeError("forecasts must be a list or a dict of forecasts")
    shares = _shares(weights, list(map(str, forecasts)) if named else None, len(parts))
    parts = _alike(parts)
    seed = checks.seed(rng)
    generator = checks.generator(seed)
    used = np.flatnonzero(shares)
    paths = [_paths(parts[i], generator) for i in used]
    total = int(min(len(own) / shares[i] for i, own in zip(used, paths, strict=True)))
    counts = np.diff(np.rint(total * shares[used].cumsum()), prepend=0).astype(int)
    drawn = [generator.permutation(own)[:count] for own, count in zip(paths, counts, strict=True)]
    point = np.tensordot(shares, [part.point for part in parts], 1)
    layout = replace(parts[0]._layout, title="Pooled forecast")
    known = [part._layout.timeline.known for part in parts]
    assert layout.timeline is not None
    everywhere = None if any(x is None for x in known) else np.asarray(np.all(known, axis=0))
    layout.timeline = replace(layout.timeline, known=everywhere)
    recipe = f"a linear pool with the weights {', '.join(f'{x:.3g}' for x in shares)}"
    mixed = Paths(generator.permutation(np.concatenate(drawn)), None, recipe)
    return PathForecast(layout, point, mixed, Workers(), seed)


def _paths(forecast: Forecast, generator: np.random.Generator) -> Array:
    if isinstance(forecast, PathForecast):
        return forecast.draws
    return forecast.simulate(_NORMAL_PATHS, rng=generator).draws


def _shares(weights: Any, names: list[str] | None, count: int) -> Array:
    """The checked weights. Labelled ones are matched by name, if the forecasts have names."""
    if weights is None:
        return np.full(count, 1 / count)
    if isinstance(weights, Values):
        if len(weights._layout.axes) != 1:
            raise ValueError("weights has a row for each date; pass pool_weights(), the latest")
        weights = dict(zip(weights._layout.axes[0].labels, weights.point, strict=True))
    elif isinstance(weights, Mapping) and names is None:
        raise ValueError("weights has names, so give the forecasts as a dict with those names")
    if isinstance(weights, Mapping):
        places = None if names is None else match_names("weights", list(weights), names)
        weights = np.array(list(weights.values()))[places or slice(None)]
    elif names is not None:
        weights = by_names("weights", weights, Axis("model", names))
    shares = checks.shaped("weights", weights, (count,))
    if shares.min() < 0 or abs(shares.sum() - 1) > 0.011:
        raise ValueError(f"weights must be at least 0 and sum to 1, not {shares.tolist()}")
    return shares / shares.sum()


def _past_ragged_edges(forecasts: list[Forecast]) -> list[Forecast]:
    """The forecasts on their common dates, if some start early only as a series of theirs is late.

    They then take the history of the one that starts last.
    """
    timelines = [one._layout.timeline for one in forecasts]
    dates = [x.future for x in timelines if x and x.future is not None]
    if len(dates) < len(forecasts):
        return forecasts
    latest = int(np.argmax([calendar.moments(own)[0] for own in dates]))
    early = [
        int(match_dates("a forecast", own, dates[latest][:1], dates[latest])[0]) for own in dates
    ]
    reaches = [x.reach for x in timelines if x]
    if not any(early) or not all(
        0 <= rows <= reach for rows, reach in zip(early, reaches, strict=True)
    ):
        return forecasts
    count = min(len(own) - rows for own, rows in zip(dates, early, strict=True))
    whole = View.whole(forecasts[latest]._layout.shape)
    views = [replace(whole, places=(rows + np.arange(count), whole.places[1])) for rows in early]
    layout = forecasts[latest]._layout.viewed(views[latest])
    return [one._changed(view, layout) for one, view in zip(forecasts, views, strict=True)]


def _alike(forecasts: Sequence[Forecast]) -> list[Forecast]:
    """The forecasts of the variables that they share. Refuses those of different things."""
    each = [list(one._layout.axes[1].labels) for one in forecasts]
    names = [name for name in each[0] if all(name in own for own in each)]
    if not names:
        raise ValueError("the forecasts have no variable in common; .rename() gives them names")
    first, *others = _past_ragged_edges([one.sel(variable=names) for one in forecasts])
    for other in others:
        if len(other.point) != len(first.point):
            raise ValueError(
                f"the forecasts have {len(first.point)} and {len(other.point)} horizons; "
                ".sel(horizon=...) takes the same from each"
            )
        try:
            first._check_labels("a forecast", other)
        except ValueError as error:
            cause = str(error).partition("; to compare")[0]
            raise ValueError(f"{cause}; a pool needs the same origin and horizons") from None
        notes = zip(*(x._layout.axes[1].notes for x in (first, other)), names, strict=False)
        for ours, theirs, name in notes:
            if ours != theirs and not {ours, theirs} & {"", "in levels", "transformed"}:
                raise ValueError(
                    f"the forecasts of {name!r} are of different things: {ours}, and {theirs}"
                )
        last = [x._layout.timeline.history[-1:] for x in (first, other) if x._layout.timeline]
        size = 2 * np.maximum(first.std_error[0], other.std_error[0]) + 1e-9 * np.abs(
            first.point[0]
        )
        if len(last[0]) and len(last[1]) and (differ := np.abs(last[0] - last[1])[0] > size).any():
            j = int(differ.argmax())
            raise ValueError(
                f"the forecasts of {names[j]!r} start from {last[0][0, j]:.5g} and from "
                f"{last[1][0, j]:.5g}; give them the same origin and units"
            )
    return [first, *others]
