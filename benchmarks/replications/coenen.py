"""Coenen (2003): autocorrelations of US inflation and the output gap, with 95% bands."""

import numpy as np
import pandas as pd

import varboot as vb
from benchmarks.experiment import study
from benchmarks.tables import print_table


def data() -> pd.DataFrame:
    logs = 100 * np.log(vb.datasets.us_quarterly())
    frame = pd.DataFrame({"inflation": 4 * logs["GDPDEF"].diff(), "output": logs["GDPC1"]})
    frame = frame.loc["1965Q1":"2001Q3"]
    gap = vb.fit(frame["output"], 0, trend="ct").residuals[:, 0]
    return frame[["inflation"]].assign(**{"output gap": gap})


def main() -> None:
    with study(__doc__, trials=2000) as experiment:
        fit = vb.fit(data(), 3)
        delta = fit.asymptotic(cov="gaussian").acf(24).band(0.95, method="normal")
        # The paper's bootstrap has no bias correction. Other seeds give its Monte Carlo error.
        sources = (
            fit.bootstrap(experiment.trials, scheme="residual", bias="none", rng=seed)
            for seed in range(20)
        )
        boots = [source.acf(24).band(0.95, method="percentile") for source in sources]
        noise = np.std([[band.lower, band.upper] for band in boots], axis=0, ddof=1).max(axis=0)
        print_table(
            "The fit",
            ["", "paper", "varboot"],
            [
                ["order by HQ", 3, vb.fit(data(), "hq", max_lags=8).lags],
                ["largest root", 0.848, f"{fit.max_root:.3f}"],
                [
                    "quarters by which the gap leads inflation",
                    "about 6",
                    delta.point[:, 0, 1].argmax(),
                ],
            ],
        )
        print_table(
            "Correlation of inflation with the lagged output gap",
            ["lag", "estimate", "delta method", "bootstrap", "its s.e."],
            (
                [
                    lag,
                    f"{delta.point[lag, 0, 1]:.3f}",
                    *(
                        f"[{b.lower[lag, 0, 1]:.3f}, {b.upper[lag, 0, 1]:.3f}]"
                        for b in (delta, boots[0])
                    ),
                    f"{noise[lag, 0, 1]:.3f}",
                ]
                for lag in (0, 4, 6, 8, 16)
            ),
        )
        experiment.save(
            delta.plot(boots[0], labels=["95% delta method", "95% bootstrap"]), "coenen.png"
        )


if __name__ == "__main__":
    main()
