"""A statistic over a resample: its draws, their t-ratios, and their double-bootstrap ranks."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace

import numpy as np

from varboot._base.cached import cached_property
from varboot._base.caution import quiet
from varboot._base.threads import SERIAL, Workers, slices
from varboot._base.types import Array, Integers
from varboot._inference.delta import Covariance
from varboot._inference.limits import ratio
from varboot._inference.recipe import default_length
from varboot._inference.resample import Resample, Sampler
from varboot._inference.resamplers import RecursiveResampler
from varboot._inference.stream import Stream
from varboot._kernels.streams import Purpose, branch, shocks
from varboot._model.least_squares import split
from varboot._model.parameters import Parameters
from varboot._model.regression import Regression
from varboot._statistics.base import Statistic
from varboot._statistics.coefficients import Coefficients


class Roots:
    """Its draws have all the recipe's corrections or, if `plain`, only Kilian's."""

    def __init__(self, statistic: Statistic, resample: Resample, plain: bool = False) -> None:
        if statistic.needs.instrument is not None and resample.recipe.scheme not in (
            "block",
            "residual",
        ):
            raise ValueError(
                f"a Proxy is resampled together with the residuals, which scheme="
                f"{resample.recipe.scheme!r} cannot do; use scheme='block'"
            )
        self.statistic, self.resample, self._plain = statistic, resample, plain
        self.estimate = statistic.complete(resample.estimate, resample.regression)
        self._design = resample.regression.design
        self._cells = statistic.layout.size
        self._workers = resample.workers
        if not statistic.thread_safe:
            self._workers = Workers(1, resample.workers.progress)

    def __reduce__(self) -> tuple[type["Roots"], tuple[Statistic, Resample, bool]]:
        return Roots, (self.statistic, self.resample, self._plain)  # streams are made again

    @cached_property
    def plain(self) -> "Roots":
        """For bands that measure the draws from the truth, which is a correction of its own."""
        return Roots(self.statistic, self.resample, True)

    @cached_property
    def _sampler(self) -> Sampler:
        statistic = self.statistic
        return self.resample.sampler(
            plain=self._plain,
            stationary=bool(statistic.stationary),
            sigma=statistic.uses_sigma,
            terms=statistic.uses_terms,
        )

    def parameters(self, rows: slice | Integers) -> Parameters:
        resample, needs = self.resample, self.statistic.needs
        parameters, keys = self._sampler(rows), resample.draws.keys[rows]
        if needs.instrument is not None:
            assert isinstance(resample.resampler, RecursiveResampler)
            moments = resample.resampler.instrument_moments(
                keys, resample.draws.refits[rows], needs.instrument
            )
            return replace(parameters, moments=moments)
        return replace(parameters, keys=keys) if needs.keys else parameters

    def stream(
        self, make: Callable[[slice], Array], work: float = 0, floats: float = 0, *, times: int = 1
    ) -> Stream:
        """Of `times` values for each cell, which cost `work` and `floats` besides the statistic."""
        self._sampler  # noqa: B018 - its own passes over the draws come before the threads start
        sizes = self._design.lags, self._design.k
        work += times * self.statistic.work(*sizes)
        floats += times * self.statistic.floats(*sizes)
        return Stream(make, len(self.resample), times * self._cells, self._workers, work, floats)

    @cached_property
    def draws(self) -> Stream:
        return self.stream(lambda rows: self.statistic(self.parameters(rows)))

    @cached_property
    def truth(self) -> Array:
        """The statistic in the model that the draws come from."""
        truth = self.resample.truth
        if self.estimate.moments is not None:  # its residuals are rescaled as the shocks are
            growth = np.linalg.norm(truth.factor[0], axis=1) / np.linalg.norm(
                self.estimate.factor[0], axis=1
            )
            growth = np.r_[1, 1, growth * (self._design.spare / self._design.divisor) ** 0.5]
            truth = replace(truth, moments=self.estimate.moments * np.outer(growth, growth))
        return self.statistic(truth).ravel()

    @cached_property
    def covariance(self) -> Covariance:
        """The delta method that goes with the scheme."""
        recipe = self.resample.recipe
        length = recipe.block_length if recipe.scheme == "block" else default_length(self._design.n)
        return Covariance(self._design, recipe.robust, bandwidth=length - 1)

    @cached_property
    def own_error(self) -> Array:
        """The estimate's standard error, by the formula that each draw uses for its own."""
        solution = self.resample.regression.solution
        return self.covariance.linearize(self.statistic, solution, self.estimate).errors()[0]

    def _instruments(self, rows: slice | Integers) -> Array | None:
        """The (B, n, 2) instrument of each draw, if there is one."""
        instrument, resampler = self.statistic.needs.instrument, self.resample.resampler
        if instrument is None or not isinstance(resampler, RecursiveResampler):
            return None
        return shocks(
            resampler.instrument_law(instrument), self.resample.draws.keys[rows], self._design.n
        )

    def _replayed_errors(self, rows: slice | Integers) -> Array:
        around = self.resample.replay(rows), self.parameters(rows), self._instruments(rows)
        return self.covariance.linearize(self.statistic, *around).errors()

    def _kernel_errors(self, rows: slice) -> Array:
        assert isinstance(self.statistic, Coefficients)
        draws = self.resample.draws
        found = self.resample.resampler.variances(draws.keys[rows], self.covariance.robust)
        errors = np.sqrt(self.statistic.pick(*split(found, self._design.d)).reshape(len(found), -1))
        careful = np.flatnonzero(draws.careful[rows])
        for part in slices(len(careful), 16):
            errors[careful[part]] = self._replayed_errors(rows.start + careful[part])
        return errors

    def replay_cost(self) -> tuple[float, float]:
        """The work and the floats of one draw's own delta method."""
        n, m, k = self._design.n, self._design.m, self._design.k
        directions = (n if self.covariance.robust else m * k) + k * k
        work = 20 * n * (m + k) ** 2 + directions * self.statistic.work(self._design.lags, k)
        return work + 1e5, 3 * n * (m + k) + directions * (self._cells + m + k * k)

    @cached_property
    def ratios(self) -> Stream:
        """Each draw's distance from the truth, in units of its own standard error."""
        n, m, truth = self._design.n, self._design.m, self.truth
        errors: Callable[[slice], Array] = self._replayed_errors
        cost = self.replay_cost()
        if isinstance(self.statistic, Coefficients) and self._design.zeros is None:
            errors = self._kernel_errors
            cost = self.resample.resampler.work + n * m * m, 4 * m * self._design.k

        def make(rows: slice) -> Array:
            gaps = self.statistic(self.parameters(rows)).reshape(rows.stop - rows.start, -1) - truth
            return ratio(gaps, errors(rows))

        return self.stream(make, *cost)

    def ranks(self, outer: int, inner: int) -> Array:
        """(outer, cells): where the truth falls among the draws of a bootstrap of each draw.

        Each of the first `outer` pseudo-samples is treated as the data, with the same recipe.
        Were the percentile band exact, these ranks would be uniform on (0, 1).
        """
        resample, truth = self.resample, self.truth
        resampler = resample.resampler
        if not isinstance(resampler, RecursiveResampler):
            raise ValueError(
                f"method='calibrated' needs a scheme that simulates whole series, which "
                f"{resample.recipe.scheme!r} does not; use scheme='wild' or 'block'"
            )
        recipe = resample.recipe
        if recipe.draws_sigma and self.statistic.depends_on_sigma(resample.estimate):
            raise ValueError(
                "method='calibrated' needs samples in which Sigma varies, and scheme='robust' "
                "draws Sigma apart from its samples; use its percentile band, or scheme='block'"
            )
        if recipe.recentre:  # else the first rounds would take most of the time
            recipe = replace(recipe, bias_draws=min(recipe.bias_draws, inner))
        keys = resample.draws.keys[:outer]
        seeds = branch(keys, Purpose.INNER).tolist()

        def count(_: slice, values: Array) -> Array:
            # Cells that cannot move equal the truth but for rounding; a tie counts half.
            ties = np.abs(values - truth) <= 1e-12 * np.abs(truth)
            ties = (ties & np.isfinite(truth)) | (values == truth)
            under = ((values < truth) & ~ties).sum(axis=0) + ties.sum(axis=0) / 2
            return np.array([under, len(values) - np.isnan(values).sum(axis=0)])

        def run(rows: slice) -> list[Array]:
            found, statistic, instruments = [], copy(self.statistic), self._instruments(rows)
            for i, (series, seed) in enumerate(
                zip(resampler.samples(keys[rows]), seeds[rows], strict=True)
            ):
                if instruments is not None:
                    statistic.needs = replace(statistic.needs, instrument=instruments[i])
                regression = Regression(self._design.with_values(series))
                with quiet(), np.errstate(invalid="ignore"):
                    again = Resample(regression, recipe, inner, seed, SERIAL)
                    under, valid = np.sum(Roots(statistic, again, True).draws.each(count), axis=0)
                found.append(np.where(valid > 0, (under + 0.5) / (valid + 1), np.nan))
            return found

        size = int(np.clip(1e8 / (inner * resampler.work), 1, 8))
        return np.concatenate(self._workers.map(run, slices(len(keys), size), "calibration"))
