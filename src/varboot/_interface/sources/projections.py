"""Local projections as a source of responses and multipliers."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from varboot._analysis.projections.draws import Sampler
from varboot._analysis.projections.errors import CovarianceType, FittedEffect
from varboot._analysis.projections.model import Effect, Projections
from varboot._analysis.projections.results import (
    ProjectionEstimate,
    ProjectionPoint,
    inference_state,
    restore_inference,
)
from varboot._analysis.projections.samplers import build_sampler
from varboot._analysis.results.estimate import Estimate
from varboot._analysis.results.labelled import Values
from varboot._core.base import Absent, Array, DataWarning, Layout, State, Storable, checks, warn
from varboot._core.input.aligned import aligned_series
from varboot._core.input.table import Table
from varboot._interface.sources.fit import Fit
from varboot._interface.sources.options import design_of
from varboot._var.model import Regression
from varboot._var.model.selection import augmented_order, with_order
from varboot._var.statistics.responses import read_cumulative
from varboot.typing import (
    Bias,
    Criterion,
    Data,
    Initial,
    Integer,
    ProjectionCovariance,
    ProjectionSample,
    ProjectionScheme,
    Rows,
    Seed,
    Trend,
    Variable,
    Variables,
    Weights,
)

E = TypeVar("E", bound=Estimate, covariant=True)


def local_projections(
    data: Data,
    lags: Integer | Criterion,
    *,
    shock: Variable,
    instrument: Variable | Data | None = None,
    state: Data | None = None,
    trend: Trend = "c",
    exog: Data | None = None,
    seasons: Integer | None = None,
    max_lags: Integer | None = None,
    exclude: Rows | None = "pandemic",
    sample: ProjectionSample = "each",
    correct_bias: bool = False,
) -> "LocalProjections":
    """Jordà's (2005) regressions of y(t + h) on an impulse at t, the terms, and p lags of y.

    Parameters
    ----------
    data, lags, trend, exog, seasons, max_lags
        As for `fit`. Any criterion gives the order that the AIC chooses for the VAR, plus two, as
        bands need that many. It stays within `max_lags`, and leaves two rows for each regressor.
    shock
        The column that moves by one unit. Columns before it are controls at the same date.
    instrument
        A column, whose lags are then among the controls; or a separate series, NaN where it has no
        value. With an instrument, there are no controls at the same date.
    state
        A series in [0, 1], which is used with one lag. Every coefficient has one value where it
        is 0 and another where it is 1.
    exclude
        As for `fit`. At horizon h, row t is left out if any of t, ..., t + h is excluded.
    sample
        "each" gives each horizon all the rows that it can use. "common" gives every horizon the
        rows of the last one.
    correct_bias
        Whether to correct responses by Herbst and Johannsen's (2024) formula. It cannot be
        combined with an instrument or a state.
    """
    design, longest = design_of(
        data, trend, exog, seasons, max_lags, exclude=exclude, lags=lags, gaps="inside"
    )
    table = design.data
    if isinstance(shock, list | tuple):
        raise TypeError(f"shock must be one column's name or position, not {shock!r}")
    column = checks.position("shock", shock, table.names)
    instrumented_by = _read_instrument(instrument, table)
    common = checks.choice("sample", sample, ProjectionSample) == "common"
    if checks.flag("correct_bias", correct_bias) and not (instrument is None and state is None):
        raise ValueError(
            "correct_bias is for projections with no instrument and no state; the bootstrap's "
            "bands allow for bias without it"
        )
    design = with_order(design, lags, longest)
    augmented = augmented_order(design)
    states = None if state is None else _read_state(state, table, augmented)
    # A state or an instrument may leave too few rows for the lags that were added after a search.
    # Drop those one by one, until there are two rows for each regressor.
    for order in range(augmented, design.lags - 1, -1):
        regression = Regression(design.with_lags(order))
        model = Projections(regression, column, instrumented_by, states, common, bool(correct_bias))
        if model.rows_by_state(0).min() >= 2 * model.regressors:
            break
    model.check_rows(0)
    # Estimate horizon 0 now, so that a model which cannot be fitted fails in this call.
    on_impact = Effect(model, horizon=0, summed=[], multiplier=False, difference=False)
    FittedEffect(on_impact, CovarianceType())
    return LocalProjections(model)


def _read_instrument(given: Any, data: Table) -> int | Array | None:
    """The instrument as a column's position, or as a series aligned with the data, or None."""
    if given is None:
        return None
    if isinstance(given, list | tuple) and any(isinstance(x, str) for x in given):
        raise TypeError(f"instrument must be one column or one series, not {given!r}")
    column = None
    if isinstance(given, str | int | np.integer):
        column = checks.position("instrument", given, data.names)
    values = aligned_series("instrument", given, data) if column is None else data.values[:, column]
    known = values[~np.isnan(values)]
    if not len(known) or not np.ptp(known):
        raise ValueError(
            f"the instrument has no variation in the {len(known)} rows of the data in which it has "
            "a value, so it can identify nothing"
        )
    return values if column is None else column


