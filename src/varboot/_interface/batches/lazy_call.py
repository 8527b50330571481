"""A chain of calls to make on each of a batch's fits, once their results are asked for."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varboot._core.base import (
    Array,
    Integers,
    State,
    Workers,
    cached_property,
    limits,
    nested,
    quiet,
    snapshot,
)
from varboot._core.base.layout import MEMBER, Axis
from varboot._core.base.storable import class_of
from varboot._core.input.calendar import is_dated
from varboot._core.input.containers import is_index
from varboot._core.input.outcomes import check_trading_days
from varboot._core.input.selection import read_places
from varboot._interface.batches.answers import Call, Task, answer, follow
from varboot._interface.batches.fits import Fits
from varboot._interface.batches.members import Windows
from varboot._interface.batches.reading import each_member
from varboot._interface.batches.report import Report
from varboot._interface.batches.stacking import floats_in_a_stack
from varboot._uncertainty.bootstrap.run import DRAWS
from varboot._var.model import Regression
from varboot._var.statistics.base import STATISTICS

# If this many members, spread over the batch, all fail with one message, the call is at fault.
_TRIED = 32
# The draws of the trial run that checks a call's arguments
_FEW_DRAWS = 19
# Besides the statistics, a chain that is loaded from a file may call only these methods.
_STORED_CALLS = "bootstrap", "asymptotic", "diagnostics", "forecast"
# The defaults of those options of `Fit.bootstrap` that the batch's own code looks up
_BOOTSTRAP: dict[str, Any] = {
    "draws": DRAWS,
    "scheme": "auto",
    "bias": "auto",
    "bias_draws": 1000,
    "regimes": None,
}


@dataclass(eq=False)
class LazyCall:
    """A batch's fits, and the calls to make on each.

    For `batch.bootstrap().irf(8)`, `calls` holds "bootstrap" and "irf". `then` adds a call,
    `example` tries the chain on one member, and `gather` runs it on all of them.
    """

    fits: Fits
    labels: Sequence[Any]
    unfitted: dict[int, str]  # the error message of each member without a fit, by position
    workers: Workers
    source: Callable[[Regression], Any]  # the class `Fit`
    calls: tuple[Call, ...] = ()
    executor: Executor | None = None
    guard: Callable[[], None] | None = None  # raises if a user's function has changed

    def state(self) -> State:
        return {
            "fits": self.fits,
            "members": self.labels,
            "unfitted": self.unfitted,
            "workers": dict(vars(self.workers)),
            "calls": [dict(vars(call)) for call in self.calls],
        }

    @classmethod
    def from_state(cls, state: State) -> "LazyCall":
        calls = tuple(Call(**call) for call in state["calls"])
        for method in (call.method for call in calls):
            if not isinstance(method, str) or not (method in _STORED_CALLS or method in STATISTICS):
                raise ValueError(f"a batch makes no call {method!r}")
        if len(state["members"]) != len(state["fits"].orders):
            raise ValueError("a batch has other labels than members")
        parts = state["fits"], state["members"], state["unfitted"], Workers(**state["workers"])
        return cls(*parts, class_of("Fit"), calls)

    def then(
        self,
        method: str | Callable[..., Any],
        /,
        *arguments: Any,
        own: dict[str, Sequence[Any]] | None = None,
        **options: Any,
    ) -> "LazyCall":
        """A new chain with one more call. `own` holds the options that differ by member.

        The arguments are copied, since the user may change them before the call is made.
        """
        options = {name: snapshot(value) for name, value in options.items()}
        call = Call(method, tuple(map(snapshot, arguments)), options, own or {})
        return replace(self, calls=(*self.calls, call))

    def bootstrapped(self, seeds: Sequence[int], **options: Any) -> "LazyCall":
        """A new chain that bootstraps each fit, with these options and the member's own seed."""
        return self.then("bootstrap", own={"rng": seeds}, **_BOOTSTRAP | options)

    @property
    def draws(self) -> int:
        """The number of bootstrap draws, or 0 if the chain has no bootstrap."""
        first = self.calls[0] if self.calls else None
        return first.options["draws"] if first and first.method == "bootstrap" else 0

    def ahead(self, name: str, given: Any) -> Sequence[Any]:
        """One table for each member, from an argument about the future, such as `exog`."""
        tables, members = each_member(name, given, self.labels), self.fits.members
        if isinstance(members, Windows):
            for table in {id(table): table for table in tables}.values():
                check_trading_days(name, table, members.template.data.index)
        return tables

    def failed(self, more: dict[int, str] | None = None) -> dict[Any, str]:
        """The error messages by label, of the unfitted members and of `more`."""
        return {self.labels[i]: text for i, text in sorted((self.unfitted | (more or {})).items())}

    def of_member(self, key: Any) -> Any:
        """What the calls give on one member's own fit."""
        i = member_position(key, self.labels)
        if i in self.unfitted:
            raise ValueError(f"member {self.labels[i]} could not be fitted: {self.unfitted[i]}")
        if self.guard:
            self.guard()
        one = np.array([i])
        return follow(self.calls, self.source(self.fits.regression(one)), one)

    @property
    def example(self) -> Any:
        """One member's result, from a few draws. It checks the arguments and gives the shape."""
        return self._examples[-1]

    def _results(self, calls: Sequence[Call], one: Integers) -> list[Any]:
        """One member's result after each of the calls."""
        results = [self.source(self.fits.regression(one))]
        for call in calls:
            results.append(call(results[-1], one))
        return results[1:]

    @cached_property
    def _examples(self) -> list[Any]:
        """The result after each call, for the first member that is found to succeed."""
        calls, working = self.calls, self.fits.working
        if self.draws:
            options = calls[0].options
            few = {name: min(options[name], _FEW_DRAWS) for name in ("draws", "bias_draws")}
            calls = replace(calls[0], options={**options, **few}), *calls[1:]
        spread_out = working[:: math.ceil(len(working) / _TRIED)]
        report = Report()
        found = []
        for some in (spread_out, working):
            for one in some[:, None]:
                with quiet(), nested():
                    report.attempt(lambda one: found.append(self._results(calls, one)), one)
                if found:
                    return found[0]
            if len(set(report.messages.values())) == 1:
                break
        raise report.errors[min(report.errors)]

    def gather(
        self,
        fields: dict[str, tuple[int, ...]],
        *,
        needs_data: bool = True,
        threads: bool = True,
        stacks: bool = True,
    ) -> tuple[list[Array], dict[int, str]]:
        """Runs the chain on all members. Returns an array for each field, and errors by member.

        `fields` maps attributes of the last call's result to their shapes for one member; the name
        "" means that result itself. Pass `needs_data=False` if the estimates are enough, without
        the data; `threads=False` if the calls are not thread-safe; and `stacks=False` if the result
        for a stack of fits would lack these fields.
        """
        if self.guard:
            self.guard()
        values = max(math.prod(shape) for shape in fields.values())
        limits.require_few_drawn_values("draws", self.draws * len(self.fits.working), values)
        floats = floats_in_a_stack(self.calls, self._examples, self.fits) if stacks else None
        task = Task(self.source, self.calls, fields, floats, needs_data)
        workers = self.workers if threads else Workers(1, self.workers.progress)
        found, report = answer(task, self.fits, workers, self.executor)
        report.announce(self.labels, "have no such result, and are NaN", len(self.fits.working))
        return found, report.messages


