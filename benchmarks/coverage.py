"""True coverage of nominal 90% response bands, by design and kind of band."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

import varboot as vb
from benchmarks.experiment import Study, study
from benchmarks.inoue_kilian import VARMA
from benchmarks.timing import print_table

HORIZON, DRAWS = 16, 999
SHOWN = [0, 1, 2, 4, 8, 12, 16]
Bands = Callable[[np.random.Generator], dict[str, vb.Band]]


def var1(root: float) -> vb.Process:
    return vb.Process([[root, 0], [0.5, 0.5]], [[1, 0.3], [0.3, 1]])


def usual_bands(fit: vb.Fit, rng: np.random.Generator, robust: bool = False) -> dict[str, vb.Band]:
    scheme, cov = ("block", "robust") if robust else ("residual", "gaussian")
    plain, corrected = (
        fit.bootstrap(DRAWS, scheme=scheme, bias=bias, rng=rng).irf(HORIZON)
        for bias in ("none", "auto")
    )
    fewer = fit.bootstrap(199, scheme=scheme, bias="none", rng=rng).irf(HORIZON)
    return {
        "delta": fit.asymptotic(cov=cov).irf(HORIZON).band(0.9),
        "percentile": plain.band(0.9),
        "bias-corrected": corrected.band(0.9),
        "symmetric-t": fewer.band(0.9, method="symmetric-t"),
        "calibrated": corrected.band(0.9, method="calibrated", calibration=(99, 199)),
    }


def persistent(rng: np.random.Generator) -> dict[str, vb.Band]:
    return usual_bands(vb.fit(var1(0.95).simulate(100, rng=rng), 1), rng)


def varma(rng: np.random.Generator) -> dict[str, vb.Band]:
    return usual_bands(vb.fit(VARMA.simulate(200, rng=rng), 4), rng)


def garch(rng: np.random.Generator) -> dict[str, vb.Band]:
    fit = vb.fit(var1(0.7).simulate(500, errors=vb.GARCH(0.15, 0.75), rng=rng), 1)
    return usual_bands(fit, rng, robust=True) | {
        f"bias-corrected, {scheme}": fit.bootstrap(DRAWS, scheme=scheme, rng=rng)
        .irf(HORIZON)
        .band(0.9)
        for scheme in ("residual", "wild")
    }


def long_run(rng: np.random.Generator) -> dict[str, vb.Band]:
    fit = vb.fit(var1(0.7).simulate(200, rng=rng), 1)
    sources = {
        "delta": fit.asymptotic(),
        "percentile": fit.bootstrap(DRAWS, bias="none", rng=rng),
        "bias-corrected": fit.bootstrap(DRAWS, rng=rng),
    }
    return {name: s.irf(HORIZON, identify="long-run").band(0.9) for name, s in sources.items()}


def proxy(rng: np.random.Generator) -> dict[str, vb.Band]:
    """The instrument is the first Cholesky shock plus noise, and starts a quarter late."""
    shocks, process = rng.standard_normal((300, 2)), var1(0.7)
    fit = vb.fit(process.simulate(300, errors=shocks @ process.irf(0).point[0].T, rng=rng), 1)
    instrument = np.where(np.arange(300) < 75, np.nan, shocks[:, 0] + rng.standard_normal(300))
    options = {"identify": vb.Proxy(instrument, 0), "impact": 1}
    delta = fit.asymptotic().irf(HORIZON, **options)
    boots = {s: fit.bootstrap(DRAWS, scheme=s, rng=rng) for s in ("block", "residual")}
    return {
        "delta": delta.band(0.9),
        "Anderson-Rubin": delta.band(0.9, method="anderson-rubin"),
    } | {
        f"bias-corrected, {s}": boot.irf(HORIZON, **options).band(0.9) for s, boot in boots.items()
    }


@dataclass(frozen=True)
class Design:
    name: str
    bands: Bands
    truth: np.ndarray
    cell: tuple[int, int]  # response, shock
    share: float = 1  # of the study's trials


DESIGNS = [
    Design("persistent", persistent, var1(0.95).irf(HORIZON).point, (1, 0)),
    Design("VARMA", varma, VARMA.irf(HORIZON).point, (0, 2), 0.5),
    Design("GARCH", garch, var1(0.7).irf(HORIZON).point, (0, 0), 0.5),
    Design("long-run", long_run, var1(0.7).irf(HORIZON, identify="long-run").point, (1, 0)),
    Design("proxy", proxy, var1(0.7).irf(HORIZON, shocks=0).point, (1, 0)),
]


def trial(design: Design, rng: np.random.Generator) -> np.ndarray:
    bands = design.bands(rng).values()
    found = np.array(
        [[100 * band.contains(design.truth), band.upper - band.lower] for band in bands]
    )
    return found[:, :, :, *design.cell]


def design_rows(experiment: Study, design: Design) -> list[list[str]]:
    result = experiment.run(partial(trial, design), round(design.share * experiment.trials))
    widths = np.median(result.values[:, :, 1], axis=0)
    rows = []
    for name, rate, width in zip(
        design.bands(np.random.default_rng(0)), result.mean[:, 0], widths, strict=True
    ):
        moving = width > 0  # a response that is zero by construction says nothing
        cells = [f"{rate[h]:.0f}" if moving[h] else "" for h in SHOWN]
        span = f"{rate[moving].min():.0f}-{rate[moving].max():.0f}"
        rows.append([design.name, name, *cells, span, f"{width[8]:.2f}"])
    return rows


def granger_trial(rng: np.random.Generator) -> list[bool]:
    """The second variable does not cause the first, and both share one GARCH variance."""

    def errors(rng: np.random.Generator, rows: int) -> np.ndarray:
        size = np.abs(vb.Process([], 1).simulate(rows, errors=vb.GARCH(0.3, 0.6), rng=rng))
        angle = rng.uniform(0, 2 * np.pi, (rows, 1))
        return size * np.hstack([np.cos(angle), np.sin(angle)])

    fit = vb.fit(var1(0.5).simulate(200, errors=errors, rng=rng), 2)
    boots = [
        fit.bootstrap(199, scheme=s, bias="none", rng=rng) for s in ("wild", "pairs", "residual")
    ]
    return [
        100 * (s.granger_test(1).pvalue <= 0.05)
        for s in (fit, fit.asymptotic(cov="robust"), *boots)
    ]


def main() -> None:
    with study(__doc__, trials=1000) as experiment:
        header = ["design", "band", *(f"h = {h}" for h in SHOWN), "all h", "width at 8"]
        rows = (row for design in DESIGNS for row in design_rows(experiment, design))
        print_table(
            f"Coverage (%) in {experiment.trials} trials; half as many for VARMA and GARCH",
            header,
            rows,
        )
        size = experiment.run(granger_trial, 2 * experiment.trials)
        print_table(
            "Rejections (%) of a true Granger null at 5%, under GARCH",
            ["F", "robust chi-square", "wild", "pairs", "residual"],
            [[f"{a:.1f} ({b:.1f})" for a, b in zip(size.mean, size.std_error, strict=True)]],
        )


if __name__ == "__main__":
    main()
