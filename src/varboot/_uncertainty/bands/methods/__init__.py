"""The band methods. Each is a class that turns draws, or a normal law, into limits."""

from typing import Any, ClassVar, Protocol

from varboot._core.base import Array, Registry
from varboot._uncertainty.bands.limits import Target
from varboot._uncertainty.bootstrap.recipe import Recipe
from varboot._uncertainty.bootstrap.replicates import Replicates
from varboot._uncertainty.bootstrap.statistic import DrawnStatistic

BAND_METHODS: Registry["BandMethod"] = Registry(__name__)


class Drawn(Protocol):
    """An estimate in each draw of a bootstrap, with its cells flat. Bands read only this."""

    @property
    def draws(self) -> Replicates: ...

    @property
    def centre(self) -> Array:
        """The estimate that bands are built around."""

    @property
    def truth(self) -> Array:
        """The value in the model that the draws come from."""

    @property
    def own_error(self) -> Array:
        """The estimate's standard error, by the formula that each draw uses for its own."""

    @property
    def ratios(self) -> Replicates:
        """Each draw's distance from the truth, in units of its own standard error."""

    @property
    def plain(self) -> "Drawn":
        """The same draws without the corrections that a `from_truth` method would make twice."""


class NormalErrors(Protocol):
    """An estimate whose errors come from a formula, with its cells flat."""

    @property
    def centre(self) -> Array: ...

    @property
    def errors(self) -> Array: ...

    def path_covariances(self, paths: int) -> Array:
        """(paths, length, length): the covariances among each path's cells."""

    def ratio_moments(self) -> tuple[Array, tuple[Array, ...], float]:
        """For a multiple of a ratio: the ratio, its moments for `accepted_ratios`, the multiple."""

    def check_normal(self, target: Target) -> None:
        """Warns where a normal band misleads, and refuses one that is too large."""


class BandMethod:
    """A subclass has a `name`, and defines `from_draws`, `from_formula` or both.

    Each returns the (2, cells) lower and upper limits. One instance makes one band.
    """

    name: ClassVar[str]
    # Whether it compares the draws with their true value, which removes the bias by itself
    from_truth = False
    uses_errors = False  # whether it needs each draw's standard error
    symmetric = False  # whether both limits are equally far from the estimate
    allows_sets = False  # whether it holds for a statistic that has no one true value
    stacks = False  # whether it needs only what `StackedReplicates` give
    remark = ""  # for the note under a table
    left_out = ""  # for the band's recipe: any draws that it could not use

    def __init__(self, calibration: Any = None) -> None:
        if calibration is not None:
            raise ValueError(f"calibration is for method='calibrated', not {self.name!r}")

    def __init_subclass__(cls) -> None:
        BAND_METHODS.add(cls)

    @classmethod
    def is_default_under(cls, recipe: Recipe) -> bool:
        """Whether this method may be a statistic's default under the recipe.

        If not, a statistic that names it as its default gets the percentile band.
        """
        return recipe.defaults

    def check(self, drawn: DrawnStatistic) -> None:
        """Raises if this method does not suit the VAR's statistic."""
        statistic = drawn.statistic
        if statistic.set_valued and not self.allows_sets:
            raise ValueError(
                f"method={self.name!r} needs one true value, and sign restrictions leave a set of "
                "them; use 'percentile' or 'identified-set'"
            )
        if statistic.needs.regimes and self.uses_errors:
            raise ValueError(
                f"method={self.name!r} needs the delta method, which Regimes lack; use 'percentile'"
            )

    def from_draws(self, drawn: Drawn, target: Target) -> Array:
        raise ValueError(f"method={self.name!r} needs no draws; use .asymptotic()")

    def from_formula(self, estimate: NormalErrors, target: Target) -> Array:
        raise ValueError(f"method={self.name!r} needs draws; use .bootstrap()")


class StatisticBand(BandMethod):
    """A method that reads a VAR's drawn parameters, and not only the statistic's values."""

    def from_draws(self, drawn: Drawn, target: Target) -> Array:
        assert isinstance(drawn, DrawnStatistic)
        return self.from_parameters(drawn, target)

    def from_parameters(self, drawn: DrawnStatistic, target: Target) -> Array:
        raise NotImplementedError
