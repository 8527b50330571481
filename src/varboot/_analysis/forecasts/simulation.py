"""The paths of a forecast, which may be simulated only when they are first needed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from varboot._analysis.forecasts.conditioning import Bridge
from varboot._core.base import Array, cached_property


@dataclass(eq=False)
class Paths:
    """Simulated future values, which must all be finite."""

    draws: Array  # (B, H, K)
    bridge: Bridge | None = None  # None if exact values can no longer be imposed on them
    recipe: str | None = None

    def __post_init__(self) -> None:
        if not np.isfinite(self.draws).all():
            raise ValueError(
                "some simulated paths are not finite: explosive draws have overflowed, or a "
                "transformation has no value there; shorten the horizon, or check the scale that "
                "levels() was given"
            )


@dataclass(eq=False)
class Simulation:
    """Paths that are simulated on first use.

    `make(draws, seed)` simulates them. Where an argument is None, the bootstrap's own is used.
    """

    make: Callable[[int | None, int | None], Paths]
    open_ended: bool  # whether a band that needs more paths may make them

    @cached_property
    def paths(self) -> Paths:
        return self.make(None, None)

    def mapped(self, change: Callable[[Paths], Paths]) -> "Simulation":
        """The same paths, after a `change`."""

        def make(draws: int | None, seed: int | None) -> Paths:
            return change(self.paths if draws is None and seed is None else self.make(draws, seed))

        return Simulation(make, self.open_ended)
