"""A backtest's tests and plots of calibration."""

from typing import Unpack

import numpy as np

from varboot._analysis.evaluation.calibration import Tests, Transforms
from varboot._analysis.evaluation.dependence import fewest_forecasts
from varboot._analysis.evaluation.record import Record
from varboot._analysis.evaluation.transforms import bar_limits
from varboot._core.base import Axis, Layout, checks
from varboot.typing import (
    Axes,
    CalibrationMethod,
    CoverageHypothesis,
    Figure,
    Integer,
    Panels,
    PlotOptions,
    Seed,
    TestMethod,
)

# An outcome past all the paths has a transform of 0 or 1. Tests take it for half a path in 2,000.
_BEYOND = 0.5 / 2000


class BacktestTests(Record, kind="backtest tests"):
    """The part of `Backtest` that checks its first method's densities, variable by variable."""

    def _transforms(self) -> Transforms:
        pit = self._scored(self.pit)[0].T
        pit = np.select([pit == 0, pit == 1], [_BEYOND, 1 - _BEYOND], pit)
        return Transforms(list(pit), (Axis("variable", self.names),), self._overlap)

    def calibration_test(
        self,
        *,
        method: CalibrationMethod = "knuppel",
        bandwidth: Integer | None = None,
        draws: Integer = 999,
        rng: Seed = 0,
    ) -> Tests:
        """Tests that the first method's densities were right, for each variable.

        `method`, `bandwidth`, `draws` and `rng` are as for `varboot.calibration_test`.
        """
        return self._transforms().calibration_test(method, bandwidth, draws, rng)

    def independence_test(self, *, draws: Integer = 999, rng: Seed = 0) -> Tests:
        """Tests that its errors, and their sizes, do not come in runs.

        `draws` and `rng` are as for `varboot.independence_test`.
        """
        return self._transforms().independence_test(draws, rng)

    def coverage_test(
        self,
        level: float = 0.9,
        *,
        hypothesis: CoverageHypothesis = "conditional",
        method: TestMethod = "auto",
        draws: Integer = 999,
        rng: Seed = 0,
    ) -> Tests:
        """Christoffersen's test of its intervals at `level`.

        `hypothesis`, `method`, `draws` and `rng` are as for `varboot.coverage_test`.
        """
        return self._transforms().coverage_test(level, hypothesis, method, draws, rng)

    def plot_calibration(
        self,
        level: float = 0.95,
        *,
        ax: Axes | None = None,
        axes: Panels | None = None,
        **options: Unpack[PlotOptions],
    ) -> Figure:
        """The share of outcomes under each quantile of the first method's forecasts.

        For a true density, the whole line stays in the band with probability `level`, at any
        horizon. `ax`, `axes` and the `options` are as for `Band.plot`.
        """
        from varboot._core.display.canvas import Look
        from varboot._core.display.histograms import plot_calibration

        level, look = checks.level(level), Look.checked(ax, axes, options)
        title = f"Calibration at horizon {self.horizon} ({self.methods[0]})"
        title = Layout(title, (self._variables,)).heading
        return plot_calibration(*self._transforms().excesses(level), self.names, level, title, look)

    def plot(
        self,
        *,
        bins: Integer = 10,
        ax: Axes | None = None,
        axes: Panels | None = None,
        **options: Unpack[PlotOptions],
    ) -> Figure:
        """Histograms of the probability integral transforms, which are flat for a true density.

        Each has `bins` bars. `ax`, `axes` and the `options` are as for `Band.plot`.
        """
        from varboot._core.display.canvas import Look
        from varboot._core.display.histograms import plot_pits

        bins, look = checks.integer("bins", bins, 2), Look.checked(ax, axes, options)
        pit = self._scored(self.pit).transpose(2, 0, 1)
        overlap, limits = self.overlap or self.horizon or 1, None
        if overlap == 1 or pit.shape[2] >= fewest_forecasts(overlap):
            limits = np.array([bar_limits(one, overlap, bins) for row in pit for one in row])
        return plot_pits(pit, self.names, self.methods, bins, limits, look, self.horizon)
