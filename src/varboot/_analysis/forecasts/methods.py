"""The ways to forecast: plug-in, with estimation error, and by bootstrap."""

import numpy as np

from varboot._analysis.forecasts.edge import propagated
from varboot._analysis.forecasts.future import Future, Runs
from varboot._analysis.forecasts.normal import NormalForecast
from varboot._analysis.forecasts.origin import Origin
from varboot._analysis.forecasts.paths import PathForecast
from varboot._analysis.forecasts.simulation import Paths, Simulation
from varboot._core import kernels
from varboot._core.base import Array, checks, slices
from varboot._core.kernels.companion import companion, state_covariance
from varboot._uncertainty.delta.covariance import Covariance
from varboot._var.model import Parameters, Regression, require_stationary
from varboot._var.model.algebra import triangle

# A VARMA's forecast conditions on at most this many past numbers.
_MOST_CONDITIONS = 1500


def _without_shocks(model: Parameters, state: Array, future: Array) -> tuple[Array, ...]:
    """The path from `state` with no shocks, the orthogonal responses, and the standard errors."""
    assert model.terms is not None
    found = kernels.active.normal_forecasts(model.coefs, model.factor, model.terms, state, future)
    # On a few numbers, Python's sum is faster than NumPy's. The `not` catches NaN too.
    if not sum(map(abs, found[0][..., -1, :].ravel().tolist())) < 1e150:
        raise ValueError(
            f"the model is so explosive that it overflows within horizon={len(future)}"
        )
    return found


def _from_edge(model: Parameters, origin: Origin, errors: Array) -> tuple[Array, Array]:
    """The (P, H, K) paths and their innovations, from (P, steps, K) drawn innovations."""
    assert origin.edge is not None
    assert model.terms is not None
    factors = np.repeat(model.factor, len(origin.edge), axis=0)
    paths, own = origin.edge.paths(model.coefs, model.terms, factors, origin.future, errors[None])
    return paths[0], own[0]


def expected_path(model: Parameters, origin: Origin) -> tuple[Array, Array]:
    """The (H, K) point forecast, and its innovations, which are zero unless values are known."""
    point = _without_shocks(model, origin.state, origin.future)[0]
    if origin.edge is None:
        return point, np.zeros(point.shape)
    paths, innovations = _from_edge(model, origin, np.zeros((1, origin.steps, model.k)))
    return paths[0], innovations[0]


def _unit_errors(model: Parameters, origin: Origin) -> Array:
    """The (steps * K, steps, K) innovations that each standard normal shock causes."""
    size = origin.steps * model.k
    checks.fits_in_memory("the covariance of the whole path", 6 * size**2)
    return np.kron(np.eye(origin.steps), model.factor[0].T).reshape(size, origin.steps, model.k)


def normal_deviations(
    model: Parameters, origin: Origin, errors: Array | None = None
) -> tuple[Array, Array, Array]:
    """The point forecast, and what each of P standard normals adds to it and its innovations.

    Both additions are (P, H, K). `errors` are the (P, steps, K) innovations that the P normals
    cause; by default, those of the model's Sigma.
    """
    errors = _unit_errors(model, origin) if errors is None else errors
    point, expected = expected_path(model, origin)
    if origin.edge is None:
        return point, propagated(model.coefs, errors[None], origin.steps)[0], errors
    paths, innovations = _from_edge(model, origin, errors)
    return point, paths - point, innovations - expected


def _normal(model: Parameters, origin: Origin, errors: Array | None = None) -> NormalForecast:
    point, deviations, _ = normal_deviations(model, origin, errors)
    return NormalForecast(origin.layout, point, spread=deviations.reshape(-1, point.size).T)


def plug_in(model: Parameters, origin: Origin) -> NormalForecast:
    """The normal forecast that takes the parameters as known."""
    if origin.edge is not None:
        return _normal(model, origin)
    point, responses, errors = _without_shocks(model, origin.state, origin.future)
    return NormalForecast(origin.layout, point, responses=responses, errors=errors)


