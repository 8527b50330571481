"""Tests of forecasts: how often they reject at 5%, when the null is true and when it is false.

Each cell gives one step ahead and then four. Every test that draws takes 199 draws. The section
"shrinkage" scores real forecasts, and needs FRED-MD's fred_md_2026.csv in VARBOOT_TEST_DATA.
"""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

import varboot as vb
from benchmarks.experiment import Study, study
from benchmarks.simulations import designs
from benchmarks.simulations.designs import Design, Law
from benchmarks.tables import print_table

HORIZONS, DRAWS, FORECASTS = (1, 4), 199, 120
LOSSES = "squared", "crps", "log", "energy"
Trial = Callable[[np.random.Generator], Any]


def _rates(experiment: Study, title: str, header: Iterable[str], cases: dict[str, Trial]) -> None:
    """Each trial gives (horizon, test) p-values. Power takes a quarter of the trials."""

    def row(name: str, trial: Trial) -> list[str]:
        trials = experiment.trials // 4 if name.startswith("power") else experiment.trials
        rates = 100 * (experiment.run(trial, trials, name).values <= 0.05).mean(axis=0)
        return [name, *(", ".join(f"{rate:.1f}" for rate in test) for test in rates.T)]

    print_table(title, ["design", *header], (row(*case) for case in cases.items()))


def _backtests(sample: np.ndarray, names: list[str], lags: int, **options: Any) -> vb.Backtests:
    frame = pd.DataFrame(sample, columns=list("abcd")[: sample.shape[1]])[names]
    settings = {"methods": "gaussian", "shapes": [], "variables": "a", "workers": 1} | options
    return vb.backtest(frame, lags, train=len(sample) - 100, horizon=HORIZONS, **settings)


def nested_trial(design: Design, window: str, rng: np.random.Generator) -> list[list[float]]:
    """The first variable's AR against the whole VAR, in 100 forecasts."""
    sample = design.sample(rng)
    small, large = (
        _backtests(sample, names, design.process.lags, window=window, exclude=None)
        for names in (["a"], list("abcd")[: sample.shape[1]])
    )
    found = []
    for h in HORIZONS:
        pairs = [small[h].compare(large[h], loss=loss) for loss in LOSSES[:3]]
        tests = [pair.test(draws=DRAWS, rng=rng, workers=1) for pair in pairs]
        found.append([test.pvalue for test in (*tests, pairs[0].diebold_mariano())])
    return found


def _cross(slope: float, law: Law = designs.normal) -> Design:
    coefs = 0.5 * np.eye(4)
    coefs[0, 1] = slope
    return Design(vb.Process(coefs, np.eye(4)), 200, 1, law=law)


def _without_causes(name: str) -> Design:
    """The fit to real data in which the first variable follows its own lags alone."""
    data, lags, _ = designs.real_data()[name]
    data = data.loc[:"2019"]
    fit = vb.fit(data, lags, zeros={0: [1, 2]}, divisor="nobs")
    process = vb.Process(fit.coefs, fit.sigma, intercept=fit.intercept)
    return replace(designs.on_data(name)[name], process=process, residuals=fit.residuals)


def nested(experiment: Study) -> None:
    cases = {
        "four AR(1)s, rolling": (_cross(0), "rolling"),
        "the same with shared GARCH, recursive": (_cross(0, designs.shared_garch), "recursive"),
        "US log levels, in spells, rolling": (_without_causes(designs.US).volatile(), "rolling"),
        "power: a cross slope of 0.2": (_cross(0.2), "rolling"),
        "power: US log levels as fitted": (designs.on_data(designs.US)[designs.US], "rolling"),
    }
    trials: dict[str, Trial] = {name: partial(nested_trial, *case) for name, case in cases.items()}
    header = ["squared", "CRPS", "log", "textbook Diebold-Mariano"]
    _rates(experiment, "Nested models: the default test for each loss", header, trials)


