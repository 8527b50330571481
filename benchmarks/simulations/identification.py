"""Coverage of 90% bands for max-share, regime, instrumented and set-identified shocks; for what the
shocks did in a sample; and for scenarios. And the size of the tests on regimes.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import varboot as vb
from benchmarks.experiment import Study, study
from benchmarks.simulations.designs import Design, large, on_data
from benchmarks.tables import print_table

DRAWS: dict[str, Any] = {"draws": 499, "bias_draws": 499, "workers": 1}
IMPACT = np.array([[1, -0.4, 0.2], [0.5, 1, -0.3], [0.3, 0.4, 1]])
SLOPES = [[0.6, 0.2, 0.1], [0.1, 0.5, -0.2], [0.2, 0.1, 0.7]]
TRIPLE = Design(vb.Process(SLOPES, IMPACT @ IMPACT.T), 240, 2, 12)
US = "US quarterly, log levels"
Trial = Callable[[np.random.Generator], np.ndarray]


def us_levels() -> Design:
    with warnings.catch_warnings(action="ignore"):
        return on_data()[US]


def sample(design: Design, innovations: np.ndarray) -> np.ndarray:
    """It starts from the design's observed rows, or else from zero."""
    process = design.process
    start = np.zeros(process.coefs.shape[:2]) if design.observed is None else design.observed
    return np.vstack([start, process.simulate(len(innovations), errors=innovations, start=start)])


def hits(make: Callable[[], list[vb.Band]], truth: np.ndarray) -> np.ndarray:
    """For each band: whether it warned of its shocks, then whether it holds each moving cell."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        bands = make()
    weak = any(word in str(x.message) for x in caught for word in ("weak", "tell apart", "noise"))
    return np.array([np.r_[weak, band.contains(truth)[np.abs(truth) > 1e-10]] for band in bands])


def report(
    experiment: Study,
    title: str,
    columns: list[str],
    trials: dict[str, Trial],
    last: str = "warned",
) -> None:
    """Each band's mean and worst coverage, then the mean of a trial's first value, in percent."""
    rows = []
    for name, trial in trials.items():
        rates = 100 * experiment.run(trial, name=name).mean
        cells = (f"{x.mean():.0f}/{x.min():.0f}" for x in rates[:, 1:])
        rows.append([name, *cells, *[f"{rates[0, 0]:.0f}"] * bool(last)])
    print_table(title, ["design", *columns, *[last] * bool(last)], rows)


def max_share_trial(design: Design, rule: vb.MaxShare, rng: np.random.Generator) -> np.ndarray:
    fit, horizon = design.fit(design.sample(rng)), design.horizon
    with warnings.catch_warnings(action="ignore"):
        truth = design.process.irf(horizon, identify=rule).point

    def make() -> list[vb.Band]:
        sources = fit.bootstrap(rng=rng, **DRAWS), fit.asymptotic()
        found = [source.irf(horizon, identify=rule) for source in sources]
        # The rule's sign is a convention, which may fall either way where the sum is near zero.
        white = np.linalg.solve(fit.sigma, truth[0, :, 0])
        return [(x * np.sign(white @ x.point[0, :, 0])).band(0.9) for x in found]

    return hits(make, truth)


def rivals(ratio: float) -> Design:
    """Over horizons 0 to 20, a second shock explains about `ratio` of what the first does."""
    link = {0.5: 0.295, 0.8: 0.39}[ratio]
    coefs = np.zeros((2, 2, 2))
    coefs[0, 1, 1], coefs[1, 0, 1] = 0.9, link
    return Design(vb.Process(coefs, np.eye(2)), 240, 2, 12)


def max_share(experiment: Study) -> None:
    window, cycles = vb.MaxShare(0, horizons=(0, 20)), vb.MaxShare(2, periods=(6, 32))
    news, us = vb.MaxShare(0, horizons=(0, 20), news=True), us_levels()
    cases = {
        "VAR(1), horizons": (TRIPLE, window),
        "VAR(1), periods": (TRIPLE, cycles),
        "VAR(1), news": (TRIPLE, news),
        "US log levels, horizons": (us, window),
        "US log levels, periods": (us, cycles),
        "US log levels, news": (us, news),
        "K = 10, T = 160, horizons": (large(10, 160), window),
        "a rival with 50% as much": (rivals(0.5), window),
        "a rival with 80% as much": (rivals(0.8), window),
    }
    trials = {name: partial(max_share_trial, *case) for name, case in cases.items()}
    report(experiment, "Responses to a max-share shock", ["default", "delta method"], trials)


def regime_shocks(
    variances: Any, rows: int, df: float, rng: np.random.Generator
) -> tuple[Any, Any]:
    """Student's t shocks in regimes of equal length, and the rows that start the later ones."""
    which = np.arange(rows) * len(variances) // rows
    shape = rows, len(variances[0])
    shocks = rng.standard_t(df, shape) * np.sqrt((df - 2) / df * np.array(variances)[which])
    return shocks, np.flatnonzero(np.diff(which)) + 1


