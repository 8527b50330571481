"""Coverage of 90% bands under a cointegrating rank, and the size of the rank and restriction tests.

The published studies' files come from the folder VARBOOT_TEST_DATA, and are skipped without it.
"""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import varboot as vb
from benchmarks.experiment import Study, study
from benchmarks.simulations.designs import PAIR, Design, cointegrated, garch, normal
from benchmarks.tables import print_table


def textbook(drift: float) -> Design:
    return replace(cointegrated(drift), burn=200)


def fitted(data: Any, lags: int, **options: Any) -> Design:
    fit = vb.fit(data, lags, divisor="nobs", **options)
    process, pool = vb.Process(fit.coefs, fit.sigma, intercept=fit.intercept), fit.residuals
    first, pool = data.to_numpy()[:lags], pool - pool.mean(axis=0)
    return Design(process, len(data), lags, observed=first, residuals=pool, options=options)


def designs() -> dict[str, Design]:
    us = vb.datasets.us_quarterly().loc["1960":"2019"]
    levels = (100 * np.log(us[["GDPC1", "GDPDEF"]])).join(us["UNRATE"])
    found = {
        "textbook": replace(textbook(0), options={"rank": 1}),
        "US log levels, rank 1": fitted(levels, 4, rank=1),
    }
    folder = Path(os.environ.get("VARBOOT_TEST_DATA", "."))
    if (folder / "denmark.csv").exists():
        read = {
            x: vb.read_table(folder / f"{x}.csv") for x in ("denmark", "canada", "angeletos2020")
        }
        found["Denmark, T = 55"] = fitted(read["denmark"], 2, rank=1, trend="rc")
        found["Canada, T = 84"] = fitted(read["canada"], 3, rank=1)
        found["ten US series, rank 6"] = fitted(read["angeletos2020"], 2, rank=6)
    return found


def bands(design: Design, rng: np.random.Generator) -> np.ndarray:
    """For each band, the moving cells that it covers, and its widths; NaN if a default refuses."""
    y, truth = design.sample(rng), design.process.irf(design.horizon).point
    fit, draws = design.fit(y), {"draws": 499, "bias_draws": 499, "rng": rng}
    sources: list[vb.Bootstrap | vb.Asymptotic] = [
        fit.bootstrap(**draws),
        fit.bootstrap(scheme="residual", bias="none", **draws),
        fit.asymptotic(cov="gaussian"),
        vb.fit(y, design.lags).bootstrap(**draws),
    ]
    try:
        found = [source.irf(design.horizon).band(0.9) for source in sources]
    except ValueError:
        return np.full((2, len(sources), np.count_nonzero(truth)), np.nan)
    widths = [(band.upper - band.lower)[truth != 0] for band in found]
    covered = [band.contains(truth)[truth != 0] for band in found]
    return np.array([covered, np.divide(widths, widths[-1])])


def responses(experiment: Study) -> None:
    rows = []
    for name, design in designs().items():
        values = experiment.run(partial(bands, design), name=name).values
        refused = np.isnan(values[:, 0, 0, 0])
        covered, widths = values[~refused].swapaxes(0, 1)
        rates, sizes = 100 * covered.mean(axis=0), np.median(widths, axis=(0, 2))
        cells = (
            f"{x.mean():.0f}/{x.min():.0f}, x{y:.2f}" for x, y in zip(rates, sizes, strict=True)
        )
        rows.append([name, *cells, f"{100 * refused.mean():.1f}"])
    header = ["design", "default", '`bias="none"`', "delta method", "fit in levels", "refused"]
    print_table("Responses: mean and worst coverage, and width over that in levels", header, rows)


def rank_trial(rows: int, fall: float, rng: np.random.Generator) -> np.ndarray:
    """Dy = 0.8 Dy(-1) + e with K = 4, whose errors' size is multiplied by `fall` after a third."""
    errors = rng.standard_normal((rows, 4)) * np.where(np.arange(rows) < rows / 3, 1, fall)[:, None]
    process, start = vb.Process([1.8 * np.eye(4), -0.8 * np.eye(4)], np.eye(4)), np.zeros((2, 4))
    y = np.vstack([start, process.simulate(rows, errors=errors, start=start)])
    iid, wild = (
        vb.rank_test(y, 2, trend="rc", scheme=x, draws=99, rng=rng) for x in ("iid", "wild")
    )
    return np.array([iid.asymptotic_pvalue[0], iid.pvalue[0], wild.pvalue[0]])


def true_rank(design: Design, rank: int, rng: np.random.Generator) -> np.ndarray:
    y = design.sample(rng)
    iid, wild = (vb.rank_test(y, 2, scheme=x, draws=99, rng=rng) for x in ("iid", "wild"))
    return np.array([iid.asymptotic_pvalue[rank], iid.pvalue[rank], wild.pvalue[rank]])


def restriction(rows: int, rng: np.random.Generator) -> np.ndarray:
    fit = vb.fit(replace(textbook(0.3), rows=rows).sample(rng), 2, rank=1)
    boots = (fit.bootstrap(99, scheme=x, bias="none", rng=rng) for x in ("residual", "wild"))
    tests = [fit.restriction_test(beta=[1, -1, 0], method="classical")]
    tests += [boot.restriction_test(beta=[1, -1, 0]) for boot in boots]
    return np.array([test.pvalue for test in tests])


def sizes(experiment: Study) -> None:
    trials = {f"rank 0, n = {n}": partial(rank_trial, n, 1) for n in (50, 100)}
    trials |= {
        f"rank 0, n = {n}, volatility falls": partial(rank_trial, n, 1 / 3) for n in (100, 400)
    }
    trials["rank 1, textbook with drift"] = partial(true_rank, textbook(0.3), 1)
    pair = vb.Process(np.eye(2) + np.outer([-0.2, 0.1], [1, -1]), PAIR)
    driftless = {
        "rank 0, two walks": (Design(vb.Process(np.eye(2), PAIR), 160, 2), 0),
        "rank 1, two series": (Design(pair, 160, 2), 1),
        "rank 1, textbook": (textbook(0), 1),
    }
    for name, (design, rank) in driftless.items():
        for words, law in (("no drift", normal), ("no drift, GARCH", garch)):
            trials[f"{name}, {words}"] = partial(true_rank, replace(design, law=law), rank)
    trials |= {f"beta known, T = {n}": partial(restriction, n) for n in (60, 160)}
    rows = []
    for name, trial in trials.items():
        pvalues = experiment.run(trial, 4 * experiment.trials, name).values
        given = ~np.isnan(pvalues)
        rates = [*((pvalues <= 0.05).sum(axis=0) / given.sum(axis=0)), 1 - given[:, -1].mean()]
        rows.append([name, *(f"{100 * x:.1f}" for x in rates)])
    header = ["null", "asymptotic", "iid", "wild", "no p-value"]
    print_table("Rejections of a true null at 5%", header, rows)


if __name__ == "__main__":
    sections = {section.__name__: section for section in (responses, sizes)}
    with study(__doc__, 500, list(sections)) as experiment:
        for name in experiment.sections:
            sections[name](experiment)
