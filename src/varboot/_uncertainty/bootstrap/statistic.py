"""A statistic in each draw of a bootstrap: its value, its t-ratio and its Wald statistic."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from varboot._core import kernels
from varboot._core.base import (
    Array,
    Integers,
    MethodWarning,
    Workers,
    cached_property,
    is_quiet,
    slices,
    warn,
)
from varboot._core.base.checks import quoted
from varboot._core.kernels.streams import shocks
from varboot._uncertainty.bootstrap.cohort import CohortReplicates
from varboot._uncertainty.bootstrap.draws import DOUBTFUL
from varboot._uncertainty.bootstrap.moments import InstrumentMoments, RegimeMoments
from varboot._uncertainty.bootstrap.on_data import DrawsOnData
from varboot._uncertainty.bootstrap.own_errors import Shortcut, errors_shortcut, wald_shortcut
from varboot._uncertainty.bootstrap.rare_dates import with_absorbed_errors
from varboot._uncertainty.bootstrap.recentring import by_member
from varboot._uncertainty.bootstrap.replicates import Replicates
from varboot._uncertainty.bootstrap.run import BootstrapRun, DrawnParameters
from varboot._uncertainty.delta.covariance import Covariance
from varboot._uncertainty.delta.linearization import t_ratios
from varboot._uncertainty.delta.wald import wald
from varboot._var.model import Parameters
from varboot._var.statistics.base import Statistic
from varboot._var.statistics.coefficients import TermCoefficients

# A shock that shares under half its variance with the estimate's is another shock.
_ALIKE, _MANY_STRAYS, _LOOKED_AT = 0.7, 0.1, 200


def require_regimes(starts: tuple[int, ...], run: BootstrapRun) -> None:
    if not run.recipe.scheme.keeps_apart(starts):
        breaks = run.regression.design.data.labels(starts)
        raise ValueError(
            "shocks that are identified by Regimes need draws within those same regimes, as "
            "pooling residuals across a break removes the change in volatility. This bootstrap "
            f"has other breaks, or none; use fit.bootstrap(regimes={breaks})"
        )


def _with_residuals_times(moments: Array, factors: Array) -> Array:
    """The residuals are the last columns."""
    factors = np.r_[np.ones(moments.shape[-1] - len(factors)), factors]
    return moments * np.outer(factors, factors)


class DrawnStatistic:
    """Its draws have all the recipe's corrections or, if `plain`, only Kilian's.

    Under the default recipe, one that is applied to the data takes the draws that are made on them.
    A scenario says by `on_data` that its responses are.
    """

    def __init__(
        self, statistic: Statistic, run: BootstrapRun, plain: bool = False, on_data: bool = False
    ) -> None:
        scheme = run.recipe.scheme
        if statistic.needs.instrument is not None and not (
            scheme.draws_dates or scheme.draws_sigma
        ):
            raise ValueError(
                f"a Proxy is resampled together with the residuals, which {scheme} cannot do; use "
                "scheme='auto' or 'block'"
            )
        self.on_data = run.uses_data and not plain and (on_data or statistic.tied_to_data)
        require_regimes(statistic.needs.regimes, run)
        self.statistic, self.run, self._plain = statistic, run, plain
        self.estimate = statistic.complete(run.estimate, run.regression)
        self._design = run.regression.design
        self._cells = statistic.layout.size
        # A constant means little apart from the level of the data that it was fitted to.
        alone = run.recipe.defaults and not plain and isinstance(statistic, TermCoefficients)
        self._terms_on_data = statistic.tied_to_data or alone
        self.workers = run.workers
        if not statistic.thread_safe:
            self.workers = Workers(1, run.workers.progress)

    @cached_property
    def plain(self) -> "DrawnStatistic":
        """For bands that measure the draws from the truth, which is a correction of its own."""
        return DrawnStatistic(self.statistic, self.run, True)

    @cached_property
    def _drawn_parameters(self) -> DrawnParameters:
        statistic = self.statistic
        return self.run.parameters(
            plain=self._plain,
            stationary=self.on_data or not statistic.recentres,
            sigma=statistic.uses_sigma,
            terms=statistic.uses_terms and not self._terms_on_data,
        )

    @cached_property
    def draws_on_data(self) -> DrawsOnData:
        draws = self.run.for_histories if self.statistic.tied_to_data else self.run.for_forecasts
        return draws.stationary() if self.statistic.stationary else draws

    def parameters(self, rows: slice | Integers) -> Parameters:
        run, needs = self.run, self.statistic.needs
        parameters, keys = self._drawn_parameters(rows), run.draws.keys[rows]
        if self.on_data:
            coefs, terms = self.draws_on_data[rows]
            parameters = replace(parameters, coefs=coefs, terms=terms, stationary=None)
        elif self._terms_on_data:
            parameters = replace(parameters, terms=run.terms_on_data(rows, parameters))
        if (
            run.misses_dummies
            and parameters.terms is not None
            and not (self.on_data or self._plain)
        ):
            parts = parameters.terms, parameters.coefs, parameters.factor, keys
            parameters = replace(parameters, terms=with_absorbed_errors(self._design, *parts))
        if needs.instrument is None and not needs.regimes:
            return replace(parameters, keys=keys) if needs.keys else parameters
        parameters, design = self._with_moments(parameters, rows), self._design
        if parameters.dof is None:
            return parameters
        # Sizes are then those of the default `rescale`.
        assert parameters.moments is not None
        growth = (design.n / design.dof) ** 0.5 / run.recipe.scheme.inflation(design)
        moments = _with_residuals_times(parameters.moments, growth * np.ones(design.k))
        return replace(parameters, moments=moments)

    def _with_moments(self, drawn: Parameters, rows: slice | Integers) -> Parameters:
        run, needs, apart = self.run, self.statistic.needs, self._moments_apart
        keys, refits = run.draws.keys[rows], run.draws.refits[rows]
        if isinstance(apart, InstrumentMoments):
            growth = 1.0 if drawn.dof is None else run.recipe.growth(self._design)
            return apart.added(drawn, keys, run.truth.factor * growth)
        if needs.instrument is not None:
            moments = run.simulator.instrument_moments(keys, refits, needs.instrument)
        else:
            moments = run.simulator.regime_covariances(keys, refits, needs.regimes)
        return replace(drawn, moments=apart.around(moments, keys) if apart else moments)

    @cached_property
    def _moments_apart(self) -> InstrumentMoments | RegimeMoments | None:
        """Their law, if the scheme's samples show no error in the moments that the shocks need."""
        regression, scheme, design = self.run.regression, self.run.recipe.scheme, self._design
        rule, needs = self.statistic.rule, self.statistic.needs
        if rule is None or not scheme.draws_sigma:
            return None
        impact = rule.impact(needs.added(regression.estimate, regression))[0]
        if needs.instrument is None:
            return RegimeMoments(regression, impact, needs.regimes)
        size = scheme.inflation(design) * (design.dof / design.n) ** 0.5 * np.ones(design.k)
        return InstrumentMoments(regression, impact, needs.instrument, size)

    def check_sigma(self) -> None:
        scheme = self.run.recipe.scheme
        if scheme.slopes_only and self.statistic.depends_on_sigma(self.run.estimate):
            warn(
                f"{scheme} is valid for the slopes, but this statistic involves Sigma, and its "
                "bands can be far too narrow; use scheme='auto'",
                MethodWarning,
            )

    @cached_property
    def _strays(self) -> Array:
        """(M, S): the share of each member's first draws whose shock is unlike its estimate's."""
        rule, members = self.statistic.rule, len(self.estimate)
        assert rule is not None
        count = min(len(self.run), _LOOKED_AT) if members == 1 else members * len(self.run)
        with np.errstate(all="ignore"):
            likeness = rule.likeness(self.parameters(slice(0, count)), self.estimate)
        first = by_member(likeness, members)[:, :_LOOKED_AT]
        return (first < _ALIKE).sum(axis=1) / np.maximum(np.isfinite(first).sum(axis=1), 1)

    def check_shocks(self) -> None:
        rule = self.statistic.rule
        if not (rule and rule.wanders) or is_quiet():
            return
        for member, shares in enumerate(self._strays):
            if weak := [rule.shocks[j] for j in np.flatnonzero(shares > _MANY_STRAYS).tolist()]:
                warn(
                    f"in {shares.max():.0%} of the draws a shock has a correlation under {_ALIKE} "
                    f"with the estimate's ({rule.label}); only the default band allows for the "
                    f"weakly identified {quoted(weak)}",
                    MethodWarning,
                    member,
                )

    def prepare(self) -> None:
        """Makes the corrections' own passes over the draws, before any threads start."""
        self._drawn_parameters  # noqa: B018
        if self.on_data:
            self.draws_on_data  # noqa: B018

    def replicated(
        self, make: Callable[[slice], Array], work: float = 0, floats: float = 0, *, times: int = 1
    ) -> Replicates:
        """Of `times` values for each cell, which cost `work` and `floats` besides the statistic."""
        self.prepare()
        sizes = self._design.lags, self._design.k
        work += times * self.statistic.work(*sizes)
        floats += times * self.statistic.floats(*sizes)
        if stack := self.run.regression.stack:
            return CohortReplicates(make, len(self.run), times * self._cells, stack[0], floats)
        return Replicates(make, len(self.run), times * self._cells, self.workers, work, floats)

    @cached_property
    def draws(self) -> Replicates:
        return self.replicated(lambda rows: self.statistic(self.parameters(rows)))

    @cached_property
    def centre(self) -> Array:
        """The statistic at the corrected estimate, which bands are built around."""
        with np.errstate(all="ignore"):
            return self.statistic(self.estimate).ravel()

    @cached_property
    def truth(self) -> Array:
        """The statistic in the model that the draws come from."""
        return self.statistic(self.true_model).ravel()

    @cached_property
    def true_model(self) -> Parameters:
        truth = self.run.truth
        if starts := self.statistic.needs.regimes:
            covariances = self.run.recipe.scheme.covariances(self.run.regression, starts)
            truth = replace(truth, moments=covariances[None])
        elif (moments := self.estimate.moments) is not None:  # rescaled as the shocks are
            theirs, ours = (np.linalg.norm(one.factor[0], axis=1) for one in (truth, self.estimate))
            growth = theirs / ours * (self._design.dof / self._design.divisor) ** 0.5
            truth = replace(truth, moments=_with_residuals_times(moments, growth))
        return truth

    @cached_property
    def covariance(self) -> Covariance:
        """The delta method that goes with the scheme."""
        scheme, design = self.run.recipe.scheme, self._design
        return Covariance(design, scheme.heteroskedastic, bandwidth=scheme.bandwidth(design.n))

    @cached_property
    def own_error(self) -> Array:
        """The estimate's standard error, by the formula that each draw uses for its own."""
        solution = self.run.regression.solution
        return self.covariance.linearize(self.statistic, solution, self.estimate).errors()[0]

    def instruments(self, rows: slice | Integers) -> Array | None:
        """The (B, n, c) instrument of each draw, if there is one."""
        if (instrument := self.statistic.needs.instrument) is None:
            return None
        keys = self.run.draws.keys[rows]
        drawn = shocks(self.run.simulator.instrument_law(instrument), keys, self._design.n)
        if not self.run.recipe.scheme.draws_dates:  # each date stays, with or without a value
            drawn[:, :, 0] = instrument[:, 0]
        return drawn

    def _replayed_errors(self, rows: slice | Integers) -> Array:
        around = self.run.replay(rows), self.parameters(rows), self.instruments(rows)
        return self.covariance.linearize(self.statistic, *around).errors()

    def _replay_cost(self) -> tuple[float, float]:
        """The work and the floats of one draw's own delta method."""
        n, m, k = self._design.n, self._design.m, self._design.k
        directions = (n if self.covariance.robust else m * k) + k * k
        work = 20 * n * (m + k) ** 2 + directions * self.statistic.work(self._design.lags, k)
        return work + 1e5, 3 * n * (m + k) + directions * (self._cells + m + k * k)

    def _by_shortcut(
        self, shortcut: Shortcut | None, replayed: Callable[[slice | Integers], Array]
    ) -> tuple[Callable[[slice, Parameters], Array], float, float]:
        """A function of draws that is `replayed` only where it must be, its work and its floats."""
        cost = self._replay_cost()
        if shortcut is None:
            return lambda rows, _: replayed(rows), *cost
        size = kernels.chunk_size(*cost)

        def make(rows: slice, at: Parameters) -> Array:
            values, conditions = shortcut.make(rows, at)
            doubtful = np.flatnonzero(self.run.draws.by_qr[rows] | ~np.less(conditions, DOUBTFUL))
            for part in slices(len(doubtful), size):
                values[doubtful[part]] = replayed(rows.start + doubtful[part])
            return values

        return make, shortcut.work, shortcut.floats

    @cached_property
    def ratios(self) -> Replicates:
        """Each draw's distance from the truth, in units of its own standard error."""
        statistic, truth = self.statistic, self.truth
        shortcut = errors_shortcut(statistic, self.covariance, self.run)
        errors, *cost = self._by_shortcut(shortcut, self._replayed_errors)

        def make(rows: slice) -> Array:
            at = self.parameters(rows)
            return t_ratios(statistic(at).reshape(len(at), -1) - truth, errors(rows, at))

        return self.replicated(make, *cost)

    def wald(self) -> Array:
        """Each draw's Wald statistic, against the values that hold in the bootstrap's world."""
        run, truth, covariance = self.run, self.truth, self.covariance

        def replayed(rows: slice | Integers) -> Array:
            return wald(self.statistic, truth, run.replay(rows), covariance)[:, None]

        shortcut = wald_shortcut(self.statistic, truth, covariance, run)
        ratios, *cost = self._by_shortcut(shortcut, replayed)

        def make(rows: slice) -> Array:
            refits = run.draws.refits[rows]
            return ratios(rows, Parameters(refits.coefs, refits.factors, run.estimate.scale))

        return Replicates(make, len(run), 1, run.workers, *cost).values()[:, 0]
