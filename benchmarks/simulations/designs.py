"""True models for the coverage study, each with the fit that a user would make of its samples."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import varboot as vb

# Shocks with unit variance, as (rows, K); or innovations, in a design that is fitted to data.
Law = Callable[[np.random.Generator, int, int], np.ndarray]
PAIR = [[1, 0.4], [0.4, 1]]


def normal(rng: np.random.Generator, rows: int, k: int) -> np.ndarray:
    return rng.standard_normal((rows, k))


@dataclass(frozen=True)
class Design:
    process: vb.Process
    rows: int
    lags: int | str
    horizon: int = 20
    law: Law = normal
    burn: int = 200  # rows that are simulated from zero and dropped
    observed: np.ndarray | None = None  # first rows to start from instead
    residuals: np.ndarray | None = None  # to draw innovations from, in place of `law`
    options: dict[str, Any] = field(default_factory=dict)  # of the fit

    def innovations(self, rng: np.random.Generator, rows: int) -> np.ndarray:
        if self.residuals is not None:
            return rng.choice(self.residuals, rows)
        factor = np.linalg.cholesky(self.process.sigma)
        return self.law(rng, rows, len(factor)) @ factor.T

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        start, burn = self.observed, 0
        if start is None:
            start, burn = np.zeros(self.process.coefs.shape[:2]), self.burn
        rows = self.rows + burn - len(start)
        path = self.process.simulate(rows, errors=self.innovations(rng, rows), start=start)
        return np.vstack([start, path])[burn:]

    def fit(self, sample: np.ndarray) -> vb.Fit:
        return vb.fit(sample, self.lags, **self.options)

    def futures(self, sample: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        """The continuations of a sample under (paths, H, K) innovations."""
        process, path = self.process, list(sample[-self.process.lags :])
        for shock in shocks.swapaxes(0, 1):
            lagged = sum(path[-1 - j] @ a.T for j, a in enumerate(process.coefs))
            path.append(process.intercept + lagged + shock)
        return np.stack(path[process.lags :], axis=1)


def fitted(data: pd.DataFrame, lags: int, horizon: int = 20) -> Design:
    """The least-squares fit is the truth, from the data's first rows, with residuals redrawn."""
    fit = vb.fit(data, lags, divisor="nobs")
    process = vb.Process(fit.coefs, fit.sigma, intercept=fit.intercept)
    first = data.to_numpy()[:lags]
    return Design(process, len(data), lags, horizon, observed=first, residuals=fit.residuals)


def on_data() -> dict[str, Design]:
    """Two of these need files that varboot may not carry, from the folder VARBOOT_TEST_DATA."""
    us, monthly = vb.datasets.us_quarterly(), vb.datasets.us_monthly()
    logs, prices = 100 * np.log(us[["GDPC1", "GDPDEF"]]), 100 * np.log(monthly[["CPIAUCSL"]])
    designs = {
        "US quarterly, log levels": fitted(logs.join(us["UNRATE"]).loc["1960":"2019"], 4),
        "US monthly, log levels": fitted(prices.join(monthly["UNRATE"])["1965":"2019"], 12, 48),
    }
    folder = Path(os.environ.get("VARBOOT_TEST_DATA", "."))
    for name, file, columns, sizes in (
        ("Gertler-Karadi", "gertler_karadi2015.csv", ["logip", "logcpi", "gs1", "ebp"], (12, 48)),
        ("Canada", "canada.csv", ["e", "prod", "rw", "U"], (2, 20)),
    ):
        if (folder / file).exists():
            designs[name] = fitted(pd.read_csv(folder / file)[columns], *sizes)
        else:
            print(f"{name} is left out: {file} is not in VARBOOT_TEST_DATA")
    growth = (4 * logs.diff()).join(us["UNRATE"]).loc["1960":"2019"]
    return designs | {"US growth rates (the README's)": fitted(growth, 4)}


