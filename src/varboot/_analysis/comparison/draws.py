"""Bootstrap and subsampling draws of the losses, and of the estimation error."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from varboot._analysis.comparison.competitor import Competitor
from varboot._analysis.comparison.windows import Blocks
from varboot._core import kernels
from varboot._core.base import Array, IncompleteWarning, Integers, Workers, checks, slices, warn
from varboot._core.kernels.keys import draw_keys
from varboot._core.kernels.plans import LossPlan
from varboot._core.kernels.streams import Purpose, branch

_MOST_ATTEMPTS = 50


@dataclass(eq=False)
class Bootstrapper:
    """Corradi and Swanson's block bootstrap, with the same resamples for all the models.

    Every result is a centred sum over the P windows, divided by sqrt(P).
    """

    models: Sequence[Competitor]
    blocks: Blocks
    recentre: bool
    draws: int
    seed: int
    workers: Workers

    def _run(self, task: Callable[[Integers], Array], points: int) -> tuple[Array, int]:
        """`task` of each resample's rows, and the number of resamples that were replaced.

        A resample for which `task` gives NaN is replaced by a new one.
        """
        checks.fits_in_memory(f"draws={self.draws}", 4 * self.draws * (len(self.models) + 4))
        keys = draw_keys(self.seed, Purpose.DRAWS, self.draws)

        def run(rows: slice) -> tuple[Array, int]:
            own = keys[rows]
            values = task(self.blocks.draw(own))
            failed = first = np.flatnonzero(np.isnan(values).any(axis=1))
            for _ in range(_MOST_ATTEMPTS):
                if not len(failed):
                    return values, len(first)
                own[failed] = branch(own[failed], Purpose.REDRAW)
                values[failed] = task(self.blocks.draw(own[failed]))
                failed = failed[np.isnan(values[failed]).any(axis=1)]
            # The columns are models; or for `estimation_error`, the parameters of its one model.
            column = int(np.isnan(values[failed[0]]).argmax())
            model = self.models[min(column, len(self.models) - 1)]
            raise ValueError(
                f"{model.label} could not be fitted to some window of {_MOST_ATTEMPTS} resamples "
                "running; raise train, or drop a regressor that is rarely other than zero"
            )

        parts = _map(run, self.draws, self.models, self.workers, points, "bootstrap")
        n_failed = sum(count for _, count in parts)
        if n_failed > 0.01 * self.draws:
            warn(
                f"{n_failed} of {self.draws} resamples had a singular window, or one in which "
                "a model of your own found no fit, and were drawn again",
                IncompleteWarning,
            )
        return np.concatenate([values for values, _ in parts]), n_failed

    def _adjustment(self, model: Competitor) -> Array:
        """Corradi and Swanson's adjustment: minus the bootstrap mean of the estimation error.

        That mean is not zero, because the windows weigh rows unequally and resampling does not.
        """
        return model.windows.weights @ self.blocks.centred(model.influence())

    def _centre(self, model: Competitor, loss: LossPlan, losses: Array) -> float:
        """What to subtract from a resample's total loss, so that the draws obey the null.

        With recentred scores, it is the sum over the windows' estimates of their mean loss on all
        the rows. Otherwise it is the observed total, adjusted for the estimation error's mean.
        """
        windows = model.windows
        if self.recentre and windows.kind == "fixed":
            return windows.steps * model.mean_losses(loss, model.estimates[:1])[0]
        if self.recentre:

            def part(steps: slice) -> Array:
                return model.mean_losses(loss, model.estimates[steps])

            means = _map(part, windows.steps, [model], self.workers, len(loss.points), "centring")
            return float(np.concatenate(means).sum())
        # `drift` sums to zero over the forecast rows if the sample is split where they start.
        drift = self.blocks.centred(model.losses(loss, model.full, slice(0, windows.n)))
        adjusted = losses.sum() - model.gradient(loss) @ self._adjustment(model)
        return adjusted - drift[windows.train :].sum()

    def losses(self, loss: LossPlan, observed: Array) -> tuple[Array, int]:
        """(B, models) centred draws D*, given the (models, P) observed losses."""
        windows = self.models[0].windows
        centres = [
            self._centre(model, loss, own) for model, own in zip(self.models, observed, strict=True)
        ]

        def task(indices: Integers) -> Array:
            totals = (
                m.resampled_losses(loss, indices, windows.train, self.recentre) for m in self.models
            )
            return np.column_stack(list(totals))

        totals, n_failed = self._run(task, len(loss.points))
        return (totals - centres) / np.sqrt(windows.steps), n_failed

    def estimation_error(self, adjust: bool) -> tuple[Array, int]:
        """(B, q) draws Psi* for the one model."""
        (model,) = self.models
        centre = model.estimates.sum(axis=0) - (self._adjustment(model) if adjust else 0)
        totals, n_failed = self._run(
            lambda i: model.resampled_estimates(i, self.recentre).sum(axis=1), 0
        )
        return (totals - centre) / np.sqrt(model.windows.steps), n_failed


def subsampled_losses(
    models: Sequence[Competitor], loss: LossPlan, size: Any, workers: Workers
) -> tuple[Array, int]:
    """(n - size + 1, models) DMSFEs of each run of `size` rows, and that size."""
    windows = models[0].windows
    size = round(windows.n**0.75) if size is None else checks.integer("subsample_size", size, 2)
    train = round(size * windows.train / windows.n)
    widest = max(models, key=lambda m: len(m.full))
    if size >= windows.n or not len(widest.full) < train < size:
        raise ValueError(
            f"subsample_size={size} gives {train} rows to fit and {size - train} to forecast, out "
            f"of {windows.n}; {widest.label} needs {len(widest.full) + 1} and 1"
        )

    def run(starts: slice) -> Array:
        indices = np.arange(starts.start, starts.stop)[:, None] + np.arange(size)
        return np.column_stack([m.resampled_losses(loss, indices, train, False) for m in models])

    runs = windows.n - size + 1
    totals = np.concatenate(_map(run, runs, models, workers, len(loss.points), "subsamples"))
    if np.isnan(totals).any():
        start, i = np.argwhere(np.isnan(totals))[0]
        where = models[i].sample.describe(slice(start, start + size))
        raise ValueError(
            f"{models[i].label} is singular in the subsample from {where}; raise subsample_size"
        )
    return totals / np.sqrt(size - train), size


def _map(
    task: Callable[[slice], Any],
    count: int,
    models: Sequence[Competitor],
    workers: Workers,
    points: int,
    label: str,
) -> list[Any]:
    """`task` of each chunk of `count` items; on one thread if a user's model takes part."""
    n = models[0].windows.n
    work = n * sum(model.work(points) for model in models) / 2
    size = kernels.chunk_size(work, n * max(len(model.full) for model in models) ** 2)
    if not all(model.thread_safe for model in models):
        workers, size = Workers(1, workers.progress), 1
    return workers.map(task, slices(count, size), label)
