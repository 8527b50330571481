"""Impulse responses, and the statistics that are made of their squares."""

from collections.abc import Sequence

import numpy as np

from varboot._base.layout import Axis, Layout
from varboot._base.types import Array
from varboot._kernels.companion import to_slopes
from varboot._model.directions import Directions, times
from varboot._model.parameters import Parameters
from varboot._statistics.base import Statistic, require_invertible
from varboot._statistics.identification import Cholesky, Identification


def recursion_tangent(
    parameters: Parameters, directions: Directions, blocks: Array, changes: Array
) -> Array:
    """Differentiates X_h = sum_l A_l X_{h-l}, given the changes of its first few blocks.

    `blocks` is (B, H, K, S), `changes` (B, H0, K, S, R), and the result (B, H, K, S, R).
    Blocks before the first are zero.
    """
    draws, length, k, s = blocks.shape
    p, moved, start = parameters.lags, directions.lags.shape[1], changes.shape[1]
    slopes = to_slopes(parameters.coefs)
    lags = directions.lags[:, ::-1].reshape(draws, moved * k, len(directions))
    blocks = np.ascontiguousarray(blocks)
    result = np.empty((*blocks.shape, len(directions)))
    result[:, :start] = changes
    for h in range(start, length):
        past = blocks[:, max(h - moved, 0) : h].reshape(draws, -1, s)
        pushed = past.mT @ lags[:, max(moved - h, 0) * k :]
        np.multiply(directions.equations[:, :, None], pushed[:, None], out=result[:, h])
        carried = result[:, max(h - p, 0) : h].reshape(draws, -1, s, len(directions))
        result[:, h] += times(slopes[:, :, max(p - h, 0) * k :], carried)
    return result


def accumulate(values: Array) -> Array:
    """Running sums over axis 1, in place. np.cumsum is slow when that axis is not the last."""
    for h in range(1, values.shape[1]):
        values[:, h] += values[:, h - 1]
    return values


class Responses(Statistic):
    def __init__(
        self, names: Sequence[str], horizon: int, shocks: Identification, cumulative: bool = False
    ) -> None:
        self.horizon, self.shocks, self.cumulative = horizon, shocks, cumulative
        self.uses_sigma, self.reach = shocks.uses_sigma, horizon
        title = "Cumulative responses" if cumulative else "Impulse responses"
        horizons = Axis("horizon", range(horizon + 1))
        axes = horizons, Axis("response", names), Axis("shock", shocks.shocks)
        self.layout = Layout(f"{title} ({shocks.label})", axes)

    def __call__(self, parameters: Parameters) -> Array:
        return parameters.responses(self.shocks.impact(parameters), self.horizon, self.cumulative)

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        values = parameters.responses(self.shocks.impact(parameters), self.horizon)
        impact = self.shocks.tangent(parameters, directions)
        changes = recursion_tangent(parameters, directions, values, impact[:, None])
        return accumulate(changes) if self.cumulative else changes


class ErrorVariances(Statistic):
    """A function of each shock's part of the forecast-error variances at horizons 1 to H."""

    def __init__(self, names: Sequence[str], horizon: int, shocks: Identification) -> None:
        self._responses = Responses(names, horizon - 1, shocks)
        self.uses_sigma, self.reach = len(names) > 1, horizon - 1

    def parts(self, parameters: Parameters) -> Array:
        """(B, H, K, S) running sums of squared responses."""
        values = self._responses(parameters)
        return accumulate(np.square(values, out=values))

    def changes(self, parameters: Parameters, directions: Directions) -> Array:
        changes = self._responses.tangent(parameters, directions)
        changes *= 2 * self._responses(parameters)[..., None]
        return accumulate(changes)

    def work(self, p: int, k: int) -> float:
        return self._responses.work(p, k) + 50 * self._responses.layout.size

    def floats(self, p: int, k: int) -> float:
        return 2 * self._responses.layout.size


def total(parts: Array) -> Array:
    """The sum over shocks, added in one order whatever the memory layout is."""
    sums = parts[:, :, :, 0].copy(order="K")
    for shock in range(1, parts.shape[3]):
        sums += parts[:, :, :, shock]
    return sums


class VarianceShares(ErrorVariances):
    def __init__(self, names: Sequence[str], horizon: int, shocks: Identification) -> None:
        if not shocks.orthogonal:
            raise ValueError(
                f"identify: {shocks.label} are correlated, so they do not split a variance into "
                "shares; use 'cholesky'"
            )
        super().__init__(names, horizon, shocks)
        axes = (Axis("horizon", range(1, horizon + 1)), *self._responses.layout.axes[1:])
        self.layout = Layout(f"Variance shares ({shocks.label})", axes)

    def __call__(self, parameters: Parameters) -> Array:
        parts = self.parts(parameters)
        return np.divide(parts, total(parts)[..., None], out=parts)

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        parts, changes = self.parts(parameters), self.changes(parameters, directions)
        whole = total(parts)[..., None]
        changes -= (parts / whole)[..., None] * total(changes)[:, :, :, None]
        return changes / whole[..., None]


class Predictability(ErrorVariances):
    def __init__(self, names: Sequence[str], m: int, n: int) -> None:
        super().__init__(names, n, Cholesky(names))
        self._m = m
        axes = Axis("horizon", range(1, m + 1)), Axis("variable", names)
        self.layout = Layout(f"Predictability against horizon {n}", axes)

    def __call__(self, parameters: Parameters) -> Array:
        variances = total(self.parts(parameters))
        return 1 - variances[:, : self._m] / variances[:, -1:]

    def point(self, parameters: Parameters) -> Array:
        require_invertible(parameters, "predictability")
        return super().point(parameters)

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        variances = total(self.parts(parameters))[..., None]
        changes = total(self.changes(parameters, directions))
        ratio = variances[:, : self._m] / variances[:, -1:]
        return (ratio * changes[:, -1:] - changes[:, : self._m]) / variances[:, -1:]
