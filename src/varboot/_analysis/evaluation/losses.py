"""A benchmark's losses beside its rivals', date by date."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Unpack

import numpy as np

from varboot._analysis.evaluation.loss_tests import LossTests
from varboot._analysis.evaluation.series import aligned_series, read_series
from varboot._analysis.evaluation.weights import best_weights, weights_as_known
from varboot._analysis.results.labelled import Values
from varboot._core.base import Array, Axis, Layout, checks, with_seed
from varboot._core.display.frames import tidy
from varboot._core.display.text import Block, Printed, fixed
from varboot._core.input.calendar import stretch
from varboot.typing import (
    Axes,
    Data,
    DataFrame,
    Figure,
    Integer,
    Intervals,
    Loss,
    Panels,
    PlotOptions,
)

if TYPE_CHECKING:
    from varboot._core.display.paper import PaperTable

_MEASURES = {
    "crps": "CRPS",
    "squared": "RMSE",
    "log": "log score",
    "energy": "energy score",
    None: "loss",
}


class LossComparison(LossTests, Printed):
    """Forecasts' losses, and tests of whose are smaller. Model 0 is the benchmark.

    Made by `Backtest.compare` and `compare_losses`. Print it for the mean losses and the default
    test. A test gives a `TestResult` for one variable and one rival, and else `TestResults`.

    Attributes
    ----------
    models, variables : list of str
    targets : pandas index or ndarray
        The dates or rows that were forecast.
    losses : ndarray
        Shape (model, target, variable); NaN for a target that is left out. The "log" loss is minus
        the log score.
    loss : str or None
    horizon : int
        How many forecasts in a row overlap.
    """

    @property
    def mean_loss(self) -> Array:
        """The (model, variable) means over the targets that count."""
        return self.losses[:, self._counted].mean(axis=1)

    @property
    def _measure(self) -> str:
        return _MEASURES[self.loss] + ("" if self._region is None else " in the region")

    def _scores(self) -> tuple[Array, Array, str]:
        """Each model's score as papers print it; that relative to the benchmark's; and how."""
        means = self.mean_loss
        if self.loss == "log":
            return -means, means[0] - means, "less the benchmark's; higher is better"
        scores = np.sqrt(means) if self.loss == "squared" else means
        if not (scores[0] > 0).all():
            return scores, scores - scores[0], "less the benchmark's; lower is better"
        return scores, scores / scores[0], "over the benchmark's; lower is better"

    def _pvalues(self) -> Array:
        """The default test's (model, variable) p-values, with NaN for the benchmark."""
        pvalues = np.full((len(self.models), len(self.variables)), np.nan)
        pvalues[1:] = np.reshape(self.pvalue, (len(self.variables), -1)).T
        return pvalues

    def _report(self) -> tuple[dict[str, Array], str]:
        """The columns to show, and a note on the test; or on why there is none."""
        scores, relative, _ = self._scores()
        columns = {"score": scores, "relative": relative}
        try:
            return columns | {"pvalue": self._pvalues()}, self._default_in_words()
        except ValueError as error:
            return columns | {"pvalue": np.nan * scores}, f"No test: {error}"

    def _heading(self) -> str:
        targets = self.targets[self._counted]
        return (
            f"{self._measure[0].upper()}{self._measure[1:]} of {len(targets)} forecasts"
            f"{self._ahead}, {stretch(targets)}"
        )

    def to_frame(self) -> DataFrame:
        """A pandas frame by model and variable: the score, that relative, its rank and p-value."""
        columns = self._report()[0] | {"rank": 1 + self.mean_loss.argsort(0).argsort(0)}
        axes = Axis("model", self.models), Axis("variable", self.variables)
        return tidy(Layout("", axes), columns)

    def _blocks(self) -> list[Block]:
        columns, note = self._report()
        rows = []
        for j, variable in enumerate(self.variables):
            for rank, i in enumerate(np.argsort(self.mean_loss[:, j], kind="stable")):
                score, relative, pvalue = (column[i, j] for column in columns.values())
                shown = ("",) if np.isnan(pvalue) else fixed(pvalue, 3)
                name = "" if rank else variable
                rows.append((name, rank + 1, self.models[i], score, fixed(relative, 3), shown))
        header = ["variable", "rank", "model", self._measure, "relative", "p-value"]
        how = f"The benchmark is {self.models[0]!r}. Relative is the score {self._scores()[2]}."
        return [self._heading(), (header, rows), how, note]

    def table(self, *, digits: Integer = 3, intervals: Intervals = "below") -> "PaperTable":
        """A table for a paper: the benchmark's score, and each rival's relative to it.

        The default test's p-values stand in parentheses. `digits` and `intervals` are as for
        `Band.table`.
        """
        from varboot._core.display.paper import paper_table

        columns, note = self._report()
        shown = np.vstack([columns["score"][:1], columns["relative"][1:]])
        axes = Axis("variable", self.variables), Axis("model", self.models)
        note = (
            f"The first column is the benchmark's {self._measure}. The others are the score "
            f"{self._scores()[2]}, with p-values in parentheses. {note}"
        )
        note = " ".join(note.split()).rstrip(".")
        values = {"score": shown.T, "pvalue": columns["pvalue"].T}
        table = paper_table(Layout(self._heading(), axes), values, note, None, digits, intervals)
        return with_seed(table, self.seed)

    def plot(
        self, *, ax: Axes | None = None, axes: Panels | None = None, **options: Unpack[PlotOptions]
    ) -> Figure:
        """The benchmark's losses less each rival's, summed to date. A rising line is a gain.

        `ax`, `axes` and the `options` are as for `Band.plot`.
        """
        from varboot._core.display.canvas import Look
        from varboot._core.display.grid import plot_grid
        from varboot._core.display.layers import Layer

        sums = np.nancumsum(self.losses[0] - self.losses[1:], axis=1)
        layers = [Layer(name, sums[i], group=i) for i, name in enumerate(self.models[1:])]
        measure = "squared errors" if self.loss == "squared" else self._measure
        rivals = f"of {self.models[1]} " if len(layers) == 1 else ""
        title = f"Cumulative gain {rivals}over {self.models[0]}, in {measure}"
        layout = Layout(title, (Axis("target", self.targets), Axis("variable", self.variables)))
        return plot_grid(layout, layers, Look.checked(ax, axes, options))

    def pool_weights(self, *, recursive: bool = False) -> Values:
        """The weights of the linear pool with the best log score, over all the variables.

        They use every outcome, and so are for the next forecast: pass them to `varboot.pool`. If
        `recursive`, each target has its own, from the outcomes that were known at its origin.
        """
        scores = self._log_scores
        if scores is None or not np.isfinite(scores[:, self._counted]).all():
            raise ValueError(
                "pool_weights needs finite log scores; for compare_losses, pass minus the log "
                "densities with loss='log'"
            )
        models = Axis("model", self.models)
        if not checks.flag("recursive", recursive):
            weights = best_weights(scores[:, self._counted])
            return Values(Layout("Weights of the pool", (models,), span=(0, 1)), weights)
        axes = Axis("target", self.targets), models
        weights = weights_as_known(scores, self._counted, self.horizon)
        return Values(Layout("Weights of the pool at each origin", axes, span=(0, 1)), weights)


