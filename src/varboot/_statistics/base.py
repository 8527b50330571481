"""What a statistic has to provide."""

from abc import ABC, abstractmethod

from varboot._base.layout import Layout
from varboot._base.types import Array
from varboot._model.directions import Directions, differentiate
from varboot._model.parameters import Parameters, max_roots


class Statistic(ABC):
    """A subclass sets `layout` and defines `__call__`. All the rest has a default that works."""

    layout: Layout

    # What it reads besides the lag matrices.
    uses_sigma = True
    uses_terms = False
    # If it is a function of Sigma and the first few moving-average matrices alone, how many.
    # Only such a statistic has errors under order="infinite".
    reach: int | None = None
    # Whether it grows without limit as a root nears the unit circle.
    diverges = False
    # Whether several threads may evaluate it at once.
    thread_safe = True

    @abstractmethod
    def __call__(self, parameters: Parameters) -> Array:
        """The (B, *shape) values, NaN for a parameter set at which it does not exist."""

    def point(self, parameters: Parameters) -> Array:
        """The value at one parameter set, or an error that says why there is none."""
        return self(parameters)[0, ...].copy()

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        """The (B, *shape, R) derivatives along the directions."""
        return differentiate(self, parameters, directions)

    def depends_on_sigma(self, parameters: Parameters) -> bool:
        return self.uses_sigma

    def work(self, p: int, k: int) -> float:
        """Roughly the multiply-adds of one value, or their equal in time, to size chunks by."""
        return self.layout.size * (p * k + 20)

    def floats(self, p: int, k: int) -> float:
        """Roughly the numbers that one value holds at once while it is computed."""
        return self.layout.size


class NotStationaryError(ValueError):
    """The statistic exists only for a stationary model."""


def require_stationary(parameters: Parameters, what: str) -> None:
    if not parameters.stable.all():
        raise NotStationaryError(
            f"the model is not stationary (its largest root is {max_roots(parameters.coefs)[0]:.4f}"
            f"), so it has no {what}; difference or detrend the data"
        )


def require_invertible(parameters: Parameters, what: str) -> None:
    if parameters.ma is not None and max_roots(-parameters.ma)[0] > 1 + 1e-6:
        raise ValueError(
            f"ma is not invertible, so its shocks are not the forecast errors that {what} is "
            "about; give the invertible form of the process"
        )
