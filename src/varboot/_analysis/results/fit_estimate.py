"""A fit's statistic, whose errors and bands are the default bootstrap's."""

from typing import Any

from varboot._analysis.results.bootstrap_estimate import BootstrapEstimate
from varboot._analysis.results.estimate import Estimate
from varboot._analysis.results.laws import StatisticBootstrap
from varboot._core.base import State, cached_property
from varboot._core.display.text import Block, preview
from varboot._uncertainty.bootstrap.run import BootstrapRun
from varboot._var.model import Regression
from varboot._var.statistics.base import Statistic


class DefaultBootstrap:
    """The run of `fit.bootstrap(rng=0)`, drawn on first use and shared by a fit's statistics."""

    def __init__(self, regression: Regression) -> None:
        self.regression = regression

    @cached_property
    def run(self) -> BootstrapRun:
        return BootstrapRun.default(self.regression, 0)


class FitEstimate(BootstrapEstimate):
    """A statistic of a fit.

    Its `band`, `std_error`, `cov` and `draws` are those of `fit.bootstrap(rng=0)`, which is drawn
    when they are first asked for. Its printout, frame, table and plot show the point alone, and so
    draw nothing; `plot(levels=0.9)` adds a band.
    """

    seed = 0
    _levels = ()
    _regression: Regression

    def __init__(self, statistic: Statistic, bootstrap: DefaultBootstrap) -> None:
        regression = self._regression = bootstrap.regression
        self._law = StatisticBootstrap(statistic, regression.members, lambda: bootstrap.run)
        Estimate.__init__(self, statistic, statistic.complete(regression.estimate, regression))

    def _draws_state(self) -> State:
        return {"model": self._regression}

    def _restored_law(self, state: State) -> StatisticBootstrap:
        regression = self._regression = state["model"]
        statistic = self._restore_statistic(state, regression, regression.estimate)
        bootstrap = DefaultBootstrap(regression)
        return StatisticBootstrap(statistic, 1, lambda: bootstrap.run)

    def _all_columns(self) -> dict[str, Any]:
        return self._columns()

    def _blocks(self) -> list[Block]:
        return [self._heading(), *preview(self._layout, self._columns())]

    def _note(self) -> str | None:
        return self._regression.design.pandemic_note
