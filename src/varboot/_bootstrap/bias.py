"""The small-sample bias of least squares, and its removal under Kilian's (1998) rule."""

import numpy as np

from varboot import _kernels as kernels
from varboot._base import Array, Integers
from varboot._kernels.companion import EXPLOSIVE, UNDECIDED, balanced, from_slopes, state_covariance
from varboot._model import Parameters, is_stable

# What `correct` reports, in place of a percentage, for a set that is not stationary itself.
LEFT_ALONE = -1


def _root_sums(coefs: Array) -> Array:
    sums = kernels.active.root_sums(coefs)
    slow = np.isnan(sums[:, 0, 0, 0])
    if slow.any():
        from varboot._kernels import twin

        sums[slow] = twin.root_sums(coefs[slow])
    return sums


def pope(parameters: Parameters, n: int, mean: bool) -> Array:
    """Pope's (1990) first-order bias of the lag matrices, (B, p, K, K), for stationary sets.

    It is -(1/n) G [(I-C')^-1 + C'(I-C'^2)^-1 + sum_z z (I - z C')^-1] V^-1, the first term only
    with an estimated mean. G picks out one block column of each inverse, and that column of
    (I - z C)^-1 stacks z^i P(z)^-1, with P the lag polynomial. So only K x K systems are solved.
    It is NaN where V is singular to working precision.
    """
    draws, p, k, scale = len(parameters), parameters.lags, parameters.k, parameters.scale
    coefs = balanced(parameters.coefs, scale)
    model = Parameters(coefs, parameters.factor / scale[:, None], np.ones(k))
    signs = np.array([1.0, -1.0])[:, None] ** np.arange(1, p + 1)
    ends = np.linalg.inv(
        np.eye(k) - (signs @ coefs.reshape(draws, p, k * k)).reshape(draws, 2, k, k)
    )
    blocks = (signs.T * [mean + 0.5, 0.5] @ ends.reshape(draws, 2, k * k)).reshape(coefs.shape)
    if k > 1:
        blocks += _root_sums(coefs)
    rows = model.sigma @ blocks[:, ::-1].reshape(draws, p * k, k).mT
    state = state_covariance(model.autocovariances(p - 1))
    bias = from_slopes(kernels.active.solve_positive(state, rows))
    if k == 1:  # the sum over the roots then comes to l * a_l at lag l
        bias = bias + np.arange(1, p + 1)[:, None, None] * coefs
    return balanced(bias, 1 / scale) / -n


def removable(coefs: Array, bias: Array, scale: Array) -> Integers:
    """For each set, the largest percentage of `bias` whose removal leaves it stationary.

    `bias` has one set for all or one each. The result is 0 where that is NaN, or LEFT_ALONE.
    """
    unknown = np.isnan(bias[:, 0, 0, 0])
    if unknown.any():
        bias = np.nan_to_num(bias)
    percents, outcomes = kernels.active.shrinkage(coefs, bias, scale)
    for i in np.flatnonzero(outcomes == UNDECIDED):
        one, its_bias = coefs[i : i + 1], bias[i if len(bias) > 1 else 0]
        if not is_stable(one, scale)[0]:
            outcomes[i] = EXPLOSIVE
            continue
        trials = range(percents[i] or 100, 0, -1)
        percents[i] = next((t for t in trials if is_stable(one - t / 100 * its_bias, scale)[0]), 0)
    percents *= ~unknown
    percents[outcomes == EXPLOSIVE] = LEFT_ALONE
    return percents


def removed(bias: Array, percents: Integers) -> Array:
    """What Kilian's rule takes off each set, given the percentages that are `removable`."""
    return np.maximum(percents, 0)[:, None, None, None] / 100 * np.where(np.isnan(bias), 0, bias)


def correct(coefs: Array, bias: Array, scale: Array) -> Integers:
    """Takes what is `removable` off each set, in place, and returns the percentages."""
    percents = removable(coefs, bias, scale)
    coefs -= removed(bias, percents)
    return percents
