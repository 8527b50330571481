"""Bootstraps that need more than a refit a draw, beside the plain percentile band."""

from functools import partial
from typing import Any

import numpy as np

import varboot as vb
from benchmarks.tables import print_table
from benchmarks.timings.timing import Job, best_times
from benchmarks.timings.workloads import DRAWS, WORKLOADS

SMALL, FREE = WORKLOADS["small"], np.nan
PATTERNS = {
    "A, just identified": vb.ShortRun(A=[[1, 0, 0], [FREE, 1, 0], [FREE, FREE, 1]]),
    "B, over-identified": vb.ShortRun(B=[[FREE, 0, 0], [FREE, FREE, 0], [0, FREE, FREE]]),
    "A and B": vb.ShortRun(
        A=[[1, FREE, 0], [0, 1, 0], [FREE, 0, 1]], B=[[FREE, 0, 0], [0, FREE, 0], [0, FREE, FREE]]
    ),
}


def jobs() -> dict[str, Job]:
    """Each goes from the data to its result. The first is the yardstick."""
    data, zeros = SMALL.data(), {0: [2], 1: [0]}

    def boot(scheme: Any = "residual", zeros: Any = None) -> vb.Bootstrap:
        fit = vb.fit(data, SMALL.lags, zeros=zeros)
        return fit.bootstrap(DRAWS, scheme=scheme, bias="none", workers=1, rng=0, progress=False)

    def band(method: Any = None, identify: Any = "cholesky", **options: Any) -> vb.Band:
        return boot(**options).irf(SMALL.horizon, identify=identify).band(0.9, method=method)

    found: dict[str, Job] = {"percentile responses": band}
    for scheme in ("residual", "block", "wild", "pairs"):
        found[f"symmetric-t responses, {scheme}"] = partial(band, "symmetric-t", scheme=scheme)
    for scheme in ("residual", "block", "wild", "pairs"):
        found[f"Granger test, {scheme}"] = lambda scheme=scheme: boot(scheme).granger_test(0)
    for scheme in ("residual", "block", "wild", "pairs"):
        found[f"subset VAR, {scheme}"] = partial(band, scheme=scheme, zeros=zeros)
    for name, pattern in PATTERNS.items():
        found[f"ShortRun: {name}"] = partial(band, identify=pattern)
    found["spectrum at 64 frequencies"] = lambda: (
        boot().spectrum(np.linspace(0, np.pi, 64)).band(0.9)
    )
    return found


def slow_paths() -> None:
    times = best_times(jobs(), spell=0.15)
    plain = times["percentile responses"]
    print_table(
        f"{DRAWS} draws of the small workload, one thread, no bias correction",
        ["result", "microseconds a draw", "times a percentile band's"],
        ([name, f"{1e6 * t / DRAWS:.1f}", f"{t / plain:.1f}"] for name, t in times.items()),
    )
