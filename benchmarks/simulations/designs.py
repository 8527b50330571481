"""True models for the coverage study, each with the fit that a user would make of its samples."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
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


def skewed(rng: np.random.Generator, rows: int, k: int) -> np.ndarray:
    return (rng.chisquare(3, (rows, k)) - 3) / np.sqrt(6)


def fat_tailed(rng: np.random.Generator, rows: int, k: int) -> np.ndarray:
    return rng.standard_t(5, (rows, k)) * np.sqrt(3 / 5)


def in_spells(residuals: np.ndarray, rng: np.random.Generator, rows: int) -> np.ndarray:
    """Runs that start at random dates and wrap around, with a random sign on each row.

    Their length is geometric, with a tenth of the dates as its mean. So volatility clusters as it
    did in the data.
    """
    n, dates = len(residuals), list[int]()
    while len(dates) < rows:
        first = int(rng.integers(n))
        dates += range(first, first + int(rng.geometric(10 / n)))
    return residuals[np.array(dates[:rows]) % n] * rng.choice([-1, 1], (rows, 1))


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
    spells: bool = False  # whether the residuals are redrawn in spells, as `in_spells` has it
    last: str | None = None  # the date of a sample's last row, if it is dated
    closing: np.ndarray | None = None  # innovations that end four years before the sample does

    def innovations(self, rng: np.random.Generator, rows: int) -> np.ndarray:
        if self.residuals is not None and self.spells:
            return in_spells(self.residuals, rng, rows)
        if self.residuals is not None:
            return rng.choice(self.residuals, rows)
        factor = np.linalg.cholesky(self.process.sigma)
        return self.law(rng, rows, len(factor)) @ factor.T

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        start, burn = self.observed, 0
        if start is None:
            start, burn = np.zeros(self.process.coefs.shape[:2]), self.burn
        rows = self.rows + burn - len(start)
        innovations = self.innovations(rng, rows)
        if self.closing is not None:
            innovations[-3 * len(self.closing) : -2 * len(self.closing)] = self.closing
        path = self.process.simulate(rows, errors=innovations, start=start)
        return np.vstack([start, path])[burn:]

    def from_innovations(self, innovations: np.ndarray) -> np.ndarray:
        """The sample that they give, from the observed rows or else from zero."""
        process = self.process
        start = np.zeros(process.coefs.shape[:2]) if self.observed is None else self.observed
        path = process.simulate(len(innovations), errors=innovations, start=start)
        return np.vstack([start, path])

    def fit(self, sample: np.ndarray) -> vb.Fit:
        data: Any = sample
        if self.last is not None:
            dates = pd.period_range(end=pd.Period(self.last), periods=len(sample))
            data = pd.DataFrame(sample, dates, self.process.names)
        return vb.fit(data, self.lags, **self.options)

    def volatile(self) -> "Design":
        """With the data's own changes in volatility; or else with GARCH shocks."""
        return replace(self, law=garch) if self.residuals is None else replace(self, spells=True)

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
    design = Design(process, len(data), lags, horizon, residuals=fit.residuals)
    last = str(data.index[-1]) if isinstance(data.index, pd.PeriodIndex) else None
    return replace(design, observed=data.to_numpy()[:lags], last=last)


US, MONTHLY = "US quarterly, log levels", "US monthly, log levels"
GROWTH, GERTLER_KARADI = "US growth rates (the README's)", "Gertler-Karadi"
# Files that varboot may not carry: the name, columns, lags and horizon of each
_PUBLISHED = {
    GERTLER_KARADI: ("gertler_karadi2015", ["logip", "logcpi", "gs1", "ebp"], 12, 48),
    "Canada": ("canada", ["e", "prod", "rw", "U"], 2, 20),
    "Stock-Watson": ("stock_watson2001", ["infl", "unemp", "ff"], 4, 20),
    "Kilian's oil market": ("kilian2009_oil", ["dprod", "rea", "rpo"], 24, 18),
    "Blanchard-Quah": ("blanchard_quah1989", ["y", "u"], 8, 20),
    "four assets": ("diebold_yilmaz2012", ["Stocks", "Bonds", "Commodities", "FX"], 4, 10),
}


