"""Impulse responses."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from varboot._core.base import Array, Axis, Integers, Layout, cached_property, checks
from varboot._core.kernels.companion import to_slopes
from varboot._core.kernels.tangents import recursion_changes
from varboot._var.identification.base import Context, Identification
from varboot._var.identification.shocks import ChosenShocks, resolve
from varboot._var.model import Directions, Parameters
from varboot._var.statistics.base import Statistic


def recursion_tangent(
    parameters: Parameters, directions: Directions, blocks: Array, changes: Array
) -> Array:
    """Differentiates X_h = sum_l A_l X_{h-l}, given the changes of its first few blocks.

    `blocks` is (B, H, K, S), `changes` (B, H0, K, S, R), and the result (B, H, K, S, R).
    Blocks before the first are zero.
    """
    slopes = to_slopes(parameters.coefs)
    return recursion_changes(slopes, blocks, changes, directions.equations, directions.slopes)


def accumulate(values: Array) -> Array:
    """Running sums over axis 1, in place. np.cumsum is slow when that axis is not the last."""
    for h in range(1, values.shape[1]):
        values[:, h] += values[:, h - 1]
    return values


class Responses(Statistic):
    """Impulse responses, by horizon, responding variable and shock."""

    name = "irf"
    exact_ends = True

    @classmethod
    def read(
        cls,
        context: Context,
        horizon: Any,
        identify: Any,
        cumulative: Any,
        impact: Any,
        responses: Any,
        shocks: Any,
    ) -> Statistic:
        horizon = checks.integer("horizon", horizon, 0)
        chosen = ChosenShocks(resolve(identify, context), shocks, impact)
        return cls(horizon, chosen, cumulative, responses)

    def __init__(
        self, horizon: int, shocks: ChosenShocks, cumulative: Any = False, responses: Any = None
    ) -> None:
        rule, names = shocks.rule, shocks.rule.names
        self.horizon, self.shocks = horizon, shocks
        self.adopt(rule, horizon)
        self.responses, self._rows = pick_rows(responses, names)
        self._all_summed, self._summed = read_cumulative(cumulative, names)
        self.cumulative = self._summed or self._all_summed

    @cached_property
    def layout(self) -> Layout:  # type: ignore[override]
        rule, names = self.shocks.rule, self.shocks.rule.names
        title = "Cumulative responses" if self._all_summed else "Impulse responses"
        rows = noted_rows(names, self._summed, self.responses)
        axes = Axis("horizon", range(self.horizon + 1)), rows, Axis("shock", self.shocks.names)
        return Layout(f"{title} ({rule.label})", axes)

    def _finish(self, values: Array) -> Array:
        """Cumulates the variables that the user listed, in place, and selects the responses."""
        for i in self._summed:
            accumulate(values[:, :, i])
        return values[:, :, self._rows]

    def __call__(self, parameters: Parameters) -> Array:
        impact = self.shocks.impact(parameters)
        return self._finish(parameters.responses(impact, self.horizon, self._all_summed))

    def point(self, parameters: Parameters) -> Array:
        if self.shocks.sizes:
            self.shocks.check(parameters)
        return super().point(parameters)

    def points(self, parameters: Parameters) -> Array:
        if self.shocks.sizes:
            self.shocks.check(parameters)
        return self(parameters)

    def of_cholesky_shocks(self, parameters: Parameters) -> Array:
        """Returns (B, H, responses, K) values. Times Q, they are the responses to shocks P Q."""
        return self._finish(parameters.responses(parameters.factor, self.horizon, self._all_summed))

    def set_ends(self, parameters: Parameters) -> Array:
        """Returns each response's exact ends under the restrictions on its own shock."""
        functions = self.of_cholesky_shocks(parameters).reshape(len(parameters), -1, parameters.k)
        ends = [self.shocks.rule.ends(parameters, functions, j) for j in self.shocks.chosen]
        return np.stack(ends, axis=2).reshape(len(parameters), -1, 2)

    def check_set(self) -> None:
        if self.shocks.sizes:
            raise ValueError(
                "scaled by impact=, the responses that sign restrictions allow may have no ends, "
                "as the impact may be near zero. Leave it out, for a shock of one standard "
                "deviation; or name method='percentile', which covers only on average over the "
                "rotations"
            )

    def as_ratio(self) -> tuple[Statistic, Statistic, float]:
        unscaled = self.shocks.rule.unscaled() if self.shocks.sizes else None
        if unscaled is None:
            return super().as_ratio()
        variable, size = self.shocks.sizes[0]
        shocks = ChosenShocks(unscaled)
        numerator = Responses(self.horizon, shocks, self.cumulative, self.responses)
        return numerator, Responses(0, shocks, responses=variable), size

    @property
    def default_band(self) -> str:
        scaled = len(self.shocks.sizes) == len(self.shocks.chosen)
        if scaled and self.needs.instrument is not None:
            # Responses to an instrumented shock of a stated impact are ratios, which noise does
            # not bias toward zero.
            return "percentile"
        return super().default_band

    def shocks_shown(self, places: Sequence[Integers] | None) -> Sequence[int]:
        return self.shocks.at(places[2] if places else None)

    def under(self, rule: Identification) -> Self:
        other = super().under(rule)
        other.shocks = self.shocks.under(rule)
        return other

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        values = parameters.responses(self.shocks.impact(parameters), self.horizon)
        impact = self.shocks.tangent(parameters, directions)
        changes = recursion_tangent(parameters, directions, values, impact[:, None])
        return self._finish(accumulate(changes) if self._all_summed else changes)

    def work(self, p: int, k: int) -> float:
        return self.floats(p, k) * (p * k + 20) + self.shocks.rule.work(p, k)

    def floats(self, p: int, k: int) -> float:
        return (self.horizon + 1) * k * len(self.shocks.names)


def read_cumulative(cumulative: Any, names: Sequence[str]) -> tuple[bool, list[int]]:
    """Returns whether `cumulative` asks for all variables, and the positions that it lists."""
    if isinstance(cumulative, bool | np.bool_):
        return bool(cumulative), []
    if isinstance(cumulative, int) or (isinstance(cumulative, str) and cumulative not in names):
        raise TypeError(f"cumulative must be True or False, or list variables; not {cumulative!r}")
    return False, checks.positions("cumulative", cumulative, names)


def pick_rows(responses: Any, names: Sequence[str]) -> tuple[Any, slice | list[int]]:
    """Returns the positions that `responses` lists, or None, and an index that selects them."""
    if responses is None:
        return None, slice(None)
    rows = checks.positions("responses", responses, names)
    return rows, rows


def noted_rows(names: Sequence[str], summed: list[int], responses: list[int] | None) -> Axis:
    """Returns the axis of the chosen responses, with the `summed` ones noted as cumulative."""
    axis = Axis("response", names)
    if summed:
        axis = axis.noting("cumulative", summed)
    return axis if responses is None else axis.take(np.array(responses))