def regime_trial(design: Design, variances: Any, df: float, rng: np.random.Generator) -> np.ndarray:
    process, k = design.process, len(variances[0])
    impact = np.linalg.cholesky(process.sigma) @ np.linalg.qr(np.eye(k) + 0.3).Q
    shocks, starts = regime_shocks(variances, design.rows, df, rng)
    fit, breaks = design.fit(sample(design, shocks @ impact.T)), starts + process.lags
    truth = process.irf(design.horizon, identify="none").point @ impact

    def make() -> list[vb.Band]:
        from scipy.optimize import linear_sum_assignment

        boot, bands = fit.bootstrap(regimes=breaks, rng=rng, **DRAWS), []
        for method in ("ls", "ml") if len(breaks) == 1 else ("ml", "ml"):
            found = boot.irf(design.horizon, identify=vb.Regimes(breaks, method=method))
            # Names and signs are conventions, so each true shock is held against the nearest.
            mixing = np.linalg.solve(found.point[0], impact)
            order = linear_sum_assignment(np.abs(mixing.T * np.linalg.inv(mixing)), True)[1]
            found = found.sel(shock=order.tolist()) * np.sign(mixing[order].diagonal())
            bands.append(found.band(0.9))
        return bands

    return hits(make, truth)


def regimes(experiment: Study) -> None:
    apart, us = [[1, 1, 1], [0.25, 1, 4]], us_levels()
    cases = {
        "two regimes, T = 240": (TRIPLE, apart, 1e6),
        "the same, t(5) shocks": (TRIPLE, apart, 5),
        "the same, T = 100": (replace(TRIPLE, rows=100), apart, 1e6),
        "US log levels": (us, apart, 1e6),
        "K = 6, p = 4, T = 400": (large(6, 400), [[1] * 6, 2.2 ** np.arange(-3, 3)], 1e6),
        "p = 12, T = 240": (replace(TRIPLE, lags=12), [[1, 1, 1], [9, 1, 0.25]], 1e6),
        "three regimes": (TRIPLE, [[1, 1, 1], [4, 1, 1], [1, 1, 4]], 1e6),
        "two equal ratios": (TRIPLE, [[1, 1, 1], [1, 1, 4]], 1e6),
    }
    trials = {name: partial(regime_trial, *case) for name, case in cases.items()}
    report(experiment, "Responses under Regimes", ["least squares", "ML"], trials)


def test_trial(variances: Any, rows: int, df: float, rng: np.random.Generator) -> np.ndarray:
    shocks, starts = regime_shocks(variances, rows, df, rng)
    fit, many = vb.fit(sample(TRIPLE, shocks @ IMPACT.T), 4), len(starts) > 1
    structure = fit.structure(vb.Regimes(starts + 1, method="ml" if many else "ls"))
    fixed = structure.overidentification_test().pvalue if many else 1
    return np.array([structure.ratio_test().pvalue, fixed]) <= 0.05


