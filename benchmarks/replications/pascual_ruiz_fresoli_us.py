"""Pascual, Ruiz and Fresoli's (2011) application to US data: Tables 5-7 and Figures 5-9."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.stattools import adfuller

import varboot as vb
from benchmarks.experiment import Study
from benchmarks.tables import print_table

METHODS = ("gaussian", "asymptotic", "backward", "forward")


def us_data(end: str = "2008Q4") -> pd.DataFrame:
    us = vb.datasets.us_quarterly()
    inflation, growth = (100 * np.log(us[name]).diff() for name in ("GDPDEF", "GDPC1"))
    columns = {"inflation": inflation, "unemployment": us["UNRATE"], "growth": growth}
    return pd.DataFrame(columns).assign(change=inflation.diff()).loc["1954Q3":end]


def describe(fit: vb.Fit, name: str, sample: np.ndarray) -> list[float]:
    moments = sample.mean(), sample.std(ddof=1), stats.skew(sample), stats.kurtosis(sample) + 3
    return [*moments, fit.diagnostics().doornik_hansen(name).statistic]


def jointly(fit: vb.Fit) -> list[float]:
    mardia = fit.diagnostics().mardia()
    return [
        np.nan,
        np.nan,
        mardia.skewness,
        mardia.kurtosis,
        fit.diagnostics().doornik_hansen().statistic,
    ]


def beside(paper: dict[str, list[float]], ours: list[list[float]]) -> list[list[str]]:
    return [
        [
            name,
            *(
                "" if np.isnan(a) else f"{a:.2f} / {b:.2f}"
                for a, b in zip(theirs, row, strict=True)
            ),
        ]
        for (name, theirs), row in zip(paper.items(), ours, strict=True)
    ]


def tables_5_to_7(_: Study) -> None:
    data, nan = us_data(), np.nan
    system = data[["change", "unemployment", "growth"]]
    header = ["series", "mean", "sd", "skewness", "kurtosis", "Doornik-Hansen"]
    paper = {
        "inflation": [0.87, 0.59, 1.21, 4.27, 93.65, -2.35],
        "unemployment": [5.77, 1.42, 0.80, 3.77, 38.59, -3.16],
        "growth": [0.80, 0.93, -0.33, 4.29, 13.81, -10.25],
        "change in inflation": [0.00, 0.34, -0.24, 5.01, 27.07, -12.53],
        "joint, with inflation": [nan, nan, 2.69, 19.00, 125.89, nan],
        "joint, with its change": [nan, nan, 1.63, 8.12, 77.20, nan],
    }
    ours = [
        [
            *describe(vb.fit(x, 0), name, x.to_numpy()),
            adfuller(x, autolag="BIC", result_object=False)[0],
        ]
        for name, x in data.items()
    ]
    ours += [[*jointly(vb.fit(frame, 0)), nan] for frame in (data.iloc[:, :3], system)]
    print_table("Table 5: paper / varboot", [*header, "Dickey-Fuller"], beside(paper, ours))

    fit = vb.fit(system, 3)
    paper = {
        "change in inflation": [0.00, 0.28, -0.04, 3.71, 5.89],
        "unemployment": [0.00, 0.30, 0.99, 5.00, 29.24],
        "growth": [0.00, 0.82, 0.01, 4.13, 12.12],
        "joint": [nan, nan, 1.70, 20.22, 35.31],
    }
    ours = [describe(fit, *pair) for pair in zip(fit.names, fit.residuals.T, strict=True)]
    print_table("Table 6: paper / varboot", header, beside(paper, [*ours, jointly(fit)]))

    table_7 = [  # by level and method: the cube's coverage and volume, then the ellipsoid's
        [
            [71.26, 3.75, 67.66, 2.43],
            [75.45, 4.93, 71.26, 3.19],
            [82.63, 7.07, 77.84, 4.45],
            [83.23, 6.78, 77.84, 4.19],
        ],
        [
            [79.04, 5.33, 71.86, 3.39],
            [81.44, 7.01, 79.04, 4.46],
            [86.83, 9.70, 86.23, 6.22],
            [86.23, 9.27, 86.83, 5.86],
        ],
        [
            [88.02, 9.83, 85.03, 5.94],
            [89.22, 12.92, 89.22, 7.80],
            [92.22, 15.85, 94.01, 10.88],
            [92.22, 15.22, 92.81, 10.25],
        ],
    ]
    test = vb.backtest(system, 3, train=50, window="rolling", methods=METHODS, draws=4999, rng=0)
    found = np.stack([100 * test.coverage, test.volume], axis=-1).transpose(2, 0, 1, 3)
    names = [f"{level:.0%} {method}" for level in test.levels for method in METHODS]
    rows = beside(dict(zip(names, np.reshape(table_7, (12, 4)), strict=True)), found.reshape(12, 4))
    header = ["region", "cube coverage", "cube volume", "ellipsoid coverage", "ellipsoid volume"]
    print_table(
        f"Table 7, {len(test.targets)} origins (s.e. about 3): paper / varboot", header, rows
    )


def figures_5_to_9(experiment: Study) -> None:
    """Forecasts of 2009-2010 from the VAR(3), with a row of panels for each figure."""
    data = us_data("2010Q4")[["change", "unemployment", "growth"]]
    data = data.rename(columns={"change": "change in inflation"})
    fit, outcome = vb.fit(data[:"2008Q4"], 3), data["2009Q1":]
    boot = fit.bootstrap(4999, scheme="residual", bias="none", rescale="stine", rng=0)
    drawn, normal = boot.forecast(8, errors="iid"), fit.forecast(8, errors="normal")
    labels = ["bootstrap", "Gaussian"]
    pairs = [list(pair) for pair in itertools.combinations(fit.names, 2)]
    figure, panels = plt.subplots(7, 3, figsize=(11, 19), layout="constrained")
    for i, h in enumerate((1, 8)):
        for j, (name, pair) in enumerate(zip(fit.names, pairs, strict=True)):
            drawn.plot_density(h, name, normal, labels=labels, ax=panels[i, j])
            drawn.plot_density(h, pair, normal, labels=labels, ax=panels[2 + i, j])
            first, *rest = (
                forecast.region(h, 0.95, shape=shape, variables=pair)
                for forecast in (drawn, normal)
                for shape in ("ellipsoid", "cube")
            )
            names = [f"{label} {shape}" for label in labels for shape in ("ellipsoid", "cube")]
            first.plot(*rest, labels=names, outcome=outcome.iloc[h - 1], ax=panels[5 + i, j])
            for row, number in ((i, 5), (2 + i, 6 + i), (5 + i, 9)):
                panels[row, j].set_title(f"Figure {number}, h = {h}")
    bands = drawn.band(0.95, method="percentile"), normal.band(0.95, method="normal")
    bands[0].plot(bands[1], outcome, labels=[*labels, "outcome"], axes=panels[4])
    for panel, name in zip(panels[4], fit.names, strict=True):
        panel.set_title(f"Figure 8, {name}")
    for row, place in ((0, "best"), (4, "best"), (5, "center")):
        panels[row, 0].legend(frameon=False, fontsize=7, loc=place)
    experiment.save(figure, "pascual-ruiz-fresoli-us.png")
    print_table(
        "Figure 8: quarters of 2009-2010 that lie outside the 95% intervals",
        ["intervals", *fit.names],
        (
            [name, *(~b.contains(outcome)).sum(axis=0)]
            for name, b in zip(labels, bands, strict=True)
        ),
    )
