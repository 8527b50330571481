"""The sampling laws of a VAR's statistic: the delta method's, and a bootstrap's."""

from collections.abc import Callable
from copy import copy
from typing import Any

import numpy as np

from varboot._core.base import Array, IncompleteWarning, Layout, View, cached_property, once, warn
from varboot._uncertainty.bands.laws import BootstrapLaw, Limits, NormalLaw
from varboot._uncertainty.bands.limits import Target, require_room
from varboot._uncertainty.bands.methods import BAND_METHODS, BandMethod, NormalErrors
from varboot._uncertainty.bootstrap.run import BootstrapRun
from varboot._uncertainty.bootstrap.statistic import DrawnStatistic
from varboot._uncertainty.delta.covariance import Covariance
from varboot._uncertainty.delta.linearization import Linearization
from varboot._uncertainty.diagnostics.advice import require_no_doubtful_outliers
from varboot._var.model import Regression
from varboot._var.statistics.base import Statistic
from varboot.typing import BootstrapMethod

_NOT_FINITE = "some errors are not finite: the statistic overflows, or has no derivative here"


def _clipped(statistic: Statistic, limits: Array) -> Array:
    """The (2, cells) limits, cut to the range of values that the statistic can take."""
    size = statistic.layout.size
    return statistic.clip(limits.reshape(-1, size)).reshape(2, -1) if size else limits


class DeltaMethodLaw(NormalLaw):
    """A normal law for a statistic, by linearizing it around the estimated parameters."""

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
        self.statistic = statistic
        self.regression = regression
        self.of_parameters = covariance  # how the parameters' own covariance is estimated
        self.parameters = statistic.complete(regression.estimate, regression)
        self.layout = statistic.layout.for_stack(regression.members)

    @property
    def estimate(self) -> NormalErrors:
        return self

    def describe(self) -> str | None:
        return self.regression.design.pandemic_note

    def checked_method(self, name: Any, view: View | None) -> str:
        if name not in (None, "normal", "anderson-rubin"):
            raise ValueError(
                f"method={name!r} is not open to the delta method, whose bands are 'normal'; "
                "the other methods need fit.bootstrap()"
            )
        return name or "normal"

    def clip(self, limits: Array) -> Array:
        return _clipped(self.statistic, limits)

    @cached_property
    def centre(self) -> Array:
        with np.errstate(all="ignore"):
            return self.statistic(self.parameters).ravel()

    def _linearized(self, statistic: Statistic) -> Linearization:
        return self.of_parameters.linearize(statistic, self.regression.solution, self.parameters)

    @cached_property
    def errors(self) -> Array:
        self.of_parameters.check(self.statistic, self.regression.solution)
        errors = self._linearized(self.statistic).errors()
        if not np.isfinite(errors).all():
            # A NaN in the estimate itself has had its own warning already.
            sound = np.isfinite(errors) | np.isnan(self.centre).reshape(errors.shape)
            for member in np.flatnonzero(~sound.all(axis=1)).tolist():
                warn(_NOT_FINITE, IncompleteWarning, member)
        return errors.ravel()

    def path_covariances(self, paths: int) -> Array:
        return self._linearized(self.statistic).covariance(paths)[0]

    def check_normal(self, target: Target) -> None:
        self.statistic.check_normal(self.regression.design)
        require_room(target, self.layout.size)  # checks memory before the slow errors

    def ratio_moments(self) -> tuple[Array, tuple[Array, ...], float]:
        """What an Anderson-Rubin set needs, for a statistic that is a ratio a / b.

        Returns the ratio r; the variance of b, the covariance of b with a - r b, and the variance
        of a - r b, all over b^2; and the factor by which the statistic scales the ratio.
        """
        numerator, denominator, factor = self.statistic.as_ratio()
        directions = self._linearized(numerator).directions
        top, bottom = (part(self.parameters).ravel() for part in (numerator, denominator))
        d_top, d_bottom = (
            part.tangent(self.parameters, directions).reshape(-1, len(directions))
            for part in (numerator, denominator)
        )
        ratio = top / bottom
        d_bottom = d_bottom[0] / bottom
        gaps = d_top / bottom - ratio[:, None] * d_bottom
        return ratio, (d_bottom @ d_bottom, gaps @ d_bottom, np.vecdot(gaps, gaps)), factor


