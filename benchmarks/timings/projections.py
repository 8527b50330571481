"""Studentized bands of local projections, beside the NumPy twin and the VAR's bands."""

from functools import partial
from typing import Any

import numpy as np

import varboot as vb
from benchmarks.tables import print_table
from benchmarks.timings.timing import best_times, on_build
from benchmarks.timings.workloads import DRAWS, ONE, WORKLOADS, Workload

FEWER = 256  # draws, for what runs in NumPy


def row(workload: Workload) -> list[str]:
    data, horizon = workload.data(), workload.horizon

    def band(draws: int, **options: Any) -> vb.Band:
        lp = vb.local_projections(data, workload.lags, shock=0, **options)
        return lp.bootstrap(draws, **ONE).irf(horizon).band(0.9)

    def var(method: Any, **options: Any) -> vb.Band:
        boot = vb.fit(data, workload.lags).bootstrap(DRAWS, **ONE, **options)
        return boot.irf(horizon, shocks=0).band(0.9, method=method)

    def normal() -> vb.Band:
        return vb.local_projections(data, workload.lags, shock=0).asymptotic().irf(horizon).band()

    slow = DRAWS if workload.name == "small" else FEWER
    jobs = {
        "ours": (partial(band, DRAWS), DRAWS),
        "twin": (on_build("numpy", partial(band, slow)), slow),
        "VAR": (partial(var, None), DRAWS),
        "VAR, t": (partial(var, "studentized", scheme="wild", bias="none"), DRAWS),
        "states": (partial(band, FEWER, state=np.arange(len(data)) // 10 % 2), FEWER),
        "normal": (normal, 1),
    }
    found = best_times({name: job for name, (job, _) in jobs.items()}, 3)
    ours, *others, once = (1e6 * found[name] / draws for name, (_, draws) in jobs.items())
    cells = (f"{x:.1f} ({x / ours:.2f}x)" for x in others)
    return [workload.name, f"{ours:.1f}", *cells, f"{once:.0f}"]


def projections() -> None:
    header = ["workload", "projections", "NumPy twin", "VAR, default", "VAR, studentized"]
    print_table(
        "Microseconds a draw for all responses to one shock, one thread",
        [*header, "two states", "a normal band, in all"],
        [row(WORKLOADS[name]) for name in ("small", "monthly")],
    )
