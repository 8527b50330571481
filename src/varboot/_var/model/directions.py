"""Small changes of the parameters, along which statistics are differentiated."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array
from varboot._var.model.parameters import Parameters

# A direction is about one standard error long, so this step suits data in any units.
_STEP = 1e-5


@dataclass(eq=False)
class Directions:
    """R directions for each of B parameter sets, with the direction as the last axis.

    A_l[i, j] moves by equations[i] * lags[l, i, j], and the coefficient of term c in equation i by
    equations[i] * terms[c, i]. The axis of length E in `lags` and `terms` is that of the equation
    i. Usually all the equations share one value, so E is 1 and the change has rank one. E is K if
    they differ, as under zero restrictions.

    The covariance of the parameters is the sum of the directions' outer products. So the delta
    method's variance of a statistic is the sum of its squared derivatives along them.
    """

    equations: Array  # (B, K, R)
    lags: Array  # (B, p', E, K, R), where p' may exceed the model's order
    terms: Array  # (B, d, E, R)
    sigma: Array  # (B, K, K, R)
    moments: Array  # (B, c, c, R), changes of `Parameters.moments`; c is 0 without instruments

    def __len__(self) -> int:
        return self.equations.shape[2]

    def __getitem__(self, part: slice) -> "Directions":
        return Directions(*(array[..., part] for array in vars(self).values()))

    @classmethod
    def of(cls, slopes: Array, sigma: Array) -> "Directions":
        """Builds directions without terms, from changes of the (B, K, pK, R) slopes and Sigma."""
        draws, k, state, count = slopes.shape
        lags = slopes.reshape(draws, k, state // k, k, count).swapaxes(1, 2)[:, ::-1]
        terms, moments = np.empty((draws, 0, k, count)), np.empty((draws, 0, 0, count))
        return cls(np.ones((draws, k, count)), lags, terms, sigma, moments)

    @classmethod
    def of_sigma(cls, sigma: Array) -> "Directions":
        """Builds directions that change only Sigma, for parameters without lags."""
        return cls.of(sigma[:, :, :0], sigma)

    @classmethod
    def join(cls, *parts: "Directions") -> "Directions":
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*(np.concatenate(arrays, axis=-1) for arrays in fields))

    @property
    def coefs(self) -> Array:
        """(B, p', K, K, R) changes of the lag matrices."""
        return self.equations[:, None, :, None] * self.lags

    @property
    def term_coefs(self) -> Array:
        """(B, d, K, R) changes of the terms' coefficients."""
        return self.terms * self.equations[:, None]

    @property
    def slopes(self) -> Array:
        """`lags` as (B, E, p' K, R), with the oldest lag first."""
        draws, p, e, k, count = self.lags.shape
        return self.lags[:, ::-1].swapaxes(1, 2).reshape(draws, e, p * k, count)

    @property
    def coefficients(self) -> Array:
        """(B, m, K, R) changes of all the coefficients, in the order of the regressors."""
        by_regressor = np.concatenate([self.terms, self.slopes.swapaxes(1, 2)], axis=1)
        return by_regressor * self.equations[:, None]

    def factor(self, factor: Array) -> Array:
        """(B, K, K, R) changes of the Cholesky factor."""
        return kernels.active.factor_changes(factor, self.sigma)


def _unit_changes(k: int) -> Array:
    """Returns a (K, K, R) symmetric change for each entry of vech I: 1, or sqrt(2) if diagonal."""
    rows, cols = np.tril_indices(k)
    changes = np.zeros((k, k, len(rows)))
    each = np.arange(len(rows))
    changes[rows, cols, each] = changes[cols, rows, each] = np.sqrt(1 + (rows == cols))
    return changes


_cached_unit_changes = lru_cache(maxsize=8)(_unit_changes)  # for small K, as each has 4 K^4 bytes


def normal_changes(factor: Array, n: int) -> Array:
    """(B, K, K, R) directions of Sigma = P P', as estimated from n normal rows.

    Var(vech Sigma) = 2 D+ (Sigma (x) Sigma) D+' / n: the entries of P^-1 Sigma P^-1' are
    uncorrelated, with variance 2 / n on the diagonal and 1 / n off it.
    """
    draws, k, _ = factor.shape
    units = _cached_unit_changes(k) if k <= 24 else _unit_changes(k)
    half = factor.reshape(draws * k, k) @ units.reshape(k, -1) / n**0.5
    return factor[:, None] @ half.reshape(draws, k, k, k * (k + 1) // 2)


def times(matrices: Array, changes: Array) -> Array:
    """M X for each (B, I, J) matrix M and each of its (B, J, ..., R) changes X."""
    draws, depth, *rest = changes.shape
    flat = changes.reshape(draws, depth, math.prod(rest))
    return (matrices @ flat).reshape(draws, matrices.shape[1], *rest)


def sandwich(matrices: Array, changes: Array) -> Array:
    """M X M' for each of the (B, J, J, R) changes X."""
    return matrices[:, None] @ times(matrices, changes)


def differentiate(
    function: Callable[[Parameters], Array], at: Parameters, along: Directions
) -> Array:
    """(B, ..., R) derivatives by central differences."""
    extra = along.lags.shape[1] - at.lags
    coefs = np.pad(at.coefs, ((0, 0), (0, extra), (0, 0), (0, 0)))
    coef_changes = along.coefs
    factor_changes = along.factor(at.factor)
    term_changes = along.term_coefs

    def stack(value: Array, change: Array, step: float) -> Array:
        moved = np.moveaxis(value[..., None] + step * change, -1, 1)
        return moved.reshape(len(at) * len(along), *value.shape[1:])

    def shifted(step: float) -> Array:
        terms = None if at.terms is None else stack(at.terms, term_changes, step)
        moved = stack(coefs, coef_changes, step), stack(at.factor, factor_changes, step)
        moments = None if at.moments is None else stack(at.moments, along.moments, step)
        return function(Parameters(*moved, at.scale, terms, moments=moments))

    with np.errstate(invalid="ignore"):
        slopes = (shifted(_STEP) - shifted(-_STEP)) / (2 * _STEP)
    return np.moveaxis(slopes.reshape(len(at), len(along), *slopes.shape[1:]), 1, -1)
