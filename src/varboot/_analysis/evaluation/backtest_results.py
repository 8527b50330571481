"""What a backtest returns for one horizon: its scores, tests, tables and plots."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np

from varboot._analysis.evaluation import comparing, transforms
from varboot._analysis.evaluation.backtest_tests import BacktestTests
from varboot._analysis.evaluation.losses import LossComparison
from varboot._analysis.evaluation.record import CHANCES
from varboot._analysis.evaluation.series import span_in_words
from varboot._analysis.results.labelled import Values
from varboot._core.base import Array, Axis, Layout, checks, with_seed
from varboot._core.display.frames import tidy
from varboot._core.display.text import Block, Printed, fixed, percent
from varboot.typing import (
    Axes,
    BacktestTable,
    DataFrame,
    Figure,
    Integer,
    Loss,
    Panels,
    PlotOptions,
    Range,
)

if TYPE_CHECKING:
    from varboot._core.display.paper import PaperTable

_NAIVE = {
    "ar": "each variable's autoregression",
    "last": "no change",
    "drift": "random walk with drift",
    "mean": "sample mean",
}
_LEVEL = 0.9  # of the intervals whose coverage is printed


class Backtest(BacktestTests, Printed):
    """What each method's forecasts scored at one horizon.

    Attributes
    ----------
    methods, shapes, levels, names : list
        What the axes below run over.
    targets : pandas index or ndarray
        The dates, or else the rows, that were forecast.
    hits, volumes : ndarray
        Shape (method, target, shape, level): whether each region held the outcome, and its size.
    pit, crps, log_score, point : ndarray
        Shape (method, target, variable): the transforms, the scores and the point forecasts.
    quantiles : ndarray
        Shape (method, target, variable, 200): at the chances 0.0025, 0.0075, ..., 0.9975.
    energy : ndarray
        Shape (method, target): the energy scores.
    joint : list of str
        The variables of the regions and of the energy score.
    outcome, naive : ndarray
        Shape (target, variable): what happened, and the naive forecast of it.
    horizon, overlap : int
        The steps ahead, and how many forecasts are made before one's outcome is known.
    benchmark : str
        Which naive forecast it is.
    excluded : ndarray of bool, or None
        Any targets that `exclude=` or a missing value keeps out of the means and the plot.
    """

    @property
    def coverage(self) -> Array:
        """Each region's share of hits, by method, shape and level."""
        return self._scored(self.hits).mean(axis=1)

    @property
    def volume(self) -> Array:
        """Each region's mean volume, by method, shape and level."""
        return self._scored(self.volumes).mean(axis=1)

    @property
    def rmse(self) -> Array:
        """The root mean squared error of the point forecasts, by method and variable."""
        return np.sqrt(np.mean(self._scored(self.outcome - self.point) ** 2, axis=1))

    @property
    def naive_rmse(self) -> Array:
        """The root mean squared error of the naive forecast, by variable."""
        return np.sqrt(np.mean(self._scored(self.outcome - self.naive, 0) ** 2, axis=0))

    @property
    def relative_rmse(self) -> Array:
        """`rmse` over `naive_rmse`. Below 1, the method beats the naive forecast."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.rmse / self.naive_rmse

    def interval_coverage(self, level: float = _LEVEL) -> Array:
        """The share of outcomes in the central intervals at `level`, by method and variable."""
        return transforms.within(self._scored(self.pit), checks.level(level)).mean(axis=1)

    def compare(
        self,
        other: "Backtest | Mapping[str, Backtest] | None" = None,
        *,
        loss: Loss = "crps",
        region: Range | Mapping[Any, Range] | None = None,
        name: str | None = None,
    ) -> LossComparison:
        """Compares this backtest, as the benchmark, with others, on the variables that all have.

        Each takes part with its first method; `sel(method=...)` chooses another.

        Parameters
        ----------
        other
            A backtest of the same dates and horizon, or a dict of them by name. With none, this
            one's methods are compared.
        loss
            "crps" or "log" for the densities, "squared" for the point forecasts' errors, or
            "energy" for the `joint` variables together.
        region
            (lower, upper), or a dict of those by variable, with None for no end. The CRPS then
            counts only the errors of the CDF between them, as Corradi and Swanson's loss does.
        name
            What tables call the benchmark.
        """
        return comparing.compare(self, other, loss, region, name)

    def pool(self, other: "Backtest | Mapping[str, Backtest] | None" = None) -> Self:
        """The backtest of the linear pool of this one and the `other`, which is as for `compare`.

        Each forecast has the weights with the best log score on the outcomes known at its origin.
        """
        return comparing.pooled(self, other)

    def _table(self, which: BacktestTable) -> tuple[Layout, dict[str, Any]]:
        methods, variables = Axis("method", self.methods), Axis("variable", self.names)
        if checks.choice("which", which, BacktestTable) == "regions":
            axes = methods, Axis("shape", self.shapes), Axis("level", self.levels)
            return Layout("", axes), {"coverage": self.coverage, "volume": self.volume}
        if which == "accuracy":
            layout = Layout("", (methods, variables))
            columns = {
                name: getattr(self, name) for name in ("rmse", "naive_rmse", "relative_rmse")
            }
            columns["crps"] = self._scored(self.crps).mean(axis=1)
            columns["coverage"] = self.interval_coverage()
        else:
            layout = Layout("", (methods, Axis("target", self.targets), variables))
            columns = {x: getattr(self, x) for x in ("point", "outcome", "naive", "pit", "crps")}
            if self.excluded is not None:
                columns["excluded"] = self.excluded[:, None]
        return layout, {name: np.broadcast_to(x, layout.shape) for name, x in columns.items()}

    def to_frame(self, which: BacktestTable = "regions") -> DataFrame:
        """A tidy pandas frame.

        Parameters
        ----------
        which
            "regions": coverage and volume, by method, shape and level. "accuracy": the RMSEs, the
            mean CRPS and the 90% intervals' coverage, by method and variable. "forecasts": each
            forecast with its outcome.
        """
        return tidy(*self._table(which))

    def accuracy(self) -> Values:
        """`relative_rmse` as a labelled result, for a paper's `table()`."""
        axes = Axis("method", self.methods), Axis("variable", self.names)
        return Values(Layout(self._accuracy_title(), axes, 1.0), self.relative_rmse)

    def _accuracy_title(self) -> str:
        return f"RMSE over that of the naive forecast ({_NAIVE[self.benchmark]})"

    def _measures(self) -> dict[str, Array]:
        """What a forecaster reads first, each by method and variable."""
        return {
            "RMSE": self.rmse,
            "RMSE over AR" if self.benchmark == "ar" else "RMSE over naive": self.relative_rmse,
            "CRPS": self._scored(self.crps).mean(axis=1),
            f"{percent(_LEVEL)} coverage": 100 * self.interval_coverage(),
        }

    def table(self, *, digits: Integer | None = None) -> "PaperTable":
        """A table for a paper: the RMSE, that over the naive forecast's, the CRPS and coverage.

        `digits` is as for `Band.table`.
        """
        return scores_table([self], digits)

    def plot_forecasts(
        self,
        level: float = _LEVEL,
        *,
        ax: Axes | None = None,
        axes: Panels | None = None,
        **options: Unpack[PlotOptions],
    ) -> Figure:
        """The first method's forecasts and intervals at `level`, with the outcomes, by target.

        Forecasts that are left out of the means are not drawn. `ax`, `axes` and the `options` are
        as for `Band.plot`.
        """
        from varboot._core.display.canvas import Look
        from varboot._core.display.grid import plot_grid
        from varboot._core.display.layers import Layer

        if (tail := (1 - checks.level(level)) / 2) < CHANCES[0] - 1e-12:
            raise ValueError(f"level={level} is past the quantiles that a backtest keeps, 0.995")
        quantiles = self._recorded("quantiles")[0]
        ends = np.apply_along_axis(lambda x: np.interp([tail, 1 - tail], CHANCES, x), -1, quantiles)
        blank = np.where(self._counted, 0, np.nan)[:, None]
        lower, upper = np.moveaxis(ends, -1, 0) + blank
        layers = [
            Layer(f"forecast, {percent(level)} interval", self.point[0] + blank, (lower, upper)),
            Layer("outcome", self.outcome, observed=True),
        ]
        grid = Axis("target", self.targets), self._variables
        gaps = "" if self.excluded is None else "; none where the means leave them out"
        layout = Layout(
            f"Forecasts at horizon {self.horizon} ({self.methods[0]}{gaps})", grid, None
        )
        return plot_grid(layout, layers, Look.checked(ax, axes, options))

    def _span(self) -> str:
        return span_in_words(self.targets, self._counted, self.horizon)

    def _region_rows(self) -> list[tuple[Any, ...]]:
        both = np.stack([100 * self.coverage, self.volume], axis=-1)
        return [
            (percent(level), method, *both[i, :, j].ravel())
            for j, level in enumerate(self.levels)
            for i, method in enumerate(self.methods)
        ]

    def _blocks(self) -> list[Block]:
        return scores_report([self])


