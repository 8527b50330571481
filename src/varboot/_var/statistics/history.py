"""Historical decompositions of the observed data, and counterfactual histories."""

from collections.abc import Sequence
from copy import copy
from typing import Any, Self

import numpy as np

from varboot._core import kernels
from varboot._core.base import Array, Axis, Integers, Layout, Mask, cached_property, checks
from varboot._core.input.rows import read_rows
from varboot._var.identification.base import Context, Identification
from varboot._var.identification.series import require_series, shock_weights
from varboot._var.identification.shocks import resolve
from varboot._var.model import Design, Parameters
from varboot._var.model.algebra import regression_rows
from varboot._var.statistics.base import Statistic

_OTHER_PARTS = "other shocks", "excluded", "initial", "deterministic", "exog"
_EXCLUDED, _INITIAL, _DETERMINISTIC, _EXOG = range(-4, 0)  # their places among the parts
_NOWHERE = -1  # the part of an input that is left out


class OfHistory(Statistic):
    """The base of statistics of the observed sample.

    Every parameter set recovers its shocks from the observed data, even a bootstrap draw that was
    fitted to a simulated sample.
    """

    uses_terms = tied_to_order = tied_to_data = True
    rule: Identification

    def __init__(self, rule: Identification, design: Design) -> None:
        require_series(rule)
        self._design = design
        self.adopt(rule, 0)
        self.reach = None
        self.stacks = False
        self._axes = design.dates(excluded_too=True), Axis("variable", rule.names)

    @cached_property
    def _observed(self) -> Array:
        """The (T - p, m + K) regressors and outcomes of the data, excluded rows included."""
        design = self._design
        return regression_rows(design.data.values[None], design.terms.values, design.lags)[0]

    def on(self, design: Design) -> Self:
        other = copy(self)
        other._design = design
        vars(other).pop("_observed", None)
        return other

    def _no_routes(self) -> Integers:
        """A part for each row's shocks, the rest of its error, and its terms: so far, none."""
        inputs = len(self.rule.shocks) + 1 + self._design.d
        return np.full((len(self._observed), inputs), _NOWHERE)

    def _paths(self, parameters: Parameters, routes: Integers, start: int, parts: int) -> Array:
        """The (B, T - p, K, parts) paths. The initial values go to the part `start`."""
        assert parameters.terms is not None
        impact = self.rule.impact(parameters)
        weights = shock_weights(impact, parameters)
        model = parameters.coefs, parameters.terms, impact, weights
        return kernels.active.history_paths(*model, self._observed, routes, start, parts)

    def _unknown(self, holes: Mask) -> Mask:
        """Returns a mask of the unknown cells, given the (T - p, K) missing values in the data."""
        raise NotImplementedError

    def masked(self, values: Array) -> Array:
        holes = self._design.data.holes
        if holes is None:
            return values
        unknown = self._unknown(holes[self._design.lags :])
        return np.where(np.resize(unknown, values.shape), np.nan, values)

    def clip(self, limits: Array) -> Array:
        return self.masked(super().clip(limits))

    def work(self, p: int, k: int) -> float:
        return self.layout.size * (2 * p * k + 60) + self.rule.work(p, k)

    def floats(self, p: int, k: int) -> float:
        return self.layout.size


