"""Runs trials on threads or on an executor, and keeps the finished ones if the rest fail."""

import math
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from varboot._core.base import (
    Array,
    Integers,
    Progress,
    Storable,
    Workers,
    checks,
    machine,
    nested,
    slices,
)
from varboot._core.base.executors import BUNDLES, check_executor, spread
from varboot._core.base.interrupts import Stop, checkpoint
from varboot.typing import Integer, Seed

Trial = Callable[[np.random.Generator], Any]
Results = dict[int, Array]

# The memory that a trial takes besides its result, in floats.
_OVERHEAD = 40


@dataclass(frozen=True, eq=False, repr=False)
class FinishedTrials(Storable):
    """What a study had done when it stopped. Pass it to `monte_carlo` as `resume`; it pickles.

    Attributes
    ----------
    indices : ndarray
        Which trials finished, in rising order. There may be gaps.
    values : ndarray
        Their results, of shape (len(indices), ...). Both arrays are read-only.
    seed : int
        Trial i has the generator `numpy.random.default_rng([seed, i])`.
    """

    indices: Integers
    values: Array
    seed: int
    _stored = "indices values"

    def __post_init__(self) -> None:
        for array in (self.indices, self.values):
            array.flags.writeable = False  # a resumed study uses them without a copy

    def __repr__(self) -> str:
        return f"{len(self.indices)} finished trials of the study with seed {self.seed}"


class TrialError(RuntimeError):
    """A trial failed. `numpy.random.default_rng(error.seed)` is the generator that it had.

    If a worker died, `index` is the first trial that did not finish.

    Attributes
    ----------
    index : int
    seed : list of int
    finished : FinishedTrials
        The other trials' results, from which the study can go on.
    """

    __module__ = "varboot"
    finished: FinishedTrials

    def __init__(self, index: int, seed: list[int], reason: str) -> None:
        super().__init__(index, seed, reason)
        self.index, self.seed = index, seed

    def __str__(self) -> str:
        return (
            f"trial {self.index} failed with {self.args[2]}\n"
            f"To run it again: trial(numpy.random.default_rng({self.seed}))"
        )


class DeadWorkerError(TrialError):
    """A worker of the executor died. The executor's own error is its `__cause__`."""

    __module__ = "varboot"

    def __str__(self) -> str:
        return (
            f"a worker died, perhaps for want of memory, in trial {self.index} or a later one "
            f"({self.args[2]})\nA process pool cannot be used after that; make a new one."
        )


@dataclass(eq=False)
class _Study:
    """All that a worker needs to run any of the trials."""

    trial: Trial
    trials: int
    seed: int
    room: machine.Room  # of the process that gathers the results

    def run(self, index: int) -> Array:
        """Runs one trial with its own generator. Any error in it becomes a `TrialError`."""
        try:
            with nested():
                result = self.trial(np.random.default_rng([self.seed, index]))
            if result is None:
                raise TypeError("the trial returned None; it must return a number or an array")
            values = checks.numbers("a trial's result", result)
        except Exception as error:
            reason = f"{type(error).__name__}: {error}"
            raise TrialError(index, [self.seed, index], reason) from error
        checks.fits_in_memory(  # they are held twice while they are stacked
            f"{self.trials} results of {values.size} values",
            self.trials * (2 * values.size + _OVERHEAD),
            "run fewer trials, or return less from each",
            self.room,
        )
        return values

    def run_bundle(self, indices: Sequence[int], stop: Stop) -> Results:
        """Runs several trials in an executor's worker.

        If an error stops them, the results so far are attached to it as `_bundle`, where `spread`
        finds them.
        """
        results: Results = {}
        try:
            with stop.obeyed():
                for index in indices:
                    checkpoint()
                    results[index] = self.run(index)
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt):  # this worker may have more bundles queued
                stop.requested = True
            vars(error)["_bundle"] = results
            raise
        return results


class _MixedShapesError(Exception):
    """Stops a study whose results differ in shape. `_Ledger.misshapen` then names the trial."""


