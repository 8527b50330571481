"""Backtests with shrinkage, the nested bootstrap and the energy score, beside twin and peer."""

import importlib.util
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import varboot as vb
from benchmarks.tables import print_table
from benchmarks.timings.timing import Job, best_times, on_build
from benchmarks.timings.workloads import ten_series


def _nested(data: pd.DataFrame, lags: int, horizon: int, draws: int) -> Job:
    """The test alone: the first variable's AR against the VAR, in the last 100 rows."""
    options: Any = {"train": len(data) - 100, "horizon": horizon, "methods": "gaussian"}
    small, large = (vb.backtest(x, lags, **options) for x in (data.iloc[:, :1], data))
    return partial(small.compare(large).bootstrap_test, draws, workers=1, progress=False)


def _energy(draws: int, k: int) -> dict[str, Job]:
    """So few paths are one chunk of work, and take one thread."""
    paths = np.random.default_rng(0).standard_normal((draws, 1, k))
    forecast, outcome = vb.Forecast.from_draws(paths), np.zeros((1, k))
    jobs: dict[str, Job] = {"varboot": lambda: forecast.energy_score(outcome)}
    if importlib.util.find_spec("scoringrules"):
        peer = importlib.import_module("scoringrules")
        jobs["scoringrules"] = lambda: peer.es_ensemble(outcome[0], paths[:, 0])
        assert np.allclose(jobs["scoringrules"](), jobs["varboot"]())
    return jobs


def evaluation() -> None:
    ten, quarterly = ten_series(), vb.datasets.us_quarterly().loc["1960":"2019"]
    options: Any = {"train": "2004-12", "window": "recursive", "horizon": [1, 12], "draws": 999}
    backtest = partial(vb.backtest, ten, 12, shrinkage="auto", workers=1, progress=True, **options)
    cases: dict[str, dict[str, Job]] = {
        "backtest, 10 variables, 180 origins of 999 paths": {"varboot": backtest},
        "the same without joint regions": {"varboot": partial(backtest, shapes=[])},
        "nested bootstrap, 3 variables, 4 lags, 999 draws": {
            "varboot": _nested(np.log(quarterly), 4, 4, 999)
        },
        "nested bootstrap, 10 variables, 4 lags, 199 draws": {"varboot": _nested(ten, 4, 12, 199)},
        "energy score, 2,000 paths of 3 variables": _energy(2000, 3),
        "energy score, 2,000 paths of 10 variables": _energy(2000, 10),
    }

    def row(name: str, jobs: dict[str, Job]) -> list[str]:
        times = best_times(jobs | {"twin": on_build("numpy", jobs["varboot"])}, rounds=2)
        ours = times["varboot"]
        ratios = (f"{times[x] / ours:.1f}" if x in times else "" for x in ("twin", "scoringrules"))
        return [name, f"{1e3 * ours:.4g}", *ratios]

    header = ["job", "milliseconds", "twin over varboot", "scoringrules over varboot"]
    print_table("Evaluating forecasts, one thread", header, (row(*case) for case in cases.items()))
