"""Forecasts, in simulation and on real outcomes; scenarios; and histories."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import varboot as vb
from benchmarks.release import VERSION
from benchmarks.simulations import designs
from benchmarks.simulations.defaults.scoring import (
    Section,
    Trial,
    band_cells,
    bands,
    coverage,
    drawn,
    scored,
)
from benchmarks.simulations.defaults.statistics import also_volatile, in_levels
from benchmarks.simulations.designs import GROWTH, MONTHLY, TRIPLE, US, Design, on_data

FUTURES = 50


def forecast_trial(design: Design, rng: np.random.Generator) -> np.ndarray:
    """The future innovations are independent of the sample's."""
    sample, horizon = design.sample(rng), min(design.horizon, 12)
    shocks = design.innovations(rng, FUTURES * horizon).reshape(FUTURES, horizon, -1)
    band = drawn(design.fit(sample), rng).forecast(horizon).band(0.9)
    return scored(band, design.futures(sample, shocks))


def continued_trial(design: Design, rng: np.random.Generator) -> np.ndarray:
    """The outcome is the end of a longer sample, so its volatility goes on from the data's."""
    sample = replace(design, rows=design.rows + 12).sample(rng)
    return scored(drawn(design.fit(sample[:-12]), rng).forecast(12).band(0.9), sample[None, -12:])


def simulated() -> dict[str, Trial]:
    cases = in_levels() | {
        "US levels from 1985": designs.fitted(designs.real_data()[US][0].loc["1985":"2019"], 4),
        "two random walks": Design(vb.Process(np.eye(2), designs.PAIR), 100, 1),
        "VAR(1), root 0.9": designs.rooted(2, 0.9, 200),
        "K = 7, T = 120": designs.large(7, 120),
        "a VECM": replace(designs.cointegrated(0.3), options={"rank": 1}),
    }
    volatile = {f"{name}, in spells": x.volatile() for name, x in on_data(US, GROWTH).items()}
    found: dict[str, Trial] = {name: partial(forecast_trial, x) for name, x in cases.items()}
    volatile |= {name: x for name, x in designs.VOLATILE.items() if x.law is not designs.normal}
    return found | {name: partial(continued_trial, x) for name, x in volatile.items()}


def outcomes(data: pd.DataFrame, lags: int, first: str, last: str, rng: Any) -> np.ndarray:
    """(origins, 4, 12, K): the 90% interval's hits and width, the CRPS, and the 50%'s hits."""
    found = []
    for end in range(len(data.loc[:first]), min(len(data.loc[:last]), len(data) - 12) + 1):
        forecast = vb.fit(data.iloc[:end], lags).bootstrap(rng=rng, workers=1).forecast(12)
        outcome = data.to_numpy()[end : end + 12]
        wide, narrow = (scored(forecast.band(level), outcome[None]) for level in (0.9, 0.5))
        found.append([wide[0], wide[1], forecast.crps(outcome), narrow[0]])
    return np.array(found)


def real() -> dict[str, Trial]:
    tables = {name: entry[:2] for name, entry in designs.real_data().items()}
    spans = {
        "US log levels, 1985-2016": (US, "1984Q4", "2016Q4"),
        "US growth rates, 1985-2016": (GROWTH, "1984Q4", "2016Q4"),
        "US monthly, 2005-2018": (MONTHLY, "2004-12", "2018-12"),
        "US monthly, 2021": (MONTHLY, "2020-12", "2021-09"),
        "Stock-Watson, 1985-1997": ("Stock-Watson", "1984Q4", "1997Q4"),
    }
    return {
        name: partial(outcomes, *tables[table], first, last)
        for name, (table, first, last) in spans.items()
        if table in tables
    }


def real_cells(ours: np.ndarray, theirs: np.ndarray | None) -> list[str]:
    def hits(values: np.ndarray) -> str:
        return f"{values[0, :, 0].mean():.0f}, {values[0, :, 3].mean():.0f}"

    if theirs is None:
        return ["", hits(ours), "", ""]
    ratios = ours[0].mean(axis=0)[1:3] / theirs[0].mean(axis=0)[1:3]
    return [hits(theirs), hits(ours), *(f"{ratio.mean():.2f}" for ratio in ratios)]


def scenario_trial(design: Design, steers: bool, rng: np.random.Generator) -> np.ndarray:
    """The last Cholesky shock is 1 for two periods; or it holds its variable still for four."""
    sample, last = design.sample(rng), len(design.process.sigma) - 1
    shocks, path = (last, {last: [sample[-1, -1]] * 4}) if steers else ({last: [1, 1]}, None)
    true = design.process.scenario(8, shocks, path=path, history=sample)
    band = drawn(design.fit(sample), rng).scenario(8, shocks, path=path).band(0.9)
    return scored(band, true.simulate(FUTURES, rng=rng).draws)[:, :, :-1]


