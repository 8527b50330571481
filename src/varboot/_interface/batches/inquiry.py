"""A batch's fits with a chain of calls on each: what its sources and results are made of."""

import copy
import math
from collections.abc import Callable, Iterator, KeysView, Sequence, ValuesView
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varboot._core.base import Array, Integers, Storable, Workers, limits, nested, quiet
from varboot._core.base.layout import MEMBER, Axis
from varboot._core.input.calendar import is_dated
from varboot._core.input.containers import is_index
from varboot._core.input.outcomes import check_trading_days
from varboot._core.input.selection import read_places
from varboot._interface.batches.fits import Fits
from varboot._interface.batches.members import Windows
from varboot._interface.batches.questions import Call, Question, answer, follow
from varboot._interface.batches.reading import each_member
from varboot._interface.batches.report import Report
from varboot._interface.sources.fit import Fit
from varboot._uncertainty.bootstrap.run import DRAWS

# If this many members, from first to last, all fail in the same words, the call is at fault.
_TRIED = 32
_FEW_DRAWS = 19
# The defaults of the options that a batch reads
_BOOTSTRAP: dict[str, Any] = {
    "draws": DRAWS,
    "scheme": "auto",
    "bias": "auto",
    "bias_draws": 1000,
    "regimes": None,
}


@dataclass(eq=False)
class Inquiry(Storable):
    fits: Fits
    labels: Sequence[Any]
    unfitted: dict[int, str]
    workers: Workers
    calls: tuple[Call, ...] = ()
    floats: float | None = 0  # as for a `Question`; None once some call takes one member at a time
    executor: Executor | None = None
    guard: Callable[[], None] | None = None  # which refuses if a user's function has changed

    def then(
        self,
        method: str | Callable[..., Any],
        /,
        *arguments: Any,
        own: dict[str, Sequence[Any]] | None = None,
        **options: Any,
    ) -> "Inquiry":
        """With one more call, on a copy of the arguments, as it may be made much later."""
        options = {name: _snapshot(value) for name, value in options.items()}
        call = Call(method, tuple(map(_snapshot, arguments)), options, own or {})
        return replace(self, calls=(*self.calls, call))

    def stacked(self, possible: bool, floats: float = 0) -> "Inquiry":
        """Says whether a cohort can make the last call, and what a member then holds."""
        if not possible or self.floats is None:
            return replace(self, floats=None)
        return replace(self, floats=self.floats + floats)

    def bootstrapped(self, seeds: Sequence[int], **options: Any) -> "Inquiry":
        """With a bootstrap of each fit, which has these options and the member's own seed."""
        options = _BOOTSTRAP | options
        inquiry = self.then("bootstrap", own={"rng": seeds}, **options)
        run = inquiry.example()._run
        together = run.recipe.scheme.stacks and run.regression.design.estimator.stacks
        first_round = 0 if options["bias"] == "none" else options["bias_draws"]
        floats = max(options["draws"], first_round / 4) * run.augmented.resampler.floats
        return inquiry.stacked(together, floats)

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
        return self._follow(self.calls, np.array([i]))

    def _follow(self, calls: Sequence[Call], one: Integers) -> Any:
        return follow(calls, Fit(self.fits.regression(one)), one)

    def example(self) -> Any:
        """One member's result, from a few draws: it checks the arguments, and shows the shape."""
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
                    report.attempt(lambda one: found.append(self._follow(calls, one)), one)
                if found:
                    return found[0]
            if len(set(report.messages.values())) == 1:
                break
        raise report.errors[min(report.errors)]

    def gather(
        self, fields: dict[str, tuple[int, ...]], needs_data: bool = True, threads: bool = True
    ) -> tuple[list[Array], dict[int, str]]:
        """Each field, of this shape, for all members; and the errors of those that have none.

        The field "" is the last call's result itself.
        """
        if self.guard:
            self.guard()
        values = max(math.prod(shape) for shape in fields.values())
        limits.require_few_drawn_values("draws", self.draws * len(self.fits.working), values)
        question = Question(self.calls, fields, self.floats, needs_data)
        workers = self.workers if threads else Workers(1, self.workers.progress)
        found, report = answer(question, self.fits, workers, self.executor)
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


def _snapshot(value: Any) -> Any:
    if isinstance(value, Iterator | KeysView | ValuesView):
        return limits.listed("an argument", value)
    return value if callable(value) else copy.deepcopy(value)
