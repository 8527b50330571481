"""What users get from local projections: estimates, their bands and their p-values."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

from varboot._analysis.projections.draws import Sampler
from varboot._analysis.projections.errors import CovarianceType, FittedEffect
from varboot._analysis.projections.laws import ProjectionBootstrap, ProjectionErrors
from varboot._analysis.projections.model import Effect, Projections
from varboot._analysis.projections.samplers import default_sampler, restore_sampler
from varboot._analysis.results.band import Band
from varboot._analysis.results.bootstrap_estimate import DrawnEstimate
from varboot._analysis.results.labelled import PROJECTION
from varboot._core.base import Absent, Array, State
from varboot.typing import AsymptoticMethod, Joint, ProjectionMethod


class ProjectionEstimate(DrawnEstimate):
    """A local projection's estimate with its errors, or with its bootstrap draws.

    With a first stage the draws have no finite variance, so `std_error` comes from the formula even
    after a bootstrap. The `draws` are without Herbst and Johannsen's correction.
    """

    _law: ProjectionErrors | ProjectionBootstrap
    _line = PROJECTION

    def __init__(self, effect: Effect, cov_type: CovarianceType, sampler: Sampler | None) -> None:
        self._law = _law_of(effect, cov_type, sampler)
        self._layout, self.point = effect.layout, self._law.fitted.point
        self.seed = None if sampler is None else sampler.seed

    def _state(self) -> State:
        effect = {x.name: getattr(self._law.effect, x.name) for x in fields(Effect)}
        return super()._state() | {"effect": effect} | self._law_state()

    def _law_state(self) -> State:
        if isinstance(self._law, ProjectionBootstrap):
            return inference_state(self._law.sampler.cov_type, self._law.sampler)
        return inference_state(self._law.fitted.cov_type, None)

    def _restore(self, state: State) -> None:
        super()._restore(state)
        effect = Effect(**state["effect"])
        effect.model.check_rows(effect.horizon)
        self._law = self._restored_law(effect, state)
        self._check_restored()

    def _restored_law(self, effect: Effect, state: State) -> ProjectionErrors | ProjectionBootstrap:
        return _law_of(effect, *restore_inference(state, effect.model))

    @property
    def pvalue(self) -> Array:
        """P-values of the two-sided tests that each value is zero.

        They come from the normal law, or from the draws' t-ratios after a bootstrap. They are NaN
        where the value holds by construction.
        """
        law, view = self._law, self._view
        found = law.pvalues(view).reshape(law.layout.shape)
        law.check_strength(view)
        found = np.where(law.fitted.errors > 0, found, np.nan)
        return view.pick(found) if view else found

    def _columns(self) -> dict[str, Any]:
        has_draws = isinstance(self._law, ProjectionBootstrap)
        return super()._columns() if has_draws else self._all_columns()

    def _all_columns(self) -> dict[str, Any]:
        columns = super()._all_columns()
        return columns | {"pvalue": self.pvalue} if self._law.effect.difference else columns

    def _tabled(self) -> tuple[dict[str, Any], str]:
        law = self._law
        if not law.effect.difference:  # a difference's p-values have given this warning already
            law.check_strength(self._view)
        columns, note = super()._tabled()
        if isinstance(law, ProjectionBootstrap) and law.effect.instrumented:
            note += f" ({law.fitted.cov_type})"
        return columns, note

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
        return self._band(level, method, joint)


class ProjectionPoint(ProjectionEstimate, kind="projection"):
    """A local projection's point estimate.

    Its printout, frame and table show the point alone. Its `band`, `std_error` and `pvalue` come
    from the default bootstrap, which is drawn when they are first asked for.
    """

    seed = 0
    _levels = ()

    if not TYPE_CHECKING:
        recipe = Absent("it is a point estimate; its .band() has one")

    def __init__(self, effect: Effect) -> None:
        self._law = self._restored_law(effect, {})
        self._layout, self.point = effect.layout, FittedEffect(effect, CovarianceType()).point

    def _law_state(self) -> State:
        return {}

    def _restored_law(self, effect: Effect, state: State) -> ProjectionBootstrap:
        return ProjectionBootstrap(effect, lambda: default_sampler(effect.model))

    def _columns(self) -> dict[str, Any]:
        return {"point": self.point}

    def _all_columns(self) -> dict[str, Any]:
        return self._columns()

    def _tabled(self) -> tuple[dict[str, Any], str]:
        return self._columns(), ""


def _law_of(
    effect: Effect, cov_type: CovarianceType, sampler: Sampler | None
) -> ProjectionErrors | ProjectionBootstrap:
    if sampler is None:
        return ProjectionErrors(FittedEffect(effect, cov_type))
    return ProjectionBootstrap(effect, lambda: sampler)


def inference_state(cov_type: CovarianceType, sampler: Sampler | None) -> State:
    """The plain data that store how errors and draws are made."""
    draws = None if sampler is None else sampler.state()
    return {"covariance": dict(vars(cov_type)), "sampler": draws}


def restore_inference(state: State, model: Projections) -> tuple[CovarianceType, Sampler | None]:
    sampler = None if state["sampler"] is None else restore_sampler(state["sampler"], model)
    return CovarianceType(**state["covariance"]), sampler
