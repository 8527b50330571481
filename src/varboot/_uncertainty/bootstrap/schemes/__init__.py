"""The bootstrap schemes: one class each, in the file of its name."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from varboot._core.base import Array, Keys, Registry, State, checks
from varboot._core.kernels.plans import BlockShocks, GaussianShocks, ShockLaw, WildShocks, averaging
from varboot._uncertainty.bootstrap.resamplers import FixedResampler, RecursiveResampler, Resampler
from varboot._uncertainty.delta.covariance import default_length
from varboot._var.model import Design, Parameters, Regression
from varboot._var.model.algebra import triangle
from varboot.typing import SchemeName

_SCHEMES: Registry["Scheme"] = Registry(__name__)


@dataclass(eq=False)
class Scheme(ABC):
    """A way to draw bootstrap samples, with its options.

    Other code reads the flags below to learn what a scheme can do, and never tests its name.
    """

    weights: str = "rademacher"
    block_length: int = 1
    initial: str = "first"
    rescale: str = "dof"

    name: ClassVar[str]
    words: ClassVar[str]  # for `.recipe`
    # Whether it simulates whole series. One that keeps the observed regressors has no samples to
    # return or to bootstrap again, and no model whose bias could be corrected.
    simulates: ClassVar = True
    # Whether it allows for conditional heteroskedasticity, as its t-ratios then must.
    heteroskedastic: ClassVar = False
    # Whether the shocks are iid, so that the mean of the draws of Sigma shows its bias.
    iid: ClassVar = False
    # Whether Sigma varies among its samples as it would among real ones.
    samples_sigma: ClassVar = False
    # If not, whether `sigma_law` draws it apart from them.
    draws_sigma: ClassVar = False
    # Whether it resamples the residuals of whole dates, so that an instrument can be drawn on the
    # same dates.
    draws_dates: ClassVar = False
    # Whether its samples can stand for the data in a study of coverage.
    makes_trials: ClassVar = False
    # Whether its `shocks_like` draws from a part of the residuals, such as one regime's.
    splits: ClassVar = False
    # Whether it is for a fit with shrinkage, and for no other.
    for_shrinkage: ClassVar = False

    def __init_subclass__(cls) -> None:
        _SCHEMES.add(cls)

    def state(self) -> State:
        return {"scheme": self.name, "regimes": (), **vars(self)}

    def describe(self) -> str:
        return self.words.format(self)

    def __str__(self) -> str:
        return f"scheme={self.name!r}"

    @property
    def label(self) -> str:
        return self.name

    @property
    def slopes_only(self) -> bool:
        """Whether it fails to mimic the sampling error of Sigma."""
        return not (self.samples_sigma or self.draws_sigma)

    @classmethod
    def checked_length(cls, block_length: Any, n: int) -> int:
        """The block length to use with n residuals. Only the block scheme accepts one."""
        if block_length is not None:
            checks.integer("block_length", block_length, 1)
            raise ValueError(f"block_length is for scheme='block', not {cls.name!r}")
        return 1

    def keeps_apart(self, starts: tuple[int, ...]) -> bool:
        """Whether its shocks stay within the regimes that start at these rows of the data."""
        return not starts

    def check(self, regression: Regression) -> None:
        """Raises or warns if this scheme does not suit the model."""
        return

    def bandwidth(self, n: int) -> int:
        """The number of lags in the HAC estimate behind this scheme's t-ratios."""
        return default_length(n) - 1

    def inflation(self, design: Design) -> Any:
        """The factor on the residuals: one number, or one for each restricted equation."""
        if not self.simulates or self.rescale == "none":
            return 1.0
        dof = design.dof if self.rescale == "dof" else design.n - design.lags
        return (design.n / dof) ** 0.5

    def inflation_of(self, regression: Regression) -> Any:
        """The `inflation` of this fit. Most schemes take it from the design alone."""
        return self.inflation(regression.design)

    def residuals(self, regression: Regression) -> Array:
        """The (M, n, K) residuals, rescaled as `rescale` asks."""
        return regression.residuals * self.inflation_of(regression)

    @abstractmethod
    def shocks(self, regression: Regression) -> ShockLaw:
        """The law of the shocks in its samples. Its arrays have the leading axis of members."""

    def shocks_like(self, residuals: Array) -> ShockLaw:
        """The law of shocks drawn from these residuals alone. A scheme that `splits` has it."""
        raise NotImplementedError(f"{self} claims to split, and has no shocks_like")

    def latest_rows(self, design: Design) -> slice:
        """The rows of the residuals that stand for future shocks: all, or the last regime's."""
        return slice(None)

    def future_shocks(self, regression: Regression) -> ShockLaw:
        """The law of the shocks in forecasts, with the members' axis as in `shocks`."""
        return drawn_singly(self.shocks(regression))

    def shock_factor(self, regression: Regression) -> Array:
        """The (M, K, K) Cholesky factors of the covariance of `shocks`."""
        return factor_of(self.shocks(regression))

    def future_factor(self, regression: Regression) -> Array:
        """The (K, K) factor of `future_shocks`."""
        return self.shock_factor(regression)[0]

    def covariances(self, regression: Regression, starts: tuple[int, ...]) -> Array:
        """The (R, K, K) covariances of the drawn shocks in regimes that it `keeps_apart`."""
        raise NotImplementedError(f"{self} has no regimes")

    def sigma_law(
        self, regression: Regression, factors: Array, adapts: bool, starts: tuple[int, ...] = ()
    ) -> Callable[[Keys], Array]:
        """A function from keys to draws of Sigma's Cholesky factor, if the scheme `draws_sigma`.

        The draws lie around each member's true `factors`, and the keys are divided equally among
        the members, in order. Under bias="auto", the law `adapts` to the residuals. `starts` are
        the first rows of any known regimes.
        """
        raise NotImplementedError(f"{self} claims to draw Sigma, and has no sigma_law")

    @property
    def runs_forward(self) -> bool:
        """Whether it simulates forward in time from the fitted model and its shocks."""
        return self.simulates

    @property
    def stacks(self) -> bool:
        """Whether it draws for all the members of a stack at once."""
        return not self.for_shrinkage

    def population(self, regression: Regression) -> Regression:
        """The regression whose model and residuals it simulates from."""
        return regression

    def simulator(
        self, regression: Regression, model: Parameters, population: Regression | None = None
    ) -> RecursiveResampler:
        """The resampler that simulates whole series from `model` with this scheme's shocks."""
        population = population or regression
        return RecursiveResampler(
            regression, model, self.shocks(population), self.initial, population
        )

    def resampler(
        self, regression: Regression, model: Parameters, population: Regression
    ) -> Resampler:
        if self.simulates:
            return self.simulator(regression, model, population)
        law = self.shocks(regression)
        assert isinstance(law, WildShocks), "only wild shocks are added to the fitted values"
        return FixedResampler(regression, law)


def drawn_singly(law: ShockLaw) -> ShockLaw:
    """The law that draws from the same shocks independently: no blocks, and no fixed dates."""
    if isinstance(law, BlockShocks | WildShocks):
        return BlockShocks.centred(law.residuals, 1)
    return law


def factor_of(law: ShockLaw) -> Array:
    """The Cholesky factor of the covariance of one regime's shocks."""
    if isinstance(law, GaussianShocks):
        return law.factor
    assert isinstance(law, BlockShocks | WildShocks)
    pool = law.residuals
    *stack, n, k = pool.shape
    if isinstance(law, BlockShocks):
        pool = pool - averaging(n) @ pool
    return triangle(pool.reshape(-1, n, k)).reshape(*stack, k, k).mT / n**0.5


def scheme_class(name: Any) -> type[Scheme]:
    return _SCHEMES.chosen("scheme", name, SchemeName)
