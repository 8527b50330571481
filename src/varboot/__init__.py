"""Bootstrap and delta-method inference for autoregressions and VARs."""

import importlib as _importlib
import typing as _typing

from varboot import datasets
from varboot._base.caution import VarbootWarning
from varboot._config import show_config
from varboot._forecasts.forecast import Forecast
from varboot._forecasts.scores import mallows_distance
from varboot._identification.proxy import Proxy
from varboot._identification.triangular import Cholesky
from varboot._results.band import Band
from varboot._results.estimate import Estimate
from varboot._results.orders import LagSelection
from varboot._simulation.laws import GARCH, ChiSquare, StudentT
from varboot._sources.asymptotic import Asymptotic
from varboot._sources.bootstrap import Bootstrap
from varboot._sources.fit import Fit, fit
from varboot._sources.options import select_lags
from varboot._sources.process import Process
from varboot._version import __version__

if _typing.TYPE_CHECKING:
    from varboot._comparison.api import compare_densities, estimation_error, window_estimates
    from varboot._comparison.models import ARX, DensityModel
    from varboot._identification.short_run import ShortRun
    from varboot._identification.signs import Signs
    from varboot._input.files import read_table
    from varboot._simulation.monte_carlo import monte_carlo
    from varboot._simulation.trials import FinishedTrials, TrialError
    from varboot._studies.backtest import backtest

# What few programs need is imported on first use.
_LATER = {
    "ARX": "_comparison.models",
    "DensityModel": "_comparison.models",
    "FinishedTrials": "_simulation.trials",
    "ShortRun": "_identification.short_run",
    "Signs": "_identification.signs",
    "TrialError": "_simulation.trials",
    "backtest": "_studies.backtest",
    "compare_densities": "_comparison.api",
    "estimation_error": "_comparison.api",
    "monte_carlo": "_simulation.monte_carlo",
    "read_table": "_input.files",
    "window_estimates": "_comparison.api",
}

if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _LATER:
            raise AttributeError(f"module 'varboot' has no attribute {name!r}")
        return getattr(_importlib.import_module(f"varboot.{_LATER[name]}"), name)

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "ARX",
    "GARCH",
    "Asymptotic",
    "Band",
    "Bootstrap",
    "ChiSquare",
    "Cholesky",
    "DensityModel",
    "Estimate",
    "FinishedTrials",
    "Fit",
    "Forecast",
    "LagSelection",
    "Process",
    "Proxy",
    "ShortRun",
    "Signs",
    "StudentT",
    "TrialError",
    "VarbootWarning",
    "__version__",
    "backtest",
    "compare_densities",
    "datasets",
    "estimation_error",
    "fit",
    "mallows_distance",
    "monte_carlo",
    "read_table",
    "select_lags",
    "show_config",
    "window_estimates",
]
