"""The outcome of a hypothesis test."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from varboot._core.base import Array, Keys, Storable, checks
from varboot._core.display.frames import frame_of
from varboot._core.display.text import Block, Printed
from varboot._core.kernels.keys import draw_keys
from varboot._core.kernels.streams import Purpose
from varboot._uncertainty.bands.limits import report_missing
from varboot.typing import DataFrame, Seed, TestMethod


@dataclass(frozen=True, repr=False)
class TestResult(Printed, Storable):
    """A test statistic and its p-value.

    Attributes
    ----------
    hypothesis : str
        The null, in words.
    statistic : float
    df : int or (int, int)
        Degrees of freedom: a pair where the reference law is F.
    pvalue : float
    reference : str
        The law that the p-value comes from.
    """

    __test__ = False  # or pytest would collect it, because of its name

    hypothesis: str
    statistic: float
    df: int | tuple[int, int]
    pvalue: float
    reference: str
    seed: int | None = field(default=None, compare=False)
    _stored = "hypothesis statistic df pvalue reference"

    def to_frame(self) -> DataFrame:
        """A pandas frame of one row, so that several tests can be joined by `pandas.concat`."""
        return frame_of({name: [getattr(self, name)] for name in self._stored_names()})

    def _blocks(self) -> list[Block]:
        header = ["statistic", "df", "p-value", "reference"]
        row = self.statistic, self.df, (f"{self.pvalue:.4g}",), self.reference
        return [f"H0: {self.hypothesis}", (header, [row])]

    def __repr__(self) -> str:
        return (
            f"H0: {self.hypothesis}\n"
            f"statistic {self.statistic:.5g}, df {self.df}, p-value {self.pvalue:.4g} "
            f"({self.reference})"
        )


def _plain(chance: Any) -> Any:
    """A single probability as a Python float. Those of a stack of fits stay an array."""
    return chance if chance.ndim else float(chance)


def chi_square_tail(statistic: float, df: float) -> float:
    from scipy.special import chdtrc

    return _plain(chdtrc(df, statistic))


def chi_square_test(hypothesis: str, statistic: float, df: int) -> TestResult:
    return TestResult(
        hypothesis, float(statistic), df, chi_square_tail(statistic, df), "chi-square"
    )


def f_tail(statistic: float, df: tuple[int, float]) -> float:
    from scipy.special import fdtrc

    return _plain(fdtrc(*df, statistic))


def drawn_test(method: Any, draws: Any, rng: Seed) -> tuple[int | None, Keys | None]:
    """Checks a test's options, and returns its seed and the keys of its draws.

    Both are None for method="classical", which draws nothing.
    """
    draws = checks.integer("draws", draws, 19)
    if checks.choice("method", method, TestMethod) == "classical":
        return None, None
    checks.fits_in_memory(f"draws={draws}", 4 * draws)
    seed = checks.seed(rng)
    return seed, draw_keys(seed, Purpose.DRAWS, draws)


def drawn_pvalue(statistic: float, draws: Array, asked: int) -> float:
    """The Monte Carlo p-value (1 + draws at least as large) / (1 + draws).

    Draws that are NaN are left out, and reported against the number `asked` for. A draw that equals
    the statistic up to rounding counts as at least as large.
    """
    draws = draws[~np.isnan(draws)]
    report_missing(len(draws), asked)
    return (1 + int(np.count_nonzero(draws >= statistic * (1 - 1e-10)))) / (1 + len(draws))
