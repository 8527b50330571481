"""Gonçalves and Kilian (2007), Tables 1-3: 90% intervals for AR coefficients under ARCH."""

import itertools
from functools import partial

import numpy as np
import pandas as pd

import varboot as vb
from benchmarks.experiment import Study, study
from benchmarks.replications import PUBLISHED
from benchmarks.tables import print_table

ORDERS = (6, 8, 10, 12)
METHODS = ("robust", "fixed-wild", "pairs")
# The range in which our coverage less the paper's should lie, in points.
TOLERANCES = {"robust": (-2.0, 2.0), "fixed-wild": (-1.5, 3.2), "pairs": (-2.0, 2.0)}
MISPRINTS = [("garch", 0.6, 120, 6, "robust", 2), ("gaussian", 0.6, 240, 6, "fixed-wild", 1)]


def truth(theta: float) -> np.ndarray:
    """The first four AR coefficients of y(t) = 0.9 y(t-1) + e(t) + theta e(t-1)."""
    return (0.9 + theta) * (-theta) ** np.arange(4)


def trial(errors: str, theta: float, n: int, rng: np.random.Generator) -> np.ndarray:
    y = vb.Process([0.9], 1, ma=[theta]).simulate(n, errors=errors, rng=rng)
    covered = []
    for k in ORDERS:
        fit = vb.fit(y, k, exclude=None)
        bands = [fit.asymptotic(cov="robust").coefficients().band(0.9, method="normal")]
        for scheme in METHODS[1:]:
            boot = fit.bootstrap(999, scheme=scheme, bias="none", weights="mammen", rng=rng)
            bands.append(boot.coefficients().band(0.9, method="symmetric-t"))
        covered += [
            band.contains(np.pad(truth(theta), (0, k - 4))[:, None, None])[:4] for band in bands
        ]
    return 100 * np.reshape(covered, (len(ORDERS) * len(METHODS), 4))


def rescaled_trial(errors: str, n: int, rng: np.random.Generator) -> np.ndarray:
    """Fixed-wild coverage as printed, and with critical values times sqrt((n - k) / n).

    The second is what comes of dividing by n in the draws' t-ratios and by n - k in the data's.
    Both are given less the robust interval's coverage, which takes out most of the noise.
    """
    y, found = vb.Process([0.9], 1, ma=[0.3]).simulate(n, errors=errors, rng=rng), []
    for k in (6, 12):
        fit = vb.fit(y, k, exclude=None)
        boot = fit.bootstrap(
            199, scheme="fixed-wild", bias="none", weights="mammen", rng=rng
        ).coefficients()
        bands = (
            fit.asymptotic(cov="robust").coefficients().band(0.9, method="normal"),
            boot.band(0.9, method="symmetric-t"),
        )
        robust, wild = ((band.upper - band.point).ravel()[:4] for band in bands)
        miss = np.abs(fit.coefs.ravel()[:4] - truth(0.3))
        found.append(
            [
                np.mean(miss <= w) - np.mean(miss <= robust)
                for w in (wild, wild * np.sqrt(1 - k / n))
            ]
        )
    return 100 * np.array(found)


def fixed_wild_gap(experiment: Study, paper: pd.DataFrame) -> None:
    rows = []
    for errors, n in itertools.product(("gaussian", "arch"), (120, 240)):
        result = experiment.run(partial(rescaled_trial, errors, n), experiment.trials // 2)
        for k, ours, error in zip((6, 12), result.mean, result.std_error, strict=True):
            gain = (
                paper.loc[errors, 0.3, n, k, "fixed-wild"] - paper.loc[errors, 0.3, n, k, "robust"]
            )
            rows.append([errors, n, k, *(f"{x:.1f}" for x in (gain.mean(), *ours, error.max()))])
    header = ["errors", "n", "k", "paper", "as printed", "rescaled", "s.e."]
    print_table(
        "Fixed-wild less robust coverage, theta = 0.3, mean of four coefficients", header, rows
    )


def main() -> None:
    keys = ["errors", "theta", "n", "k", "method"]
    paper = pd.read_csv(PUBLISHED / "goncalves_kilian_2007.csv").set_index(keys)
    gaps = {}
    with study(__doc__, trials=5000) as experiment:
        for design in paper.index.droplevel(["k", "method"]).unique():
            result = experiment.run(partial(trial, *design))
            cells = [(*design, k, method) for k in ORDERS for method in METHODS]
            rows = []
            for cell, ours, errors in zip(cells, result.mean, result.std_error, strict=True):
                pairs = list(zip(paper.loc[cell], ours, strict=True))
                gaps |= {(*cell, lag): b - a for lag, (a, b) in enumerate(pairs, 1)}
                rows.append(
                    [*cell[3:], *(f"{a:.2f} / {b:.2f}" for a, b in pairs), f"{errors.max():.2f}"]
                )
            title = "{} errors, theta = {}, n = {}: paper / varboot".format(*design)
            print_table(title, ["k", "method", "phi1", "phi2", "phi3", "phi4", "s.e."], rows)
        fixed_wild_gap(experiment, paper)

    rows = []
    for method, (low, high) in TOLERANCES.items():
        found = np.array([g for c, g in gaps.items() if c[4] == method and c not in MISPRINTS])
        outside = np.count_nonzero((found < low) | (found > high))
        summary = (f"{x:+.2f}" for x in (found.mean(), found.min(), found.max()))
        rows.append([method, len(found), *summary, f"{low} to {high}", outside])
    header = ["method", "cells", "mean", "least", "most", "tolerance", "outside it"]
    print_table("varboot less the paper, in points (two misprints aside)", header, rows)


if __name__ == "__main__":
    main()
