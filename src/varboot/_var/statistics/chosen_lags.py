"""Lag coefficients that are picked by position.

A `LinearCombination` could give them too, but would need p K^2 weights for each.
"""

from collections.abc import Sequence

import numpy as np

from varboot._core.base import Array, Axis, Integers, Layout, Mask
from varboot._var.model import Directions, Parameters
from varboot._var.statistics.coefficients import LagSums


class ChosenLags(LagSums):
    """Every lag of the `causes` in the equations of the `effects`, except those held at zero.

    The cells are ordered by lag, effect and cause. `free` is the (p, K, K) mask of the estimated
    coefficients.
    """

    def __init__(self, causes: Sequence[int], effects: Sequence[int], free: Mask) -> None:
        self.causes, self.effects = np.array(causes), np.array(effects)
        self.reach = len(free)
        lag, effect, cause = np.nonzero(free[:, self.effects][:, :, self.causes])
        self._places = lag, self.effects[effect], self.causes[cause]
        self.layout = Layout("Lag coefficients", (Axis("coefficient", range(len(lag))),))

    def __call__(self, parameters: Parameters) -> Array:
        return parameters.coefs[:, *self._places]

    def parts(self, p: int, k: int) -> tuple[Integers, Integers, Array]:
        lag, effect, cause = self._places
        return np.arange(len(lag)), effect, np.eye(p * k)[(p - 1 - lag) * k + cause]

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        lag, effect, cause = self._places
        own = effect if directions.lags.shape[2] > 1 else 0  # the equations may share one value
        return directions.equations[:, effect] * directions.lags[:, lag, own, cause]
