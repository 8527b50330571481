"""Second moments of the stationary law: autocovariances and what follows from them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, Axis, Layout, Mask, checks
from varboot._core.kernels.companion import balanced, companion, state_covariance
from varboot._var.model import Directions, Parameters, require_stationary
from varboot._var.model.lyapunov import solve_lyapunov
from varboot._var.statistics.base import Statistic, require_invertible
from varboot._var.statistics.responses import recursion_tangent

_LONGEST_CYCLE = 33  # in periods; a longer cycle is not a business cycle


def doubling_work(p: int, k: int) -> float:
    """The multiply-adds of a typical run of the autocovariance kernel."""
    return 40 * k**3 * p**2


def _diagonal(matrices: Array) -> Array:
    """The diagonals of (B, K, K, ...) arrays, as (B, K, ...)."""
    return np.einsum("bii...->bi...", matrices)


def _state_tangent(parameters: Parameters, directions: Directions, state: Array) -> Array:
    """Returns the (B, pK, pK, R) changes of the state's covariance V = C V C' + G.

    They solve dV = C dV C' + (dC V C' + C V dC' + dG). That is one Lyapunov equation for each
    direction, all with the same Schur form of the companion matrix C. It avoids the Jacobian of
    Coenen (2003), which has (pK)^4 entries.
    """
    draws, p, k = len(parameters), parameters.lags, parameters.k
    matrix = companion(parameters.coefs)
    pushed = (matrix @ state)[:, None] @ directions.slopes
    changes = np.zeros((draws, p * k, p * k, len(directions)))
    changes[:, -k:] = directions.equations[:, :, None] * pushed
    changes += changes.swapaxes(1, 2).copy()
    changes[:, -k:, -k:] += directions.sigma
    units = np.tile(parameters.scale, p)
    squares = np.outer(units, units)
    for i in np.flatnonzero(~np.isnan(state[:, 0, 0])):
        sides = np.moveaxis(changes[i], -1, 0) / squares
        changes[i] = np.moveaxis(solve_lyapunov(balanced(matrix[i], units), sides) * squares, 0, -1)
    return changes


class Autocovariances(Statistic):
    name, what = "acov", "autocovariances"
    span: tuple[float, float] | None = None
    stationary = noise_biased = True

    def __init__(self, names: Sequence[str], lags: int) -> None:
        self.lags = lags = checks.integer("lags", lags, 0)
        axes = Axis("lag", range(lags + 1)), Axis("variable", names), Axis("lagged", names)
        self.layout = Layout(self.what.capitalize(), axes, span=self.span)

    def __call__(self, parameters: Parameters) -> Array:
        return parameters.autocovariances(self.lags)

    def point(self, parameters: Parameters) -> Array:
        require_stationary(parameters, self.what)
        return super().point(parameters)

    def clip(self, limits: Array) -> Array:
        """Also keeps the limits of the variances, on the diagonal at lag 0, from being negative."""
        limits = np.array(super().clip(limits))
        k = self.layout.shape[1]
        variances = limits[:, : k * k : k + 1]
        np.maximum(variances, 0, out=variances)
        return limits

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        draws, p, k = len(parameters), parameters.lags, parameters.k
        values = parameters.autocovariances(max(self.lags, p))
        first = directions.sigma[:, None]
        if p:
            state = _state_tangent(parameters, directions, state_covariance(values[:, :p]))
            first = state[:, -k:].reshape(draws, k, p, k, -1).swapaxes(1, 2)[:, ::-1]
        return recursion_tangent(parameters, directions, values, first)[:, : self.lags + 1]

    def work(self, p: int, k: int) -> float:
        return super().work(p, k) + doubling_work(p, k)

    def floats(self, p: int, k: int) -> float:
        return self.layout.size + (p * k) ** 2


class Autocorrelations(Autocovariances):
    name, what = "acf", "autocorrelations"
    span = (-1, 1)
    bounds = (-1, 1)

    def __init__(self, names: Sequence[str], lags: int) -> None:
        super().__init__(names, lags)
        self.uses_sigma = len(names) > 1

    @staticmethod
    def _spread(values: Array) -> Array:
        """(B, 1, K, K) products of standard deviations, with the variances on the diagonal."""
        variances = _diagonal(values[:, 0])
        spread = np.empty_like(values[:, 0])
        np.multiply(np.sqrt(variances)[:, :, None], np.sqrt(variances)[:, None], out=spread)
        _diagonal(spread)[:] = variances
        return spread[:, None]

    def __call__(self, parameters: Parameters) -> Array:
        values = super().__call__(parameters)
        return np.divide(values, self._spread(values), out=values)

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        values = super().__call__(parameters)
        changes = super().tangent(parameters, directions)
        spread = self._spread(values)[..., None]
        growth = _diagonal(changes[:, 0]) / _diagonal(values[:, 0])[..., None]
        both = (growth[:, :, None] + growth[:, None]) / 2
        return changes / spread - values[..., None] / spread * both[:, None]


class GrangerNewbold(Statistic):
    """Each variable's population R^2: 1 - var(u) / var(y). It is 1 if y is not stationary."""

    name = "granger_newbold"
    stationary = noise_biased = True
    bounds = (0, 1)

    def __init__(self, names: Sequence[str]) -> None:
        self.uses_sigma = len(names) > 1
        self.layout = Layout(
            "Granger-Newbold predictability", (Axis("variable", names),), span=(0, 1)
        )

    def __call__(self, parameters: Parameters) -> Array:
        values = 1 - _diagonal(parameters.sigma) / _diagonal(parameters.autocovariances(0)[:, 0])
        return np.where(np.isnan(values), 1.0, np.maximum(values, 0.0))

    def point(self, parameters: Parameters) -> Array:
        require_invertible(parameters, "predictability")
        return super().point(parameters)

    def work(self, p: int, k: int) -> float:
        return doubling_work(p, k) + 2000

    def floats(self, p: int, k: int) -> float:
        return (p + 3) * k * k


class Spectrum(Statistic):
    name = "spectrum"
    stationary = noise_biased = True
    bounds = (0, np.inf)

    def __init__(self, names: Sequence[str], frequencies: Any) -> None:
        self._frequencies = np.atleast_1d(checks.finite("frequencies", frequencies))
        if self._frequencies.ndim != 1 or not self._frequencies.size:
            raise ValueError("frequencies must be a flat, non-empty list of radians")
        axes = Axis("frequency", self._frequencies.tolist()), Axis("variable", names)
        self.layout = Layout("Spectral density", axes)

    @property
    def biased_cells(self) -> Mask:
        """The cells of cycles longer than business cycles. Percentile bands hold elsewhere."""
        cycles = np.abs(np.angle(np.exp(1j * self._frequencies))) / (2 * np.pi)
        return np.repeat(cycles < 1 / _LONGEST_CYCLE, self.layout.shape[1])

    def __call__(self, parameters: Parameters) -> Array:
        coefs, impact, scale = parameters.as_var(parameters.factor)
        unstable = ~parameters.stable
        if unstable.any():
            coefs = np.where(unstable[:, None, None, None], 0.0, coefs)
        values = kernels.active.spectral_densities(coefs, impact, scale, self._frequencies)
        values[unstable] = np.nan
        return values[:, :, : parameters.k]

    def point(self, parameters: Parameters) -> Array:
        require_stationary(parameters, "spectrum")
        return super().point(parameters)

    def work(self, p: int, k: int) -> float:
        return len(self._frequencies) * (500 + 8 * k**3 + 2 * p * k * k) + doubling_work(p, k)

    def floats(self, p: int, k: int) -> float:
        return self.layout.size + 2 * p * k * k
