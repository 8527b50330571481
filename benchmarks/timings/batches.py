"""The calls that pipelines make: single small ones, and batches of them."""

import os
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd

import varboot as vb
from benchmarks.tables import print_table
from benchmarks.timings.timing import best_times, seconds
from benchmarks.timings.workloads import DEFAULT, DRAWS, PLAIN, WORKLOADS
from varboot._core.base import nested

SMALL = WORKLOADS["small"]
P, H = SMALL.lags, SMALL.horizon
ONE: dict[str, Any] = {"workers": 1, "progress": False}


def samples(count: int) -> np.ndarray:
    return SMALL.process().simulate(SMALL.rows, size=count, rng=0)


def batch_band(data: np.ndarray, draws: int = 199, workers: int = 1, **options: Any) -> None:
    batch = vb.fit_many(data, P, workers=workers, progress=False)
    batch.bootstrap(draws, rng=0, **options).irf(H).band(0.9)


def single_calls() -> None:
    import tsecon

    y = SMALL.data()
    pairs = {
        "fit and responses": (lambda: vb.fit(y, P).irf(H).point, partial(tsecon.var_irf, y, P, H)),
        "fit and normal forecast band": (
            lambda: vb.fit(y, P).forecast(H, errors="normal").band(0.9),
            partial(tsecon.var_forecast, y, P, H, alpha=0.1),
        ),
        "fit and delta-method band": (
            lambda: vb.fit(y, P).asymptotic().irf(H).band(0.9),
            partial(tsecon.var_irf_bands, y, P, H, method="asymptotic"),
        ),
    }
    rows = []
    for name, (ours, theirs) in pairs.items():
        t = best_times({"ours": ours, "theirs": theirs}, 10, 0.05)
        rows.append(
            [name, *(f"{1e6 * x:.0f}" for x in t.values()), f"{t['theirs'] / t['ours']:.2f}x"]
        )
    header = ["call", "varboot", "tsecon", "speed"]
    print_table("Microseconds for one call on small, from an array", header, rows)


def _volatilities() -> tuple[str, Any]:
    file = Path(os.environ.get("VARBOOT_TEST_DATA", ".")) / "diebold_yilmaz2012.csv"
    if file.exists():
        return "Diebold and Yilmaz's data", pd.read_csv(file, index_col=0, parse_dates=True)
    process = vb.Process(0.7 * np.eye(4), 0.7 * np.eye(4) + 0.3)
    return "simulated data of that size", process.simulate(2771, rng=0)


def against_loops() -> None:
    import tsecon

    stack, (source, table) = samples(2000), _volatilities()
    windows = np.lib.stride_tricks.sliding_window_view(np.array(table), 200, axis=0).mT.copy()
    pairs = {
        "2,000 members of small, fit and responses": (
            lambda: vb.fit_many(stack, P, **ONE).irf(H).point,
            lambda: [tsecon.var_irf(y, P, H) for y in stack],
        ),
        f"rolling connectedness, {len(windows):,} windows of {source}": (
            lambda: vb.rolling(table, 4, window=200, **ONE).connectedness(10).point,
            lambda: [tsecon.connectedness(y, 4, 9)["total"] for y in windows],
        ),
    }
    rows = []
    for name, (ours, theirs) in pairs.items():
        gap = np.abs(ours() - np.array(theirs())).max()
        t = best_times({"ours": ours, "theirs": theirs}, 4, 0.2)
        times = (f"{1e3 * x:.0f}" for x in t.values())
        rows.append([name, *times, f"{t['theirs'] / t['ours']:.0f}x", f"{gap:.0e}"])
    header = ["job", "varboot", "a loop over tsecon", "speed", "largest difference"]
    print_table("Milliseconds for a batch, one thread", header, rows)


def few_draws() -> None:
    y, stack = SMALL.data(), samples(200)

    def calibrated(**recipe: Any) -> Any:
        boot = vb.fit(y, P).bootstrap(499, rng=0, **recipe, **ONE)
        return boot.irf(H).band(0.9, method="calibrated", calibration=(199, 199))

    def column(recipe: dict[str, Any]) -> list[str]:
        jobs = {
            DRAWS: partial(SMALL.band, y, **recipe),
            199: partial(SMALL.band, y, 199, **recipe),
            200 * 199 + 0.5: partial(SMALL.band, y, 200 * 199, **recipe),
            200 * 199: partial(batch_band, stack, **recipe),
            199 * 199: partial(calibrated, **recipe),
        }
        times = best_times({str(draws): job for draws, job in jobs.items()}, 8, 0.1)
        usual, few, long, batch, inner = (1e6 * times[str(draws)] / draws for draws in jobs)
        ratios = few / usual, batch / long, batch / usual, inner / usual
        return [f"{usual:.1f}", *(f"{ratio:.2f}x" for ratio in ratios)]

    names = [
        "one bootstrap of 2,000 draws, in microseconds",
        "one of 199 draws, over that",
        "200 members of 199 draws, over one bootstrap of as many in all",
        "the same, over one of 2,000",
        "an inner draw of a calibration, over one of 2,000",
    ]
    rows = zip(names, column(PLAIN), column(DEFAULT), strict=True)
    print_table("The cost of a draw, from data to band", ["job", '`bias="none"`', "default"], rows)


