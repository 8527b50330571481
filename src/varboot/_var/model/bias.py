"""The small-sample bias of least squares, and its removal under Kilian's (1998) rule."""

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, Integers
from varboot._core.kernels.companion import EXPLOSIVE, STABLE, UNDECIDED, balanced
from varboot._var.model.parameters import Parameters, is_stable

# What `removable` returns, in place of a percentage, for a set that is not stationary as it is.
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
    """Returns Pope's bias for one set on which the kernel gave up.

    That happens when roots cluster, or are so near one that the kernel's series converges slowly.
    The autocovariances then come from the Schur form.
    """
    # Imported here, as this rare case is the only one that needs the NumPy kernels.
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
    """Returns, for each set, the largest percentage of `bias` whose removal leaves it stationary.

    `bias` has M sets, each shared by B / M adjacent sets of `coefs`. The percentage is 0 where the
    bias is NaN, and LEFT_ALONE where the set is not stationary to begin with.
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
    """Finishes the search of `removable` for one set whose stability the kernel could not judge.

    It tries each percentage from `start` downwards, with eigenvalues as the test where needed.
    """
    if not (np.isfinite(coefs).all() and is_stable(coefs, scale)[0]):
        return LEFT_ALONE
    if np.isnan(bias).any():
        return 0
    for percent in range(start, 0, -1):
        if is_stable(coefs - percent / 100 * bias, scale)[0]:
            return percent
    return 0


def corrected(coefs: Array, bias: Array, percents: Integers) -> Array:
    """Returns the lag matrices less these percentages of the bias, as `removable` found them."""
    return kernels.active.without_bias(coefs, bias, percents)


class KilianRule:
    """Takes as much of a bias out of each set of lag matrices as leaves it stationary."""

    # Whether the same bias is subtracted from every set, and a set from which any is subtracted is
    # then known to be stationary. Neither holds in a cointegrated model.
    plain = True

    def __init__(self, estimate: Parameters) -> None:
        self._scale = estimate.scale

    def shifts(self, coefs: Array, bias: Array) -> Array:
        """Returns what a full correction subtracts from the sets, given the estimator's bias."""
        return bias

    def removable(self, coefs: Array, shifts: Array) -> Integers:
        """Returns the percentage of its shift that can be subtracted from each set."""
        return removable(coefs, shifts, self._scale)

    def estimated_roots(self, coefs: Array) -> Array:
        """Returns lag matrices whose roots are those that must stay inside the unit circle."""
        return coefs
