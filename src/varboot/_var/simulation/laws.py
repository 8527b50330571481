"""Laws of errors with mean zero and unit variance, independent across columns."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, Options, checks


class Law(Options, ABC):
    @abstractmethod
    def draw(self, rng: np.random.Generator, rows: int, k: int) -> Array:
        """A (rows, k) sample from the generator `rng`."""


@dataclass(frozen=True)
class Gaussian(Law):
    def draw(self, rng: np.random.Generator, rows: int, k: int) -> Array:
        return rng.standard_normal((rows, k))


@dataclass(frozen=True)
class StudentT(Law):
    """Student's t with `df` > 2 degrees of freedom, scaled to unit variance."""

    df: float = 5

    def __post_init__(self) -> None:
        if checks.number("df", self.df) <= 2:
            raise ValueError(f"df must be above 2 for a finite variance, not {self.df}")

    def draw(self, rng: np.random.Generator, rows: int, k: int) -> Array:
        return rng.standard_t(self.df, (rows, k)) * math.sqrt(1 - 2 / self.df)


@dataclass(frozen=True)
class ChiSquare(Law):
    """Chi-square with `df` degrees of freedom, centred and scaled to unit variance."""

    df: float = 4

    def __post_init__(self) -> None:
        if checks.number("df", self.df) <= 0:
            raise ValueError(f"df must be positive, not {self.df}")

    def draw(self, rng: np.random.Generator, rows: int, k: int) -> Array:
        return (rng.chisquare(self.df, (rows, k)) - self.df) / math.sqrt(2 * self.df)


@dataclass(frozen=True)
class GARCH(Law):
    """e(t) = sqrt(h(t)) z(t), with z normal and h(t) = w + alpha e(t-1)^2 + beta h(t-1).

    w = 1 - alpha - beta makes the variance 1. With beta = 0 it is an ARCH(1).
    """

    alpha: float = 0.05
    beta: float = 0.94

    def __post_init__(self) -> None:
        alpha, beta = checks.number("alpha", self.alpha), checks.number("beta", self.beta)
        if min(alpha, beta) < 0 or alpha + beta >= 1:
            raise ValueError(
                f"alpha and beta must not be negative, and must sum to less than 1 for a finite "
                f"variance; they are {alpha} and {beta}"
            )

    def draw(self, rng: np.random.Generator, rows: int, k: int) -> Array:
        burn = burn_in(self.alpha + self.beta)
        shocks = rng.standard_normal((burn + rows, k))
        kernels.active.garch(shocks, self.alpha, self.beta)
        return shocks[burn:]


def burn_in(persistence: float) -> int:
    """Returns how many steps shrink the effect of a starting value to 1e-4, at most 100,000."""
    return min(math.ceil(math.log(1e-4) / math.log(max(persistence, 0.5))), 100_000)


BY_NAME: dict[str, Law] = {
    "gaussian": Gaussian(),
    "t": StudentT(),
    "chi2": ChiSquare(),
    "arch": GARCH(0.5, 0.0),
    "garch": GARCH(),
}
