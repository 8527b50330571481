"""Inoue and Kilian (2002): Table 1, the VARMA study of Figure 1, and predictability profiles."""

from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import varboot as vb
from benchmarks.experiment import Study, study
from benchmarks.tables import print_table

ARMA = vb.Process([1.794, -0.8030], 8.7679, ma=[-1.5207, 0.5297, -0.0890, 0.1387])
TABLE_1 = dict(zip(range(3, 11), [56.4, 65.0, 75.5, 82.2, 86.4, 90.3, 92.5, 93.7], strict=True))

_FACTOR = np.array([[9.2352, 0, 0], [-1.4343, 3.6070, 0], [-0.7756, 1.2296, 2.7555]])
VARMA = vb.Process(
    [[0.5417, -0.1971, -0.9395], [0.0400, 0.9677, 0.0323], [-0.0015, 0.0829, 0.8080]],
    _FACTOR @ _FACTOR.T,
    ma=[[-0.1428, -1.5133, -0.7053], [-0.0202, 0.0309, 0.1561], [0.0227, 0.1178, -0.0153]],
)
HORIZONS = [1, 2, 4, 8, 12, 16]
PAPER: dict[str, Any] = {"scheme": "residual", "initial": "block"}


def arma_trial(k: int, rng: np.random.Generator) -> list[np.ndarray]:
    fit, truth = vb.fit(ARMA.simulate(240, rng=rng), k, exclude=None), ARMA.granger_newbold()
    boots = (fit.bootstrap(999, bias=b, rng=rng, **PAPER) for b in ("pope-each", "pope"))
    bands = (boot.granger_newbold().band(0.9, method="percentile") for boot in boots)
    return [100 * band.contains(truth)[0] for band in bands]


def table_1(experiment: Study) -> None:
    rows = []
    for k, paper in TABLE_1.items():
        result = experiment.run(partial(arma_trial, k))
        tolerance = 3 * np.sqrt(paper * (100 - paper) * (1 / 1000 + 1 / experiment.trials))
        within = "yes" if np.abs(result.mean - paper).max() <= tolerance else "no"
        figures = *result.mean, result.std_error.max(), tolerance
        rows.append([k, paper, *(f"{x:.1f}" for x in figures), within])
    header = ["k", "paper", "pope-each", "pope", "s.e.", "tolerance", "within"]
    print_table(
        "Table 1: coverage of 90% intervals for Granger-Newbold predictability", header, rows
    )


def varma_trial(k: int, rng: np.random.Generator) -> np.ndarray:
    fit, truth = vb.fit(VARMA.simulate(200, rng=rng), k, exclude=None), VARMA.irf(16)
    boot = fit.bootstrap(999, bias="pope", rng=rng, **PAPER)
    bands = (
        boot.irf(16).band(0.9, method="percentile"),
        fit.asymptotic(cov="gaussian", order="infinite").irf(16).band(0.9, method="normal"),
    )
    return np.array([[100 * b.contains(truth), b.upper - b.lower] for b in bands])[..., 0, 2]


def varma_study(experiment: Study) -> None:
    figure, panels = plt.subplots(4, 2, figsize=(7, 8), sharex=True, layout="constrained")
    rows = []
    for k, (left, right) in zip((2, 3, 4, 5), panels, strict=True):
        result = experiment.run(partial(varma_trial, k))
        for name, (covered, width) in zip(("bootstrap", "delta"), result.mean, strict=True):
            cells = (f"{covered[h]:.1f} ({width[h]:.2f})" for h in HORIZONS)
            rows.append([k, name, *cells, f"{result.std_error[:, 0].max():.1f}"])
            left.plot(range(1, 17), covered[1:], label=name)
            right.plot(range(1, 17), width[1:])
        left.axhline(90, color="0.6", linewidth=0.7)
        left.set(ylabel=f"k = {k}", ylim=(75, 101))
    for panel, title in zip(panels[0], ("coverage (%)", "mean width"), strict=True):
        panel.set_title(title)
    panels[0, 0].legend(frameon=False)
    figure.supxlabel("horizon")
    title = "Figure 1: coverage (mean width) of 90% bands, response of variable 1 to shock 3"
    print_table(title, ["k", "band", *(f"h = {h}" for h in HORIZONS), "s.e."], rows)
    experiment.save(figure, "inoue-kilian-varma.png")


def predictability_profiles(experiment: Study) -> None:
    """Section 5 on the bundled data, against the AR(1) that a calibration would use."""
    us = vb.datasets.us_quarterly()
    data = {
        "output": 100 * np.log(us["GDPC1"]),
        "inflation": 400 * np.log(us["GDPDEF"]).diff(),
        "unemployment": us["UNRATE"],
    }
    figure, panels = plt.subplots(1, 3, figsize=(9, 3), sharey=True, layout="constrained")
    rows = []
    for (name, series), panel in zip(data.items(), panels, strict=True):
        series = series.loc["1959Q4":"1998Q3"].rename(name)
        boot = vb.fit(series, 8, trend="ct").bootstrap(2000, bias="bootstrap", rng=0, **PAPER)
        band = boot.predictability(20, 40).band(0.9, method="percentile")
        simple = vb.fit(series, 1, trend="ct")
        verdict = band.evaluate(vb.Process(simple.coefs, simple.sigma).predictability(20, 40))
        verdict.plot(ax=panel)
        cells = np.column_stack([band.point, band.lower, band.upper])[[0, 3, 7, 19]]
        rows.append(
            [name, *("{:.2f} [{:.2f}, {:.2f}]".format(*c) for c in cells), verdict.outside.sum()]
        )
    panels[0].legend(frameon=False, fontsize=8)
    header = [
        "series",
        "m = 1",
        "m = 4",
        "m = 8",
        "m = 20",
        "horizons at which an AR(1) is outside",
    ]
    print_table("P(m, 40) with 90% bands: AR(8) with a trend, 1959Q4-1998Q3", header, rows)
    experiment.save(figure, "inoue-kilian-predictability.png")


SECTIONS = {
    section.__name__: section for section in (table_1, varma_study, predictability_profiles)
}

if __name__ == "__main__":
    with study(__doc__, 2000, list(SECTIONS)) as experiment:
        for name in experiment.sections:
            SECTIONS[name](experiment)
