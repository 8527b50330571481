"""Tests and plots of whether forecast densities were right, from their transforms."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from varboot._analysis.evaluation import transforms
from varboot._analysis.evaluation.dependence import checked_lags, require_enough
from varboot._analysis.evaluation.outcomes import Outcome, TestResults, gathered
from varboot._analysis.evaluation.series import read_series
from varboot._analysis.results.hypothesis import TestResult
from varboot._core.base import Array, Axis, checks
from varboot._core.display.text import percent
from varboot.typing import CalibrationMethod, CoverageHypothesis, Data, Integer, Seed, TestMethod

Tests: TypeAlias = TestResult | TestResults
_CONSTANT = (
    "the transforms hardly vary, so they cannot be tested; are the forecasts in other units?"
)
_NULLS = {
    "conditional": "{} intervals hold that share of outcomes, whatever the last one did",
    "unconditional": "{} intervals hold that share of outcomes",
    "independence": "a miss of the {} intervals makes the next one no more or less likely",
}


@dataclass(eq=False)
class Transforms:
    """A series of transforms for each cell of some `axes`. The public functions document it."""

    series: list[Array]
    axes: tuple[Axis, ...]
    horizon: int

    def __post_init__(self) -> None:
        require_enough(min(map(len, self.series)), self.horizon)

    @classmethod
    def read(cls, pit: Any, horizon: Any) -> "Transforms":
        table = read_series("pit", pit)
        series = [column[~np.isnan(column)] for column in table.values.T]
        if any(((column < 0) | (column > 1)).any() for column in series):
            raise ValueError("pit must lie in [0, 1]: it is each forecast's CDF at its outcome")
        return cls(series, (Axis("variable", table.names),), checks.integer("horizon", horizon, 1))

    def _each(self, null: str, test: Callable[[Array], Outcome], seed: int | None = None) -> Tests:
        return gathered(null, self.axes, map(test, self.series), _CONSTANT, seed)

    def _require_one_step(self, method: str, instead: str) -> None:
        if self.horizon > 1:
            raise ValueError(
                f"method={method!r} takes the forecasts for independent, and at horizon "
                f"{self.horizon} they overlap; use method={instead!r}"
            )

    def calibration_test(self, method: Any, bandwidth: Any, draws: Any, rng: Seed) -> Tests:
        null, horizon = "the transforms are uniform", self.horizon
        draws, seed = checks.integer("draws", draws, 19), checks.seed(rng)
        if checks.choice("method", method, CalibrationMethod) == "knuppel":
            lags = checked_lags(bandwidth, 2 * (horizon - 1), min(map(len, self.series)))
            return self._each(null, lambda pit: transforms.knuppel(pit, lags))
        if bandwidth is not None:
            raise ValueError("bandwidth is for method='knuppel'")
        if method == "berkowitz":
            if horizon == 1:
                null += " and independent"
            return self._each(null, lambda pit: transforms.berkowitz(pit, horizon > 1))
        if method == "kolmogorov":
            self._require_one_step(method, "rossi-sekhposyan")
            return self._each(null, transforms.kolmogorov)
        squares = method == "cramer"
        return self._each(
            null,
            lambda pit: transforms.rossi_sekhposyan(
                pit, horizon, squares, draws, checks.generator(seed)
            ),
            seed,
        )

    def independence_test(self, draws: Any, rng: Seed) -> Tests:
        draws, seed = checks.integer("draws", draws, 19), checks.seed(rng)
        return self._each(
            "the transforms are independent of those that were known at the origin",
            lambda pit: transforms.independence(pit, self.horizon, draws, checks.generator(seed)),
            seed,
        )

    def coverage_test(
        self, level: Any, hypothesis: Any, method: Any, draws: Any, rng: Seed
    ) -> Tests:
        level, draws = checks.level(level), checks.integer("draws", draws, 19)
        null = _NULLS[checks.choice("hypothesis", hypothesis, CoverageHypothesis)]
        seed: int | None = checks.seed(rng)
        if checks.choice("method", method, TestMethod) == "classical":
            self._require_one_step(method, "auto")
            seed = None

        def test(pit: Array) -> Outcome:
            generator = None if seed is None else checks.generator(seed)
            return transforms.christoffersen(pit, level, self.horizon, hypothesis, draws, generator)

        return self._each(null.format(percent(level)), test, seed)

    def excesses(self, level: float) -> tuple[Array, Array]:
        """The (cells, grid) `excess` of each series, and how large it gets for a true density."""
        own = np.array([transforms.excess(pit[None])[0] for pit in self.series])
        return own, np.array([transforms.margin(pit, self.horizon, level) for pit in self.series])


def calibration_test(
    pit: Data,
    horizon: Integer = 1,
    *,
    method: CalibrationMethod = "knuppel",
    bandwidth: Integer | None = None,
    draws: Integer = 999,
    rng: Seed = 0,
) -> Tests:
    """Tests that forecast densities were right: that their transforms are uniform.

    Parameters
    ----------
    pit
        Each forecast's CDF at its outcome, oldest first; a table gives a test for each column. NaN
        is left out.
    horizon
        How many dates ahead the forecasts were. So many of them in a row overlap.
    method
        "knuppel" tests four moments. "rossi-sekhposyan" tests the largest gap between the
        transforms' CDF and the uniform one, and "cramer" its mean square, against simulated series
        that are as persistent. "berkowitz" fits a normal AR(1), whose slope is free past one step.
        "kolmogorov" is for one step.
    bandwidth
        The lags in Knüppel's long-run variance; by default, 2 (horizon - 1).
    draws, rng
        The number of simulated series, and their seed or generator.
    """
    return Transforms.read(pit, horizon).calibration_test(method, bandwidth, draws, rng)


def independence_test(
    pit: Data, horizon: Integer = 1, *, draws: Integer = 999, rng: Seed = 0
) -> Tests:
    """Tests that the transforms could not have been predicted from those known at the origin.

    It rejects if errors, or their sizes, come in runs. It looks at four lags from the `horizon` on.
    The arguments are as for `calibration_test`.
    """
    return Transforms.read(pit, horizon).independence_test(draws, rng)


def coverage_test(
    pit: Data,
    level: float = 0.9,
    horizon: Integer = 1,
    *,
    hypothesis: CoverageHypothesis = "conditional",
    method: TestMethod = "auto",
    draws: Integer = 999,
    rng: Seed = 0,
) -> Tests:
    """Christoffersen's test of the equal-tailed intervals at `level`.

    Parameters
    ----------
    pit, horizon, draws, rng
        As for `calibration_test`.
    hypothesis
        "unconditional": the intervals hold that share of outcomes. "independence": a miss does not
        depend on the last one that was known. "conditional": both.
    method
        "auto" simulates the likelihood ratio's law, with the forecasts' overlap. "classical" is
        chi-square, for one step.
    """
    return Transforms.read(pit, horizon).coverage_test(level, hypothesis, method, draws, rng)
