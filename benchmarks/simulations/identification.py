"""What the study of the defaults leaves out: the size of the tests on regimes, and the coverage of
90% bands for two instruments and for sign restrictions that bind at once.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

import varboot as vb
from benchmarks.experiment import Study, study
from benchmarks.simulations.designs import IMPACT, PAIR, TRIPLE, US, Design, on_data
from benchmarks.tables import print_table

DRAWS: dict[str, Any] = {"draws": 499, "bias_draws": 499, "workers": 1}
Trial = Callable[[np.random.Generator], np.ndarray]


def hits(make: Callable[[], list[vb.Band]], truth: np.ndarray) -> np.ndarray:
    """For each band: whether it warned of weak shocks, then whether it holds each moving cell."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        bands = make()
    weak = any("weak" in str(x.message) for x in caught)
    return np.array([np.r_[weak, band.contains(truth)[np.abs(truth) > 1e-10]] for band in bands])


def report(experiment: Study, title: str, columns: list[str], trials: dict[str, Trial]) -> None:
    """Each band's mean and worst coverage, then the mean of a trial's first value, in percent."""
    rows = []
    for name, trial in trials.items():
        rates = 100 * experiment.run(trial, name=name).mean
        cells = (f"{x.mean():.0f}/{x.min():.0f}" for x in rates[:, 1:])
        rows.append([name, *cells, f"{rates[0, 0]:.0f}"])
    print_table(title, ["design", *columns], rows)


def regime_shocks(
    variances: Any, rows: int, df: float, rng: np.random.Generator
) -> tuple[Any, Any]:
    """Student's t shocks in regimes of equal length, and the rows that start the later ones."""
    which = np.arange(rows) * len(variances) // rows
    shape = rows, len(variances[0])
    shocks = rng.standard_t(df, shape) * np.sqrt((df - 2) / df * np.array(variances)[which])
    return shocks, np.flatnonzero(np.diff(which)) + 1


def test_trial(variances: Any, rows: int, df: float, rng: np.random.Generator) -> np.ndarray:
    shocks, starts = regime_shocks(variances, rows, df, rng)
    fit, many = vb.fit(TRIPLE.from_innovations(shocks @ IMPACT.T), 4), len(starts) > 1
    structure = fit.structure(vb.Regimes(starts + 1, method="ml" if many else "ls"))
    fixed = structure.overidentification_test(method="classical").pvalue if many else 1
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
    fit = design.fit(design.from_innovations(shocks @ impact.T))
    proxy = vb.Proxy(np.pad(z, ((process.lags, 0), (0, 0))), [0, 1])
    truth = process.irf(design.horizon, identify="none").point @ impact[:, :2]

    def make() -> list[vb.Band]:
        sources = fit.bootstrap(rng=rng, **DRAWS), fit.asymptotic(cov="gaussian")
        return [x.irf(design.horizon, identify=proxy).band(0.9) for x in sources]

    return hits(make, truth)


def proxies(experiment: Study) -> None:
    cases = {
        "VAR(1)": (TRIPLE, 1),
        "US log levels": (on_data(US)[US], 1),
        "weak, F about 5": (TRIPLE, 7),
    }
    trials = {name: partial(proxy_trial, *case) for name, case in cases.items()}
    columns = ["default", "delta method", "warned"]
    report(experiment, "Responses to two instrumented shocks", columns, trials)


def set_trial(design: Design, signs: vb.Signs, rng: np.random.Generator) -> np.ndarray:
    """Whether each band holds both true ends; and whether any draw's set was empty."""
    true = design.process.irf(design.horizon, identify=signs)
    ends = true._statistic.set_ends(design.process._parameters)  # type: ignore[attr-defined]
    ends = ends[0].T.reshape(2, *true.point.shape)
    boot = design.fit(design.sample(rng)).bootstrap(rng=rng, **DRAWS)
    try:
        drawn = boot.irf(design.horizon, identify=signs)
    except ValueError:  # the estimate's own set is all but empty, which counts as a miss
        return np.c_[[1, 1], np.zeros((2, ends.any(axis=0).sum()))]
    bands = [drawn.band(0.9), drawn.band(0.9, method="percentile")]
    held = [band.contains(ends).all(axis=0)[ends.any(axis=0)] for band in bands]
    return np.c_[["empty" in bands[0].recipe] * 2, held]


def kinked(link: float) -> Design:
    """With no link, a rise in y1 on impact is one a period later too, so both bind at once."""
    return Design(vb.Process([[0.6, link], [0.2, 0.7]], PAIR), 240, 1, 4)


def sets(experiment: Study) -> None:
    made = partial(vb.Signs, rotations=2000, rng=0)
    both = made({"s": {0: 1}}, horizons=1)
    cases = {
        **{f"a kink, {x:g} s.e. away": (kinked(0.045 * x), both) for x in (0, 1)},
        "five restrictions that bind at once": (
            replace(kinked(0), lags=4),
            made({"s": {0: 1}}, horizons=4),
        ),
    }
    trials = {name: partial(set_trial, *case) for name, case in cases.items()}
    report(experiment, "Whole sets", ["default", "percentile", "empty draws"], trials)


if __name__ == "__main__":
    sections = {section.__name__: section for section in (tests, proxies, sets)}
    with study(__doc__, 500, list(sections)) as experiment:
        for name in experiment.sections:
            sections[name](experiment)
