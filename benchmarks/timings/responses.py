"""Response bands on the four standard workloads."""

from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np

import varboot as vb
from benchmarks.tables import print_table
from benchmarks.timings import gretl
from benchmarks.timings.timing import best_times, on_build, speed_up
from benchmarks.timings.workloads import DEFAULT, DRAWS, WORKLOADS, Workload
from varboot._core import kernels

Times = dict[str, dict[str, float]]


def _per_draw(workload: Workload) -> dict[str, float]:
    """Microseconds. The slow peers take fewer draws, at a cost per draw that is no higher."""
    data, persistent = workload.data(), workload.data(0.98)
    fewer = DRAWS if workload.name == "small" else 300
    jobs = {
        "varboot": (DRAWS, partial(workload.band, data)),
        "tsecon": (fewer, partial(workload.tsecon, data, fewer)),
        "NumPy twin": (DRAWS, on_build("numpy", partial(workload.band, data))),
        "statsmodels": (40, partial(workload.statsmodels, data, 40)),
        "corrected": (DRAWS, partial(workload.band, data, **DEFAULT)),
        "tsecon corrected": (fewer // 2, partial(workload.tsecon, data, fewer // 2, True)),
        "persistent": (DRAWS, partial(workload.band, persistent, **DEFAULT)),
        "tsecon persistent": (fewer // 2, partial(workload.tsecon, persistent, fewer // 2, True)),
    }
    turns = []
    for _ in range(2):
        times = best_times({name: job for name, (_, job) in jobs.items()}, rounds=1)
        turns.append({name: times[name] / draws for name, (draws, _) in jobs.items()})
        if gretl.PROGRAM:
            turns[-1]["gretl"] = gretl.seconds(workload, data) / gretl.DRAWS
    return {name: 1e6 * min(turn[name] for turn in turns) for name in turns[0]}


def against_peers() -> Times:
    times = {name: _per_draw(workload) for name, workload in WORKLOADS.items()}

    def beside(row: dict[str, float], ours: str, *rivals: str) -> list[str]:
        return [f"{row[ours]:.1f}", *(f"{row[r]:.0f} ({row[r] / row[ours]:.0f}x)" for r in rivals)]

    rivals = ["tsecon", "gretl", "NumPy twin", "statsmodels"]
    if not gretl.PROGRAM:
        rivals.remove("gretl")
    peers = (f"{name} {version(name)}" for name in ("tsecon", "statsmodels"))
    print("", *peers, gretl.description(), sep="\n")
    print_table(
        "Microseconds a draw, one thread, no bias correction",
        ["workload", "varboot", *rivals],
        ([name, *beside(row, "varboot", *rivals)] for name, row in times.items()),
    )
    print_table(
        "The default, beside tsecon's bias-corrected bootstrap",
        ["workload", "varboot", "tsecon", "varboot, root 0.98", "tsecon, root 0.98"],
        (
            [
                name,
                *beside(row, "corrected", "tsecon corrected"),
                *beside(row, "persistent", "tsecon persistent"),
            ]
            for name, row in times.items()
        ),
    )
    return times


def builds_and_threads() -> None:
    builds, square = kernels.available()[:-1], np.ones((1000, 1000))

    def row(workload: Workload) -> list[str]:
        job = partial(workload.band, workload.data())
        jobs = {build: on_build(build, job) for build in builds}
        times = best_times(jobs | {"dgemm": lambda: square @ square}, rounds=2)
        limit, best = workload.multiply_adds * times["dgemm"] / 1e9, times[builds[0]]
        return [
            workload.name,
            *(f"{1e6 * times[build] / DRAWS:.1f}" for build in builds),
            f"{1e6 * limit:.1f} ({limit * DRAWS / best:.0%})",
            f"{speed_up(job, partial(job, workers=2)):.2f}x",
        ]

    header = ["workload", *builds, "FMA limit (share reached)", "two threads"]
    print_table("Microseconds a draw by kernel build", header, map(row, WORKLOADS.values()))


def recipes() -> None:
    """What the default costs, over a residual bootstrap with Pope's correction."""

    def row(workload: Workload) -> list[str]:
        def job(root: float, ask: str = "irf", exclude: Any = None, **options: Any) -> Any:
            data = workload.data(root)
            options |= {"rng": 0, "workers": 1, "progress": False}

            def run() -> Any:
                boot = vb.fit(data, workload.lags, exclude=exclude).bootstrap(DRAWS, **options)
                return getattr(boot, ask)(workload.horizon).band(0.9)

            return run

        kilian = partial(job, scheme="residual", bias="pope")
        pairs = [
            (job(0.5), kilian(0.5)),
            (job(0.99), kilian(0.99)),
            (job(0.99, "fevd"), kilian(0.99, "fevd")),
            (job(0.99, "forecast"), kilian(0.99, "forecast")),
            (job(0.99, scheme="residual"), kilian(0.99)),
            (job(0.99, exclude=range(100, 110)), kilian(0.99)),
        ]
        times = [best_times({"new": new, "old": old}, 2, 0.2) for new, old in pairs]
        return [workload.name, *(f"{t['new'] / t['old']:.2f}" for t in times)]

    header = ["workload", "responses, root 0.5", "responses", "shares", "forecasts"]
    title = 'The default, in time over bias="pope"; the root is 0.99 unless said'
    header += ['`scheme="residual"`', "ten rows excluded"]
    print_table(title, header, map(row, WORKLOADS.values()))


def chart(times: Times) -> Any:
    import matplotlib.pyplot as plt

    figure, panel = plt.subplots(figsize=(7, 3.4), layout="constrained")
    colours = {
        "varboot": "#0b4f8a",
        "NumPy twin": "#56b4e9",
        "tsecon": "#d55e00",
        "gretl": "#e69f00",
        "statsmodels": "0.6",
    }
    timed = [name for name in colours if all(name in row for row in times.values())]
    step = 0.85 / len(timed)
    for i, name in enumerate(timed):
        places = np.arange(len(times)) + step * (i - (len(timed) - 1) / 2)
        heights = [row[name] for row in times.values()]
        bars = panel.bar(places, heights, 0.95 * step, color=colours[name], label=name)
        panel.bar_label(bars, [f"{h:.{int(h < 10)}f}" for h in heights], fontsize=7)
    panel.set(yscale="log", ylim=(1, None), ylabel="microseconds a draw, one thread")
    panel.set_xticks(range(len(times)), list(times))
    panel.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=len(timed), frameon=False)
    return figure
