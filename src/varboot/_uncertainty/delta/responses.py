"""The standard errors of impulse responses, from kernels that never hold their Jacobian."""

from dataclasses import dataclass

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, Mask, checks, slices
from varboot._core.kernels.companion import to_slopes
from varboot._uncertainty.delta.linearization import Linearization
from varboot._var.model import Design, Directions, Parameters
from varboot._var.model.directions import normal_changes
from varboot._var.statistics.responses import Responses


@dataclass(eq=False)
class LinearResponses(Linearization):
    """The linearization of impulse responses, along any directions."""

    statistic: Responses

    def _summed(self) -> Mask:
        """Which of the K variables have cumulated responses."""
        cumulative = self.statistic.cumulative
        if not isinstance(cumulative, list):
            return np.full(self.parameters.k, bool(cumulative))
        summed = np.zeros(self.parameters.k, dtype=bool)
        summed[cumulative] = True
        return summed

    def _shown(self, variances: Array) -> Array:
        """The (B, cells) variances of the responses that were asked for."""
        rows = self.statistic.responses
        return (variances if rows is None else variances[:, :, rows]).reshape(len(variances), -1)

    def _variances(self) -> Array:
        at, shocks, summed = self.parameters, self.statistic.shocks, self._summed()
        blocks = np.ascontiguousarray(at.responses(shocks.impact(at), self.statistic.horizon))
        slopes, total = to_slopes(at.coefs), np.zeros(blocks.shape)
        for along in self._parts(3 * at.k**2):
            changes = shocks.tangent(at, along)
            total += kernels.active.tangent_variances(
                slopes, blocks, changes, along.equations, along.slopes, summed
            )
        return self._shown(total)


@dataclass(eq=False)
class KroneckerResponses(LinearResponses):
    """A closed form for the classical covariance, and shocks that depend on Sigma alone."""

    n: int
    r: Array  # (B, m + K, m + K)
    factor: Array  # (B, K, K), of the regressions' own Sigma

    @staticmethod
    def suits(statistic: Responses, design: Design) -> bool:
        """Whether the closed form applies, and is quicker than directions.

        Its work grows as the cube of the horizon, so directions are quicker for a long horizon.
        """
        quicker = statistic.horizon**2 <= 24 * design.k * (design.lags * design.k) ** 2 + 2500
        return statistic.shocks.rule.sigma_only and quicker

    def _variances(self) -> Array:
        at, r, factor = self.parameters, self.r, self.factor
        k, state = at.k, at.k * at.lags
        size = kernels.chunk_size(0, k**4 / 2 + (state + k) ** 2)
        in_lanes = 8 * state * (state + self.statistic.horizon * len(self.statistic.shocks.names))
        floats = min(size, len(at)) * 2 * k**4 + in_lanes
        checks.fits_in_memory(f"the delta method for {k * state} coefficients", floats)
        if len(at) <= size:
            return self._variances_of(at, r, factor)
        parts = slices(len(at), size)
        return np.concatenate([self._variances_of(at[i], r[i], factor[i]) for i in parts])

    def _variances_of(self, at: Parameters, r: Array, factor: Array) -> Array:
        shocks, horizon = self.statistic.shocks, self.statistic.horizon
        along = Directions.of_sigma(normal_changes(factor, self.n))
        without_lags = Parameters(at.coefs[:, :0], at.factor, at.scale)
        changes = shocks.tangent(without_lags, along)
        found = kernels.active.kronecker_variances(
            at.coefs, shocks.impact(at), changes, r, factor, self._summed(), horizon
        )
        return self._shown(found)
