"""True coverage of nominal 90% bands, beside the default recipe of version 0.1.0.

A cell is one horizon of one variable, and of one shock. "88/83" is the percentage covered, on
average over the cells and in the worst one. Width is the median over cells of the ratio of median
widths to the first band's. Score is the mean ratio of interval scores, which add 20 times any
miss to the width, so that lower is better.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

import varboot as vb
from benchmarks.experiment import Study, study
from benchmarks.simulations import designs
from benchmarks.simulations.designs import Design, cointegrated, large, rooted
from benchmarks.tables import print_table

DRAWS, FUTURES = 499, 200
# A recipe makes a band of a statistic, which is a function of a source.
Statistic = Callable[[Any], Any]
Recipe = Callable[[vb.Fit, Statistic, np.random.Generator], vb.Band]


def bootstrap(
    fit: vb.Fit, statistic: Statistic, rng: np.random.Generator, band: Any = None, **options: Any
) -> vb.Band:
    options = {"draws": DRAWS, "rng": rng} | options
    return statistic(fit.bootstrap(**options)).band(0.9, **(band or {}))


def released(fit: vb.Fit, statistic: Statistic, rng: np.random.Generator) -> vb.Band:
    """What bias="auto" meant in 0.1.0, where a dummy stood for each excluded date."""
    constant_only = len(fit.coefficients("deterministic").point) == 1
    plain = constant_only and "excluded" not in repr(fit)
    return bootstrap(fit, statistic, rng, bias="pope" if plain else "bootstrap")


def delta(fit: vb.Fit, statistic: Statistic, rng: np.random.Generator) -> vb.Band:
    return statistic(fit.asymptotic()).band(0.9)


DEFAULTS: dict[str, Recipe] = {"Kilian": released, "default": bootstrap}


def scored(band: vb.Band, truths: np.ndarray) -> np.ndarray:
    """Each cell's coverage, width and interval score, over some true values."""
    misses = np.maximum(band.lower - truths, 0) + np.maximum(truths - band.upper, 0)
    width, held = band.upper - band.lower, misses <= 1e-12 * np.abs(truths)
    return np.array([100 * held.mean(axis=0), width, width + 20 * misses.mean(axis=0)])


def trial(
    design: Design, method: str, options: dict, recipes: list[Recipe], rng: np.random.Generator
) -> list[np.ndarray]:
    def statistic(source: Any) -> Any:
        return getattr(source, method)(design.horizon, **options)

    sample = design.sample(rng)
    if method == "forecast":
        shocks = design.innovations(rng, FUTURES * design.horizon)
        truths = design.futures(sample, shocks.reshape(FUTURES, design.horizon, -1))
    else:
        truths = statistic(design.process).point[None]
    fit = design.fit(sample)
    return [scored(recipe(fit, statistic, rng), truths) for recipe in recipes]


def summary(values: np.ndarray, impact: bool) -> list[str]:
    """Table cells, from (trials, recipes, 3, ...) scores. Cells that cannot move are left out."""
    rates, scores = values[:, :, 0].mean(axis=0), values[:, :, 2].mean(axis=0)
    widths = np.median(values[:, :, 1], axis=0)
    moving, cells = widths[0] > 1e-12, []
    for i, (rate, width, score) in enumerate(zip(rates, widths, scores, strict=True)):
        cells.append(f"{rate[moving].mean():.1f}/{rate[moving].min():.0f}")
        if impact:
            cells.append(f"{rate[0].diagonal().min():.0f}")
        if i:
            cells.append(f"{np.median(width[moving] / widths[0][moving]):.2f}")
            cells.append(f"{np.mean(score[moving] / scores[0][moving]):.2f}")
    return cells


def table(
    experiment: Study,
    title: str,
    cases: Mapping[str, Design],
    method: str = "irf",
    recipes: Mapping[str, Recipe] = DEFAULTS,
    impact: bool = False,
    slow: bool = False,
    **options: Any,
) -> None:
    """With `impact`, it also has the worst coverage of a shock's impact on its own variable.

    A `slow` table takes half the trials.
    """
    trials = experiment.trials // (1 + slow)
    header = ["design"]
    for i, name in enumerate(recipes):
        header += [name, *["impact"] * impact, *["width", "score"] * (i > 0)]

    def row(name: str) -> list[str]:
        job = partial(trial, cases[name], method, options, list(recipes.values()))
        return [name, *summary(experiment.run(job, trials, name).values, impact)]

    print_table(f"{title}; {trials} trials", header, map(row, cases))


def in_levels() -> dict[str, Design]:
    drifts = {"cointegrated": 0.0, "cointegrated, with drift": 0.3}
    return designs.on_data() | {name: cointegrated(drift) for name, drift in drifts.items()}


def by_root(*roots: tuple[float, int]) -> dict[str, Design]:
    return {
        f"{'V' * (k - 1)}AR(1), root {root}, T = {rows}{', trend' * (trend == 'ct')}": rooted(
            k, root, rows, trend
        )
        for root, rows in roots
        for k in (2, 1)
        for trend in ("c", "ct")
    }


def responses(experiment: Study) -> None:
    cases = in_levels() | by_root((1, 100), (0.95, 80), (0.8, 100))
    table(experiment, "Cholesky responses", cases)


