"""Runs a chain of calls on every member of a batch, and collects the results in arrays.

Members that share a design run together, as a stack, if every call of the chain allows that. The
others run one at a time. A member whose result in a stack has a NaN is run again alone, which gives
the error or warning that explains it.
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

# Pairs of some members' positions and their values of each field. Later pairs override earlier.
Answers = list[tuple[Integers, list[Array]]]
# The members in one job, when they run one at a time
_SINGLES = 4


@dataclass(eq=False)
class Call:
    """A method's name, or a function, with its arguments.

    `options` are the same for all members. `own` maps further options to one value for each.
    """

    method: str | Callable[..., Any]
    arguments: tuple[Any, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    own: Mapping[str, Sequence[Any]] = field(default_factory=dict)

    def __call__(self, target: Any, members: Integers) -> Any:
        own = {name: [each[i] for i in members] for name, each in self.own.items()}
        if len(members) == 1:
            own = {name: value for name, (value,) in own.items()}
        method = self.method
        bound = getattr(target, method) if isinstance(method, str) else partial(method, target)
        return bound(*self.arguments, **self.options, **own)

    def part(self, members: Integers) -> "Call":
        """The same call for only these members, numbered from 0."""
        return replace(self, own={key: [x[i] for i in members] for key, x in self.own.items()})


def follow(calls: Sequence[Call], target: Any, members: Integers) -> Any:
    """Makes the first call on `target`, and each later call on the result of the one before."""
    for call in calls:
        target = call(target, members)
    return target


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

    source: Callable[[Regression], Any]  # the class `Fit`
    calls: Sequence[Call]
    # The attributes to read from the last result, with one member's shapes. "" is that result.
    fields: Mapping[str, tuple[int, ...]]
    # A member's memory in a stack, besides its regression. None if members must run one at a time.
    floats: float | None = None
    needs_data: bool = True

    def read(self, result: Any) -> list[Array]:
        found = [getattr(result, name) if name else result for name in self.fields]
        return [np.asarray(values, dtype=np.float64) for values in found]

    def jobs(self, fits: Fits) -> list[Integers]:
        """The fitted members, split into jobs. The split does not depend on the thread count."""
        if self.floats is None:
            return np.array_split(fits.working, math.ceil(len(fits.working) / _SINGLES))
        if not self.needs_data:
            return chunks(fits.alike(), lambda _: (self.floats or 1) / 4)
        _, d, k = fits.terms.shape
        width = d + (fits.orders[:, 0] + 1) * k  # the columns of each member's regression
        return chunks(fits.stacks(), lambda i: fits.members.lengths[i] * width[i] + self.floats)

    def work(self, fits: Fits, members: Integers, report: Report) -> Answers:
        """Runs one job, and returns its answers. Errors and warnings go into the report."""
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
                # Blank those members first, so that they stay NaN if they fail alone.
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
            if first.method == "bootstrap":
                bias = first.options["bias"]
            elif first.method == "forecast" and first.options.get("errors") != "normal":
                bias = "auto"  # the fit's own bootstrap
            else:
                return ask(self.source(stack), some)

            def ask_part(part: Integers) -> None:
                ask(self.source(stack.part(np.searchsorted(some, part))), part)

            for alike in alike_members(stack, bias):
                report.attempt(ask_part, some[alike])

        with nested():
            if self.floats is None:
                singly(members)
            else:
                report.attempt(together, members)
        return answers

    def part(self, members: Integers) -> "Task":
        return replace(self, calls=[call.part(members) for call in self.calls])


def answer(
    task: Task, fits: Fits, workers: Workers, executor: Executor | None
) -> tuple[list[Array], Report]:
    """Runs the task. Returns an (N, *shape) array for each field, and the report.

    Members that failed are NaN.
    """
    count = len(fits.orders)
    report = Report()
    jobs = task.jobs(fits)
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
    """Whether `error` arose because the calls cannot be pickled for another process.

    The type and message of such an error differ among Python's versions. So this pickles the calls
    again, and compares the two errors.
    """
    try:
        pickle.dumps([replace(call, own={}) for call in task.calls])
    except Exception as own:
        return type(own) is type(error) and str(own) == str(error)
    return False


def _bundles(task: Task, fits: Fits, jobs: list[Integers]) -> Iterator[Any]:
    """Groups the jobs into functions to submit to an executor.

    Each carries only its own members' data, numbered from 0, so that little is sent.
    """
    for some in np.array_split(np.arange(len(jobs)), min(len(jobs), BUNDLES)):
        members = np.concatenate([jobs[i] for i in some])
        own = np.split(np.arange(len(members)), np.cumsum([len(jobs[i]) for i in some])[:-1])
        yield partial(_run_bundle, task.part(members), fits.part(members), own, members)


def _run_bundle(
    task: Task, fits: Fits, jobs: Sequence[Integers], members: Integers, stop: Stop
) -> tuple[Integers, Answers, Report]:
    """Runs in the executor's worker. `members` is handed back, to say whose answers they are."""
    answers, report = Answers(), Report()
    with stop.obeyed():
        for job in jobs:
            checkpoint()
            answers += task.work(fits, job, report)
    return members, answers, report
