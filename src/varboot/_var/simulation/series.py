"""Simulated paths of a VARMA."""

from typing import Any

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, checks, slices
from varboot._core.kernels.companion import state_covariance, to_slopes
from varboot._var.model import Parameters, autocovariances, max_roots
from varboot._var.simulation.laws import BY_NAME, Gaussian, Law, burn_in


def simulate(
    model: Parameters, n: int, errors: Any, rng: np.random.Generator, start: Any, size: int | None
) -> Array:
    """Returns a path of shape (n, K), or `size` such paths.

    Without `start`, a path starts from a normal draw with the stationary mean and covariance. That
    is the stationary law only if the errors are normal, so other errors get a burn-in first.

    With a `size`, each path takes the random numbers that it would in a call of its own.
    """
    k, p = model.k, model.lags
    count = size or 1
    request = f"n={n}" if size is None else f"n={n} and size={size}"
    checks.fits_in_memory(request, (4 + count) * n * k)
    if isinstance(errors, str):
        errors = BY_NAME[checks.choice("errors", errors, BY_NAME)]
    coefs, impact, _ = model.as_var(np.eye(k)[None])
    order, width = coefs.shape[1:3]
    assert model.terms is not None
    intercept = model.terms[0, 0]
    burn = 0
    # The first rows are `centres`, plus `root` times standard normals if they are random.
    centres = np.zeros((count, order, width))
    root = np.empty((order * width, 0))
    if start is not None:
        centres[:, order - p :, :k] = _per_path("start", start, k, p, True, size)
    elif model.stable[0]:
        centres[:, :, :k] = np.linalg.solve(np.eye(k) - model.coefs[0].sum(axis=0), intercept)
        root = _stationary_root(model)
        if not isinstance(errors, Gaussian):
            burn = order + burn_in(max_roots(model.coefs)[0])
    else:
        raise ValueError(
            f"the process is not stationary (its largest root is {max_roots(model.coefs)[0]:.4f}), "
            f"so it has no law to start from; pass its first rows as start, of shape {(p, k)}"
        )
    rows = burn + n
    if not (isinstance(errors, Law) or callable(errors)):
        if size is not None and np.ndim(errors) != 3:
            raise ValueError(f"errors must have shape {(size, n, k)}: each path needs its own")
        errors = _per_path("errors", errors, k, n, start is not None, size)
        rows = errors.shape[1]

    # A law's errors have unit variance. Those that the user supplies are the innovations as given.
    factor = model.factor[0] if isinstance(errors, Law) else np.eye(k)
    samples = np.empty((count, n, k))
    for part in slices(count, 8 + 2**17 // (rows * width)):
        states, shocks = _draw(errors, rng, part, root.shape[1], rows, k)
        series = np.empty((len(shocks), order + rows, width))
        series[:, :order] = centres[part] + (states @ root.T).reshape(centres[part].shape)
        innovations = shocks @ (impact[0] @ factor).T
        np.add(innovations, np.pad(intercept, (0, width - k)), out=series[:, order:])
        if count == 1:
            kernels.active.propagate(to_slopes(coefs[0]), series[0])
        else:
            kernels.active.propagate_many(coefs, series)
        if not np.isfinite(series[:, -1]).all():
            raise ValueError(f"the process is so explosive that it overflows within n={n} rows")
        samples[part] = series[:, -n:, :k]
    return samples[0] if size is None else samples


def _draw(
    errors: Any, rng: np.random.Generator, paths: slice, state: int, rows: int, k: int
) -> tuple[Array, Array]:
    """Draws for M paths the (M, state) normals of their first rows, and (M, rows, K) errors."""
    count = paths.stop - paths.start
    if isinstance(errors, Gaussian):
        normals = rng.standard_normal((count, state + rows * k))
        return normals[:, :state], normals[:, state:].reshape(count, rows, k)
    if isinstance(errors, np.ndarray):
        return rng.standard_normal((count, state)), errors[paths]
    states, shocks = np.empty((count, state)), np.empty((count, rows, k))
    for i in range(count):
        states[i] = rng.standard_normal(state)
        if isinstance(errors, Law):
            shocks[i] = errors.draw(rng, rows, k)
        else:
            shocks[i] = _rows("what errors returns", errors(rng, rows), k, rows, exactly=True)
    return states, shocks


def _stationary_root(model: Parameters) -> Array:
    """A factor of the covariance of the rows that the recursion starts from."""
    coefs, impact, scale = model.as_var(model.factor)
    order = coefs.shape[1]
    if not order:
        return np.empty((0, 0))
    acov = autocovariances(coefs, impact, scale, order - 1)
    sizes, vectors = np.linalg.eigh(state_covariance(acov / np.outer(scale, scale))[0])
    root = vectors * np.sqrt(np.maximum(sizes, 0)) @ vectors.T  # the covariance may be singular
    return root * np.tile(scale, order)[:, None]


def _per_path(name: str, values: Any, k: int, rows: int, exactly: bool, size: int | None) -> Array:
    """Checks one table for all paths, or one for each, and returns (1 or size, rows, K) values."""
    array = checks.finite(name, values)
    if size is None or array.ndim < 3:
        return _rows(name, array, k, rows, exactly)[None]
    if len(array) != size:
        raise ValueError(f"{name} is for {len(array)} paths, and size={size}")
    _rows(f"each path's {name}", array[0], k, rows, exactly)
    return array


def _rows(name: str, values: Any, k: int, rows: int, exactly: bool) -> Array:
    """Checks a table of K columns. It must have `rows` rows, or more unless `exactly` is set."""
    array = checks.finite(name, values)
    if array.ndim < 2 and k == 1:
        array = array.reshape(-1, 1)
    if array.shape[1:] != (k,) or len(array) < rows or (exactly and len(array) > rows):
        least = "" if exactly else ", or more rows"
        raise ValueError(f"{name} must have shape {(rows, k)}{least}; it has {array.shape}")
    return array
