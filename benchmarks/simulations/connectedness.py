"""How often 90% bands cover connectedness at horizon 10, by method.

Each design's trials are one batch. The published studies' files come from the folder
VARBOOT_TEST_DATA, and are skipped without it.
"""

import os
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import varboot as vb
from benchmarks.experiment import study
from benchmarks.simulations import designs
from benchmarks.simulations.designs import Design
from benchmarks.tables import print_table


def cases() -> Iterator[tuple[str, Design]]:
    folder = Path(os.environ.get("VARBOOT_TEST_DATA", "."))
    if (folder / "diebold_yilmaz2012.csv").exists():
        assets, markets = (
            pd.read_csv(folder / f"diebold_yilmaz{year}.csv", index_col=0) for year in (2012, 2009)
        )
        for rows in (200, 1000):
            yield f"four assets, T = {rows}", replace(designs.fitted(assets, 4), rows=rows)
        crisis = designs.fitted(assets.loc["2007-08":"2009-07"], 4)
        yield "the same in 2007-09, T = 200", replace(crisis, rows=200)
        yield "19 markets, T = 200", replace(designs.fitted(markets, 2), rows=200)
        short = vb.read_table(folder / "stock_watson2001.csv")[:80]
        yield "US monetary, T = 80", designs.fitted(short, 2)
        yield "Canada in levels, T = 84", designs.fitted(vb.read_table(folder / "canada.csv"), 2)
    yield "US quarterly, log levels", designs.on_data()["US quarterly, log levels"]
    yield "three unrelated series, T = 200", Design(vb.Process(0.6 * np.eye(3), np.eye(3)), 200, 2)


def row(name: str, design: Design, trials: int) -> list[str]:
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    samples = [design.sample(rng) for _ in range(trials)]
    batch = vb.fit_many(samples, design.process.lags, exclude=None)
    boot = batch.bootstrap(199, scheme="residual", bias_draws=199, rng=rng)

    def covers(source: vb.BatchSource, measure: str, method: str) -> str:
        band = source.connectedness(10, measure=measure).band(0.9, method=method)
        truth = design.process.connectedness(10, measure=measure).point
        return f"{100 * band.contains(truth).mean():.0f}"

    truth, estimates = (one.connectedness(10).point for one in (design.process, batch))
    return [
        name,
        f"{truth:.1f}",
        f"{estimates.mean():.1f}",
        *(covers(boot, measure, "shifted") for measure in ("total", "from", "to", "net", "table")),
        covers(boot, "total", "percentile"),
        covers(batch.asymptotic(cov="gaussian"), "total", "normal"),
    ]


if __name__ == "__main__":
    with study(__doc__, 500) as experiment:
        header = ["design", "true total", "mean estimate", "total", "from", "to", "net", "table"]
        print_table(
            'Coverage of the shifted band under scheme="residual", and of two others for the total',
            [*header, "total, percentile", "total, delta method"],
            (row(name, design, experiment.trials) for name, design in cases()),
        )
