"""Coverage and width of 90% bands for local projections, beside those of the VAR.

The published studies' files come from the folder VARBOOT_TEST_DATA, and are skipped without it.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import varboot as vb
from benchmarks.experiment import Study, study
from benchmarks.simulations.designs import (
    OUTLIERS,
    VOLATILE,
    Design,
    large,
    late_lags,
    on_data,
    rooted,
)
from benchmarks.tables import print_table

DRAWS, HORIZONS = 499, [1, 6, 12, 36, 60]


def percents(rates: np.ndarray) -> str:
    return f"{100 * rates.mean():.0f}/{100 * rates.min():.0f}"


def ar_trial(root: float, rng: np.random.Generator) -> np.ndarray:
    y = vb.Process([root], 1).simulate(240, start=np.zeros((1, 1)), rng=rng)
    lp, truth = vb.local_projections(y, 1, shock=0), root ** np.arange(61)[:, None, None]
    boots = (lp.bootstrap(DRAWS, bias=bias, rng=rng) for bias in ("auto", "pope"))
    bands = (source.irf(60).band(0.9) for source in (*boots, lp.asymptotic()))
    return np.array([band.contains(truth)[HORIZONS, 0, 0] for band in bands])


def autoregression(experiment: Study) -> None:
    rows = []
    for root in (0.5, 0.95, 1):
        rates = experiment.run(partial(ar_trial, root), 4 * experiment.trials, f"AR {root}").mean
        for name, found in zip(("default", '`bias="pope"`', "normal"), rates, strict=True):
            rows.append([str(root), name, *(f"{100 * x:.1f}" for x in found)])
    header = ["root", "band", *(f"h = {h}" for h in HORIZONS)]
    print_table("Montiel Olea and Plagborg-Møller's AR(1), T = 240", header, rows)


def recursive_trial(design: Design, shock: int, rng: np.random.Generator) -> np.ndarray:
    """For each band: which moving cells it covers, and its width over that of the VAR's."""
    y, horizon, chosen = design.sample(rng), design.horizon, {"shocks": shock, "impact": 1}
    truth = design.process.irf(horizon, **chosen).point
    lp = vb.local_projections(y, design.lags, shock=shock, **design.options)
    default, iid = (
        lp.bootstrap(DRAWS, scheme=x, rng=rng).irf(horizon) for x in ("auto", "residual")
    )
    normal = lp.asymptotic().irf(horizon)
    var = lp.var.bootstrap(DRAWS, rng=rng).irf(horizon, **chosen)
    bands = [estimate.band(0.9) for estimate in (default, iid, normal, var)]
    moving = normal.std_error > 0
    widths = [(band.upper - band.lower)[moving] for band in bands]
    covered = [band.contains(truth)[moving] for band in bands]
    for estimate in (default, normal):
        paths = (estimate.band(0.9, joint="sup-t").contains(truth) | ~moving).all(axis=0)
        covered.append(np.full(moving.sum(), paths.mean()))
    return np.array([*covered, widths[0] / widths[3]])


def recursive(experiment: Study) -> None:
    designs = VOLATILE | {"outlier pair, excluded": OUTLIERS["outlier pair, excluded"]}
    designs |= {
        "root 0.95, T = 100": replace(rooted(2, 0.95, 100), horizon=12),
        "unit root and a trend": rooted(2, 1, 240, "ct"),
        "ten variables, T = 200": large(10, 200),
        "4 lags, fitted with 1": late_lags(1),
        "4 lags, fitted with 8": late_lags(8),
    }
    rows = []
    for name, design in (designs | on_data()).items():
        shock = (len(design.process.names) - 1) // 2
        found = experiment.run(partial(recursive_trial, design, shock), name=name)
        cells = [*map(percents, found.mean[:4]), *(f"{100 * x[0]:.0f}" for x in found.mean[4:6])]
        rows.append([name, *cells, f"{np.median(found.values[:, 6]):.2f}"])
    header = ["design", "default", '`scheme="residual"`', "normal", "VAR"]
    header += ["paths: default", "paths: normal", "width over the VAR's"]
    print_table("Recursive responses: mean and worst coverage", header, rows)


def economy(rng: np.random.Generator, root: float, impact: Any = 0.5) -> tuple[np.ndarray, ...]:
    """240 rows of an endogenous policy variable and an outcome; and the policy shocks."""
    shocks = rng.standard_normal((340, 2))
    errors = shocks[:, :1] * np.c_[np.ones(340), impact * np.ones(340)] + shocks[:, 1:] * [0.8, 1]
    process = vb.Process([[0.7, 0], [0.1, root]], np.eye(2))
    return process.simulate(340, errors=errors, start=np.zeros((1, 2)))[100:], shocks[100:, 0]