def _read_state(given: Any, data: Table, lags: int) -> Array:
    """The state as a series aligned with the data, checked to lie in [0, 1] and to vary."""
    if isinstance(given, str):
        raise TypeError(f"state must be a series in [0, 1], such as data[{given!r}] > 6.5")
    values = aligned_series("state", given, data)
    if len(outside := np.flatnonzero((values < 0) | (values > 1))):
        raise ValueError(
            f"state must lie in [0, 1], and is {values[outside[0]]:g} in "
            f"{data.row_name(outside[0])}; give an indicator, such as unemployment >= 6.5"
        )
    needed = values[max(lags - 1, 0) : -1]  # the state enters with one lag
    known = needed[~np.isnan(needed)]
    if not len(known) or not np.ptp(known):
        raise ValueError("state never changes in the sample, so one of the two states never holds")
    if len(known) < len(needed):
        warn(
            f"state is missing for {len(needed) - len(known)} rows, which are left out", DataWarning
        )
    return values


class ProjectionSource(Storable, ABC, Generic[E]):
    """What local projections offer, with or without errors.

    Results are (horizon + 1, K, S), where S is 1, or 2 for "state 0" and "state 1".
    """

    _model: Projections
    _cov_type: CovarianceType = CovarianceType()
    _stored = "_model"
    if not TYPE_CHECKING:
        band = Absent("ask for a statistic first, such as .irf(20)")
        plot = Absent("ask for a statistic first, such as .irf(20)")
        fevd = Absent("projections give responses; .var is the VAR")
        forecast = Absent("projections give responses; .var is the VAR")

    @abstractmethod
    def _estimate(self, effect: Effect) -> E: ...

    @property
    def names(self) -> list[str]:
        """The variables' names."""
        return list(self._model.design.data.names)

    @property
    def lags(self) -> int:
        """The order p."""
        return self._model.design.lags

    @property
    def var(self) -> Fit:
        """The VAR with the same data, lags, terms and exclusions."""
        return Fit(self._model.regression)

    def _effect(
        self,
        horizon: Any,
        cumulative: Any = False,
        multiplier: Any = False,
        difference: bool = False,
    ) -> Effect:
        """Checks the arguments of a request, and returns the `Effect` that they describe."""
        horizon = checks.integer("horizon", horizon, 0)
        self._model.check_rows(horizon)
        sum_all, summed = read_cumulative(cumulative, self.names)
        multiplier = checks.flag("multiplier", multiplier)
        if multiplier and self._model.corrected:
            raise ValueError("correct_bias is for responses; a multiplier is instrumented")
        if sum_all or multiplier:
            summed = list(range(len(self.names)))
        return Effect(self._model, horizon, summed, multiplier, difference)

    def _estimate_for(self, responses: Any, effect: Effect) -> E:
        """The estimate of the effect, for the chosen `responses` or, if None, for all."""
        found = self._estimate(effect)
        if responses is None:
            return found
        names = self.names
        return found.sel(
            response=[names[i] for i in checks.positions("responses", responses, names)]
        )

    def irf(
        self,
        horizon: Integer,
        *,
        cumulative: bool | Variables = False,
        impact: float = 1.0,
        responses: Variables | None = None,
    ) -> E:
        """Responses to an impulse of `impact` units, at horizons 0 to `horizon`.

        Parameters
        ----------
        cumulative
            True projects y(t) + ... + y(t + h). A list of variables cumulates only those.
        responses
            Names or positions of those to keep.
        """
        found = self._estimate_for(responses, self._effect(horizon, cumulative))
        return found if checks.number("impact", impact) == 1 else found * impact

    def multiplier(self, horizon: Integer, *, responses: Variables | None = None) -> E:
        """Ramey and Zubairy's (2018) multipliers, at each horizon up to `horizon`.

        Each variable's sum from t to t + h is regressed on that of the shock's column. The
        instrument is the one given, or else the impulse at t. `responses` is as for `irf`.
        """
        return self._estimate_for(responses, self._effect(horizon, multiplier=True))

    def difference(
        self,
        horizon: Integer,
        *,
        cumulative: bool | Variables = False,
        multiplier: bool = False,
        responses: Variables | None = None,
    ) -> E:
        """The responses, or with `multiplier` the multipliers, in state 1 minus those in state 0.

        Its `.pvalue` tests at each horizon that the states are alike, and a joint band tests that
        for a whole path. `horizon`, `cumulative` and `responses` are as for `irf`.
        """
        if self._model.state is None:
            raise ValueError("a difference is between two states; pass state= to local_projections")
        return self._estimate_for(
            responses, self._effect(horizon, cumulative, multiplier, difference=True)
        )

    def first_stage(self, horizon: Integer, *, multiplier: bool = False) -> Values:
        """The instrument's F statistic up to `horizon`, for the impulse or a `multiplier`'s sum.

        It is (horizon + 1, S), with HC1 errors, or with those that `asymptotic` was asked for.
        """
        effect = self._effect(horizon, multiplier=multiplier)
        if not effect.instrumented:
            raise ValueError(
                "there is no first stage without a multiplier, or an instrument besides the shock"
            )
        axes = effect.layout.axes[::2]
        layout = Layout(f"First-stage F ({self._cov_type})", axes, 10.0)
        return Values(layout, FittedEffect(effect, self._cov_type).first_stage)

    def nobs(self, horizon: Integer) -> Values:
        """The number of rows in each regression up to `horizon`, of shape (horizon + 1, S).

        With a state, each row counts by its weight in that state.
        """
        effect = self._effect(horizon)
        return Values(Layout("Rows", effect.layout.axes[::2], None), effect.rows)


