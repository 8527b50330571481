"""The delta method as a source."""

from varboot._analysis.forecasts.forecast import Forecast
from varboot._analysis.forecasts.methods import with_estimation_error
from varboot._analysis.forecasts.origin import Origin
from varboot._analysis.results.estimate import AsymptoticEstimate
from varboot._analysis.results.hypothesis import TestResult, chi_square_tail
from varboot._core.base import Array, State
from varboot._interface.sources.estimated import Estimated
from varboot._interface.sources.source import refuse_garch
from varboot._uncertainty.delta.covariance import Covariance, choose_covariance
from varboot._var.model import Regression
from varboot._var.statistics.base import Statistic


class Asymptotic(Estimated[AsymptoticEstimate]):
    """A fit with the asymptotic normal distribution of its estimate. Made by `Fit.asymptotic`."""

    _covariance: Covariance

    def __init__(self, regression: Regression, covariance: Covariance) -> None:
        super().__init__(regression)
        self._covariance = covariance

    def _state(self) -> State:
        return super()._state() | {"covariance": self._covariance.state()}

    def _restore(self, state: State) -> None:
        super()._restore(state)
        self._covariance = choose_covariance(self._regression.design, **state["covariance"])

    def _estimate(self, statistic: Statistic) -> AsymptoticEstimate:
        return AsymptoticEstimate(statistic, self._regression, self._covariance)

    def _forecast(self, origin: Origin, errors: str) -> Forecast:
        refuse_garch(errors)
        return with_estimation_error(self._regression, self._covariance, origin)

    def _test(self, hypothesis: str, combination: Statistic, values: Array) -> TestResult:
        statistic, q = self._wald(combination, values, self._covariance), len(values)
        pvalue = chi_square_tail(statistic * q, q)
        return TestResult(hypothesis, statistic, q, pvalue, "chi-square / df")

    def __repr__(self) -> str:
        covariance = self._covariance
        kind = f"robust (bandwidth {covariance.bandwidth})" if covariance.robust else "Gaussian"
        order = ", infinite order" if covariance.infinite else ""
        return f"Delta method for {covariance.design}: {kind} covariance{order}"
