"""Diebold and Yilmaz's (2009, 2012) connectedness: who accounts for whose forecast errors."""

from typing import Any

import numpy as np

from varboot._core.base import Array, Axis, Layout, MethodWarning, checks, warn
from varboot._var.identification.base import Context, Identification
from varboot._var.identification.shocks import resolve
from varboot._var.model import Design, Parameters
from varboot._var.statistics.base import Statistic, require_invertible
from varboot.typing import Measure

_LARGE_BIAS = 2.0  # in percentage points; above it, the delta method gives a warning
_TITLES = {
    "total": "Total connectedness",
    "from": "Connectedness from others",
    "to": "Connectedness to others",
    "net": "Net connectedness",
    "table": "Connectedness table",
    "pairwise": "Net pairwise connectedness",
}


class Connectedness(Statistic):
    name = "connectedness"
    rule: Identification

    @classmethod
    def read(cls, context: Context, horizon: Any, measure: Any, identify: Any) -> Statistic:
        horizon = checks.integer("horizon", horizon, 1)
        return cls(horizon, checks.choice("measure", measure, Measure), resolve(identify, context))

    def __init__(self, horizon: int, measure: str, rule: Identification) -> None:
        names, k = rule.names, len(rule.names)
        if k < 2:
            raise ValueError("connectedness needs at least two variables")
        if any(rule.own_variable(j) != j for j in range(len(rule.shocks))) or len(rule.shocks) < k:
            raise ValueError(
                f"connectedness needs a shock for each variable, which {rule.label} cannot give; "
                "use identify='generalized' or 'cholesky'"
            )
        self._horizon, self._measure = horizon, measure
        self.adopt(rule, horizon - 1)
        self.bounds = {
            "to": (0, 100 * (k - 1)),
            "net": (-100, 100 * (k - 1)),
            "pairwise": (-100, 100),
        }.get(measure, (0, 100))
        axes = {
            "total": (),
            "table": (Axis("response", names), Axis("shock", names)),
            "pairwise": (Axis("from", names), Axis("to", names)),
        }.get(measure, (Axis("variable", names),))
        title = f"{_TITLES[measure]} at horizon {horizon}, in percent ({rule.label})"
        span = self.bounds if measure == "table" else None
        self.layout = Layout(title, axes, None if measure == "total" else 0.0, span=span)

    @property
    def default_band(self) -> str:
        return "shifted"

    def _table(self, parameters: Parameters) -> Array:
        """(B, K, K): each shock's part of a variable's error variance, in rows that sum to 100."""
        impact = self.rule.standardized(parameters)
        if self.rule.orthogonal:
            impact = self.rule.unbiased(impact, parameters)
        values = parameters.responses(impact, self._horizon - 1)
        parts = np.square(values, out=values).sum(axis=1)
        return 100 * parts / parts.sum(axis=2, keepdims=True)

    def __call__(self, parameters: Parameters) -> Array:
        table = self._table(parameters)
        if self._measure == "table":
            return table
        if self._measure == "pairwise":
            return table.mT - table
        table *= 1 - np.eye(parameters.k)
        received, sent = table.sum(axis=2), table.sum(axis=1)
        if self._measure == "total":
            return received.mean(axis=1)
        return {"from": received, "to": sent, "net": sent - received}[self._measure]

    def point(self, parameters: Parameters) -> Array:
        require_invertible(parameters, "connectedness")
        return super().point(parameters)

    def check_normal(self, design: Design) -> None:
        """Warns if sampling noise alone would give a sizeable connectedness.

        By chance, each other variable's innovation, and each of its lags, explains about 1 / n of a
        variable's variance.
        """
        by_chance = 100 * (design.k - 1) * (design.lags + 1) / design.n
        if by_chance > _LARGE_BIAS and self._measure not in ("net", "pairwise"):
            warn(
                f"noise alone gives a connectedness of about {min(by_chance, 100):.0f}% in a "
                "sample this short, and the delta method's band ignores that bias; use "
                ".bootstrap()",
                MethodWarning,
            )

    def work(self, p: int, k: int) -> float:
        return self.floats(p, k) * (p * k + 40) + self.rule.work(p, k)

    def floats(self, p: int, k: int) -> float:
        return (self._horizon + 3) * k * k
