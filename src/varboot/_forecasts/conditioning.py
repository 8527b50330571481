"""Conditions on future values: reading them, and bending paths to meet them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from varboot import _kernels as kernels
from varboot._base import Array, Integers, Layout, Mask, Storable, checks, record, slices
from varboot._input import calendar
from varboot._input.containers import as_mapping, take_apart
from varboot._input.outcomes import horizon_rows
from varboot._model import Parameters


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
    return values


def _on_horizons(name: str, entry: Any, layout: Layout) -> Array:
    """A labelled series at its own horizons, with NaN at the others. Bare values stay."""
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
    steps, horizon = layout.axes[0].labels, checks.integer("horizon", horizon, 1)
    if horizon > max(steps):
        raise ValueError(f"horizon={horizon} is past the forecast's last, {max(steps)}")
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


def bend(paths: Array, covariances: Array, target: Array) -> Array:
    """Moves (B, HK) paths onto the target by their regression on the cells that it fixes.

    For normal paths that gives the conditional law exactly (Waggoner and Zha 1999).
    `covariances` (B, fixed, HK) are those of the fixed cells with all cells.
    """
    fixed = np.flatnonzero(~np.isnan(target))
    gaps = (target[fixed] - paths[:, fixed])[:, None]
    bent = (
        paths + (kernels.active.solve_positive(covariances[:, :, fixed], gaps) @ covariances)[:, 0]
    )
    if not np.isfinite(bent).all():
        raise ValueError("path fixes a value that has no variance left, or that is not finite")
    bent[:, fixed] = target[fixed]
    return bent


@record
class Bridge(Storable):
    """What it takes to bend bootstrap paths: each one's lag matrices, and the shocks' law."""

    coefs: Array  # (B, p, K, K)
    model: Parameters
    factors: Array | None = None  # (H, K, K), if the shocks' covariance changes with the horizon

    def bend(self, point: Array, draws: Array, target: Array) -> tuple[Array, Array]:
        checks.fits_in_memory("a condition on this many values", 8 * target.size**2)
        fixed, bent = np.flatnonzero(~np.isnan(target)), np.empty_like(draws)
        for rows in slices(len(draws), 1 + 2**20 // target.size**2):
            bent[rows] = self._bend(self.coefs[rows], draws[rows], target, fixed)
        return self._bend(self.model.coefs, point[None], target, fixed)[0], bent

    def _bend(self, coefs: Array, paths: Array, target: Array, fixed: Integers) -> Array:
        horizon, k = target.shape
        first = self.model.factor if self.factors is None else np.eye(k)
        impact = np.broadcast_to(first, (len(coefs), k, k))
        spread = moving_average(kernels.active.responses(coefs, impact, horizon - 1, False))
        if self.factors is not None:
            by_date = spread.reshape(-1, horizon, k).swapaxes(0, 1) @ self.factors
            spread = by_date.swapaxes(0, 1).reshape(spread.shape)
        flat = paths.reshape(len(paths), -1)
        return bend(flat, spread[:, fixed] @ spread.mT, target.ravel()).reshape(paths.shape)
