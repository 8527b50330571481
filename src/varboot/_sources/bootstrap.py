"""The bootstrap as a source."""

from typing import Any

import numpy as np

from varboot import _kernels as kernels
from varboot._base import checks
from varboot._base.threads import slices
from varboot._base.types import Array
from varboot._forecasts.forecast import Forecast
from varboot._forecasts.methods import bootstrapped
from varboot._forecasts.origin import recent_residuals
from varboot._inference.limits import report_missing
from varboot._inference.resample import Resample
from varboot._inference.resamplers import RecursiveResampler
from varboot._inference.roots import Roots
from varboot._inference.wald import wald_draws
from varboot._inference.wording import describe
from varboot._results.resampled import BootstrapEstimate
from varboot._results.tests import TestResult
from varboot._sources.fitted import Fitted
from varboot._statistics.base import Statistic


class Bootstrap(Fitted[BootstrapEstimate]):
    """Draws of a fit's parameters, which any statistic can use. Made by `Fit.bootstrap`."""

    def __init__(self, resample: Resample) -> None:
        super().__init__(resample.regression)
        self._resample, self._parameters = resample, resample.estimate

    def _estimate(self, statistic: Statistic) -> BootstrapEstimate:
        return BootstrapEstimate(statistic, self._resample)

    def _forecast(self, horizon: int, exog: Any, history: Any) -> Forecast:
        return bootstrapped(self._resample, self._origin(horizon, exog, history), None)

    def _garch_forecast(self, horizon: int, exog: Any, history: Any) -> Forecast:
        origin = self._origin(horizon, exog, history)
        return bootstrapped(self._resample, origin, recent_residuals(self._regression, history))

    def _test(self, hypothesis: str, combination: Statistic, values: Array) -> TestResult:
        recipe = self._resample.recipe
        if combination.uses_sigma and (recipe.slopes_only or recipe.draws_sigma):
            raise ValueError("a test on Sigma is not valid under this scheme; use scheme='block'")
        roots = Roots(combination, self._resample, plain=True)
        statistic = self._wald(combination, values, roots.covariance)
        draws = wald_draws(roots)
        valid = int(np.count_nonzero(~np.isnan(draws)))
        report_missing(valid, len(draws))
        pvalue = (1 + np.count_nonzero(draws >= statistic)) / (1 + valid)
        reference = f"{len(draws)} {recipe.scheme} bootstrap draws"
        return TestResult(hypothesis, statistic, len(values), float(pvalue), reference)

    @property
    def recipe(self) -> str:
        """How the draws were made, in words; and so what bias="auto" came to."""
        return describe(self._resample, sigma=True)

    @property
    def n_draws(self) -> int:
        """How many draws there are."""
        return len(self._resample)

    @property
    def n_explosive(self) -> int:
        """Least-squares draws that are not stationary. Kilian's rule keeps them as they are."""
        return self._resample.n_explosive

    @property
    def n_shrunk(self) -> int:
        """Draws whose bias correction was cut back to keep them stationary."""
        return self._resample.n_shrunk

    @property
    def n_failed(self) -> int:
        """Draws that were singular, and were drawn again from their own streams."""
        return self._resample.n_failed

    def samples(self, n: int) -> Array:
        """The (n, T, K) pseudo-data behind the first n draws, initial rows included."""
        resample, n = self._resample, checks.integer("n", n, 1)
        resampler, shape = resample.resampler, resample.regression.design.data.values.shape
        if not isinstance(resampler, RecursiveResampler):
            raise ValueError(f"scheme={resample.recipe.scheme!r} simulates no series to return")
        if n > len(resample):
            raise ValueError(f"n={n} is more than the {len(resample)} draws")
        checks.fits_in_memory(f"{n} samples", n * shape[0] * shape[1])
        samples = np.empty((n, *shape))

        def fill(rows: slice) -> None:
            samples[rows] = resampler.samples(resample.draws.keys[rows])

        size = kernels.chunk_size(resampler.work, samples[0].size)
        resample.workers.map(fill, slices(n, size), "samples")
        return samples

    def __repr__(self) -> str:
        resample = self._resample
        recipe = resample.recipe
        scheme = recipe.scheme + (f" (length {recipe.block_length})" * (recipe.scheme == "block"))
        bias = f"{recipe.bias}, {resample.percent}% applied" if resample.corrected else "none"
        return (
            f"Bootstrap of {resample.regression.design}\n"
            f"{len(resample)} draws; scheme {scheme}; bias correction {bias}\n"
            f"{self.recipe.partition('; ')[2]}\n"
            f"{'before recentring, ' * recipe.recentre}"
            f"{self.n_explosive} explosive, {self.n_shrunk} shrunk, {self.n_failed} drawn again"
        )
