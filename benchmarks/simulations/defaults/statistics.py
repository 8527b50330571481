"""Bands for responses, variance shares, moments and connectedness."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import varboot as vb
from benchmarks.simulations import designs
from benchmarks.simulations.defaults.scoring import Trial, bands, drawn, scored
from benchmarks.simulations.designs import GERTLER_KARADI, GROWTH, MONTHLY, US, Design, on_data


def trial(design: Design, ask: Callable[[Any], Any], rng: np.random.Generator) -> np.ndarray:
    band = ask(drawn(design.fit(design.sample(rng)), rng)).band(0.9)
    return scored(band, ask(design.process).point[None])


def asking(cases: dict[str, Design], method: str = "irf", **options: Any) -> dict[str, Trial]:
    def ask(horizon: int, source: Any) -> Any:
        return getattr(source, method)(horizon, **options)

    return {name: partial(trial, one, partial(ask, one.horizon)) for name, one in cases.items()}


def also_volatile(cases: dict[str, Design]) -> dict[str, Design]:
    return cases | {f"{name}, volatile": design.volatile() for name, design in cases.items()}


def in_levels() -> dict[str, Design]:
    drifts = {"cointegrated": 0.0, "cointegrated, with drift": 0.3}
    return on_data() | {name: designs.cointegrated(drift) for name, drift in drifts.items()}


def responses() -> dict[str, Trial]:
    cases = in_levels()
    for root, rows in ((1, 100), (0.95, 80), (0.8, 100)):
        for k, kind in ((2, "VAR(1)"), (1, "AR(1)")):
            name = f"{kind}, root {root}, T = {rows}"
            cases[name] = designs.rooted(k, root, rows)
            cases[f"{name}, trend"] = designs.rooted(k, root, rows, "ct")
    large = {f"K = {k}, T = {t}": designs.large(k, t) for k, t in ((7, 120), (10, 160), (21, 250))}
    generalized = {f"{name}, generalized": design for name, design in large.items()}
    return asking(cases | large) | asking(generalized, identify="generalized")


def volatility() -> dict[str, Trial]:
    fits = on_data(GROWTH, US, "Stock-Watson", GERTLER_KARADI, "Kilian's oil market")
    spells = {f"{name}, in spells": design.volatile() for name, design in fits.items()}
    vecm = replace(designs.cointegrated(0.3), options={"rank": 1})
    return asking(designs.VOLATILE | spells | also_volatile({"a VECM": vecm}))


def pandemic() -> dict[str, Trial]:
    cases = {name: designs.through_the_pandemic(name) for name in (GROWTH, US, MONTHLY)}
    return asking(designs.OUTLIERS | cases)


def shares() -> dict[str, Trial]:
    links = {0: "0%", 0.03: "0.4%", 0.08: "2.5%", 0.2: "13%"}
    small = {f"a true share of {share}": designs.linked(link) for link, share in links.items()}
    cases = in_levels() | {"VAR(1), root 1, T = 100": designs.rooted(2, 1, 100)} | small
    volatile = {f"{name}, in spells": x.volatile() for name, x in on_data(US, GROWTH).items()}
    return asking(cases | volatile, "fevd")


def orders() -> dict[str, Trial]:
    varma = vb.Process([[0.9, 0], [0.5, 0.5]], designs.PAIR, ma=[[-0.6, 0], [0.3, 0.5]])
    long = vb.fit(varma.simulate(200_000, rng=0), 16)
    cases = {
        "late lags": designs.late_lags("aic"),
        "VARMA": Design(vb.Process(long.coefs, long.sigma), 160, "aic"),
        "VAR(1)": designs.CALM,
    } | on_data(US, GROWTH, MONTHLY, GERTLER_KARADI)
    searched = {f"{name}, BIC": replace(design, lags="bic") for name, design in cases.items()}
    fixed = {f"late lags, {lags} fitted": designs.late_lags(lags) for lags in (4, 8)}
    return asking(also_volatile(searched) | {"late lags, AIC": cases["late lags"]} | fixed)


def moments() -> dict[str, Trial]:
    asked: dict[str, Callable[[Any], Any]] = {
        "predictability": lambda source: source.predictability(12, 40),
        "Granger-Newbold": lambda source: source.granger_newbold(),
        "acov": lambda source: source.acov(0),
        "acf": lambda source: source.acf(12),
        "spectrum": lambda source: source.spectrum(2 * np.pi / np.array([np.inf, 32, 16, 6])),
    }
    cases = {
        "plain": designs.large(3, 200),
        "US growth": on_data(GROWTH)[GROWTH],
        "unlinked": Design(vb.Process(np.diag([0.99, 0.5]), np.eye(2)), 200, 2),
        "root 0.99": designs.rooted(2, 0.99, 200),
    }
    return {
        f"{what}: {name}": partial(trial, design, ask)
        for what, ask in asked.items()
        for name, design in also_volatile(cases).items()
    }


def connectedness() -> dict[str, Trial]:
    cases = {"returns": Design(vb.Process(0.1 * np.eye(4), 0.5 * np.eye(4) + 0.5), 200, 2, 10)}
    for name, design in on_data("four assets").items():
        cases[name] = replace(design, rows=200, residuals=None, observed=None, last=None)
    laws = {
        "constant variance": designs.normal,
        "GARCH": designs.garch,
        "stochastic volatility": designs.stochastic_volatility,
    }
    cases = {f"{a}, {b}": replace(x, law=law) for a, x in cases.items() for b, law in laws.items()}
    return asking(cases, "connectedness")


def calibrated_trial(design: Design, rng: np.random.Generator) -> np.ndarray:
    estimate = drawn(design.fit(design.sample(rng)), rng).irf(design.horizon)
    band = estimate.band(0.9, method="calibrated", calibration=(49, 99))
    return scored(band, design.process.irf(design.horizon).point[None])


def calibration() -> dict[str, Trial]:
    cases = also_volatile({"VAR(1)": designs.CALM} | on_data(US))
    return {name: partial(calibrated_trial, design) for name, design in cases.items()}


SECTIONS = {
    "responses": bands("Cholesky responses, with constant variance", responses),
    "volatility": bands("Cholesky responses, with changing volatility", volatility),
    "pandemic": bands("Cholesky responses, through the pandemic", pandemic),
    "shares": bands("Variance shares", shares),
    "orders": bands("Responses after a lag search", orders),
    "moments": bands("Autocovariances, spectra and predictability", moments),
    "connectedness": bands("Total connectedness", connectedness),
    "calibration": bands("Calibrated bands from the default scheme", calibration),
}
