"""Fitting a VAR by least squares."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from varboot._analysis.results.band import Band
from varboot._analysis.results.fit_estimate import DefaultBootstrap, FitEstimate
from varboot._analysis.results.labelled import Values
from varboot._core.base import Array, Axis, Layout, Workers, cached_property, checks
from varboot._core.display.text import Summary
from varboot._interface.sources.asymptotic import Asymptotic
from varboot._interface.sources.bootstrap import Bootstrap
from varboot._interface.sources.error_correction import Relations
from varboot._interface.sources.fit_forecasts import FitForecasts
from varboot._interface.sources.fit_tests import FitTests
from varboot._interface.sources.options import design_of
from varboot._interface.sources.source import PointSource
from varboot._interface.sources.summary import summarize
from varboot._uncertainty.bootstrap.recipe import build_recipe
from varboot._uncertainty.bootstrap.run import BootstrapRun
from varboot._uncertainty.delta.covariance import choose_covariance
from varboot._uncertainty.diagnostics.pandemic import mention_shortened_dummies
from varboot._var.identification.base import Assumption
from varboot._var.model import Regression
from varboot._var.model.selection import criteria, log_determinant, log_likelihood, with_order
from varboot._var.model.shrinkage import Shrinkage
from varboot._var.statistics.base import Statistic
from varboot.typing import (
    Bias,
    Breaks,
    CovarianceName,
    Criterion,
    Data,
    Divisor,
    Identify,
    Initial,
    Integer,
    Rescale,
    Rows,
    SchemeName,
    Seed,
    SeriesName,
    SummaryCovariance,
    Tightness,
    Trend,
    TrueOrder,
    Weights,
    Zeros,
)

if TYPE_CHECKING:  # few programs need these, so they are imported on first use
    from varboot._analysis.results.decomposition import Decomposition
    from varboot._analysis.results.diagnostics import Diagnostics
    from varboot._analysis.results.structure import (
        MaxShareStructure,
        ProxyStructure,
        RegimeStructure,
        ShortRunStructure,
        SignStructure,
        Structure,
    )
    from varboot._interface.studies.coverage import Coverage
    from varboot._var.identification.max_share import MaxShare
    from varboot._var.identification.proxy import Proxy
    from varboot._var.identification.regimes import Regimes
    from varboot._var.identification.short_run import ShortRun
    from varboot._var.identification.signs import Signs


def fit(
    data: Data,
    lags: Integer | Criterion,
    *,
    trend: Trend = "c",
    exog: Data | None = None,
    seasons: Integer | None = None,
    max_lags: Integer | None = None,
    divisor: Divisor = "dof",
    zeros: Zeros | None = None,
    exclude: Rows | None = "pandemic",
    rank: Integer | None = None,
    shrinkage: Tightness | None = None,
) -> "Fit":
    """Fits y(t) = terms(t) + A_1 y(t-1) + ... + A_p y(t-p) + u(t) by least squares (QR).

    Parameters
    ----------
    data
        T rows, oldest first, and K columns: an array, a list, or a pandas or polars frame. One
        series gives an AR. Dates in descending order are put right, and missing values at either
        end are trimmed with a warning.
    lags
        The order p >= 0, or "aic", "bic", "hq" or "fpe" to choose it from 0 to `max_lags` on one
        common sample. The chosen order is then fitted to all the rows.
    trend
        "n" (nothing), "c" (a constant), "ct" (and a trend) or "ctt" (and its square). The trend
        is 1 in the first row of the data. With a `rank`, "n", "rc", "c", "rt" and "ct" are
        Johansen's five cases: "rc" and "rt" put the constant or the trend in the relations alone.
    exog
        T rows of exogenous regressors, which enter at the same date.
    seasons
        The length s of a seasonal cycle, for s - 1 centred dummies. They follow the calendar
        where the dates have that cycle, and else start with the first row.
    max_lags
        The longest order that a criterion may choose. The default is 12 (T / 100)^(1/4), which is
        raised if the AIC chooses that very order. It always leaves two rows for each regressor.
    divisor
        Sigma divides the residuals' cross-product by n - m ("dof") or by n ("nobs"), where
        n is the number of fitted rows, and m is the number of regressors in an equation.
    zeros
        Lag coefficients to hold at zero, in the fit and in every draw: a (p, K, K) mask laid out
        as `coefs`, a (K, K) mask for all lags, or {equation: variables}. Each equation is fitted
        on its own regressors, and a search for the order ignores the zeros.
    exclude
        Rows to leave out of the regression, such as slice("2020-03", "2020-12"): dates, slices of
        dates (ends included), row numbers from 0, or a mask. The estimate is that with a dummy for
        each. Their values still serve as lags, and their residuals are never redrawn.
        "pandemic", which a list may hold too, is for dated monthly or quarterly data: if 2020 has
        gross outliers, it leaves them out, and the p rows that have them as lags. None keeps every
        row. `.excluded` says what was left out.
    rank
        The number r of cointegrating relations, for Johansen's estimate of an error-correction
        model. `lags` still counts levels, and `.coefs` is the VAR in levels that it implies. Under
        `divisor="dof"`, m is the number of free parameters over K; "nobs" gives maximum likelihood.
    shrinkage
        For forecasts from many variables or lags. It pulls each persistent variable's equation
        toward a random walk, and the others toward white noise. A number is the tightness: the
        prior standard deviation of a first own lag, such as 0.2. "auto" chooses it by the marginal
        likelihood. The estimate is biased on purpose, so it has no bands for responses and no
        tests.
    """
    options = trend, exog, seasons, max_lags, divisor, exclude, lags
    design, max_lags = design_of(data, *options, zeros=zeros, rank=rank, shrinkage=shrinkage)
    design = with_order(design, lags, max_lags)
    mention_shortened_dummies(design)
    return Fit(Regression(design))


class Fit(Relations, FitTests[FitEstimate], FitForecasts[FitEstimate], PointSource[FitEstimate]):
    """A VAR fitted by least squares, or a VECM by Johansen's method. Made by `varboot.fit`.

    Its bands, forecasts and tests use the methods that hold under changing volatility and near a
    unit root. They draw with a fixed seed, so they repeat.
    """

    @property
    def data(self) -> Any:
        """The whole table, oldest row first, with its missing values and the rows left out.

        It is a pandas frame if the data had dates or a pandas index, and else a (T, K) array.
        """
        table = self._regression.design.data
        table = table.whole or table
        if table.index is None:
            return table.observed.copy()
        pandas = checks.optional("pandas", "a frame")
        return pandas.DataFrame(table.observed, table.index.copy(), table.names, copy=True)

    @property
    def residuals(self) -> Array:
        """The (n, K) residuals of the fitted rows."""
        return self._regression.residuals[0].copy()

    @property
    def fitted(self) -> Array:
        """The (n, K) fitted values: those rows of the data, less the residuals."""
        design = self._regression.design
        return design.data.values[design.fitted_rows] - self._regression.residuals[0]

    def series(self, which: SeriesName = "residuals") -> Values:
        """The (n, K) "residuals", "fitted" values or "data", as `which` says, with their dates.

        `.to_frame(wide=True)` gives them a column for each variable. With a rank, "relations" is
        the (n, r) values of beta' y(t), with any restricted term.
        """
        design = self._regression.design
        which = checks.choice("which", which, SeriesName)
        if which == "relations":
            return self._relations()
        values = design.data.values[design.fitted_rows] if which == "data" else getattr(self, which)
        axes = design.dates(), Axis("variable", self._names)
        title = "Fitted values" if which == "fitted" else which.capitalize()
        return Values(Layout(title, axes, 0.0 if which == "residuals" else None), values)

    @property
    def r_squared(self) -> Array:
        """Each equation's R²: around the mean if the model has a constant, and else around zero.

        With a rank, it is the R² of the equations for the differences.
        """
        design = self._regression.design
        data = design.data.values[design.fitted_rows]
        if self.rank is not None:
            data = data - design.data.values[design.fitted_rows - 1]
        if design.terms.constant:
            data = data - data.mean(axis=0)
        return 1 - np.sum(self.residuals**2, axis=0) / np.sum(data**2, axis=0)

    @property
    def excluded(self) -> list[str] | list[int]:
        """The dates, or else the rows, that `exclude=` or missing values took out of the fit."""
        design = self._regression.design
        rows = design.left_out(design.lags)
        return design.data.labels(rows[rows >= design.lags])

    @property
    def shrinkage(self) -> float | None:
        """The tightness that was given or chosen, or None without shrinkage."""
        regression, design = self._regression, self._regression.design
        if not isinstance(design.estimator, Shrinkage):
            return None
        return design.estimator.chosen(regression.solution.rows[0], design.lags, design.k)

    @property
    def loglik(self) -> float:
        """The Gaussian log likelihood given the first p rows, at Sigma = U'U / n."""
        return log_likelihood(log_determinant(self._regression), self._regression.design)

    def _criterion(self, name: str) -> float:
        design = self._regression.design
        count = design.free_coefficients
        return float(criteria(log_determinant(self._regression), count, design.n, design.k)[name])

    @property
    def aic(self) -> float:
        """Akaike's criterion log |U'U / n| + 2 c / n, for c coefficients in all equations."""
        return self._criterion("aic")

    @property
    def hq(self) -> float:
        """Hannan and Quinn's criterion: the AIC with 2 log log n in place of 2."""
        return self._criterion("hq")

    @property
    def bic(self) -> float:
        """Schwarz's criterion: the AIC with log n in place of 2."""
        return self._criterion("bic")

    @property
    def nobs(self) -> int:
        """The number n of fitted rows: T - p, less any that are excluded."""
        return self._regression.design.n

    @cached_property
    def _default_bootstrap(self) -> DefaultBootstrap:
        return DefaultBootstrap(self._regression)

    def _estimate(self, statistic: Statistic) -> FitEstimate:
        return FitEstimate(statistic, self._default_bootstrap)

    def _with_regression(self, regression: Regression, identify: Assumption) -> Any:
        return Fit(regression)

    def __repr__(self) -> str:
        return f"{self._regression.design}; largest root {self.max_root:.4f}"

    def summary(self, level: float = 0.95, *, cov: SummaryCovariance = "auto") -> Summary:
        """The criteria, each equation's coefficients and R², and the residuals' correlations.

        By default the p-values and the intervals at `level` come from score tests, which allow for
        changing volatility; or where unit roots matter, from the default bootstrap.
        `cov="gaussian"` gives the textbook's errors, and "robust" is as for `asymptotic`.
        """
        self._estimator.require_no_shrinkage("a summary's errors and tests")
        return summarize(self, checks.choice("cov", cov, SummaryCovariance), checks.level(level))

    @overload
    def structure(self, identify: "ShortRun") -> "ShortRunStructure": ...
    @overload
    def structure(self, identify: "Proxy") -> "ProxyStructure": ...
    @overload
    def structure(self, identify: "Signs") -> "SignStructure": ...
    @overload
    def structure(self, identify: "MaxShare") -> "MaxShareStructure": ...
    @overload
    def structure(self, identify: "Regimes") -> "RegimeStructure": ...
    @overload
    def structure(self, identify: Identify = ...) -> "Structure": ...
    def structure(self, identify: Identify = "cholesky") -> "Structure":
        """The identified model: its impact matrix, shock series and historical decomposition.

        With `ShortRun` it also has `A`, `B` and `overidentification_test()`; with `Proxy`,
        `first_stage()`; with `Signs`, `acceptance_rate` and `identified_set(horizon)`; with
        `MaxShare`, `shares`; and with `Regimes`, `ratios` and `ratio_test()`.
        """
        from varboot._analysis.results.structure import structure_class

        source, rule = self._identified(identify)
        return structure_class(rule)(source._regression, rule)

    def historical_decomposition(  # type: ignore[override]
        self, *, identify: Identify = "cholesky"
    ) -> "Decomposition":
        """The data as the sum of what each shock, the first rows and the terms caused.

        `identify` is as for `irf`.
        """
        return self.structure(identify).historical_decomposition()

    def diagnostics(self) -> "Diagnostics":
        """Tests of the residuals, and what they mean for the results. Print it for them all."""
        from varboot._analysis.results.diagnostics import Diagnostics

        return Diagnostics(self._regression)

    def asymptotic(
        self,
        *,
        cov: CovarianceName = "gaussian",
        order: TrueOrder = "finite",
        bandwidth: Integer | None = None,
    ) -> Asymptotic:
        """The delta method: every statistic with the covariance J V J' of its estimate.

        Parameters
        ----------
        cov
            "gaussian": V is Sigma (x) (X'X)^-1 for the coefficients and, independently,
            2 D+ (Sigma (x) Sigma) D+' / n for Sigma. "robust": HC0 for the coefficients, and a
            Bartlett HAC estimate for Sigma and its covariance with them.
        order
            "infinite" treats the fit as an approximation to a VAR of infinite order (Lütkepohl
            and Poskitt 1991). Errors of responses then do not fall with the horizon.
        bandwidth
            The lags in the HAC estimate. The default is one less than the default block length.
        """
        covariance = choose_covariance(self._regression.design, cov, order, bandwidth)
        return Asymptotic(self._regression, covariance)

    def bootstrap(
        self,
        draws: Integer | None = None,
        *,
        scheme: SchemeName = "auto",
        bias: Bias = "auto",
        weights: Weights = "rademacher",
        block_length: Integer | None = None,
        initial: Initial = "first",
        rescale: Rescale = "dof",
        bias_draws: Integer = 1000,
        regimes: Breaks | None = None,
        rng: Seed = None,
        workers: Integer | None = None,
        progress: bool | None = None,
    ) -> Bootstrap:
        """Resamples and refits `draws` times. Every statistic can then use the same draws.

        Parameters
        ----------
        draws
            By default 2,000, and more for a band whose tails need them.
        scheme
            "auto" is "robust", which holds under changing volatility: wild draws of the slopes,
            with Sigma drawn separately. With a named `bias`, "auto" is "residual", as in the
            papers that proposed those corrections.
            Simulated series can also have shocks that are "residual" (iid), "gaussian", "wild" or
            "block" (moving blocks). "fixed-wild" and "pairs" keep the observed regressors.
            "backward" (Kim 1999) simulates back in time from the last p rows.
        bias
            Kilian's (1998) correction of the estimate and of every draw, by Pope's formula at
            the estimate ("pope") or at each draw ("pope-each"), or from a first round of
            `bias_draws` draws ("bootstrap"); or "none". `.point` is then the corrected estimate.
            "auto" is the best recipe that we know, and `.recipe` says what it chose: "pope" for
            a clearly stationary model with at most a constant, and else "bootstrap", with
            recentred draws near a unit root. It also corrects the size of identified shocks, adds
            lags after a search, and leaves `.point` the fit's. "fixed-wild" and "pairs" take no
            correction.
        weights
            For the wild schemes: "rademacher", "mammen" or "gaussian".
        block_length
            For "block". The default is 5.03 n^(1/4), and at most n / 4.
        initial
            A series starts from the "first" p rows, or from a random "block" of p rows.
        rescale
            Shocks are residuals times sqrt(n / (n - m)) ("dof"), sqrt(n / (n - p)) ("stine") or
            1 ("none").
        regimes
            The first date, or row of the data, of each later regime of volatility. Shocks are then
            drawn within their regime, and those of forecasts from the last. Under a named scheme,
            `Regimes` need this.
        rng
            A seed or generator. Draw b depends on it and on b alone.
        workers
            Threads, here and in all that uses the draws; by default every usable CPU. The
            results do not depend on it.
        progress
            Whether to show a bar; by default, only for long work at a terminal or in a notebook.
        """
        draws = None if draws is None else checks.integer("draws", draws, 1)
        threads = Workers.checked(workers, progress)
        recipe = build_recipe(
            self._regression,
            scheme=scheme,
            bias=bias,
            weights=weights,
            block_length=block_length,
            initial=initial,
            rescale=rescale,
            bias_draws=bias_draws,
            regimes=regimes,
        )
        # A batch passes a stack of fits, with an `rng` for each.
        seed = checks.seed(rng) if self._regression.members == 1 else checks.keys(rng)
        return Bootstrap.drawn(BootstrapRun(self._regression, recipe, draws, seed, threads))

    def coverage(
        self,
        recipe: Callable[["Fit", np.random.Generator], Band],
        trials: Integer = 500,
        *,
        scheme: SchemeName = "auto",
        bias: Bias = "none",
        rng: Seed = None,
        workers: Integer | None = None,
        executor: Executor | None = None,
        progress: bool | None = None,
        batched: bool = False,
    ) -> "Coverage":
        """How often a band would cover the truth if this fitted model were true.

        Each of the `trials` simulates a sample from the model, fits it with the same terms and the
        same order or search for one, and checks if `recipe`'s band covers the model's value.

        Parameters
        ----------
        recipe
            A function of a fit and a generator that returns a band, such as
            ``lambda fit, rng: fit.bootstrap(499, rng=rng).irf(12).band(0.9)``.
        scheme
            How the samples are simulated. "auto" redraws the residuals in long spells with random
            signs, so that volatility changes as it did in the data. Or "residual", "gaussian",
            "wild" or "block". For shocks that `Regimes` identify, they stay within those.
        bias
            With any value but "none", the bias-corrected model is taken to be the true one.
        rng, workers, executor, progress
            As for `monte_carlo`.
        batched
            Whether to call `recipe` once on a `Batch` of all the samples, which is faster. The
            samples are the same, but its bootstraps have other draws. Under `Regimes` it has no
            effect, as each sample names its own shocks.
        """
        from varboot._interface.studies.coverage import measure_coverage

        self._estimator.require_no_shrinkage("confidence bands")
        batched = checks.flag("batched", batched)
        spells = checks.choice("scheme", scheme, SchemeName) == "auto"
        sampler = build_recipe(self._regression, scheme="residual" if spells else scheme, bias=bias)
        threads = Workers.checked(workers, progress)
        return measure_coverage(
            self._regression, sampler, spells, Fit, recipe, trials, rng, threads, executor, batched
        )
