"""The statistics that users can ask of any source, and of a batch of them.

Each method's work is done by the `Statistic` of its name, in `_var/statistics`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from varboot._core.base import Array
from varboot.typing import CoefficientGroup, Identify, Impact, Integer, Measure, Numbers, Variables

E = TypeVar("E", covariant=True)


class Statistics(ABC, Generic[E]):
    """One method for each statistic. `E` is the type of estimate that the source returns."""

    @abstractmethod
    def _ask(self, name: str, /, **arguments: Any) -> E:
        """The statistic of this name, with whatever uncertainty this source gives it."""

    def coefficients(self, which: CoefficientGroup = "lags") -> E:
        """The regression's coefficients, of the group that `which` names.

        "lags" has shape (p, K, K), by lag, equation and variable. "deterministic" and "exog"
        have shape (terms, K), by term and equation. After a fit with a rank, there are also
        "alpha", "beta" and "gamma", shaped as those attributes of a `Fit`.
        """
        return self._ask("coefficients", which=which)

    def linear_combination(self, weights: Numbers) -> E:
        """The sum of weights[l, i, j] * A_{l+1}[i, j].

        `weights` has shape (p, K, K) for one combination, or (q, p, K, K) for q of them. For an
        AR, p weights will do: ones give the sum of its coefficients.
        """
        return self._ask("linear_combination", weights=weights)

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
            True gives Theta_0 + ... + Theta_h. A list of variables cumulates only their responses.
        impact
            The size of the shocks, in place of one standard deviation. A number sets each shock's
            impact on its own variable, and (variable, number) its impact on the variable named.
            A dict gives either form for each shock.
        responses, shocks
            Names or positions of those to keep.
        """
        return self._ask(
            "irf",
            horizon=horizon,
            identify=identify,
            cumulative=cumulative,
            impact=impact,
            responses=responses,
            shocks=shocks,
        )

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
        return self._ask(
            "fevd",
            horizon=horizon,
            identify=identify,
            cumulative=cumulative,
            responses=responses,
            shocks=shocks,
        )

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
            of its columns, without the diagonal. "net": "to" minus "from". "total": the mean of
            "from". "pairwise": (K, K), where [i, j] is what i gives to j minus what it gets from j.
        """
        return self._ask("connectedness", horizon=horizon, measure=measure, identify=identify)

    def acov(self, lags: Integer) -> E:
        """The model's autocovariances: [h, i, j] is Cov(y_i(t), y_j(t-h)), for h = 0..lags.

        The model must be stationary. Deterministic and exogenous terms are held fixed.
        """
        return self._ask("acov", lags=lags)

    def acf(self, lags: Integer) -> E:
        """The model's autocorrelations to `lags`: `acov` over standard deviations (Coenen 2003).

        Their bands are not valid where a derivative vanishes, as beyond lag p for white noise.
        """
        return self._ask("acf", lags=lags)

    def predictability(self, m: Integer, n: Integer) -> E:
        """Diebold and Kilian's 1 - MSE_i(h) / MSE_i(n) for h = 1..m, of shape (m, K)."""
        return self._ask("predictability", m=m, n=n)

    def granger_newbold(self) -> E:
        """Granger and Newbold's predictability 1 - Sigma_ii / Var(y_i), of shape (K,).

        The variance is the one that the model implies. If it is not stationary, the value is 1.
        """
        return self._ask("granger_newbold")

    def half_life(self) -> E:
        """When each own response |Phi_h[i, i]| last falls below 0.5, of shape (K,).

        It is interpolated linearly between horizons, and inf where the model is not stationary.
        """
        return self._ask("half_life")

    def spectrum(self, frequencies: Numbers) -> E:
        """Each variable's spectral density at F frequencies in radians, of shape (F, K).

        It is the diagonal of Phi(z) Sigma Phi(z)* / (2 pi) at z = exp(-i w), and integrates to
        the variance over (-pi, pi]. The model must be stationary.
        """
        return self._ask("spectrum", frequencies=frequencies)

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
        down there, as a long-run multiplier does, it is given stationary draws instead. Pass
        `stationary=True` or `False` to say yourself whether `func` needs a stationary model.
        """
        return self._ask("statistic", func=func, vectorized=vectorized, stationary=stationary)
