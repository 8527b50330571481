"""A known VAR or VARMA: true values and simulated data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from varboot._analysis.forecasts.forecast import Forecast
from varboot._analysis.forecasts.methods import of_varma, plug_in
from varboot._analysis.forecasts.origin import Origin
from varboot._analysis.forecasts.scenarios import Scenario
from varboot._analysis.results.estimate import Estimate
from varboot._core.base import Array, Axis, checks
from varboot._core.input.aligned import by_lags, by_names, labels_along, rows_by_names
from varboot._core.input.containers import is_labelled
from varboot._interface.sources.source import PointSource, refuse_garch
from varboot._var.model import Parameters, scale_of
from varboot._var.simulation.series import simulate
from varboot._var.statistics.base import Statistic
from varboot.typing import Errors, Integer, Numbers, Seed


class Process(PointSource[Estimate]):
    """y(t) = intercept + sum_l coefs[l-1] y(t-l) + u(t) + sum_l ma[l-1] u(t-l), Var(u) = sigma.

    Its statistics are the true values that estimates aim at.

    Parameters
    ----------
    coefs
        Shape (p, K, K), by lag, equation and variable. One (K, K) matrix is a single lag, and for
        one series a flat list of p numbers will do.
    sigma
        Shape (K, K) and positive definite, or one variance.
    intercept
        Shape (K,). The default is zeros.
    ma
        Shape (q, K, K), or one of the shorter forms that `coefs` may have.
    names
        The variables' names. The default is the other arguments' labels, or else y1, y2, ...
    """

    _deterministic = ("const",)
    _stored = "_parameters _names"

    def __init__(
        self,
        coefs: Numbers,
        sigma: Numbers,
        *,
        intercept: Numbers | None = None,
        ma: Numbers | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        if names is None and any(map(is_labelled, (coefs, sigma, intercept, ma))):
            names = _names_in(coefs, sigma, intercept, ma)
        if names is not None and not isinstance(names, str):
            axis = Axis("variable", list(names))
            names = axis.labels
            coefs, ma = by_lags("coefs", coefs, names), by_lags("ma", ma, names)
            sigma = by_names("sigma", sigma, axis, axis)
            intercept = by_names("intercept", intercept, axis)
        factor = _cholesky_factor(sigma)
        k = len(factor)
        constants = np.zeros(k) if intercept is None else checks.finite("intercept", intercept)
        if constants.size != k or constants.ndim > 1:
            raise ValueError(f"intercept must have shape ({k},), not {constants.shape}")
        ma_matrices = None if ma is None else _lag_matrices("ma", ma, k)
        self._parameters = Parameters(
            _lag_matrices("coefs", coefs, k),
            factor[None],
            scale_of(factor),
            constants.reshape(1, 1, k),
            ma_matrices if ma_matrices is not None and ma_matrices.size else None,
        )
        self._names = (
            tuple(f"y{i + 1}" for i in range(k)) if names is None else tuple(map(str, names))
        )
        if isinstance(names, str) or not len(self._names) == len(set(self._names)) == k:
            raise ValueError(f"names must list {k} different names")

    @property
    def ma(self) -> Array:
        """The (q, K, K) moving-average matrices."""
        ma = self._parameters.ma
        return (self._parameters.coefs[0, :0] if ma is None else ma[0]).copy()

    def simulate(
        self,
        n: Integer,
        *,
        errors: Errors = "gaussian",
        rng: Seed = None,
        start: Numbers | None = None,
        size: Integer | None = None,
    ) -> Array:
        """An (n, K) sample, started from the stationary law; or (size, n, K) independent ones.

        Parameters
        ----------
        errors
            A law of K independent series with unit variance, which the Cholesky factor of sigma
            then multiplies: `StudentT`, `ChiSquare` or `GARCH`, or by name "gaussian", "t" (5
            degrees of freedom), "chi2" (4), "arch" (0.5) or "garch" (0.05, 0.94).
            Or the innovations u themselves, used as they are: an array with K columns, whose
            rows before the last n are a burn-in, or a function `errors(rng, rows)` that returns
            one.
        rng
            A seed or generator.
        start
            The p rows before the sample, oldest first, in place of the stationary law. A process
            that is not stationary needs them.
        size
            How many samples, as `fit_many` takes them. They equal those of `size` successive calls
            with one generator. An array of `errors` then needs one table for each sample; `start`
            may have one each, or one for all.
        """
        n = checks.integer("n", n, 1)
        size = None if size is None else checks.integer("size", size, 1)
        errors = rows_by_names("errors", errors, self._names)
        start = rows_by_names("start", start, self._names)
        return simulate(self._parameters, n, errors, checks.generator(rng), start, size)

    def _estimate(self, statistic: Statistic) -> Estimate:
        return Estimate(statistic, self._parameters)

    def _forecast(self, origin: Origin, errors: str) -> Forecast:
        refuse_garch(errors)
        model = self._parameters
        return plug_in(model, origin) if model.ma is None else of_varma(model, origin)

    def _scenario(self, scenario: Scenario, errors: str) -> Forecast:
        refuse_garch(errors)
        if self._parameters.ma is not None:
            raise ValueError("a scenario needs a pure VAR, whose history shows its shocks")
        return scenario.normal(self._parameters)

    def __repr__(self) -> str:
        q = len(self.ma)
        kind = f"ARMA({self.lags}, {q})" if q else f"AR({self.lags})"
        if len(self._names) > 1:
            kind = f"V{kind}"
        return f"{kind} process of {', '.join(self._names)}; largest root {self.max_root:.4f}"


def _names_in(coefs: Any, sigma: Any, intercept: Any, ma: Any) -> list[Any]:
    """The variables' names from the first argument that has labels, or else y1, y2, ..."""
    k = len(np.atleast_1d(sigma))
    labelled = {"sigma": sigma, "coefs": coefs, "intercept": intercept, "ma": ma}
    for name, given in labelled.items():
        # The labels of an AR's flat list of coefficients are lags, and not variables.
        by_lag = name in ("coefs", "ma") and k == 1 == np.ndim(given)
        if not by_lag and (names := labels_along(given, name, -1, ("lag", "equation", "variable"))):
            return list(names)
    return [f"y{i + 1}" for i in range(k)]


def _cholesky_factor(sigma: Any) -> Array:
    """The lower Cholesky factor of the user's `sigma`, after checking that it is a covariance."""
    sigma = np.atleast_2d(checks.finite("sigma", sigma))
    if sigma.ndim != 2 or sigma.shape[0] != sigma.shape[1] or not sigma.size:
        raise ValueError(f"sigma must be a square matrix, not of shape {sigma.shape}")
    spread = np.sqrt(np.abs(sigma.diagonal()))
    if (np.abs(sigma - sigma.T) > 1e-8 * spread * spread[:, None]).any():
        raise ValueError("sigma must be symmetric")
    try:
        return np.linalg.cholesky(sigma)
    except np.linalg.LinAlgError:
        raise ValueError("sigma must be positive definite: a shock for every variable") from None


def _lag_matrices(name: str, values: Any, k: int) -> Array:
    """The user's `coefs` or `ma`, checked and reshaped to (1, lags, K, K)."""
    array = checks.finite(name, values)
    short = array.shape == (k, k) or (array.ndim <= 1 and (k == 1 or not array.size))
    if not short and array.shape[1:] != (k, k):
        raise ValueError(
            f"{name} must have shape (lags, {k}, {k}) to match sigma, not {array.shape}"
        )
    return array.reshape(1, array.size // (k * k), k, k)
