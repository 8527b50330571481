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

# Admissible ones in each draw, where a set has no exact ends
ROTATIONS = 100


STATISTICS: Registry["Statistic"] = Registry("varboot._var.statistics")


class Statistic(ABC):
    """A subclass has a `name`, sets `layout` and defines `__call__`. The rest has defaults."""

    name: ClassVar[str]  # of the method by which users ask for it
    request: tuple[str, dict[str, Any]]  # that name and its arguments, which files store
    layout: Layout

    # What it reads besides the lag matrices.
    uses_sigma = True
    uses_terms = False
    shows_terms = False  # whether its values are the terms' coefficients themselves
    # If it is a function of Sigma and the first few moving-average matrices alone, how many.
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
    # Whether several threads may evaluate it at once.
    thread_safe = True
    # How its shocks are identified, if it has any; and what else a draw must carry for that.
    rule: Identification | None = None
    needs = Needs()
    # Whether it is one of many values that fit, so that it has no standard error.
    set_valued = False
    exact_ends = False  # if so, whether `set_ends` are exact, and not those of random rotations
    # Whether it is a sum of squares or the like, which the noise in each coefficient raises.
    noise_biased = False
    # Whether it is the same function for every data set, so that a batch's members can share it.
    stacks = True

    def __init_subclass__(cls) -> None:
        STATISTICS.add(cls)

    @classmethod
    def read(cls, context: Context, *positional: Any, **arguments: Any) -> "Statistic":
        """From its method's arguments. By default the constructor takes the names and those."""
        return cls(context.names, *positional, **arguments)  # type: ignore[call-arg]

    @property
    def solution(self) -> State | None:
        """What need not be worked out again when it is opened; see `Context.solution`."""
        return None if self.rule is None else self.rule.solution

    def state(self) -> State:
        name, arguments = self.request
        if self.rule is not None:
            arguments = arguments | {"identify": self.rule.assumption}
        return {"name": name, "arguments": arguments, "solution": self.solution}

    @property
    def recentres(self) -> bool:
        """Whether its draws may be moved past the unit root. A whole sample would compound that."""
        return not (self.stationary or self.tied_to_data)

    @property
    def point_name(self) -> str:
        """What a legend calls its value at the estimate."""
        return "one admissible model" if self.set_valued else "estimate"

    @property
    def default_band(self) -> str:
        """The method that holds for it."""
        if self.set_valued:
            return "identified-set"
        shrinks = self.rule is not None and self.rule.shrinks
        return "shifted-hull" if self.noise_biased or shrinks else "percentile"

    @property
    def biased_cells(self) -> Mask:
        """The flat cells in which the shifted hull differs from the percentile band."""
        return np.ones(self.layout.size, dtype=bool)

    def shocks_shown(self, places: Sequence[Integers] | None) -> Sequence[int]:
        """Those of its rule's shocks that these places along its axes depend on."""
        return range(len(self.rule.shocks) if self.rule else 0)

    def under(self, rule: Identification) -> Self:
        """The same statistic of the same shocks, which `rule` finds in a longer regression."""
        other = copy(self)
        other.rule, other.needs = rule, rule.needs
        return other

    def set_ends(self, parameters: Parameters) -> Array:
        """If it is `set_valued`: (B, cells, 2) extremes, here over some admissible rotations."""
        count = len(parameters)
        keys = np.zeros(count, dtype=np.uint64) if parameters.keys is None else parameters.keys
        repeated = parameters[np.repeat(np.arange(count), ROTATIONS)]
        values = self(replace(repeated, keys=words(keys, 1, ROTATIONS).ravel()))
        values = values.reshape(count, ROTATIONS, -1)
        return np.stack([np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1)], axis=2)

    def check_set(self) -> None:
        """If it is `set_valued`: refuses a set that may have no ends."""
        return

    def with_unreached_ends(self, limits: Array) -> Array:
        """The (cells, 2) limits of its set, out to any bounds that rotations fall short of."""
        return limits

    def least_lengths(self, estimate: Parameters) -> Callable[[Parameters], Array]:
        """For a share of a variance: what the "inverted" band needs of each draw."""
        raise ValueError("method='inverted' is for variance shares; use 'percentile'")

    def as_ratio(self) -> tuple["Statistic", "Statistic", float]:
        """For Anderson and Rubin's sets: a numerator, a denominator and a factor."""
        raise ValueError(
            "method='anderson-rubin' is for responses to a Proxy shock of a stated size, such as "
            "irf(20, identify=proxy, impact=1)"
        )

    def breaks_at_the_unit_root(self, parameters: Parameters) -> bool:
        """If it is not known to be `stationary`: whether it is, as judged near these sets."""
        return False

    def masked(self, values: Array) -> Array:
        """Any stack of its values, with NaN in the cells that rest on a missing observation."""
        return values

    def on(self, design: Design) -> Self:
        """If it is `tied_to_data`: the same question, asked of other data."""
        raise NotImplementedError(f"{self.layout.title} is not tied to the data")

    def adopt(self, rule: Identification, reach: int) -> None:
        """Takes on what an identification implies for a function of responses up to `reach`."""
        self.uses_sigma, self.needs, self.set_valued = rule.uses_sigma, rule.needs, rule.set_valued
        self.reach = max(reach, rule.reach) if rule.short_run and rule.reach is not None else None
        self.stationary = not (rule.short_run or rule.integrated)
        self.stacks, self.rule = rule.stacks, rule

    def complete(self, parameters: Parameters, regression: Regression) -> Parameters:
        """An estimate's parameters, with what else this statistic needs from the data."""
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
        """Refuses to go on if it is no longer the function that gave the estimate."""
        return

    def check_normal(self, design: Design) -> None:
        """Warns where a normal law around its estimate is known to mislead."""
        return

    def depends_on_sigma(self, parameters: Parameters) -> bool:
        return self.uses_sigma

    def work(self, p: int, k: int) -> float:
        """Roughly the multiply-adds of one value, or their equal in time, to size chunks by."""
        return self.layout.size * (p * k + 20)

    def floats(self, p: int, k: int) -> float:
        """Roughly the numbers that one value holds at once while it is computed."""
        return self.layout.size


def make_statistic(name: str, context: Context, arguments: dict[str, Any]) -> Statistic:
    """What the method of this name asks for."""
    # An iterator can be read only once, and the copy must wait until the arguments are checked.
    arguments = {key: snapshot(x) if isinstance(x, Iterator) else x for key, x in arguments.items()}
    statistic = STATISTICS[name].read(context, **arguments)
    arguments.pop("identify", None)  # its rule has a copy
    statistic.request = name, {key: snapshot(x) for key, x in arguments.items()}
    return statistic


def restore_statistic(state: State, context: Context) -> Statistic:
    context = replace(context, solution=state["solution"])
    return make_statistic(state["name"], context, state["arguments"])


def require_invertible(parameters: Parameters, what: str) -> None:
    if parameters.ma is not None and max_roots(-parameters.ma)[0] > 1 + 1e-6:
        raise ValueError(
            f"ma is not invertible, so its shocks are not the forecast errors that {what} is "
            "about; give the invertible form of the process"
        )