def scenarios() -> dict[str, Trial]:
    cases = {"VAR(1)": TRIPLE, "US log levels": replace(on_data(US)[US], residuals=None)}
    cases["K = 7, T = 120"] = designs.large(7, 120)
    return {
        f"{name}, {kind}": partial(scenario_trial, design, kind == "a path")
        for name, design in cases.items()
        for kind in ("given shocks", "a path")
    }


def history_trial(design: Design, counterfactual: bool, rng: np.random.Generator) -> np.ndarray:
    """What each Cholesky shock did at every tenth date; or the last 20 dates without the first.

    After the usual three scores come the width and the hits of the delta method's band.
    """
    process, innovations = design.process, design.innovations(rng, design.rows)
    factor, sample = np.linalg.cholesky(process.sigma), design.from_innovations(innovations)
    shocks, fit = (
        np.linalg.solve(factor, innovations.T),
        replace(design, lags=process.lags).fit(sample),
    )
    still = replace(design, process=vb.Process(process.coefs, process.sigma), observed=None)
    sources = drawn(fit, rng), fit.asymptotic()
    if counterfactual:
        shocks[0, :-20] = 0
        truth = sample - still.from_innovations(np.outer(shocks[0], factor[:, 0]))
        found = [x.counterfactual(0, during=slice(-20, None)).band(0.9) for x in sources]
    else:
        parts = [np.outer(e, b) for e, b in zip(shocks, factor.T, strict=True)]
        truth = np.stack([still.from_innovations(part) for part in parts], axis=2)
        chosen = list(range(len(factor)))
        found = [x.historical_decomposition().sel(part=chosen).band(0.9) for x in sources]
    ours, delta = (scored(band, truth[None, process.lags :]) for band in found)
    return np.vstack([ours, delta[1::-1]])[
        :, slice(-20, None) if counterfactual else slice(9, None, 10)
    ]


def histories() -> dict[str, Trial]:
    cases = {"VAR(1)": replace(TRIPLE, lags=1), "US log levels": on_data(US)[US]}
    cases = also_volatile(cases) | on_data("Canada") | {"K = 7, T = 120": designs.large(7, 120)}
    cases["a VECM"] = replace(designs.cointegrated(0.3), options={"rank": 1})
    cases |= {
        "cointegrated": designs.cointegrated(0),
        "cointegrated, with drift": designs.cointegrated(0.3),
        "two random walks": Design(vb.Process(np.eye(2), designs.PAIR), 100, 1),
        "a unit root without drift": designs.rooted(2, 1, 200),
        "a unit root with a slight drift": designs.slight_drift(),
        "a unit root, volatile": designs.rooted(2, 1, 200).volatile(),
        "root 0.95": designs.rooted(2, 0.95, 200),
        "root 0.9": designs.rooted(2, 0.9, 200),
        "a unit root under a trend": designs.rooted(2, 1, 200, "ct"),
        "root 0.9 under a trend": designs.rooted(2, 0.9, 200, "ct"),
    }
    cases["two random walks under a trend"] = replace(
        cases["two random walks"], options={"trend": "ct"}
    )
    for name, design in on_data("Stock-Watson").items():  # persistent, with no drift
        data = designs.real_data()[name][0]
        integrated = vb.fit(data, design.lags, rank=2, trend="rc")
        process = vb.Process(integrated.coefs, integrated.sigma, intercept=integrated.intercept)
        cases[name] = design
        cases[f"{name}, with a unit root"] = replace(design, process=process)
    return {
        f"{kind}: {name}": partial(history_trial, design, kind == "counterfactual")
        for kind in ("contributions", "counterfactual")
        for name, design in cases.items()
    }


def history_cells(ours: np.ndarray, theirs: np.ndarray | None) -> list[str]:
    def over_delta(values: np.ndarray) -> str:
        widths = np.median(values[:, [1, 3]], axis=0)
        return f"{np.median(np.divide(*widths[:, widths[1] > 1e-9])):.2f}"

    before = ["", ""] if theirs is None else [coverage(theirs), over_delta(theirs)]
    return [
        *before,
        coverage(ours),
        over_delta(ours),
        band_cells(ours, theirs)[3],
        coverage(ours[:, [4, 3]]),
    ]


SECTIONS = {
    "forecasts": bands("Forecasts to horizon 12, in simulation", simulated),
    "outcomes": Section(
        "Forecasts to horizon 12 of real outcomes: the hits of 90% and 50% intervals",
        real,
        (VERSION, "default", "width", "CRPS"),
        real_cells,
        scale=0,
    ),
    "scenarios": bands("Outcomes within a scenario's intervals", scenarios),
    "histories": Section(
        "Histories, with widths over the delta method's",
        histories,
        (VERSION, "width", "default", "width", "score", "delta method"),
        history_cells,
    ),
}
