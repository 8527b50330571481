"""Statistics of the forecast-error variances: shares, and predictability."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, Axis, Integers, Layout, checks
from varboot._core.kernels.lengths import least_length
from varboot._var.identification.base import Context, Identification
from varboot._var.identification.shocks import ChosenShocks, resolve
from varboot._var.model import Directions, Parameters, differentiate
from varboot._var.statistics.base import Statistic, require_invertible
from varboot._var.statistics.responses import (
    accumulate,
    noted_rows,
    pick_rows,
    read_cumulative,
    recursion_tangent,
)

# Random rotations only approach a share of 0 or 1 that the restrictions allow. So a limit that is
# this near one of those is moved to it.
_UNREACHED = 0.01


def _cumulated(values: Array, summed: Sequence[int]) -> Array:
    """Cumulates the responses of the `summed` variables in place, from changes to levels."""
    for i in summed:
        accumulate(values[:, :, i])
    return values


def _in_levels(coefs: Array, summed: Sequence[int]) -> Array:
    """Returns the VAR, one lag longer, in which the `summed` variables are in levels."""
    if not summed:
        return coefs
    levels = np.pad(coefs, ((0, 0), (0, 1), (0, 0), (0, 0)))
    levels[:, 1:, :, summed] -= coefs[..., summed]
    levels[:, 0, summed, summed] += 1
    return levels


def _parts(parameters: Parameters, impact: Array, horizon: int, summed: Sequence[int]) -> Array:
    """(B, H, K, S): each shock's part of the error variances at horizons 1 to H."""
    values = _cumulated(parameters.responses(impact, horizon - 1), summed)
    return accumulate(np.square(values, out=values))


def _part_changes(
    parameters: Parameters,
    directions: Directions,
    impact: Array,
    change: Array,
    horizon: int,
    summed: Sequence[int],
) -> Array:
    """Returns the (B, H, K, S, R) derivatives of `_parts`, given the impact's `change`."""
    values = parameters.responses(impact, horizon - 1)
    changes = _cumulated(recursion_tangent(parameters, directions, values, change[:, None]), summed)
    changes *= 2 * _cumulated(values, summed)[..., None]
    return accumulate(changes)


def _total(parts: Array) -> Array:
    """Sums over shocks in a fixed order, so that rounding does not depend on the memory layout."""
    sums = parts[:, :, :, 0].copy(order="K")
    for shock in range(1, parts.shape[3]):
        sums += parts[:, :, :, shock]
    return sums


def _variances(parameters: Parameters, horizon: int, summed: Sequence[int] = ()) -> Array:
    """Returns the (B, H, K) forecast-error variances at horizons 1 to H."""
    return _total(_parts(parameters, parameters.factor, horizon, summed))


def _variance_changes(
    parameters: Parameters, directions: Directions, horizon: int, summed: Sequence[int] = ()
) -> Array:
    factor, change = parameters.factor, directions.factor(parameters.factor)
    return _total(_part_changes(parameters, directions, factor, change, horizon, summed))


