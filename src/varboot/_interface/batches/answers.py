"""Asks the same of every member of a batch: a chain of calls on its fit.

Members that share a design answer together, as a stack, wherever every link of the chain can.
The others answer one at a time, and so does any whose answer has a NaN, to say why.
"""

import math
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from varboot._analysis.results.estimate import Estimate
from varboot._core.base import Array, Integers, Progress, Workers, checks, nested
from varboot._core.base.executors import BUNDLES, spread
from varboot._core.base.interrupts import Stop, checkpoint
from varboot._interface.batches.fits import Fits, chunks
from varboot._interface.batches.report import Report
from varboot._interface.sources.source import PointSource
from varboot._uncertainty.bootstrap.run import alike_members
from varboot._var.model import Regression
from varboot._var.statistics.base import Statistic

Answers = list[tuple[Integers, list[Array]]]
# Members that answer one at a time are handed out this many at once.
_SINGLES = 4


@dataclass(eq=False)
class Call:
    """A method by name, or a function, with its arguments. Each member has its `own` of some."""

    method: str | Callable[..., Any]
    arguments: tuple[Any, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    own: Mapping[str, Sequence[Any]] = field(default_factory=dict)

    def __call__(self, thing: Any, members: Integers) -> Any:
        own = {name: [each[i] for i in members] for name, each in self.own.items()}
        if len(members) == 1:
            own = {name: value for name, (value,) in own.items()}
        method = self.method
        bound = getattr(thing, method) if isinstance(method, str) else partial(method, thing)
        return bound(*self.arguments, **self.options, **own)

    def part(self, members: Integers) -> "Call":
        return replace(self, own={key: [x[i] for i in members] for key, x in self.own.items()})


def follow(calls: Sequence[Call], thing: Any, members: Integers) -> Any:
    for call in calls:
        thing = call(thing, members)
    return thing


class _Estimates(PointSource[Estimate]):
    """Members' estimates without their data, which is all that a statistic's value needs."""

    def __init__(self, fits: Fits, members: Integers) -> None:
        design = fits.members.template
        self._parameters, self._names = fits.parameters(members), design.data.names
        self._estimator = design.estimator
        self._deterministic, self._exog = design.terms.deterministic_names, design.terms.exog_names

    def _estimate(self, statistic: Statistic) -> Estimate:
        return Estimate(statistic, self._parameters)

    def _forecast(self, origin: Any, errors: str) -> Any:
        raise NotImplementedError("a forecast needs the data")


@dataclass(eq=False)
class Task:
    """The calls to make on each member, and what to read off their result."""

    source: Callable[[Regression], Any]  # which is `Fit`
    calls: Sequence[Call]
    # What is read off the last call's result, and one member's shapes. "" is that result itself.
    fields: Mapping[str, tuple[int, ...]]
    # If a stack can answer: the numbers that a member holds meanwhile, besides its regression
    floats: float | None = None
    needs_data: bool = True

    def read(self, result: Any) -> list[Array]:
        found = [getattr(result, name) if name else result for name in self.fields]
        return [np.asarray(values, dtype=np.float64) for values in found]

    def jobs(self, fits: Fits) -> list[Integers]:
        """The working members, in the groups in which they are asked. No thread count enters."""
        if self.floats is None:
            return np.array_split(fits.working, -(-len(fits.working) // _SINGLES))
        if not self.needs_data:
            return chunks(fits.alike(), lambda _: (self.floats or 1) / 4)
        width = fits.terms.shape[1] + (fits.orders[:, 0] + 1) * fits.terms.shape[2]
        return chunks(fits.stacks(), lambda i: fits.members.lengths[i] * width[i] + self.floats)

    def work(self, fits: Fits, members: Integers, report: Report) -> Answers:
        """The answers of one job."""
        answers: Answers = []

        def ask(source: Any, some: Integers) -> None:
            found = self.read(follow(self.calls, source, some))
            for values, shape in zip(found, self.fields.values(), strict=True):
                if len(some) == 1 and values.shape != shape:
                    raise ValueError(f"its result has shape {values.shape}, and others' {shape}")
            answers.append((some, found))
            if len(some) > 1 and any(np.isnan(values.min(initial=0)) for values in found):
                rows = [np.isnan(x).reshape(len(some), -1).any(axis=1) for x in found]
                unexplained = np.any(rows, axis=0)
                answers.append((some[unexplained], [np.array(np.nan)] * len(found)))
                singly(some[unexplained])

        def singly(some: Integers) -> None:
            for one in some[:, None]:
                checkpoint()
                report.attempt(lambda one: ask(self.source(fits.regression(one)), one), one)

        def together(some: Integers) -> None:
            if not self.needs_data and len(some) > 1:
                return ask(_Estimates(fits, some), some)
            stack, first = fits.regression(some), self.calls[0]
            if first.method != "bootstrap":
                return ask(self.source(stack), some)

            def ask_part(part: Integers) -> None:
                ask(self.source(stack.part(np.searchsorted(some, part))), part)

            for alike in alike_members(stack, first.options["bias"]):
                report.attempt(ask_part, some[alike])

        with nested():
            singly(members) if self.floats is None else report.attempt(together, members)
        return answers

    def part(self, members: Integers) -> "Task":
        return replace(self, calls=[call.part(members) for call in self.calls])


def answer(
    task: Task, fits: Fits, workers: Workers, executor: Executor | None
) -> tuple[list[Array], Report]:
    """An (N, *shape) array for each of its fields, NaN for the members that have no answer."""
    count, report, jobs = len(fits.orders), Report(), task.jobs(fits)
    sizes = sum(math.prod(shape) for shape in task.fields.values())
    checks.fits_in_memory(f"{sizes} values for each of {count} members", 2 * count * sizes)
    results: list[Array] = [np.empty((count, *shape)) for shape in task.fields.values()]
    answered = np.zeros(count, dtype=bool)

    def enter(answers: Answers) -> None:
        for members, found in answers:
            answered[members] = True
            for result, values in zip(results, found, strict=True):
                result[members] = values

    if executor is None:
        workers.map(lambda job: enter(task.work(fits, job, report)), jobs, "members")
    else:

        def receive(returned: tuple[Integers, Answers, Report]) -> int:
            members, answers, its_report = returned
            enter([(members[some], found) for some, found in answers])
            report.add(its_report, members)
            return int(np.count_nonzero(answered))

        bar = Progress(workers.progress, len(fits.working), "members")
        try:
            spread(executor, _bundles(task, fits, jobs), receive, bar)
        except Exception as error:
            if "after shutdown" in str(error):
                error.add_note("A batch's results are made on demand: ask while the pool is open.")
            elif _comes_from_pickling(task, error):
                error.add_note("A process pool needs a function that a module defines: no lambda.")
            raise
    for result in results:
        result[~answered] = np.nan
    return results, report


def _comes_from_pickling(task: Task, error: Exception) -> bool:
    """The type and the words of such an error differ among Python's versions."""
    try:
        pickle.dumps([replace(call, own={}) for call in task.calls])
    except Exception as own:
        return type(own) is type(error) and str(own) == str(error)
    return False


def _bundles(task: Task, fits: Fits, jobs: list[Integers]) -> Iterator[Any]:
    """Each takes only its own members along, numbered from 0."""
    for some in np.array_split(np.arange(len(jobs)), min(len(jobs), BUNDLES)):
        members = np.concatenate([jobs[i] for i in some])
        own = np.split(np.arange(len(members)), np.cumsum([len(jobs[i]) for i in some])[:-1])
        yield partial(_run_bundle, task.part(members), fits.part(members), own, members)


def _run_bundle(
    task: Task, fits: Fits, jobs: Sequence[Integers], members: Integers, stop: Stop
) -> tuple[Integers, Answers, Report]:
    answers, report = Answers(), Report()
    with stop.obeyed():
        for job in jobs:
            checkpoint()
            answers += task.work(fits, job, report)
    return members, answers, report
