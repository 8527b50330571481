"""A fit's forecasts and scenarios. They use the default bootstrap, unless errors="normal"."""

from varboot._analysis.forecasts.forecast import Forecast
from varboot._analysis.forecasts.future import Runs
from varboot._analysis.forecasts.methods import bootstrapped, plug_in
from varboot._analysis.forecasts.origin import Origin
from varboot._analysis.forecasts.scenarios import Scenario
from varboot._core.base import checks
from varboot._interface.sources.estimated import Estimated
from varboot._interface.sources.source import E
from varboot.typing import Conditions, Data, FutureErrors, Identify, Integer, Seed, Variables


class FitForecasts(Estimated[E]):
    """The part of `Fit` that forecasts. Its methods take `rng`, to seed the default bootstrap."""

    def forecast(
        self,
        horizon: Integer,
        *,
        exog: Data | None = None,
        history: Data | None = None,
        errors: FutureErrors = "auto",
        rng: Seed = 0,
    ) -> Forecast:
        """The distribution of the next `horizon` rows; see `Source.forecast` for the arguments.

        Its `.point` iterates the least-squares estimate. The rest comes from `bootstrap(rng=rng)`,
        whose paths allow for errors in the coefficients and start from the latest volatility. The
        paths are drawn when they are first needed. `errors="normal"` gives the textbook's normal
        forecast instead.
        """
        errors = checks.choice("errors", errors, FutureErrors)
        return self._forecast(self._forecast_origin(horizon, exog, history), errors, rng)

    def _forecast(self, origin: Origin, errors: str, rng: Seed = 0) -> Forecast:
        if errors == "normal":
            return plug_in(self._parameters, origin)
        runs = Runs(self._regression, seed=checks.seed(rng))
        return bootstrapped(self._parameters, origin, runs, errors)

    def scenario(
        self,
        horizon: Integer,
        shocks: Variables | Conditions,
        *,
        path: Conditions | None = None,
        identify: Identify = "cholesky",
        exog: Data | None = None,
        history: Data | None = None,
        errors: FutureErrors = "auto",
        rng: Seed = 0,
    ) -> Forecast:
        """The forecast in which chosen shocks are set; see `Source.scenario`.

        `errors` and `rng` are as for `forecast`.
        """
        errors = checks.choice("errors", errors, FutureErrors)
        source, scenario = self._build_scenario(horizon, shocks, path, identify, exog, history)
        return source._scenario(scenario, errors, rng)

    def _scenario(self, scenario: Scenario, errors: str, rng: Seed = 0) -> Forecast:
        if errors == "normal":
            return scenario.normal(scenario.responses.complete(self._parameters, self._regression))
        return scenario.bootstrap(Runs(self._regression, seed=checks.seed(rng)), errors)
