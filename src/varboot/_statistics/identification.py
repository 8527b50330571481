"""How reduced-form innovations are split into shocks."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from varboot._base import checks
from varboot._base.types import Array
from varboot._model.directions import Directions, differentiate
from varboot._model.parameters import Parameters


class Identification(ABC):
    """A rule for the impact matrix, applied afresh to each parameter set."""

    label: str
    uses_sigma = True
    # Whether the shocks are uncorrelated with unit variance, as variance shares need.
    orthogonal = True

    def __init__(self, names: Sequence[str]) -> None:
        self.shocks: Sequence[str] = names

    @abstractmethod
    def impact(self, parameters: Parameters) -> Array:
        """(B, K, S): how much each shock moves each innovation."""

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        """(B, K, S, R) derivatives of the impact."""
        return differentiate(self.impact, parameters, directions)


class Cholesky(Identification):
    label = "Cholesky"

    def impact(self, parameters: Parameters) -> Array:
        return parameters.factor

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        return directions.factor(parameters.factor)


class Unit(Identification):
    label = "unit innovations"
    uses_sigma = False
    orthogonal = False

    def impact(self, parameters: Parameters) -> Array:
        return np.broadcast_to(np.eye(parameters.k), parameters.factor.shape)

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        return np.zeros_like(directions.sigma)


_BY_NAME = {"cholesky": Cholesky, "none": Unit}


def resolve(identify: Any, names: Sequence[str]) -> Identification:
    return _BY_NAME[checks.choice("identify", identify, _BY_NAME)](names)
