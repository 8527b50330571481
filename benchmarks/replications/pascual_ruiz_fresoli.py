"""Pascual, Ruiz and Fresoli (2011): the simulations, then the application to US data."""

import itertools
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import varboot as vb
from benchmarks.experiment import Study, study
from benchmarks.replications import PUBLISHED
from benchmarks.replications.pascual_ruiz_fresoli_us import METHODS, figures_5_to_9, tables_5_to_7
from benchmarks.tables import print_table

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
    normal = fit.forecast(8, errors="normal"), fit.asymptotic(cov="gaussian").forecast(8)
    return [*normal, *(boot.forecast(8, errors="iid") for boot in boots)]


def trial(law: str, rows: int, rng: np.random.Generator) -> np.ndarray:
    """Coverage, size and the two tails, by region, method and horizon."""
    y = MODEL_32.simulate(rows, errors=partial(innovations, law), rng=rng)
    truth, found = futures(MODEL_32, y, law, rng), np.zeros((3, 4, 2, 4))
    for i, forecast in enumerate(forecasts(vb.fit(y, 1, exclude=None), rng)):
        band = forecast.band(0.95, method="normal" if i < 2 else "percentile")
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


def distances(truth: np.ndarray, drawn: np.ndarray) -> list[float]:
    """Mallows distances over 100 quantiles: of y2, then of y1 within 0.1 of each quartile of y2."""
    pairs = [(truth[:, 1], drawn[:, 1])]
    for quartile in np.quantile(truth[:, 1], [0.25, 0.5, 0.75]):
        pairs.append(tuple(y[np.abs(y[:, 1] - quartile) < 0.1, 0] for y in (truth, drawn)))
    chances = (np.arange(100) + 0.5) / 100
    return [
        vb.mallows_distance(*(np.quantile(y, chances) for y in pair)) if len(pair[1]) else np.nan
        for pair in pairs
    ]


def distance_trial(law: str, rows: int, rng: np.random.Generator) -> np.ndarray:
    y = MODEL_32.simulate(rows, errors=partial(innovations, law), rng=rng)
    truth, found = futures(MODEL_32, y, law, rng), forecasts(vb.fit(y, 1, exclude=None), rng)
    found[:2] = (normal.simulate(4999, rng=rng) for normal in found[:2])
    both = [[distances(truth[:, h - 1], f.draws[:, h - 1]) for h in HORIZONS] for f in found]
    return np.swapaxes(both, 1, 2).reshape(len(METHODS), -1)


def table_4(experiment: Study) -> None:
    paper = pd.read_csv(PUBLISHED / "pascual_ruiz_fresoli_2011_table_4.csv", index_col=[0, 1, 2])
    rows = []
    for law, size in itertools.product(("gaussian", "t", "chi2"), (25, 100)):
        found = experiment.run(partial(distance_trial, law, size), name=f"{law} {size}").values
        for method, ours in zip(METHODS, np.nanmean(found, axis=0), strict=True):
            pairs = zip(paper.loc[law, size, method], ours, strict=True)
            rows.append([law, size, method, *(f"{a:.2f} / {b:.2f}" for a, b in pairs)])
    header = ["errors", "T", "method", *(name.replace("_h", ", h = ") for name in paper)]
    print_table("Table 4, mean Mallows distances: paper / varboot", header, rows)


def figures_1_to_4(experiment: Study) -> None:
    rng = np.random.default_rng(0)
    y = MODEL_8.simulate(100, errors=partial(innovations, "chi2"), rng=rng)
    truth, found = (
        futures(MODEL_8, y, "chi2", rng),
        forecasts(vb.fit(y, 2, exclude=None), rng, 2999),
    )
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


SECTIONS = {
    section.__name__: section
    for section in (figures_1_to_4, tables_5_to_7, figures_5_to_9, tables_1_to_3, table_4)
}

if __name__ == "__main__":
    with study(__doc__, 1000, list(SECTIONS)) as experiment:
        for name in experiment.sections:
            SECTIONS[name](experiment)