class Contributions(OfHistory):
    """The historical decomposition: parts that add up to each variable at each date.

    Each part is the path that the VAR makes from one input: a shock, the errors of excluded dates,
    the initial values, the deterministic terms, or exog.
    """

    name = "historical_decomposition"

    @classmethod
    def read(cls, context: Context, identify: Any) -> Statistic:
        assert context.regression is not None
        return cls(resolve(identify, context), context.regression.design)

    def __init__(self, rule: Identification, design: Design) -> None:
        super().__init__(rule, design)
        parts = [f"{name} shock" if name in _OTHER_PARTS else name for name in rule.shocks]
        if len(rule.shocks) < design.k:
            parts.append("other shocks")
        if design.kept is not None:
            parts.append("excluded")
        self.shock_parts = len(parts)
        axes = *self._axes, Axis("part", [*parts, *_OTHER_PARTS[2:]])
        self.layout = Layout(f"Historical decomposition ({rule.label})", axes)

    def shocks_shown(self, places: Sequence[Integers] | None) -> Sequence[int]:
        every = range(len(self.rule.shocks))
        return [j for j in places[2].tolist() if j in every] if places else every

    @property
    def _initial_rows(self) -> int:
        """How many rows after the first p have their errors counted as initial values.

        If a value is missing in the first p rows, those are all the rows before the first fitted
        one. Otherwise there are none.
        """
        design = self._design
        holed = design.data.incomplete[: design.lags].any()
        return int(design.fitted_rows[0]) - design.lags if holed else 0

    def _routes(self) -> Integers:
        """The part of each input. No known part depends on a value that is only interpolated."""
        design, count, parts = self._design, len(self.rule.shocks), self.layout.shape[2]
        routes = self._no_routes()
        errors, terms = routes[:, : count + 1], routes[:, count + 1 :]
        errors[:, :count] = range(count)
        if count < design.k:
            errors[:, count] = count
        fixed = len(design.terms.deterministic_names)
        terms[:, :fixed], terms[:, fixed:] = parts + _DETERMINISTIC, parts + _EXOG
        if design.kept is not None:
            errors[~design.kept] = parts + _EXCLUDED
            if design.terms.lacking is not None:
                terms[design.terms.lacking[design.lags :], fixed:] = parts + _EXCLUDED
            first = routes[: self._initial_rows]
            first[first == parts + _EXCLUDED] = parts + _INITIAL
        return routes

    def _unknown(self, holes: Mask) -> Mask:
        unknown = np.zeros(self.layout.shape, dtype=bool)
        first = self._initial_rows
        unknown[:first, :, _INITIAL] = holes[:first]
        unknown[first:, :, _EXCLUDED] = holes[first:]
        return unknown

    def __call__(self, parameters: Parameters) -> Array:
        parts = self.layout.shape[2]
        return self._paths(parameters, self._routes(), parts + _INITIAL, parts)


class Counterfactual(OfHistory):
    """The data as they would have been without some shocks; or, with `effect`, the difference."""

    name = "counterfactual"

    def __init__(
        self,
        rule: Identification,
        design: Design,
        without: list[int],
        during: Integers | None,
        effect: bool,
    ) -> None:
        super().__init__(rule, design)
        self._without, self._during, self._effect = without, during, effect
        names = ", ".join(rule.shocks[j] for j in without)
        title = "Effect of" if effect else "History without"
        title += f" the {names} shocks" if len(without) > 1 else f" the {names} shock"
        if during is not None:
            self.recent_shocks = bool(during[0] >= len(design.data.values) - design.n / 4)
            ends = dict.fromkeys(design.data.labels(during[[0, -1]]))
            title += " in part of " if np.ptp(during) >= len(during) else " in "
            if not design.data.dated:
                title += "rows "
            title += " to ".join(map(str, ends))
        self.layout = Layout(f"{title} ({rule.label})", self._axes, 0.0 if effect else None)

    @classmethod
    def read(
        cls, context: Context, without: Any, identify: Any, during: Any, effect: Any
    ) -> Statistic:
        assert context.regression is not None
        rule, design = resolve(identify, context), context.regression.design
        rows = None
        if during is not None:
            rows = np.intersect1d(read_rows("during", during, design.data), design.fitted_rows)
            if not len(rows):
                raise ValueError(
                    "during has no date with a shock: the first lags and excluded dates have none. "
                    "What excluded dates did is historical_decomposition().sel(part='excluded')"
                )
        shocks = checks.positions("without", without, rule.shocks)
        return cls(rule, design, shocks, rows, checks.flag("effect", effect))

    def shocks_shown(self, places: Sequence[Integers] | None) -> Sequence[int]:
        return self._without

    def _unknown(self, holes: Mask) -> Mask:
        return np.zeros_like(holes) if self._effect else holes

    def __call__(self, parameters: Parameters) -> Array:
        design = self._design
        rows = design.fitted_rows if self._during is None else self._during
        routes = self._no_routes()
        routes[rows[:, None] - design.lags, self._without] = 0
        paths = self._paths(parameters, routes, _NOWHERE, 1)[..., 0]
        return paths if self._effect else design.data.values[design.lags :] - paths
