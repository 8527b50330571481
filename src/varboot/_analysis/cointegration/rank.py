"""Johansen's tests of the rank, with Cavaliere, Rahbek and Taylor's bootstrap."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._analysis.cointegration import null_draws
from varboot._core.base import Array, Storable, Workers, checks, with_seed
from varboot._core.display.frames import frame_of
from varboot._core.display.text import Block, Printed, fixed
from varboot._core.kernels.keys import draw_keys
from varboot._core.kernels.plans import RADEMACHER, BlockShocks, ShockLaw, WildShocks
from varboot._core.kernels.streams import Purpose
from varboot._uncertainty.bootstrap.resamplers import RecursiveResampler
from varboot._uncertainty.diagnostics.advice import require_no_doubtful_outliers
from varboot._var.model import Design, Regression
from varboot._var.model.cointegration import ReducedRank, canonical, reduced
from varboot._var.model.rank_limits import asymptotic_pvalue
from varboot.typing import DataFrame

# The law of the shocks under each of `rank_test`'s schemes, from the null's centred residuals.
_LAWS: dict[str, Callable[[Array], ShockLaw]] = {
    "wild": lambda residuals: WildShocks(residuals, RADEMACHER),
    "residual": lambda residuals: BlockShocks.centred(residuals, 1),
    "iid": lambda residuals: BlockShocks.centred(residuals, 1),
}


class RankTest(Printed, Storable):
    """Tests that the rank is at most r, for r from 0 to K - 1. Made by `varboot.rank_test`.

    Attributes
    ----------
    eigenvalues : ndarray
        Johansen's eigenvalues, largest first.
    trace, max_eigenvalue : ndarray
        For each r, the statistic against rank K, and that against rank r + 1.
    pvalue, max_pvalue : ndarray
        Their bootstrap p-values; NaN for a rank whose model is explosive.
    asymptotic_pvalue, asymptotic_max_pvalue : ndarray
        Their p-values from the limit laws; NaN for more than 12 common trends, and with `exog`.
    nobs : int
    """

    eigenvalues: Array
    trace: Array
    max_eigenvalue: Array
    pvalue: Array
    max_pvalue: Array
    asymptotic_pvalue: Array
    asymptotic_max_pvalue: Array
    _stored = (
        "eigenvalues trace max_eigenvalue pvalue max_pvalue asymptotic_pvalue "
        "asymptotic_max_pvalue nobs _draws _heading"
    )

    def __init__(
        self, squares: Array, nobs: int, trend: str | None, pvalues: Array, draws: int, heading: str
    ) -> None:
        """`squares` is lambda / (1 - lambda) for each eigenvalue lambda, largest first.

        `trend` is Johansen's case, or None if no table of limit laws applies.
        """
        self._draws = draws
        self._heading = heading
        self.nobs = nobs
        self.eigenvalues = squares / (1 + squares)
        self.max_eigenvalue = nobs * np.log1p(squares)
        self.trace = self.max_eigenvalue[::-1].cumsum()[::-1]
        self.pvalue, self.max_pvalue = pvalues.T
        self.asymptotic_pvalue = _asymptotic_pvalues("trace", trend, self.trace)
        self.asymptotic_max_pvalue = _asymptotic_pvalues("max", trend, self.max_eigenvalue)

    def rank(self, level: float = 0.05) -> int:
        """The first rank that the bootstrap trace test accepts at significance `level`; else K.

        Ranks are tested from 0 upward. Raises a ValueError if one without a p-value is reached.
        """
        if not 0 < checks.number("level", level) < 0.5:
            raise ValueError(f"level is a significance level here, such as 0.05; not {level}")
        if level * (self._draws + 1) < 1 - 1e-9:
            raise ValueError(
                f"{self._draws} draws can reject nothing at {level}; use at least "
                f"{math.ceil(1 / level - 1 - 1e-9)}"
            )
        for rank, pvalue in enumerate(self.pvalue):
            if np.isnan(pvalue):
                raise ValueError(
                    f"rank {rank} has no p-value, as the model under it is explosive; try other "
                    "lags, or logs, or differences if the data are I(2)"
                )
            if pvalue > level:
                return rank
        return len(self.pvalue)

    def _columns(self) -> dict[str, Any]:
        names = "trace pvalue asymptotic_pvalue max_eigenvalue max_pvalue asymptotic_max_pvalue"
        first = {"rank": range(len(self.trace)), "eigenvalue": self.eigenvalues}
        return first | {name: getattr(self, name) for name in names.split()}

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row for each null rank."""
        return frame_of(self._columns())

    def _blocks(self) -> list[Block]:
        pvalues = ["bootstrap p", "asymptotic p"]
        tests = ["trace", *pvalues, "max. eigenvalue", *pvalues]
        rows = [
            (rank, *map(fixed, values, (4, 2, 3, 3, 2, 3, 3)))
            for rank, *values in zip(*self._columns().values(), strict=True)
        ]
        return [self._heading, (["rank", "eigenvalue", *tests], rows), *self._verdict()]

    def _verdict(self) -> list[str]:
        if self._draws < 19:
            return []
        try:
            return [f"At 5%, the bootstrap trace test chooses rank {self.rank()}"]
        except ValueError as error:
            return [f"No rank is chosen: {error}"]


def _asymptotic_pvalues(name: str, trend: str | None, statistics: Array) -> Array:
    k = len(statistics)
    if trend is None:
        return np.full(k, np.nan)
    return np.array([asymptotic_pvalue(name, trend, k - r, statistics[r]) for r in range(k)])


def _pvalues(
    design: Design, rank: int, squares: Array, scheme: str, keys: Any, workers: Workers
) -> Array:
    """The bootstrap p-values of the trace and largest-eigenvalue tests of this rank.

    The samples come from a model whose parameters are all estimated under that rank.
    """
    null = Regression(replace(design, estimator=ReducedRank(rank, design.estimator.restricted)))
    if null_draws.explodes(null, f"the model under rank {rank}"):
        return np.full(2, np.nan)
    law = _LAWS[scheme](null.residuals - null.residuals.mean(axis=1, keepdims=True))

    def statistics(squares: Array, _: Any = None) -> Array:
        costs = np.log1p(squares[:, : design.k - rank])
        return np.column_stack([costs.sum(axis=1), costs[:, -1]])

    resampler = RecursiveResampler(null, null.estimate, law, "first", null)
    draws = null_draws.null_statistics(resampler, keys, workers, statistics)
    return null_draws.pvalues(draws, statistics(squares[None, ::-1]))


def ranks_tested(
    design: Design, trend: str, scheme: str, draws: int, seed: int, workers: Workers
) -> RankTest:
    """Tests each rank from 0 to K - 1. `design` is the model with the full rank K."""
    levels = Regression(design)
    require_no_doubtful_outliers(levels)
    squares = canonical(reduced(levels.solution, design).corner, design.k)[1][0] ** 2
    checks.fits_in_memory(f"draws={draws}", 5 * draws)
    keys = draw_keys(seed, Purpose.DRAWS, draws)
    pvalues = np.array(
        [_pvalues(design, r, squares, scheme, keys, workers) for r in range(design.k)]
    )
    model = str(design).replace(f", rank={design.k})", ")", 1)
    made = f"{draws} {scheme} bootstrap draws under each rank"
    heading = f"Rank tests in the {model}\n{made}"
    if design.terms.exog_names:
        heading += "\nThere are no asymptotic p-values, as exog changes the statistics' limit laws"
    case = None if design.terms.exog_names else trend
    return with_seed(RankTest(squares, design.n, case, pvalues, draws, heading), seed)