def tests(experiment: Study) -> None:
    cases = {
        "two equal ratios": [[1, 1, 1], [2, 2, 0.1]],
        "ratios 0.25, 1 and 4": [[1, 1, 1], [0.25, 1, 4]],
        "three regimes, two equal": [[1, 1, 1], [2, 2, 0.1], [0.5, 0.5, 4]],
        "three regimes, all different": [[1, 1, 1], [4, 1, 1], [1, 1, 4]],
    }
    laws = {"T = 120": (120, 1e6), "T = 400": (400, 1e6), "T = 400, t(5)": (400, 5)}
    rows = []
    for name, variances in cases.items():
        trials = (partial(test_trial, variances, *law) for law in laws.values())
        rates = [100 * experiment.run(x, 4 * experiment.trials, name).mean for x in trials]
        rows.append([f"ratio test: {name}", *(f"{x[0]:.1f}" for x in rates)])
    rows.append(
        ["over-identification: three regimes, all different", *(f"{x[1]:.1f}" for x in rates)]
    )
    print_table("Rejections at 5%", ["test", *laws], rows)


def proxy_trial(design: Design, noise: float, rng: np.random.Generator) -> np.ndarray:
    """Each of two instruments mixes the first two shocks. The first's equation has no y2."""
    process, k = design.process, len(design.process.sigma)
    order = [*range(2, k), 0, 1]
    impact = np.linalg.cholesky(process.sigma[np.ix_(order, order)])
    impact = impact[np.ix_(np.argsort(order), np.argsort(order))]
    shocks = rng.standard_normal((design.rows, k))
    z = shocks[:, :2] @ [[1, 0.4], [-0.3, 1]] + noise * rng.standard_normal((design.rows, 2))
    fit = design.fit(sample(design, shocks @ impact.T))
    proxy = vb.Proxy(np.pad(z, ((process.lags, 0), (0, 0))), [0, 1])
    truth = process.irf(design.horizon, identify="none").point @ impact[:, :2]

    def make() -> list[vb.Band]:
        boots = (fit.bootstrap(scheme=x, rng=rng, **DRAWS) for x in ("residual", "block"))
        sources: list[vb.Bootstrap | vb.Asymptotic] = [*boots, fit.asymptotic()]
        return [x.irf(design.horizon, identify=proxy).band(0.9) for x in sources]

    return hits(make, truth)


def proxies(experiment: Study) -> None:
    cases = {
        "VAR(1)": (TRIPLE, 1),
        "US log levels": (us_levels(), 1),
        "K = 10, T = 160": (large(10, 160), 1),
        "weak, F about 5": (TRIPLE, 7),
    }
    trials = {name: partial(proxy_trial, *case) for name, case in cases.items()}
    report(
        experiment, "Responses to two instrumented shocks", ["default", "block", "delta"], trials
    )


def set_trial(design: Design, signs: vb.Signs, rng: np.random.Generator) -> np.ndarray:
    """Whether each band holds both true ends; and whether any draw's set was empty."""
    true = design.process.irf(design.horizon, identify=signs)
    ends = true._statistic.set_ends(design.process._parameters)  # type: ignore[attr-defined]
    ends = ends[0].T.reshape(2, *true.point.shape)
    boot = design.fit(design.sample(rng)).bootstrap(rng=rng, **DRAWS)
    try:
        drawn = boot.irf(design.horizon, identify=signs)
    except ValueError:  # the estimate's own set is empty, which counts as a miss
        return np.c_[[1, 1], np.zeros((2, ends.any(axis=0).sum()))]
    bands = [drawn.band(0.9, method=x) for x in ("identified-set", "percentile")]
    held = [band.contains(ends).all(axis=0)[ends.any(axis=0)] for band in bands]
    return np.c_[["empty" in bands[0].recipe] * 2, held]


def kinked(link: float) -> Design:
    """With no link, a rise in y1 on impact is one a period later too, so both bind at once."""
    return Design(vb.Process([[0.6, link], [0.2, 0.7]], [[1, 0.4], [0.4, 1]]), 240, 1, 4)


