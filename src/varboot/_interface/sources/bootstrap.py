"""The bootstrap as a source."""

from dataclasses import replace
from typing import Any, Self

import numpy as np

from varboot._analysis.forecasts.forecast import Forecast
from varboot._analysis.forecasts.future import Runs
from varboot._analysis.forecasts.methods import bootstrapped
from varboot._analysis.forecasts.origin import Origin
from varboot._analysis.hypotheses.defaults import default_ratio_test, default_test
from varboot._analysis.results.bootstrap_estimate import BootstrapEstimate
from varboot._analysis.results.hypothesis import TestResult
from varboot._core import kernels
from varboot._core.base import Array, MethodWarning, State, checks, quiet, slices, warn, with_seed
from varboot._interface.sources.estimated import Estimated
from varboot._uncertainty.bands.limits import report_missing
from varboot._uncertainty.bootstrap.identifying_moments import require_regimes
from varboot._uncertainty.bootstrap.run import BootstrapRun
from varboot._uncertainty.bootstrap.statistic import DrawnStatistic
from varboot._var.identification.base import Assumption
from varboot._var.model import Regression
from varboot._var.statistics.base import Statistic
from varboot.typing import Integer


class Bootstrap(Estimated[BootstrapEstimate]):
    """Draws of a fit's parameters, which any statistic can use. Made by `Fit.bootstrap`."""

    _run: BootstrapRun

    def __init__(self, run: BootstrapRun) -> None:
        super().__init__(run.regression)
        self._run, self._parameters, self.seed = run, run.reported, run.seed

    def _state(self) -> State:
        return {"bootstrap": self._run}

    def _restore(self, state: State) -> None:
        Bootstrap.__init__(self, state["bootstrap"])

    @classmethod
    def drawn(cls, run: BootstrapRun) -> Self:
        """A bootstrap whose draws are made now, so that errors and warnings come with the call."""
        for_bands = run.augmented
        for_bands.draws  # noqa: B018 - reading the cached property makes the draws
        if not run.recipe.defaults:
            for member, count in for_bands.crowded_by_explosions():
                warn(
                    f"{count} of {len(run)} draws are explosive and get no bias correction, so "
                    "bands are off centre; use bias='auto'",
                    MethodWarning,
                    member,
                )
        return cls(run)

    def _estimate(self, statistic: Statistic) -> BootstrapEstimate:
        return BootstrapEstimate(statistic, self._run)

    def _runs(self, errors: str) -> Runs:
        if errors == "normal":
            raise ValueError("a bootstrap simulates paths; ask the fit for errors='normal'")
        return Runs(self._regression, self._run)

    def _forecast(self, origin: Origin, errors: str) -> Forecast:
        return bootstrapped(self._parameters, origin, self._runs(errors), errors)._simulate_now()

    def _scenario(self, scenario: Any, errors: str) -> Forecast:
        return scenario.bootstrap(self._runs(errors), errors)._simulate_now()

    def _with_regression(self, regression: Regression, identify: Assumption) -> Self:
        with quiet():  # check the identification first, because new draws are expensive
            rule = identify._bind(replace(self._context(), regression=regression))
        require_regimes(rule.needs.regimes, self._run)
        return type(self)(self._run.for_regression(regression))

    def _test(self, hypothesis: str, combination: Statistic, values: Array) -> TestResult:
        return with_seed(self._drawn_test(hypothesis, combination, values), self._run.seed)

    def _drawn_test(self, hypothesis: str, combination: Statistic, values: Array) -> TestResult:
        """The default test under the default recipe, and otherwise a bootstrap Wald test."""
        scheme = self._run.recipe.scheme
        if self._run.recipe.defaults and scheme.draws_sigma:
            run = self._run
            return default_test(
                run.regression, hypothesis, combination, values, run.keys, run.workers
            )
        if combination.uses_sigma and not scheme.samples_sigma:
            raise ValueError("a test on Sigma is not valid under this scheme; use scheme='block'")
        drawn = DrawnStatistic(combination, self._run, plain=True)
        statistic = self._wald(combination, values, drawn.covariance)
        draws = drawn.wald()
        valid = int(np.count_nonzero(~np.isnan(draws)))
        report_missing(valid, len(draws))
        pvalue = (1 + np.count_nonzero(draws >= statistic)) / (1 + valid)
        reference = f"{len(draws)} {scheme.name} bootstrap draws"
        return TestResult(hypothesis, statistic, len(values), float(pvalue), reference)

    def _ratio_test(self, restrictions: Any) -> TestResult:
        run, scheme = self._run, self._run.recipe.scheme
        if not scheme.runs_forward:
            raise ValueError(f"{scheme} cannot simulate the null model; use scheme='wild'")
        if run.recipe.defaults and scheme.draws_sigma:
            test = default_ratio_test(run.regression, restrictions, run.keys, run.workers)
        else:
            test = restrictions.bootstrap(run.recipe.scheme, run.draws.keys, run.workers)
        return with_seed(test, run.seed)

    @property
    def recipe(self) -> str:
        """How the draws were made, in words. It shows what bias="auto" chose."""
        return self._run.augmented.describe(sigma=True)

    @property
    def n_draws(self) -> int:
        """How many draws there are."""
        return len(self._run)

    @property
    def n_explosive(self) -> int:
        """How many least-squares draws are not stationary. Kilian's rule does not correct them."""
        return int(np.count_nonzero(self._run.augmented.kilian.explosive))

    @property
    def n_shrunk(self) -> int:
        """How many draws had their bias correction scaled down, to keep them stationary."""
        return int(np.count_nonzero(self._run.augmented.kilian.shrunk))

    @property
    def n_failed(self) -> int:
        """How many draws were singular, and were drawn again from their own random streams."""
        return int(np.count_nonzero(self._run.augmented.draws.failed))

    def samples(self, n: Integer) -> Array:
        """The (n, T, K) pseudo-data behind the first n draws, initial rows included."""
        n = checks.integer("n", n, 1)
        run = self._run.augmented
        shape = run.regression.design.data.values.shape
        if not run.recipe.scheme.simulates:
            raise ValueError(f"{run.recipe.scheme} simulates no series to return")
        if n > len(run):
            raise ValueError(f"n={n} is more than the {len(run)} draws")
        checks.fits_in_memory(f"{n} samples", n * shape[0] * shape[1])
        samples = np.empty((n, *shape))

        def fill(rows: slice) -> None:
            samples[rows] = run.simulator.samples(run.draws.keys[rows])

        size = kernels.chunk_size(run.resampler.work, samples[0].size)
        run.workers.map(fill, slices(n, size), "samples")
        return samples

    def __repr__(self) -> str:
        run, recipe = self._run.augmented, self._run.augmented.recipe
        bias = (
            f"{recipe.correction.name}, {run.model.percent}% applied" if run.corrected else "none"
        )
        when = "before recentring, " if recipe.recentre else ""
        return (
            f"Bootstrap of {self._regression.design}\n"
            f"{len(run)} draws; scheme {recipe.scheme.label}; bias correction {bias}\n"
            f"{self.recipe.partition('; ')[2]}\n"
            f"{when}{self.n_explosive} explosive, {self.n_shrunk} shrunk, "
            f"{self.n_failed} drawn again"
        )
