"""The naive forecasts that a backtest holds its methods against."""

import numpy as np

from varboot._analysis.forecasts.methods import expected_path
from varboot._analysis.forecasts.origin import Origin
from varboot._core.base import Array
from varboot._core.input.missing import last_known_rows
from varboot._var.model import Design, Parameters, Regression
from varboot._var.model.algebra import solve_upper, triangle


def naive_path(kind: str, regression: Regression, origin: Origin) -> Array:
    """The (H, K) path of an "ar", the "last" value, the "mean", or a random walk with "drift"."""
    if kind == "ar":
        return expected_path(_autoregressions(regression), origin)[0]
    return _without_a_model(kind, regression.design, len(origin.future))


def _autoregressions(regression: Regression) -> Parameters:
    """Each variable's least-squares AR, with the VAR's order, terms and rows, as one VAR."""
    design, estimate = regression.design, regression.estimate
    p, k, d = design.lags, design.k, design.d
    own = d + np.arange(k)[:, None] + k * np.arange(p + 1)
    columns = np.hstack([np.tile(np.arange(d), (k, 1)), own])
    r = triangle(np.ascontiguousarray(regression.solution.rows[0][:, columns].swapaxes(0, 1)))
    coefficients = solve_upper(r[:, :-1, :-1], r[:, :-1, -1:])[:, :, 0].T
    coefs = coefficients[d:][::-1, :, None] * np.eye(k)
    factor = np.diag(r[:, -1, -1]) / np.sqrt(design.n)
    return Parameters(coefs[None], factor[None], estimate.scale, coefficients[None, :d].copy())


def _without_a_model(kind: str, design: Design, horizon: int) -> Array:
    """Means and drifts leave out the excluded rows, as the fits do."""
    values = design.data.observed
    latest = last_known_rows(values)[-1]
    last = values[latest, np.arange(design.k)]
    used = np.ones(len(values), dtype=bool)
    used[design.left_out(0)] = False
    if kind != "drift":
        return np.tile(last if kind == "last" else values[used].mean(axis=0), (horizon, 1))
    # A change counts only if both of its rows do.
    drifts = np.diff(values, axis=0)[used[1:] & used[:-1]].mean(axis=0)
    return last + drifts * (np.arange(horizon)[:, None] + len(values) - latest)
