"""The statistics that every source offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from varboot._analysis.forecasts.forecast import Forecast
from varboot._analysis.forecasts.origin import Origin, origin_of_process
from varboot._analysis.results.estimate import Estimate
from varboot._core.base import Absent, Array, Storable, checks
from varboot._core.kernels.companion import balanced, companion
from varboot._var.identification.base import Context, Identification
from varboot._var.identification.shocks import ChosenShocks, resolve
from varboot._var.model import Parameters, max_roots
from varboot._var.model.estimator import Estimator, LeastSquares
from varboot._var.statistics.base import Statistic
from varboot._var.statistics.coefficients import (
    LagCoefficients,
    LinearCombination,
    TermCoefficients,
)
from varboot._var.statistics.connectedness import Connectedness
from varboot._var.statistics.custom import Custom
from varboot._var.statistics.half_life import HalfLife
from varboot._var.statistics.moments import (
    Autocorrelations,
    Autocovariances,
    GrangerNewbold,
    Spectrum,
)
from varboot._var.statistics.relations import ErrorCorrection
from varboot._var.statistics.responses import Responses
from varboot._var.statistics.variances import Predictability, VarianceShares
from varboot.typing import (
    CoefficientGroup,
    Conditions,
    Data,
    FutureErrors,
    Identify,
    Impact,
    Integer,
    Measure,
    Numbers,
    Variables,
)

if TYPE_CHECKING:
    from varboot._analysis.forecasts.scenarios import Scenario

E = TypeVar("E", bound=Estimate, covariant=True)


class Source(Storable, ABC, Generic[E]):
    """Supplies the parameters of y(t) = terms + A_1 y(t-1) + ... + A_p y(t-p) + u(t).

    Sigma is the covariance of u, and Phi_h are the moving-average matrices, with Phi_0 = I.
    """

    _names: tuple[str, ...]
    _parameters: Parameters
    _deterministic: tuple[str, ...]
    _exog: tuple[str, ...] = ()
    _estimator: Estimator = LeastSquares()
    if not TYPE_CHECKING:
        historical_decomposition, counterfactual = (Absent("it needs a fit") for _ in range(2))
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

    def coefficients(self, which: CoefficientGroup = "lags") -> E:
        """The regression's coefficients, of the group that `which` names.

        "lags" has shape (p, K, K), by lag, equation and variable. "deterministic" and "exog"
        have shape (terms, K), by term and equation. After a fit with a rank, there are also
        "alpha", "beta" and "gamma", shaped as those attributes of a `Fit`.
        """
        which = checks.choice("which", which, CoefficientGroup)
        if which == "lags":
            return self._estimate(LagCoefficients(self._names, self.lags))
        if which in ("alpha", "beta", "gamma"):
            rank, restricted = self._estimator.rank, self._estimator.restricted
            if rank is None:
                raise ValueError(f"{which} is for an error-correction model; fit with a rank")
            return self._estimate(ErrorCorrection(self._names, which, self.lags, rank, restricted))
        terms, first, title = self._deterministic, 0, "Deterministic terms"
        if which == "exog":
            terms, first, title = self._exog, len(terms), "Exogenous terms"
        return self._estimate(TermCoefficients(self._names, terms, first, title))

    def linear_combination(self, weights: Numbers) -> E:
        """The sum of weights[l, i, j] * A_{l+1}[i, j].

        `weights` has shape (p, K, K) for one combination, or (q, p, K, K) for q of them. For an
        AR, p weights will do: ones give the sum of its coefficients.
        """
        return self._estimate(LinearCombination(weights, self.lags, self._names))

    def _context(self) -> Context:
        rank = self._estimator.rank if self._estimator.integrated else None
        return Context(self._names, self._parameters, None, rank)

    def _identified(self, identify: Any) -> tuple[Self, Identification]:
        """The source whose parameters go with these shocks, and their rule."""
        return self, resolve(identify, self._context())

    def irf(
        self,
        horizon: Integer,
        *,
        identify: Identify = "cholesky",
        cumulative: bool | Variables = False,
        impact: Impact | None = None,
        responses: Variables | None = None,
        shocks: Variables | None = None,
    ) -> E:
        """Impulse responses Theta_h = Phi_h B, of shape (horizon + 1, response, shock).

        Parameters
        ----------
        horizon
            The last horizon; the first is 0.
        identify
            The impact matrix B, found afresh in every draw. "cholesky": the lower Cholesky factor
            of Sigma. "none": I. "generalized": Sigma e_j / sqrt(Sigma_jj) (Pesaran and Shin 1998).
            "long-run": B B' = Sigma, with a lower triangular sum of all responses (Blanchard and
            Quah 1989). Under a rank r, it gives K - r permanent shocks, and then r transitory
            ones. Or a `Cholesky`, `ShortRun`, `LongRun`, `Proxy`, `Signs`, `MaxShare` or
            `Regimes`.
        cumulative
            Whether to give Theta_0 + ... + Theta_h; or the variables for which to.
        impact
            Scales shocks, in place of one standard deviation. A number is each shock's impact on
            its own variable, and (variable, number) its impact on that one. A dict gives either by
            shock.
        responses, shocks
            Names or positions of those to keep.
        """
        horizon = checks.integer("horizon", horizon, 0)
        source, rule = self._identified(identify)
        chosen = ChosenShocks(rule, shocks, impact)
        return source._estimate(Responses(horizon, chosen, cumulative, responses))

    def fevd(
        self,
        horizon: Integer,
        *,
        identify: Identify = "cholesky",
        cumulative: bool | Variables = False,
        responses: Variables | None = None,
        shocks: Variables | None = None,
    ) -> E:
        """Shares of the forecast-error variance, of shape (horizon, response, shock).

        Row h - 1 holds sum_{j<h} Theta_j[i, s]^2 over the h-step error variance of variable i.
        Generalized shares overlap, and do not sum to 1. `identify`, `responses` and `shocks` are
        as for `irf`. `cumulative` is True, or lists the differenced variables whose level is meant.
        """
        horizon = checks.integer("horizon", horizon, 1)
        source, rule = self._identified(identify)
        chosen = ChosenShocks(rule, shocks)
        return source._estimate(VarianceShares(horizon, chosen, responses, cumulative))

    def connectedness(
        self, horizon: Integer, *, measure: Measure = "total", identify: Identify = "generalized"
    ) -> E:
        """Diebold and Yilmaz's connectedness, in percent of the `horizon`-step error variances.

        Its table is the last row of `fevd(horizon)`, with each variable's shares scaled to sum to
        100. Their 2012 paper has generalized shocks, and that of 2009 `identify="cholesky"`.

        Parameters
        ----------
        measure
            "table": (K, K), by response and shock. "from" and "to": (K,), the sums of its rows and
            of its columns, without the diagonal. "net": to less from. "total": the mean of from.
            "pairwise": (K, K), where [i, j] is what i gives to j less what it gets from j.
        """
        horizon = checks.integer("horizon", horizon, 1)
        measure = checks.choice("measure", measure, Measure)
        source, rule = self._identified(identify)
        return source._estimate(Connectedness(horizon, measure, rule))

    def acov(self, lags: Integer) -> E:
        """The model's autocovariances: [h, i, j] is Cov(y_i(t), y_j(t-h)), for h = 0..lags.

        The model must be stationary. Deterministic and exogenous terms are held fixed.
        """
        return self._estimate(Autocovariances(self._names, checks.integer("lags", lags, 0)))

    def acf(self, lags: Integer) -> E:
        """The model's autocorrelations to `lags`: `acov` over standard deviations (Coenen 2003).

        Their bands are not valid where a derivative vanishes, as beyond lag p for white noise.
        """
        return self._estimate(Autocorrelations(self._names, checks.integer("lags", lags, 0)))

    def predictability(self, m: Integer, n: Integer) -> E:
        """Diebold and Kilian's 1 - MSE_i(h) / MSE_i(n) for h = 1..m, of shape (m, K)."""
        m, n = checks.integer("m", m, 1), checks.integer("n", n, 1)
        if m > n:
            raise ValueError(f"m={m} must not exceed the long horizon n={n}")
        return self._estimate(Predictability(self._names, m, n))

    def granger_newbold(self) -> E:
        """Granger and Newbold's predictability 1 - Sigma_ii / Var(y_i), of shape (K,).

        The variance is the model's. Where that is not stationary, the value is 1.
        """
        return self._estimate(GrangerNewbold(self._names))

    def half_life(self) -> E:
        """When each own response |Phi_h[i, i]| last falls below 0.5, of shape (K,).

        It is interpolated linearly between horizons, and inf where the model is not stationary.
        """
        return self._estimate(HalfLife(self._names))

    def spectrum(self, frequencies: Numbers) -> E:
        """Each variable's spectral density at F frequencies in radians, of shape (F, K).

        It is the diagonal of Phi(z) Sigma Phi(z)* / (2 pi) at z = exp(-i w), and integrates to
        the variance over (-pi, pi]. The model must be stationary.
        """
        return self._estimate(Spectrum(self._names, frequencies))

    def statistic(
        self,
        func: Callable[[Array, Array], Any],
        *,
        vectorized: bool = False,
        stationary: bool | None = None,
    ) -> E:
        """Your own smooth function `func(coefs, sigma)` of the parameters of a VAR.

        It gets (p, K, K) and (K, K) arrays and returns a number or an array, NaN where it has no
        value. With `vectorized=True` it gets stacks (B, p, K, K) and (B, K, K), and returns B
        results along the first axis. It is called from one thread.

        Near a unit root, the default bootstrap has draws on both sides of it. If `func` breaks
        there, as a long-run multiplier does, it gets draws that stay inside. `stationary` says so
        outright, or denies it.
        """
        vectorized = checks.flag("vectorized", vectorized)
        stationary = None if stationary is None else checks.flag("stationary", stationary)
        return self._estimate(Custom(func, vectorized, stationary, self._parameters))

    def forecast(
        self,
        horizon: Integer,
        *,
        exog: Data | None = None,
        history: Data | None = None,
        errors: FutureErrors = "auto",
    ) -> Forecast:
        """The law of the next `horizon` rows, whose `.point` (horizon, K) is the model's recursion.

        From a fit or a bootstrap it consists of paths, each with its own draw of the coefficients.
        From a process it is normal, with covariance sum_{j<h} Phi_j Sigma Phi_j'. The asymptotic
        source adds the uncertainty of the coefficients to that (Lütkepohl 2005).

        Parameters
        ----------
        exog
            The (horizon, X) future values of the exogenous variables, if the model has any.
        history
            At least p rows to forecast from, in place of the data. Trend and seasons go on from
            its last date. Without dates, its place is found by its first rows among the data's,
            and failing that it is taken to end where they do. A process needs it.
        errors
            The paths' future shocks. "iid" redraws the residuals. "garch" fits a GARCH(1, 1) to
            each equation's, and starts from the latest volatility. "auto" is "garch"; but "iid"
            with fewer than 50 residuals, or under a named `bias`. For a fit, "normal" is the
            textbook's normal forecast, which takes the parameters for known.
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
            horizons. Or, with a `path`, the names of those that are to bring it about.
        path
            Values of some variables, as for `Forecast.conditional`. The chosen shocks change as
            little as they can to meet them, and so offset whatever the others do to them.
        """
        errors = checks.choice("errors", errors, FutureErrors)
        source, scenario = self._posed(horizon, shocks, path, identify, exog, history)
        return source._scenario(scenario, errors)

    def _posed(
        self, horizon: Any, shocks: Any, path: Any, identify: Any, exog: Any, history: Any
    ) -> tuple[Self, "Scenario"]:
        """The scenario, and the source whose parameters go with its shocks."""
        from varboot._analysis.forecasts.scenarios import Scenario

        source, rule = self._identified(identify)
        return source, Scenario(rule, source._forecast_origin(horizon, exog, history), shocks, path)

    def _origin(self, horizon: int, exog: Any, history: Any) -> Origin:
        """Where a forecast starts: without data, from a history."""
        return origin_of_process(self._names, self.lags, horizon, exog, history)

    def _scenario(self, scenario: "Scenario", errors: str) -> Forecast:
        raise ValueError(
            "the delta method's forecast leaves out the error in the shocks' impact; ask a fit or "
            "fit.bootstrap() for the scenario"
        )


def refuse_garch(errors: str) -> None:
    """For a source whose forecasts are normal."""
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
