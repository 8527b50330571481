"""`varboot demo`: responses with bands for the bundled US data."""

import argparse
from typing import Any

import numpy as np

import varboot as vb
from varboot._core.base import checks
from varboot._core.display.text import table
from varboot._io.cli import encode, output


def register(commands: Any) -> None:
    parser = commands.add_parser("demo", help="fit a VAR to US data, print and plot responses")
    parser.add_argument(
        "--plot", default="varboot-demo.png", metavar="FILE", help="default: %(default)s"
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    checks.optional("matplotlib", "the demo").use("agg")
    us = vb.datasets.us_quarterly()
    data = (400 * np.log(us[["GDPC1", "GDPDEF"]]).diff()).join(us["UNRATE"]).loc["1960":]
    data.columns = ["growth", "inflation", "unemployment"]

    boot = vb.fit(data, lags=4).bootstrap(2000, rng=0)
    responses = boot.irf(20)
    band = responses.band(0.90)
    cells = np.stack([band.point, band.lower, band.upper], axis=-1)[:, :, 0]
    rows = [
        (h, *("{:6.2f} [{:5.2f}, {:5.2f}]".format(*cell) for cell in cells[h]))
        for h in (0, 1, 2, 4, 8, 12, 20)
    ]
    report = (
        f"{boot}\n\nResponses to a growth shock of one standard deviation, with 90% bands\n\n"
        f"{table(['quarter', *(f'  {name}' for name in data.columns)], rows)}\n"
    )
    output.show(report.encode())
    output.write({options.plot: encode.image(band.plot(responses.band(0.68)), options.plot)})
    output.show(f"\nAll the responses are drawn in {options.plot}\n".encode(errors="replace"))
