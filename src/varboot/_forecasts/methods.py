"""The ways to forecast: plug-in, with estimation error, and by bootstrap."""

import numpy as np

from varboot import _kernels as kernels
from varboot._base import Array, checks, slices
from varboot._delta.covariance import Covariance
from varboot._forecasts.conditioning import moving_average
from varboot._forecasts.future import Future, Runs
from varboot._forecasts.normal import NormalForecast
from varboot._forecasts.origin import Origin
from varboot._forecasts.paths import PathForecast, Paths, Simulation
from varboot._kernels.companion import companion, state_covariance
from varboot._model import Parameters, Regression, require_stationary
from varboot._model.algebra import triangle

# A VARMA's forecast conditions on at most this many past numbers.
_MOST_CONDITIONS = 1500


def _without_shocks(model: Parameters, state: Array, future: Array) -> tuple[Array, ...]:
    """The path that follows the state, with its responses and its standard errors."""
    assert model.terms is not None
    found = kernels.active.normal_forecasts(model.coefs, model.factor, model.terms, state, future)
    if not sum(map(abs, found[0][..., -1, :].ravel().tolist())) < 1e150:
        raise ValueError(
            f"the model is so explosive that it overflows within horizon={len(future)}"
        )
    return found


def _point(model: Parameters, origin: Origin) -> Array:
    return _without_shocks(model, origin.state, origin.future)[0]


def plug_in(model: Parameters, origin: Origin) -> NormalForecast:
    point, responses, errors = _without_shocks(model, origin.state, origin.future)
    return NormalForecast(origin.layout, point, responses=responses, errors=errors)


def of_varma(model: Parameters, origin: Origin) -> NormalForecast:
    """The exact normal law given the history, whose innovations cannot be read off it."""
    require_stationary(model, "forecast from a history alone")
    assert model.terms is not None
    assert origin.layout.timeline is not None
    k, horizon = model.k, len(origin.future)
    history = origin.layout.timeline.history[-(_MOST_CONDITIONS // k + model.lags) :]
    checks.fits_in_memory(f"horizon={horizon}", 4 * (history.size + horizon * k) ** 2)
    mean = np.linalg.solve(np.eye(k) - model.coefs[0].sum(axis=0), model.terms[0, 0])
    law = state_covariance(model.autocovariances(len(history) + horizon - 1))[0]
    factor, known = np.linalg.cholesky(law), history.size
    white = np.linalg.solve(factor[:known, :known], (history - mean).ravel())
    point, rest = mean + (factor[known:, :known] @ white).reshape(-1, k), factor[known:, known:]
    return NormalForecast(origin.layout, point, spread=rest)


def with_estimation_error(
    regression: Regression, covariance: Covariance, origin: Origin
) -> NormalForecast:
    """Equation (9) of Pascual, Ruiz and Fresoli (2011), for any terms and either covariance.

    An error dB in the coefficients acts as one more shock dB'z(h) at each horizon, where z(h) are
    the regressors along the forecast. Their products are averaged over origins like the sample's:
    the state is its projection on the terms, plus a deviation with the sample's covariance.
    """
    if covariance.infinite:
        raise ValueError("order='infinite' has no forecasts; use order='finite' or the bootstrap")
    design, model, r = regression.design, regression.estimate, regression.solution.r[0]
    p, k, d, m, horizon = design.lags, design.k, design.d, design.m, len(origin.future)
    directions = covariance.directions(regression.solution, sigma=False)
    checks.fits_in_memory(f"horizon={horizon}", horizon**2 * (5 * k * k + len(directions)))

    if not m:  # no coefficient was estimated
        return plug_in(model, origin)
    typical = (origin.future[0] @ np.linalg.solve(r[:d, :d], r[:d, d:m])).reshape(p, k)
    path = np.concatenate([typical, _without_shocks(model, typical, origin.future)[0]])
    regressors = np.zeros((horizon, m, 1 + p * k))  # the mean, then a factor of the deviation
    deviation, advance = r[d:m, d:m].T / np.sqrt(design.n), companion(model.coefs)[0]
    for h in range(horizon):
        regressors[h, :, 0] = np.concatenate([origin.future[h], path[h : h + p].ravel()])
        regressors[h, d:, 1:], deviation = deviation, advance @ deviation

    errors: Array = np.kron(np.eye(horizon), model.factor[0].T)
    for part in slices(len(directions), 1 + 2**20 // (regressors[:, 0].size * k)):
        moved = np.einsum(
            "cir,hcz->hirz", directions[part].coefficients[0], regressors, optimize=True
        )
        errors = triangle(np.vstack([errors, moved.reshape(horizon * k, -1).T])[None])[0]
    spread = moving_average(model.responses(np.eye(k)[None], horizon - 1))[0]
    return NormalForecast(origin.layout, _point(model, origin), spread=spread @ errors.T)


def bootstrapped(model: Parameters, origin: Origin, runs: Runs, errors: str) -> PathForecast:
    """The `model` gives the point. The paths are simulated when they are first needed."""

    def simulate(draws: int | None, seed: int | None) -> Paths:
        return Future(runs(draws, seed), origin, errors).paths()

    simulation = Simulation(simulate, runs.open_ended)
    return PathForecast(origin.layout, _point(model, origin), simulation, runs.workers)
