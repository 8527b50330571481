"""One simulated path of a VARMA."""

from typing import Any

import numpy as np

from varboot import _kernels as kernels
from varboot._base import Array, checks
from varboot._kernels.companion import state_covariance, to_slopes
from varboot._model import Parameters, autocovariances, max_roots
from varboot._simulation.laws import BY_NAME, Gaussian, Law, burn_in


def simulate(model: Parameters, n: int, errors: Any, rng: np.random.Generator, start: Any) -> Array:
    """Starts from the stationary mean and covariance. Other laws than the normal then burn in."""
    k, p = model.k, model.lags
    checks.fits_in_memory(f"n={n}", 5 * n * k)
    if isinstance(errors, str):
        errors = BY_NAME[checks.choice("errors", errors, BY_NAME)]
    coefs, impact, _ = model.as_var(np.eye(k)[None])
    order, width = coefs.shape[1:3]
    assert model.terms is not None
    intercept, burn = model.terms[0, 0], 0
    if start is not None:
        state: Array = np.zeros((order, width))
        state[order - p :, :k] = _rows("start", start, k, p, exactly=True)
    elif model.stable[0]:
        state = _stationary_state(model, rng)
        state[:, :k] += np.linalg.solve(np.eye(k) - model.coefs[0].sum(axis=0), intercept)
        if not isinstance(errors, Gaussian):
            burn = order + burn_in(max_roots(model.coefs)[0])
    else:
        raise ValueError(
            f"the process is not stationary (its largest root is {max_roots(model.coefs)[0]:.4f}), "
            f"so it has no law to start from; pass its first rows as start, of shape {(p, k)}"
        )

    if isinstance(errors, Law):
        innovations = errors.draw(rng, burn + n, k) @ model.factor[0].T
    elif callable(errors):
        innovations = _rows("what errors returns", errors(rng, burn + n), k, burn + n, exactly=True)
    else:
        innovations = _rows("errors", errors, k, n, exactly=start is not None)
    series = np.concatenate([state, innovations @ impact[0].T])
    series[order:, :k] += intercept
    kernels.active.propagate(to_slopes(coefs[0]), series)
    if not np.isfinite(series[-1]).all():
        raise ValueError(f"the process is so explosive that it overflows within n={n} rows")
    return series[-n:, :k].copy()


def _stationary_state(model: Parameters, rng: np.random.Generator) -> Array:
    """A normal draw of the rows that the recursion starts from, less their mean."""
    coefs, impact, scale = model.as_var(model.factor)
    order, width = coefs.shape[1:3]
    if not order:
        return np.empty((0, width))
    acov = autocovariances(coefs, impact, scale, order - 1)
    sizes, vectors = np.linalg.eigh(state_covariance(acov / np.outer(scale, scale))[0])
    root = vectors * np.sqrt(np.maximum(sizes, 0)) @ vectors.T  # the covariance may be singular
    return (root @ rng.standard_normal(len(root))).reshape(order, width) * scale


def _rows(name: str, values: Any, k: int, rows: int, exactly: bool) -> Array:
    array = checks.finite(name, values)
    if array.ndim < 2 and k == 1:
        array = array.reshape(-1, 1)
    if array.shape[1:] != (k,) or len(array) < rows or (exactly and len(array) > rows):
        least = "" if exactly else ", or more rows"
        raise ValueError(f"{name} must have shape {(rows, k)}{least}; it has {array.shape}")
    return array
