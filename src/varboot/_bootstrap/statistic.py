"""A statistic in each draw of a bootstrap: its value, its t-ratio and its Wald statistic."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from varboot._base import Array, Integers, Workers, cached_property, slices
from varboot._bootstrap.cohort import CohortReplicates
from varboot._bootstrap.replicates import Replicates
from varboot._bootstrap.run import BootstrapRun, DrawnParameters
from varboot._delta.covariance import Covariance
from varboot._delta.linearization import t_ratios
from varboot._delta.wald import wald
from varboot._kernels.streams import shocks
from varboot._model import Parameters
from varboot._model.algebra import split
from varboot._statistics.base import Statistic
from varboot._statistics.coefficients import Coefficients


class DrawnStatistic:
    """Its draws have all the recipe's corrections or, if `plain`, only Kilian's."""

    def __init__(self, statistic: Statistic, run: BootstrapRun, plain: bool = False) -> None:
        if statistic.needs.instrument is not None and not run.recipe.scheme.draws_dates:
            raise ValueError(
                f"a Proxy is resampled together with the residuals, which {run.recipe.scheme} "
                "cannot do; use scheme='block'"
            )
        self.statistic, self.run, self._plain = statistic, run, plain
        self.estimate = statistic.complete(run.estimate, run.regression)
        self._design = run.regression.design
        self._cells = statistic.layout.size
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
            stationary=bool(statistic.stationary),
            sigma=statistic.uses_sigma,
            terms=statistic.uses_terms,
        )

    def parameters(self, rows: slice | Integers) -> Parameters:
        run, needs = self.run, self.statistic.needs
        parameters, keys = self._drawn_parameters(rows), run.draws.keys[rows]
        if (instrument := needs.instrument) is not None:
            moments = run.simulator.instrument_moments(keys, run.draws.refits[rows], instrument)
            return replace(parameters, moments=moments)
        return replace(parameters, keys=keys) if needs.keys else parameters

    def replicated(
        self, make: Callable[[slice], Array], work: float = 0, floats: float = 0, *, times: int = 1
    ) -> Replicates:
        """Of `times` values for each cell, which cost `work` and `floats` besides the statistic."""
        self._drawn_parameters  # noqa: B018 - its own passes over the draws come before the threads start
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
    def truth(self) -> Array:
        """The statistic in the model that the draws come from."""
        truth = self.run.truth
        if self.estimate.moments is not None:  # its residuals are rescaled as the shocks are
            theirs, ours = (np.linalg.norm(one.factor[0], axis=1) for one in (truth, self.estimate))
            growth = np.r_[1, 1, theirs / ours * (self._design.dof / self._design.divisor) ** 0.5]
            truth = replace(truth, moments=self.estimate.moments * np.outer(growth, growth))
        return self.statistic(truth).ravel()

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
        """The (B, n, 2) instrument of each draw, if there is one."""
        if (instrument := self.statistic.needs.instrument) is None:
            return None
        law = self.run.simulator.instrument_law(instrument)
        return shocks(law, self.run.draws.keys[rows], self._design.n)

    def _replayed_errors(self, rows: slice | Integers) -> Array:
        around = self.run.replay(rows), self.parameters(rows), self.instruments(rows)
        return self.covariance.linearize(self.statistic, *around).errors()

    def _kernel_errors(self, rows: slice) -> Array:
        assert isinstance(self.statistic, Coefficients)
        draws = self.run.draws
        found = self.run.resampler.variances(draws.keys[rows], self.covariance.robust)
        errors = np.sqrt(self.statistic.pick(*split(found, self._design.d)).reshape(len(found), -1))
        careful = np.flatnonzero(draws.careful[rows])
        for part in slices(len(careful), 16):
            errors[careful[part]] = self._replayed_errors(rows.start + careful[part])
        return errors

    def _replay_cost(self) -> tuple[float, float]:
        """The work and the floats of one draw's own delta method."""
        n, m, k = self._design.n, self._design.m, self._design.k
        directions = (n if self.covariance.robust else m * k) + k * k
        work = 20 * n * (m + k) ** 2 + directions * self.statistic.work(self._design.lags, k)
        return work + 1e5, 3 * n * (m + k) + directions * (self._cells + m + k * k)

    @cached_property
    def ratios(self) -> Replicates:
        """Each draw's distance from the truth, in units of its own standard error."""
        n, m, truth = self._design.n, self._design.m, self.truth
        errors: Callable[[slice], Array] = self._replayed_errors
        cost = self._replay_cost()
        if isinstance(self.statistic, Coefficients) and self._design.estimator.compiled:
            errors = self._kernel_errors
            cost = self.run.resampler.work + n * m * m, 4 * m * self._design.k

        def make(rows: slice) -> Array:
            gaps = self.statistic(self.parameters(rows)).reshape(rows.stop - rows.start, -1) - truth
            return t_ratios(gaps, errors(rows))

        return self.replicated(make, *cost)

    def wald(self) -> Array:
        """Each draw's Wald statistic, against the values that hold in the bootstrap's world."""
        run, truth, covariance = self.run, self.truth, self.covariance

        def make(rows: slice) -> Array:
            return wald(self.statistic, truth, run.replay(rows), covariance)

        return Replicates(make, len(run), 1, run.workers, *self._replay_cost()).values()[:, 0]