def rivals_trial(
    slopes: tuple[float, float], root: float, law: Law, rng: np.random.Generator
) -> list[list[float]]:
    """Two VARs, each with one of the first variable's two causes, which have this `root`."""
    coefs = np.diag([0.5, root, root])
    coefs[0, 1:] = slopes
    sample = Design(vb.Process(coefs, np.eye(3)), 200, 1, law=law).sample(rng)
    first, second = (_backtests(sample, ["a", cause], 1, exclude=None) for cause in "bc")
    return [[first[h].compare(second[h], loss=loss).pvalue for loss in LOSSES] for h in HORIZONS]


def other_models(experiment: Study) -> None:
    cases = {
        "equal causes": ((0.3, 0.3), 0.5, designs.normal),
        "the same with shared GARCH": ((0.3, 0.3), 0.5, designs.shared_garch),
        "equal causes with roots of 0.8": ((0.3, 0.3), 0.8, designs.normal),
        "power: slopes of 0.2 and 0.6": ((0.2, 0.6), 0.5, designs.normal),
        "power: the same with roots of 0.8": ((0.2, 0.6), 0.8, designs.normal),
    }
    trials: dict[str, Trial] = {name: partial(rivals_trial, *case) for name, case in cases.items()}
    _rates(experiment, "Models that are not nested: the default test", LOSSES, trials)


