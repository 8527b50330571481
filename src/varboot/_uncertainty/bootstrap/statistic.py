"""A statistic in each draw of a bootstrap: its value, its t-ratio and its Wald statistic."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from varboot._core import kernels
from varboot._core.base import (
    Array,
    MethodWarning,
    Workers,
    cached_property,
    is_quiet,
    slices,
    warn,
)
from varboot._core.base.checks import quoted
from varboot._uncertainty.bootstrap.corrected import UncorrectedDraws
from varboot._uncertainty.bootstrap.draws import DOUBTFUL, by_member
from varboot._uncertainty.bootstrap.error_shortcuts import Shortcut, errors_shortcut, wald_shortcut
from varboot._uncertainty.bootstrap.identifying_moments import moments_for
from varboot._uncertainty.bootstrap.on_data import DrawsOnData
from varboot._uncertainty.bootstrap.recentring import RecentredDraws
from varboot._uncertainty.bootstrap.replicates import Replicates
from varboot._uncertainty.bootstrap.resamplers import Rows
from varboot._uncertainty.bootstrap.run import BootstrapRun, Step
from varboot._uncertainty.bootstrap.stacked import StackedReplicates
from varboot._uncertainty.delta.covariance import Covariance
from varboot._uncertainty.delta.linearization import t_ratios
from varboot._uncertainty.delta.wald import wald
from varboot._var.model import Parameters
from varboot._var.statistics.base import Statistic

# A draw's shock with a lower correlation with the estimate's shares under half of its variance,
# and is taken for another shock.
_LEAST_CORRELATION = 0.7
_MANY_STRAYS = 0.1  # the share of such draws from which users are warned
_DRAWS_CHECKED = 200


class DrawnStatistic:
    """A statistic bound to a run: picks the kind of draws that suits it, and evaluates them.

    The draws get all the recipe's corrections or, if `plain`, only Kilian's.

    Under the default recipe, a statistic that is applied to the data, such as a history, takes
    draws on the observed regressors. A scenario passes `on_data` to ask the same for its responses.
    """

    def __init__(
        self, statistic: Statistic, run: BootstrapRun, plain: bool = False, on_data: bool = False
    ) -> None:
        self.statistic, self.run, self._plain = statistic, run, plain
        self.moments = moments_for(statistic, run)
        self.on_data = run.uses_data and not plain and (on_data or statistic.tied_to_data)
        self.estimate = statistic.complete(run.estimate, run.regression)
        self._design = run.regression.design
        self._cells = statistic.layout.size
        self.workers = run.workers
        if not statistic.thread_safe:
            self.workers = Workers(1, run.workers.progress)

    @cached_property
    def plain(self) -> "DrawnStatistic":
        """The same with Kilian's correction alone.

        Basic, t and calibrated bands use it. They compare the draws with their true value, which
        removes bias by itself.
        """
        return DrawnStatistic(self.statistic, self.run, plain=True)

    @cached_property
    def _slopes(self) -> DrawsOnData | RecentredDraws | UncorrectedDraws:
        """The draws that supply the lag matrices."""
        run, statistic = self.run, self.statistic
        if self.on_data:
            history = statistic.tied_to_data
            draws = run.for_histories(statistic.recent_shocks) if history else run.for_forecasts
            return draws.stationary() if statistic.stationary else draws
        if run.recipe.recentre and statistic.recentres and not self._plain:
            return run.recentred
        return run.kilian

    @cached_property
    def _steps(self) -> list[Step]:
        """The steps that complete those draws with Sigma, the terms and any moments, in order."""
        run, statistic = self.run, self.statistic
        steps: list[Step] = []
        if statistic.uses_sigma:
            steps.append(run.sigma_step())
            if run.recipe.corrects_sizes and not self._plain:
                steps.append(run.size_step())
        if statistic.uses_terms and not self.on_data:
            # A constant depends on the level of the data that it was fitted to. So one that users
            # see is fitted to the observed data.
            shown = statistic.shows_terms and run.recipe.defaults and not self._plain
            on_data = shown or statistic.tied_to_data
            steps.append(run.with_terms_on_data if on_data else run.with_terms)
            if run.misses_dummies and not self._plain:
                steps.append(run.with_dummy_errors)
        return [*steps, self.moments.added]

    def prepare(self) -> None:
        """Computes the cached draws and steps now, before threads share them."""
        self._slopes, self._steps  # noqa: B018

    def parameters(self, rows: Rows) -> Parameters:
        drawn = self._slopes[rows]
        for step in self._steps:
            drawn = step(drawn, rows)
        if isinstance(rows, slice) and len(self.estimate) > 1:
            return replace(drawn, owners=np.arange(rows.start, rows.stop) // len(self.run))
        return drawn

    def describe(self) -> str:
        if self._plain:
            return self.run.describe(recentred=False)
        statistic = self.statistic
        words = self.run.describe(
            recentred=statistic.recentres, sigma=statistic.uses_sigma, on_data=self.on_data
        )
        if (
            statistic.tied_to_data
            and isinstance(self._slopes, DrawsOnData)
            and (share := self._slopes.with_unit_roots)
        ):
            words += (
                f"; unit roots in {share:.0%} of the draws, under which old shocks never die out"
            )
        return words

    def check_sigma(self) -> None:
        """Warns if the statistic depends on Sigma, and the scheme misses Sigma's error."""
        scheme = self.run.recipe.scheme
        if scheme.slopes_only and self.statistic.depends_on_sigma(self.run.estimate):
            warn(
                f"{scheme} is valid for the slopes, but this statistic involves Sigma, and its "
                "bands can be far too narrow; use scheme='auto'",
                MethodWarning,
            )

    @cached_property
    def _strays(self) -> Array:
        """The (M, shocks) shares of the first draws in which a shock is unlike the estimate's."""
        rule, members = self.statistic.rule, len(self.estimate)
        assert rule is not None
        count = min(len(self.run), _DRAWS_CHECKED) if members == 1 else members * len(self.run)
        with np.errstate(all="ignore"):
            likeness = rule.likeness(self.parameters(slice(0, count)), self.estimate)
        first = by_member(likeness, members)[:, :_DRAWS_CHECKED]
        return (first < _LEAST_CORRELATION).sum(axis=1) / np.maximum(
            np.isfinite(first).sum(axis=1), 1
        )

    def check_shocks(self) -> None:
        """Warns of shocks that are so weakly identified that many draws find another one."""
        rule = self.statistic.rule
        if not (rule and rule.weak_only_in_draws) or is_quiet():
            return
        for member, shares in enumerate(self._strays):
            if weak := [rule.shocks[j] for j in np.flatnonzero(shares > _MANY_STRAYS).tolist()]:
                warn(
                    f"in {shares.max():.0%} of the draws a shock has a correlation under "
                    f"{_LEAST_CORRELATION} with the estimate's ({rule.label}); only the default "
                    f"band allows for the weakly identified {quoted(weak)}",
                    MethodWarning,
                    member,
                )

    def replicated(
        self, make: Callable[[slice], Array], work: float = 0, floats: float = 0, *, times: int = 1
    ) -> Replicates:
        """The replicates of `make(rows)`, which returns `times` values for each cell.

        `work` and `floats` are what one draw costs besides the statistic; see `Replicates`.
        """
        self.prepare()
        sizes = self._design.lags, self._design.k
        work += times * self.statistic.work(*sizes)
        floats += times * self.statistic.floats(*sizes)
        draws, cells, members = len(self.run), times * self._cells, self.run.regression.members
        if members == 1:  # a single fit shares its draws among threads; a batch shares its stacks
            return Replicates(make, draws, cells, self.workers, work, floats)
        return StackedReplicates(make, draws, cells, members, floats)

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
        return self.moments.in_truth(self.estimate)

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

    def _replayed_errors(self, rows: Rows) -> Array:
        """The standard errors of these draws, from their samples made again and solved by QR."""
        solution, at = self.run.replay(rows), self.parameters(rows)
        instruments = self.moments.instruments(rows)
        return self.covariance.linearize(self.statistic, solution, at, instruments).errors()

    def _replay_cost(self) -> tuple[float, float]:
        """The work and the floats of one draw's own delta method."""
        n, m, k = self._design.n, self._design.m, self._design.k
        directions = (n if self.covariance.robust else m * k) + k * k
        work = 20 * n * (m + k) ** 2 + directions * self.statistic.work(self._design.lags, k)
        return work + 1e5, 3 * n * (m + k) + directions * (self._cells + m + k * k)

    def _by_shortcut(
        self, shortcut: Shortcut | None, replayed: Callable[[Rows], Array]
    ) -> tuple[Callable[[slice, Parameters], Array], float, float]:
        """A function of (rows, parameters) that takes the shortcut, with its work and floats.

        It falls back on `replayed` for ill-conditioned draws, and for all if there is no shortcut.
        """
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
        """Each draw's Wald statistic, against the values that hold in the simulating model."""
        run, truth, covariance = self.run, self.truth, self.covariance

        def replayed(rows: Rows) -> Array:
            return wald(self.statistic, truth, run.replay(rows), covariance)[:, None]

        shortcut = wald_shortcut(self.statistic, truth, covariance, run)
        ratios, *cost = self._by_shortcut(shortcut, replayed)

        def make(rows: slice) -> Array:
            refits = run.draws.refits[rows]
            return ratios(rows, Parameters(refits.coefs, refits.factors, run.estimate.scale))

        return Replicates(make, len(run), 1, run.workers, *cost).values()[:, 0]
