"""What the sections share: a band's scores, and a table's cells."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import varboot as vb
from benchmarks.release import VERSION

DRAWS = 499
RELEASED = vb.__version__ == VERSION  # whether this process runs the last release

Trial = Callable[[np.random.Generator], np.ndarray]


@dataclass(frozen=True)
class Section:
    """A table. `cells` makes a row from the trials of this checkout, and of the release if any."""

    title: str
    trials: Callable[[], dict[str, Trial]]
    header: tuple[str, ...]
    cells: Callable[[np.ndarray, np.ndarray | None], list[str]]
    scale: int = 1  # times the usual number of trials; 0 for one, on real data
    released: bool = True  # whether the last release can run its trials


def drawn(fit: vb.Fit, rng: np.random.Generator, **options: Any) -> vb.Bootstrap:
    return fit.bootstrap(DRAWS, rng=rng, workers=1, **options)


def scored(band: vb.Band, truths: np.ndarray) -> np.ndarray:
    """Each cell's coverage, width and interval score, over some true values."""
    misses = np.maximum(band.lower - truths, 0) + np.maximum(truths - band.upper, 0)
    width, held = band.upper - band.lower, misses <= 1e-10 * (1 + np.abs(truths))
    return np.array([100 * held.mean(axis=0), width, width + 20 * misses.mean(axis=0)])


def coverage(values: np.ndarray) -> str:
    """The mean and the worst of the cells that can move, from (trials, 3, ...) scores."""
    rates = values[:, 0].mean(axis=0)[np.median(values[:, 1], axis=0) > 1e-9]
    return f"{rates.mean():.1f}/{rates.min():.0f}"


def band_cells(ours: np.ndarray, theirs: np.ndarray | None) -> list[str]:
    if theirs is None:
        return ["", coverage(ours), "", ""]
    widths = [np.median(values[:, 1], axis=0) for values in (ours, theirs)]
    moving = (widths[1] > 1e-9) & np.isfinite(widths[0] + widths[1])
    scores = [values[:, 2].mean(axis=0)[moving] for values in (ours, theirs)]
    width, score = np.median(widths[0][moving] / widths[1][moving]), np.mean(np.divide(*scores))
    return [coverage(theirs), coverage(ours), f"{width:.2f}", f"{score:.2f}"]


def bands(title: str, trials: Callable[[], dict[str, Trial]]) -> Section:
    return Section(title, trials, (VERSION, "default", "width", "score"), band_cells)
