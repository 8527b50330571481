"""What the simulation studies share: their options, and a pool of processes."""

import argparse
import os
import warnings
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import varboot as vb


class Study:
    def __init__(self, options: argparse.Namespace, pool: ProcessPoolExecutor) -> None:
        self.trials: int = options.trials
        self.sections: list[str] = options.sections
        self._figures: Path = options.figures
        self._pool, self._runs = pool, 0

    def run(self, trial: Callable[..., Any], trials: int | None = None, name: str = "") -> Any:
        """A Monte Carlo. Its seed comes from its name; without one, the runs take 1, 2, 3, ..."""
        self._runs += 1
        seed = zlib.crc32(name.encode()) if name else self._runs
        return vb.monte_carlo(trial, trials or self.trials, rng=seed, executor=self._pool)

    def save(self, figure: Any, name: str) -> None:
        self._figures.mkdir(parents=True, exist_ok=True)
        figure.savefig(self._figures / name, dpi=110)
        print(f"\nFigure: {self._figures / name}")


def _expect_doubtful_samples() -> None:
    warnings.simplefilter("ignore", vb.VarbootWarning)


@contextmanager
def study(description: str | None, trials: int, sections: Sequence[str] = ()) -> Iterator[Study]:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--trials", type=int, default=trials, help="default: %(default)s")
    parser.add_argument(
        "--figures", type=Path, default="build/figures", help="default: %(default)s"
    )
    if sections:
        parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(sections))
    options = parser.parse_args()
    options.sections = getattr(options, "sections", None) or list(sections)
    if unknown := set(options.sections) - set(sections):
        parser.error(f"no such section: {', '.join(unknown)}")
    _expect_doubtful_samples()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # in the workers, which take a core each
    with ProcessPoolExecutor(None, get_context("spawn"), _expect_doubtful_samples) as pool:
        yield Study(options, pool)
