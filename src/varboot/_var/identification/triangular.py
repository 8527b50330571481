"""Identifications in closed form: Cholesky, none, generalized and long-run."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, checks
from varboot._core.kernels.companion import balanced
from varboot._var.identification.base import Assumption, Context, Identification
from varboot._var.model import Directions, Parameters, require_stationary, sandwich, times
from varboot._var.model.algebra import triangle
from varboot.typing import Variable


class Recursive(Identification):
    """Recursive shocks in the data's order: B is the Cholesky factor of Sigma."""

    name, label = "cholesky", "Cholesky"
    sigma_only = stacks = True

    def impact(self, parameters: Parameters) -> Array:
        return parameters.factor

    def regressors(self) -> Array:
        return np.arange(float(len(self.names)))

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        return directions.factor(parameters.factor)


@dataclass(frozen=True)
class Cholesky(Assumption):
    """Recursive shocks in the given order: no variable responds at once to a later one's shock.

    Results keep the data's order on both axes, and each shock bears its variable's name.
    """

    order: Collection[Variable]

    def _bind(self, context: Context) -> Identification:
        return Reordered(context, checks.positions("order", self.order, context.names))


class Reordered(Identification):
    """The rule of a `Cholesky`: it factors Sigma in another order, and restores the data's."""

    sigma_only = stacks = True

    def __init__(self, context: Context, order: list[int]) -> None:
        super().__init__(context)
        if len(order) != len(self.names):
            raise ValueError(f"order must list all of {checks.quoted(self.names)}")
        self._order = order
        self._back = np.argsort(order)  # the inverse permutation
        self.label = "Cholesky: " + ", ".join(self.names[i] for i in order)

    def impact(self, parameters: Parameters) -> Array:
        factor = triangle(parameters.factor[:, self._order].mT).mT
        return factor[:, self._back][:, :, self._back]

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        order, back = self._order, self._back
        factor = triangle(parameters.factor[:, order].mT).mT
        changes = kernels.active.factor_changes(factor, directions.sigma[:, order][:, :, order])
        return changes[:, back][:, :, back]

    def regressors(self) -> Array:
        return self._back.astype(float)

    def work(self, p: int, k: int) -> float:
        return 2e4 + 20 * k**3


class Unit(Identification):
    """No identification: each shock is a unit change in one innovation, so B is the identity."""

    name, label = "none", "unit innovations"
    stacks = True
    uses_sigma = False
    sigma_only = True
    orthogonal = False

    def impact(self, parameters: Parameters) -> Array:
        return np.broadcast_to(np.eye(parameters.k), parameters.factor.shape)

    def standardized(self, parameters: Parameters) -> Array:
        raise ValueError(
            "identify='none' leaves the innovations correlated, so they do not split a variance "
            "into shares; use 'cholesky' or 'generalized'"
        )

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        return np.zeros_like(directions.sigma)


class Generalized(Identification):
    """Pesaran and Shin (1998): each variable's shock as if it came first in a Cholesky order."""

    name = label = "generalized"
    sigma_only = stacks = True
    orthogonal = False

    def impact(self, parameters: Parameters) -> Array:
        sigma = parameters.sigma
        return sigma / np.sqrt(sigma.diagonal(axis1=1, axis2=2))[:, None]

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        sigma, changes = parameters.sigma[..., None], directions.sigma
        variances, variance_changes = (np.einsum("biir->bir", x)[:, None] for x in (sigma, changes))
        return (changes - sigma / (2 * variances) * variance_changes) / np.sqrt(variances)


class BlanchardQuah(Identification):
    """Blanchard and Quah (1989): the sum of all responses is lower triangular."""

    label = "long-run"
    short_run = False
    stacks = weak_only_in_draws = attenuated = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        require_stationary(context.estimate, "long-run responses")

    def impact(self, parameters: Parameters) -> Array:
        """Returns B = P Q, where P is the Cholesky factor of Sigma and Q is a rotation.

        The long-run effect is A(1)^-1 M(1) P Q, for the lag polynomials A and M. That is lower
        triangular if Q comes from the QL decomposition of (M(1) P)^-1 A(1).
        """
        scale, identity = parameters.scale, np.eye(parameters.k)
        factor = parameters.factor / scale[:, None]
        level: Array = identity - balanced(parameters.coefs.sum(axis=1), scale)
        if parameters.ma is not None:
            level = np.linalg.solve(identity + balanced(parameters.ma.sum(axis=1), scale), level)
        rotation = kernels.active.long_run_rotations(factor, level)
        return np.where(parameters.stable[:, None, None], parameters.factor @ rotation, np.nan)

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        """Returns dB = B X, where two conditions determine X.

        As B B' = Sigma, X + X' = B^-1 dSigma B^-1'. For the long-run effect to stay lower
        triangular, X + Y must be so too. Here Y = B^-1 (dA_1 + ... + dA_p) A(1)^-1 B is the part of
        its change that comes from the lag matrices.
        """
        k, scale = parameters.k, parameters.scale
        impact = self.impact(parameters)
        shocks = impact / scale[:, None]
        level = np.eye(k) - balanced(parameters.coefs.sum(axis=1), scale)
        whitening = np.linalg.inv(shocks) / scale
        long_run = np.linalg.solve(level, shocks) * scale[:, None]
        sums = directions.equations[:, :, None] * directions.lags.sum(axis=1)
        moved = long_run.mT[:, None] @ times(whitening, sums)
        both = sandwich(whitening, directions.sigma) + moved + moved.swapaxes(1, 2)
        return times(impact, both * (np.tri(k) - np.eye(k) / 2)[:, :, None] - moved)

    def work(self, p: int, k: int) -> float:
        return 1e4 + 10 * k**3 * p * p
