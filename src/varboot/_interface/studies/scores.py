"""What a backtest returns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from varboot._analysis.results.labelled import Values
from varboot._core.base import Absent, Array, Axis, Layout, Mask, Storable, checks
from varboot._core.base.attributes import read_only
from varboot._core.display.frames import tidy
from varboot._core.display.text import Block, Printed, percent
from varboot._core.input.calendar import stretch
from varboot.typing import Axes, BacktestTable, DataFrame, Figure, Integer, Panels, PlotOptions

_NAIVE = {"last": "no change", "drift": "random walk with drift", "mean": "sample mean"}


@dataclass(frozen=True, repr=False)
class Backtest(Printed, Storable):
    """What each method's forecasts scored at one horizon.

    Attributes
    ----------
    methods, shapes, levels, names : list
        What the axes below run over.
    targets : pandas index or ndarray
        The dates, or else the rows, that were forecast.
    hits, volumes : ndarray
        Shape (method, target, shape, level): whether each region held the outcome, and its size.
    pit, crps, point : ndarray
        Shape (method, target, variable): the transforms, the scores and the point forecasts.
    outcome, naive : ndarray
        Shape (target, variable): what happened, and the naive forecast of it.
    horizon : int
    benchmark : str
        Which naive forecast it is.
    excluded : ndarray of bool, or None
        Any targets that `exclude=` or a missing value keeps out of the means and the plot.
    """

    methods: list[str]
    shapes: list[str]
    levels: list[float]
    names: list[str]
    targets: Any
    hits: Array
    volumes: Array
    pit: Array
    crps: Array
    point: Array
    outcome: Array
    naive: Array
    horizon: int | None  # None if stored by version 0.1.0; the three above are then NaN
    benchmark: str
    excluded: Mask | None = None
    _stored = (
        "methods shapes levels names targets hits volumes pit crps point outcome naive horizon "
        "benchmark excluded"
    )

    def __post_init__(self) -> None:
        vars(self).update({name: read_only(value) for name, value in vars(self).items()})

    def _scored(self, values: Array, axis: int = 1) -> Array:
        """The values without the excluded targets, which lie along `axis`."""
        return values if self.excluded is None else values.compress(~self.excluded, axis)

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
            "regions": coverage and volume, by method, shape and level. "accuracy": the RMSEs and
            the mean CRPS, by method and variable. "forecasts": each forecast with its outcome.
        """
        return tidy(*self._table(which))

    def accuracy(self) -> Values:
        """`relative_rmse` as a labelled result, for a paper's `table()`."""
        axes = Axis("method", self.methods), Axis("variable", self.names)
        return Values(Layout(self._accuracy_title(), axes, 1.0), self.relative_rmse)

    def _accuracy_title(self) -> str:
        return f"RMSE over that of the naive forecast ({_NAIVE[self.benchmark]})"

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
        return plot_pits(
            self._scored(self.pit).transpose(2, 0, 1),
            self.names,
            self.methods,
            bins,
            look,
            self.horizon,
        )

    def _blocks(self) -> list[Block]:
        def by_method(heading: str, values: Array, *more: Any) -> list[Block]:
            rows = [(name, *row) for name, row in zip(self.methods, values, strict=True)]
            return ["", ([heading, *self.names], [*rows, *more])]

        header = [f"{shape} {what}" for shape in self.shapes for what in ("coverage", "volume")]
        both = np.stack([100 * self.coverage, self.volume], axis=-1)
        regions = [
            (percent(level), method, *both[i, :, j].ravel())
            for j, level in enumerate(self.levels)
            for i, method in enumerate(self.methods)
        ]
        ahead = "" if self.horizon is None else f" at horizon {self.horizon}"
        heading = f"Backtest of {len(self.targets)} forecasts{ahead}"
        if self.excluded is not None:
            heading += (
                f"; the means leave out {np.count_nonzero(self.excluded)} for excluded or "
                "incomplete rows, in "
                f"{stretch(self.targets[self.excluded])}"
            )
        blocks: list[Block] = [heading, (["level", "method", *header], regions)]
        blocks += by_method("mean CRPS", self._scored(self.crps).mean(axis=1))
        if self.horizon is not None:
            naive = f"naive ({_NAIVE[self.benchmark]})", *self.naive_rmse
            blocks += by_method("RMSE", self.rmse, naive)
            blocks += by_method("RMSE over naive", self.relative_rmse)
        return blocks


class Backtests(Printed, Storable, Mapping[int, Backtest]):
    """A `Backtest` for each of several horizons, as in `tests[4]`."""

    if not TYPE_CHECKING:
        plot = Absent("choose a horizon, as in tests[4], or use .accuracy()")
        rmse = Absent("choose a horizon, as in tests[4], or use .accuracy()")
    _stored = "_tests"

    def __init__(self, tests: dict[int, Backtest]) -> None:
        self._tests = tests

    def __getitem__(self, horizon: int) -> Backtest:
        if horizon not in self._tests:
            raise KeyError(f"there is no horizon {horizon!r} among {checks.quoted(self._tests)}")
        return self._tests[horizon]

    def __iter__(self) -> Iterator[int]:
        return iter(self._tests)

    def __len__(self) -> int:
        return len(self._tests)

    def to_frame(self, which: BacktestTable = "regions") -> DataFrame:
        """The frames that `which` chooses in `Backtest.to_frame`, with a column for the horizon."""
        frames = {horizon: test.to_frame(which) for horizon, test in self.items()}
        frame = checks.optional("pandas", "to_frame()").concat(frames, names=["horizon", None])
        return frame.reset_index("horizon").reset_index(drop=True)

    def accuracy(self) -> Values:
        """Each `relative_rmse`, as a labelled result by horizon, method and variable."""
        each = [test.accuracy() for test in self.values()]
        like = each[0]._layout
        layout = Layout(like.title, (Axis("horizon", list(self)), *like.axes), like.baseline)
        return Values(layout, np.array([one.point for one in each]))

    def _blocks(self) -> list[Block]:
        return [block for test in self.values() for block in ("", *test._blocks())][1:]
