"""A benchmark's losses beside its rivals', date by date."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from varboot._analysis.evaluation.loss_tests import LossTests
from varboot._analysis.evaluation.series import aligned_series, read_series, span_in_words
from varboot._analysis.evaluation.weights import best_weights, weights_as_known
from varboot._analysis.results.labelled import Values
from varboot._core.base import Array, Axis, Layout, checks, with_seed
from varboot._core.display.frames import tidy
from varboot._core.display.text import Block, Printed, fixed
from varboot._core.input.containers import is_labelled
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

    def _by_model(self, pvalues: Any) -> Array:
        """(model, variable) p-values from (variable, rival) ones, with NaN for the benchmark."""
        by_rival = np.reshape(pvalues, (len(self.variables), -1)).T
        return np.vstack([np.full(len(self.variables), np.nan), by_rival])

    def _report(self) -> tuple[dict[str, Array], list[str]]:
        """The columns to show; and sentences on their tests, or on why there are none.

        The default test's p-value is `pvalue`. For a nested pair, that of equal accuracy differs.
        """
        scores, relative, _ = self._scores()
        columns = {"score": scores, "relative": relative}
        try:
            pvalues = self._by_model(self.pvalue)
        except ValueError as error:
            return columns | {"pvalue": np.nan * scores}, [f"No test: {error}."]
        columns["pvalue"] = pvalues
        if not any(self.nested):
            return columns, ["The p-value is of equal accuracy (Diebold-Mariano, two-sided)."]
        equal = self._by_model([self._equal_accuracy(*cell).pvalue for cell in self._cells()])
        name = "Clark-West" if self._gaps is not None else "a bootstrap of the backtests"
        notes = [
            f"{rival!r} and the benchmark are nested, so its p-value is of whether the extra "
            f"regressors of {rival if nesting.rival_is_larger else self.models[0]!r} are useless "
            f"({name}, one-sided)."
            for rival, nesting in zip(self.models[1:], self._nestings, strict=True)
            if nesting
        ]
        if not all(self.nested):
            notes.append("Any other is of equal accuracy (Diebold-Mariano, two-sided).")
        return columns | {"equal_accuracy": equal}, notes

    def _heading(self) -> str:
        title = Layout(self._measure[0].upper() + self._measure[1:], self._axes[:1]).heading
        return f"{title} of {span_in_words(self.targets, self._counted, self._steps)}"

    def to_frame(self) -> DataFrame:
        """A pandas frame by model and variable, with the columns of the printout."""
        columns = self._report()[0] | {"rank": 1 + self.mean_loss.argsort(0).argsort(0)}
        axes = Axis("model", self.models), Axis("variable", self.variables)
        return tidy(Layout("", axes), columns)

    def _blocks(self) -> list[Block]:
        columns, notes = self._report()
        rows = []
        for j, variable in enumerate(self.variables):
            for rank, i in enumerate(np.argsort(self.mean_loss[:, j], kind="stable")):
                score, *rest = (column[i, j] for column in columns.values())
                shown = (("",) if np.isnan(x) else fixed(x, 3) for x in rest)
                rows.append(("" if rank else variable, rank + 1, self.models[i], score, *shown))
        header = ["variable", "rank", "model", self._measure, "relative", "p-value"]
        if "equal_accuracy" in columns:
            header.append("p of equal accuracy")
        how = f"The benchmark is {self.models[0]!r}. Relative is the score {self._scores()[2]}."
        return [self._heading(), (header, rows), how, *notes]

    def table(self, *, digits: Integer = 3, intervals: Intervals = "below") -> "PaperTable":
        """A table for a paper: the benchmark's score, and each rival's relative to it.

        The default test's p-values stand in parentheses. `digits` and `intervals` are as for
        `Band.table`.
        """
        return comparison_table([self], digits, intervals)

    def plot(
        self, *, ax: Axes | None = None, axes: Panels | None = None, **options: Unpack[PlotOptions]
    ) -> Figure:
        """The benchmark's losses less each rival's, summed to date. A rising line is a gain.

        `ax`, `axes` and the `options` are as for `Band.plot`.
        """
        from varboot._core.display.canvas import Look
        from varboot._core.display.grid import plot_grid
        from varboot._core.display.layers import Layer

        gains = self.losses[0] - self.losses[1:]
        sums = np.nancumsum(gains, axis=1) + 0 * gains  # blank where the targets are left out
        layers = [Layer(name, sums[i], group=i) for i, name in enumerate(self.models[1:])]
        measure = "squared errors" if self.loss == "squared" else self._measure
        rivals = f"of {self.models[1]} " if len(layers) == 1 else ""
        title = f"Cumulative gain {rivals}over {self.models[0]}, in {measure}"
        layout = Layout(title, (Axis("target", self.targets), self._axes[0]))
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
        return Values(Layout("Weights of the pool for each target", axes, span=(0, 1)), weights)


def comparison_table(each: Sequence[LossComparison], digits: Any, intervals: Any) -> "PaperTable":
    """The table of a comparison at each of its horizons."""
    from varboot._core.display.paper import paper_table

    first, reports = each[0], [one._report() for one in each]
    values = {
        "score": [np.vstack([x["score"][:1], x["relative"][1:]]) for x, _ in reports],
        "pvalue": [x["pvalue"] for x, _ in reports],
    }
    axes = (
        first._axes[0],
        Axis("horizon", [one._steps for one in each]),
        Axis("model", first.models),
    )
    sentences = [
        *(f"{span_in_words(one.targets, one._counted, one._steps)}." for one in each),
        f"The first column is the benchmark's {first._measure}. The others are the score "
        f"{first._scores()[2]}, with p-values in parentheses.",
        *dict.fromkeys(note for _, notes in reports for note in notes),
    ]
    table = paper_table(
        Layout("Forecasts compared", axes),
        {name: np.transpose(arrays, (2, 0, 1)) for name, arrays in values.items()},
        " ".join(sentences).replace("\n", " ").removesuffix("."),
        ["variable", "horizon"] if len(each) > 1 else "variable",
        digits,
        intervals,
    )
    return with_seed(table, first.seed)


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
    rivals: Any = (
        second if isinstance(second, Mapping) and not is_labelled(second) else {"rival": second}
    )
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
