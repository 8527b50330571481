"""The small-sample bias of least squares, and its removal under Kilian's (1998) rule."""

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, Integers
from varboot._core.kernels.companion import EXPLOSIVE, STABLE, UNDECIDED, balanced
from varboot._var.model.parameters import Parameters, is_stable

# What `correct` reports, in place of a percentage, for a set that is not stationary itself.
LEFT_ALONE = -1


def pope(parameters: Parameters, n: int, mean: bool) -> Array:
    """Pope's (1990) first-order bias of the lag matrices, (B, p, K, K), with or without a mean.

    It is NaN for a set that is not stationary, or whose lags are collinear to working precision.
    """
    coefs, factors, scale = parameters.coefs, parameters.factor, parameters.scale
    bias = kernels.active.pope(coefs, factors, scale, n, mean)
    for i in np.isnan(bias[:, 0, 0, 0]).nonzero()[0]:
        bias[i] = _pope_by_schur(coefs[i : i + 1], factors[i : i + 1], scale, n, mean)
    return bias


def _pope_by_schur(coefs: Array, factor: Array, scale: Array, n: int, mean: bool) -> Array:
    """For one set whose roots cluster, or are so near one that the kernel's series is slow."""
    from varboot._core.kernels.twin.dynamics import pope_given

    model = Parameters(balanced(coefs, scale), factor / scale[:, None], np.ones(len(scale)))
    if not (np.isfinite(coefs).all() and np.isfinite(factor).all() and model.stable[0]):
        return np.full(coefs.shape[1:], np.nan)
    acov = model.autocovariances(model.lags - 1)
    try:
        return balanced(pope_given(model.coefs, model.factor, acov, n, mean)[0], 1 / scale)
    except np.linalg.LinAlgError:
        return np.full(coefs.shape[1:], np.nan)


def removable(coefs: Array, bias: Array, scale: Array) -> Integers:
    """For each set, the largest percentage of `bias` whose removal leaves it stationary.

    `bias` has M sets, each for B / M adjacent sets of `coefs`. The result is 0 where that is NaN,
    or LEFT_ALONE.
    """
    percents, outcomes = kernels.active.shrinkage(coefs, bias, scale)
    if np.count_nonzero(outcomes != STABLE):
        percents[outcomes == EXPLOSIVE] = LEFT_ALONE
        for i in np.flatnonzero(outcomes == UNDECIDED):
            its_bias = bias[i * len(bias) // len(coefs)]
            percents[i] = _search_by_eigenvalues(
                coefs[i : i + 1], its_bias, scale, percents[i] or 100
            )
    return percents


def _search_by_eigenvalues(coefs: Array, bias: Array, scale: Array, start: int) -> int:
    """Goes on from the percentage at which the kernel could not decide on one set."""
    if not (np.isfinite(coefs).all() and is_stable(coefs, scale)[0]):
        return LEFT_ALONE
    trials = () if np.isnan(bias).any() else range(start, 0, -1)
    return next((t for t in trials if is_stable(coefs - t / 100 * bias, scale)[0]), 0)


def corrected(coefs: Array, bias: Array, percents: Integers) -> Array:
    """The sets after Kilian's rule, given the percentages that are `removable`."""
    return kernels.active.without_bias(coefs, bias, percents)


class KilianRule:
    """Takes as much of a bias out of each set of lag matrices as leaves it stationary."""

    # Whether every set loses the same matrix, and is known to be stationary if it loses any
    plain = True

    def __init__(self, estimate: Parameters) -> None:
        self._scale = estimate.scale

    def shifts(self, coefs: Array, bias: Array) -> Array:
        """What the sets lose in full, given the mean error of the lag matrices."""
        return bias

    def removable(self, coefs: Array, shifts: Array) -> Integers:
        """The percentage of that which each set can lose."""
        return removable(coefs, shifts, self._scale)

    def estimated_roots(self, coefs: Array) -> Array:
        """Lag matrices with the roots that the rule keeps inside the unit circle."""
        return coefs
