"""A statistic's value: alone, with any sampling law, or with that of the delta method."""

from typing import TYPE_CHECKING, Any

import numpy as np

from varboot._analysis.results.band import Band
from varboot._analysis.results.labelled import Values
from varboot._analysis.results.laws import DeltaMethodLaw
from varboot._core.base import (
    Absent,
    Array,
    IncompleteWarning,
    Layout,
    State,
    cached_property,
    checks,
    quiet,
    warn,
)
from varboot._uncertainty.bands.laws import SamplingLaw
from varboot._uncertainty.bands.limits import Target
from varboot._uncertainty.delta.covariance import Covariance, choose_covariance
from varboot._var.identification.base import Context
from varboot._var.model import Parameters, Regression
from varboot._var.statistics.base import Statistic, restore_statistic
from varboot._version import __version__
from varboot.typing import AsymptoticMethod, Joint

_NO_BAND = (
    "it is a value at known parameters, or an old result that was stored without its data; the "
    "statistics of a fit have bands"
)


class Estimate(Values):
    """A statistic at one set of parameters.

    Attributes
    ----------
    point : ndarray
    """

    _statistic: Statistic | None = None  # a local projection has none
    _stored = "_line"

    if not TYPE_CHECKING:
        band, std_error, cov, draws = (Absent(_NO_BAND) for _ in range(4))

    @np.errstate(all="ignore")
    def __init__(self, statistic: Statistic, parameters: Parameters) -> None:
        self._statistic = statistic
        self._line = statistic.point_name
        if len(parameters) > 1:
            # A stack of fits keeps its member axis. The batch reports any NaN, member by member.
            self._layout = statistic.layout.for_stack(len(parameters))
            self.point = statistic.points(parameters)
            return
        # A kernel allocates room for a full vector of draws, even to compute a single one.
        floats = 16 * statistic.floats(parameters.lags, parameters.k)
        if floats > checks.FEW_FLOATS:
            checks.fits_in_memory(self._layout, floats)
        point = statistic.point(parameters)
        self.point = statistic.masked(point)
        if np.count_nonzero(np.isnan(point)):
            warn(
                f"{self._layout.title}: some values are NaN; an explosive model may overflow",
                IncompleteWarning,
            )

    @cached_property
    def _layout(self) -> Layout:  # type: ignore[override]
        assert self._statistic is not None
        return self._statistic.layout


class UncertainEstimate(Estimate):
    """An estimate with a sampling law, which gives its standard errors and bands.

    The law computes them for all the cells. Any selection and scaling is applied afterwards.
    """

    _law: SamplingLaw
    _levels: tuple[float, ...] = (0.68, 0.9)
    _stored = "_view"

    def _check_function(self) -> None:
        """Refuses to go on if a user's function has changed since it gave the estimate."""
        if self._statistic is not None:
            self._statistic.check_unchanged()

    def _restore_statistic(
        self, state: State, regression: Regression, parameters: Parameters
    ) -> Statistic:
        with quiet():  # its warnings were given when it was made
            context = Context.of(regression.design, parameters, regression)
            self._statistic = restore_statistic(state["statistic"], context)
        # Another version's arithmetic may differ, and opening calls no function of the user's.
        if self.version == __version__ and self._statistic.thread_safe:
            self._check_point(self._statistic, self._statistic.complete(parameters, regression))
        return self._statistic

    @np.errstate(all="ignore")
    def _check_point(self, statistic: Statistic, parameters: Parameters) -> None:
        """Checks that the stored point is that of the statistic which its bands will be for."""
        point = statistic.masked(statistic.point(parameters))
        point = self._view.of(point) if self._view else point
        slack = 1e-6 * np.abs(point[np.isfinite(point)]).max(initial=0)
        if not np.allclose(self.point, point, rtol=1e-4, atol=slack, equal_nan=True):
            raise ValueError("its point is not the value of its statistic")

    def _check_restored(self) -> None:
        """Checks that the stored values have the shape that the restored statistic gives."""
        whole = self._law.layout.shape
        shown = whole if self._view is None else self._view.pick(np.empty(whole, bool)).shape
        if shown != self._layout.shape:
            raise ValueError(f"it has shape {self._layout.shape}, and its statistic {shown}")

    @property
    def std_error(self) -> Array:
        """Standard errors, shaped as `.point`. A bootstrap's are its draws' standard deviations."""
        self._check_function()
        errors = self._law.std_errors(self._view).reshape(self._law.layout.shape)
        return self._view.of_errors(errors) if self._view else errors.copy()

    @property
    def cov(self) -> Array:
        """The covariance matrix of `.point.ravel()`."""
        self._check_function()
        matrix = self._law.covariance(self._view)
        return self._view.covariance(matrix, self._law.layout.shape) if self._view else matrix

    def _all_columns(self) -> dict[str, Any]:
        return {"point": self.point, "std_error": self.std_error}

    def _band(self, level: Any, method: Any, joint: Any, calibration: Any = None) -> Band:
        """The band behind every subclass's `band`.

        A joint band covers only the part of each path that has been selected.
        """
        self._check_function()
        whole, view = self._law.layout, self._view
        places = view.places[0] if view and view.places else None
        target = Target.checked(level, joint, whole.path_length, places)
        found = self._law.limits(target, view, method, calibration)
        lower, upper = (limit.reshape(whole.shape) for limit in found.values)
        limits = view.limits(lower, upper) if view else (lower, upper)
        band = Band(self._layout, self.point, limits, target, found.method.name, found.recipe)
        band.seed = self.seed
        band._remark = found.method.remark
        band._line = self._line
        band._statistic = self._statistic
        band._view = view
        return band


class AsymptoticEstimate(UncertainEstimate):
    """An estimate with the delta method's covariance J V J'."""

    _law: DeltaMethodLaw

    if not TYPE_CHECKING:
        draws = Absent("the delta method has none; use fit.bootstrap()")

    def __init__(
        self, statistic: Statistic, regression: Regression, covariance: Covariance
    ) -> None:
        self._law = DeltaMethodLaw(statistic, regression, covariance)
        super().__init__(statistic, self._law.parameters)
        self._law.centre = self.point.ravel()  # which it would otherwise work out again

    def _state(self) -> State:
        law = self._law
        own = {"model": law.regression, "statistic": law.statistic.state()}
        return super()._state() | own | {"covariance": law.of_parameters.state()}

    def _restore(self, state: State) -> None:
        super()._restore(state)
        regression = state["model"]
        statistic = self._restore_statistic(state, regression, regression.estimate)
        covariance = choose_covariance(regression.design, **state["covariance"])
        self._law = DeltaMethodLaw(statistic, regression, covariance)
        self._check_restored()

    def _columns(self) -> dict[str, Any]:
        return self._all_columns()

    def _note(self) -> str | None:
        return self._law.describe()

    def band(
        self,
        level: float = 0.95,
        *,
        method: AsymptoticMethod | None = None,
        joint: Joint | None = None,
    ) -> Band:
        """The point plus and minus a normal quantile times its standard error.

        Parameters
        ----------
        level
            Such as 0.9 for a 90% band.
        method
            "normal"; or, for responses to a `Proxy` shock of a stated impact, "anderson-rubin",
            which stays valid when the instrument is weak (Montiel Olea, Stock and Watson 2021).
        joint
            "sup-t" or "bonferroni" covers each whole path along the first axis at once.
        """
        return self._band(level, method, joint)
