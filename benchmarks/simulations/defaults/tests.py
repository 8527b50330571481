"""The size and the power of a fit's tests at the 5% level."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import varboot as vb
from benchmarks.release import VERSION
from benchmarks.simulations import designs
from benchmarks.simulations.defaults.scoring import RELEASED, Section, Trial
from benchmarks.simulations.designs import GERTLER_KARADI, GROWTH, US, Design

# A null model, an alternative, the cause and the effects
Case = tuple[Design, Design, int, list[int]]


def _draws(rng: np.random.Generator) -> dict[str, Any]:
    return {} if RELEASED else {"draws": 199, "rng": rng}


def pair(
    own: tuple[float, float], link: float, back: float = 0, correlation: float = 0.4, **more: Any
) -> Case:
    """The second variable's lag enters the first's equation with 0, or else with `link`."""
    sigma, drift = [[1, correlation], [correlation, 1]], [more.pop("drift", 0)] * 2
    null, other = (
        Design(vb.Process([[own[0], a], [back, own[1]]], sigma, intercept=drift), 200, 2, burn=50)
        for a in (0, link)
    )
    return replace(null, **more), replace(other, **more), 1, [0]


def on_data(name: str, cause: int, effects: list[int]) -> Case:
    """The null is the fit without the cause's lags, and the alternative the free fit."""
    free, data = designs.on_data(name)[name], designs.real_data()[name][0].loc[:"2019"]
    fit = vb.fit(data, free.lags, zeros=dict.fromkeys(effects, cause))
    process = vb.Process(fit.coefs, fit.sigma, intercept=fit.intercept)
    return replace(free, process=process, residuals=fit.residuals), free, cause, effects


def cases() -> dict[str, Case]:
    calm = partial(pair, (0.5, 0.5), back=0.3)
    found = {
        "constant variance": calm(0.17),
        "T = 60": calm(0.3, rows=60),
        "shared GARCH": calm(0.17, law=designs.shared_garch),
        "variance break": calm(0.17, law=partial(designs.variance_break, 199)),
        "pandemic pair, dated 2020": calm(0.17, law=designs.pandemic, last="2022Q4"),
        "random walks": pair((1, 1), 0.02, lags=1),
        "walks with drift": pair((1, 1), 0.005, drift=0.3),
        "persistent cause": pair((0.3, 0.95), 0.05, correlation=-0.9, lags=1),
        "US levels, prices to GDP": on_data(US, 1, [0]),
        "US levels, GDP to the rest": on_data(US, 0, [1, 2]),
        "US growth, unemployment to inflation": on_data(GROWTH, 2, [1]),
    }
    if GERTLER_KARADI in designs.real_data():
        found["Gertler-Karadi, the rate to the rest"] = on_data(GERTLER_KARADI, 2, [0, 1, 3])
    null, other, cause, effects = found["US levels, GDP to the rest"]
    found["US levels, in spells"] = null.volatile(), other.volatile(), cause, effects
    searched = [replace(design, lags="bic") for design in (null, other)]
    found["US levels, after the BIC"] = searched[0], searched[1], cause, effects
    return found


def granger_trial(case: Case, rng: np.random.Generator) -> np.ndarray:
    fits = [design.fit(design.sample(rng)) for design in case[:2]]
    return np.array([fit.granger_test(*case[2:], **_draws(rng)).pvalue for fit in fits])


def coefficient_trial(design: Design, rng: np.random.Generator) -> np.ndarray:
    """Of a zero coefficient, by `wald_test` and in the summary; and of the own lags' sum."""
    fit = design.fit(design.sample(rng))
    one, own = np.zeros((2, *fit.coefs.shape))
    one[0, 0, 1], own[:, 0, 0] = 1, 1
    total = design.process.coefs[:, 0, 0].sum()
    table = fit.summary().to_frame().set_index(["equation", "regressor"])
    return np.array(
        [
            fit.wald_test(one, **_draws(rng)).pvalue,
            table.loc[(fit.names[0], f"{fit.names[1]}(-1)"), "pvalue"],
            fit.wald_test(own, total, **_draws(rng)).pvalue,
        ]
    )


def instantaneous_trial(design: Design, rng: np.random.Generator) -> np.ndarray:
    found = []
    for correlation in (0, 0.2):
        process = vb.Process(design.process.coefs, [[1, correlation], [correlation, 1]])
        fit = design.fit(replace(design, process=process).sample(rng))
        found.append(fit.instantaneous_test(0, 1, **_draws(rng)).pvalue)
    return np.array(found)


