"""Undoes the logs and differences in a forecast's paths."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._core.base import Array, DataWarning, Layout, Timeline, checks, warn
from varboot._core.input.containers import as_mapping
from varboot._core.input.outcomes import around_origin


class Levels:
    """The function that `Forecast.levels` applies to the paths, with its checked arguments.

    The levels that it keeps are in the model's units, so `scale` times the log for a logged
    variable.
    """

    def __init__(self, layout: Layout, log: Any, diff: Any, scale: Any) -> None:
        assert layout.timeline is not None
        self._timeline = layout.timeline
        names = layout.axes[1].labels
        self._scale = checks.number("scale", scale)
        self._logs = [] if log is None else checks.positions("log", log, names)
        diff = {} if diff is None else as_mapping(diff, "diff")
        if not isinstance(diff, Mapping):
            raise TypeError(f"diff must be a dict from variable to last level, not {diff!r}")
        if not (self._logs or diff) or self._scale <= 0:
            raise ValueError("name variables in log or diff, and give a positive scale")
        if diff and list(layout.axes[0].labels) != [*range(1, layout.shape[0] + 1)]:
            raise ValueError("diff needs every horizon from the first; call levels before sel")
        # The differenced variables' levels, NaN where unknown: in the row before horizon 1, at the
        # horizons within a ragged edge, and over the history.
        self._last = np.full(len(names), np.nan)
        self._published = np.full(layout.shape, np.nan)
        self._past = np.full(self._timeline.history.shape, np.nan)
        for variable, given in diff.items():
            self._read(checks.position("diff", variable, names), f"diff[{variable!r}]", given)
        self._summed = np.flatnonzero(~np.isnan(self._last))
        for j in self._logs:
            self._warn_of_a_scaled_log(j, names[j])

    def _read(self, j: int, argument: str, given: Any) -> None:
        """Reads the level, or the series of levels, that the user gave for variable `j`."""
        before, after = around_origin(argument, given, self._timeline)
        if j in self._logs:
            if before[-1] <= 0:
                raise ValueError("diff: the last level of a variable in logs must be positive")
            with np.errstate(all="ignore"):
                before, after = self._scale * np.log(before), self._scale * np.log(after)
        if len(before) == len(self._timeline.history):
            self._require_same_units(argument, np.diff(before), self._timeline.history[1:, j])
            self._past[:, j] = before
        self._last[j] = before[-1]
        self._published[: len(after), j] = after

    def _require_same_units(self, argument: str, changes: Array, modelled: Array) -> None:
        """Refuses levels whose changes are a clear multiple of the modelled changes.

        That shows a wrong `scale`. Small differences pass, as the levels may be of another vintage.
        """
        both = np.isfinite(changes + modelled)
        changes, modelled = changes[both], modelled[both]
        product, squares = changes @ modelled, changes @ changes
        proportional = len(changes) > 3 and product**2 > 0.99 * squares * (modelled @ modelled)
        if proportional and not 0.8 < product / squares < 1.25:
            raise ValueError(
                f"the modelled changes are {product / squares:.3g} times those of {argument}; "
                "check scale and log, or pass the levels in the model's units"
            )

    def _warn_of_a_scaled_log(self, j: int, name: str) -> None:
        history = self._timeline.history[:, j]
        steps = history if j in self._summed else np.diff(history)
        if self._scale == 1 and len(history) > 1 and np.nanmedian(np.abs(steps)) > 0.3:
            warn(
                f"as a plain log, {name!r} usually moves by over 30% a period; if it was "
                "multiplied by 100 or 400, pass that as scale",
                DataWarning,
            )

    def _from_logs(self, values: Array) -> Array:
        with np.errstate(over="ignore"):
            values[..., self._logs] = np.exp(values[..., self._logs] / self._scale)
        return values

    def __call__(self, paths: Array) -> Array:
        summed = self._summed
        paths[..., summed] = paths[..., summed].cumsum(axis=-2) + self._last[summed]
        return self._from_logs(paths)

    def through_published(self, point: Array, draws: Array, bounded: bool) -> tuple[Array, Array]:
        """The point and the paths, given the levels that are known where their changes are not.

        One missing level hides two changes, but their sum is known. To impose such sums, every
        value is moved by its regression on them across the paths. `bounded` says that the paths
        were selected by bounds, which this move could break.
        """
        known = self._timeline.known
        if known is None or not (cells := np.isfinite(self._published) & ~known).any():
            return point, draws
        if bounded:
            raise ValueError(
                "diff has a level that is known after a missing one, and paths that go through it "
                "would leave their bounds; call levels first, and give lower and upper in levels"
            )
        goal = (self._published - self._last)[cells]
        paths = np.concatenate([point[None], draws])
        sums = paths.cumsum(axis=1)[:, cells]
        moves = (draws - draws[0]).reshape(len(draws), -1)
        spread = sums[1:] - sums[1]
        slopes = np.linalg.lstsq(spread - spread.mean(axis=0), moves - moves.mean(axis=0))[0]
        paths += ((goal - sums) @ slopes).reshape(paths.shape)
        if not np.allclose(paths[0].cumsum(axis=0)[cells], goal, rtol=1e-6, atol=1e-9):
            raise ValueError("the path fixes changes that do not lead to the known levels in diff")
        return paths[0], paths[1:]

    @property
    def timeline(self) -> Timeline:
        """The forecast's timeline, with its history and its known cells in levels."""
        history, known, summed = self._timeline.history, self._timeline.known, self._summed
        # Subtract the changes backwards from the last level. Before a missing change that gives
        # NaN, and the user's series of levels is taken, if there is one.
        past = history.copy()
        past[:-1, summed] = self._last[summed] - history[:0:-1, summed].cumsum(axis=0)[::-1]
        past[-1:, summed] = self._last[summed]
        past = np.where(np.isnan(past), self._past, past)
        if known is not None:
            # A level is known if it is published, or if its change and the level before are known.
            known = known.copy()
            before = np.ones(len(summed), dtype=bool)
            for row, published in zip(known, np.isfinite(self._published), strict=True):
                row[summed] = before = published[summed] | (row[summed] & before)
        return replace(self._timeline, history=self._from_logs(past), known=known, filled=None)
