"""Memory, growth with the size of the job, Ctrl-C and leaks. Peaks are read as Linux gives them."""

import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace
from functools import partial

from benchmarks.tables import print_table
from benchmarks.timings.features import SMALL, density_test
from benchmarks.timings.timing import Job, best_times, peak_bytes

_PRELUDE = """
import time, warnings, varboot as vb
from benchmarks.timings.features import *
warnings.simplefilter("ignore")
def megabytes(name):
    return int(open("/proc/self/status").read().split(name + ":")[1].split()[0]) / 1000
start = time.perf_counter()
"""


def _in_a_new_process(code: str) -> list[float]:
    return [
        float(x) for x in subprocess.check_output([sys.executable, "-c", _PRELUDE + code]).split()
    ]


def memory() -> None:
    jobs = {
        "200,000 draws of small, with a band": "SMALL.band(SMALL.data(), 200_000, workers=2)",
        "delta-method errors of `acf(24)`, K = 6, p = 12": (
            "vb.fit(MONTHLY.data(), 12).asymptotic().acf(24).std_error"
        ),
        "the density test above": "density_test()()",
    }
    report = '\nprint(time.perf_counter() - start, megabytes("VmHWM"))'
    rows = (
        [name, *"{:.1f} {:.0f}".format(*_in_a_new_process(code + report)).split()]
        for name, code in jobs.items()
    )
    print_table("Whole processes", ["job", "seconds", "peak MB"], rows)


def scaling() -> None:
    usual, longer, further = (
        partial(SMALL.band, SMALL.data()),
        replace(SMALL, rows=2000),
        replace(SMALL, horizon=209),
    )
    pairs = {
        "small: T": (usual, partial(longer.band, longer.data())),
        "small: draws": (usual, partial(usual, 20_000)),
        "small: horizons": (usual, partial(further.band, SMALL.data())),
        "density test: draws, from 400": (density_test(300, 400), density_test(300, 4000)),
    }
    rows = []
    for name, jobs in pairs.items():
        small, large = best_times(dict(zip("ab", jobs, strict=True)), 3, 0.1).values()
        rows.append(
            [name, f"{large / small:.1f}x", f"{peak_bytes(jobs[1]) / peak_bytes(jobs[0]):.1f}x"]
        )
    # The recentred method's centring is n^2 work that is done once, so take the cost of more draws.
    sizes = {f"{n} {draws}": density_test(n, draws) for n in (100, 1000) for draws in (8, 808)}
    t = best_times(sizes, 2, 0.1)
    growth = (t["1000 808"] - t["1000 8"]) / (t["100 808"] - t["100 8"])
    rows.append(["density test: n, from 100, for each further draw", f"{growth:.1f}x", ""])
    print_table("Ten times as much", ["of", "time", "peak allocation"], rows)


def _seconds_to_stop(job: Job) -> float:
    timer = threading.Timer(0.7, os.kill, (os.getpid(), signal.SIGINT))
    start = time.perf_counter()
    timer.start()
    try:
        job()
    except KeyboardInterrupt:
        return time.perf_counter() - start - 0.7
    raise RuntimeError("the job ended before it was interrupted")


def safety() -> None:
    from benchmarks.timings.workloads import WORKLOADS

    wide = WORKLOADS["wide"]
    stop = _seconds_to_stop(partial(wide.band, wide.data(0.98), 50_000, bias="auto", workers=2))
    before, after = _in_a_new_process(
        "data = SMALL.data()[:60]\n"
        "for calls in (1000, 10_000):\n"
        "    for seed in range(calls): SMALL.band(data, 19, rng=seed)\n"
        '    print(megabytes("VmRSS"))'
    )
    rows = [
        ["Ctrl-C ends a long bootstrap of wide after", f"{stop:.2f} s"],
        ["10,000 small calls add", f"{after - before:.1f} MB"],
    ]
    print_table("Interrupts and leaks", ["check", "result"], rows)
