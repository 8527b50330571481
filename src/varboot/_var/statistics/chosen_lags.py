"""Some of the lag coefficients, picked by position, so that many of them need no dense weights."""

from collections.abc import Sequence

import numpy as np

from varboot._core.base import Array, Axis, Integers, Layout, Mask
from varboot._var.model import Directions, Parameters
from varboot._var.statistics.coefficients import LagSums


class ChosenLags(LagSums):
    """Every lag of the `causes` in the equations of the `effects`, but for those held at zero.

    They are in the order of lag, effect and cause. `free` is a (p, K, K) mask.
    """

    def __init__(self, causes: Sequence[int], effects: Sequence[int], free: Mask) -> None:
        self.causes, self.effects, self.reach = np.array(causes), np.array(effects), len(free)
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
        own = effect if directions.lags.shape[2] > 1 else 0
        return directions.equations[:, effect] * directions.lags[:, lag, own, cause]