class VarianceShares(Statistic):
    """The forecast-error variance decomposition.

    With K orthogonal shocks, the shares are of the sum of those shocks' parts, so they add up to 1.
    With fewer shocks, or correlated ones, they are of the variance that Sigma implies.
    """

    name = "fevd"
    bounds = (0, 1)
    rule: Identification

    @classmethod
    def read(
        cls,
        context: Context,
        horizon: Any,
        identify: Any,
        cumulative: Any,
        responses: Any,
        shocks: Any,
    ) -> Statistic:
        horizon = checks.integer("horizon", horizon, 1)
        return cls(horizon, ChosenShocks(resolve(identify, context), shocks), responses, cumulative)

    def __init__(
        self, horizon: int, shocks: ChosenShocks, responses: Any, cumulative: Any = False
    ) -> None:
        self._horizon = horizon
        self._shocks = shocks
        names = shocks.rule.names
        self.adopt(shocks.rule, horizon - 1)
        self.uses_sigma = len(names) > 1
        self._complete = self.rule.orthogonal and len(self.rule.shocks) == len(names)
        self._responses, self._rows = pick_rows(responses, names)
        every, some = read_cumulative(cumulative, names)
        self._summed = list(range(len(names))) if every else some
        self._cumulative = some or every
        rows = noted_rows(names, some, self._responses)
        axes = Axis("horizon", range(1, horizon + 1)), rows, Axis("shock", shocks.names)
        kind = f"{self.rule.label}; cumulative" if every else self.rule.label
        title = f"Variance shares ({kind})"
        self.layout = Layout(title, axes, span=(0, 1))

    @property
    def default_band(self) -> str:
        return "identified-set" if self.set_valued else "inverted"

    def shocks_shown(self, places: Sequence[Integers] | None) -> Sequence[int]:
        return self._shocks.at(places[2] if places else None)

    def with_unreached_ends(self, limits: Array) -> Array:
        limits[limits[:, 0] < _UNREACHED, 0] = 0
        limits[limits[:, 1] > 1 - _UNREACHED, 1] = 1
        return limits

    def _impact(self, parameters: Parameters) -> Array:
        impact = self.rule.standardized(parameters)
        return self.rule.unbiased(impact, parameters) if self._complete else impact

    def _shown(self, values: Array) -> Array:
        """Selects the chosen responses and shocks from the last two axes."""
        return values[..., self._rows, :][..., self._shocks.columns]

    def _shares(self, parameters: Parameters) -> tuple[Array, Array]:
        """Returns the (B, H, K, S) shares, and the (B, H, K, 1) variances that they divide."""
        horizon, summed = self._horizon, self._summed
        parts = _parts(parameters, self._impact(parameters), horizon, summed)
        whole = _total(parts) if self._complete else _variances(parameters, horizon, summed)
        shares = np.divide(parts, whole[..., None], out=parts)
        if not self._complete:
            # A share of 1 on impact is made exact, or a joint band would take rounding for noise.
            shares[:, 0][shares[:, 0] > 1 - 1e-13] = 1
        return shares, whole[..., None]

    def _responses_to(self, impact: Array, parameters: Parameters) -> Array:
        return _cumulated(parameters.responses(impact, self._horizon - 1), self._summed)

    def __call__(self, parameters: Parameters) -> Array:
        return self._shown(self._shares(parameters)[0])

    def least_lengths(self, estimate: Parameters) -> Callable[[Parameters], Array]:
        """Returns a function that gives `kernels.lengths.least_length` for each draw and share.

        Its values are (B, 2, *shape): for the shock's share, and for the share of all the rest.
        """
        responses = self._responses_to(self._impact(estimate), estimate)
        shares, whole = self._shares(estimate)
        lengths = np.sqrt(np.stack([shares, np.maximum(1 - shares, 0)], axis=1))
        around = np.ascontiguousarray(responses), np.sqrt(whole[..., 0]), lengths
        large = shares.max(axis=1) > 0.5

        def of_draws(drawn: Parameters) -> Array:
            impact = self._impact(drawn)
            coefs = _in_levels(drawn.coefs, self._summed)
            if not self._complete:
                impact = np.concatenate([impact, drawn.factor], axis=2)
            found = np.concatenate(
                [
                    kernels.active.least_lengths(coefs[at], impact[at], *(x[i] for x in around))
                    for i, at in drawn.by_owner()
                ]
            )
            if not self._complete:
                # The other shocks are not identified, so the kernel cannot give their share. That
                # matters only where this shock's share may be near 1, and `_rest` supplies it.
                rows, shocks = np.nonzero(large.any(axis=0))
                in_draws, total = self._rest(drawn, estimate, rows, shocks)
                in_estimate = drawn.of_owners(self._rest(estimate, estimate, rows, shocks)[0])
                products = accumulate(np.vecdot(in_draws, in_estimate))
                overlap = products / np.sqrt(total * drawn.of_owners(whole[:, :, rows, 0]))
                rest = accumulate(np.vecdot(in_draws, in_draws)) / total
                least = least_length(
                    drawn.of_owners(lengths[:, 1][..., rows, shocks]), rest, overlap
                )
                wanted = drawn.of_owners(large[:, None, rows, shocks])
                found[:, 1] = 1
                found[:, 1][..., rows, shocks] = np.where(wanted, least, 1)
            return self._shown(found)

        return of_draws

    def _rest(
        self, parameters: Parameters, estimate: Parameters, rows: Integers, shocks: Integers
    ) -> tuple[Array, Array]:
        """Returns a variable's responses to everything that is uncorrelated with a shock.

        `rows` and `shocks` list P such pairs. The results are the (B, H, P, K) responses, and the
        (B, H, P) forecast-error variances. They use the square root of Sigma that is nearest the
        estimate's factor, to first order, so that they do not depend on the variables' order.
        """
        own = parameters.of_owners(estimate.factor)
        white = np.linalg.solve(own, parameters.factor)
        factor = own @ (white @ white.mT + np.eye(parameters.k)) / 2
        along = np.linalg.solve(factor, self._impact(parameters)).mT[:, None, shocks]
        along /= np.linalg.norm(along, axis=3, keepdims=True)
        values = self._responses_to(factor, parameters)[:, :, rows]
        rest = values - np.vecdot(values, along)[..., None] * along
        return rest, accumulate(np.vecdot(values, values))

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        rule, horizon, summed = self.rule, self._horizon, self._summed
        shares, whole = self._shares(parameters)
        if self._complete:
            change = rule.tangent(parameters, directions)
        else:
            change = differentiate(rule.standardized, parameters, directions)
        impact = rule.standardized(parameters)
        changes = _part_changes(parameters, directions, impact, change, horizon, summed)
        if self._complete:
            whole_changes = _total(changes)
        else:
            whole_changes = _variance_changes(parameters, directions, horizon, summed)
        changes -= shares[..., None] * whole_changes[:, :, :, None]  # the quotient rule
        changes[shares == 1] = 0
        return (changes / whole[..., None])[:, :, self._rows][:, :, :, self._shocks.columns]

    def work(self, p: int, k: int) -> float:
        return self.floats(p, k) * (p * k + 70) / 2 + self.rule.work(p, k)

    def floats(self, p: int, k: int) -> float:
        return 2 * self._horizon * k * k