def rooted(k: int, root: float, rows: int, trend: str = "c") -> Design:
    """An AR(1), or a VAR(1) with feedback both ways whose other root is 0.5. There is no drift."""
    vectors = np.array([[1, -0.4], [0.6, 1]])
    pair = vb.Process(vectors * [root, 0.5] @ np.linalg.inv(vectors), PAIR)
    return Design(pair if k == 2 else vb.Process([root], 1), rows, 1, options={"trend": trend})


def cointegrated(drift: float) -> Design:
    """Three variables with two common trends, fitted in levels."""
    pull, momentum = np.outer([-0.15, 0.1, 0.05], [1, -1, 0]), 0.3 * np.eye(3)
    sigma = [[1, 0.4, 0.2], [0.4, 1, 0.3], [0.2, 0.3, 1]]
    coefs = [np.eye(3) + pull + momentum, -momentum]
    return Design(vb.Process(coefs, sigma, intercept=[drift] * 3), 160, 2, burn=50)


def large(k: int, rows: int, lags: int = 4) -> Design:
    return Design(vb.Process(0.5 * np.eye(k), 0.6 * np.eye(k) + 0.4), rows, lags, 4)


def linked(link: float) -> Design:
    """The second shock reaches the first variable through `link` alone."""
    return Design(vb.Process([[0.6, link], [0.2, 0.7]], PAIR), 160, 4, 12)


def late_lags(lags: int | str) -> Design:
    coefs = [[[50, 10], [20, 50]], [[10, 0], [5, 10]], [[5, 0], [-5, 5]], [[12, -5], [10, 12]]]
    limit = {"max_lags": 8} if isinstance(lags, str) else {}
    return Design(vb.Process(np.divide(coefs, 100), PAIR), 160, lags, options=limit)


def garch_from(variance: np.ndarray, shocks: np.ndarray) -> np.ndarray:
    """Gives (rows, ...) shocks GARCH(0.1, 0.85) variances, in place. Returns the next variance."""
    for row in shocks:
        row *= np.sqrt(variance)
        variance = 0.05 + 0.1 * row**2 + 0.85 * variance
    return variance


def garch(rng: np.random.Generator, rows: int, k: int) -> np.ndarray:
    return vb.GARCH(0.1, 0.85).draw(rng, rows, k)


def stochastic_volatility(rng: np.random.Generator, rows: int, k: int) -> np.ndarray:
    logs = vb.Process(0.95 * np.eye(k), 0.25**2 * np.eye(k))
    variances = np.exp(logs.simulate(rows, rng=rng) - logs.acov(0).point[0].diagonal() / 2)
    return np.sqrt(variances) * normal(rng, rows, k)


def variance_break(fitted_rows: int, rng: np.random.Generator, rows: int, k: int) -> np.ndarray:
    """The standard deviation halves after 40% of the sample. The average variance is 1."""
    sizes = np.where(np.arange(rows) < rows - 0.6 * fitted_rows, 2.0, 1.0)
    return (sizes / np.sqrt(np.mean(sizes[-fitted_rows:] ** 2)))[:, None] * normal(rng, rows, k)


def pandemic(rng: np.random.Generator, rows: int, k: int) -> np.ndarray:
    shocks = normal(rng, rows, k)
    shocks[-11:-9] = [[-12, -8], [10, 4]]
    return shocks


CALM = Design(vb.Process([[0.6, 0.1], [0.2, 0.7]], PAIR), 240, 1, 12)
VOLATILE = {
    "constant variance": CALM,
    "GARCH": replace(CALM, law=garch),
    "stochastic volatility": replace(CALM, law=stochastic_volatility),
    "variance break": replace(CALM, law=partial(variance_break, 239)),
    "GARCH and a unit root": replace(rooted(2, 1, 240), law=garch),
}
OUTLIERS = {
    "outlier pair": replace(CALM, law=pandemic),
    "outlier pair, excluded": replace(CALM, law=pandemic, options={"exclude": [229, 230]}),
}
