"""What a user runs: a dated frame of real series in levels, with no option given."""

from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

import varboot as vb
from benchmarks.tables import print_table
from benchmarks.timings.timing import Job, best_times
from benchmarks.timings.workloads import ONE, PLAIN, ten_series
from varboot._core.base import nested


@dataclass(frozen=True)
class Case:
    data: pd.DataFrame
    lags: int
    horizon: int
    window: int

    def fit(self) -> vb.Fit:
        return vb.fit(self.data, self.lags)

    def uncorrected(self) -> vb.Band:
        """The yardstick, which is what the peers do: an array, and no correction."""
        boot = vb.fit(self.data.to_numpy(), self.lags).bootstrap(**PLAIN, **ONE)
        return boot.irf(self.horizon).band(0.9)

    def jobs(self) -> dict[str, Job]:
        horizon, fit, last = self.horizon, self.fit, self.data.iloc[-self.window - 39 :]
        windows = partial(vb.rolling, last, self.lags, window=self.window)
        return {
            "uncorrected responses, from an array": self.uncorrected,
            "responses": lambda: fit().irf(horizon).band(0.9),
            "forecast": lambda: fit().forecast(horizon).band(0.9),
            "responses, 999 draws": lambda: fit().bootstrap(999).irf(horizon).band(0.9),
            "Granger test, 999 draws": lambda: fit().granger_test(0, 1),
            "delta-method forecast": lambda: fit().asymptotic().forecast(horizon).band(0.9),
            "responses in 40 windows, 199 draws": lambda: (
                windows().bootstrap(199).irf(horizon).band(0.9)
            ),
            "backtest of the last 10 dates": partial(
                vb.backtest, self.data, self.lags, train=len(self.data) - 10, horizon=1
            ),
        }


def us_levels() -> pd.DataFrame:
    us = vb.datasets.us_quarterly().loc["1960":]
    return (100 * np.log(us[["GDPC1", "GDPDEF"]])).join(us["UNRATE"])


def defaults() -> None:
    cases = {
        "3 quarterly series": Case(us_levels(), 4, 20, 120),
        "10 monthly series": Case(ten_series(), 12, 48, 360),
    }
    columns = []
    for case in cases.values():
        with nested():  # which keeps every call on this thread
            times = best_times(case.jobs(), rounds=2)
        plain = next(iter(times.values()))
        columns.append([f"{1e3 * t:.4g} ({t / plain:.1f}x)" for t in times.values()])
    title = "Milliseconds from a dated frame in levels, one thread, 2,000 draws unless said"
    print_table(title, ["job", *cases], zip(times, *columns, strict=True))


def frames() -> None:
    import tsecon

    whole = us_levels()
    frame = whole.loc[:"2019"]
    array = frame.to_numpy()
    calls: dict[str, tuple[Any, Job]] = {
        "fit and responses": (
            lambda data: vb.fit(data, 4).irf(20).point,
            partial(tsecon.var_irf, array, 4, 20),
        ),
        "fit and normal forecast band": (
            lambda data: vb.fit(data, 4).forecast(20, errors="normal").band(0.9),
            partial(tsecon.var_forecast, array, 4, 20, alpha=0.1),
        ),
    }
    inputs = {"array": array, "dated frame": frame, "through the pandemic": whole}

    def row(name: str, ours: Any, theirs: Job) -> list[str]:
        jobs = {kind: partial(ours, data) for kind, data in inputs.items()} | {"tsecon": theirs}
        times = best_times(jobs, 10, 0.05)
        return [name, *(f"{1e6 * t:.0f} ({t / times['array']:.1f}x)" for t in times.values())]

    header = ["call", *inputs, f"tsecon {version('tsecon')}"]
    rows = (row(name, *pair) for name, pair in calls.items())
    print_table("Microseconds for one call on the US quarterly levels", header, rows)


def users() -> None:
    defaults()
    frames()
