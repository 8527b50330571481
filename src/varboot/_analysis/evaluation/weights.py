"""The weights of a linear pool with the best past log score (Geweke and Amisano 2011)."""

import numpy as np

from varboot._core.base import Array, Mask

_FEWEST = 12  # until so many outcomes are known, the weights are equal


def best_weights(log_scores: Array) -> Array:
    """The weights for (models, ...) log densities. Every outcome and variable counts alike."""
    from scipy.optimize import minimize

    count = len(log_scores)
    scores = log_scores.reshape(count, -1)
    densities = np.exp(np.maximum(scores - scores.max(axis=0), -200))

    def misfit(weights: Array) -> tuple[float, Array]:
        pooled = np.maximum(weights, 1e-12) @ densities
        # At the minimum, the weights sum to 1 with no constraint to say so.
        return weights.sum() - np.log(pooled).mean(), 1 - (densities / pooled).mean(axis=1)

    options = {"ftol": 1e-15, "maxiter": 500}
    start, bounds = np.full(count, 1 / count), [(0, 1)] * count
    found = minimize(misfit, start, jac=True, method="SLSQP", bounds=bounds, options=options).x
    found = np.where(found > 1e-9, found, 0)
    return found / found.sum()


def weights_as_known(log_scores: Array, counted: Mask, horizon: int) -> Array:
    """The (P, models) weights for each target, from the outcomes that its origin knew."""
    models, count = log_scores.shape[:2]
    weights = np.full((count, models), 1 / models)
    for target in range(horizon, count):
        known = np.flatnonzero(counted[: target - horizon + 1])
        if len(known) >= _FEWEST:
            weights[target] = best_weights(log_scores[:, known])
    return weights
