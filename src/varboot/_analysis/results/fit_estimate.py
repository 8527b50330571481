"""A fit's statistic, whose errors and bands are the default bootstrap's."""

from typing import Any

from varboot._analysis.results.bootstrap_estimate import BootstrapEstimate
from varboot._analysis.results.estimate import Estimate
from varboot._core.base import Storable, cached_property, checks
from varboot._core.display.text import Block, preview
from varboot._uncertainty.bootstrap.run import BootstrapRun
from varboot._var.model import Regression
from varboot._var.statistics.base import Statistic


class DefaultBootstrap(Storable):
    """That of `fit.bootstrap(rng=0)`. It is drawn on first use, and a fit's statistics share it."""

    def __init__(self, regression: Regression) -> None:
        self.regression = regression

    @cached_property
    def run(self) -> BootstrapRun:
        return BootstrapRun.default(self.regression, checks.seed(0))


class FitEstimate(BootstrapEstimate):
    """A statistic of a fit.

    Its `band`, `std_error`, `cov` and `draws` are those of `fit.bootstrap(rng=0)`, which is drawn
    when they are first asked for. Its printout, frame, table and plot show the point alone, and so
    draw nothing; `plot(levels=0.9)` adds a band.
    """

    _levels = ()

    def __init__(self, statistic: Statistic, bootstrap: DefaultBootstrap) -> None:
        regression, self._bootstrap = bootstrap.regression, bootstrap
        Estimate.__init__(self, statistic, statistic.complete(regression.estimate, regression))

    @property
    def _run(self) -> BootstrapRun:  # type: ignore[override]
        return self._bootstrap.run

    def _all_columns(self) -> dict[str, Any]:
        return self._columns()

    def _blocks(self) -> list[Block]:
        return [self._heading(), *preview(self._layout, self._columns())]

    def _note(self) -> str | None:
        return self._bootstrap.regression.design.pandemic_note