def of_varma(model: Parameters, origin: Origin) -> NormalForecast:
    """A VARMA's forecast: the normal law of the future, conditional on the history.

    Past innovations cannot be computed from a finite history. So this conditions in the joint
    normal law of history and future, which the autocovariances give.
    """
    require_stationary(model, "forecast from a history alone")
    assert model.terms is not None
    assert origin.layout.timeline is not None
    k, horizon = model.k, len(origin.future)
    history = origin.layout.timeline.history[-(_MOST_CONDITIONS // k + model.lags) :]
    if origin.edge is not None or np.isnan(history).any():
        raise ValueError("history has missing values, which a VARMA's forecast cannot fill in")
    checks.fits_in_memory(f"horizon={horizon}", 4 * (history.size + horizon * k) ** 2)
    mean = np.linalg.solve(np.eye(k) - model.coefs[0].sum(axis=0), model.terms[0, 0])
    law = state_covariance(model.autocovariances(len(history) + horizon - 1))[0]
    factor = np.linalg.cholesky(law)
    known = history.size
    white = np.linalg.solve(factor[:known, :known], (history - mean).ravel())
    point = mean + (factor[known:, :known] @ white).reshape(-1, k)
    return NormalForecast(origin.layout, point, spread=factor[known:, known:])


def _innovations_factor(regression: Regression, covariance: Covariance, regressors: Array) -> Array:
    """An (H K, H K) factor of the covariance of the true shocks plus the estimation error.

    `regressors` is (H, m, c): a factor of the second moments of the regressors along the forecast.
    """
    horizon, factor = len(regressors), regression.estimate.factor[0]
    if covariance.kronecker:  # the covariance is then one over the horizons, times Sigma
        white = (regression.solution.inverse[0].T @ regressors).reshape(horizon, -1)
        return np.kron(triangle(np.vstack([np.eye(horizon), white.T])[None])[0], factor.T)
    # QR adds the estimation error to the true shocks. A few directions at a time bound the memory.
    directions = covariance.directions(regression.solution, sigma=False)
    errors: Array = np.kron(np.eye(horizon), factor.T)
    for part in slices(len(directions), 1 + 2**20 // (regressors[:, 0].size * len(factor))):
        moved = np.einsum(
            "cir,hcz->hirz", directions[part].coefficients[0], regressors, optimize=True
        )
        errors = triangle(np.vstack([errors, moved.reshape(len(errors), -1).T])[None])[0]
    return errors


def with_estimation_error(
    regression: Regression, covariance: Covariance, origin: Origin
) -> NormalForecast:
    """The normal forecast that allows for error in the estimated coefficients.

    This is equation (9) of Pascual, Ruiz and Fresoli (2011), for any terms and either covariance.
    An error dB in the coefficients acts as one more shock dB'z(h) at each horizon, where z(h) are
    the regressors along the forecast. Their products are averaged over origins like the sample's:
    the state is its projection on the terms, plus a deviation with the sample's covariance.
    """
    if covariance.infinite:
        raise ValueError("order='infinite' has no forecasts; use order='finite' or the bootstrap")
    design, model = regression.design, regression.estimate
    r = regression.solution.r[0]  # the triangular factor of the regression's QR
    p, k, d, m = design.lags, design.k, design.d, design.m
    horizon = len(origin.future)
    checks.fits_in_memory(f"horizon={horizon}", 5 * (horizon * k) ** 2 + 3 * horizon * m * m)

    if not m:  # no coefficient was estimated
        return plug_in(model, origin)
    typical = (origin.future[0] @ np.linalg.solve(r[:d, :d], r[:d, d:m])).reshape(p, k)
    path = np.concatenate([typical, _without_shocks(model, typical, origin.future)[0]])
    regressors = np.zeros((horizon, m, 1 + p * k))  # the mean, then a factor of the deviation
    deviation = r[d:m, d:m].T / np.sqrt(design.n)
    advance = companion(model.coefs)[0]
    for h in range(horizon):
        regressors[h, :, 0] = np.concatenate([origin.future[h], path[h : h + p].ravel()])
        regressors[h, d:, 1:] = deviation
        deviation = advance @ deviation

    errors = _innovations_factor(regression, covariance, regressors).reshape(-1, horizon, k)
    if origin.edge is None:
        return _normal(model, origin, errors)
    # The rows of an edge before and after the horizons keep the model's own law.
    whole = _unit_errors(model, origin)
    lead = origin.edge.lead
    whole[lead * k :][: horizon * k, lead : lead + horizon] = errors
    return _normal(model, origin, whole)


def bootstrapped(model: Parameters, origin: Origin, runs: Runs, errors: str) -> PathForecast:
    """A bootstrap's forecast. `model` gives the point, and the paths are made on first use."""

    def simulate(draws: int | None, seed: int | None) -> Paths:
        return Future(runs(draws, seed), origin, errors).paths()

    simulation = Simulation(simulate, runs.open_ended)
    point = expected_path(model, origin)[0]
    return PathForecast(origin.layout, point, simulation, runs.workers, runs.own_seed)