def sets(experiment: Study) -> None:
    made = partial(vb.Signs, rotations=2000, rng=0)
    both = made({"s": {0: 1}}, horizons=1)
    cases = {
        "VAR(1), two signs to horizon 2": (TRIPLE, made({"s": {0: 1, 1: -1}}, horizons=2)),
        "VAR(1), a zero and a sign": (TRIPLE, made({"s": {0: 0, 1: 1}})),
        "US log levels, three signs to horizon 4": (
            us_levels(),
            made({"s": {0: 1, 1: 1, 2: -1}}, horizons=4),
        ),
        **{f"a kink, {x:g} s.e. away": (kinked(0.045 * x), both) for x in (0, 1, 4)},
        "five restrictions that bind at once": (
            replace(kinked(0), lags=4),
            made({"s": {0: 1}}, horizons=4),
        ),
    }
    trials = {name: partial(set_trial, *case) for name, case in cases.items()}
    report(experiment, "Whole sets", ["identified-set", "percentile"], trials, "empty draws")


def history_trial(design: Design, rng: np.random.Generator) -> np.ndarray:
    """What each Cholesky shock did at every tenth date; and the last years without the first."""
    process, p = design.process, design.process.lags
    innovations = design.innovations(rng, design.rows)
    factor, y = np.linalg.cholesky(process.sigma), sample(design, innovations)
    fit, shocks = vb.fit(y, p), np.linalg.solve(factor, innovations.T)
    still = replace(design, process=vb.Process(process.coefs, process.sigma), observed=None)
    parts = np.stack([sample(still, np.outer(e, b)) for e, b in zip(shocks, factor.T, strict=True)])
    late = sample(
        still, np.outer(shocks[0] * (np.arange(design.rows) >= design.rows - 20), factor[:, 0])
    )
    found, widths = [], []
    for source in (fit.bootstrap(rng=rng, **DRAWS), fit.asymptotic()):
        band = source.historical_decomposition().band(0.9).sel(part=list(range(len(factor))))
        held = band.contains(parts.transpose(1, 2, 0)[p:])[9::10]
        widths.append((band.upper - band.lower)[9::10])
        band = source.counterfactual(0, during=slice(-20, None)).band(0.9)
        found += [held.ravel(), np.resize(band.contains((y - late)[p:])[-20:], held.size)]
    return np.c_[np.full(4, np.median(np.divide(*widths))), found]


def history(experiment: Study) -> None:
    cases = {"VAR(1)": TRIPLE, "US log levels": us_levels(), "K = 7, T = 120": large(7, 120)}
    trials = {name: partial(history_trial, design) for name, design in cases.items()}
    columns = ["contributions", "counterfactual", "contributions, delta", "counterfactual, delta"]
    report(experiment, "What the shocks did", columns, trials, "width")


def scenario_trial(design: Design, rng: np.random.Generator) -> np.ndarray:
    """The last Cholesky shock is 1 for two periods; or it holds its variable still for four."""
    process, y, k = design.process, design.sample(rng), len(design.process.sigma)
    fit, path = design.fit(y), {k - 1: [y[-1, -1]] * 4}
    boot, found = fit.bootstrap(rng=rng, **DRAWS), []
    for shocks, goal in (({k - 1: [1, 1]}, None), (k - 1, path)):
        true = process.scenario(8, shocks, path=goal, history=y).simulate(200, rng=rng).draws
        for source in (boot, fit):
            band = source.scenario(8, shocks, path=goal).band(0.9)
            found.append(band.contains(true).mean(axis=0)[:, :-1].ravel())
    return np.c_[np.zeros(4), found]


def scenarios(experiment: Study) -> None:
    cases = {"VAR(1)": TRIPLE, "US log levels": replace(us_levels(), residuals=None)}
    cases["K = 7, T = 120"] = large(7, 120)
    trials = {name: partial(scenario_trial, design) for name, design in cases.items()}
    columns = ["given shocks", "the same, fit", "a path", "the same, fit"]
    report(experiment, "Outcomes within a scenario's intervals", columns, trials, "")


if __name__ == "__main__":
    every = max_share, regimes, tests, proxies, sets, history, scenarios
    sections = {section.__name__: section for section in every}
    with study(__doc__, 500, list(sections)) as experiment:
        for name in experiment.sections:
            sections[name](experiment)
