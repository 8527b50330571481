"""Changes and calendar aggregates: weighted sums of a forecast's rows, and of the data's last."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varboot._analysis.forecasts.holes import filled_history
from varboot._core.base import Array, Axis, Integers, Layout, Timeline, checks
from varboot._core.input import calendar
from varboot._core.input.containers import as_mapping
from varboot.typing import Aggregation, Frequency

_MONTHS = {"Y": 12, "Q": 3}
_UNITS = {1: "month", 3: "quarter", 12: "year"}
_ADJECTIVES = {"Y": "annual", "Q": "quarterly"}


class NoWholePeriodError(ValueError):
    """A forecast ends before the year or quarter in which it starts."""


@dataclass(eq=False)
class Filter:
    """New row i of variable j is the sum over t of `weights[t, j]` times its row `rows[i, t]`.

    Row 0 is horizon 1, and negative rows are the history's.
    """

    rows: Integers  # (N, n)
    weights: Array  # (n, K)

    def of(self, values: Array, first: int = 0) -> Array:
        """The (..., N, K) sums of `values` that start in row `first`. Other rows count as zero."""
        total = np.zeros((*values.shape[:-2], len(self.rows), values.shape[-1]))
        for rows, weights in zip(self.rows.T - first, self.weights, strict=True):
            inside = (rows >= 0) & (rows < values.shape[-2])
            total[..., inside, :] += np.where(weights, values[..., rows[inside], :], 0) * weights
        return total


@dataclass(eq=False)
class Filtering:
    """What a filter does to one forecast: each new path is `filter.of(path) + observed`."""

    filter: Filter
    layout: Layout
    observed: Array  # (H, K): the history's part
    unknown: Array  # (Z, H, K): what each missing value adds to it, for a standard normal error

    @classmethod
    def of(cls, layout: Layout, future: Filter, past: Filter, note: list[str]) -> "Filtering":
        """`past` makes the new history, and `note` describes each variable's new values."""
        timeline, variables = _timeline(layout), layout.axes[1]
        length = len(timeline.history)
        history = filled_history(timeline)
        start = future.of(history, -length)
        if future.rows.min() < -length or np.isnan(start).any():
            raise ValueError(
                f"this reaches back {-future.rows.min()} rows before the forecast, and its history "
                "has no values there; give a longer history, or call it before a transform or "
                "scaling that depends on the horizon"
            )
        filled = past.of(history, -length)
        guessed = filled[1:].any(axis=0)
        known = None
        if timeline.known is not None:
            unknown = Filter(future.rows, np.abs(future.weights)).of(1.0 * ~timeline.known)
            known = (unknown == 0) & ~start[1:].any(axis=0)
        timeline = replace(
            timeline,
            history=np.where(guessed, np.nan, filled[0]),
            known=known,
            filled=filled if guessed.any() else None,
        )
        earlier = variables.notes or [""] * len(note)
        notes = tuple(", ".join(filter(None, both)) for both in zip(earlier, note, strict=True))
        axes = Axis("horizon", range(1, len(future.rows) + 1)), replace(variables, notes=notes)
        return cls(future, replace(layout, axes=axes, timeline=timeline), start[0], start[1:])


def _timeline(layout: Layout) -> Timeline:
    assert layout.timeline is not None
    if list(layout.axes[0].labels) != [*range(1, layout.shape[0] + 1)]:
        raise ValueError("this needs every horizon from the first; call it before sel(horizon=...)")
    return layout.timeline


def _months_apart(timeline: Timeline) -> int | None:
    if timeline.future is None:
        return None
    return calendar.months_apart(timeline.past[-12:].append(timeline.future[:12]))


def change(layout: Layout, periods: Any, variables: Any) -> Filtering:
    """The filtering for `Forecast.change`."""
    timeline, names = _timeline(layout), layout.axes[1].labels
    periods = checks.integer("periods", periods, 1)
    chosen = checks.positions("variables", names if variables is None else variables, names)
    changed = np.isin(np.arange(len(names)), chosen)
    weights = np.array([-1.0 * changed, np.ones(len(names))])
    future, past = (
        Filter(rows[:, None] + [-periods, 0], weights)
        for rows in (np.arange(layout.shape[0]), np.arange(periods - len(timeline.history), 0))
    )
    words = f"{periods}-{_UNITS.get(_months_apart(timeline) or 0, 'period')} change"
    return Filtering.of(layout, future, past, [words if one else "" for one in changed])


def aggregate(layout: Layout, frequency: Any, how: Any) -> Filtering:
    """The filtering for `Forecast.aggregate`."""
    timeline, names = _timeline(layout), layout.axes[1].labels
    months = _MONTHS[checks.choice("frequency", frequency, Frequency)]
    if (apart := _months_apart(timeline)) is None or apart >= months:
        finer = "monthly or quarterly" if frequency == "Y" else "monthly"
        raise ValueError(f"aggregate({frequency!r}) needs data with {finer} dates")
    size = months // apart
    first = calendar.periods(timeline.future[:1], "M" if apart == 1 else "Q")[0]
    seen, misaligned = divmod((first.start_time.month - 1) % months, apart)
    if misaligned:
        raise ValueError(f"the data's periods, such as {first}, do not make up calendar ones")
    count = (seen + layout.shape[0]) // size
    if not count:
        raise NoWholePeriodError(
            f"the forecast ends before its first {_UNITS[months]} does; that takes "
            f"horizon={size - seen}, and each later one {size} more"
        )
    ways = _ways(how, names)
    weights = {"mean": np.full(size, 1 / size), "sum": np.ones(size), "last": np.eye(size)[-1]}
    earlier = max((len(timeline.history) - seen) // size, 0)
    future, past = (
        Filter(size * at[:, None] + np.arange(size) - seen, np.array([weights[x] for x in ways]).T)
        for at in (np.arange(count), np.arange(-earlier, 0))
    )
    notes = [
        f"end of {_UNITS[months]}" if way == "last" else f"{_ADJECTIVES[frequency]} {way}"
        for way in ways
    ]
    found = Filtering.of(layout, future, past, notes)
    assert found.layout.timeline is not None
    pandas = checks.optional("pandas", "aggregate()")
    before = max(earlier, 1)
    start = first.start_time.to_period(frequency) - before
    dates = pandas.period_range(start, periods=before + count, name=timeline.future.name)
    found.layout.timeline.past, found.layout.timeline.future = dates[:before], dates[before:]
    return found


def _ways(how: Any, names: Any) -> list[str]:
    """Each variable's way to aggregate, from one for all or a dict for some."""
    if not isinstance(how := as_mapping(how, "how"), Mapping):
        return [checks.choice("how", how, Aggregation)] * len(names)
    ways = ["mean"] * len(names)
    for variable, way in how.items():
        ways[checks.position("how", variable, names)] = checks.choice("how", way, Aggregation)
    return ways
