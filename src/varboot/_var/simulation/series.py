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
    """Starts from the stationary mean and covariance. Other laws than the normal then burn in.

    With a `size`, each path takes the random numbers that it would in a call of its own.
    """
    k, p, count = model.k, model.lags, size or 1
    checks.fits_in_memory(f"n={n}" + f" and size={size}" * (size is not None), (4 + count) * n * k)
    if isinstance(errors, str):
        errors = BY_NAME[checks.choice("errors", errors, BY_NAME)]
    coefs, impact, _ = model.as_var(np.eye(k)[None])
    order, width = coefs.shape[1:3]
    assert model.terms is not None
    intercept, burn = model.terms[0, 0], 0
    centres, root = np.zeros((count, order, width)), np.empty((order * width, 0))
    if start is not None:
        centres[:, order - p :, :k] = _each("start", start, k, p, True, size)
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
    rows, lawful = burn + n, isinstance(errors, Law)
    if not (lawful or callable(errors)):
        if size is not None and np.ndim(errors) != 3:
            raise ValueError(f"errors must have shape {(size, n, k)}: each path needs its own")
        errors = _each("errors", errors, k, n, start is not None, size)
        rows = errors.shape[1]

    samples, factor = np.empty((count, n, k)), model.factor[0] if lawful else np.eye(k)
    for part in slices(count, 8 + 2**17 // (rows * width)):
        states, shocks = _draw(errors, rng, part, root.shape[1], rows, k)
        series = np.empty((len(shocks), order + rows, width))
        series[:, :order] = centres[part] + (states @ root.T).reshape(centres[part].shape)
        np.add(
            shocks @ (impact[0] @ factor).T, np.pad(intercept, (0, width - k)), series[:, order:]
        )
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
    """For some paths: (M, state) standard normals to start from, and (M, rows, K) errors."""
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


def _each(name: str, values: Any, k: int, rows: int, exactly: bool, size: int | None) -> Array:
    """(1 or size, rows, K): one table for all the paths, or one each."""
    array = checks.finite(name, values)
    if size is None or array.ndim < 3:
        return _rows(name, array, k, rows, exactly)[None]
    if len(array) != size:
        raise ValueError(f"{name} is for {len(array)} paths, and size={size}")
    _rows(f"each path's {name}", array[0], k, rows, exactly)
    return array


def _rows(name: str, values: Any, k: int, rows: int, exactly: bool) -> Array:
    array = checks.finite(name, values)
    if array.ndim < 2 and k == 1:
        array = array.reshape(-1, 1)
    if array.shape[1:] != (k,) or len(array) < rows or (exactly and len(array) > rows):
        least = "" if exactly else ", or more rows"
        raise ValueError(f"{name} must have shape {(rows, k)}{least}; it has {array.shape}")
    return array
