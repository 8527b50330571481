"""The law of a bootstrap's future shocks, and the coefficients that its paths follow."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from varboot._analysis.forecasts.conditioning import Bridge
from varboot._analysis.forecasts.garch import expected_factors, garch_shocks
from varboot._analysis.forecasts.history import recent_residuals
from varboot._analysis.forecasts.origin import Origin
from varboot._analysis.forecasts.simulation import Paths
from varboot._core import kernels
from varboot._core.base import (
    Array,
    Keys,
    ModelWarning,
    Workers,
    cached_property,
    once,
    slices,
    warn,
)
from varboot._core.kernels import streams
from varboot._core.kernels.plans import BlockShocks, ShockLaw, law_of_member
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
    """The bootstrap that a forecast's paths come from.

    It is the user's `run`, or if that is None, the fit's default bootstrap with this `seed`.
    """

    regression: Regression
    run: BootstrapRun | None = None
    seed: int = 0

    def __call__(self, draws: int | None, seed: int | None) -> BootstrapRun:
        """The run, made again with this number of draws and this seed if they are given."""
        if self.run is None:
            return BootstrapRun.default(self.regression, self.seed if seed is None else seed, draws)
        return self.run if draws is None else self.run.with_draws(draws, seed)

    @property
    def own_seed(self) -> int | None:
        return self.seed if self.run is None else self.run.seed

    @property
    def open_ended(self) -> bool:
        """Whether a band may ask for more paths. In a stack, that is for each member to say."""
        return self.regression.members == 1 and (self.run is None or self.run.open_ended)

    @property
    def workers(self) -> Workers:
        return Workers() if self.run is None else self.run.workers


class Future:
    """Simulates one future path for each of a bootstrap's draws.

    `errors` is "iid", "garch" or "auto". The last means GARCH under the default recipe if there are
    enough residuals, and otherwise iid.
    """

    def __init__(self, run: BootstrapRun, origin: Origin, errors: str) -> None:
        self.run, self.origin, self._errors = run, origin, errors

    @cached_property
    def _garch(self) -> BlockShocks | None:
        """The GARCH law of the future shocks, or None if their variance is constant."""
        regression, recipe = self.run.regression, self.run.recipe
        residuals = regression.residuals
        named = self._errors == "garch"
        if not named:
            residuals = residuals[:, recipe.scheme.latest_rows(regression.design)]
            few = residuals.shape[1] < _FEWEST_FOR_GARCH
            if self._errors == "iid" or not recipe.defaults or few:
                return None
        recent = recent_residuals(regression, self.origin.history, recipe.defaults)
        if named and not recent.size:
            raise ValueError(
                "errors='garch' reads the volatility from the residuals of history, which needs "
                f"more than {regression.design.lags} rows and a model without exog; fit the data "
                "up to that date instead"
            )
        edge = self.origin.edge
        inflation = recipe.scheme.inflation_of(regression)
        later = recent[:, :0]
        if edge is not None:
            later = edge.expected_innovations(regression.estimate)[None]
        return garch_shocks(residuals * inflation, recent * inflation, later * inflation)

    @cached_property
    def _laws(self) -> list[ShockLaw]:
        """Each member's law of future shocks."""
        regression = self.run.regression
        law = self._garch or self.run.recipe.scheme.future_shocks(regression)
        return [law_of_member(law, i) for i in range(regression.members)]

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
        """A function from a slice of the draws to their lag matrices and terms' coefficients."""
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
        """The (steps, K, K) Cholesky factors of the shocks' covariance in each row.

        Rows of an edge that come before horizon 1 take the factor of horizon 1.
        """
        origin, steps = self.origin, self.origin.steps
        if self._garch is None:
            return np.broadcast_to(self.model.factor, (steps, *self.model.factor.shape[1:]))
        lead = 0 if origin.edge is None else origin.edge.lead
        return expected_factors(self._laws[0], steps)[np.maximum(np.arange(steps) - lead, 0)]

    def _from_edge(self, coefs: Array, terms: Array, rows: slice) -> tuple[Array, Array]:
        """The paths and the innovations of some draws, when the origin has missing values."""
        origin, edge, keys = self.origin, self.origin.edge, self.keys[rows]
        assert edge is not None
        errors = streams.shocks(self._laws[0], keys, origin.steps - edge.lead)
        if edge.lead:
            earlier = streams.shocks(self._laws[0], branch(keys, Purpose.FUTURE), edge.lead)
            errors = np.concatenate([earlier, errors], axis=1)
        factors = self._factors[: len(edge)]
        paths, innovations = edge.paths(coefs, terms, factors, origin.future, errors[:, None])
        return paths[:, 0], innovations[:, 0]

    def innovations(self, rows: slice, stationary: bool) -> Array:
        """The (B, H, K) innovations of these `rows` of the `paths`."""
        if self.origin.edge is None:
            return streams.shocks(self._laws[0], self.keys[rows], len(self.origin.future))
        return self._from_edge(*self._coefficients(stationary)(rows), rows)[1]

    def paths(self, stationary: bool = False) -> Paths:
        """One simulated path for each draw.

        The draws are not recentred near a unit root, as that widens forecast intervals without
        raising their coverage. `stationary` asks for stationary draws, which some scenarios' shocks
        need.
        """
        run, origin, laws, keys = self.run, self.origin, self._laws, self.keys
        with once(run.regression.warned):
            self._check()
        coefficients = self._coefficients(stationary)
        words = run.describe(recentred=False, on_data=run.uses_data)
        if self._garch:
            words += "; GARCH future shocks"
        if run.regression.members > 1:
            return Paths(self._of_stack(*coefficients(slice(0, len(keys)))), None, words)
        edge = origin.edge
        # The bridge keeps these for conditional forecasts. `simulate` fills in any that are new.
        as_drawn = run.uses_data and not stationary
        coefs: Array = (
            run.for_forecasts.refits.coefs
            if as_drawn
            else np.empty((len(run), *run.estimate.coefs.shape[1:]))
        )
        bridge = Bridge(coefs, self.model, self._factors if self._garch else None, edge)

        def simulate(rows: slice) -> Array:
            own, terms = coefficients(rows)
            if not as_drawn:
                coefs[rows] = own
            if edge is not None:
                return self._from_edge(coefs[rows], terms, rows)[0]
            return kernels.active.forecast_paths(
                coefs[rows], terms, origin.future, origin.state, laws[0], keys[rows]
            )

        layout = origin.layout
        floats = 0 if edge is None else edge.floats
        work = layout.size * (run.regression.design.m + 20) + 20 * floats
        draws = Replicates(simulate, len(run), layout.size, run.workers, work, floats).values()
        return Paths(draws.reshape(-1, *layout.shape), bridge, words)

    def _of_stack(self, coefs: Array, terms: Array) -> Array:
        """The (M B, H, K) paths of a stack, with all of one member's before those of the next."""
        origin, keys = self.origin, self.keys
        members = zip(slices(len(keys), len(self.run)), origin.state, self._laws, strict=True)
        return np.concatenate(
            [
                kernels.active.forecast_paths(
                    coefs[at], terms[at], origin.future, state, law, keys[at]
                )
                for at, state, law in members
            ]
        )
