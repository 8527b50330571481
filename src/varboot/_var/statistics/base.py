"""What a statistic has to provide."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from varboot._core.base import Array, Integers, Layout, Mask, Registry, State, snapshot
from varboot._core.kernels.streams import words
from varboot._var.identification.base import Context, Identification, Needs
from varboot._var.model import (
    Design,
    Directions,
    NotStationaryError,
    Parameters,
    Regression,
    differentiate,
    max_roots,
)

# How many admissible rotations each draw takes, to approximate a set that has no exact ends
ROTATIONS = 100


STATISTICS: Registry["Statistic"] = Registry("varboot._var.statistics")


class Statistic(ABC):
    """A function of a VAR's parameters, evaluated for a stack of B parameter sets at once.

    A subclass has a `name`, sets `layout` and defines `__call__`. Everything else has a default.
    """

    name: ClassVar[str]  # of the method by which users ask for it
    request: tuple[str, dict[str, Any]]  # that name and its arguments, which files store
    layout: Layout

    # What it reads besides the lag matrices.
    uses_sigma = True
    uses_terms = False
    shows_terms = False  # whether its values are the terms' coefficients themselves
    # If it depends only on Sigma and the moving-average matrices up to some horizon, that horizon.
    # Only such a statistic has errors under order="infinite".
    reach: int | None = None
    # Whether it needs a stationary model, so that its draws must stay inside the unit circle.
    # None if that is not known.
    stationary: bool | None = False
    # The least and the greatest value that it can have.
    bounds = (-math.inf, math.inf)
    # Whether it means something else, or nothing, in a model with more or fewer lags.
    tied_to_order = False
    # Whether it is about the observed sample, so that another sample would have another truth.
    tied_to_data = False
    recent_shocks = False  # whether such a one follows only shocks in the sample's last quarter
    # Whether several threads may evaluate it at once.
    thread_safe = True
    # How its shocks are identified, if it has any; and what else a draw must carry for that.
    rule: Identification | None = None
    needs = Needs()
    # Whether it is only set-identified, so that it has no standard error.
    set_valued = False
    exact_ends = False  # if so, whether `set_ends` are exact, and not those of random rotations
    # Whether noise in the coefficients biases it, as noise raises a sum of squares.
    noise_biased = False
    # Whether it is the same function for every data set, so that a stack of fits can share it.
    stacks = True

    def __init_subclass__(cls) -> None:
        STATISTICS.add(cls)

    @classmethod
    def read(cls, context: Context, *positional: Any, **arguments: Any) -> "Statistic":
        """Builds the statistic from the arguments of the method that users call.

        By default, they go to the constructor after the variables' names.
        """
        return cls(context.names, *positional, **arguments)  # type: ignore[call-arg]

    @property
    def solution(self) -> State | None:
        """What files store so that it is not computed again on opening; see `Context.solution`."""
        return None if self.rule is None else self.rule.solution

    def state(self) -> State:
        name, arguments = self.request
        if self.rule is not None:
            arguments = arguments | {"identify": self.rule.assumption}
        return {"name": name, "arguments": arguments, "solution": self.solution}

    @property
    def recentres(self) -> bool:
        """Whether it may use the recentred draws, whose roots can exceed one.

        A statistic that needs a stationary model may not. Nor may one that runs through the whole
        sample, over which an explosive root would compound.
        """
        return not (self.stationary or self.tied_to_data)

    @property
    def point_name(self) -> str:
        """What a legend calls its value at the estimate."""
        return "one admissible model" if self.set_valued else "estimate"

    @property
    def default_band(self) -> str:
        """The name of the band method that is used when the user names none."""
        if self.set_valued:
            return "identified-set"
        attenuated = self.rule is not None and self.rule.attenuated
        return "shifted-hull" if self.noise_biased or attenuated else "percentile"

    @property
    def biased_cells(self) -> Mask:
        """A flat mask of the cells where the "shifted-hull" band differs from the percentile."""
        return np.ones(self.layout.size, dtype=bool)

    def shocks_shown(self, places: Sequence[Integers] | None) -> Sequence[int]:
        """Returns the rule's shocks that a selection depends on.

        `places` has the selected positions along each axis, or is None for the whole result.
        """
        return range(len(self.rule.shocks) if self.rule else 0)

    def under(self, rule: Identification) -> Self:
        """Returns this statistic with another rule: that for the same shocks with more lags."""
        other = copy(self)
        other.rule, other.needs = rule, rule.needs
        return other

    def set_ends(self, parameters: Parameters) -> Array:
        """Returns the (B, cells, 2) least and greatest values of a `set_valued` statistic.

        By default they are taken over some random admissible rotations, and so lie inside the set.
        """
        count = len(parameters)
        keys = np.zeros(count, dtype=np.uint64) if parameters.keys is None else parameters.keys
        repeated = parameters[np.repeat(np.arange(count), ROTATIONS)]
        values = self(replace(repeated, keys=words(keys, 1, ROTATIONS).ravel()))
        values = values.reshape(count, ROTATIONS, -1)
        return np.stack([np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)], axis=2)

    def check_set(self) -> None:
        """Raises an error if a `set_valued` statistic's set may be unbounded."""
        return

    def with_unreached_ends(self, limits: Array) -> Array:
        """Widens the set's (cells, 2) limits to any bound that random rotations only approach."""
        return limits

    def least_lengths(self, estimate: Parameters) -> Callable[[Parameters], Array]:
        """Returns the function of draws that the "inverted" band of a variance share needs."""
        raise ValueError("method='inverted' is for variance shares; use 'percentile'")

    def as_ratio(self) -> tuple["Statistic", "Statistic", float]:
        """Returns it as (numerator, denominator, factor), for Anderson and Rubin's sets."""
        raise ValueError(
            "method='anderson-rubin' is for responses to a Proxy shock of a stated size, such as "
            "irf(20, identify=proxy, impact=1)"
        )

    def breaks_at_the_unit_root(self, parameters: Parameters) -> bool:
        """Tests near these sets whether it needs a stationary model, if `stationary` is None."""
        return False

    def masked(self, values: Array) -> Array:
        """Returns a stack of its values with NaN in the cells that need a missing observation."""
        return values

    def on(self, design: Design) -> Self:
        """Returns the same `tied_to_data` statistic for the data of another design."""
        raise NotImplementedError(f"{self.layout.title} is not tied to the data")

    def adopt(self, rule: Identification, reach: int) -> None:
        """Sets `rule` and the flags that follow from it, given the last horizon that is used."""
        self.rule = rule
        self.uses_sigma = rule.uses_sigma
        self.needs = rule.needs
        self.set_valued = rule.set_valued
        self.stacks = rule.stacks
        rule_reach = 0 if rule.sigma_only else rule.reach
        self.reach = max(reach, rule_reach) if rule.short_run and rule_reach is not None else None
        self.stationary = not (rule.short_run or rule.integrated)

    def complete(self, parameters: Parameters, regression: Regression) -> Parameters:
        """Returns an estimate's parameters with the residuals' moments that the statistic needs.

        It refuses a model that imposes unit roots, if the statistic needs a stationary one.
        """
        if self.stationary and regression.design.estimator.imposed_rank is not None:
            raise NotStationaryError(
                f"{self.layout.title}: this needs a stationary model, and a rank below the number "
                "of variables imposes unit roots; fit the differences, or the relations"
            )
        return self.needs.added(parameters, regression)

    @abstractmethod
    def __call__(self, parameters: Parameters) -> Array:
        """The (B, *shape) values, NaN for a parameter set at which it does not exist."""

    def point(self, parameters: Parameters) -> Array:
        """The value at one parameter set, or an error that says why there is none."""
        return self(parameters)[0, ...].copy()

    def points(self, parameters: Parameters) -> Array:
        """The values at the members' estimates: NaN wherever `point` would give an error."""
        return self(parameters)

    def tangent(self, parameters: Parameters, directions: Directions) -> Array:
        """The (B, *shape, R) derivatives along the directions."""
        return differentiate(self, parameters, directions)

    def clip(self, limits: Array) -> Array:
        """Rows of a band's limits, cut to the values that the statistic can have."""
        return limits if self.bounds == Statistic.bounds else np.clip(limits, *self.bounds)

    def check_unchanged(self) -> None:
        """Raises an error if a user's function no longer gives the value that it first gave."""
        return

    def check_normal(self, design: Design) -> None:
        """Warns if the delta method's normal band is known to mislead for this statistic."""
        return

    def depends_on_sigma(self, parameters: Parameters) -> bool:
        return self.uses_sigma

    def work(self, p: int, k: int) -> float:
        """Estimates the cost of one parameter set in multiply-adds, which sets the chunk size."""
        return self.layout.size * (p * k + 20)

    def floats(self, p: int, k: int) -> float:
        """Estimates how many numbers are in memory at once for one parameter set."""
        return self.layout.size


def make_statistic(name: str, context: Context, arguments: dict[str, Any]) -> Statistic:
    """Builds the statistic of this name, and records the request so that files can store it."""
    # Iterators are copied first, as they can be read only once. Other arguments are copied after
    # `read` has checked them.
    arguments = {key: snapshot(x) if isinstance(x, Iterator) else x for key, x in arguments.items()}
    statistic = STATISTICS[name].read(context, **arguments)
    arguments.pop("identify", None)  # its rule has a copy
    statistic.request = name, {key: snapshot(x) for key, x in arguments.items()}
    return statistic


def restore_statistic(state: State, context: Context) -> Statistic:
    if state["name"] not in STATISTICS:
        raise ValueError(f"this version of varboot has no statistic {state['name']!r}")
    context = replace(context, solution=state["solution"])
    return make_statistic(state["name"], context, state["arguments"])


def require_invertible(parameters: Parameters, what: str) -> None:
    """Refuses a VARMA whose moving average is not invertible. `what` names the statistic."""
    if parameters.ma is not None and max_roots(-parameters.ma)[0] > 1 + 1e-6:
        raise ValueError(
            f"ma is not invertible, so its shocks are not the forecast errors that {what} is "
            "about; give the invertible form of the process"
        )
