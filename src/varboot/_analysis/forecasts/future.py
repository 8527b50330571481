"""The law of a bootstrap's future shocks, and the coefficients that its paths follow."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from varboot._analysis.forecasts.conditioning import Bridge
from varboot._analysis.forecasts.garch import expected_factors, garch_shocks
from varboot._analysis.forecasts.history import recent_residuals
from varboot._analysis.forecasts.origin import Origin
from varboot._analysis.forecasts.paths import Paths
from varboot._core import kernels
from varboot._core.base import Array, Keys, ModelWarning, Workers, cached_property, once, warn
from varboot._core.kernels import streams
from varboot._core.kernels.plans import BlockShocks, ShockLaw
from varboot._core.kernels.streams import Purpose, branch
from varboot._uncertainty.bootstrap.corrected import UncorrectedDraws
from varboot._uncertainty.bootstrap.on_data import DrawsOnData
from varboot._uncertainty.bootstrap.replicates import Replicates
from varboot._uncertainty.bootstrap.run import BootstrapRun
from varboot._uncertainty.diagnostics.advice import require_no_doubtful_outliers
from varboot._var.model import Parameters, Regression

# With fewer residuals than these, errors="auto" keeps the variance constant.
_FEWEST_FOR_GARCH = 50


@dataclass(eq=False)
class Runs:
    """Where paths come from: a bootstrap's `run`; or a fit's default one, with this `seed`."""

    regression: Regression
    run: BootstrapRun | None = None
    seed: int = 0

    def __call__(self, draws: int | None, seed: int | None) -> BootstrapRun:
        """With so many draws and this seed, where they are given."""
        if self.run is None:
            return BootstrapRun.default(self.regression, self.seed if seed is None else seed, draws)
        return self.run if draws is None else self.run.again(draws, seed)

    @property
    def own_seed(self) -> int | None:
        return self.seed if self.run is None else self.run.seed

    @property
    def open_ended(self) -> bool:
        return self.run is None or self.run.open_ended

    @property
    def workers(self) -> Workers:
        return Workers() if self.run is None else self.run.workers


class Future:
    """One path for each of a run's draws.

    Its `errors` are "iid" or "garch"; or "auto", which under a named `bias` is "iid".
    """

    def __init__(self, run: BootstrapRun, origin: Origin, errors: str) -> None:
        self.run, self.origin, self._errors = run, origin, errors

    @cached_property
    def _garch(self) -> BlockShocks | None:
        regression, recipe = self.run.regression, self.run.recipe
        residuals, named = regression.residuals[0], self._errors == "garch"
        if not named:
            residuals = residuals[recipe.scheme.latest_rows(regression.design)]
            if self._errors == "iid" or not recipe.defaults or len(residuals) < _FEWEST_FOR_GARCH:
                return None
        recent = recent_residuals(regression, self.origin.history, recipe.defaults)
        if named and not len(recent):
            raise ValueError(
                "errors='garch' reads the volatility from the residuals of history, which needs "
                f"more than {regression.design.lags} rows and a model without exog; fit the data "
                "up to that date instead"
            )
        edge, inflation = self.origin.edge, recipe.scheme.inflation(regression.design)
        later = recent[:0] if edge is None else edge.expected_innovations(regression.estimate)
        return garch_shocks(residuals * inflation, recent * inflation, later * inflation)

    @cached_property
    def law(self) -> ShockLaw:
        return self._garch or self.run.recipe.scheme.future_shocks(self.run.regression)

    @cached_property
    def keys(self) -> Keys:
        """Each path's stream of shocks."""
        draws = self.run.for_forecasts if self.run.uses_data else self.run.draws
        return branch(draws.keys, Purpose.FUTURE)

    @cached_property
    def model(self) -> Parameters:
        """The point's parameters, with the Sigma that future shocks have in the long run."""
        factor = self.run.recipe.scheme.future_factor(self.run.regression)
        return replace(self.run.reported, factor=factor[None])

    def _check(self) -> None:
        run = self.run
        if run.recipe.defaults:
            require_no_doubtful_outliers(run.regression)
        estimator = run.regression.design.estimator
        if estimator.imposed_rank is None or run.uses_data:
            return
        shrunk = np.count_nonzero(run.kilian.shrunk)
        if shrunk > len(run) / 4:
            warn(
                f"the bias correction takes {shrunk} of {len(run)} draws to a further unit root, "
                f"which makes forecast intervals too wide; {estimator.explosion_advice}",
                ModelWarning,
            )

    def _coefficients(self, stationary: bool) -> Callable[[slice], tuple[Array, Array]]:
        """From some draws' places to their lag matrices and their terms' coefficients."""
        run = self.run
        draws: DrawsOnData | UncorrectedDraws
        if run.uses_data:
            draws = run.for_forecasts.stationary() if stationary else run.for_forecasts
        else:
            draws = run.kilian

        def coefficients(rows: slice) -> tuple[Array, Array]:
            drawn = draws[rows] if run.uses_data else run.with_terms(draws[rows], rows)
            assert drawn.terms is not None
            return drawn.coefs, drawn.terms

        return coefficients

    @cached_property
    def _factors(self) -> Array:
        """(steps, K, K), of the shocks' covariance. Rows before horizon 1 have that one's."""
        origin, steps = self.origin, self.origin.steps
        if self._garch is None:
            return np.broadcast_to(self.model.factor, (steps, *self.model.factor.shape[1:]))
        lead = 0 if origin.edge is None else origin.edge.lead
        return expected_factors(self._garch, steps)[np.maximum(np.arange(steps) - lead, 0)]

    def _from_edge(self, coefs: Array, terms: Array, rows: slice) -> tuple[Array, Array]:
        """Some draws' paths, and their innovations."""
        origin, edge, keys = self.origin, self.origin.edge, self.keys[rows]
        assert edge is not None
        errors = streams.shocks(self.law, keys, origin.steps - edge.lead)
        if edge.lead:
            earlier = streams.shocks(self.law, branch(keys, Purpose.FUTURE), edge.lead)
            errors = np.concatenate([earlier, errors], axis=1)
        factors = self._factors[: len(edge)]
        paths, innovations = edge.paths(coefs, terms, factors, origin.future, errors[:, None])
        return paths[:, 0], innovations[:, 0]

    def innovations(self, rows: slice, stationary: bool) -> Array:
        """(B, H, K), of some of the `paths`."""
        if self.origin.edge is None:
            return streams.shocks(self.law, self.keys[rows], len(self.origin.future))
        return self._from_edge(*self._coefficients(stationary)(rows), rows)[1]

    def paths(self, stationary: bool = False) -> Paths:
        """The draws are not recentred, which would widen forecasts and not make them cover more.

        `stationary` is for a scenario whose shocks need such a model.
        """
        run, origin, law, keys = self.run, self.origin, self.law, self.keys
        with once(run.regression.warned):
            self._check()
        coefficients, edge = self._coefficients(stationary), origin.edge
        coefs: Array = np.empty((len(run), *run.estimate.coefs.shape[1:]))
        bridge = Bridge(coefs, self.model, self._factors if self._garch else None, edge)

        def simulate(rows: slice) -> Array:
            coefs[rows], terms = coefficients(rows)
            if edge is not None:
                return self._from_edge(coefs[rows], terms, rows)[0]
            return kernels.active.forecast_paths(
                coefs[rows], terms, origin.future, origin.state, law, keys[rows]
            )

        layout, floats = origin.layout, 0 if edge is None else edge.floats
        work = layout.size * (run.regression.design.m + 20) + 20 * floats
        draws = Replicates(simulate, len(run), layout.size, run.workers, work, floats).values()
        words = run.describe(recentred=False, on_data=run.uses_data)
        if self._garch:
            words += "; GARCH future shocks"
        return Paths(draws.reshape(-1, *layout.shape), bridge, words)
