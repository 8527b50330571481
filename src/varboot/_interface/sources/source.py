"""The base class of all sources, with their forecasts and scenarios."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from varboot._analysis.forecasts.forecast import Forecast
from varboot._analysis.forecasts.origin import Origin, origin_of_process
from varboot._analysis.forecasts.scenarios import Scenario
from varboot._analysis.results.estimate import Estimate
from varboot._core.base import Absent, Array, Storable, checks
from varboot._core.kernels.companion import balanced, companion
from varboot._interface.sources.statistics import Statistics
from varboot._var.identification.base import Context, Identification
from varboot._var.identification.shocks import resolve
from varboot._var.model import Parameters, max_roots
from varboot._var.model.estimator import Estimator, LeastSquares
from varboot._var.statistics.base import Statistic, make_statistic
from varboot.typing import Conditions, Data, FutureErrors, Identify, Integer, Variables

E = TypeVar("E", bound=Estimate, covariant=True)


class Source(Statistics[E], Storable):
    """Supplies the parameters of y(t) = terms + A_1 y(t-1) + ... + A_p y(t-p) + u(t).

    Sigma is the covariance of u, and Phi_h are the moving-average matrices, with Phi_0 = I.
    """

    _names: tuple[str, ...]
    _parameters: Parameters
    _deterministic: tuple[str, ...]
    _exog: tuple[str, ...] = ()
    _estimator: Estimator = LeastSquares()
    if not TYPE_CHECKING:  # users get advice for these mistakes, and type checkers still flag them
        historical_decomposition = Absent("it needs a fit")
        counterfactual = Absent("it needs a fit")
        band = Absent("ask for a statistic first, as in fit.irf(20).band(0.9)")
        plot = Absent("ask for a statistic first, as in fit.bootstrap().irf(20).plot()")

    @abstractmethod
    def _estimate(self, statistic: Statistic) -> E:
        """The statistic, with whatever uncertainty this source gives it."""

    @abstractmethod
    def _forecast(self, origin: Origin, errors: str) -> Forecast:
        """The forecast, with whatever uncertainty this source gives it."""

    @property
    def names(self) -> list[str]:
        """The variables' names."""
        return list(self._names)

    @property
    def lags(self) -> int:
        """The order p."""
        return self._parameters.lags

    def _context(self) -> Context:
        """What a statistic or an identification needs to know about the model."""
        terms = self._deterministic, self._exog
        return Context(self._names, self._parameters, None, *terms, self._estimator)

    def _suited_to(self, identify: Any) -> Self:
        """The source to use with this identification, which is usually `self`.

        An identification may need an estimator of its own. A source with data then refits the
        model; see `Sampled._suited_to`.
        """
        return self

    def _identified(self, identify: Any) -> tuple[Self, Identification]:
        """The source to use with `identify`, and the identification bound to its model."""
        source = self._suited_to(identify)
        return source, resolve(identify, source._context())

    def _ask(self, name: str, /, **arguments: Any) -> E:
        source = self._suited_to(arguments.get("identify"))
        return source._estimate(make_statistic(name, source._context(), arguments))

    def forecast(
        self,
        horizon: Integer,
        *,
        exog: Data | None = None,
        history: Data | None = None,
        errors: FutureErrors = "auto",
    ) -> Forecast:
        """The distribution of the next `horizon` rows. Its `.point` has shape (horizon, K).

        The point forecast iterates the model with no future shocks. From a fit or a bootstrap the
        distribution consists of simulated paths, each with its own draw of the coefficients.
        From a process it is normal, with covariance sum_{j<h} Phi_j Sigma Phi_j'. The asymptotic
        source adds the uncertainty of the coefficients to that (Lütkepohl 2005).

        Parameters
        ----------
        exog
            The (horizon, X) future values of the exogenous variables, if the model has any.
        history
            At least p rows to forecast from, in place of the data. Trend and seasons go on from
            its last date. A history without dates is placed by looking for its first rows in the
            data; if they are not there, it is taken to end where the data do. A process needs it.
        errors
            The paths' future shocks. "iid" redraws the residuals. "garch" fits a GARCH(1, 1) to
            each equation's residuals, and starts from the latest volatility. "auto" means "garch",
            or "iid" with fewer than 50 residuals or under a named `bias`. For a fit, "normal" is
            the textbook's normal forecast, which treats the parameters as known.
        """
        errors = checks.choice("errors", errors, FutureErrors)
        return self._forecast(self._forecast_origin(horizon, exog, history), errors)

    def _forecast_origin(self, horizon: Any, exog: Any, history: Any) -> Origin:
        horizon = checks.integer("horizon", horizon, 1)
        checks.fits_in_memory(f"horizon={horizon}", 20 * horizon * len(self._names) ** 2)
        return self._origin(horizon, exog, history)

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
    ) -> Forecast:
        """The forecast in which chosen shocks are set, while the others are as uncertain as ever.

        The shocks are identified afresh for each path. `horizon`, `exog`, `history` and `errors`
        are as for `forecast`, and `identify` as for `irf`.

        Parameters
        ----------
        shocks
            Their values in standard deviations, as in {"policy": [1, 1]} for the first two
            horizons. Or, with a `path`, the names of the shocks that are to produce that path.
        path
            Values of some variables, as for `Forecast.conditional`. The chosen shocks change as
            little as they can to reach those values, and so offset the other shocks' effects.
        """
        errors = checks.choice("errors", errors, FutureErrors)
        source, scenario = self._build_scenario(horizon, shocks, path, identify, exog, history)
        return source._scenario(scenario, errors)

    def _build_scenario(
        self, horizon: Any, shocks: Any, path: Any, identify: Any, exog: Any, history: Any
    ) -> tuple[Self, Scenario]:
        """The source to use with `identify`, and the scenario that the arguments describe."""
        source, rule = self._identified(identify)
        return source, Scenario(rule, source._forecast_origin(horizon, exog, history), shocks, path)

    def _origin(self, horizon: int, exog: Any, history: Any) -> Origin:
        """Where a forecast starts. A source without data needs a `history` for that."""
        return origin_of_process(self._names, self.lags, horizon, exog, history)

    def _scenario(self, scenario: Scenario, errors: str) -> Forecast:
        """The forecast under a scenario. Every source but the delta method overrides this."""
        raise ValueError(
            "the delta method's forecast leaves out the error in the shocks' impact; ask a fit or "
            "fit.bootstrap() for the scenario"
        )


