"""An estimate's sampling law: all that its errors and its bands come from.

A law is about the whole estimate, with its cells flat. A result may show only a `view` of those,
and a law judges that part alone when it refuses or warns.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from varboot._core.base import Array, Layout, View, checks
from varboot._uncertainty.bands.limits import Target, report_missing, with_enough_draws
from varboot._uncertainty.bands.methods import BAND_METHODS, BandMethod, Drawn, NormalErrors
from varboot._uncertainty.delta.linearization import t_ratios


@dataclass(eq=False)
class Limits:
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
        """By the `method` that the user has named; or if that is None, by the one that holds."""

    def clip(self, limits: Array) -> Array:
        """Limits cut to the values that the estimate can have."""
        return limits


class NormalLaw(SamplingLaw):
    """That of an estimate whose errors come from a formula."""

    @property
    @abstractmethod
    def estimate(self) -> NormalErrors: ...

    @abstractmethod
    def checked_method(self, name: Any, view: View | None) -> str:
        """It refuses a method that it lacks, and warns of what the method does not allow for."""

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
        """Of the two-sided tests that each value is zero."""
        from scipy.special import ndtr

        return 2 * ndtr(-np.abs(t_ratios(self.estimate.centre, self.estimate.errors)))


class BootstrapLaw(SamplingLaw):
    """That of an estimate with draws."""

    @property
    @abstractmethod
    def drawn(self) -> Drawn: ...

    @property
    def rivals(self) -> Sequence[Drawn]:
        """The draws of other models that the data cannot rule out. The default spans theirs too."""
        return ()

    @property
    @abstractmethod
    def default_method(self) -> str: ...

    @abstractmethod
    def check_errors(self, view: View | None) -> None:
        """Refuses where the draws' spread would mislead."""

    @abstractmethod
    def checked_method(self, name: Any, view: View | None, calibration: Any) -> BandMethod:
        """It refuses where no default holds, and warns of what a named method leaves out."""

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
        """The most draws that any cell lacks."""
        replicates = self.drawn.draws
        counts = replicates.moments[2].reshape(self.layout.shape)
        counts = view.pick(counts) if view else counts
        return replicates.draws - int(counts.min(initial=replicates.draws))

    def std_errors(self, view: View | None) -> Array:
        self.check_errors(view)
        replicates = self.drawn.draws
        report_missing(replicates.draws - self.missing(None), replicates.draws)
        return replicates.moments[1]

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
        found: Array = np.empty((2, 0))
        if self.layout.size:
            sets = [self.drawn, *self.rivals] if by_default else [self.drawn]
            each = [method.from_draws(x.plain if method.from_truth else x, target) for x in sets]
            found = each[0]
            for low, high in each[1:]:
                found = np.array([np.minimum(found[0], low), np.maximum(found[1], high)])
            found = self.clip(found)
        parts = self.recipe_of(method, by_default), method.left_out
        return Limits(found, method, "; ".join(filter(None, parts)))

    def pvalues(self, view: View | None) -> Array:
        """The least 1 - level at which a default band of t-ratios leaves out zero."""
        self.check_errors(view)
        symmetric, tails = BAND_METHODS[self.default_method].symmetric, []
        for drawn in (self.drawn, *self.rivals):
            ours, draws = t_ratios(drawn.plain.centre, drawn.own_error), drawn.ratios.values()
            if symmetric:
                beyond = [np.abs(draws) >= np.abs(ours)]
            else:
                beyond = [draws >= ours, draws <= ours]
            counts = np.array([1 + side.sum(axis=0) for side in beyond])
            tails.append(len(beyond) * counts / (1 + np.sum(~np.isnan(draws), axis=0)))
        return np.minimum(np.max(tails, axis=0).min(axis=0), 1)
