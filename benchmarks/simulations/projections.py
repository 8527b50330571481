"""Coverage and width of 90% bands for local projections, beside those of the VAR.

The published studies' files come from the folder VARBOOT_TEST_DATA, and are skipped without it.
"""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

import varboot as vb
from benchmarks.experiment import Study, study
from benchmarks.simulations.designs import (
    CALM,
    PAIR,
    VOLATILE,
    Design,
    Law,
    cointegrated,
    garch,
    large,
    late_lags,
    normal,
    on_data,
    pandemic,
    rooted,
)
from benchmarks.tables import print_table
from varboot._analysis.projections.advice import effective_events

DRAWS, HORIZONS = 499, [1, 6, 12, 36, 60]


def percents(rates: np.ndarray) -> str:
    return f"{100 * rates.mean():.0f}/{100 * rates.min():.0f}"


def judged(truth: np.ndarray, *bands: vb.Band) -> np.ndarray:
    """For each band, which cells it covers; and then the last one's width over the first's."""
    first, last = (band.upper - band.lower for band in (bands[0], bands[-1]))
    ratios = np.divide(last, first, out=np.ones_like(last), where=first > 0)
    return np.array([*(band.contains(truth) for band in bands), ratios])


def ar_trial(root: float, rng: np.random.Generator) -> np.ndarray:
    y = vb.Process([root], 1).simulate(240, start=np.zeros((1, 1)), rng=rng)
    lp, truth = vb.local_projections(y, 1, shock=0), root ** np.arange(61)[:, None, None]
    boots = (lp.bootstrap(DRAWS, scheme="wild", bias=x, rng=rng) for x in ("auto", "pope"))
    bands = (source.irf(60).band(0.9) for source in (*boots, lp.asymptotic()))
    return np.array([band.contains(truth)[HORIZONS, 0, 0] for band in bands])


def autoregression(experiment: Study) -> None:
    rows = []
    for root in (0.5, 0.95, 1):
        rates = experiment.run(partial(ar_trial, root), 4 * experiment.trials, f"AR {root}").mean
        for name, found in zip(("wild", '`bias="pope"`', "normal"), rates, strict=True):
            rows.append([str(root), name, *(f"{100 * x:.1f}" for x in found)])
    header = ["root", "band", *(f"h = {h}" for h in HORIZONS)]
    print_table("Montiel Olea and Plagborg-Møller's AR(1), T = 240", header, rows)


def recursive_trial(design: Design, shock: int, rng: np.random.Generator) -> np.ndarray:
    """For each band: which moving cells it covers, and its width over that of the VAR's."""
    y, horizon, chosen = design.sample(rng), design.horizon, {"shocks": shock, "impact": 1}
    truth = design.process.irf(horizon, **chosen).point
    lp = vb.local_projections(y, design.lags, shock=shock, **design.options)
    wild, iid = (lp.bootstrap(DRAWS, scheme=x, rng=rng).irf(horizon) for x in ("wild", "residual"))
    normal = lp.asymptotic().irf(horizon)
    var = lp.var.bootstrap(DRAWS, scheme="residual", rng=rng).irf(horizon, **chosen)
    bands = [estimate.band(0.9) for estimate in (wild, iid, normal)]
    bands.append(var.band(0.9, method="percentile"))
    moving = normal.std_error > 0
    widths = [(band.upper - band.lower)[moving] for band in bands]
    covered = [band.contains(truth)[moving] for band in bands]
    for estimate in (wild, normal):
        paths = (estimate.band(0.9, joint="sup-t").contains(truth) | ~moving).all(axis=0)
        covered.append(np.full(moving.sum(), paths.mean()))
    return np.array([*covered, widths[0] / widths[3]])


def recursive(experiment: Study) -> None:
    excluded = replace(CALM, law=pandemic, options={"exclude": [229, 230]})
    designs = VOLATILE | {"outlier pair, excluded": excluded}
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
    header = ["design", "wild", "residual", "normal", "VAR"]
    header += ["paths: wild", "paths: normal", "width over the VAR's"]
    print_table("Recursive responses: mean and worst coverage", header, rows)


def unit_root_trial(design: Design, horizon: int, rng: np.random.Generator) -> np.ndarray:
    shock = (len(design.process.names) - 1) // 2
    truth = design.process.irf(horizon, shocks=shock, impact=1).point
    lp = vb.local_projections(design.sample(rng), design.lags, shock=shock, **design.options)
    found = lp.bootstrap(199, bias_draws=199, rng=rng).irf(horizon)
    return judged(truth, found.band(0.9, method="studentized"), found.band(0.9))


