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
    """A way to draw samples for projections. One seed gives the same samples for every effect."""

    # Whether an instrumented response's default band has equal tails, as in results stored by 0.2.0
    equal_tails = False
    centred_on_var = False  # whether the draws estimate the VAR's responses, and not the data's
    # The fewest rows for each regressor with which this sampler's bands hold
    rows_per_regressor = 1.0

    def __init__(
        self, model: Projections, draws: int, seed: int, workers: Workers, auto: bool
    ) -> None:
        """`auto` means that the user named no scheme or bias, so a band must hold or be refused."""
        self.model, self.draws, self.seed, self.workers = model, draws, seed, workers
        self.auto = auto

    def state(self) -> State:
        workers = dict(vars(self.workers))
        return {"draws": self.draws, "seed": self.seed, "workers": workers, "auto": self.auto}

    @property
    @abstractmethod
    def rows_per_horizon(self) -> int:
        """The rows needed for each horizon near a unit root, as found by simulation."""

    @cached_property
    def rivals(self) -> "list[Sampler]":
        """Samplers from other models that the data cannot rule out.

        The default band is widened to contain the bands of all of them.
        """
        return []

    @property
    def keys(self) -> Keys:
        return draw_keys(self.seed, streams.Purpose.DRAWS, self.draws)

    @property
    def cov_type(self) -> CovarianceType:
        """The kind of standard error in the data that matches those of the draws."""
        return CovarianceType()

    def samples(self, count: int) -> Array:
        """The first `count` simulated data sets."""
        raise ValueError("scheme='rows' simulates no series to return")

    @abstractmethod
    def truth(self, fitted: FittedEffect) -> Array:
        """The effect that the draws estimate."""

    @abstractmethod
    def solve(self, fitted: FittedEffect, keys: Keys) -> tuple[Array, Array]:
        """The estimates and standard errors of the draws with these keys, (B, H + 1, K, S)."""

    @abstractmethod
    def chunk_size(self, fitted: FittedEffect) -> int:
        """How many draws to give to one call of `solve`."""


class DrawnEffect:
    """An effect's estimates and t-ratios in every draw, in the form that band methods read."""

    def __init__(self, fitted: FittedEffect, sampler: Sampler) -> None:
        effect = fitted.effect
        keys = sampler.keys
        cells = fitted.point.size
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
        """A copy that is centred on the estimate without Herbst and Johannsen's correction.

        Methods that use the draws' distance from their truth remove the bias themselves, and would
        otherwise remove it twice.
        """
        other = copy(self)
        other.centre = self._uncorrected
        return other