def member_position(key: Any, labels: Sequence[Any]) -> int:
    """The position of the member that `key` picks: by position if an integer, else by label."""
    if not isinstance(key, int | np.integer) or isinstance(key, bool):
        return position_of_label(key, labels)
    if not -len(labels) <= key < len(labels):
        raise IndexError(
            f"position {key} is past the {len(labels)} members; for a label, use .member({key})"
        )
    return int(key) % len(labels)


def position_of_label(label: Any, labels: Sequence[Any]) -> int:
    """The position of the one member with this label, or a `KeyError`."""
    if isinstance(label, slice | list | np.ndarray):
        raise TypeError(f"a member is picked by one position or label, not by {label!r}")
    try:
        if is_dated(labels):  # an integer is a year
            key = str(label) if isinstance(label, int) else label
            (place,) = read_places(Axis(MEMBER, labels), key)
        else:
            find = labels.get_loc if is_index(labels) else labels.index  # type: ignore[attr-defined]
            (place,) = np.atleast_1d(np.arange(len(labels))[find(label)])
    except (KeyError, ValueError, TypeError):
        raise KeyError(f"{label!r} is not the label of one member; see .labels") from None
    return int(place)


def is_member(label: Any, labels: Sequence[Any]) -> bool:
    try:
        position_of_label(label, labels)
    except KeyError:
        return False
    return True
