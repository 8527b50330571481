"""What can be compared: linear autoregressions, and a user's own model."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Protocol, runtime_checkable

from varboot._core.base import Array, Options, checks
from varboot.typing import ARXCriterion, ARXErrors, Data


@dataclass(frozen=True, eq=False)
class ARX(Options):
    """y(t) = c + lags of y + lags of exog + e(t), by least squares, with variance RSS / N.

    Parameters
    ----------
    lags
        The order, or "aic" or "bic" to choose it from 0 on the training rows.
    exog
        Series with a row for each row of y. They enter at lags 1 to `exog_lags`.
    exog_lags
        A number, or "aic" or "bic" to choose it from 1, after y's order is chosen.
    errors
        "gaussian", or "t" with `df` > 2 degrees of freedom, scaled to the same variance.
    max_lags
        The limit of a search. The default is 12 (N / 100)^(1/4) for N training rows.
    name
        What tables and plots call it.
    """

    lags: int | ARXCriterion
    _: KW_ONLY
    exog: Data | None = field(default=None, repr=False)
    exog_lags: int | ARXCriterion = 1
    errors: ARXErrors = "gaussian"
    df: float | None = None
    max_lags: int | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        for name, value, least in (("lags", self.lags, 0), ("exog_lags", self.exog_lags, 1)):
            if isinstance(value, str):
                checks.choice(name, value, ARXCriterion)
            else:
                checks.integer(name, value, least)
        if self.exog is None and self.exog_lags != 1:
            raise ValueError("exog_lags was given without exog")
        if self.max_lags is not None:
            checks.integer("max_lags", self.max_lags, 1)
        if (checks.choice("errors", self.errors, ARXErrors) == "t") != (self.df is not None):
            raise ValueError("errors='t' needs df, and df needs errors='t'")
        if self.df is not None and checks.number("df", self.df) <= 2:
            raise ValueError(f"df must be above 2 for a finite variance, not {self.df}")


@runtime_checkable
class DensityModel(Protocol):
    """Any m-estimator of a predictive CDF. It need not inherit from this class.

    Its parameters `theta` are a flat array, best unconstrained (a log scale, say). It may also have
    a `name`; a method `mean(theta, x)`, whose N point forecasts give the MSFE; and a method
    `logpdf(theta, y, x)`, without which log scores come from the CDF and fail in the far tail.
    """

    def regressors(self, y: Array) -> Any:
        """A (T, c) array whose row t is known before y[t]. The first rows may hold NaN."""

    def fit(self, y: Array, x: Array) -> Any:
        """The theta at which the scores of these rows of y and x sum to zero."""

    def cdf(self, theta: Array, points: Array, x: Array) -> Any:
        """(N, G) values of P(y <= point) under theta, for each row of x and each of G points."""

    def score(self, theta: Array, y: Array, x: Array) -> Any:
        """(N, len(theta)) estimating functions of y given x, such as log-likelihood gradients."""
