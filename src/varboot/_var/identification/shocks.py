"""From the user's `identify`, `impact` and `shocks` to one identification."""

from collections.abc import Mapping
from copy import copy
from numbers import Integral
from typing import Any, Self, get_args

import numpy as np

from varboot._core.base import Array, Integers, checks, once, snapshot
from varboot._core.input.containers import as_mapping
from varboot._var.identification.base import IDENTIFICATIONS, Assumption, Context, Identification
from varboot._var.model import Directions, Parameters
from varboot.typing import IdentificationName


def resolve(identify: Any, context: Context) -> Identification:
    """Returns the rule that the user's `identify` means for this model.

    A warning that the model has already given is not repeated.
    """
    with once(set() if context.regression is None else context.regression.warned):
        if isinstance(identify, Identification):
            return identify
        if isinstance(identify, Assumption):
            rule = identify._bind(context)
        elif isinstance(identify, str) and identify in IDENTIFICATIONS:
            rule = IDENTIFICATIONS[identify].by_name(context)
        else:
            raise ValueError(
                f"identify must be one of {checks.quoted(get_args(IdentificationName))}, or a "
                f"Cholesky, ShortRun, LongRun, Proxy, Signs, MaxShare or Regimes; "
                f"not {identify!r}"
            )
    rule.assumption = snapshot(identify)
    return rule


class ChosenShocks:
    """Some of an identification's shocks, each perhaps scaled to a stated impact."""

    def __init__(self, rule: Identification, shocks: Any = None, impact: Any = None) -> None:
        self.rule = rule
        if shocks is None:
            self.chosen = list(range(len(rule.shocks)))
        else:
            self.chosen = checks.positions("shocks", shocks, rule.shocks)
        self.names = [rule.shocks[j] for j in self.chosen]
        self.columns: slice | list[int] = slice(None) if shocks is None else self.chosen
        # For each scaled shock, by its place among the chosen: a variable, and the impact on it
        self.sizes: dict[int, tuple[int, float]] = {}
        if impact is not None:
            impact = as_mapping(impact, "impact")
            if not isinstance(impact, Mapping):  # one size, or one (variable, size), for all
                self._check_pair(impact)
                impact = dict.fromkeys(self.names, impact)
        for shock, size in (impact or {}).items():
            j = checks.position("impact", shock, rule.shocks)
            if j not in self.chosen:
                raise ValueError(f"impact scales shock {rule.shocks[j]!r}, which shocks leaves out")
            variable = rule.own_variable(j)
            if isinstance(size, tuple | list) and len(size) == 2:
                variable, size = checks.position("impact", size[0], rule.names), size[1]
            if variable is None:
                raise ValueError(
                    f"shock {rule.shocks[j]!r} has no variable of its own, so impact must name the "
                    "variable to scale by, as in (variable, size)"
                )
            self.sizes[self.chosen.index(j)] = variable, checks.number("impact", size)

    def _check_pair(self, impact: Any) -> None:
        """Refuses a pair of numbers for two shocks, which may be two sizes or (variable, size).

        A pair that starts with 0 is accepted as (variable, size), since nobody wants a size of 0.
        """
        if not (isinstance(impact, tuple | list) and len(impact) == len(self.chosen) == 2):
            return
        if not isinstance(impact[0], str) and impact[0] != 0:
            each = dict(zip(self.names, impact, strict=True))
            remedy = f"for a size for each shock, give {each}"
            if not isinstance(impact[0], Integral):
                raise TypeError(f"impact={impact!r} is (variable, size); {remedy}")
            names, place = self.rule.names, int(impact[0])
            if -len(names) <= place < len(names):
                remedy += f"; to scale both by one variable, give {(names[place], impact[1])}"
            raise ValueError(f"impact={impact!r} may be two sizes or (variable, size); {remedy}")

    def at(self, places: Integers | None) -> list[int]:
        """Returns the rule's indices of the chosen shocks at these places, or of all if None."""
        return self.chosen if places is None else [self.chosen[j] for j in places]

    def under(self, rule: Identification) -> Self:
        """Returns the same choice of shocks and sizes, for another rule."""
        other = copy(self)
        other.rule = rule
        return other

    def check(self, parameters: Parameters) -> None:
        """Refuses to scale a shock by a variable that it does not move on impact."""
        impact = self.rule.impact(parameters)[:, :, self.columns] / parameters.scale[:, None]
        for j, (variable, _) in self.sizes.items():
            if (abs(impact[:, variable, j]) < 1e-12 * np.abs(impact[:, :, j]).max(axis=1)).any():
                raise ValueError(
                    f"impact: shock {self.names[j]!r} does not move {self.rule.names[variable]!r} "
                    "on impact, so it cannot be scaled by that"
                )

    def impact(self, parameters: Parameters) -> Array:
        """Returns the (B, K, S) impact of the chosen shocks, scaled to their stated sizes."""
        impact = self.rule.unbiased(self.rule.impact(parameters), parameters)[:, :, self.columns]
        if self.sizes:
            impact = impact.copy()
        for j, (variable, size) in self.sizes.items():
            impact[:, :, j] = impact[:, :, j] / impact[:, [variable], j] * size
        return impact

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        """Returns the (B, K, S, R) derivatives of `impact`. Scaling needs the quotient rule."""
        changes = np.array(self.rule.tangent(parameters, directions)[:, :, self.columns])
        if not self.sizes:
            return changes
        impact = self.rule.impact(parameters)[:, :, self.columns, None]
        for j, (variable, size) in self.sizes.items():
            unit, change = impact[:, [variable], j], changes[:, :, j]
            changes[:, :, j] = (
                (change - impact[:, :, j] / unit * change[:, [variable]]) * size / unit
            )
        return changes
