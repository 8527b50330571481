"""This checkout against release 0.1.0, each in a process of its own.

The release is built once, from the git history into build/. VARBOOT_RELEASE may instead name a
folder that holds its built package.
"""

import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import varboot as vb
from benchmarks.tables import print_table
from benchmarks.timings.workloads import DRAWS, US_LEVELS, WORKLOADS, Workload, us_levels

COMMIT = "9cb7957"
ROOT = Path(__file__).parents[2]
_TURNS, _SECONDS = 5, 2.0  # each comparison takes at least this many, and this long


def _built_release() -> Path | None:
    if named := os.environ.get("VARBOOT_RELEASE"):
        return Path(named).resolve()
    folder = ROOT / "build" / f"release-{COMMIT}"
    if (folder / "varboot").exists():
        return folder
    try:
        archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
    except (OSError, subprocess.CalledProcessError):
        return None
    with tempfile.TemporaryDirectory() as source, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extraction_filter = getattr(tarfile, "data_filter", None)
        tar.extractall(source)
        install = ["install", "--quiet", "--no-deps", "--target", str(folder), source]
        subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    return folder


@contextmanager
def _timer(folder: Path) -> Iterator[Any]:
    """A function that times one job with the package in this folder."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(ROOT)])}
    command = [sys.executable, "-m", __name__, str(folder)]
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=environment, **pipes) as child:

        def seconds(*job: Any) -> float:
            pickle.dump(job, child.stdin)
            child.stdin.flush()
            return pickle.load(child.stdout)

        yield seconds


def _serve(folder: Path) -> None:
    if Path(vb.__file__).parents[1] != folder:
        sys.exit(f"{folder} holds no package varboot")
    warnings.simplefilter("ignore", vb.VarbootWarning)
    while sys.stdin.buffer.peek():
        workload, data, bias = pickle.load(sys.stdin.buffer)
        times, deadline = [], time.perf_counter() + 0.05  # short jobs repeat, to warm the caches
        while (start := time.perf_counter()) < deadline:
            workload.band(data, bias=bias)
            times.append(time.perf_counter() - start)
        pickle.dump(min(times), sys.stdout.buffer)
        sys.stdout.buffer.flush()


def against_the_release() -> None:
    release = _built_release()
    if release is None:
        print(f"\nSkipped: no git history has commit {COMMIT}, and VARBOOT_RELEASE is not set.")
        return
    with _timer(Path(vb.__file__).parents[1]) as new, _timer(release) as old:

        def compare(workload: Workload, data: np.ndarray, bias: str) -> str:
            turns, deadline = [], time.perf_counter() + _SECONDS
            while len(turns) < _TURNS or time.perf_counter() < deadline:
                turns.append([seconds(workload, data, bias) for seconds in (new, old)])
            ours, theirs = np.transpose(turns)
            return f"{1e6 * ours.min() / DRAWS:.1f} ({np.median(theirs / ours):.2f}x)"

        def rows() -> Iterator[list[str]]:
            for name, workload in WORKLOADS.items():
                jobs = (0.8, "none"), (0.8, "auto"), (0.99, "auto")
                yield [name, *(compare(workload, workload.data(root), bias) for root, bias in jobs)]
            levels = [compare(US_LEVELS, us_levels(), bias) for bias in ("none", "auto")]
            yield [US_LEVELS.name, *levels, ""]

        title = f"Least microseconds a draw on one thread, and the median speed-up over {COMMIT}"
        print_table(title, ["workload", "uncorrected", "default", "default, root 0.99"], rows())


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
