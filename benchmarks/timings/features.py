"""The other compiled paths, and the cost of small calls."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import varboot as vb
from benchmarks.tables import print_table
from benchmarks.timings.timing import Job, best_times, on_build
from benchmarks.timings.workloads import DRAWS, ONE, PLAIN, WORKLOADS

SMALL, MONTHLY = WORKLOADS["small"], WORKLOADS["monthly"]


def density_test(rows: int = 600, draws: int = 999) -> Job:
    y, x = vb.Process(0.5 * np.eye(2), np.eye(2)).simulate(rows + 3, rng=0).T
    models = [vb.ARX(1), vb.ARX(1, exog=x), vb.ARX(3), vb.ARX(3, exog=x)]
    return partial(vb.compare_densities, y, models, train=rows // 2, draws=draws, **ONE)


def against_the_twin() -> None:
    small, ar = SMALL.data(), vb.Process([0.9], 1, ma=[0.3]).simulate(120, rng=0)
    pair = vb.Process([[-0.5, 0], [0.5, 0.5]], [[1, 0.8], [0.8, 1]]).simulate(100, rng=0)

    def symmetric_t(scheme: str) -> Any:
        boot = vb.fit(ar, 12).bootstrap(999, scheme=scheme, bias="none", weights="mammen", **ONE)
        return boot.coefficients().band(0.9, method="symmetric-t")

    def forecast() -> Any:
        boot = vb.fit(pair, 1).bootstrap(4999, rescale="stine", **PLAIN, **ONE)
        return boot.forecast(8, errors="iid").band(0.95)

    def acf() -> Any:
        boot = vb.fit(small, 4).bootstrap(scheme="residual", bias="pope", **ONE)
        return boot.acf(20).band(0.9)

    jobs = {
        '`acf(20)` band, small, `bias="pope"`': acf,
        "pairs, AR(12), n = 120, 999 draws, symmetric-t": partial(symmetric_t, "pairs"),
        "fixed-wild, the same": partial(symmetric_t, "fixed-wild"),
        "forecast, K = 2, p = 1, T = 100, H = 8, 4,999 draws": forecast,
        "density test, n = 600, four models, 100 points, 999 draws": density_test(),
    }

    def row(name: str) -> list[str]:
        rounds = 1 if "density" in name else 8
        times = best_times(
            {"ours": jobs[name], "twin": on_build("numpy", jobs[name])}, rounds, 0.15
        )
        return [
            name,
            *(f"{1e3 * t:.1f}" for t in times.values()),
            f"{times['twin'] / times['ours']:.1f}x",
        ]

    print_table(
        "Milliseconds from data to result, one thread",
        ["job", "varboot", "NumPy twin", "ratio"],
        map(row, jobs),
    )


def identification() -> None:
    import tsecon

    data, p, horizon, fewer = MONTHLY.data(), MONTHLY.lags, MONTHLY.horizon, 200
    noise = np.random.default_rng(0).standard_normal((len(data), 2))
    instruments = np.vstack([np.full((p, 2), np.nan), vb.fit(data, p).residuals[:, :2]]) + noise
    instrument = instruments[:, 0].copy()
    signs = {0: 1, 1: 1, 2: -1}
    rules = [(i, 0, h, "+" if sign > 0 else "-") for i, sign in signs.items() for h in (0, 1)]

    def default(identify: Any, method: Any = None, **options: Any) -> Job:
        def run() -> Any:
            boot = vb.fit(data, p).bootstrap(DRAWS, **options, **ONE)
            return boot.irf(horizon, identify=identify).band(0.9, method=method)

        return run

    def band(identify: Any, method: Any = "percentile", **options: Any) -> Job:
        return default(identify, method, **PLAIN | options)

    def history(name: str, *arguments: Any, **options: Any) -> Job:
        boot = partial(vb.fit(data, p).bootstrap, DRAWS, **PLAIN, **ONE)
        return lambda: getattr(boot(), name)(*arguments, **options).band(0.9)

    proxy, pair = vb.Proxy(instrument, 0), vb.Proxy(instruments, [0, 1])
    signed, middle = vb.Signs({"shock": signs}, horizons=1, rng=0), len(data) // 2
    ours = {
        "Cholesky": band("cholesky"),
        "long-run": band("long-run"),
        "proxy": band(proxy, scheme="block"),
        "two proxies": band(pair, scheme="block"),
        "max share, horizons 0 to 48": band(vb.MaxShare(0, horizons=48)),
        "max share, periods 18 to 96": band(vb.MaxShare(0, periods=(18, 96))),
        "max share, news": band(vb.MaxShare(0, horizons=48, news=True)),
        "regimes, by least squares": band(vb.Regimes(middle, method="ls"), regimes=middle),
        "regimes, by ML": band(vb.Regimes(middle, method="ml"), regimes=middle),
        "signs": band(signed),
        "signs, the whole set": band(signed, method="identified-set"),
        "historical decomposition": history("historical_decomposition"),
        "counterfactual": history("counterfactual", 0),
        "scenario, a path of 12 months": history("scenario", 12, 0, path={0: data[-1, 0]}),
        "Cholesky, default": default("cholesky"),
        "long-run, default": default("long-run"),
        "proxy, default": default(proxy),
        "two proxies, default": default(pair),
        "max share, periods, default": default(vb.MaxShare(0, periods=(18, 96))),
        # Its own band, by name: these data have one variance, which the default would refuse.
        "regimes, default": default(vb.Regimes(middle), "shifted-hull"),
        "signs, default": default(signed),
    }
    theirs = {
        "proxy": partial(tsecon.proxy_svar_bands, data, instrument, p, horizon, n_boot=fewer),
        "signs": partial(tsecon.sign_restricted_svar, data, rules, p, horizon, n_draws=fewer),
    }
    times = best_times(ours | {f"tsecon {name}": job for name, job in theirs.items()}, 3, 0.2)
    rows = []
    for name in ours:
        base = times["Cholesky, default" if "default" in name else "Cholesky"]
        each, rival = 1e6 * times[name] / DRAWS, 1e6 * times.get(f"tsecon {name}", 0) / fewer
        rows.append(
            [
                name,
                f"{each:.0f}",
                f"{times[name] / base:.2f}",
                f"{rival:.0f} ({rival / each:.0f}x)" * (rival > 0),
            ]
        )
    print_table(
        "Microseconds a draw on monthly, one thread; no bias correction but in the default",
        ["band", "varboot", "over Cholesky", "tsecon"],
        rows,
    )


def _import_seconds() -> float:
    code = (
        "import numpy, scipy.linalg, time; start = time.perf_counter(); import varboot\n"
        "print(time.perf_counter() - start)"
    )
    with tempfile.TemporaryDirectory() as cache:  # with bytecode, as an installed package has it
        settings = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}
        runs = [
            subprocess.check_output([sys.executable, "-c", code], env=settings) for _ in range(15)
        ]
    return min(map(float, runs))


def _trial(data: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return vb.fit(data, 4).bootstrap(199, rng=rng).irf(20).band(0.9).upper


def throughput() -> None:
    from concurrent.futures import ProcessPoolExecutor

    from statsmodels.tsa.api import VAR

    data = SMALL.data()
    study: Callable[..., Any] = partial(
        vb.monte_carlo, partial(_trial, data), 200, rng=0, progress=False
    )
    jobs = {"fit": lambda: vb.fit(data, 4), "statsmodels": lambda: VAR(data).fit(4)}
    t = best_times(jobs, 8, 0.05)
    with ProcessPoolExecutor(2) as pool:
        jobs = {"one": partial(study, workers=1), "two": partial(study, workers=2)}
        t |= best_times(jobs | {"pool": partial(study, executor=pool)}, 4)
    rows = [
        [
            "`vb.fit`, 200 x 3",
            f"{1e6 * t['fit']:.0f} us, {t['statsmodels'] / t['fit']:.1f}x statsmodels",
        ]
    ]
    rows += [
        ["`monte_carlo` of 199-draw default bands, two threads", f"{t['one'] / t['two']:.2f}x one"],
        ["the same on two processes", f"{t['one'] / t['pool']:.2f}x one"],
        ["`import varboot`, after NumPy and scipy.linalg", f"{_import_seconds():.3f} s"],
    ]
    print_table("Small calls", ["job", "result"], rows)