def restriction_trial(design: Design, rng: np.random.Generator) -> np.ndarray:
    """The third variable is in no relation, and the second is."""
    fit = design.fit(design.sample(rng))
    return np.array([fit.restriction_test(excluded=j, **_draws(rng)).pvalue for j in (2, 1)])


def restrictions() -> dict[str, Trial]:
    vecm = replace(designs.cointegrated(0.3), options={"rank": 1})
    found = {"T = 60": replace(vecm, rows=60), "T = 160": vecm}
    found["T = 160, shared GARCH"] = replace(vecm, law=designs.shared_garch)
    return {name: partial(restriction_trial, design) for name, design in found.items()}


def overidentified_trial(
    design: Design, pattern: np.ndarray | None, rng: np.random.Generator
) -> np.ndarray:
    """The impact has this `pattern`, or else is the same in three regimes; and then it is not."""
    found, impact = [], np.array([[1, 0, 0], [0, 1, 0], [0.5, 0.3, 1]])
    regimes = np.arange(design.rows) * 3 // design.rows
    spreads = np.sqrt([[1, 1, 1], [0.25, 1, 4], [2, 0.3, 1]])[regimes]
    for stray in (0, 0.2):
        shocks = design.law(rng, design.rows, 3)
        rule: Any = vb.Regimes(2 + np.flatnonzero(np.diff(regimes)), method="ml")
        if pattern is None:
            shocks *= spreads
            shocks[regimes == 2, 1] += 2 * stray * shocks[regimes == 2, 0]
        else:
            rule = vb.ShortRun(B=pattern)
            shocks[:, 1] += stray * shocks[:, 0]
        fit = design.fit(design.from_innovations(shocks @ impact.T))
        found.append(fit.structure(rule).overidentification_test(**_draws(rng)).pvalue)
    return np.array(found)


def overidentified() -> dict[str, Trial]:
    free = np.nan
    zero = np.array([[free, 0, 0], [0, free, 0], [free, free, free]])
    patterns = {"a zero": zero, "three regimes": None}
    laws = {
        "constant variance": designs.normal,
        "skewed": designs.skewed,
        "t(5)": designs.fat_tailed,
        "shared GARCH": designs.shared_garch,
        "variance break": partial(designs.variance_break, 239),
    }
    return {
        f"{what}, {name}": partial(
            overidentified_trial, replace(designs.TRIPLE, rows=240, lags=2, law=law), pattern
        )
        for what, pattern in patterns.items()
        for name, law in laws.items()
    }


def constant_trial(design: Design, rng: np.random.Generator) -> np.ndarray:
    """Whether the summary's 95% interval misses each constant, as a p-value of 0 or 1."""
    table = design.fit(design.sample(rng)).summary().to_frame().query("regressor == 'const'")
    truth = design.process.intercept
    return ((table["lower"] <= truth) & (truth <= table["upper"])).to_numpy(dtype=float)


def constants() -> dict[str, Trial]:
    found = designs.on_data(US) | {
        "a unit root without drift": designs.rooted(2, 1, 200),
        "cointegrated, with drift": designs.cointegrated(0.3),
        "root 0.95": designs.rooted(2, 0.95, 200),
    }
    return {name: partial(constant_trial, design) for name, design in found.items()}


def rejections(ours: np.ndarray, theirs: np.ndarray | None) -> list[str]:
    def rates(pvalues: np.ndarray) -> str:
        return ", ".join(f"{rate:.1f}" for rate in 100 * (pvalues <= 0.05).mean(axis=0))

    return ["" if theirs is None else rates(theirs), rates(ours)]


def _section(title: str, trials: Any) -> Section:
    return Section(title, trials, (VERSION, "default"), rejections, scale=4)


SECTIONS = {
    "granger": _section(
        "Granger tests: size, power",
        lambda: {name: partial(granger_trial, case) for name, case in cases().items()},
    ),
    "coefficients": _section(
        "Size for one coefficient by wald_test, the same in the summary, and the sum of own lags",
        lambda: {name: partial(coefficient_trial, x[0]) for name, x in [*cases().items()][:9]},
    ),
    "instantaneous": _section(
        "Instantaneous tests: size, power at a correlation of 0.2",
        lambda: {name: partial(instantaneous_trial, x[0]) for name, x in [*cases().items()][:6]},
    ),
    "restrictions": _section("Tests of a restriction on beta: size, power", restrictions),
    "overidentification": _section("Tests of over-identification: size, power", overidentified),
    "constants": Section(
        "Misses of the summary's 95% intervals for the constants",
        constants,
        (VERSION, "default"),
        rejections,
    ),
}
