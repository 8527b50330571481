"""A statistic's value, alone or with its delta-method uncertainty."""

from collections.abc import Callable
from typing import Any

import numpy as np

from varboot._bands import limits
from varboot._bands.anderson_rubin import anderson_rubin
from varboot._base import Array, Layout, cached_property, checks, warn
from varboot._delta.covariance import Covariance
from varboot._delta.linearization import Linearization
from varboot._diagnostics.advice import check_fit
from varboot._model import Parameters, Regression
from varboot._results.band import Band
from varboot._results.labelled import Values
from varboot._statistics.base import Statistic
from varboot.typing import AsymptoticMethod, Joint


@np.errstate(all="ignore")
def _quietly(function: Callable[[Parameters], Array], parameters: Parameters) -> Array:
    return function(parameters)


class Estimate(Values):
    """A statistic at one set of parameters.

    Attributes
    ----------
    point : ndarray
    """

    def __init__(self, statistic: Statistic, parameters: Parameters) -> None:
        self._statistic = statistic
        if len(parameters.coefs) > 1:  # of a cohort, whose batch looks into any NaN
            self._layout = statistic.layout.of_members(range(len(parameters)))
            self.point = _quietly(statistic.points, parameters)
            return
        floats = 16 * statistic.floats(parameters.lags, parameters.k)  # a kernel fills all lanes
        if floats > checks.FEW_FLOATS:
            checks.fits_in_memory(self._layout, floats)
        self.point = point = _quietly(statistic.point, parameters)
        if np.count_nonzero(np.isnan(point)):
            warn(f"{self._layout.title}: some values are NaN; an explosive model may overflow")

    @cached_property
    def _layout(self) -> Layout:  # type: ignore[override]
        return self._statistic.layout


class AsymptoticEstimate(Estimate):
    """An estimate with the delta method's covariance J V J'."""

    def __init__(
        self, statistic: Statistic, regression: Regression, covariance: Covariance
    ) -> None:
        if covariance.infinite and statistic.reach is None:
            raise ValueError(
                "order='infinite' covers lag coefficients, responses, variance shares and "
                f"predictability, but not this statistic ({statistic.layout.title.lower()}); use "
                "order='finite' or the bootstrap"
            )
        if statistic.set_valued:
            raise ValueError(
                "sign restrictions leave a set of values, which has no delta method; use "
                "fit.bootstrap(), or fit.structure(signs).identified_set()"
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
        if not np.isfinite(errors).all():
            warn("some errors are not finite: the statistic overflows, or has no derivative here")
        return errors

    @property
    def std_error(self) -> Array:
        """Standard errors, with the shape of `.point`."""
        return self._errors.reshape(self._layout.shape).copy()

    @property
    def cov(self) -> Array:
        """The covariance matrix of `.point.ravel()`."""
        checks.fits_in_memory("the covariance matrix", 2 * self._layout.size**2)
        matrix = self._linearization().covariance()[0, 0]
        return (matrix + matrix.T) / 2

    def _columns(self) -> dict[str, Any]:
        return {"point": self.point, "std_error": self.std_error}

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
        target = limits.Target.checked(level, joint, self._layout.path_length)
        check_fit(self._regression)
        if method == "anderson-rubin":
            found = anderson_rubin(self._statistic, self._regression, self._covariance, target)
            return Band(self._layout, self.point, found, target, method, self._statistic)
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
        return Band(self._layout, self.point, found, target, "normal", self._statistic)
