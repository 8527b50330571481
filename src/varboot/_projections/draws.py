"""What a bootstrap of projections has to provide, and an effect in each of its draws."""

from abc import ABC, abstractmethod

import numpy as np

from varboot._base import Array, Keys, Storable, Workers, cached_property, checks, slices
from varboot._bootstrap.replicates import Replicates
from varboot._delta.linearization import t_ratios
from varboot._kernels import streams
from varboot._kernels.keys import draw_keys
from varboot._projections.errors import Estimated, Formula
from varboot._projections.model import Projections


class World(Storable, ABC):
    """Where the draws come from. The same seed gives the same samples for every effect."""

    # Whether an instrumented response's default band has equal tails, as in results stored by 0.2.0
    equal_tails = False
    # The fewest with which its bands hold
    rows_per_regressor = 1.0

    def __init__(
        self, model: Projections, draws: int, seed: int, workers: Workers, auto: bool
    ) -> None:
        """It is `auto` if the user named no scheme and no bias, so that its band has to hold."""
        self.model, self.draws, self.seed, self.workers = model, draws, seed, workers
        self.auto = auto

    @property
    @abstractmethod
    def rows_per_horizon(self) -> int:
        """The rows that its default band needs for each horizon near a unit root, as simulated."""

    @cached_property
    def rivals(self) -> "list[World]":
        """Others that the data cannot tell from this one. The default band spans all of theirs."""
        return []

    @property
    def keys(self) -> Keys:
        return draw_keys(self.seed, streams.Purpose.DRAWS, self.draws)

    @property
    def formula(self) -> Formula:
        return Formula()

    def check_method(self, method: str) -> None:
        """Warns of a kind of band that misleads with these draws."""

    def samples(self, count: int) -> Array:
        raise ValueError("scheme='rows' simulates no series to return")

    @abstractmethod
    def truth(self, estimated: Estimated) -> Array:
        """The effect that the draws estimate."""

    @abstractmethod
    def solve(self, estimated: Estimated, keys: Keys) -> tuple[Array, Array]:
        """Each draw's estimate and its errors, which stand for the data's by `formula`."""

    @abstractmethod
    def chunk_size(self, estimated: Estimated) -> int: ...


class DrawnEffect:
    """An effect in each draw of a world, as the bands' methods read it."""

    def __init__(self, estimated: Estimated, world: World) -> None:
        effect, keys, cells = estimated.effect, world.keys, estimated.point.size
        checks.fits_in_memory(f"draws={world.draws} of {cells} values", 2 * world.draws * cells)
        known = np.broadcast_to(effect.known, estimated.point.shape).ravel()
        fixed = ~np.isnan(known)
        self.truth = np.where(fixed, known, world.truth(estimated).ravel())
        self.own_error = estimated.errors.ravel()
        values, ratios = np.empty((2, len(keys), cells))

        def task(rows: slice) -> None:
            found, errors = (x.reshape(-1, cells) for x in world.solve(estimated, keys[rows]))
            found[:, fixed] = known[fixed]
            errors[:, fixed] = 0
            values[rows], ratios[rows] = found, t_ratios(found - self.truth, errors)

        world.workers.map(task, slices(len(keys), world.chunk_size(estimated)), "bootstrap")
        self.draws, self.ratios = (Replicates.of(x, world.workers) for x in (values, ratios))