def _errors(law: Law, horizon: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """(count, P) errors of forecasts that overlap: scaled sums of `horizon` shocks."""
    shocks = law(rng, FORECASTS + horizon - 1, count).T
    return np.lib.stride_tricks.sliding_window_view(shocks, horizon, 1).sum(axis=2) / horizon**0.5


def losses_trial(law: Law, ratio: float, rng: np.random.Generator) -> list[list[float]]:
    """Squared errors with a common part. One of five rivals has its errors times `ratio`."""
    found = []
    for h in HORIZONS:
        common, *own = _errors(law, h, 7, rng)
        first, *rivals = np.square(common + own)
        rivals[0] *= ratio**2
        both = vb.compare_losses(first, rivals[0], h)
        many = vb.compare_losses(first, dict(zip("abcde", rivals, strict=True)), h)
        tests = [both.test(), both.diebold_mariano(), both.giacomini_white()]
        drawn = [both.fluctuation(draws=DRAWS, rng=rng), many.reality_check(DRAWS, rng=rng)]
        found.append([test.pvalue for test in (*tests, *drawn)])
    return found


def losses(experiment: Study) -> None:
    cases = {
        "normal": (designs.normal, 1.0),
        "Student's t(5)": (designs.fat_tailed, 1.0),
        "shared GARCH": (designs.shared_garch, 1.0),
        "power: errors 25% smaller": (designs.normal, 0.75),
    }
    header = [
        "default",
        "textbook Diebold-Mariano",
        "Giacomini-White",
        "fluctuation",
        "reality check",
    ]
    trials: dict[str, Trial] = {name: partial(losses_trial, *case) for name, case in cases.items()}
    _rates(experiment, f"Anyone's squared errors, {FORECASTS} forecasts", header, trials)


def _persistent(rng: np.random.Generator, rows: int, k: int) -> np.ndarray:
    return vb.Process([0.7], 0.51).simulate(rows, rng=rng).reshape(rows, k)


def calibration_trial(law: Law, size: float, rng: np.random.Generator) -> list[list[float]]:
    """The forecasts are standard normal, and the errors are `size` times as large."""
    found = []
    for h in HORIZONS:
        pit, options = ndtr(size * _errors(law, h, 1, rng)[0]), {"draws": DRAWS, "rng": rng}
        tests = [
            vb.calibration_test(pit, h),
            vb.calibration_test(pit, h, method="rossi-sekhposyan", **options),
            vb.independence_test(pit, h, **options),
            vb.coverage_test(pit, 0.9, h, **options),
            vb.calibration_test(pit, method="kolmogorov"),
        ]
        found.append([test.pvalue for test in tests])
    return found


def calibration(experiment: Study) -> None:
    cases = {
        "the true density": (designs.normal, 1.0),
        "power: errors 1.5 times as large": (designs.normal, 1.5),
        "power: shocks with a slope of 0.7": (_persistent, 1.0),
    }
    header = ["Knüppel", "the plot's band", "independence", "Christoffersen", "iid Kolmogorov"]
    trials: dict[str, Trial] = {name: partial(calibration_trial, *x) for name, x in cases.items()}
    _rates(experiment, f"Calibration, {FORECASTS} forecasts", header, trials)


TEN = "INDPRO PAYEMS DPCERA3M086SBEA CPIAUCSL PCEPI OILPRICEx M2SL UNRATE FEDFUNDS GS10".split()  # noqa: SIM905
_RATES = ["UNRATE", "FEDFUNDS", "GS1", "GS10", "CUMFNS"]


def fred_md() -> pd.DataFrame | None:
    """The monthly series of 1985 to 2019, in 100 times their logs but for the rates."""
    path = Path(os.environ.get("VARBOOT_TEST_DATA", ".")) / "fred_md_2026.csv"
    if not path.exists():
        return None
    data = vb.read_table(path).loc["1985":"2019"]
    return (100 * np.log(data)).assign(**data[_RATES])


def shrinkage(experiment: Study) -> None:
    if (data := fred_md()) is None:
        print("\nNo shrinkage is measured: fred_md_2026.csv is not in VARBOOT_TEST_DATA.")
        return
    growth = data[TEN].assign(**data[TEN[:7]].diff()).dropna()
    cases = {"3": data[["INDPRO", "CPIAUCSL", "FEDFUNDS"]], "10": data[TEN], "20": data}

    def row(name: str, table: pd.DataFrame, window: str) -> list[str]:
        # Least squares needs 261 rows for twenty variables, and some to spare.
        train = "2009-12" if name == "20" else "2004-12"
        options: Any = {
            "train": train,
            "horizon": [1, 12],
            "window": window,
            "shapes": [],
            "rng": 0,
        }
        shrunk = vb.backtest(table, 12, shrinkage="auto", draws=999, **options)
        plain = vb.backtest(table, 12, methods="gaussian", **options)
        ratios = [
            [shrunk[h].rmse / plain[h].rmse for h in shrunk],
            [x.relative_rmse for x in shrunk.values()],
        ]
        cells = [", ".join(f"{np.exp(np.log(x).mean()):.2f}" for x in pair) for pair in ratios]
        held = ", ".join(f"{100 * x.interval_coverage().mean():.1f}" for x in shrunk.values())
        tightness = vb.fit(table, 12, shrinkage="auto").shrinkage
        return [name, window, str(len(shrunk[1].targets)), str(tightness), *cells, held]

    rows = [(name, table, "recursive") for name, table in cases.items()]
    rows += [("10", data[TEN], "rolling"), ("10, in growth rates", growth, "recursive")]
    header = ["variables", "window", "origins", "tightness", "RMSE over least squares'"]
    header += ["over an AR(12)'s", "90% coverage"]
    print_table("Shrinkage on FRED-MD, at 1 and 12 months", header, (row(*case) for case in rows))


def shrunk_trial(design: Design, rng: np.random.Generator) -> np.ndarray:
    """Whether the 90% intervals at 1 and 12 steps hold the end of a longer sample."""
    sample = replace(design, rows=design.rows + 12).sample(rng)
    fit = replace(design, options={"shrinkage": "auto"}).fit(sample[:-12])
    band = fit.bootstrap(499, rng=rng, workers=1).forecast(12).band(0.9)
    return 100 * ((band.lower <= sample[-12:]) & (sample[-12:] <= band.upper))[[0, 11]].mean(axis=1)


def shrunk_coverage(experiment: Study) -> None:
    real = designs.on_data(designs.US, designs.GROWTH)
    cases = real | {f"{name}, in spells": design.volatile() for name, design in real.items()}
    cases |= {"K = 10, T = 160": designs.large(10, 160), "cointegrated": designs.cointegrated(0.3)}
    rows = (
        [name, *(f"{x:.1f}" for x in experiment.run(partial(shrunk_trial, one), name=name).mean)]
        for name, one in cases.items()
    )
    print_table("Coverage of 90% intervals with shrinkage", ["design", "1 step", "12 steps"], rows)


SECTIONS = {
    section.__name__: section
    for section in (nested, other_models, losses, calibration, shrinkage, shrunk_coverage)
}

if __name__ == "__main__":
    with study(__doc__, 1000, list(SECTIONS)) as experiment:
        for name in experiment.sections:
            SECTIONS[name](experiment)
