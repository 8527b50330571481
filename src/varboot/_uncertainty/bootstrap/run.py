"""One run of a bootstrap: its draws, and the parameters of each after any correction."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._core.base import (
    Array,
    IncompleteWarning,
    Integers,
    Keys,
    Mask,
    Storable,
    Workers,
    cached_property,
    checks,
    warn,
)
from varboot._core.kernels.companion import to_slopes
from varboot._core.kernels.keys import draw_keys
from varboot._core.kernels.streams import Purpose
from varboot._uncertainty.bootstrap import bias
from varboot._uncertainty.bootstrap.adjustment import adjustment_of
from varboot._uncertainty.bootstrap.draws import Draws
from varboot._uncertainty.bootstrap.on_data import DrawsOnData, history_root
from varboot._uncertainty.bootstrap.rare_dates import with_absorbed_errors
from varboot._uncertainty.bootstrap.recentring import Recentring, by_member
from varboot._uncertainty.bootstrap.recipe import CORRECTIONS_ONLY, Recipe, build_recipe
from varboot._uncertainty.bootstrap.resamplers import FixedResampler, RecursiveResampler, Resampler
from varboot._uncertainty.bootstrap.simulating_model import simulating_model
from varboot._uncertainty.bootstrap.unit_roots import with_unit_roots
from varboot._var.model import (
    NotStationaryError,
    Parameters,
    Regression,
    Solution,
    is_stable,
    max_roots,
    persistence,
)
from varboot._var.model.algebra import solve_upper
from varboot._var.model.selection import augmented_regression

DRAWS = 2000  # unless the user names a number
_MANY_EXPLOSIVE = 0.25
# Advice where draws explode, without a cointegrating rank and with one
_TAKE_LOGS = "take logs or growth rates, or use fewer lags"
ANOTHER_ROOT = "the rank may be too high, or a variable I(2), as prices often are"

DrawnParameters = Callable[[slice | Integers], Parameters]


def alike_members(cohort: Regression, bias: str) -> list[Integers]:
    """The groups that can share a run: by stationarity and, by default, nearness to a unit root."""
    if not cohort.stack:
        return [np.arange(1)]
    kinds = cohort.estimate.stable.astype(int)
    if bias in ("auto", CORRECTIONS_ONLY):
        kinds += 2 * np.array(persistence.near_one(cohort, bias == "auto"))
        if (longer := augmented_regression(cohort)) is not cohort:
            kinds += 4 * longer.estimate.stable + 8 * np.array(persistence.near_one(longer))
    return [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]


class BootstrapRun(Storable):
    """It keeps the least-squares draws. Each correction is worked out when it is first needed.

    The run of a cohort has a seed for each of its `alike_members`, and one member's draws after
    another's. Whatever takes some of those draws takes whole members.
    """

    def __init__(
        self,
        regression: Regression,
        recipe: Recipe,
        draws: int | None,
        seed: int | Keys,
        workers: Workers,
    ) -> None:
        # If the user named no number of draws, a band that needs more may make them.
        self.count, self.open_ended = draws or DRAWS, draws is None
        design = regression.design
        each = (design.k + design.d) * (design.lags + 1) * design.k + 4
        checks.fits_in_memory(f"draws={self.count}", self.count * each)
        if recipe.bias == "bootstrap":
            checks.fits_in_memory(f"bias_draws={recipe.bias_draws}", recipe.bias_draws * each)
        self.regression, self.recipe, self.workers, self._seed = regression, recipe, workers, seed
        self.estimate, self._bias, self.percent = simulating_model(
            regression, recipe, seed, workers
        )
        self._model = self.estimate
        if self._population is not regression:
            own = recipe if self.corrected else replace(recipe, bias="none")
            self._model = simulating_model(self._population, own, seed, workers)[0]

    @classmethod
    def default(cls, regression: Regression, seed: int, draws: int | None = None) -> "BootstrapRun":
        return cls(regression, build_recipe(regression), draws, seed, Workers())

    @property
    def keys(self) -> Keys:
        """Of the draws' streams, before any singular one is drawn again."""
        return draw_keys(self._seed, Purpose.DRAWS, self.count)

    def _drawn_by(self, resampler: Resampler) -> Draws:
        draws = Draws(resampler, self.keys, self.workers)
        for member, count in self.more_than(0.01 * self.count, draws.failed):
            warn(
                f"{count} of {self.count} draws were singular and were drawn again, so the "
                "bands are conditional on a regular draw; the sample is short, or a dummy is rare",
                IncompleteWarning,
                member,
            )
        return draws

    @cached_property
    def draws(self) -> Draws:
        return self._drawn_by(self.resampler)

    def _on_data(self, model: Parameters) -> Draws:
        regression = self.regression
        shocks = self.recipe.scheme.shocks(regression)
        draws = self._drawn_by(FixedResampler(regression, shocks, model))
        if self.misses_dummies:
            refits = draws.refits
            parts = refits.extra, refits.coefs, refits.factors, draws.keys
            refits.extra[:] = with_absorbed_errors(regression.design, *parts)
        return draws

    @cached_property
    def for_forecasts(self) -> DrawsOnData:
        draws = self._on_data(self.estimate)
        return DrawsOnData(draws.keys, draws.refits, self.regression.estimate)

    @cached_property
    def for_histories(self) -> DrawsOnData:
        """With no bias correction: summed over a sample, its explosive roots swamp the bands."""
        regression = self.regression
        draws = self._on_data(regression.estimate)
        refits = with_unit_roots(regression, draws.refits)
        return DrawsOnData(draws.keys, refits, regression.estimate, history_root(regression))

    @property
    def uses_data(self) -> bool:
        """Whether forecasts, scenarios and histories take their coefficients from those."""
        return self.recipe.defaults and self.recipe.scheme.runs_forward

    @cached_property
    def augmented(self) -> "BootstrapRun":
        """The run that bands come from. After a lag search it has more lags than the fit."""
        longer = augmented_regression(self.regression) if self.recipe.defaults else self.regression
        return self if longer is self.regression else self.repeated(longer)

    def repeated(self, regression: Regression) -> "BootstrapRun":
        """With the same recipe and random streams, for another estimate of the model."""
        recipe, draws = self.recipe.suited(regression), None if self.open_ended else self.count
        return BootstrapRun(regression, recipe, draws, self._seed, self.workers)

    def again(self, draws: int, seed: int | None = None) -> "BootstrapRun":
        """With another number of draws. Under its own seed, the first of them are the same."""
        seeds = self._seed if seed is None else seed
        return BootstrapRun(self.regression, self.recipe, draws, seeds, self.workers)

    def crowded_by_explosions(self) -> list[tuple[int, int]]:
        """The members in which so many draws get no correction that bands are off centre."""
        if not self.corrected or self.recipe.recentre:
            return []
        return self.more_than(max(_MANY_EXPLOSIVE * self.count, 20), self.explosive)

    def require_no_explosion(self) -> None:
        """Refuses a root too far above one to be a unit root, in the estimate or in many draws."""
        regression, design = self.regression, self.regression.design
        if self.recipe.recentre:
            return
        cause = None
        if not self.corrected and any(persistence.explosive(regression)):
            cause = "the estimate is explosive"
        elif crowded := self.crowded_by_explosions():
            cause = f"{crowded[0][1]} of {self.count} draws are explosive"
        if cause:
            root = max_roots(regression.free_part.coefs).max()
            mend = ANOTHER_ROOT if design.estimator.integrated else _TAKE_LOGS
            raise NotStationaryError(
                f"{cause} (with {design.lags} lags, the largest root is {root:.4f}), and no band "
                f"is known to hold there; {mend}. For the plain bootstrap's band, use "
                "fit.bootstrap(bias='none')"
            )

    def more_than(self, limit: float, flagged: Mask) -> list[tuple[int, int]]:
        """Each member that has more than `limit` of these draws, and how many it has."""
        if np.count_nonzero(flagged) <= limit:
            return []
        counts = by_member(flagged, len(self.estimate)).sum(axis=1).tolist()
        return [(member, count) for member, count in enumerate(counts) if count > limit]

    @cached_property
    def _population(self) -> Regression:
        return self.recipe.scheme.population(self.regression)

    @cached_property
    def resampler(self) -> Resampler:
        return self.recipe.scheme.resampler(self.regression, self._model, self._population)

    @property
    def simulator(self) -> RecursiveResampler:
        """The resampler of a scheme that `simulates`."""
        assert isinstance(self.resampler, RecursiveResampler)
        return self.resampler

    def describe(
        self, *, recentred: bool = True, sigma: bool = False, on_data: bool = False
    ) -> str:
        """The recipe of one result, which may use no `recentred` draws, or may use `sigma`."""
        design, percent = self.regression.design, self.percent if self.corrected else None
        parts = [f"{len(self)} draws", self.recipe.describe(percent, recentred, sigma, on_data)]
        if design.search and self.recipe.defaults:
            parts.append(f"VAR({design.lags}) drawn, where the AIC takes {design.search[2]} lags")
        if design.pandemic_note:
            parts.append(design.pandemic_note)
        return "; ".join(parts)

    def __len__(self) -> int:
        """The draws of each member."""
        return self.count

    def _members(self, rows: slice | Integers) -> slice:
        """Whose draws these are."""
        if not self.regression.stack:
            return slice(None)
        assert isinstance(rows, slice)
        return slice(rows.start // len(self), rows.stop // len(self))

    def _map(self, task: Callable[[slice], Any], label: str) -> Any:
        """`task` of each chunk of draws, joined along the first axis."""
        parts = self.workers.map(task, self.resampler.chunks(len(self.draws.keys)), label)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    @property
    def corrected(self) -> bool:
        return self._bias is not None

    @property
    def _own_shifts(self) -> bool:
        """Whether each draw has a bias of its own."""
        return self.recipe.bias == "pope-each" or self.regression.design.estimator.integrated

    @cached_property
    def _correction(self) -> tuple[Array, Integers]:
        """The bias, for all draws or for each, and the percentage of it that each one loses."""
        design, refits, scale = self.regression.design, self.draws.refits, self.estimate.scale
        assert self._bias is not None
        each, error, adjustment = self._own_shifts, self._bias, adjustment_of(self.regression)
        shift = np.zeros_like(refits.coefs) if each else error

        def task(rows: slice) -> Integers:
            if adjustment:
                shift[rows] = adjustment.shifts(refits.coefs[rows], error)
                return adjustment.removable(refits.coefs[rows], shift[rows])
            if each:
                draws = Parameters(refits.coefs[rows], refits.factors[rows], scale)
                stable = draws.stable
                if stable.any():
                    shift[rows][stable] = bias.pope(draws[stable], design.n, design.terms.constant)
            return bias.removable(refits.coefs[rows], shift[rows] if each else shift, scale)

        return shift, self._map(task, "bias correction")

    @cached_property
    def _recentring(self) -> Recentring:
        """Its reference is a fixed number of draws, so that no draw depends on how many follow."""
        count, members, rounds = self.recipe.bias_draws, len(self.estimate), [self.draws.refits]
        if len(self) < count:
            keys = by_member(draw_keys(self._seed, Purpose.DRAWS, count), members)[:, len(self) :]
            rounds.append(Draws(self.resampler, keys.ravel(), self.workers).refits)
        coefs = np.hstack([by_member(refits.coefs, members)[:, :count] for refits in rounds])
        factors = np.hstack([by_member(refits.factors, members)[:, :count] for refits in rounds])
        return Recentring(self.regression, self.truth, coefs, factors, self.recipe.defaults)

    @cached_property
    def _moves(self) -> Array:
        recentring, coefs = self._recentring, self.draws.refits.coefs
        return self._map(lambda at: recentring.moves(coefs[at], self._members(at)), "recentring")

    @cached_property
    def _drawn_factors(self) -> Array:
        draw = self.recipe.scheme.sigma_law(
            self.regression, self.truth.factor, self.recipe.defaults
        )
        return self._map(lambda rows: draw(self.draws.keys[rows]), "Sigma")

    def parameters(
        self, *, plain: bool, stationary: bool, sigma: bool, terms: bool
    ) -> DrawnParameters:
        """A function from some draws' places to their parameters, for any thread to call.

        `plain` draws have Kilian's correction and no other. The rest also have those of
        bias="auto", but for a `stationary` statistic their slopes stay Kilian's. Sigma is that of
        the refit unless `sigma` says that it is used.
        """
        recipe, refits, scale = self.recipe, self.draws.refits, self.estimate.scale
        further, each = recipe.auto and not plain, self._own_shifts
        recentring = self._recentring if further and recipe.recentre else None
        multipliers = self._moves[:, 0] if recentring and not stationary else None
        correction = self._correction if self.corrected and multipliers is None else None
        factors = self._drawn_factors if sigma and recipe.scheme.draws_sigma else refits.factors
        design, sized = self.regression.design, further and sigma and not recipe.scheme.slopes_only
        dof, growth = (design.mean_dof, recipe.growth(design)) if sized else (None, None)

        def parameters(rows: slice | Integers) -> Parameters:
            coefs, factor, stable = refits.coefs[rows], factors[rows], None
            members = self._members(rows)
            if recentring and multipliers is not None:
                coefs = recentring.slopes(coefs, multipliers[rows], members)
            elif correction:
                shift, percents = correction[0], correction[1][rows]
                coefs = bias.corrected(coefs, shift[rows if each else members], percents)
                stable = None if design.estimator.integrated else percents != bias.LEFT_ALONE
            if recentring and sigma and recipe.scheme.iid:
                factor = recentring.factors(factor, members)
            if growth is not None:
                factor = factor * growth
            others = self.resampler.terms(replace(refits[rows], coefs=coefs)) if terms else None
            return Parameters(coefs, factor, scale, others, stationary=stable, dof=dof)

        return parameters

    @property
    def misses_dummies(self) -> bool:
        """Whether its default draws need `with_absorbed_errors`."""
        exog = self.regression.design.terms.exog_names
        return bool(exog) and self.recipe.defaults and self.recipe.scheme.draws_sigma

    def terms_on_data(self, rows: slice | Integers, drawn: Parameters) -> Array:
        """The terms' (B, d, K) coefficients that suit some draws' lag matrices on the real data.

        A draw's own suit its own sample, which may wander far from the data. So it keeps the error
        that its shocks cause, and the data say how the terms move with the lag matrices.
        """
        design, refits = self.regression.design, self.draws.refits[rows]
        if not self.recipe.scheme.simulates:
            return self.resampler.terms(refits)
        members, d = self._members(rows), design.d
        r = self.regression.solution.r[members]
        on_terms = solve_upper(r[:, :d, :d], r[:, :d, d : design.m])
        true, on_terms = (
            np.repeat(own, len(drawn) // len(r), axis=0)
            for own in (self.estimate.coefs[members], on_terms)
        )
        terms = self.resampler.terms(replace(refits, coefs=true))
        terms -= on_terms @ to_slopes(drawn.coefs - true).mT
        return design.estimator.admissible(terms, drawn.coefs, drawn.factor, design)

    @property
    def reported(self) -> Parameters:
        """The estimate that results give as their point."""
        return self.regression.estimate if self.recipe.defaults else self.estimate

    def replay(self, rows: slice | Integers) -> Solution:
        """The regressions behind some draws, made again from their streams."""
        return self.regression.design.solve(self.resampler.rows(self.draws.keys[rows]))

    @cached_property
    def truth(self) -> Parameters:
        """The parameters of the bootstrap's world: Sigma is that of the shocks which it draws."""
        factor = self.recipe.scheme.shock_factor(self.regression)
        return replace(self.estimate, factor=factor.reshape(self.estimate.factor.shape))

    @cached_property
    def explosive(self) -> Mask:
        if self.corrected:
            return self._correction[1] == bias.LEFT_ALONE
        coefs, scale = self.draws.refits.coefs, self.estimate.scale
        if adjustment := adjustment_of(self.regression):
            coefs = adjustment.stationary_part(coefs)
        return ~self._map(lambda rows: is_stable(coefs[rows], scale), "stability")

    @property
    def n_explosive(self) -> int:
        return int(np.count_nonzero(self.explosive))

    @property
    def past_the_unit_root(self) -> Integers:
        """Which of the recentred draws are."""
        return np.flatnonzero(self._moves[:, 1] >= 1) if self.recipe.recentre else np.arange(0)

    @property
    def shrunk(self) -> Mask:
        if not self.corrected:
            return np.zeros(len(self.draws.keys), dtype=bool)
        percents = self._correction[1]
        return (percents >= 0) & (percents < 100)

    @property
    def n_shrunk(self) -> int:
        return int(np.count_nonzero(self.shrunk))

    @property
    def n_failed(self) -> int:
        return int(np.count_nonzero(self.draws.failed))
