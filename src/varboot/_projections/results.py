"""What users get from local projections: estimates, their bands and their p-values."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from varboot._bands import limits
from varboot._bands.limits import Target
from varboot._bands.methods import METHODS
from varboot._base import Absent, Array, MethodWarning, cached_property, checks, kept_property, warn
from varboot._delta.linearization import t_ratios
from varboot._projections.advice import check_band, check_strength
from varboot._projections.draws import DrawnEffect, World
from varboot._projections.errors import Estimated, Formula
from varboot._projections.model import Effect
from varboot._results.band import Band
from varboot._results.estimate import Estimate, UncertainEstimate
from varboot.typing import AsymptoticMethod, Joint, ProjectionMethod

_NO_BAND = "it is a point estimate; call .bootstrap() or .asymptotic() before .irf()"


class ProjectedBand(Band):
    _band_line, _unit_impulse = "local projection", True


class Projected(Estimate):
    """A local projection's estimate alone."""

    _line, _unit_impulse = "local projection", True
    if not TYPE_CHECKING:
        band, std_error, cov, draws, pvalue = (Absent(_NO_BAND) for _ in range(5))

    def __init__(self, effect: Effect) -> None:
        self._layout, self.point = effect.layout, Estimated(effect, Formula()).point


class ProjectionEstimate(UncertainEstimate):
    """A local projection's estimate with its errors, or with its bootstrap draws."""

    _line, _unit_impulse = "local projection", True

    def __init__(self, effect: Effect, formula: Formula, world: World | None) -> None:
        self._effect, self._formula, self._world = effect, formula, world
        self._layout, self.point = effect.layout, self._estimated.point

    def _source(self) -> Self:
        return self._whole or self

    @cached_property
    def _estimated(self) -> Estimated:
        return Estimated(self._effect, self._formula)

    @cached_property
    def _drawn(self) -> DrawnEffect:
        if self._world is None:
            raise AttributeError("these errors come from a formula; .bootstrap() has draws")
        return DrawnEffect(self._estimated, self._world)

    @property
    def _lopsided(self) -> bool:
        """Whether a first stage skews the draws' t-ratios otherwise than the estimate's."""
        effect, world = self._effect, self._world
        return bool(world and effect.instrumented and (effect.multiplier or not world.suits_ratios))

    @property
    def recipe(self) -> str:
        """How the errors or the draws were made, in words."""
        return str(self._world or self._formula)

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

        whole = self._source()
        estimated = whole._estimated
        self._check_strength()
        if whole._world is None:
            found = 2 * ndtr(-np.abs(t_ratios(estimated.point, estimated.errors)))
        else:  # the least 1 - level at which the default band leaves out zero
            ours, draws = t_ratios(estimated.plain, estimated.errors), whole._drawn.ratios.values()
            draws = draws.reshape(-1, *ours.shape)
            beyond = 2 + 2 * np.minimum(np.sum(draws >= ours, 0), np.sum(draws <= ours, 0))
            if whole._lopsided:
                beyond = 1 + np.sum(np.abs(draws) >= np.abs(ours), axis=0)
            found = np.minimum(beyond / (1 + np.sum(~np.isnan(draws), axis=0)), 1)
        found = np.where(estimated.errors > 0, found, np.nan)
        return self._view.pick(found) if self._view else found

    def _std_errors(self) -> Array:
        """A ratio's draws have no variance, so an instrumented estimate keeps its formula's."""
        if self._world is None or self._effect.instrumented:
            return self._estimated.errors
        _, errors, counts = self._drawn.draws.moments
        limits.report_missing(int(counts.min()), self._world.draws)
        return errors

    def _covariances(self) -> Array:
        checks.fits_in_memory("the covariance matrix", 2 * self._layout.size**2)
        if self._world is None or self._effect.instrumented:
            return self._estimated.covariances(1)[0]
        return self._drawn.draws.covariance()

    def _columns(self) -> dict[str, Any]:
        return super()._columns() if self._world else self._all_columns()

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
            After `asymptotic()`: "normal", the default; or "anderson-rubin", which stays valid when
            the instrument is weak. After `bootstrap()`: "studentized", "symmetric-t", "basic",
            "normal" or "percentile", as in `BootstrapEstimate.band`. The default is "studentized";
            or its "symmetric-t" form for multipliers, and for an instrument under scheme="rows".
        joint
            "sup-t" or "bonferroni" covers each whole path of horizons at once.
        """
        band = self._viewed_band(level, joint, method)
        if method != "anderson-rubin":
            self._check_strength()
        return band

    def _check_strength(self) -> None:
        check_strength(self._source()._estimated, self._view.places if self._view else None)

    def _tabled(self) -> tuple[dict[str, Any], str]:
        if not self._effect.difference:  # whose p-values do
            self._check_strength()
        columns, note = super()._tabled()
        return columns, note + f" ({self._formula})" * bool(
            self._world and self._effect.instrumented
        )

    def _band(self, target: Target, *options: Any) -> Band:
        (method,) = options
        if self._world is None:
            method = "normal" if method is None else method
            found = self._formula_limits(target, method)
        else:
            method = (
                ("symmetric-t" if self._lopsided else "studentized") if method is None else method
            )
            found = self._bootstrap_limits(target, method, self._world)
        check_band(self._estimated, self._world is not None)
        return ProjectedBand(self._layout, self.point, found, target, method, None, self.recipe)

    def _formula_limits(self, target: Target, method: Any) -> Array:
        estimated = self._estimated
        if checks.choice("without .bootstrap(), method", method, AsymptoticMethod) == "normal":
            errors = estimated.errors.ravel()
            return limits.gaussian(self.point.ravel(), errors, target, estimated.covariances)
        return estimated.anderson_rubin(target)

    def _bootstrap_limits(self, target: Target, method: Any, world: World) -> Array:
        if method == "anderson-rubin":
            raise ValueError("method='anderson-rubin' needs no draws; use .asymptotic()")
        world.check_method(checks.choice("method", method, ProjectionMethod))
        if self._lopsided and method in ("studentized", "basic"):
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
