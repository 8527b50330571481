"""Repeats a trial, each time with a random stream of its own."""

from concurrent.futures import Executor
from typing import Any

import numpy as np

from varboot._analysis.results.labelled import Labelled
from varboot._core.base import Array, Axis, Layout, View, Workers, slices, with_seed
from varboot._core.display.layers import Layer
from varboot._interface.studies.trials import FinishedTrials, Trial, run_trials, study_seed
from varboot.typing import Integer, Seed

_FLOATS_AT_ONCE = 2**20


class MonteCarlo(Labelled):
    """The results of all the trials.

    Attributes
    ----------
    values : ndarray
        Shape (trials, ...).
    mean, std_error : ndarray
        The average over the trials, and its Monte Carlo error.
    """

    mean: Array
    std_error: Array
    _stored = "_layout values mean std_error"

    def __init__(self, values: Array) -> None:
        self.values = values
        with np.errstate(invalid="ignore"):
            self.mean = values.mean(axis=0)
            # Sum the squares in parts, so that no second array is as large as `values`.
            parts = slices(len(values), 1 + _FLOATS_AT_ONCE // max(self.mean.size, 1))
            squares = sum(np.square(values[part] - self.mean).sum(axis=0) for part in parts)
            self.std_error = np.sqrt(squares / np.float64(len(values) - 1) / len(values))
        axes = tuple(Axis(f"axis {i}", range(extent)) for i, extent in enumerate(values.shape[1:]))
        self._layout = Layout(f"Mean of {len(values)} trials", axes, baseline=None)

    def _columns(self) -> dict[str, Any]:
        return {"mean": self.mean, "std_error": self.std_error}

    def _take(self, step: View) -> None:
        self.values, self.mean = step.of(self.values), step.of(self.mean)
        self.std_error = step.of_errors(self.std_error)

    def _layers(self) -> list[Layer]:
        limits = self.mean - 2 * self.std_error, self.mean + 2 * self.std_error
        return [Layer("mean and two standard errors", self.mean, limits)]


def monte_carlo(
    trial: Trial,
    trials: Integer,
    *,
    rng: Seed = None,
    workers: Integer | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    resume: FinishedTrials | None = None,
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
        A `concurrent.futures.Executor` of threads or processes. It gets the trials in
        bundles, and is left open. For Dask, pass `client.get_executor()`.
    progress
        Whether to show a bar; by default, only for long work at a terminal or in a notebook.
    resume
        The `finished` of the error that stopped an earlier call. Only the other trials are run,
        with that call's seed, so the values are those of a study that never stopped.

    Raises
    ------
    TrialError
        For the first trial that fails, with its index and how to run it again, or when a
        worker of a process pool or of Dask dies. Its `finished` holds the results so far. Any other
        error that stops the study has that attribute too, even the `KeyboardInterrupt` of Ctrl-C.
    """
    if not callable(trial):
        raise TypeError(f"trial must be a function of a generator, not {trial!r}")
    threads = Workers.checked(workers, progress)
    seed = study_seed(rng, resume)
    try:
        values = run_trials(trial, trials, seed, threads, executor, resume)
        return with_seed(MonteCarlo(values), seed)
    except BaseException as error:
        finished = getattr(error, "finished", None)
        if finished is not None and len(finished.indices):
            error.add_note(
                f"{len(finished.indices)} of {trials} trials had finished. To go on, pass this "
                "error's `finished` as `resume`; at a prompt, that is sys.last_value.finished."
            )
        raise
