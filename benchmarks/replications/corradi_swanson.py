"""Corradi and Swanson: coverage, size and power by simulation, block lengths, and US inflation.

The paper's tables do not reproduce as labelled, so the yardstick here is the nominal level.
"""

import itertools
from functools import partial
from typing import Any

import numpy as np

import varboot as vb
from benchmarks.experiment import Study, study
from benchmarks.tables import print_table

LENGTHS = (4, 10, 20, 30)
ESTIMATES = list(itertools.product(("rolling", "recursive"), (True, False)))
METHODS = ("recentred", "split", "full", "subsampling")
WINDOWS = [("recursive", 300), ("rolling", 400), ("rolling", 200), ("fixed", 300)]
DESIGNS = [("A", 1.0), ("B", 1.0), ("C", 1.0), ("A", 1.2), ("B", 1.3)]  # each with its b
SWEEP = (1, 2, 4, 6, 8, 12, 20, 40)
RECENTRED: dict[str, Any] = {"method": "recentred", "window": "recursive"}


def coverage_trial(rho: float, rng: np.random.Generator) -> list[list[float]]:
    y = vb.Process([rho], 1).simulate(801, rng=rng)

    def covers(**options: object) -> float:
        error = vb.estimation_error(
            y, vb.ARX(1), train=400, method="split", draws=199, rng=rng, **options
        )
        return 100 * error.band(0.9).contains(rho)[1]

    return [[covers(window=w, adjust=a, block_length=n) for n in LENGTHS] for w, a in ESTIMATES]


def rejections(
    design: str, b: float, rows: int, rho: float, runs: list[dict], rng: np.random.Generator
) -> list[float]:
    """At 10%, with y = x1 + b x2 + e. Under the null (b = 1), both orders of the models count."""
    x = vb.Process(rho * np.eye(2), (1 - rho**2) * np.eye(2)).simulate(rows + 1, rng=rng)
    e = rng.standard_normal(rows + 1)
    if design != "A":
        e = e / 2 + rng.choice([-10, 0, 10], rows + 1, p=[0.1, 0.8, 0.1])
    y = np.roll(x @ [1, b], 1) + e  # exog enters at lag 1
    loss = {"interval": (-1, 1)} if design == "C" else {"grid": np.linspace(-3, 3, 16)}
    found = []
    for options in runs:
        test = vb.compare_densities(
            y, [vb.ARX(0, exog=one) for one in x.T], draws=99, rng=rng, **loss, **options
        )
        swapped = (1 + np.sum(test.draws <= test.statistic)) / (1 + len(test.draws))
        found.append(100 * np.mean(np.less_equal([test.pvalue, swapped][: 1 + (b == 1)], 0.1)))
    return found


def cells(rates: np.ndarray) -> list[str]:
    return ["/".join(f"{rate:.0f}" for rate in row) for row in rates]


def coverage(experiment: Study) -> None:
    half, rows = experiment.trials // 2, []
    for rho in (0.2, 0.4, 0.8):
        ours = experiment.run(partial(coverage_trial, rho), half).mean
        rows.append([rho, *cells(ours)])
    header = ["rho", *(f"{w}, {'adjusted' if a else 'unadjusted'}" for w, a in ESTIMATES)]
    print_table("Coverage of 90% intervals, blocks of 4/10/20/30", header, rows)


def size_and_power(experiment: Study) -> None:
    runs = [
        {"method": method, "window": window, "train": train}
        | ({"subsample_size": 120} if method == "subsampling" else {"block_length": 10})
        for method in METHODS
        for window, train in WINDOWS
    ]
    rows = []
    for design, b in DESIGNS:
        trials = round(experiment.trials * (0.3 if b == 1 else 0.15))
        ours = experiment.run(partial(rejections, design, b, 600, 0.5, runs), trials).mean
        name = f"size {design}" if b == 1 else f"power {design}, b = {b}"
        rows.append([name, *cells(ours.reshape(4, 4))])
    title = "Rejections at 10%, recursive/rolling 400/rolling 200/fixed"
    print_table(title, ["design", *METHODS], rows)


def block_lengths(experiment: Study) -> None:
    def row(design: str, rows: int, rho: float) -> list[object]:
        runs = [RECENTRED | {"train": rows // 2, "block_length": length} for length in SWEEP]
        size = experiment.run(
            partial(rejections, design, 1.0, rows, rho, runs), experiment.trials // 2
        )
        return [design, rows, rho, *(f"{x:.1f}" for x in size.mean), f"{size.std_error.max():.1f}"]

    designs = [(d, n, rho) for n in (160, 600) for d, rho in (("A", 0.5), ("C", 0.5), ("A", 0.8))]
    header = ["design", "n", "rho of x", *map(str, SWEEP), "s.e."]
    print_table(
        "Size at 10% by block length (recentred, recursive)",
        header,
        itertools.starmap(row, designs),
    )


def inflation(experiment: Study) -> None:
    us = vb.datasets.us_monthly()
    y, u = (x.loc["1953-10":"2003-12"] for x in (np.log(us["CPIAUCSL"]).diff(12), us["UNRATE"]))
    laws = {}, {"errors": "t", "df": 5}
    models = [vb.ARX(p, exog=x, **law) for law in laws for p in (1, 3) for x in (None, u)]
    test = vb.compare_densities(y, models, train=300, rng=0, **RECENTRED)
    print(f"\nUS inflation, 1954-2003\n\n{test.summary()}")
    experiment.save(test.plot_cumulative(), "corradi-swanson.png")


if __name__ == "__main__":
    with study(__doc__, trials=1000) as experiment:
        inflation(experiment)
        block_lengths(experiment)
        coverage(experiment)
        size_and_power(experiment)
