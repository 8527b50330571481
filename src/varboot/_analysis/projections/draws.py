"""What a bootstrap of projections has to provide, and an effect in each of its draws."""

from abc import ABC, abstractmethod

import numpy as np

from varboot._analysis.projections.errors import CovarianceType, FittedEffect
from varboot._analysis.projections.model import Projections
from varboot._core.base import Array, Keys, Storable, Workers, cached_property, checks, slices
from varboot._core.kernels import streams
from varboot._core.kernels.keys import draw_keys
from varboot._uncertainty.bootstrap.replicates import Replicates
from varboot._uncertainty.delta.linearization import t_ratios


class Sampler(Storable, ABC):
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
    def rivals(self) -> "list[Sampler]":
        """Others that the data cannot tell from this one. The default band spans all of theirs."""
        return []

    @property
    def keys(self) -> Keys:
        return draw_keys(self.seed, streams.Purpose.DRAWS, self.draws)

    @property
    def cov_type(self) -> CovarianceType:
        return CovarianceType()

    def check_method(self, method: str) -> None:
        """Warns of a kind of band that misleads with these draws."""

    def samples(self, count: int) -> Array:
        raise ValueError("scheme='rows' simulates no series to return")

    @abstractmethod
    def truth(self, estimated: FittedEffect) -> Array:
        """The effect that the draws estimate."""

    @abstractmethod
    def solve(self, estimated: FittedEffect, keys: Keys) -> tuple[Array, Array]:
        """Each draw's estimate and its errors, which stand for the data's by `cov_type`."""

    @abstractmethod
    def chunk_size(self, estimated: FittedEffect) -> int: ...


class DrawnEffect:
    """An effect in each draw of a sampler, as the bands' methods read it."""

    def __init__(self, estimated: FittedEffect, sampler: Sampler) -> None:
        effect, keys, cells = estimated.effect, sampler.keys, estimated.point.size
        checks.fits_in_memory(f"draws={sampler.draws} of {cells} values", 2 * sampler.draws * cells)
        known = np.broadcast_to(effect.known, estimated.point.shape).ravel()
        fixed = ~np.isnan(known)
        self.truth = np.where(fixed, known, sampler.truth(estimated).ravel())
        self.own_error = estimated.errors.ravel()
        values, ratios = np.empty((2, len(keys), cells))

        def task(rows: slice) -> None:
            found, errors = (x.reshape(-1, cells) for x in sampler.solve(estimated, keys[rows]))
            found[:, fixed] = known[fixed]
            errors[:, fixed] = 0
            values[rows], ratios[rows] = found, t_ratios(found - self.truth, errors)

        sampler.workers.map(task, slices(len(keys), sampler.chunk_size(estimated)), "bootstrap")
        self.draws, self.ratios = (Replicates.of(x, sampler.workers) for x in (values, ratios))
