"""Pascual, Ruiz and Fresoli (2011): Tables 1-3 and 5-7, and Figures 1-4."""

import itertools
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.stattools import adfuller

import varboot as vb
from benchmarks.experiment import PUBLISHED, Study, study
from benchmarks.timing import print_table

METHODS = ("gaussian", "asymptotic", "backward", "forward")
REGIONS, HORIZONS = ("interval", "cube", "ellipsoid"), (1, 8)
SIGMA = [[1, 0.8], [0.8, 1]]
MIXING = np.array([[0.9487, -0.3162], [0.9487, 0.3162]])  # a root of SIGMA, not the Cholesky one
MODEL_32 = vb.Process([[-0.5, 0], [0.5, 0.5]], SIGMA)
MODEL_8 = vb.Process([[[-0.9, 0], [0.4, 0]], [[-0.5, -0.7], [0.8, -0.1]]], SIGMA)
# By sample size: points of coverage, and percent of length and of volume.
TOLERANCES = {100: (1.2, 2, 6), 25: (2.2, 4, np.inf)}


def innovations(law: str, rng: np.random.Generator, rows: int) -> np.ndarray:
    return vb.Process([], np.eye(2)).simulate(rows, errors=law, rng=rng) @ MIXING.T


def futures(model: vb.Process, y: np.ndarray, law: str, rng: np.random.Generator) -> np.ndarray:
    """3000 true continuations of y, eight steps long."""
    shocks = innovations(law, rng, 3000 * 8).reshape(8, 3000, 2)
    path = list(y[-model.lags :])
    for shock in shocks:
        path.append(shock + sum(path[-1 - j] @ a.T for j, a in enumerate(model.coefs)))
    return np.stack(path[model.lags :], axis=1)


def forecasts(fit: vb.Fit, rng: np.random.Generator, draws: int = 4999) -> list[vb.Forecast]:
    paper = {"bias": "none", "rescale": "stine", "rng": rng}
    boots = (fit.bootstrap(draws, scheme=scheme, **paper) for scheme in ("backward", "residual"))
    return [source.forecast(8) for source in (fit, fit.asymptotic(), *boots)]


def trial(law: str, rows: int, rng: np.random.Generator) -> np.ndarray:
    """Coverage, size and the two tails, by region, method and horizon."""
    y = MODEL_32.simulate(rows, errors=partial(innovations, law), rng=rng)
    truth, found = futures(MODEL_32, y, law, rng), np.zeros((3, 4, 2, 4))
    for i, forecast in enumerate(forecasts(vb.fit(y, 1), rng)):
        band = forecast.band(0.95)
        for j, h in enumerate(HORIZONS):
            points, low, high = truth[:, h - 1], band.lower[h - 1, 0], band.upper[h - 1, 0]
            left, right = 100 * np.mean(points[:, 0] < low), 100 * np.mean(points[:, 0] > high)
            cube, ellipsoid = (forecast.region(h, 0.9, shape=shape) for shape in REGIONS[1:])
            # The paper's ellipsoids all get the volume of the chi-square radius.
            volume = ellipsoid.volume * stats.chi2.ppf(0.9, 2) / ellipsoid.radius**2
            found[0, i, j] = 100 - left - right, high - low, left, right
            found[1, i, j, :2] = 100 * cube.contains(points).mean(), cube.volume
            found[2, i, j, :2] = 100 * ellipsoid.contains(points).mean(), volume
    return found


