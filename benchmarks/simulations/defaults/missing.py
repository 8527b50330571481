"""Bands and forecasts from samples with missing values, which the last release refused."""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.simulations import designs
from benchmarks.simulations.defaults.scoring import Trial, bands, drawn, scored
from benchmarks.simulations.designs import GROWTH, MONTHLY, US, Design, on_data

SHARE = 0.03  # of the rows


def with_holes(sample: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each of those rows lacks one variable."""
    holed = sample.copy()
    rows = 1 + rng.choice(len(sample) - 2, round(SHARE * len(sample)), replace=False)
    holed[rows, rng.integers(sample.shape[1], size=len(rows))] = np.nan
    return holed


def response_trial(design: Design, rng: np.random.Generator) -> np.ndarray:
    fit = design.fit(with_holes(design.sample(rng), rng))
    band = drawn(fit, rng).irf(design.horizon).band(0.9)
    return scored(band, design.process.irf(design.horizon).point[None])


def forecast_trial(design: Design, rng: np.random.Generator) -> np.ndarray:
    """The first variable also lacks the last two rows, and the last variable the fourth last."""
    sample = replace(design, rows=design.rows + 10).sample(rng)
    data = with_holes(sample[:-10], rng)
    data[-4:] = sample[-14:-10]
    data[-2:, 0] = data[-4, -1] = np.nan
    return scored(drawn(design.fit(data), rng).forecast(12).band(0.9), sample[None, -12:])


def trials() -> dict[str, Trial]:
    cases = on_data(US, GROWTH, MONTHLY, "Canada")
    cases |= {f"{name}, in spells": cases[name].volatile() for name in (US, GROWTH)}
    cases["VAR(1), root 1, T = 100"] = designs.rooted(2, 1, 100)
    kinds = {"responses": response_trial, "forecasts": forecast_trial}
    return {
        f"{kind}: {name}": partial(trial, design)
        for kind, trial in kinds.items()
        for name, design in cases.items()
    }


SECTIONS = {"missing": replace(bands("With holes in 3% of the rows", trials), released=False)}
