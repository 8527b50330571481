"""The delta method as a source."""

from typing import Any

from varboot._base import checks
from varboot._base.types import Array
from varboot._forecasts.forecast import Forecast
from varboot._forecasts.methods import with_estimation_error
from varboot._inference.delta import Covariance
from varboot._inference.recipe import default_length
from varboot._model.regression import Regression
from varboot._results.estimate import AsymptoticEstimate
from varboot._results.tests import TestResult, chi_square_tail
from varboot._sources.fitted import Fitted
from varboot._statistics.base import Statistic


class Asymptotic(Fitted[AsymptoticEstimate]):
    """A fit with the normal law of its estimate. Made by `Fit.asymptotic`."""

    def __init__(self, regression: Regression, cov: Any, order: Any, bandwidth: Any) -> None:
        super().__init__(regression)
        n = regression.design.n
        robust = checks.choice("cov", cov, ("gaussian", "robust")) == "robust"
        infinite = checks.choice("order", order, ("finite", "infinite")) == "infinite"
        if robust and infinite:
            raise ValueError(
                "order='infinite' assumes iid Gaussian errors; use cov='gaussian', or "
                "order='finite' with cov='robust'"
            )
        if infinite and regression.design.zeros is not None:
            raise ValueError("order='infinite' takes no zero restrictions")
        if bandwidth is None:
            bandwidth = default_length(n) - 1
        elif not robust:
            raise ValueError("bandwidth is for cov='robust'")
        elif checks.integer("bandwidth", bandwidth, 0) >= n:
            raise ValueError(f"bandwidth={bandwidth} must be less than the {n} fitted rows")
        self._covariance = Covariance(regression.design, robust, infinite, int(bandwidth))

    def _estimate(self, statistic: Statistic) -> AsymptoticEstimate:
        return AsymptoticEstimate(statistic, self._regression, self._covariance)

    def _forecast(self, horizon: int, exog: Any, history: Any) -> Forecast:
        origin = self._origin(horizon, exog, history)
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