class _Ledger:
    """The results so far, by trial."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.results: Results = {}
        self._shapes: set[tuple[int, ...]] = set()

    def add(self, results: Results) -> None:
        self.results.update(results)
        self._shapes.update([result.shape for result in results.values()])
        if len(self._shapes) > 1:
            raise _MixedShapesError

    def misshapen(self) -> TrialError:
        """The error for the first trial whose result differs in shape from the earliest one."""
        first, *later = sorted(self.results)
        shape = self.results[first].shape
        index = next(i for i in later if self.results[i].shape != shape)
        reason = f"a result of shape {self.results[index].shape}, where trial {first} gave {shape}"
        return TrialError(index, [self.seed, index], reason)

    def finished(self) -> FinishedTrials:
        """The results so far, without any that differ in shape from the earliest one."""
        results = self.results.copy()  # after Ctrl-C, a thread may still add one
        order = sorted(results)
        kept = [i for i in order if results[i].shape == results[order[0]].shape]
        values = np.array([results[i] for i in kept])
        return FinishedTrials(np.array(kept, dtype=np.int64), values, self.seed)


def run_trials(
    trial: Trial,
    trials: Integer,
    rng: Seed,
    workers: Workers,
    executor: Executor | None,
    resume: FinishedTrials | None = None,
) -> Array:
    """The (trials, ...) results. Any error that ends the run has those so far in `finished`."""
    trials = checks.integer("trials", trials, 1)
    checks.fits_in_memory(f"trials={trials}", _OVERHEAD * trials)
    check_executor(executor, workers)
    ledger = _Ledger(checks.key_of_seed(checks.seed(rng)))
    if resume is not None:
        pairs = zip(resume.indices.tolist(), resume.values, strict=True)
        ledger.add({index: values for index, values in pairs if index < trials})
    study = _Study(trial, trials, ledger.seed, machine.memory())
    waiting = [index for index in range(trials) if index not in ledger.results]
    try:
        try:
            if executor is None:
                workers.map(lambda index: ledger.add({index: study.run(index)}), waiting, "trials")
            else:
                _run_bundles(study, waiting, ledger, executor, workers.progress)
        except _MixedShapesError:
            raise ledger.misshapen() from None
        except _dead_worker_errors() as error:
            index = next(index for index in waiting if index not in ledger.results)
            reason = f"{type(error).__name__}: {error}"
            raise DeadWorkerError(index, [ledger.seed, index], reason) from error
        return np.array([ledger.results[i] for i in range(trials)])
    except BaseException as error:
        vars(error)["finished"] = ledger.finished()
        raise


def _dead_worker_errors() -> tuple[type[Exception], ...]:
    """The errors by which executors report a dead worker. Dask has one of its own."""
    dask = sys.modules.get("distributed")
    return (BrokenExecutor,) if dask is None else (BrokenExecutor, dask.KilledWorker)


def study_seed(rng: Seed, resume: FinishedTrials | None) -> int:
    """The study's seed: from `rng`, or that of the study to resume, which `rng` must match."""
    if resume is None:
        return checks.seed(rng)
    if not isinstance(resume, FinishedTrials):
        raise TypeError(f"resume must be the `finished` of an error, not {type(resume).__name__}")
    seed = checks.seed_of_key(resume.seed) if rng is None else checks.seed(rng)
    if checks.key_of_seed(seed) != resume.seed:
        raise ValueError("rng gives another seed than the study to resume had; leave rng out")
    return seed


def _run_bundles(
    study: _Study, waiting: list[int], ledger: _Ledger, executor: Executor, progress: bool | None
) -> None:
    """Runs the waiting trials on an executor, in bundles, to spread the cost of each task."""

    def enter(results: Results) -> int:
        ledger.add(results)
        return len(ledger.results)

    size = max(math.ceil(len(waiting) / BUNDLES), min(math.isqrt(len(waiting)), 8), 1)
    bundles = (partial(study.run_bundle, waiting[part]) for part in slices(len(waiting), size))
    spread(executor, bundles, enter, Progress(progress, study.trials, "trials"))