def tables_1_to_3(experiment: Study) -> None:
    keys = ["errors", "rows", "region", "method", "horizon"]
    paper = pd.read_csv(PUBLISHED / "pascual_ruiz_fresoli_2011.csv").set_index(keys)
    cells, gaps = list(itertools.product(REGIONS, METHODS, HORIZONS)), {}
    for law, size in itertools.product(("gaussian", "t", "chi2"), (25, 100)):
        result, rows = experiment.run(partial(trial, law, size)), []
        for cell, ours, errors in zip(
            cells, result.mean.reshape(-1, 4), result.std_error.reshape(-1, 4), strict=True
        ):
            theirs = paper.loc[law, size, *cell].to_numpy()
            gaps.setdefault((size, cell[0]), []).append(
                [ours[0] - theirs[0], 100 * (ours[1] / theirs[1] - 1)]
            )
            figures = [
                f"{a:.2f} / {b:.2f} ({e:.2f})" for a, b, e in zip(theirs, ours, errors, strict=True)
            ]
            rows.append([*cell, *(figures if cell[0] == "interval" else [*figures[:2], "", ""])])
        header = ["region", "method", "h", "coverage", "size", "left", "right"]
        print_table(f"{law} errors, T = {size}: paper / varboot (s.e.)", header, rows)

    rows = []
    for (size, region), found in sorted(gaps.items()):
        limits = TOLERANCES[size][0], TOLERANCES[size][1 if region == "interval" else 2]
        worst, outside = np.abs(found).max(axis=0), (np.abs(found) > limits).sum()
        rows.append(
            [size, region, *(f"{a:.2f} ({b})" for a, b in zip(worst, limits, strict=True)), outside]
        )
    header = ["T", "region", "coverage, points", "size, percent", "figures outside"]
    print_table("Largest gaps to the paper (tolerance), over 24 cells each", header, rows)


def figures_1_to_4(experiment: Study) -> None:
    rng = np.random.default_rng(0)
    y = MODEL_8.simulate(100, errors=partial(innovations, "chi2"), rng=rng)
    truth, found = futures(MODEL_8, y, "chi2", rng), forecasts(vb.fit(y, 2), rng, 2999)
    true = found[0].simulate(3000).transform(lambda paths: truth[: len(paths)])
    figure, panels = plt.subplots(3, 5, figsize=(13, 8), layout="constrained")
    for row, h in zip(panels, HORIZONS, strict=False):
        for panel, name, forecast in zip(row, ("true", *METHODS), (true, *found), strict=True):
            forecast.plot_density(h, [0, 1], ax=panel)
            panel.set(title=f"{name}, h = {h}", xlim=row[0].get_xlim(), ylim=row[0].get_ylim())
    for panel, name, forecast in zip(panels[2], METHODS, found, strict=False):
        shapes = ("ellipsoid", "cube", "hdr")[: 3 if name in METHODS[2:] else 2]
        first, *rest = (forecast.region(1, 0.95, shape=shape) for shape in shapes)
        panel.plot(*truth[:500, 0].T, ".", color="0.7", markersize=2)
        first.plot(*rest, ax=panel)
        panel.set_title(f"{name}, h = 1")
    true.plot_density(1, 0, *found, labels=["true", *METHODS], ax=panels[2, 4])
    shown = panels[2, 3].get_legend_handles_labels()
    figure.legend(*shown, frameon=False, loc="outside lower center", ncols=3)
    panels[2, 4].legend(frameon=False, fontsize=7, loc="upper right")
    experiment.save(figure, "pascual-ruiz-fresoli.png")


def us_data() -> pd.DataFrame:
    us = vb.datasets.us_quarterly()
    inflation, growth = (100 * np.log(us[name]).diff() for name in ("GDPDEF", "GDPC1"))
    columns = {"inflation": inflation, "unemployment": us["UNRATE"], "growth": growth}
    return pd.DataFrame(columns).assign(change=inflation.diff()).loc["1954Q3":"2008Q4"]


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


def tables_5_to_7() -> None:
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
    test = vb.backtest(system, 3, train=50, methods=METHODS, draws=4999, rng=0)
    found = np.stack([100 * test.coverage, test.volume], axis=-1).transpose(2, 0, 1, 3)
    names = [f"{level:.0%} {method}" for level in test.levels for method in METHODS]
    rows = beside(dict(zip(names, np.reshape(table_7, (12, 4)), strict=True)), found.reshape(12, 4))
    header = ["region", "cube coverage", "cube volume", "ellipsoid coverage", "ellipsoid volume"]
    print_table(
        f"Table 7, {len(test.targets)} origins (s.e. about 3): paper / varboot", header, rows
    )


if __name__ == "__main__":
    with study(__doc__, trials=1000) as experiment:
        figures_1_to_4(experiment)
        tables_5_to_7()
        tables_1_to_3(experiment)
