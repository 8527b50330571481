"""One run of a bootstrap: its draws, and each correction of them, made when first needed."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from varboot._core.base import (
    Array,
    IncompleteWarning,
    Integers,
    Keys,
    Mask,
    State,
    Storable,
    Workers,
    cached_property,
    checks,
    slices,
    warn,
)
from varboot._core.kernels.companion import to_slopes
from varboot._core.kernels.keys import draw_keys
from varboot._core.kernels.streams import Purpose
from varboot._uncertainty.bootstrap.corrected import CorrectedDraws, UncorrectedDraws
from varboot._uncertainty.bootstrap.corrections import NoCorrection
from varboot._uncertainty.bootstrap.draws import Draws, by_member, owners_of
from varboot._uncertainty.bootstrap.dummy_errors import with_absorbed_errors
from varboot._uncertainty.bootstrap.on_data import DrawsOnData, history_root
from varboot._uncertainty.bootstrap.recentring import RecentredDraws, Recentring
from varboot._uncertainty.bootstrap.recipe import CORRECTIONS_ONLY, Recipe, build_recipe
from varboot._uncertainty.bootstrap.resamplers import (
    FixedResampler,
    RecursiveResampler,
    Refits,
    Resampler,
    Rows,
)
from varboot._uncertainty.bootstrap.simulating_model import SimulatingModel, simulating_model
from varboot._uncertainty.bootstrap.unit_roots import with_unit_roots
from varboot._var.model import (
    NotStationaryError,
    Parameters,
    Regression,
    Solution,
    max_roots,
    persistence,
)
from varboot._var.model.algebra import solve_upper
from varboot._var.model.selection import augmented_regression

DRAWS = 2000  # unless the user names a number
_MANY_EXPLOSIVE = 0.25  # the share of explosive draws from which bands cannot be trusted
# A step takes the parameters of some draws and their rows, and returns them with one more change.
Step = Callable[[Parameters, Rows], Parameters]


def alike_members(stack: Regression, bias: str) -> list[Integers]:
    """Splits a stack's members into the groups that can share a run.

    Members of a group agree on whether they are stationary and, under bias="auto", on whether they
    are near a unit root, both in the fit and in any fit with more lags.
    """
    # Each answer is one bit of `kinds`.
    kinds = stack.estimate.stable.astype(int)
    if bias in ("auto", CORRECTIONS_ONLY):
        kinds += 2 * np.array(persistence.near_one(stack, bias == "auto"))
        if (longer := augmented_regression(stack)) is not stack:
            kinds += 4 * longer.estimate.stable + 8 * np.array(persistence.near_one(longer))
    return [np.flatnonzero(kinds == kind) for kind in np.unique(kinds)]


class BootstrapRun(Storable, kind="draws"):
    """The `count` draws of a recipe for each member, grouped as by `alike_members`."""

    regression: Regression
    recipe: Recipe
    workers: Workers
    count: int
    open_ended: bool  # whether the user named no number, so that a band may make more draws
    model: SimulatingModel
    _backward_model: Parameters | None = None  # what the samples come from, if time runs backwards
    _seeds: int | Keys  # one seed, or each member's key

    def __init__(
        self,
        regression: Regression,
        recipe: Recipe,
        draws: int | None,
        seed: int | Keys,
        workers: Workers,
    ) -> None:
        self.regression, self.recipe, self.workers = regression, recipe, workers
        self.count = draws or DRAWS
        self.open_ended = draws is None
        self._seeds = seed
        self.seed = seed if isinstance(seed, int) else None
        self._require_room()
        self.model = simulating_model(regression, recipe, seed, workers)
        if self._population is not regression:  # the backward scheme
            if not self.corrected:
                recipe = replace(recipe, correction=NoCorrection(recipe.correction.draws))
            reverse = simulating_model(self._population, recipe, seed, workers)
            self._backward_model = reverse.parameters

    @classmethod
    def default(cls, regression: Regression, seed: int, draws: int | None = None) -> "BootstrapRun":
        """The default bootstrap. The members of a stack all take the one seed."""
        members = regression.members
        seeds = seed if members == 1 else checks.keys([seed] * members)
        return cls(regression, build_recipe(regression), draws, seeds, Workers())

    def _require_room(self) -> None:
        design, correction = self.regression.design, self.recipe.correction
        each = (design.k + design.d) * (design.lags + 1) * design.k + 4
        checks.fits_in_memory(f"draws={self.count}", self.count * each)
        if correction.simulates:
            checks.fits_in_memory(f"bias_draws={correction.draws}", correction.draws * each)

    def _state(self) -> State:
        """Stores only the draws that bands come from. Any others are made again from the seed."""
        longer = self._longer
        return {
            "model": self.regression,
            "recipe": self.recipe.state(),
            "count": self.count,
            "open_ended": self.open_ended,
            "workers": dict(vars(self.workers)),
            "simulated": self.model.state(),
            "simulated_backward": self._backward_model,
            "draws": self.draws.state() if longer is None else None,
            "with_more_lags": longer,
        }

    def _restore(self, state: State) -> None:
        self.regression, self.recipe = state["model"], Recipe.from_state(state["recipe"])
        design = self.regression.design
        self.count = checks.integer("draws", state["count"], 1)
        self.open_ended = state["open_ended"]
        self.workers = Workers(**state["workers"])
        self._seeds = self.seed or 0  # version 0.1.0 kept the draws' keys alone
        self.model = SimulatingModel.from_state(state["simulated"], design)
        if state["simulated_backward"] is not None:
            backward = state["simulated_backward"]
            self._backward_model = backward.checked_for(design.lags, design.k, design.d)
        self._longer = state["with_more_lags"]
        if self._longer is None:
            self.draws = Draws.from_state(state["draws"], self.count, design)

    def __len__(self) -> int:
        """The number of draws for each member."""
        return self.count

    # Other runs with the same recipe

    @cached_property
    def _longer(self) -> "BootstrapRun | None":
        """The run of a fit with more lags, if the defaults call for one after a lag search."""
        if not self.recipe.defaults:
            return None
        regression = augmented_regression(self.regression)
        if regression is self.regression:
            return None
        longer = self.for_regression(regression)
        longer._longer = None
        return longer

    @property
    def augmented(self) -> "BootstrapRun":
        """The run that bands come from. After a lag search it has more lags than the fit."""
        return self if self._longer is None else self._longer

    def for_regression(self, regression: Regression) -> "BootstrapRun":
        """A run with the same recipe and random streams, for another fit of the model."""
        recipe = self.recipe.suited(regression)
        draws = None if self.open_ended else self.count
        return BootstrapRun(regression, recipe, draws, self._seeds, self.workers)

    def with_draws(self, draws: int, seed: int | None = None) -> "BootstrapRun":
        """A run with another number of draws. With no new `seed`, its first draws are these."""
        seeds = self._seeds if seed is None else seed
        return BootstrapRun(self.regression, self.recipe, draws, seeds, self.workers)

    # The model that the samples come from

    @property
    def estimate(self) -> Parameters:
        """The bias-corrected estimate, or the estimate itself if no correction was made."""
        return self.model.parameters

    @property
    def corrected(self) -> bool:
        return self.model.bias is not None

    @property
    def reported(self) -> Parameters:
        """The estimate that results give as their point."""
        return self.regression.estimate if self.recipe.defaults else self.estimate

    @cached_property
    def truth(self) -> Parameters:
        """The parameters that the draws estimate: Sigma is that of the shocks which are drawn."""
        return replace(self.estimate, factor=self.recipe.scheme.shock_factor(self.regression))

    @cached_property
    def _population(self) -> Regression:
        return self.recipe.scheme.population(self.regression)

    @cached_property
    def resampler(self) -> Resampler:
        model = self.estimate if self._backward_model is None else self._backward_model
        return self.recipe.scheme.resampler(self.regression, model, self._population)

    @property
    def simulator(self) -> RecursiveResampler:
        """The resampler of a scheme that `simulates`."""
        assert isinstance(self.resampler, RecursiveResampler)
        return self.resampler

    # The draws. Each kind gives the `Parameters` of some of them, as in `run.kilian[rows]`.

    @property
    def keys(self) -> Keys:
        """The draws' original keys. `draws.keys` differs where a singular draw was replaced."""
        return draw_keys(self._seeds, Purpose.DRAWS, self.count)

    def _drawn_by(self, resampler: Resampler) -> Draws:
        draws = Draws.made(resampler, self.keys, self.workers)
        for member, count in self._more_than(0.01 * self.count, draws.failed):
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

    def replay(self, rows: Rows) -> Solution:
        """The regressions behind some draws, made again from their streams."""
        return self.regression.design.solve(self.resampler.rows(self.draws.keys[rows]))

    @cached_property
    def kilian(self) -> UncorrectedDraws:
        """The draws after Kilian's bias correction, or uncorrected if the run makes none."""
        parts = self.regression, self.draws.refits, self.resampler, self.workers
        if self.model.bias is None:
            return UncorrectedDraws(*parts)
        return CorrectedDraws(*parts, self.recipe.correction, self.model.bias)

    @cached_property
    def recentred(self) -> RecentredDraws:
        """The draws that the default takes near a unit root."""
        parts = self.regression, self.draws.refits, self._recentring, self._chunks
        return RecentredDraws(*parts, self.workers)

    @cached_property
    def _recentring(self) -> Recentring:
        """The recentring, with the first `bias_draws` draws as its reference.

        Any that the run lacks are made for the purpose, so that no draw depends on `count`.
        """
        count, members = self.recipe.correction.draws, self.regression.members
        rounds = [self.draws.refits]
        if self.count < count:
            keys = by_member(draw_keys(self._seeds, Purpose.DRAWS, count), members)[:, self.count :]
            rounds.append(Draws.made(self.resampler, keys.ravel(), self.workers).refits)
        coefs = np.hstack([by_member(refits.coefs, members)[:, :count] for refits in rounds])
        factors = np.hstack([by_member(refits.factors, members)[:, :count] for refits in rounds])
        return Recentring(self.regression, self.truth, coefs, factors, self.recipe.defaults)

    @property
    def uses_data(self) -> bool:
        """Whether forecasts, scenarios and histories take draws on the observed regressors."""
        scheme = self.recipe.scheme
        return self.recipe.defaults and (scheme.runs_forward or scheme.for_shrinkage)

    def _on_data(self, model: Parameters) -> Draws:
        """Draws on the observed regressors, around the fitted values of `model`."""
        regression = self.regression
        if self.recipe.scheme.for_shrinkage:  # which has no other draws
            return self.draws
        shocks = self.recipe.scheme.shocks(regression)
        draws = self._drawn_by(FixedResampler(regression, shocks, model))
        if self.misses_dummies:
            refits = draws.refits
            refits.extra[:] = with_absorbed_errors(
                regression.design, refits.extra, refits.coefs, refits.factors, draws.keys
            )
        return draws

    @cached_property
    def for_forecasts(self) -> DrawsOnData:
        """Draws on the observed regressors, around the bias-corrected estimate."""
        draws = self._on_data(self.estimate)
        return DrawsOnData(draws.keys, draws.refits, self.regression.estimate)

    @cached_property
    def _around_least_squares(self) -> Draws:
        return self._on_data(self.regression.estimate)

    @cached_property
    def _histories(self) -> dict[bool, DrawsOnData]:
        """What `for_histories` has returned so far."""
        return {}

    def for_histories(self, recent: bool) -> DrawsOnData:
        """Draws on the observed regressors around least squares, some with unit roots imposed.

        They have no bias correction. It would make some roots explosive, and those would swamp the
        bands of a history, which sums responses over the whole sample.
        """
        if recent not in self._histories:
            regression, draws = self.regression, self._around_least_squares
            refits, share = with_unit_roots(regression, draws.refits, recent)
            self._histories[recent] = DrawsOnData(
                draws.keys, refits, regression.estimate, history_root(regression), share
            )
        return self._histories[recent]

    # Steps that add Sigma and the terms to those draws

    @property
    def _chunks(self) -> list[slice]:
        return self.resampler.chunks(len(self.draws.keys))

    def _owners(self, rows: Rows) -> slice:
        return owners_of(rows, len(self.draws.keys), self.regression.members)

    @cached_property
    def _factors(self) -> Array:
        """Each draw's Cholesky factor of Sigma: its refit's, unless the scheme `draws_sigma`."""
        scheme, keys = self.recipe.scheme, self.draws.keys
        if not scheme.draws_sigma:
            return self.draws.refits.factors
        draw = scheme.sigma_law(self.regression, self.truth.factor, self.recipe.defaults)
        return np.concatenate(self.workers.map(lambda at: draw(keys[at]), self._chunks, "Sigma"))

    def sigma_step(self) -> Step:
        """The step that gives each draw its Sigma."""
        factors = self._factors
        return lambda drawn, rows: replace(drawn, factor=factors[rows])

    def size_step(self) -> Step:
        """The step that takes the small-sample bias out of Sigma.

        It also sets the draws' `dof`, which tells an identification to correct its shocks' sizes.
        """
        recipe, design = self.recipe, self.regression.design
        growth = recipe.growth(design)
        # Only under iid shocks does the mean of the draws of Sigma show its bias.
        recentring = self._recentring if recipe.recentre and recipe.scheme.iid else None

        def step(drawn: Parameters, rows: Rows) -> Parameters:
            factor = drawn.factor
            if recentring is not None:
                factor = recentring.factors(factor, self._owners(rows))
            return replace(drawn, factor=factor * growth, dof=design.mean_dof)

        return step

    def _terms_of(self, refits: Refits, rows: Rows) -> Array:
        """The terms' coefficients that fit these draws' own samples, given their lag matrices."""
        members = range(self.regression.members)[self._owners(rows)]
        if len(members) == 1:
            return self.resampler.member(members[0]).terms(refits)
        parts = zip(members, slices(len(refits.coefs), self.count), strict=True)
        return np.concatenate([self.resampler.member(i).terms(refits[at]) for i, at in parts])

    def with_terms(self, drawn: Parameters, rows: Rows) -> Parameters:
        """Adds the terms' coefficients that fit each draw's own sample, given its lag matrices."""
        refits = replace(self.draws.refits[rows], coefs=drawn.coefs)
        return replace(drawn, terms=self._terms_of(refits, rows))

    def with_terms_on_data(self, drawn: Parameters, rows: Rows) -> Parameters:
        """Adds the terms' coefficients that fit the observed data, given the lag matrices.

        A simulated sample may wander far from the data, and its intercept would then not fit them.
        So a draw's terms are estimated at the true lag matrices, which keeps the error that its
        shocks cause. They then move with its lag matrices as they would in the observed data.
        """
        design, refits = self.regression.design, self.draws.refits[rows]
        if not self.recipe.scheme.simulates:
            return replace(drawn, terms=self._terms_of(refits, rows))
        members, d = self._owners(rows), design.d
        r = self.regression.solution.r[members]
        each = len(drawn) // len(r)
        # The coefficients of the observed lags in a regression on the terms
        on_terms = np.repeat(solve_upper(r[:, :d, :d], r[:, :d, d : design.m]), each, axis=0)
        true = np.repeat(self.estimate.coefs[members], each, axis=0)
        terms = self._terms_of(replace(refits, coefs=true), rows)
        terms -= on_terms @ to_slopes(drawn.coefs - true).mT
        terms = design.estimator.admissible(terms, drawn.coefs, drawn.factor, design)
        return replace(drawn, terms=terms)

    @property
    def misses_dummies(self) -> bool:
        """Whether the draws lack the error of dummies' coefficients; see `rare_dates`."""
        exog = self.regression.design.terms.exog_names
        return bool(exog) and self.recipe.defaults and self.recipe.scheme.draws_sigma

    def with_dummy_errors(self, drawn: Parameters, rows: Rows) -> Parameters:
        assert drawn.terms is not None
        design, keys = self.regression.design, self.draws.keys[rows]
        terms = with_absorbed_errors(design, drawn.terms, drawn.coefs, drawn.factor, keys)
        return replace(drawn, terms=terms)

    # Descriptions and checks for users

    def describe(
        self, *, recentred: bool = True, sigma: bool = False, on_data: bool = False
    ) -> str:
        """How one result's draws were made, in words.

        The arguments say whether that result takes recentred draws where the run has them, depends
        on Sigma, and takes draws on the observed regressors.
        """
        recipe, design = self.recipe, self.regression.design
        bias = recipe.describe_bias(self.model.percent if self.corrected else None)
        parts = [f"{self.count} draws", recipe.scheme.describe(), bias]
        if on_data and recipe.scheme.simulates:
            parts.append("coefficients drawn on the observed regressors")
        if recentred and recipe.recentre:
            parts.append("draws recentred, as a unit root cannot be ruled out")
        if sigma and recipe.corrects_sizes:
            parts.append("shock sizes corrected for degrees of freedom")
        if design.search and recipe.defaults:
            parts.append(f"VAR({design.lags}) drawn, where the AIC takes {design.search[2]} lags")
        if design.pandemic_note:
            parts.append(design.pandemic_note)
        return "; ".join(parts)

    def _more_than(self, limit: float, flagged: Mask) -> list[tuple[int, int]]:
        """(member, count) for each member with more than `limit` of the `flagged` draws."""
        if np.count_nonzero(flagged) <= limit:
            return []
        counts = by_member(flagged, self.regression.members).sum(axis=1).tolist()
        return [(member, count) for member, count in enumerate(counts) if count > limit]

    def crowded_by_explosions(self) -> list[tuple[int, int]]:
        """(member, count) for each member with so many explosive draws that bands are off centre.

        Kilian's rule leaves an explosive draw uncorrected.
        """
        if not self.corrected or self.recipe.recentre:
            return []
        return self._more_than(max(_MANY_EXPLOSIVE * self.count, 20), self.kilian.explosive)

    def require_no_explosion(self) -> None:
        """Refuses a root too far above one to be a unit root, in the estimate or in many draws."""
        regression, design = self.regression, self.regression.design
        if self.recipe.recentre:
            return
        if not self.corrected and any(persistence.explosive(regression)):
            cause = "the estimate is explosive"
        elif crowded := self.crowded_by_explosions():
            cause = f"{crowded[0][1]} of {self.count} draws are explosive"
        else:
            return
        root = max_roots(regression.free_part.coefs).max()
        raise NotStationaryError(
            f"{cause} (with {design.lags} lags, the largest root is {root:.4f}), and no band is "
            f"known to hold there; {design.estimator.explosion_advice}. For the plain bootstrap's "
            "band, use fit.bootstrap(bias='none')"
        )
