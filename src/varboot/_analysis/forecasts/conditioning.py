"""Conditions on future values: reading them, and adjusting paths to meet them."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from varboot._analysis.forecasts.edge import Edge, by_row, propagated
from varboot._analysis.forecasts.filters import Filter
from varboot._core import kernels
from varboot._core.base import (
    Array,
    DataWarning,
    Integers,
    Layout,
    Mask,
    State,
    checks,
    slices,
    stored_array,
    warn,
)
from varboot._core.input import calendar
from varboot._core.input.containers import as_mapping, take_apart
from varboot._core.input.outcomes import horizon_rows
from varboot._var.model import Parameters

_DISTANT = 50  # standard errors; the pandemic itself was rarely as far


def read_values(name: str, given: Any, layout: Layout) -> Array:
    """(H, K) values, NaN where none is given, from {variable: values}."""
    horizon, names = layout.shape[0], layout.axes[1].labels
    values = np.full(layout.shape, np.nan)
    if given is None:
        return values
    if not isinstance(given := as_mapping(given, name), Mapping):
        raise TypeError(f"{name} must be a dict from variable to values, not {given!r}")
    for variable, entry in given.items():
        column = values[:, checks.position(name, variable, names)]
        if isinstance(entry, Mapping):
            for step, value in entry.items():
                if isinstance(step, str):
                    raise TypeError(f"{name}: a dict is by horizon; for dates, pass a dated series")
                row = horizon_row(checks.integer(f"a horizon in {name}", step, 1), layout)
                column[row] = checks.number(f"{name}[{variable!r}]", value)
            continue
        path = _on_horizons(f"{name}[{variable!r}]", entry, layout)
        if path.ndim > 1 or path.size > horizon:
            raise ValueError(
                f"{name}[{variable!r}] must be one number, or a list of at most {horizon}, from "
                f"the first horizon on; its shape is {path.shape}"
            )
        column[: path.size if path.ndim else horizon] = path
        known = layout.timeline.known if layout.timeline else None
        if name == "path" and not path.ndim and known is not None:  # for all that are to come
            column[known[:, checks.position(name, variable, names)]] = np.nan
    return values


def warn_of_a_distant_path(target: Array, point: Array, errors: Array, layout: Layout) -> None:
    """Warns of a condition so far from the forecast that it is probably in other units."""
    distant = (np.abs(target - point) > _DISTANT * errors) & (errors > 0)
    if distant.any():
        row, j = np.argwhere(distant)[0].tolist()
        warn(
            f"path fixes {layout.axes[1].labels[j]!r} at {target[row, j]:.5g}, where the forecast "
            f"is {point[row, j]:.5g} with a standard error of {errors[row, j]:.2g}; check its "
            "units. For a path of growth rates, call change() first",
            DataWarning,
        )


def _on_horizons(name: str, entry: Any, layout: Layout) -> Array:
    """A labelled series placed at its horizons, NaN elsewhere; or bare values as they are."""
    parts = take_apart(entry, name)
    if parts is None:
        return checks.numbers(name, entry)
    values = checks.numbers(name, parts.values)
    values = values[:, 0] if values.shape[1:] == (1,) else values
    if values.ndim != 1:
        return values
    assert layout.timeline is not None
    steps, future = layout.axes[0].labels, layout.timeline.future
    rows = horizon_rows(name, parts.labels[0], steps, layout.timeline, "none", whole=False)
    if rows is None:
        return values
    if not np.isnan(np.delete(values, rows[rows >= 0])).all():
        ours = f"horizons {steps[0]} to {steps[-1]}" if future is None else calendar.stretch(future)
        raise ValueError(f"{name} has dates outside the forecast's, {ours}")
    return np.where(rows >= 0, values[rows], np.nan)


def horizon_row(horizon: Any, layout: Layout) -> int:
    """The row of the forecast that has this horizon."""
    steps, horizon = layout.axes[0].labels, checks.integer("horizon", horizon, 1)
    if horizon > max(steps):
        hint = "; for dates, pass a dated series" if 1600 < horizon < 2200 else ""
        raise ValueError(f"horizon={horizon} is past the forecast's last, {max(steps)}{hint}")
    if horizon not in steps:
        raise ValueError(f"horizon={horizon} is not among those selected, {checks.quoted(steps)}")
    return steps.index(horizon)


def within(draws: Array, lower: Any, upper: Any, layout: Layout) -> Mask:
    """Which of the (B, H, K) paths keep to all the bounds."""
    low, high = read_values("lower", lower, layout), read_values("upper", upper, layout)
    if (low > high).any():
        raise ValueError("lower is above upper, so no path can lie between them")
    return np.asarray(~((draws < low) | (draws > high)).any(axis=(1, 2)))


def moving_average(responses: Array) -> Array:
    """The (B, HK, HS) block-Toeplitz matrices that take future shocks to future values."""
    draws, horizon, k, s = responses.shape
    gaps = np.subtract.outer(np.arange(horizon), np.arange(horizon))
    blocks = responses[:, np.maximum(gaps, 0)] * (gaps >= 0)[:, :, None, None]
    return blocks.swapaxes(2, 3).reshape(draws, horizon * k, horizon * s)


def effects_on(cells: Integers, responses: Array) -> Array:
    """The (B, cells, n, S) effects of the shocks at each of n steps on some cells.

    `responses` is (B, n, K, S), and `cells` are positions in the flattened (n, K) path.
    """
    steps, k = responses.shape[1:3]
    rows, variables = np.divmod(cells, k)
    gaps = rows[:, None] - np.arange(steps)
    return responses[:, np.maximum(gaps, 0), variables[:, None]] * (gaps >= 0)[:, :, None]


def without_known(target: Array, known: Array, layout: Layout) -> Array:
    """The (H, K) `target` with NaN where a value is known already. The two must agree there."""
    with np.errstate(invalid="ignore"):
        differ = np.abs(target - known) > 1e-9 * np.abs(known)
    if differ.any():
        row, column = np.argwhere(differ)[0].tolist()
        steps, variables = layout.axes
        raise ValueError(
            f"path fixes {variables.labels[column]!r} at horizon {steps.labels[row]}, which has no "
            f"variance left: it is known to be {known[row, column]:g}. Give NaN there"
        )
    return np.where(np.isnan(known), target, np.nan)


def least_shocks(effects: Array, gaps: Array) -> Array:
    """The smallest (B, 1, n) standardised shocks that close (B, F) gaps.

    `effects` is (B, F, n). Adding those shocks to normal paths gives the conditional law exactly
    (Waggoner and Zha 1999).
    """
    shocks = kernels.active.solve_positive(effects @ effects.mT, gaps[:, None]) @ effects
    if not np.isfinite(shocks).all():
        raise ValueError("path fixes a value that has no variance left, or that is not finite")
    return shocks


@dataclass(eq=False)
class Bridge:
    """What is needed to impose exact values on bootstrap paths after they are simulated.

    That is each path's lag matrices and the shocks' covariance. Like a Brownian bridge, a path is
    tied to the given values by adding a linear function of its distance from them.
    """

    coefs: Array  # (B, p, K, K)
    model: Parameters
    factors: Array | None = None  # (steps, K, K), if the shocks' covariance changes over them
    edge: Edge | None = None
    filters: tuple[Filter, ...] = ()  # the changes and aggregates that the paths have been through

    def state(self) -> State:
        edge = self.edge
        known = None if edge is None else {x.name: getattr(edge, x.name) for x in fields(edge)}
        state = {"coefs": self.coefs, "model": self.model, "factors": self.factors, "edge": known}
        return state | {"filters": [dict(vars(one)) for one in self.filters]}

    @classmethod
    def from_state(cls, state: State, paths: int) -> "Bridge":
        model = state["model"]
        edge = None if state["edge"] is None else Edge(**state["edge"])
        coefs = stored_array(state["coefs"], paths, *model.coefs.shape[1:])
        filters = tuple(Filter(**one) for one in state["filters"])
        return cls(coefs, model, state["factors"], edge, filters)

    def _filtered(self, paths: Array) -> Array:
        for one in self.filters:
            paths = one.of(paths)
        return paths

    def _behind(self, fixed: Integers, horizon: int) -> tuple[int, Integers, Array | None]:
        """How the `fixed` cells of a path of this `horizon` come from the VAR's own path.

        Returns that path's horizon, the cells of it that matter, and their (fixed, cells) weights.
        """
        if not self.filters:
            return horizon, fixed, None
        k = self.coefs.shape[2]
        horizon = int(self.filters[0].rows.max()) + 1
        checks.fits_in_memory(
            "a condition on so long a path", (3 * horizon + len(fixed)) * horizon * k
        )
        effects = self._filtered(np.broadcast_to(np.eye(horizon)[..., None], (horizon, horizon, k)))
        rows, variables = np.divmod(fixed, k)
        weights = np.zeros((len(fixed), horizon, k))
        weights[np.arange(len(fixed)), :, variables] = effects[:, rows, variables].T
        cells = np.flatnonzero(weights.any(axis=0))
        return horizon, cells, weights.reshape(len(fixed), -1)[:, cells]

    def impose(
        self, point: Array, draws: Array, target: Array, layout: Layout
    ) -> tuple[Array, Array]:
        """The point and the paths, adjusted to pass through `target` wherever it is not NaN."""
        assert layout.timeline is not None
        known = np.where(
            False if layout.timeline.known is None else layout.timeline.known, point, np.nan
        )
        target = without_known(target, known, layout)
        fixed = np.flatnonzero(~np.isnan(target))
        if not len(fixed):
            return point, draws
        k = target.shape[1]
        horizon, cells, weights = self._behind(fixed, len(target))
        if weights is not None and self.edge is not None:
            settled = ~weights[:, np.isnan(self.edge.known(horizon)).ravel()[cells]].any(axis=1)
            if settled.any():
                row, j = divmod(int(fixed[settled][0]), k)
                raise ValueError(
                    f"path fixes {layout.axes[1].labels[j]!r} at horizon {row + 1}, which no shock "
                    "can move, as only a missing past value makes it uncertain. Give NaN there"
                )
        # Later shocks move no fixed value, so they stay as they are.
        steps = cells[-1] // k + 1
        if self.edge is not None:
            steps = self.edge.steps(steps)
        floats = 3 * (len(cells) + k) * steps * k + 2 * horizon * k
        floats += 0 if self.edge is None else self.edge.floats
        checks.fits_in_memory("a condition on this many values", floats)
        certain = np.where(np.isnan(known), target, known)

        def moved(coefs: Array, paths: Array) -> Array:
            gaps = target.ravel()[fixed] - paths.reshape(len(paths), -1)[:, fixed]
            changes = self._filtered(self._changes(coefs, cells, weights, gaps, steps, horizon))
            return np.where(np.isnan(certain), paths + changes, certain)

        bent = np.empty_like(draws)
        for rows in slices(len(draws), 1 + 2**20 // floats):
            bent[rows] = moved(self.coefs[rows], draws[rows])
        return moved(self.model.coefs, point[None])[0], bent

    def _changes(
        self,
        coefs: Array,
        cells: Integers,
        weights: Array | None,
        gaps: Array,
        steps: int,
        horizon: int,
    ) -> Array:
        """The (B, H, K) changes of the paths that close the `gaps` in `cells`, or in their sums.

        They come from the smallest change in the innovations of the first `steps` rows.
        """
        draws, k, edge = len(coefs), coefs.shape[2], self.edge
        lead = 0 if edge is None else edge.lead
        factors = self.model.factor if self.factors is None else self.factors[:steps]
        factors = np.broadcast_to(factors, (steps, k, k))
        units = np.broadcast_to(np.eye(k), (draws, k, k))
        responses = kernels.active.responses(coefs, units, steps - 1, False)
        effects = by_row(effects_on(cells + lead * k, responses), factors)
        if weights is not None:
            effects = (weights @ effects.reshape(draws, len(cells), -1)).reshape(
                draws, -1, steps, k
            )
        if edge is not None:
            rows = slice(len(edge))
            effects[:, :, rows] = edge.free_part(coefs, factors[rows], effects[:, :, rows])
        shocks = least_shocks(effects.reshape(*gaps.shape, -1), gaps)
        pushes = by_row(shocks.reshape(draws, 1, steps, k), factors.mT)
        return propagated(coefs, pushes, lead + horizon)[:, 0, lead:]
