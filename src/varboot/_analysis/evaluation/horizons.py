"""Backtests, and their comparisons, at several horizons."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from varboot._analysis.evaluation.backtest_results import Backtest, scores_report, scores_table
from varboot._analysis.evaluation.losses import LossComparison, comparison_table
from varboot._analysis.results.labelled import Values
from varboot._core.base import Absent, Axis, Layout, Storable, checks, with_seed
from varboot._core.display.text import Block, Printed
from varboot._core.input.selection import read_places
from varboot.typing import BacktestTable, DataFrame, Integer, Intervals, Labels, Loss, Range

if TYPE_CHECKING:
    from varboot._core.display.paper import PaperTable


T = TypeVar("T")


class _ByHorizon(Printed, Storable, Mapping[int, T], kind="by horizon"):
    _stored = "_tests"

    def __init__(self, tests: dict[int, T]) -> None:
        self._tests = tests

    def __getitem__(self, horizon: int) -> T:
        if horizon not in self._tests:
            raise KeyError(f"there is no horizon {horizon!r} among {checks.quoted(self._tests)}")
        return self._tests[horizon]

    def __iter__(self) -> Iterator[int]:
        return iter(self._tests)

    def __len__(self) -> int:
        return len(self._tests)

    def _joined(self, frames: dict[int, DataFrame]) -> DataFrame:
        frame = checks.optional("pandas", "to_frame()").concat(frames, names=["horizon", None])
        return frame.reset_index("horizon").reset_index(drop=True)


class LossComparisons(_ByHorizon[LossComparison]):
    """A `LossComparison` for each of several horizons, as in `both[4]`."""

    def to_frame(self) -> DataFrame:
        """Their frames, with a column for the horizon."""
        return self._joined({horizon: one.to_frame() for horizon, one in self.items()})

    def table(self, *, digits: Integer = 3, intervals: Intervals = "below") -> "PaperTable":
        """`LossComparison.table`, with a row for each horizon; so too `digits` and `intervals`."""
        return comparison_table(list(self.values()), digits, intervals)

    def _blocks(self) -> list[Block]:
        return [block for one in self.values() for block in ("", *one._blocks())][1:]


class Backtests(_ByHorizon[Backtest]):
    """A `Backtest` for each of several horizons, as in `tests[4]`."""

    if not TYPE_CHECKING:
        plot = Absent("choose a horizon, as in tests[4], or use .accuracy()")
        rmse = Absent("choose a horizon, as in tests[4], or use .accuracy()")
        (
            pool,
            calibration_test,
            coverage_test,
            independence_test,
            plot_calibration,
            plot_forecasts,
        ) = (Absent("choose a horizon, as in tests[4]") for _ in range(6))

    def to_frame(self, which: BacktestTable = "regions") -> DataFrame:
        """The frames that `which` chooses in `Backtest.to_frame`, with a column for the horizon."""
        return self._joined({horizon: test.to_frame(which) for horizon, test in self.items()})

    def accuracy(self) -> Values:
        """Each `relative_rmse`, as a labelled result by horizon, method and variable."""
        each = [test.accuracy() for test in self.values()]
        like = each[0]._layout
        layout = Layout(like.title, (Axis("horizon", list(self)), *like.axes), like.baseline)
        return Values(layout, np.array([one.point for one in each]))

    def compare(
        self,
        other: "Backtests | Mapping[str, Backtests] | None" = None,
        *,
        loss: Loss = "crps",
        region: Range | Mapping[Any, Range] | None = None,
        name: str | None = None,
    ) -> LossComparisons:
        """`Backtest.compare` at each horizon, with its `other`, `loss`, `region` and `name`."""

        def at(horizon: int) -> Any:
            rivals: Any = other if isinstance(other, dict) else {"rival": other}
            if not all(isinstance(x, Backtests) and horizon in x for x in rivals.values()):
                raise ValueError(f"other must have the horizons {list(self)}, or compare only one")
            return {rival: tests[horizon] for rival, tests in rivals.items()}

        options: dict[str, Any] = {"loss": loss, "region": region, "name": name}
        return LossComparisons(
            {h: x.compare(None if other is None else at(h), **options) for h, x in self.items()}
        )

    def sel(
        self,
        *,
        horizon: Labels | None = None,
        method: Labels | None = None,
        variable: Labels | None = None,
        target: Labels | None = None,
    ) -> "Backtests":
        """The part with these horizons. All arguments are as for `Backtest.sel`."""
        horizons = list(self)
        if horizon is not None:
            horizons = [horizons[i] for i in read_places(Axis("horizon", horizons), horizon)]
        tests = {h: self[h].sel(method=method, variable=variable, target=target) for h in horizons}
        return with_seed(Backtests(tests), self.seed)

    def table(self, *, digits: Integer | None = None) -> "PaperTable":
        """`Backtest.table`, with a row for each horizon. `digits` is as for `Band.table`."""
        return scores_table(list(self.values()), digits)

    def _blocks(self) -> list[Block]:
        return scores_report(list(self.values()))