def _asked(source: Any, draws: int, recipe: dict[str, Any], ask: Callable[[Any], Any]) -> Any:
    with nested():  # which keeps every call on this thread
        return ask(source().bootstrap(draws, rng=0, **recipe))


def _responses(identify: Any = "cholesky", **options: Any) -> Callable[[Any], Any]:
    return lambda boot: boot.irf(H, identify=identify).band(0.68, **options)


def every_kind() -> None:
    """Joint bands of 199 draws cannot reach 90%, so all the bands are of 68%."""
    kinds: dict[str, tuple[dict[str, Any], Callable[[Any], Any]]] = {"default": ({}, _responses())}
    for scheme in ("residual", "gaussian", "block", "wild", "backward", "fixed-wild", "pairs"):
        kinds[scheme] = {"scheme": scheme, "bias": "none"}, _responses()
    instrument = np.random.default_rng(0).standard_normal(SMALL.rows)
    pattern = np.where(np.tri(3), np.nan, 0)
    kinds |= {
        "short-run": ({}, _responses(vb.ShortRun(B=pattern))),
        "long-run zeros": ({}, _responses(vb.LongRun(long_run=pattern))),
        "instrument": ({}, _responses(vb.Proxy(instrument, 0), method="percentile")),
        "regimes": ({}, _responses(vb.Regimes([SMALL.rows // 2]), method="percentile")),
        "long-run": ({}, _responses("long-run")),
        "max share": ({}, _responses(vb.MaxShare(0, horizons=H))),
        "signs": ({}, _responses(vb.Signs({"shock": {0: 1, 1: 1}}, rng=0))),
        "variance shares": ({}, lambda boot: boot.fevd(H).band(0.68)),
        "sup-t": ({}, _responses(joint="sup-t")),
        "normal": ({}, _responses(method="normal")),
        "symmetric-t": (PLAIN, _responses(method="symmetric-t")),
        "standard errors": ({}, lambda boot: boot.irf(H).std_error),
        "Granger test": ({}, lambda boot: boot.granger_test(0, 1)),
        "forecast": ({}, lambda boot: boot.forecast(H).band(0.68)),
        "forecast, uncorrected": (PLAIN, lambda boot: boot.forecast(H).band(0.68)),
    }
    members = 40
    stacks = [SMALL.process(root).simulate(SMALL.rows, size=members, rng=0) for root in (0.8, 0.99)]

    def ratio(stack: np.ndarray, *kind: Any) -> str:
        jobs = {
            "batch": partial(_asked, partial(vb.fit_many, stack, P), 199, *kind),
            "one": partial(_asked, partial(vb.fit, stack[0], P), DRAWS, *kind),
        }
        times = best_times(jobs, 2, 0.05)
        return f"{times['batch'] / (members * 199) / (times['one'] / DRAWS):.1f}x"

    print_table(
        f"A draw in {members} bootstraps of 199, over the same job's in one of {DRAWS}",
        ["job", "root 0.8", "root 0.99"],
        ([name, *(ratio(stack, *kind) for stack in stacks)] for name, kind in kinds.items()),
    )


def _threaded_jobs() -> dict[str, Callable[..., Any]]:
    stack, monthly = samples(200), WORKLOADS["monthly"]
    return {
        "200 members of 199 draws": partial(batch_band, stack),
        "one bootstrap of monthly, root 0.98": partial(monthly.band, monthly.data(0.98), **DEFAULT),
    }


def _gains(name: str, job: Callable[..., Any], pool: ProcessPoolExecutor) -> list[str]:
    """Each turn times one thread, two threads, and one such job in each of two processes."""
    threads, processes = [], []
    for _ in range(21):
        one, two = (seconds(partial(job, workers=count)) for count in (1, 2))
        threads.append(one / two)
        processes.append(sum(one / each for each in pool.map(seconds, [job, job])))
    gains = median(threads), median(processes)
    return [name, *(f"{gain:.2f}x" for gain in gains), f"{gains[0] / gains[1]:.0%}"]


def two_cores() -> None:
    with ProcessPoolExecutor(2) as pool:
        rows = [_gains(name, job, pool) for name, job in _threaded_jobs().items()]
    header = ["job", "two threads", "two processes", "the threads' share"]
    print_table("The default's gain from a second core", header, rows)


def peak_memory() -> None:
    code = (
        "from benchmarks.timings.batches import *\nbatch_band(samples(10_000), 499, workers=2)\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    peak = int(subprocess.check_output([sys.executable, "-W", "ignore", "-c", code]))
    print(f"\nPeak memory of 10,000 members of 499 draws, with bands: {peak / 1000:.0f} MB")


def batches() -> None:
    against_loops()
    few_draws()
    every_kind()
    two_cores()
    peak_memory()
