"""What the simulation studies share: their options, and a pool of processes."""

import argparse
import os
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import varboot as vb

PUBLISHED = Path(__file__).parent / "published"


class Study:
    def __init__(self, options: argparse.Namespace, pool: ProcessPoolExecutor) -> None:
        self.trials: int = options.trials
        self._figures: Path = options.figures
        self._pool, self._runs = pool, 0

    def run(self, trial: Callable[..., Any], trials: int | None = None) -> Any:
        """A Monte Carlo. The runs of a study take the seeds 1, 2, 3, ... in turn."""
        self._runs += 1
        return vb.monte_carlo(trial, trials or self.trials, rng=self._runs, executor=self._pool)

    def save(self, figure: Any, name: str) -> None:
        self._figures.mkdir(parents=True, exist_ok=True)
        figure.savefig(self._figures / name, dpi=110)
        print(f"\nFigure: {self._figures / name}")


def _expect_doubtful_samples() -> None:
    warnings.simplefilter("ignore", vb.VarbootWarning)


@contextmanager
def study(description: str | None, trials: int) -> Iterator[Study]:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--trials", type=int, default=trials, help="default: %(default)s")
    parser.add_argument(
        "--figures", type=Path, default="build/figures", help="default: %(default)s"
    )
    options = parser.parse_args()
    _expect_doubtful_samples()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # in the workers, which take a core each
    with ProcessPoolExecutor(None, get_context("spawn"), _expect_doubtful_samples) as pool:
        yield Study(options, pool)