class Predictability(Statistic):
    """Diebold and Kilian's measure: 1 - MSE(h) / MSE(n), at the horizons h from 1 to m."""

    name = "predictability"
    bounds = (0, 1)
    noise_biased = True

    def __init__(self, names: Sequence[str], m: int, n: int) -> None:
        m, n = checks.integer("m", m, 1), checks.integer("n", n, 1)
        if m > n:
            raise ValueError(f"m={m} must not exceed the long horizon n={n}")
        self._m, self._n = m, n
        self.uses_sigma = len(names) > 1
        self.reach = n - 1
        axes = Axis("horizon", range(1, m + 1)), Axis("variable", names)
        self.layout = Layout(f"Predictability against horizon {n}", axes, span=(0, 1))

    def __call__(self, parameters: Parameters) -> Array:
        variances = _variances(parameters, self._n)
        return 1 - variances[:, : self._m] / variances[:, -1:]

    def point(self, parameters: Parameters) -> Array:
        require_invertible(parameters, "predictability")
        return super().point(parameters)

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        variances = _variances(parameters, self._n)[..., None]
        changes = _variance_changes(parameters, directions, self._n)
        ratio = variances[:, : self._m] / variances[:, -1:]
        return (ratio * changes[:, -1:] - changes[:, : self._m]) / variances[:, -1:]

    def work(self, p: int, k: int) -> float:
        return self.floats(p, k) * (p * k + 70) / 2

    def floats(self, p: int, k: int) -> float:
        return 2 * self._n * k * k
