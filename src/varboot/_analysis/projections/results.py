"""What users get from local projections: estimates, their bands and their p-values."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from varboot._analysis.projections.advice import check_default, check_named, check_strength
from varboot._analysis.projections.draws import DrawnEffect, Sampler
from varboot._analysis.projections.errors import CovarianceType, FittedEffect
from varboot._analysis.projections.model import Effect
from varboot._analysis.projections.samplers import default_sampler
from varboot._analysis.results.band import Band
from varboot._analysis.results.estimate import UncertainEstimate
from varboot._core.base import (
    Absent,
    Array,
    MethodWarning,
    cached_property,
    checks,
    kept_property,
    warn,
)
from varboot._uncertainty.bands import limits
from varboot._uncertainty.bands.limits import Target
from varboot._uncertainty.bands.methods import METHODS
from varboot._uncertainty.delta.linearization import t_ratios
from varboot.typing import AsymptoticMethod, Joint, ProjectionMethod

_SPANNED = "widened to span a unit root and a lower root, as neither can be ruled out"


class ProjectedBand(Band):
    _band_line, _unit_impulse = "local projection", True


class ProjectionEstimate(UncertainEstimate):
    """A local projection's estimate with its errors, or with its bootstrap draws."""

    _line, _unit_impulse = "local projection", True

    def __init__(self, effect: Effect, cov_type: CovarianceType, sampler: Sampler | None) -> None:
        self._effect, self._cov_type, self._sampler = effect, cov_type, sampler
        self._layout, self.point = effect.layout, self._estimated.point

    def _source(self) -> Self:
        return self._whole or self

    @cached_property
    def _estimated(self) -> FittedEffect:
        return FittedEffect(self._effect, self._cov_type)

    @cached_property
    def _drawn(self) -> DrawnEffect:
        if self._sampler is None:
            raise AttributeError("these errors come from a formula; .bootstrap() has draws")
        return DrawnEffect(self._estimated, self._sampler)

    @cached_property
    def _rivals(self) -> list[DrawnEffect]:
        """The draws of the other samplers that the default band and p-values allow for."""
        samplers = self._sampler.rivals if self._sampler else []
        return [DrawnEffect(self._estimated, sampler) for sampler in samplers]

    @property
    def _default_method(self) -> str:
        """A first stage skews the draws' t-ratios otherwise than the estimate's."""
        effect, sampler = self._effect, self._sampler
        if sampler is None:
            return "normal"
        if effect.instrumented and (effect.multiplier or not sampler.equal_tails):
            return "symmetric-t"
        return "studentized"

    def _checked(self) -> Self:
        """The whole estimate, once the default is known to hold for the part that is shown."""
        whole = self._source()
        if whole._sampler is not None and whole._sampler.auto:
            check_default(whole._estimated, whole._sampler, self._view)
        return whole

    def _check_strength(self, method: str | None = None) -> None:
        whole = self._source()
        allowed_for = (method or whole._default_method) == "symmetric-t"
        check_strength(whole._estimated, self._view, allowed_for)

    @property
    def recipe(self) -> str:
        """How the errors or the draws were made, in words."""
        return self._describe()

    def _describe(self) -> str:
        return self._effect.model.recipe(self._sampler or self._cov_type)

    @kept_property
    def draws(self) -> Array:
        """A bootstrap's (draws, *shape) estimates, without Herbst and Johannsen's correction."""
        whole = self._source()
        values = whole._drawn.draws.values().reshape(-1, *whole._layout.shape)
        return self._view.of(values) if self._view else values

    @property
    def pvalue(self) -> Array:
        """Of the two-sided test that each value is zero: normal, or from the draws' t-ratios.

        It is NaN where the value holds by construction.
        """
        from scipy.special import ndtr

        whole = self._checked()
        estimated = whole._estimated
        self._check_strength()
        if whole._sampler is None:
            found = 2 * ndtr(-np.abs(t_ratios(estimated.point, estimated.errors)))
        else:
            found = whole._drawn_pvalues()
        found = np.where(estimated.errors > 0, found, np.nan)
        return self._view.pick(found) if self._view else found

    def _drawn_pvalues(self) -> Array:
        """The least 1 - level at which the default band leaves out zero."""
        ours, tails = t_ratios(self._estimated.plain, self._estimated.errors), []
        for drawn in (self._drawn, *self._rivals):
            draws = drawn.ratios.values().reshape(-1, *ours.shape)
            if self._default_method == "symmetric-t":
                beyond = [np.abs(draws) >= np.abs(ours)]
            else:
                beyond = [draws >= ours, draws <= ours]
            counts = np.array([1 + side.sum(axis=0) for side in beyond])
            tails.append(len(beyond) * counts / (1 + np.sum(~np.isnan(draws), axis=0)))
        return np.minimum(np.max(tails, axis=0).min(axis=0), 1)

    @property
    def std_error(self) -> Array:
        """Standard errors, shaped as `.point`: a formula's, or the draws' standard deviations.

        With a first stage the draws have no variance, and a bootstrap's are its formula's.
        """
        self._checked()
        return super().std_error

    @property
    def cov(self) -> Array:
        """The covariance matrix of `.point.ravel()`."""
        self._checked()
        return super().cov

    def _std_errors(self) -> Array:
        """A ratio's draws have no variance, so an instrumented estimate keeps its formula's."""
        if self._sampler is None or self._effect.instrumented:
            return self._estimated.errors
        _, errors, counts = self._drawn.draws.moments
        limits.report_missing(int(counts.min()), self._sampler.draws)
        return errors

    def _covariances(self) -> Array:
        checks.fits_in_memory("the covariance matrix", 2 * self._layout.size**2)
        if self._sampler is None or self._effect.instrumented:
            return self._estimated.covariances(1)[0]
        return self._drawn.draws.covariance()

    def _columns(self) -> dict[str, Any]:
        return super()._columns() if self._sampler else self._all_columns()

    def _all_columns(self) -> dict[str, Any]:
        return super()._all_columns() | ({"pvalue": self.pvalue} if self._effect.difference else {})

    def band(
        self,
        level: float = 0.95,
        *,
        method: AsymptoticMethod | ProjectionMethod | None = None,
        joint: Joint | None = None,
    ) -> Band:
        """A confidence band.

        Parameters
        ----------
        level
            Such as 0.9 for a 90% band.
        method
            After `asymptotic()`: "normal", the default; or "anderson-rubin", which needs no strong
            instrument. Otherwise: "studentized", "symmetric-t", "basic", "normal" or "percentile",
            as in `BootstrapEstimate.band`. The default is "studentized", or its "symmetric-t" form
            for an instrument or a multiplier. It is widened near a unit root, and raises a
            ValueError where it would not hold; a method that is named does neither.
        joint
            "sup-t" or "bonferroni" covers each whole path of horizons at once.
        """
        whole = self._checked() if method is None else self._source()
        band = self._viewed_band(level, joint, method)
        if method is not None or whole._sampler is None or not whole._sampler.auto:
            check_named(whole._estimated, whole._sampler, self._view)
        if method != "anderson-rubin":
            self._check_strength(method)
        return band

    def _tabled(self) -> tuple[dict[str, Any], str]:
        if not self._effect.difference:  # whose p-values do
            self._check_strength()
        columns, note = super()._tabled()
        if self._sampler and self._effect.instrumented:
            note += f" ({self._cov_type})"
        return columns, note

    def _band(self, target: Target, *options: Any) -> Band:
        (named,) = options
        method, recipe = self._default_method if named is None else named, self._describe()
        if self._sampler is None:
            found = self._formula_limits(target, method)
        else:
            found = self._bootstrap_limits(target, method, self._sampler)
        if named is None and self._rivals:
            centre = self._estimated.plain.ravel()
            each = np.array([found, *(METHODS[method](x, target, centre) for x in self._rivals)])
            found = np.array([each[:, 0].min(axis=0), each[:, 1].max(axis=0)])
            recipe += f"; {_SPANNED}"
        return ProjectedBand(self._layout, self.point, found, target, method, None, recipe)

    def _formula_limits(self, target: Target, method: Any) -> Array:
        estimated = self._estimated
        if checks.choice("without .bootstrap(), method", method, AsymptoticMethod) == "normal":
            errors = estimated.errors.ravel()
            return limits.gaussian(self.point.ravel(), errors, target, estimated.covariances)
        return estimated.anderson_rubin(target)

    def _bootstrap_limits(self, target: Target, method: Any, sampler: Sampler) -> Array:
        if method == "anderson-rubin":
            raise ValueError("method='anderson-rubin' needs no draws; use .asymptotic()")
        sampler.check_method(checks.choice("method", method, ProjectionMethod))
        if self._default_method == "symmetric-t" and method in ("studentized", "basic"):
            warn(
                f"with this first stage, a {method} band covers far too little unless the "
                "instrument is very strong; use method='symmetric-t'",
                MethodWarning,
            )
        if self._effect.instrumented and method == "normal":
            raise ValueError(
                "the draws of an instrumented estimate have no variance, so method='normal' needs "
                ".asymptotic()"
            )
        # The draws' distance from their truth has the bias in it already.
        centre = self.point if method == "normal" else self._estimated.plain
        return METHODS[method](self._drawn, target, centre.ravel())


class Projected(ProjectionEstimate):
    """It shows the estimate alone, and turns to the default bootstrap when it is asked for more."""

    _levels = ()
    if not TYPE_CHECKING:
        recipe = Absent("it is a point estimate; its .band() has one")

    def __init__(self, effect: Effect) -> None:
        self._effect, self._layout = effect, effect.layout
        self.point = FittedEffect(effect, CovarianceType()).point

    @cached_property
    def _sampler(self) -> Sampler:  # type: ignore[override]
        return default_sampler(self._effect.model)

    @cached_property
    def _cov_type(self) -> CovarianceType:  # type: ignore[override]
        return self._sampler.cov_type

    def _source(self) -> Self:
        if self._effect is None:
            raise AttributeError(
                "this estimate was stored by varboot 0.2.0, without its data; make it again"
            )
        return super()._source()

    def _columns(self) -> dict[str, Any]:
        return {"point": self.point}

    def _all_columns(self) -> dict[str, Any]:
        return self._columns()

    def _tabled(self) -> tuple[dict[str, Any], str]:
        return self._columns(), ""