def unit_roots(experiment: Study) -> None:
    designs = {
        "AR(1), root 1": rooted(1, 1, 240),
        "AR(1), root 0.98": rooted(1, 0.98, 240),
        "GARCH and a unit root": VOLATILE["GARCH and a unit root"],
        "unit root and a trend": rooted(2, 1, 240, "ct"),
        "root 0.95, T = 100": rooted(2, 0.95, 100),
        "two unit roots, T = 160": cointegrated(0),
    }
    designs |= {x: y for x, y in on_data().items() if x in ("US quarterly, log levels", "Canada")}
    parts, rows = (12, 6, 4, 3), []
    for name, design in designs.items():
        horizons = [(design.rows - int(design.lags)) // part for part in parts]
        found = experiment.run(partial(unit_root_trial, design, horizons[-1]), name=name)
        cells = (
            f"{100 * found.mean[0, h].mean():.0f}, {100 * found.mean[1, h].mean():.0f}, "
            f"x{np.median(found.values[:, 2, h]):.2f}"
            for h in horizons
        )
        rows.append([name, *cells])
    title = "Near a unit root: coverage of the studentized band, of the default, and its width"
    print_table(title, ["design", *(f"h = n/{part}" for part in parts)], rows)


def walk_trial(kind: str, trend: Any, rng: np.random.Generator) -> np.ndarray:
    """A random walk's shock, and the responses of the walk and of a stationary series."""
    process, rows = vb.Process(np.diag([1, 0.5]), PAIR), 241
    y, truth = Design(process, rows + 1, 1).sample(rng), process.irf(20, shocks=0, impact=1).point
    steps = np.diff(y[:, 0])
    options: dict[str, Any] = {"state": vb.Process([0.9], 1).simulate(rows, rng=rng)[:, 0] > 0}
    if kind == "instrument":
        options = {"instrument": steps + rng.standard_normal(rows)}
    summed = kind == "differences"
    data = np.c_[steps, y[1:, 1]] if summed else y[1:]
    lp = vb.local_projections(data, 1, shock=0, trend=trend, **options)
    found = lp.bootstrap(99, scheme="rows", rng=rng).irf(20, cumulative=[0] if summed else False)
    return found.band(0.9).contains(truth)


def unit_roots_by_rows(experiment: Study) -> None:
    designs = {
        "a state": ("state", "c"),
        "a state and a trend": ("state", "ct"),
        "a separate instrument": ("instrument", "c"),
        "a state, in differences": ("differences", "c"),
    }
    horizons, rows = (4, 6, 10, 20), []
    for name, options in designs.items():
        rates = 100 * experiment.run(partial(walk_trial, *options), name=name).mean.mean(axis=2)
        rows.append([name, *("{:.0f}, {:.0f}".format(*rates[h]) for h in horizons)])
    title = "Blocks of rows, n = 240: coverage for a random walk, and for a stationary series"
    print_table(title, ["design", *(f"h = {h}" for h in horizons)], rows)


def order_trial(criterion: str, rng: np.random.Generator) -> np.ndarray:
    design = late_lags(criterion)
    y, truth = design.sample(rng), design.process.irf(design.horizon, shocks=0, impact=1).point
    own = vb.local_projections(y, design.fit(y).lags, shock=0)
    searched = vb.local_projections(y, criterion, shock=0, **design.options)
    boots = (lp.bootstrap(199, bias_draws=199, rng=rng) for lp in (own, searched))
    return judged(truth, *(boot.irf(design.horizon).band(0.9) for boot in boots))[:, 1:]


def orders(experiment: Study) -> None:
    rows = []
    for criterion in ("bic", "aic"):
        found = experiment.run(partial(order_trial, criterion), name=criterion)
        width = f"x{np.median(found.values[:, 2]):.2f}"
        rows.append([criterion, *map(percents, found.mean[:2]), width])
    print_table("After a lag search", ["criterion", "its own order", "default", "width"], rows)


def economy(
    rng: np.random.Generator, root: float, impact: Any = 0.5, law: Law = normal
) -> tuple[np.ndarray, ...]:
    """240 rows of an endogenous policy variable and an outcome; and the policy shocks."""
    shocks = law(rng, 340, 2)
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
        separate.bootstrap(199, scheme="rows", rng=rng),
        column.asymptotic(),
    )
    unrefused: Any = "symmetric-t" if share < 1 else None  # some samples have too few events
    found = []
    for name, truth in zip(("irf", "multiplier"), true_effects(root), strict=True):
        estimates = [getattr(source, name)(12).sel(response=1) for source in sources]
        bands = [estimates[0].band(0.9, method=unrefused), *(x.band(0.9) for x in estimates[1:])]
        bands.append(estimates[2].band(0.9, method="anderson-rubin"))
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