class StatisticBootstrap(BootstrapLaw):
    """The law of a statistic over the draws of a bootstrap."""

    def __init__(
        self, statistic: Statistic, members: int, get_run: Callable[[], BootstrapRun]
    ) -> None:
        """`get_run` is called only when draws are needed, so a point estimate costs none."""
        self.statistic, self._members, self._get_run = statistic, members, get_run

    @cached_property
    def layout(self) -> Layout:  # type: ignore[override]
        return self.statistic.layout.for_stack(self._members)

    @property
    def run(self) -> BootstrapRun:
        return self._get_run()

    @cached_property
    def drawn(self) -> DrawnStatistic:
        """The statistic in each draw.

        After a search for the lag order, the draws come from a model with more lags. They do not if
        the statistic is tied to the order, or needs a stationarity that the longer model lacks.
        """
        statistic, run = self.statistic, self.run
        run.regression.design.estimator.require_no_shrinkage("bands and standard errors")
        longer = run if statistic.tied_to_order else run.augmented
        if statistic.stationary and not longer.regression.estimate.stable.all():
            longer = run
        if longer is not run and statistic.rule:
            rule = statistic.rule.with_more_lags(run.regression.design, longer.regression)
            if rule is not statistic.rule:
                statistic = statistic.under(rule)
        drawn = DrawnStatistic(statistic, longer)
        if run.recipe.defaults and _breaks_past_the_unit_root(drawn):
            statistic = copy(statistic)
            statistic.stationary = True
            return DrawnStatistic(statistic, longer)
        return drawn

    @property
    def default_method(self) -> str:
        name = self.statistic.default_band
        return name if BAND_METHODS[name].is_default_under(self.run.recipe) else "percentile"

    @property
    def open_ended(self) -> bool:
        return self.run.open_ended

    def with_draws(self, draws: int) -> BootstrapLaw:
        run = self.run.with_draws(draws)
        return StatisticBootstrap(self.statistic, self._members, lambda: run)

    def describe(self) -> str:
        return self.drawn.describe()

    def recipe_of(self, method: BandMethod, by_default: bool) -> str:
        return (self.drawn.plain if method.from_truth else self.drawn).describe()

    def clip(self, limits: Array) -> Array:
        return _clipped(self.statistic, limits)

    def draws(self) -> Array:
        return self.statistic.masked(super().draws())

    def limits(self, target: Target, view: View | None, method: Any, calibration: Any) -> Limits:
        with once(self.run.regression.warned):
            return super().limits(target, view, method, calibration)

    def check_errors(self, view: View | None) -> None:
        self._check_draws(by_default=True)

    def checked_method(self, name: Any, view: View | None, calibration: Any) -> BandMethod:
        statistic, default = self.statistic, self.default_method
        if name is None and statistic.rule and self.run.recipe.defaults:
            statistic.rule.require_identified(statistic.shocks_shown(view.places if view else None))
        name = default if name is None else name
        method = BAND_METHODS.chosen("method", name, BootstrapMethod)(calibration)
        method.check(self.drawn)
        self._check_draws(by_default=name == default)
        return method

    def _check_draws(self, by_default: bool) -> None:
        """Refuses or warns where the draws do not reflect the statistic's uncertainty.

        `by_default` says whether the band's method is the statistic's default one.
        """
        drawn, run = self.drawn, self.drawn.run
        if run.recipe.scheme.slopes_only:
            drawn.covariance.check(drawn.statistic, run.regression.solution)
        drawn.check_sigma()
        if run.recipe.defaults:
            require_no_doubtful_outliers(self.run.regression)
            run.require_no_explosion()
        if not (run.recipe.defaults and by_default):
            drawn.check_shocks()


def _breaks_past_the_unit_root(drawn: DrawnStatistic) -> bool:
    """Whether a user's function needs a stationary model, as a long-run multiplier does.

    This is found out by trying the function on a few draws whose largest root is past one.
    """
    statistic = drawn.statistic
    if statistic.stationary is not None or not drawn.run.recipe.recentre:
        return False
    past = drawn.run.recentred.past_the_unit_root
    return len(past) > 0 and statistic.breaks_at_the_unit_root(drawn.parameters(past[:8]))