def refuse_garch(errors: str) -> None:
    """Raises for errors="garch", which a source with normal forecasts cannot give."""
    if errors == "garch":
        raise ValueError("errors='garch' simulates paths; ask a fit or fit.bootstrap() for them")


class PointSource(Source[E]):
    """A source that is one set of parameters."""

    @property
    def coefs(self) -> Array:
        """The (p, K, K) lag matrices, by lag, equation and variable."""
        return self._parameters.coefs[0].copy()

    @property
    def sigma(self) -> Array:
        """The (K, K) covariance of the innovations."""
        return self._parameters.sigma[0]

    @property
    def intercept(self) -> Array:
        """The (K,) constants; zeros if the model has none."""
        if self._parameters.terms is None or "const" not in self._deterministic:
            return np.zeros(len(self._names))
        return self._parameters.terms[0, 0].copy()

    @property
    def roots(self) -> NDArray[np.complex128]:
        """The pK eigenvalues of the companion matrix, as complex numbers, largest modulus first."""
        coefs = balanced(self._parameters.coefs, self._parameters.scale)
        roots = np.linalg.eigvals(companion(coefs)[0]).astype(complex)
        return roots[np.argsort(-np.abs(roots), kind="stable")]

    @property
    def max_root(self) -> float:
        """The largest modulus of the companion's eigenvalues: below 1 if stationary."""
        return float(max_roots(balanced(self._parameters.coefs, self._parameters.scale))[0])