def scores_report(tests: Sequence[Backtest]) -> list[Block]:
    """The printout of one backtest's horizons: the first method's scores, and then the rest."""
    first, measures = tests[0], [test._measures() for test in tests]
    title = Layout("Backtest", (first._variables,)).heading
    blocks: list[Block] = [f"{title} of " + "\nand of ".join(test._span() for test in tests)]

    def cells(i: int, j: int, at: dict[str, Array]) -> tuple[Any, ...]:
        rmse, relative, crps, coverage = (values[i, j] for values in at.values())
        return rmse, fixed(relative, 3), crps, fixed(coverage, 1)

    rows = [
        (name if test is first else "", test.horizon or "", *cells(0, j, at))
        for j, name in enumerate(first.names)
        for test, at in zip(tests, measures, strict=True)
    ]
    blocks += ["", (["variable", "horizon", *measures[0]], rows)]
    blocks.append(f"Method {first.methods[0]!r}. The naive forecast is {_NAIVE[first.benchmark]}.")
    if len(first.methods) > 1:
        rows = []
        for test, at in zip(tests, measures, strict=True):
            rmse, _, crps, coverage = at.values()
            with np.errstate(all="ignore"):
                ratios = np.exp(np.log([rmse / rmse[0], crps / crps[0]]).mean(axis=2))
            rows += [
                (
                    method,
                    test.horizon or "",
                    *(fixed(x, 3) for x in ratios[:, i]),
                    fixed(coverage[i].mean(), 1),
                )
                for i, method in enumerate(test.methods)
            ]
        header = ["method", "horizon", "RMSE over first", "CRPS over first", list(measures[0])[-1]]
        blocks += ["", "All methods, on average over the variables", (header, rows)]
    if first.shapes and first.levels and set(first.joint or ()) <= set(first.names):
        header = [f"{shape} {what}" for shape in first.shapes for what in ("coverage", "volume")]
        rows = [(test.horizon or "", *row) for test in tests for row in test._region_rows()]
        title = f"Joint regions for {', '.join(first.joint or ['the chosen variables'])}"
        blocks += ["", title, (["horizon", "level", "method", *header], rows)]
    return blocks


def scores_table(tests: Sequence[Backtest], digits: Any) -> "PaperTable":
    """The table of one backtest's horizons."""
    from varboot._core.display.paper import paper_table

    first = tests[0]
    values = np.array([list(test._measures().values()) for test in tests]).transpose(3, 0, 2, 1)
    axes = (
        first._variables,
        Axis("horizon", [test.horizon for test in tests]),
        Axis("method", first.methods),
        Axis("measure", list(first._measures())),
    )
    rows = ["variable", *(axis.name for axis in axes[1:3] if len(axis.labels) > 1)]
    note = ". ".join(
        [*(test._span() for test in tests), f"The naive forecast is {_NAIVE[first.benchmark]}"]
    )
    layout = Layout("Forecasts out of sample", axes)
    table = paper_table(layout, {"point": values}, note.replace("\n", " "), rows, digits, "below")
    if digits is None:  # The variables' units differ, so the smallest score sets the decimals.
        smallest = values[..., ::2].min(initial=1e3, where=values[..., ::2] > 0)
        decimals = int(np.clip(2 - np.floor(np.log10(smallest)), 0, 12))
        table = replace(table, _decimals=[decimals, 3, decimals, 1])
    return with_seed(table, first.seed)
