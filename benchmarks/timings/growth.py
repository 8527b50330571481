"""What ten times the rows, members, horizon or selected labels costs, in the calls of users."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import varboot as vb
from benchmarks.tables import print_table
from benchmarks.timings.timing import Job, peak_bytes

_PROCESS = vb.Process(0.5 * np.eye(3), np.eye(3), names=["a", "b", "c"])


def _frame(rows: int) -> pd.DataFrame:
    dates = pd.period_range("1900-01-01", periods=rows, freq="D")
    return pd.DataFrame(_PROCESS.simulate(rows, rng=0), dates, ["a", "b", "c"])


def _fit(rows: int = 200) -> vb.Fit:
    return vb.fit(_frame(rows), 2)


def _band(source: Any, horizon: int = 20) -> vb.Band:
    return source.bootstrap(499, rng=0, workers=1).irf(horizon).band(0.9)


def _forecast(source: Any, horizon: int = 12) -> Any:
    return source.bootstrap(499, rng=0, workers=1).forecast(horizon)


def _windows(rows: int, **options: Any) -> Callable[[], vb.Batch]:
    """With seasons, exog and an excluded date, so that few windows share a design."""
    data = _frame(rows)
    terms = {"seasons": 7, "exog": np.sin(np.arange(rows) ** 2.0), "exclude": [data.index[5]]}
    return partial(vb.rolling, data, 2, workers=1, **terms, **options)


def _many(members: int) -> Callable[[], vb.Batch]:
    return partial(vb.fit_many, _PROCESS.simulate(100, size=members, rng=0), 2, workers=1)


def _then(first: Job, second: Callable[[Any], Any]) -> Job:
    return lambda: second(first())


def _backtest(rows: int, **options: Any) -> Job:
    return partial(vb.backtest, _frame(rows), 2, methods="gaussian", workers=1, **options)


def _selecting(result: Any, axis: str, labels: Any) -> Job:
    return partial(result.sel, **{axis: list(labels[1::2])})


def _selecting_dates(rows: int) -> Job:
    return _selecting(_fit(rows).historical_decomposition(), "date", _frame(rows).index[2:])


def _selecting_members(members: int) -> Job:
    names = [f"firm {i}" for i in range(members)]
    tables = dict(zip(names, _PROCESS.simulate(30, size=members, rng=0), strict=True))
    return _selecting(vb.fit_many(tables, 1, workers=1).irf(0), "member", names)


def _by_horizon(call: Callable[[vb.Fit, int], Any]) -> Callable[[int], Job]:
    return lambda horizon: partial(call, _fit(), horizon)


def _by_rows(call: Callable[[vb.Fit], Any]) -> Callable[[int], Job]:
    return lambda rows: _then(partial(vb.fit, _frame(rows), 2), call)


def _scenario(fit: vb.Fit, horizon: int) -> vb.Band:
    return fit.bootstrap(199, rng=0, workers=1).scenario(horizon, {"a": [1]}).band(0.9)


def _conditional(fit: vb.Fit, horizon: int) -> vb.Band:
    forecast = fit.bootstrap(199, rng=0, workers=1).forecast(horizon)
    return forecast.conditional(path={"a": [1]}).band(0.9)


# What grows, in which call, from what size; and a function from the size to the job.
JOBS: list[tuple[str, str, int, Callable[[int], Job]]] = [
    ("rows", "fit", 10_000, _by_rows(lambda fit: fit)),
    ("rows", "band of responses", 1000, _by_rows(_band)),
    ("rows", "forecast band", 1000, _by_rows(lambda fit: _forecast(fit).band(0.9))),
    ("rows", "summary", 1000, _by_rows(lambda fit: fit.summary())),
    ("rows", "diagnostics", 1000, _by_rows(lambda fit: repr(fit.diagnostics()))),
    ("rows", "historical decomposition", 2000, _by_rows(vb.Fit.historical_decomposition)),
    ("rows", "rolling windows, AIC", 1000, lambda n: _then(_windows(n, window=50), _aic)),
    (
        "rows",
        "expanding windows, AIC",
        1000,
        lambda n: _then(_windows(n, window=50, expanding=True), _aic),
    ),
    (
        "rows",
        "50 expanding windows, delta-method errors",
        1000,
        lambda n: _then(_windows(n, window=n // 50 + 20, step=n // 50, expanding=True), _errors),
    ),
    ("rows", "rolling backtest", 100, lambda n: _backtest(n + 50, train=50)),
    ("rows", "recursive backtest", 100, lambda n: _backtest(n + 50, train=50, window="recursive")),
    ("members", "fits and responses", 2000, lambda n: _then(_many(n), lambda x: x.irf(20).point)),
    ("members", "bands", 30, lambda n: _then(_many(n), _band)),
    ("members", "forecast bands", 20, lambda n: _then(_many(n), lambda x: _forecast(x).band())),
    ("members", "to_frame", 1000, lambda n: _many(n)().irf(20).to_frame),
    ("horizon", "band of responses", 200, _by_horizon(_band)),
    ("horizon", "variance shares", 200, _by_horizon(lambda fit, h: fit.fevd(h).point)),
    ("horizon", "delta-method band", 200, _by_horizon(lambda f, h: f.asymptotic().irf(h).band())),
    ("horizon", "forecast band", 100, _by_horizon(lambda fit, h: _forecast(fit, h).band(0.9))),
    ("horizon", "scenario with one value", 200, _by_horizon(_scenario)),
    ("horizon", "condition on one value", 200, _by_horizon(_conditional)),
    ("horizon", "to_frame", 5000, lambda horizon: _fit().irf(horizon).to_frame),
    ("dates", "sel of every other one", 1000, _selecting_dates),
    ("members", "sel of every other one", 500, _selecting_members),
]


def _aic(batch: vb.Batch) -> Any:
    return batch.aic


def _errors(batch: vb.Batch) -> Any:
    return batch.asymptotic().irf(4).std_error


def _cpu_seconds(job: Job) -> float:
    """The least of as many runs as fit in a third of a second."""
    times: list[float] = []
    while sum(times) < 0.3:
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def _row(what: str, call: str, size: int, make: Callable[[int], Job]) -> list[str]:
    small, large = make(size), make(10 * size)
    small()  # imports and caches are no part of its cost
    times, peaks = ([cost(job) for job in (small, large)] for cost in (_cpu_seconds, peak_bytes))
    ratios = [f"{after / before:.1f}x" for before, after in (times, peaks)]
    return [what, call, f"{size:,}", *ratios, f"{1e3 * times[1]:,.1f}", f"{peaks[1] / 1e6:.1f}"]


def growth() -> None:
    header = ["of", "call", "from", "CPU time", "peak allocation", "ms after", "MB after"]
    print_table("Ten times the data or the request", header, (_row(*job) for job in JOBS))