def shares(experiment: Study) -> None:
    links = {0: "0%", 0.03: "0.4%", 0.08: "2.5%", 0.2: "13%"}
    small = {f"a true share of {share}": designs.linked(link) for link, share in links.items()}
    cases = in_levels() | {"VAR(1), root 1, T = 100": rooted(2, 1, 100)} | small
    table(experiment, "Variance shares", cases, "fevd")


def forecasts(experiment: Study) -> None:
    table(experiment, "Forecasts", in_levels(), "forecast")


def many_variables(experiment: Study) -> None:
    cases = {f"K = {k}, T = {rows}": large(k, rows) for k, rows in ((7, 120), (10, 160), (21, 250))}
    for identify in ("cholesky", "generalized"):
        table(
            experiment,
            f"Large VAR(4)s, {identify}",
            cases,
            impact=True,
            slow=True,
            identify=identify,
        )


def volatility(experiment: Study) -> None:
    recipes = {"Kilian": released} | {
        scheme: partial(bootstrap, scheme=scheme) for scheme in ("block", "robust")
    }
    table(experiment, "Changing volatility", designs.VOLATILE, recipes=recipes, impact=True)
    table(experiment, "Outliers", designs.OUTLIERS, impact=True)


def garch_trial(rng: np.random.Generator) -> np.ndarray:
    """The true next variances; then coverage and width at horizons 1 and 8, for each law."""
    design, factor = designs.CALM, np.linalg.cholesky(designs.PAIR)
    shocks, coming = rng.standard_normal((540, 2)), rng.standard_normal((8, FUTURES, 2))
    variance = designs.garch_from(np.ones(2), shocks)
    designs.garch_from(variance, coming)
    sample = design.process.simulate(design.rows, errors=shocks @ factor.T, rng=rng)
    truths = design.futures(sample, coming.swapaxes(0, 1) @ factor.T)
    boot = design.fit(sample).bootstrap(DRAWS, rng=rng)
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
    name, design = designs.on_data().popitem()
    found = experiment.run(partial(region_trial, design), name=name).mean
    row = [name, *(f"{rate:.1f}" for rate in found)]
    print_table("Highest-density regions, horizon 4", ["design", "500 paths", "2,000"], [row])


def other_bands(experiment: Study) -> None:
    levels = in_levels()
    cases = {name: levels[name] for name in levels if name.startswith(("US q", "US g"))}
    cases |= {"VAR(1), root 0.95, T = 80": rooted(2, 0.95, 80)}
    calibration = {"method": "calibrated", "calibration": (49, 99)}
    recipes: dict[str, Recipe] = {
        "default": bootstrap,
        "delta method": delta,
        'bias="none"': partial(bootstrap, bias="none"),
        "symmetric-t": partial(bootstrap, band={"method": "symmetric-t"}, bias="none", draws=99),
        "calibrated": partial(bootstrap, band=calibration),
    }
    table(experiment, "Other kinds of band", cases, recipes=recipes, slow=True)
    stationary = {"VAR(1), root 0.8, T = 100": rooted(2, 0.8, 100), "K = 7, T = 120": large(7, 120)}
    table(experiment, "Long-run shocks", stationary, impact=True, identify="long-run")
    orders = {f"lags={lags!r}": designs.late_lags(lags) for lags in ("bic", "aic", 4, 8)}
    table(experiment, "A VAR(4) with small late lags", orders, recipes={"default": bootstrap})


def proxy_trial(dates: int, rng: np.random.Generator) -> list[np.ndarray]:
    """The instrument is the first Cholesky shock plus noise, on the last `dates` rows."""
    process, shocks = large(4, 396).process, rng.standard_normal((396, 4))
    sample = process.simulate(396, errors=shocks @ np.linalg.cholesky(process.sigma).T, rng=rng)
    instrument = shocks[:, 0] + rng.standard_normal(396)
    instrument[:-dates] = np.nan
    boot, truth = vb.fit(sample, 12).bootstrap(DRAWS, rng=rng), process.irf(12, shocks=0).point
    proxies = (vb.Proxy(instrument, 0, divisor=name) for name in ("gertler-karadi", "dof"))
    return [scored(boot.irf(12, identify=proxy).band(0.9), truth[None]) for proxy in proxies]


def instruments(experiment: Study) -> None:
    rows = (
        [dates, *summary(experiment.run(partial(proxy_trial, dates), name="proxy").values, True)]
        for dates in (258, 120, 80)
    )
    header = ["dates", "Gertler-Karadi's divisor", "impact", "default", "impact", "width", "score"]
    print_table("A proxy shock of one s.d.; K = 4, p = 12, T = 396", header, rows)


SECTIONS = {
    section.__name__: section
    for section in (
        responses,
        shares,
        forecasts,
        many_variables,
        volatility,
        garch_forecasts,
        regions,
        instruments,
        other_bands,
    )
}

if __name__ == "__main__":
    with study(__doc__, 1000, list(SECTIONS)) as experiment:
        print(f"{experiment.trials} trials a design, {DRAWS} draws a band")
        for name in experiment.sections:
            SECTIONS[name](experiment)