def weak_trial(strength: float, root: float, law: Law, rng: np.random.Generator) -> np.ndarray:
    """The instrument is a column, with as much noise as gives an expected F of `strength`."""
    y, shocks = economy(rng, root, law=law)
    noise = ((strength + 239) / (strength - 1) / 1.64 - 1) ** 0.5
    z = shocks + noise * rng.standard_normal(240)
    lp = vb.local_projections(np.c_[y, z], 2, shock=0, instrument=2)
    found = lp.bootstrap(199, bias_draws=199, rng=rng).irf(12, responses=1)
    truth = true_effects(root)[0][:, None, None]
    return judged(truth, found.band(0.9, method="studentized"), found.band(0.9))


def weak_instruments(experiment: Study) -> None:
    designs = {"constant variance": (0.9, normal), "GARCH": (0.9, garch), "unit root": (1, normal)}
    rows = []
    for strength in (1.2, 3, 10, 30, 100):
        rows.append([str(strength)])
        for name, design in designs.items():
            found = experiment.run(
                partial(weak_trial, strength, *design), name=f"{name} {strength}"
            )
            rates = ", ".join(map(percents, found.mean[:2]))
            rows[-1].append(f"{rates}, x{np.median(found.values[:, 2]):.2f}")
    title = "Weak instruments: coverage of the studentized band, of the default, and its width"
    print_table(title, ["expected F", *designs], rows)


def event_trial(separate: bool, rng: np.random.Generator) -> np.ndarray:
    """The effective events of news that comes on 2 to 24 dates; and the share of cells covered."""
    dates, news = rng.choice(np.arange(5, 230), round(2 * 12 ** rng.random()), False), np.zeros(240)
    news[dates] = 4 * rng.standard_normal(len(dates))
    errors = np.outer(news, [1, 0.5]) + rng.standard_normal((240, 2)) @ [[0.5, 0], [0.8, 1]]
    process = vb.Process([[0.7, 0], [0.1, 0.8]], np.eye(2))
    y = process.simulate(240, errors=errors, start=np.zeros((1, 2)))
    data, by = (y, news) if separate else (np.c_[y, news], 2)
    lp = vb.local_projections(data, 2, shock=0, instrument=by)
    found = lp.bootstrap(99, bias_draws=99, rng=rng).irf(6, responses=1)
    covered = found.band(0.9, method="symmetric-t").contains(true_effects(0.8)[0][:7, None, None])
    return np.r_[effective_events(found._law.fitted).min(), covered.ravel()]


def events(experiment: Study) -> None:
    edges, rows = [1, 2, 3, 4, 6, 24], []
    for name, separate in {"a column": False, "separate": True}.items():
        found = experiment.run(partial(event_trial, separate), 4 * experiment.trials, name).values
        groups = np.digitize(found[:, 0], edges[1:-1])
        rows.append([name, *(percents(found[groups == i, 1:].mean(axis=0)) for i in range(5))])
    header = ["instrument", *(f"{low} to {high}" for low, high in pairwise(edges))]
    print_table("Few events: coverage by their effective number", header, rows)


def crowded_trial(rows: int, state: bool, rng: np.random.Generator) -> np.ndarray:
    """Horizon 2 has so many `rows` for 10 regressors: in the whole sample, or in state 1."""
    design = large(2, 200 if state else rows + 6)
    spell = (np.arange(200) >= 80) & (np.arange(200) < 80 + rows)
    lp = vb.local_projections(design.sample(rng), 4, shock=0, state=spell if state else None)
    drawn, formula = lp.bootstrap(99, bias_draws=99, rng=rng).irf(2), lp.asymptotic().irf(2)
    bands = formula.band(0.9), drawn.band(0.9, method="studentized")
    return judged(design.process.irf(2, shocks=0, impact=1).point, *bands)[:, 2, :, -1]


def few_rows(experiment: Study) -> None:
    counts, rows = (13, 16, 20, 25, 30), []
    for name, state in {"the sample": False, "a state": True}.items():
        rows.append([name])
        for count in counts:
            found = experiment.run(partial(crowded_trial, count, state), name=f"{name} {count}")
            width = np.nanmedian(found.values[:, 2])
            rows[-1].append(f"{100 * found.mean[1].mean():.0f}, x{width:.1f}")
    title = "Rows a regressor: the studentized band's coverage, and its width over the normal's"
    print_table(title, ["rows of", *(f"{count / 10}" for count in counts)], rows)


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
    boot, found = lp.bootstrap(199, scheme="rows", rng=rng), []
    for source in (boot, lp.asymptotic(), lp.asymptotic(cov="hac")):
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
    studies = [autoregression, recursive, unit_roots, unit_roots_by_rows, orders, instruments]
    studies += [weak_instruments, events, few_rows, states]
    sections = {x.__name__: x for x in studies}
    with study(__doc__, 500, list(sections)) as experiment:
        for name in experiment.sections:
            sections[name](experiment)