def true_effects(root: float, impact: float = 0.5) -> tuple[np.ndarray, np.ndarray]:
    """The outcome's responses and multipliers to horizon 12."""
    coefs = np.array([[0.7, 0], [0.1, root]])
    policy, outcome = np.array(
        [np.linalg.matrix_power(coefs, h) @ [1, impact] for h in range(13)]
    ).T
    return outcome, outcome.cumsum() / policy.cumsum()


def instrument_trial(
    noise: float, root: float, share: float, rng: np.random.Generator
) -> np.ndarray:
    """The instrument is the shock plus `noise`, on a `share` of the dates, and else zero."""
    y, shocks = economy(rng, root)
    z = (shocks + noise * rng.standard_normal(240)) * (rng.random(240) < share)
    column = vb.local_projections(np.c_[y, z], 2, shock=0, instrument=2)
    separate = vb.local_projections(y, 2, shock=0, instrument=z)
    sources = (
        column.bootstrap(DRAWS, rng=rng),
        separate.bootstrap(199, rng=rng),
        column.asymptotic(),
    )
    found = []
    for name, truth in zip(("irf", "multiplier"), true_effects(root), strict=True):
        estimates = [getattr(source, name)(12).sel(response=1) for source in sources]
        bands = [x.band(0.9) for x in estimates] + [estimates[2].band(0.9, method="anderson-rubin")]
        found += [band.contains(truth[:, None, None])[:, 0, 0] for band in bands]
    return np.array([*found, column.first_stage(12).point[:, 0]])


def instruments(experiment: Study) -> None:
    designs = {
        "strong": (1, 0.5, 1),
        "strong, root 0.98": (1, 0.98, 1),
        "one date in ten": (0.3, 0.9, 0.1),
        "weak": (6, 0.9, 1),
        "nearly irrelevant": (30, 0.9, 1),
    }
    rows = []
    for name, sizes in designs.items():
        found = experiment.run(partial(instrument_trial, *sizes), name=name)
        strength = f"{np.median(found.values[:, 8, 0]):.1f}"
        rows.append([name, strength, "responses", *map(percents, found.mean[:4])])
        rows.append(["", "", "multipliers", *map(percents, found.mean[4:8])])
    header = ["instrument", "median F", "of", "a column", "separate", "normal", "Anderson-Rubin"]
    print_table("Instruments: mean and worst coverage", header, rows)


def state_trial(root: float, share: float, kind: str, rng: np.random.Generator) -> np.ndarray:
    """Last date's state sets the shock's impact, unless it is a low outcome, which sets nothing."""
    index = vb.Process([0.9], 1).simulate(341, rng=rng)[:, 0]
    cut = np.quantile(index[101:], 1 - share)
    state = 1 / (1 + np.exp(-index)) if kind == "smooth" else index > cut
    state = np.arange(341) > 340 - 240 * share if kind == "episode" else state
    change = 0.5 * (kind != "endogenous")
    y, shocks = economy(rng, root, 0.5 + change * state[:-1])
    state = y[:, 1] < np.quantile(y[:, 1], share) if kind == "endogenous" else state[101:]
    lp = vb.local_projections(np.c_[shocks, y[:, 1]], 2, shock=0, state=state)
    truths = np.array([true_effects(root, 0.5 + x)[0] for x in (0, change)]).T[:, None]
    found = []
    for source in (lp.bootstrap(199, rng=rng), lp.asymptotic(), lp.asymptotic(cov="hac")):
        covered = source.irf(12, responses=1).band(0.9).contains(truths)[:, 0].T
        gap = source.difference(12).sel(response=1)
        whole = gap.band(0.9, joint="sup-t").contains(np.diff(truths)).all()
        found.append([*covered, gap.band(0.9).contains(np.diff(truths)).ravel(), [whole] * 13])
    return np.array(found)


def states(experiment: Study) -> None:
    designs = {
        "half the time": (0.5, 0.5, "exogenous"),
        "the same, root 0.95": (0.95, 0.5, "exogenous"),
        "a fifth of the time": (0.8, 0.2, "exogenous"),
        "in the last 48 rows": (0.8, 0.2, "episode"),
        "smooth": (0.8, 0.5, "smooth"),
        "a low outcome": (0.8, 0.3, "endogenous"),
    }
    rows = []
    for name, sizes in designs.items():
        rates = experiment.run(partial(state_trial, *sizes), name=name).mean
        cells = (f"{percents(x[:2])}, {100 * x[2].mean():.0f}, {100 * x[3, 0]:.0f}" for x in rates)
        rows.append([name, *cells])
    title = "States: mean and worst coverage; that of the difference; and of its whole path"
    print_table(title, ["state 1 holds", "bootstrap", "HC1", "HAC"], rows)


if __name__ == "__main__":
    sections = {x.__name__: x for x in (autoregression, recursive, instruments, states)}
    with study(__doc__, 500, list(sections)) as experiment:
        for name in experiment.sections:
            sections[name](experiment)
