"""A statistic's value, alone or with its delta-method uncertainty."""

from abc import abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from varboot._analysis.results.band import Band
from varboot._analysis.results.labelled import Values
from varboot._core.base import (
    Absent,
    Array,
    IncompleteWarning,
    Layout,
    View,
    cached_property,
    checks,
    warn,
)
from varboot._uncertainty.bands import limits
from varboot._uncertainty.bands.anderson_rubin import anderson_rubin
from varboot._uncertainty.delta.covariance import Covariance
from varboot._uncertainty.delta.linearization import Linearization
from varboot._var.model import Parameters, Regression
from varboot._var.statistics.base import Statistic
from varboot.typing import AsymptoticMethod, Joint

_NOT_FINITE = "some errors are not finite: the statistic overflows, or has no derivative here"
_NO_BAND = "it is a value at known parameters; the statistics of a fit have bands"


@np.errstate(all="ignore")
def _quietly(function: Callable[[Parameters], Array], parameters: Parameters) -> Array:
    return function(parameters)


class Estimate(Values):
    """A statistic at one set of parameters.

    Attributes
    ----------
    point : ndarray
    """

    if not TYPE_CHECKING:
        band, std_error, cov, draws = (Absent(_NO_BAND) for _ in range(4))

    def __init__(self, statistic: Statistic, parameters: Parameters) -> None:
        self._statistic = statistic
        if len(parameters.coefs) > 1:  # of a cohort, whose batch looks into any NaN
            self._layout = statistic.layout.of_members(range(len(parameters)))
            self.point = _quietly(statistic.points, parameters)
            return
        floats = 16 * statistic.floats(parameters.lags, parameters.k)  # a kernel fills all lanes
        if floats > checks.FEW_FLOATS:
            checks.fits_in_memory(self._layout, floats)
        point = _quietly(statistic.point, parameters)
        self.point = statistic.masked(point)
        if np.count_nonzero(np.isnan(point)):
            warn(
                f"{self._layout.title}: some values are NaN; an explosive model may overflow",
                IncompleteWarning,
            )

    @cached_property
    def _layout(self) -> Layout:  # type: ignore[override]
        return self._statistic.layout

    @property
    def _line(self) -> str:  # type: ignore[override]
        return self._statistic.point_name


class UncertainEstimate(Estimate):
    """Errors and bands are worked out for the whole statistic, and then selected and scaled."""

    _levels: tuple[float, ...] = (0.68, 0.9)
    _whole: Self | None = None  # the estimate as it was made, if this is a view of it

    def _changed(self, step: View, layout: Layout | None = None) -> Self:
        other = super()._changed(step, layout)
        other._whole = self._whole or self
        return other

    def _source(self) -> Self:
        """The estimate whose errors and bands this one shows."""
        self._statistic.check_unchanged()
        return self._whole or self

    @abstractmethod
    def _std_errors(self) -> Array: ...

    @abstractmethod
    def _covariances(self) -> Array: ...

    @abstractmethod
    def _band(self, target: limits.Target, *options: Any) -> Band: ...

    @property
    def std_error(self) -> Array:
        """Standard errors, shaped as `.point`. A bootstrap's are its draws' standard deviations."""
        whole = self._source()
        errors = whole._std_errors().reshape(whole._layout.shape)
        return self._view.spread(errors) if self._view else errors.copy()

    @property
    def cov(self) -> Array:
        """The covariance matrix of `.point.ravel()`."""
        whole = self._source()
        matrix = whole._covariances()
        return self._view.covariance(matrix, whole._layout.shape) if self._view else matrix

    def _all_columns(self) -> dict[str, Any]:
        return {"point": self.point, "std_error": self.std_error}

    def _viewed_band(self, level: Any, joint: Any, *options: Any) -> Band:
        """A joint band covers the part of each path that has been selected."""
        whole, view = self._source(), self._view
        places = view.places[0] if view and view.places else None
        target = limits.Target.checked(level, joint, whole._layout.path_length, places)
        band = whole._band(target, *options)
        return band._changed(view, self._layout) if view else band


class AsymptoticEstimate(UncertainEstimate):
    """An estimate with the delta method's covariance J V J'."""

    if not TYPE_CHECKING:
        draws = Absent("the delta method has none; use fit.bootstrap()")

    def __init__(
        self, statistic: Statistic, regression: Regression, covariance: Covariance
    ) -> None:
        if covariance.infinite and statistic.reach is None:
            raise ValueError(
                "order='infinite' covers lag coefficients, responses, variance shares and "
                f"predictability, but not this statistic ({statistic.layout.phrase}); use "
                "order='finite' or the bootstrap"
            )
        if statistic.set_valued:
            raise ValueError(
                "sign restrictions leave a set of values, which has no delta method; use "
                "fit.bootstrap(), or fit.structure(signs).identified_set()"
            )
        if statistic.needs.regimes:
            raise ValueError(
                "the delta method knows one Sigma, and Regimes need one for each; use "
                "the fit's own band, or fit.bootstrap()"
            )
        self._parameters = statistic.complete(regression.estimate, regression)
        super().__init__(statistic, self._parameters)
        self._regression, self._covariance = regression, covariance

    def _linearization(self) -> Linearization:
        solution = self._regression.solution
        return self._covariance.linearize(self._statistic, solution, self._parameters)

    @cached_property
    def _errors(self) -> Array:
        self._covariance.check(self._statistic, self._regression.solution)
        errors = self._linearization().errors().ravel()
        stack = self._regression.stack
        if not np.isfinite(errors).all():
            # A cohort's members that have no estimate are reported for that.
            cells = (np.isfinite(errors) | np.isnan(self.point).ravel()) if stack else False
            members = np.reshape(cells, (len(self._parameters), -1)).all(axis=1)
            for member in np.flatnonzero(~members).tolist():
                warn(_NOT_FINITE, IncompleteWarning, member)
        return errors

    def _std_errors(self) -> Array:
        return self._errors

    def _covariances(self) -> Array:
        checks.fits_in_memory("the covariance matrix", 2 * self._layout.size**2)
        matrix = self._linearization().covariance()[0, 0]
        return (matrix + matrix.T) / 2

    def _columns(self) -> dict[str, Any]:
        return self._all_columns()

    def _note(self) -> str | None:
        return self._regression.design.pandemic_note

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
        return self._viewed_band(level, joint, method)

    def _band(self, target: limits.Target, *options: Any) -> Band:
        (method,) = options
        if method == "anderson-rubin":
            found = anderson_rubin(self._statistic, self._regression, self._covariance, target)
            return Band(
                self._layout, self.point, found, target, method, self._statistic, self._note()
            )
        if method not in (None, "normal"):
            raise ValueError(
                f"method={method!r} is not open to the delta method, whose bands are 'normal'; "
                "the other methods need fit.bootstrap()"
            )
        self._statistic.check_normal(self._regression.design)
        limits.require_room(target, self.point.size)  # before the errors, which take long
        found = limits.gaussian(
            self.point.ravel(),
            self._errors,
            target,
            lambda paths: self._linearization().covariance(paths)[0],
        )
        return Band(
            self._layout, self.point, found, target, "normal", self._statistic, self._note()
        )
