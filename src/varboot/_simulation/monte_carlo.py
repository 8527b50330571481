"""Repeats a trial, each time with a random stream of its own."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np

from varboot._base import checks
from varboot._base.layout import Axis, Layout
from varboot._base.threads import Progress, Workers, nested, slices
from varboot._base.types import Array, Seed
from varboot._display.grid import Layer
from varboot._results.labelled import Labelled

Trial = Callable[[np.random.Generator], Any]

# An executor gets about this many batches: enough to balance, and few enough to cost little.
_BATCHES = 128


class TrialError(RuntimeError):
    """A trial failed. `numpy.random.default_rng(error.seed)` is the generator that it had.

    Attributes
    ----------
    index : int
    seed : list of int
    """

    __module__ = "varboot"

    def __init__(self, index: int, seed: list[int], reason: str) -> None:
        super().__init__(index, seed, reason)
        self.index, self.seed = index, seed

    def __str__(self) -> str:
        return (
            f"trial {self.index} failed with {self.args[2]}\n"
            f"To run it again: trial(numpy.random.default_rng({self.seed}))"
        )


class MonteCarlo(Labelled):
    """The results of all the trials.

    Attributes
    ----------
    values : ndarray
        Shape (trials, ...).
    mean, std_error : ndarray
        The average over the trials, and its Monte Carlo error.
    """

    def __init__(self, values: Array) -> None:
        self.values = values
        with np.errstate(invalid="ignore"):
            self.mean = values.mean(axis=0)
            squares = np.square(values - self.mean).sum(axis=0)
            self.std_error = np.sqrt(squares / np.float64(len(values) - 1) / len(values))
        axes = tuple(Axis(f"axis {i}", range(extent)) for i, extent in enumerate(values.shape[1:]))
        self._layout = Layout(f"Mean of {len(values)} trials", axes, baseline=None)

    def _columns(self) -> dict[str, Any]:
        return {"mean": self.mean, "std_error": self.std_error}

    def _layers(self) -> list[Layer]:
        limits = self.mean - 2 * self.std_error, self.mean + 2 * self.std_error
        return [Layer("mean and two standard errors", self.mean, limits)]


def monte_carlo(
    trial: Trial,
    trials: int,
    *,
    rng: Seed = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> MonteCarlo:
    """Runs `trial(rng)` many times. Trial i depends on the seed and on i alone.

    The values are therefore the same on any number of threads, processes or machines. Inside a
    trial, `workers=None` means one thread.

    Parameters
    ----------
    trial
        Takes a NumPy generator and returns a number or an array, always of one shape.
    rng
        A seed or generator.
    workers
        Threads; by default every usable CPU.
    executor
        Any `concurrent.futures.Executor`, in place of the threads. It gets the trials in
        batches, and is left open. For Dask, pass `client.get_executor()`.
    progress
        Whether to show a bar; by default, only for long work at a terminal or in a notebook.

    Raises
    ------
    TrialError
        For the first trial that fails, with its index and how to run it again.
    """
    if not callable(trial):
        raise TypeError(f"trial must be a function of a generator, not {trial!r}")
    return MonteCarlo(run_trials(trial, trials, rng, Workers.checked(workers, progress), executor))


def run_trials(
    trial: Trial, trials: int, rng: Seed, workers: Workers, executor: Executor | None
) -> Array:
    trials = checks.integer("trials", trials, 1)
    checks.fits_in_memory(f"trials={trials}", 40 * trials)
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    if executor is not None and workers.count is not None:
        raise ValueError("pass either workers or executor, not both")
    seed = checks.seed(rng)
    if executor is None:
        results = workers.map(partial(_run_one, trial, seed), range(trials), "trials")
    else:
        results = _run_batches(partial(_run_batch, trial, seed), trials, executor, workers.progress)
    for index, result in enumerate(results):
        if result.shape != results[0].shape:
            reason = f"a result of shape {result.shape}, where trial 0 gave {results[0].shape}"
            raise TrialError(index, [seed, index], reason)
    return np.array(results)


def _run_one(trial: Trial, seed: int, index: int) -> Array:
    try:
        with nested():
            result = trial(np.random.default_rng([seed, index]))
        if result is None:
            raise TypeError("the trial returned None; it must return a number or an array")
        return checks.numbers("a trial's result", result)
    except Exception as error:
        raise TrialError(index, [seed, index], f"{type(error).__name__}: {error}") from error


def _run_batch(trial: Trial, seed: int, batch: slice) -> list[Array]:
    return [_run_one(trial, seed, index) for index in range(batch.start, batch.stop)]


def _run_batches(
    run: Callable[[slice], list[Array]], trials: int, executor: Executor, progress: bool | None
) -> list[Array]:
    size = max(math.ceil(trials / _BATCHES), min(math.isqrt(trials), 8))
    futures, results = [], []
    try:
        for batch in slices(trials, size):
            futures.append(executor.submit(run, batch))
        with Progress(progress, trials, "trials") as bar:
            for future in futures:
                results += future.result()
                bar.reach(len(results))
    finally:
        for future in futures:
            future.cancel()
    return results
