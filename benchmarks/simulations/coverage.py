"""True coverage of nominal 90% bands: named methods beside the default.

A cell is one horizon of one variable, and of one shock. "88/83, 0.95, 1.10" is the percentage
covered, on average over the cells and in the worst one; then the width and the score, over the
default's. Width is the median over cells of the ratio of median widths. Score is the mean ratio of
interval scores, which add 20 times any miss to the width, so that lower is better.
"""

from functools import partial
from typing import Any

import numpy as np

from benchmarks.experiment import Study, study
from benchmarks.simulations import designs
from benchmarks.simulations.defaults.scoring import DRAWS, band_cells, coverage, drawn, scored
from benchmarks.simulations.designs import GROWTH, US, Design
from benchmarks.tables import print_table

FUTURES = 200
# Each named bootstrap's options, and its band
NAMED: dict[str, tuple[dict[str, Any], Any]] = {
    '`bias="none"`': ({"scheme": "residual", "bias": "none"}, "percentile"),
    '`bias="pope"`': ({"scheme": "residual", "bias": "pope"}, "percentile"),
    '`scheme="residual"`': ({"scheme": "residual"}, "percentile"),
    '`scheme="block"`': ({"scheme": "block"}, "percentile"),
    "symmetric-t": ({"scheme": "residual", "bias": "none"}, "symmetric-t"),
}


def method_trial(design: Design, rng: np.random.Generator) -> np.ndarray:
    """The scores of the default, the delta method and the rest; NaN if the sample is refused."""
    fit, horizon = design.fit(design.sample(rng)), design.horizon
    truth = design.process.irf(horizon).point
    delta = fit.asymptotic(cov="gaussian").irf(horizon).band(0.9, method="normal")
    try:
        bands = [drawn(fit, rng).irf(horizon).band(0.9), delta]
        for options, method in NAMED.values():
            bands.append(drawn(fit, rng, **options).irf(horizon).band(0.9, method=method))
    except ValueError:
        return np.full((2 + len(NAMED), 3, *truth.shape), np.nan)
    return np.array([scored(band, truth[None]) for band in bands])


def methods(experiment: Study) -> None:
    us = designs.on_data(US, GROWTH)
    cases = {
        "US log levels": us[US],
        "US growth rates, in spells": us[GROWTH].volatile(),
        "VAR(1), root 0.95, T = 80": designs.rooted(2, 0.95, 80),
        "VAR(1), GARCH": designs.VOLATILE["GARCH"],
    }

    def column(name: str) -> list[str]:
        values = experiment.run(partial(method_trial, cases[name]), name=name).values
        refused = np.isnan(values).reshape(len(values), -1).all(axis=1)
        default, *others = values[~refused].swapaxes(0, 1)
        cells = (", ".join(band_cells(other, default)[1:]) for other in others)
        return [coverage(default), *cells, f"{100 * refused.mean():.1f}"]

    labels = ["default", "delta method", *NAMED, "samples refused (%)"]
    rows = zip(labels, *map(column, cases), strict=True)
    print_table("Cholesky responses: coverage, width, score", ["band", *cases], rows)


def garch_trial(rng: np.random.Generator) -> np.ndarray:
    """The true next variances; then coverage and width at horizons 1 and 8, for each law."""
    design, factor = designs.CALM, np.linalg.cholesky(designs.PAIR)
    shocks, coming = rng.standard_normal((540, 2)), rng.standard_normal((8, FUTURES, 2))
    variance = designs.garch_from(np.ones(2), shocks)
    designs.garch_from(variance, coming)
    sample = design.process.simulate(design.rows, errors=shocks @ factor.T, rng=rng)
    truths = design.futures(sample, coming.swapaxes(0, 1) @ factor.T)
    boot = drawn(design.fit(sample), rng)
    bands = (boot.forecast(8, errors=errors).band(0.9) for errors in ("iid", "garch"))
    found = np.array([scored(band, truths)[:2, [0, 7]] for band in bands])
    return np.vstack([factor**2 @ variance, found.reshape(-1, 2)])


def garch_forecasts(experiment: Study) -> None:
    values = experiment.run(garch_trial, name="GARCH forecasts").values
    ranks = values[:, 0].argsort(axis=0).argsort(axis=0) / len(values)
    groups = {"all": ranks >= 0, "calmest fifth": ranks < 0.2, "wildest fifth": ranks >= 0.8}
    found = values[:, 1:].reshape(-1, 2, 2, 2, 2).transpose(1, 2, 3, 0, 4)
    rows = (
        [
            name,
            h,
            *(f"{law[0, i][chosen].mean():.1f}" for law in found),
            f"{np.median((found[1, 1, i] / found[0, 1, i])[chosen]):.2f}",
        ]
        for name, chosen in groups.items()
        for i, h in enumerate((1, 8))
    )
    header = ["true next variance", "horizon", "iid", "garch", "width"]
    print_table("Forecasts under GARCH, by errors=", header, rows)


def region_trial(design: Design, rng: np.random.Generator) -> list[float]:
    sample = design.sample(rng)
    truths = design.futures(sample, design.innovations(rng, 4 * FUTURES).reshape(FUTURES, 4, -1))
    boots = (design.fit(sample).bootstrap(paths, rng=rng) for paths in (500, 2000))
    regions = (boot.forecast(4).region(4, 0.9, shape="hdr") for boot in boots)
    return [100 * region.contains(truths[:, -1]).mean() for region in regions]


def regions(experiment: Study) -> None:
    name, design = GROWTH, designs.on_data(GROWTH)[GROWTH]
    found = experiment.run(partial(region_trial, design), name=name).mean
    row = [name, *(f"{rate:.1f}" for rate in found)]
    print_table("Highest-density regions, horizon 4", ["design", "500 paths", "2,000"], [row])


SECTIONS = {section.__name__: section for section in (methods, garch_forecasts, regions)}

if __name__ == "__main__":
    with study(__doc__, 500, list(SECTIONS)) as experiment:
        print(f"{experiment.trials} trials a design, {DRAWS} draws a band")
        for name in experiment.sections:
            SECTIONS[name](experiment)