def compare_losses(
    first: Data,
    second: Data | Mapping[str, Data],
    horizon: Integer = 1,
    *,
    loss: Loss | None = None,
) -> LossComparison:
    """Compares anyone's forecasts by their losses, such as squared errors. Lower is better.

    Parameters
    ----------
    first
        The benchmark's losses, oldest first; a table has a column for each variable. A date on
        which any loss is NaN is left out.
    second
        The rival's, on the same dates; or a dict of several rivals' by name.
    horizon
        How many dates ahead the forecasts were. So many of them in a row overlap.
    loss
        What the losses are, if they are of these kinds. "squared" prints RMSEs, and "log", for
        minus the log densities, allows `pool_weights`.
    """
    table = read_series("first", first)
    rivals = second if isinstance(second, Mapping) else {"rival": second}
    losses = np.array(
        [table.values, *(aligned_series("second", x, table) for x in rivals.values())]
    )
    if loss is not None and checks.choice("loss", loss, Loss) != "log" and (losses < 0).any():
        raise ValueError(f"a loss of the kind {loss!r} cannot be negative; pass losses, not errors")
    return LossComparison(
        models=["benchmark", *map(str, rivals)],
        variables=list(table.names),
        targets=np.arange(len(table.values)) if table.index is None else table.index,
        losses=losses,
        loss=loss,
        horizon=checks.integer("horizon", horizon, 1),
        log_scores=-losses if loss == "log" else None,
    )
