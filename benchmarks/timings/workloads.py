"""The four standard jobs: fit, residual bootstrap, Cholesky responses, 90% percentile band."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import varboot as vb
from benchmarks.simulations.evaluation import TEN, fred_md

DRAWS = 2000
ONE: dict[str, Any] = {"rng": 0, "workers": 1, "progress": False}
PLAIN: dict[str, Any] = {"scheme": "residual", "bias": "none"}  # what the peers do
DEFAULT: dict[str, Any] = {"scheme": "auto", "bias": "auto"}


@dataclass(frozen=True)
class Workload:
    name: str
    k: int
    lags: int
    rows: int
    horizon: int

    def process(self, root: float = 0.8, rng: Any = 0) -> vb.Process:
        """A VAR(1) with correlated errors whose roots run from 0.2 to `root`."""
        rotation = np.linalg.qr(np.random.default_rng(rng).standard_normal((self.k, self.k))).Q
        coefs = rotation * np.linspace(root, 0.2, self.k) @ rotation.T
        return vb.Process(coefs, 0.7 * np.eye(self.k) + 0.3, intercept=np.ones(self.k))

    def data(self, root: float = 0.8) -> np.ndarray:
        rng = np.random.default_rng(0)
        return self.process(root, rng).simulate(self.rows, rng=rng)

    def band(self, data: np.ndarray, draws: int = DRAWS, **options: Any) -> vb.Band:
        options = PLAIN | ONE | options
        return vb.fit(data, self.lags).bootstrap(draws, **options).irf(self.horizon).band(0.9)

    def tsecon(self, data: np.ndarray, draws: int = DRAWS, corrected: bool = False) -> Any:
        import tsecon

        return tsecon.var_irf_bands(
            data, self.lags, self.horizon, method="bootstrap", n_boot=draws, bias_correct=corrected
        )

    def statsmodels(self, data: np.ndarray, draws: int) -> Any:
        from statsmodels.tsa.api import VAR

        fit = VAR(data).fit(self.lags)
        return fit.irf_errband_mc(orth=True, repl=draws, steps=self.horizon, signif=0.1)

    @property
    def multiply_adds(self) -> float:
        """Of one draw: simulation, Gram matrix, its factor, the solve, and the responses."""
        k, state, n = self.k, self.k * self.lags, self.rows - self.lags
        responses = k**3 * sum(min(h, self.lags) for h in range(self.horizon + 1))
        gram = n * k * (state + k) + state**2
        return n * k * state + gram + (state + k + 1) ** 3 / 6 + k * state**2 / 2 + responses


WORKLOADS = {
    workload.name: workload
    for workload in (
        Workload("small", 3, 4, 200, 20),
        Workload("monthly", 6, 12, 500, 48),
        Workload("oil", 3, 24, 420, 18),
        Workload("wide", 21, 4, 250, 20),
    )
}


def ten_series() -> pd.DataFrame:
    """FRED-MD's, or without that file as many random walks."""
    if (data := fred_md()) is not None:
        return data[TEN]
    walks = np.random.default_rng(0).standard_normal((420, 10)).cumsum(axis=0)
    return pd.DataFrame(walks, pd.period_range("1985", periods=420, freq="M"), TEN)
