"""An estimate's sampling law, from which its standard errors and bands come.

A law covers the whole estimate, with its cells flattened. A result may show only a `view` of those
cells. The law then still returns all of them, but refuses or warns only about those in the view.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from varboot._core.base import Array, Layout, View, checks
from varboot._uncertainty.bands.limits import Target, report_counts, with_enough_draws
from varboot._uncertainty.bands.methods import BAND_METHODS, BandMethod, Drawn, NormalErrors
from varboot._uncertainty.delta.linearization import t_ratios


@dataclass(eq=False)
class Limits:
    """A band's lower and upper limits, with the method and the recipe that made them."""

    values: Array  # (2, cells)
    method: BandMethod
    recipe: str | None


class SamplingLaw(ABC):
    layout: Layout

    @abstractmethod
    def describe(self) -> str | None:
        """How the errors or the draws are made, in words."""

    @abstractmethod
    def std_errors(self, view: View | None) -> Array: ...

    @abstractmethod
    def covariance(self, view: View | None) -> Array: ...

    @abstractmethod
    def limits(self, target: Target, view: View | None, method: Any, calibration: Any) -> Limits:
        """The band's limits by the named `method`, or by the default one if that is None."""

    def clip(self, limits: Array) -> Array:
        """Limits cut to the values that the estimate can have."""
        return limits


class NormalLaw(SamplingLaw):
    """The law of an asymptotically normal estimate, whose errors come from a formula."""

    @property
    @abstractmethod
    def estimate(self) -> NormalErrors: ...

    @abstractmethod
    def checked_method(self, name: Any, view: View | None) -> str:
        """The name of the band method to use.

        Refuses a method that this law lacks, and warns of what the method does not allow for.
        """

    def std_errors(self, view: View | None) -> Array:
        return self.estimate.errors

    def covariance(self, view: View | None) -> Array:
        checks.fits_in_memory("the covariance matrix", 2 * self.layout.size**2)
        matrix = self.estimate.path_covariances(1)[0]
        return (matrix + matrix.T) / 2

    def limits(self, target: Target, view: View | None, method: Any, calibration: Any) -> Limits:
        chosen = BAND_METHODS[self.checked_method(method, view)](calibration)
        return Limits(
            self.clip(chosen.from_formula(self.estimate, target)), chosen, self.describe()
        )

    def pvalues(self, view: View | None) -> Array:
        """The p-values of the two-sided tests that each value is zero."""
        from scipy.special import ndtr

        return 2 * ndtr(-np.abs(t_ratios(self.estimate.centre, self.estimate.errors)))


class BootstrapLaw(SamplingLaw):
    """The law of an estimate that has bootstrap draws."""

    @property
    @abstractmethod
    def drawn(self) -> Drawn: ...

    @property
    def rivals(self) -> Sequence[Drawn]:
        """Draws from other models that the data cannot rule out.

        The default band is widened to contain their bands too.
        """
        return ()

    @property
    @abstractmethod
    def default_method(self) -> str: ...

    @abstractmethod
    def check_errors(self, view: View | None) -> None:
        """Refuses where the draws' spread would mislead."""

    @abstractmethod
    def checked_method(self, name: Any, view: View | None, calibration: Any) -> BandMethod:
        """The band method that `name` asks for, or the default one if it is None.

        Refuses where no default is valid, and warns of what a named method does not allow for.
        """

    @property
    def open_ended(self) -> bool:
        """Whether a band that needs more draws may make them, by `with_draws`."""
        return False

    def with_draws(self, draws: int) -> "BootstrapLaw":
        raise NotImplementedError

    def recipe_of(self, method: BandMethod, by_default: bool) -> str | None:
        """How one band's draws were made."""
        return self.describe()

    def draws(self) -> Array:
        """The (draws, cells) values."""
        return self.drawn.draws.values()

    def missing(self, view: View | None) -> int:
        """The largest number of NaN draws in any cell of the view."""
        replicates = self.drawn.draws
        counts = replicates.moments[2].reshape(self.layout.shape)
        counts = view.pick(counts) if view else counts
        return replicates.draws - int(counts.min(initial=replicates.draws))

    def std_errors(self, view: View | None) -> Array:
        self.check_errors(view)
        replicates = self.drawn.draws
        _, errors, counts = replicates.moments
        report_counts(replicates, counts)
        return errors

    def covariance(self, view: View | None) -> Array:
        self.std_errors(view)
        return self.drawn.draws.covariance()

    def limits(self, target: Target, view: View | None, method: Any, calibration: Any) -> Limits:
        def attempt(draws: int | None) -> Limits:
            law = self if draws is None else self.with_draws(draws)
            return law._limits(
                target, law.checked_method(method, view, calibration), method is None
            )

        return with_enough_draws(attempt, self.open_ended)

    def _limits(self, target: Target, method: BandMethod, by_default: bool) -> Limits:
        """The method's limits. A default band also spans those of the `rivals`."""
        found: Array = np.empty((2, 0))
        if self.layout.size:
            sets = [self.drawn, *self.rivals] if by_default else [self.drawn]
            if method.from_truth:
                sets = [drawn.plain for drawn in sets]
            each = [method.from_draws(drawn, target) for drawn in sets]
            found = each[0]
            for low, high in each[1:]:
                found = np.array([np.minimum(found[0], low), np.maximum(found[1], high)])
            found = self.clip(found)
        parts = self.recipe_of(method, by_default), method.left_out
        return Limits(found, method, "; ".join(filter(None, parts)))

    def pvalues(self, view: View | None) -> Array:
        """Bootstrap-t p-values: the least 1 - level at which each default band leaves out zero."""
        self.check_errors(view)
        symmetric = BAND_METHODS[self.default_method].symmetric
        tails = []
        for drawn in (self.drawn, *self.rivals):
            observed = t_ratios(drawn.plain.centre, drawn.own_error)
            draws = drawn.ratios.values()
            if symmetric:
                beyond = [np.abs(draws) >= np.abs(observed)]
            else:
                beyond = [draws >= observed, draws <= observed]
            counts = np.array([1 + side.sum(axis=0) for side in beyond])
            tails.append(len(beyond) * counts / (1 + np.sum(~np.isnan(draws), axis=0)))
        # Each tail takes the largest p-value of any model, and the smaller tail decides.
        return np.minimum(np.max(tails, axis=0).min(axis=0), 1)
