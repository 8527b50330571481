"""Bands and rank tests of a cointegrated model, beside gretl and the NumPy twin."""

from functools import partial
from typing import Any

import numpy as np

import varboot as vb
from benchmarks.tables import print_table
from benchmarks.timings import gretl
from benchmarks.timings.timing import best_times, on_build
from benchmarks.timings.workloads import DRAWS, ONE, PLAIN, WORKLOADS, Workload


def sample(workload: Workload) -> np.ndarray:
    """Drifting walks with one relation, y1 - y2."""
    eye = np.eye(workload.k)
    long_run = np.outer(np.resize([-0.15, 0.1, 0.05], workload.k), eye[0] - eye[1])
    process = vb.Process(
        [1.3 * eye + long_run, -0.3 * eye], 0.7 * eye + 0.3, intercept=eye.sum(0) / 10
    )
    return process.simulate(workload.rows, start=np.zeros((2, workload.k)), rng=0)


def row(workload: Workload) -> list[str]:
    data = sample(workload)

    def band(**recipe: Any) -> vb.Band:
        boot = vb.fit(data, workload.lags, rank=1).bootstrap(DRAWS, **recipe, **ONE)
        return boot.irf(workload.horizon).band(0.9)

    plain, theirs, ours = partial(band, **PLAIN), np.inf, {}
    jobs = {"plain": plain, "twin": on_build("numpy", plain), "default": band}
    jobs["rank"] = partial(vb.rank_test, data, workload.lags, draws=DRAWS, **ONE)
    for _ in range(4):
        found = best_times(jobs, 1)
        ours = {name: min(time, ours.get(name, np.inf)) for name, time in found.items()}
        if gretl.PROGRAM:
            theirs = min(theirs, gretl.seconds(workload, data, rank=1) * DRAWS / gretl.DRAWS)
    ours["rank"] /= workload.k
    each = [theirs, ours["twin"], ours["default"], ours["rank"]]
    cells = (
        f"{1e6 * x / DRAWS:.1f} ({x / ours['plain']:.2f}x)" if x < np.inf else "" for x in each
    )
    return [workload.name, f"{1e6 * ours['plain'] / DRAWS:.1f}", *cells]


def cointegration() -> None:
    print_table(
        f"Microseconds a draw under rank 1, one thread; {gretl.description()}",
        ["workload", '`bias="none"`', "gretl", "NumPy twin", "default", "rank test, for one rank"],
        [row(WORKLOADS[name]) for name in ("small", "monthly")],
    )
