"""What a backtest returns for several horizons."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from varboot._analysis.evaluation.backtest_results import Backtest, scores_report, scores_table
from varboot._analysis.results.labelled import Values
from varboot._core.base import Absent, Axis, Layout, Storable, checks, with_seed
from varboot._core.display.text import Block, Printed
from varboot._core.input.selection import read_places
from varboot.typing import BacktestTable, DataFrame, Integer, Labels

if TYPE_CHECKING:
    from varboot._core.display.paper import PaperTable


class Backtests(Printed, Storable, Mapping[int, Backtest]):
    """A `Backtest` for each of several horizons, as in `tests[4]`."""

    if not TYPE_CHECKING:
        plot = Absent("choose a horizon, as in tests[4], or use .accuracy()")
        rmse = Absent("choose a horizon, as in tests[4], or use .accuracy()")
        (
            compare,
            pool,
            calibration_test,
            coverage_test,
            independence_test,
            plot_calibration,
            plot_forecasts,
        ) = (Absent("choose a horizon, as in tests[4]") for _ in range(7))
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

    def sel(
        self,
        *,
        horizon: Labels | None = None,
        method: Labels | None = None,
        variable: Labels | None = None,
        target: Labels | None = None,
    ) -> "Backtests":
        """The part with these horizons; `method`, `variable` and `target` are as for `Backtest`."""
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
