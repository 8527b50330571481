"""What a bootstrap of projections has to provide, and an effect in each of its draws."""

from abc import ABC, abstractmethod
from copy import copy

import numpy as np

from varboot._analysis.projections.errors import CovarianceType, FittedEffect
from varboot._analysis.projections.model import Projections
from varboot._core.base import Array, Keys, State, Workers, cached_property, checks, slices
from varboot._core.kernels import streams
from varboot._core.kernels.keys import draw_keys
from varboot._uncertainty.bootstrap.replicates import Replicates
from varboot._uncertainty.delta.linearization import t_ratios


class Sampler(ABC):
    """Where the draws come from. The same seed gives the same samples for every effect."""

    # Whether an instrumented response's default band has equal tails, as in results stored by 0.2.0
    equal_tails = False
    centred_on_var = False  # whether the draws estimate the VAR's responses, and not the data's
    # The fewest with which its bands hold
    rows_per_regressor = 1.0

    def __init__(
        self, model: Projections, draws: int, seed: int, workers: Workers, auto: bool
    ) -> None:
        """It is `auto` if the user named no scheme and no bias, so that its band has to hold."""
        self.model, self.draws, self.seed, self.workers = model, draws, seed, workers
        self.auto = auto

    def state(self) -> State:
        workers = dict(vars(self.workers))
        return {"draws": self.draws, "seed": self.seed, "workers": workers, "auto": self.auto}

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

    def samples(self, count: int) -> Array:
        raise ValueError("scheme='rows' simulates no series to return")

    @abstractmethod
    def truth(self, fitted: FittedEffect) -> Array:
        """The effect that the draws estimate."""

    @abstractmethod
    def solve(self, fitted: FittedEffect, keys: Keys) -> tuple[Array, Array]:
        """Each draw's estimate and its errors, which stand for the data's by `cov_type`."""

    @abstractmethod
    def chunk_size(self, fitted: FittedEffect) -> int: ...


class DrawnEffect:
    """An effect in each draw of a sampler, as the bands' methods read it."""

    def __init__(self, fitted: FittedEffect, sampler: Sampler) -> None:
        effect, keys, cells = fitted.effect, sampler.keys, fitted.point.size
        checks.fits_in_memory(f"draws={sampler.draws} of {cells} values", 2 * sampler.draws * cells)
        known = np.broadcast_to(effect.known, fitted.point.shape).ravel()
        fixed = ~np.isnan(known)
        self.truth = np.where(fixed, known, sampler.truth(fitted).ravel())
        self.own_error = fitted.errors.ravel()
        self.centre, self._uncorrected = fitted.point.ravel(), fitted.plain.ravel()
        values, ratios = np.empty((2, len(keys), cells))

        def task(rows: slice) -> None:
            found, errors = (x.reshape(-1, cells) for x in sampler.solve(fitted, keys[rows]))
            found[:, fixed] = known[fixed]
            errors[:, fixed] = 0
            values[rows], ratios[rows] = found, t_ratios(found - self.truth, errors)

        sampler.workers.map(task, slices(len(keys), sampler.chunk_size(fitted)), "bootstrap")
        self.draws, self.ratios = (Replicates.of(x, sampler.workers) for x in (values, ratios))

    @property
    def plain(self) -> "DrawnEffect":
        """Around the uncorrected estimate: the draws' distance from their truth has its bias."""
        other = copy(self)
        other.centre = self._uncorrected
        return other
