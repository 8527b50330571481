"""The sampling laws of a local projection: from a formula for its errors, and from draws."""

from collections.abc import Callable
from typing import Any

from varboot._analysis.projections.advice import check_default, check_named, check_strength
from varboot._analysis.projections.draws import DrawnEffect, Sampler
from varboot._analysis.projections.errors import FittedEffect
from varboot._analysis.projections.model import Effect
from varboot._core.base import Array, MethodWarning, View, cached_property, checks, warn
from varboot._uncertainty.bands.laws import BootstrapLaw, Limits, NormalLaw
from varboot._uncertainty.bands.limits import Target
from varboot._uncertainty.bands.methods import BAND_METHODS, BandMethod, NormalErrors
from varboot.typing import AsymptoticMethod, ProjectionMethod

_SPANNED = "widened to span a unit root and a lower root, as neither can be ruled out"


class ProjectionErrors(NormalLaw):
    """The normal law of a projection, with HC1 or HAC errors."""

    def __init__(self, fitted: FittedEffect) -> None:
        self.fitted = fitted
        self.effect = fitted.effect
        self.layout = fitted.effect.layout

    @property
    def estimate(self) -> NormalErrors:
        return self

    @property
    def centre(self) -> Array:
        return self.fitted.point.ravel()

    @property
    def errors(self) -> Array:
        return self.fitted.errors.ravel()

    def path_covariances(self, paths: int) -> Array:
        return self.fitted.covariances(paths)

    def ratio_moments(self) -> tuple[Array, tuple[Array, ...], float]:
        return self.fitted.ratio_moments()

    def check_normal(self, target: Target) -> None:
        return

    def describe(self) -> str:
        return self.effect.model.recipe(self.fitted.cov_type)

    def checked_method(self, name: Any, view: View | None) -> str:
        name = "normal" if name is None else name
        return checks.choice("without .bootstrap(), method", name, AsymptoticMethod)

    def limits(self, target: Target, view: View | None, method: Any, calibration: Any) -> Limits:
        found = super().limits(target, view, method, calibration)
        check_named(self.fitted, None, view)
        if method != "anderson-rubin":
            self.check_strength(view)
        return found

    def check_strength(self, view: View | None) -> None:
        check_strength(self.fitted, view, allowed_for=False)


class ProjectionBootstrap(BootstrapLaw):
    """The law of a projection over a sampler's draws."""

    def __init__(self, effect: Effect, get_sampler: Callable[[], Sampler]) -> None:
        """`get_sampler` is called only when draws are needed, so a point estimate costs none."""
        self.effect = effect
        self.layout = effect.layout
        self._get_sampler = get_sampler

    @property
    def sampler(self) -> Sampler:
        return self._get_sampler()

    @cached_property
    def fitted(self) -> FittedEffect:
        return FittedEffect(self.effect, self.sampler.cov_type)

    @cached_property
    def drawn(self) -> DrawnEffect:
        return DrawnEffect(self.fitted, self.sampler)

    @cached_property
    def rivals(self) -> list[DrawnEffect]:
        return [DrawnEffect(self.fitted, sampler) for sampler in self.sampler.rivals]

    @property
    def default_method(self) -> str:
        """Equal-tailed percentile-t, or its symmetric form if there is a first stage.

        With a first stage, the draws' t-ratios are not skewed as the estimate's is, so equal tails
        would cover too little.
        """
        effect = self.effect
        if effect.instrumented and (effect.multiplier or not self.sampler.equal_tails):
            return "symmetric-t"
        return "studentized"

    def describe(self) -> str:
        return self.effect.model.recipe(self.sampler)

    def recipe_of(self, method: BandMethod, by_default: bool) -> str:
        return f"{self.describe()}; {_SPANNED}" if by_default and self.rivals else self.describe()

    def check_errors(self, view: View | None) -> None:
        if self.sampler.auto:
            check_default(self.fitted, self.sampler, view)

    def std_errors(self, view: View | None) -> Array:
        """The draws' standard deviations; or the formula's errors if there is a first stage.

        An instrumented estimate is a ratio, whose draws have no finite variance.
        """
        if not self.effect.instrumented:
            return super().std_errors(view)
        self.check_errors(view)
        return self.fitted.errors

    def covariance(self, view: View | None) -> Array:
        if not self.effect.instrumented:
            return super().covariance(view)
        self.check_errors(view)
        return ProjectionErrors(self.fitted).covariance(view)

    def checked_method(self, name: Any, view: View | None, calibration: Any) -> BandMethod:
        if name is None:
            self.check_errors(view)
            name = self.default_method
        if name == "anderson-rubin":
            raise ValueError("method='anderson-rubin' needs no draws; use .asymptotic()")
        method = BAND_METHODS[checks.choice("method", name, ProjectionMethod)](calibration)
        if self.effect.instrumented and method.symmetric and not method.uses_errors:
            raise ValueError(
                f"the draws of an instrumented estimate have no variance, so method={name!r} needs "
                ".asymptotic()"
            )
        if self.sampler.centred_on_var and not (method.from_truth or method.symmetric):
            warn(
                f"the draws are centred on the VAR's response, and so is a {name} band; for one "
                "around the projection, use method='studentized'",
                MethodWarning,
            )
        if self.default_method == "symmetric-t" and method.from_truth and not method.symmetric:
            warn(
                f"with this first stage, a {name} band covers far too little unless the "
                "instrument is very strong; use method='symmetric-t'",
                MethodWarning,
            )
        return method

    def limits(self, target: Target, view: View | None, method: Any, calibration: Any) -> Limits:
        found = super().limits(target, view, method, calibration)
        if method is not None or not self.sampler.auto:
            check_named(self.fitted, self.sampler, view)
        self.check_strength(view, method)
        return found

    def check_strength(self, view: View | None, method: str | None = None) -> None:
        check_strength(self.fitted, view, (method or self.default_method) == "symmetric-t")
