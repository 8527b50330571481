"""The outcome of a comparison of density forecasts, and the simpler tests beside it."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np

from varboot._analysis.comparison.competitor import Competitor
from varboot._analysis.evaluation.accuracy import normal_test
from varboot._analysis.evaluation.transforms import bar_limits, kolmogorov
from varboot._analysis.results.hypothesis import TestResult
from varboot._core.base import Array, Axis, Layout, Storable, checks
from varboot._core.display.canvas import Look
from varboot._core.display.frames import tidy
from varboot._core.display.grid import plot_grid
from varboot._core.display.histograms import plot_pits, plot_reference
from varboot._core.display.layers import Layer
from varboot._core.display.text import Block, Printed, Summary
from varboot.typing import Axes, DataFrame, Figure, Panels, PlotOptions, Variable

_CRITICAL = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95)


class Comparison(Printed, Storable):
    """The result of `compare_densities`. Model 0 is the benchmark.

    Attributes
    ----------
    statistic, pvalue : float
    pairwise : ndarray
        DMSFE_0 - DMSFE_k for each competitor. Positive values favour it.
    dmsfe, msfe : ndarray
        For each model. The MSFE is NaN for a user's model that has no `mean`.
    draws : ndarray
        Z*: draws of the statistic under the null.
    losses, errors, pit, log_scores : ndarray
        Shape (models, P): each forecast's loss, its mean's error, and its CDF and log density at
        the outcome.
    names : list of str
    targets : pandas index or range
        The dates or rows that were forecast.
    n_failed : int
        Resamples with a singular window, which were drawn again.
    """

    pairwise: Array
    dmsfe: Array
    msfe: Array
    draws: Array
    losses: Array
    errors: Array
    pit: Array
    log_scores: Array
    _stored = (
        "names targets statistic pvalue pairwise dmsfe msfe draws losses errors pit log_scores "
        "n_failed _two_sided _heading"
    )

    def __init__(
        self,
        models: Sequence[Competitor],
        losses: Array,
        drawn: Array,
        hansen: bool,
        two_sided: bool,
        reference: str,
        n_failed: int,
    ) -> None:
        windows = models[0].windows
        self.targets = models[0].sample.targets
        self.names = [model.name for model in models]
        self.losses = losses
        self.n_failed = n_failed
        means, self.pit, self.log_scores = np.stack([model.forecasts() for model in models], axis=1)
        self.errors = models[0].y[windows.train :] - means
        self.msfe = np.mean(self.errors**2, axis=1)
        self.dmsfe = losses.sum(axis=1) / np.sqrt(windows.steps)
        self.pairwise = self.dmsfe[0] - self.dmsfe[1:]
        self.statistic = float(self.pairwise.max())

        gaps = drawn[:, :1] - drawn[:, 1:]
        poor = np.zeros(len(self.pairwise), dtype=bool)
        if hansen:
            # A competitor that is clearly worse than the benchmark keeps its negative mean in the
            # draws, so that it hardly counts. The threshold is Hansen's sqrt(2 log log P) errors.
            errors = gaps.std(axis=0, ddof=1 if len(gaps) > 1 else 0)
            poor = self.pairwise < -errors * np.sqrt(2 * np.log(np.log(windows.steps)))
            reference += ", with Hansen recentring"
        self.draws = (gaps + np.where(poor, self.pairwise, 0)).max(axis=1)
        if two_sided:
            beyond = np.abs(self.draws) >= abs(self.statistic)
        else:
            beyond = self.draws >= self.statistic
        self.pvalue = 1.0 if poor.all() else (1 + int(beyond.sum())) / (1 + len(beyond))
        self._two_sided = two_sided
        self._heading = (
            f"{windows.steps} forecasts from {windows.kind} windows, the first of "
            f"{windows.train} rows\n{reference}"
        )

    def _columns(self) -> dict[str, Any]:
        return {
            "msfe": self.msfe,
            "dmsfe": self.dmsfe,
            "pairwise": np.append(np.nan, self.pairwise),
            "log_score": self.log_scores.mean(axis=1),
        }

    def to_frame(self) -> DataFrame:
        """A pandas frame with a row of scores for each model."""
        return tidy(Layout("", (Axis("model", self.names),)), self._columns())

    def summary(self) -> Summary:
        """Each model's scores, the test, and its critical values."""
        return Summary(self._blocks(), {"model": self.names} | self._columns())

    def _blocks(self) -> list[Block]:
        rows = [list(row) for row in zip(self.names, *self._columns().values(), strict=True)]
        rows[0][3] = "benchmark"
        if self._two_sided:
            null, draws = "the two are equally accurate", np.abs(self.draws)
        else:
            null, draws = "no competitor beats the benchmark", self.draws
        critical = ["critical value", *np.quantile(draws, _CRITICAL, method="weibull")]
        return [
            self._heading,
            "",
            (["model", "MSFE", "DMSFE", "Z_k", "log score"], rows),
            "",
            f"H0: {null}\nZ = {self.statistic:.5g}, p-value {self.pvalue:.4g}",
            "",
            (["percentile", *(f"{100 * q:.0f}" for q in _CRITICAL)], [critical]),
        ]

    def plot(
        self, *, ax: Axes | None = None, axes: Panels | None = None, **options: Unpack[PlotOptions]
    ) -> Figure:
        """A histogram of Z*, with the statistic marked.

        `ax`, `axes` and the `options` are as for `Band.plot`.
        """
        look = Look.checked(ax, axes, options)
        title = f"p-value {self.pvalue:.3g}"
        return plot_reference(self.draws, self.statistic, title, look)

    def plot_cumulative(
        self, *, ax: Axes | None = None, axes: Panels | None = None, **options: Unpack[PlotOptions]
    ) -> Figure:
        """The benchmark's losses less each competitor's, summed to date. They end at `pairwise`.

        `ax`, `axes` and the `options` are as for `Band.plot`.
        """
        sums = np.cumsum(self.losses[0] - self.losses[1:], axis=1) / np.sqrt(len(self.targets))
        layers = [Layer(name, sums[i], group=i) for i, name in enumerate(self.names[1:])]
        layout = Layout(f"Cumulative gain over {self.names[0]}", (Axis("target", self.targets),))
        return plot_grid(layout, layers, Look.checked(ax, axes, options))

    def plot_pit(
        self,
        *,
        bins: int = 10,
        ax: Axes | None = None,
        axes: Panels | None = None,
        **options: Unpack[PlotOptions],
    ) -> Figure:
        """Histograms of the probability integral transforms, which are flat for a true density.

        Each has `bins` bars. `ax`, `axes` and the `options` are as for `Band.plot`.
        """
        bins = checks.integer("bins", bins, 2)
        look = Look.checked(ax, axes, options)
        limits = np.array([bar_limits(pit, 1, bins) for pit in self.pit])
        return plot_pits(self.pit[None], [""], self.names, bins, limits, look)

    def uniformity_test(self, model: Variable = 0) -> TestResult:
        """The Kolmogorov-Smirnov test that a model's probability integral transforms are uniform.

        It takes them as iid and free of estimation error. `model` is a name or a position.
        """
        i = checks.position("model", model, self.names)
        return TestResult(
            f"the transforms of {self.names[i]} are uniform", *kolmogorov(self.pit[i])
        )

    def diebold_mariano(self, model: Variable = 1, *, bandwidth: int | None = None) -> TestResult:
        """The two-sided test that a competitor's MSFE equals the benchmark's.

        The statistic is the mean gain over its Bartlett HAC error, with 4 (P / 100)^(2/9) lags by
        default. It ignores estimation error, and is positive when the competitor is better.

        `model` is the competitor's name or position, and `bandwidth` sets those lags.
        """
        return self._gain_test("MSFE", self.errors**2, model, bandwidth)

    def log_score_test(self, model: Variable = 1, *, bandwidth: int | None = None) -> TestResult:
        """The test of `diebold_mariano` for the log scores, in place of the squared errors.

        The mean difference of the log scores estimates that of the models' Kullback-Leibler
        distances (KLICs) from the true density.
        `model` and `bandwidth` are as for `diebold_mariano`.
        """
        return self._gain_test("mean log score", -self.log_scores, model, bandwidth)

    def _gain_test(self, what: str, losses: Array, model: Any, bandwidth: Any) -> TestResult:
        """The HAC t-test that the benchmark and `model` have the same mean of these losses."""
        i = checks.position("model", model, self.names)
        steps = len(self.targets)
        lags = int(4 * (steps / 100) ** (2 / 9)) if bandwidth is None else bandwidth
        if not np.isfinite(losses[[0, i]]).all() or np.array_equal(losses[0], losses[i]):
            raise ValueError(
                f"model: {self.names[i]} and the benchmark need a finite {what}, and to differ"
            )
        gains = (losses[0] - losses[i]) / np.abs(losses[0] - losses[i]).max()
        lags = min(checks.integer("bandwidth", lags, 0), steps)
        null = f"{self.names[i]} and {self.names[0]} have the same {what}"
        return TestResult(null, *normal_test(gains, lags, two_sided=True))
