"""Times rivals in turns, so that the machine's drift hits them alike."""

import platform
import re
import statistics
import time
import tracemalloc
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from varboot._core import kernels

Job = Callable[[], Any]


def best_times(jobs: Mapping[str, Job], rounds: int = 5, spell: float = 0.3) -> dict[str, float]:
    """Each job's least time in seconds. In each round it is repeated for a `spell`."""
    best = dict.fromkeys(jobs, float("inf"))
    for _ in range(rounds):
        for name, job in jobs.items():
            deadline = time.perf_counter() + spell
            while (start := time.perf_counter()) < deadline:
                job()
                best[name] = min(best[name], time.perf_counter() - start)
    return best


def speed_up(one: Job, two: Job, turns: int = 15) -> float:
    """The median of one's time over two's, in adjacent runs.

    Least times would favour a job on one core over one on two, on a host that slows each core
    now and then.
    """
    return statistics.median(seconds(one) / seconds(two) for _ in range(turns))


def seconds(job: Job) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def peak_bytes(job: Job) -> int:
    """The most that Python and NumPy hold for it at once."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def on_build(build: str, job: Job) -> Job:
    def run() -> Any:
        with kernels.using(build):
            return job()

    return run


def processor() -> str:
    """Its name. On Linux, `platform.processor` gives only the architecture."""
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.+)", info.read_text("utf-8") if info.exists() else "")
    return named[1] if named else platform.processor() or platform.machine()