@cache
def real_data() -> dict[str, tuple[pd.DataFrame, int, int]]:
    """Each table with its lags and horizon. The published ones are read from VARBOOT_TEST_DATA."""
    us, monthly = vb.datasets.us_quarterly(), vb.datasets.us_monthly()
    logs, prices = 100 * np.log(us[["GDPC1", "GDPDEF"]]), 100 * np.log(monthly[["CPIAUCSL"]])
    found = {
        US: (logs.join(us["UNRATE"]).loc["1960":], 4, 20),
        MONTHLY: (prices.join(monthly["UNRATE"]).loc["1965":], 12, 48),
        GROWTH: ((4 * logs.diff()).join(us["UNRATE"]).loc["1960":], 4, 20),
    }
    for name, (file, columns, lags, horizon) in _PUBLISHED.items():
        path = Path(os.environ.get("VARBOOT_TEST_DATA", ".")) / f"{file}.csv"
        if path.exists():
            found[name] = vb.read_table(path, columns=columns), lags, horizon
    return found


def on_data(*names: str) -> dict[str, Design]:
    """The fits to data through 2019, less those whose files are missing."""
    names = names or (US, MONTHLY, GERTLER_KARADI, "Canada", GROWTH)
    tables = {name: real_data()[name] for name in names if name in real_data()}
    return {name: fitted(data.loc[:"2019"], *sizes) for name, (data, *sizes) in tables.items()}


def through_the_pandemic(name: str) -> Design:
    """After a sample come the fit's real errors of 2020 and 2021, and then four ordinary years."""
    design, data = on_data(name)[name], real_data()[name][0]
    values, process, count = data.to_numpy(), design.process, len(data.loc["2020":"2021"])
    errors = [
        values[t] - process.forecast(1, history=values[:t]).point[0]
        for t in range(design.rows, design.rows + count)
    ]
    last = str(data.index[design.rows - 1] + 3 * count)
    return replace(design, rows=design.rows + 3 * count, last=last, closing=np.array(errors))


def rooted(k: int, root: float, rows: int, trend: str = "c") -> Design:
    """An AR(1), or a VAR(1) with feedback both ways whose other root is 0.5. There is no drift."""
    vectors = np.array([[1, -0.4], [0.6, 1]])
    pair = vb.Process(vectors * [root, 0.5] @ np.linalg.inv(vectors), PAIR)
    return Design(pair if k == 2 else vb.Process([root], 1), rows, 1, options={"trend": trend})


def slight_drift() -> Design:
    """A random walk whose drift is one standard error, so that few samples show it."""
    process = vb.Process(np.diag([1, 0.5]), PAIR, intercept=[200**-0.5, 0])
    return Design(process, 200, 1, burn=0)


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


def rivals(ratio: float) -> Design:
    """Over horizons 0 to 20, a second shock explains about `ratio` of what the first does."""
    link = {0.5: 0.295, 0.8: 0.39}[ratio]
    coefs = np.zeros((2, 2, 2))
    coefs[0, 1, 1], coefs[1, 0, 1] = 0.9, link
    return Design(vb.Process(coefs, np.eye(2)), 240, 2, 12)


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


def shared_garch(rng: np.random.Generator, rows: int, k: int) -> np.ndarray:
    """All the shocks have one GARCH(0.3, 0.6) variance."""
    shocks, variances = normal(rng, rows, k), [1.0]
    for size in np.square(shocks[:-1]).mean(axis=1).tolist():
        variances.append(0.1 + variances[-1] * (0.6 + 0.3 * size))
    return shocks * np.sqrt(variances)[:, None]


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


IMPACT = np.array([[1, -0.4, 0.2], [0.5, 1, -0.3], [0.3, 0.4, 1]])
_SLOPES = [[0.6, 0.2, 0.1], [0.1, 0.5, -0.2], [0.2, 0.1, 0.7]]
TRIPLE = Design(vb.Process(_SLOPES, IMPACT @ IMPACT.T), 240, 2, 12)
CALM = Design(vb.Process([[0.6, 0.1], [0.2, 0.7]], PAIR), 240, 1, 12)
VOLATILE = {
    "constant variance": CALM,
    "GARCH": replace(CALM, law=garch),
    "stochastic volatility": replace(CALM, law=stochastic_volatility),
    "variance break": replace(CALM, law=partial(variance_break, 239)),
    "GARCH and a unit root": replace(rooted(2, 1, 240), law=garch),
}
# The pair falls in 2020Q2 and 2020Q3.
OUTLIERS = {"outlier pair, dated 2020": replace(CALM, law=pandemic, last="2022Q4")}