class LocalProjections(ProjectionSource[ProjectionEstimate]):
    """Local projections by least squares or with an instrument. Made by `local_projections`.

    The bands, errors and p-values of its estimates are those of `bootstrap(rng=0)`, and are drawn
    when they are first asked for.
    """

    def __init__(self, model: Projections) -> None:
        self._model = model

    def _estimate(self, effect: Effect) -> ProjectionEstimate:
        return ProjectionPoint(effect)

    def __repr__(self) -> str:
        return str(self._model)

    def asymptotic(
        self, *, cov: ProjectionCovariance = "robust", bandwidth: Integer | None = None
    ) -> "UncertainProjections":
        """Estimates with standard errors from a formula, and normal or Anderson-Rubin bands.

        Parameters
        ----------
        cov
            "robust" is HC1, which is enough if the impulse is unpredictable given the controls.
            "hac" is Bartlett's, with no factor for degrees of freedom.
        bandwidth
            The lags in the HAC estimate. By default each regression has those of Newey and West's
            (1994) rule as Stata's ivreg2 applies it, which depend on the data's units.
        """
        hac = checks.choice("cov", cov, ProjectionCovariance) == "hac"
        if bandwidth is not None and not hac:
            raise ValueError("bandwidth is for cov='hac'")
        lags = None if bandwidth is None else checks.integer("bandwidth", bandwidth, 0)
        return UncertainProjections(self._model, CovarianceType(hac, lags), None)

    def bootstrap(
        self,
        draws: Integer = 2000,
        *,
        scheme: ProjectionScheme = "auto",
        bias: Bias = "auto",
        weights: Weights = "gaussian",
        block_length: Integer | None = None,
        initial: Initial = "block",
        bias_draws: Integer = 1000,
        rng: Seed = None,
        workers: Integer | None = None,
        progress: bool | None = None,
    ) -> "UncertainProjections":
        """Estimates with studentized bands, from `draws` samples that every statistic shares.

        Parameters
        ----------
        scheme
            "wild", "residual" or "gaussian" simulate series from the bias-corrected VAR (Montiel
            Olea and Plagborg-Møller 2021). "rows" redraws blocks of the regression's rows. "auto"
            is "rows" with a state or a separate instrument, and else "wild". Under "auto" with
            bias="auto", the default band also allows for a unit root, and is refused where it
            would not hold.
        bias, bias_draws, weights, initial
            For the VAR that is simulated, as for `Fit.bootstrap`.
        block_length
            For "rows". The default is 5.03 n^(1/4) for the n rows of the rarer state, and at most
            a tenth of its degrees of freedom.
        rng, workers, progress
            As for `Fit.bootstrap`.
        """
        sampler = build_sampler(
            self._model,
            draws,
            scheme=scheme,
            bias=bias,
            weights=weights,
            block_length=block_length,
            initial=initial,
            bias_draws=bias_draws,
            rng=rng,
            workers=workers,
            progress=progress,
        )
        return UncertainProjections(self._model, sampler.cov_type, sampler)


class UncertainProjections(ProjectionSource[ProjectionEstimate]):
    """Local projections with errors or draws. Made by their `asymptotic` and `bootstrap`."""

    _sampler: Sampler | None

    def __init__(
        self, model: Projections, cov_type: CovarianceType, sampler: Sampler | None
    ) -> None:
        self._model, self._cov_type, self._sampler = model, cov_type, sampler
        self.seed = None if sampler is None else sampler.seed

    def _state(self) -> State:
        return super()._state() | inference_state(self._cov_type, self._sampler)

    def _restore(self, state: State) -> None:
        super()._restore(state)
        self._cov_type, self._sampler = restore_inference(state, self._model)

    def _estimate(self, effect: Effect) -> ProjectionEstimate:
        return ProjectionEstimate(effect, self._cov_type, self._sampler)

    @property
    def recipe(self) -> str:
        """How the errors or the draws are made, in words."""
        return self._model.recipe(self._sampler or self._cov_type)

    def samples(self, n: Integer) -> Array:
        """The (n, T, K) series behind the first n draws of a bootstrap that simulates them."""
        if self._sampler is None:
            raise ValueError("these errors come from a formula; .bootstrap() has samples")
        return self._sampler.samples(checks.integer("n", n, 1))

    def __repr__(self) -> str:
        return f"{self._model}\n{self.recipe}"
