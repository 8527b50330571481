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

# If this many members, from first to last, all fail in the same words, the call is at fault.
_TRIED = 32
_FEW_DRAWS = 19
# Besides the statistics, a stored chain may call only these.
_STORED_CALLS = "bootstrap", "asymptotic", "diagnostics", "forecast"
# The defaults of the options that a batch reads
_BOOTSTRAP: dict[str, Any] = {
    "draws": DRAWS,
    "scheme": "auto",
    "bias": "auto",
    "bias_draws": 1000,
    "regimes": None,
}


@dataclass(eq=False)
class LazyCall:
    fits: Fits
    labels: Sequence[Any]
    unfitted: dict[int, str]
    workers: Workers
    source: Callable[[Regression], Any]  # which is `Fit`
    calls: tuple[Call, ...] = ()
    executor: Executor | None = None
    guard: Callable[[], None] | None = None  # which refuses if a user's function has changed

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
        """With one more call, on a copy of the arguments, as it may be made much later."""
        options = {name: snapshot(value) for name, value in options.items()}
        call = Call(method, tuple(map(snapshot, arguments)), options, own or {})
        return replace(self, calls=(*self.calls, call))

    def bootstrapped(self, seeds: Sequence[int], **options: Any) -> "LazyCall":
        """With a bootstrap of each fit, which has these options and the member's own seed."""
        return self.then("bootstrap", own={"rng": seeds}, **_BOOTSTRAP | options)

    @property
    def draws(self) -> int:
        """Of its bootstrap, or 0 if it has none."""
        first = self.calls[0] if self.calls else None
        return first.options["draws"] if first and first.method == "bootstrap" else 0

    def ahead(self, name: str, given: Any) -> Sequence[Any]:
        """Each member's table of what follows its last row."""
        tables, members = each_member(name, given, self.labels), self.fits.members
        if isinstance(members, Windows):
            for table in {id(table): table for table in tables}.values():
                check_trading_days(name, table, members.template.data.index)
        return tables

    def failed(self, more: dict[int, str] | None = None) -> dict[Any, str]:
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
        """One member's result, from a few draws: it checks the arguments, and shows the shape."""
        return self._examples[-1]

    def _results(self, calls: Sequence[Call], one: Integers) -> list[Any]:
        results = [self.source(self.fits.regression(one))]
        for call in calls:
            results.append(call(results[-1], one))
        return results[1:]

    @cached_property
    def _examples(self) -> list[Any]:
        """That member's result of each call."""
        calls, working = self.calls, self.fits.working
        if self.draws:
            options = calls[0].options
            few = {name: min(options[name], _FEW_DRAWS) for name in ("draws", "bias_draws")}
            calls = replace(calls[0], options={**options, **few}), *calls[1:]
        first = working[:: -(-len(working) // _TRIED)]
        report, found = Report(), []
        for some in (first, working):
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
        """Each field, of this shape, for all members; and the errors of those that have none.

        The field "" is the last call's result itself. `stacks` says whether a stack of fits has
        these fields, if it can make the calls.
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
    """An integer is a position, and anything else a label."""
    if not isinstance(key, int | np.integer) or isinstance(key, bool):
        return position_of_label(key, labels)
    if not -len(labels) <= key < len(labels):
        raise IndexError(
            f"position {key} is past the {len(labels)} members; for a label, use .member({key})"
        )
    return int(key) % len(labels)


def position_of_label(label: Any, labels: Sequence[Any]) -> int:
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
