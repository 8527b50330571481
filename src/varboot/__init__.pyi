from varboot import datasets
from varboot import typing as typing
from varboot._bands.limits import TooFewDrawsError
from varboot._base.caution import (
    DataWarning,
    IncompleteWarning,
    MethodWarning,
    ModelWarning,
    VarbootWarning,
)
from varboot._batches.making import fit_many, rolling
from varboot._batches.results import BatchEstimate, BatchForecast, BatchTest, UncertainBatchEstimate
from varboot._batches.sources import (
    Batch,
    BatchAsymptotic,
    BatchBootstrap,
    BatchDiagnostics,
    BatchSource,
)
from varboot._cointegration.rank import RankTest
from varboot._comparison.compare import compare_densities, estimation_error, window_estimates
from varboot._comparison.estimates import EstimationError, WindowEstimates
from varboot._comparison.models import ARX, DensityModel
from varboot._comparison.result import Comparison
from varboot._config import show_config
from varboot._display.paper import PaperTable
from varboot._display.text import Summary, Text
from varboot._files.reader import read_table
from varboot._forecasts.forecast import Forecast
from varboot._forecasts.regions import Cube, Ellipsoid, HighestDensity, Region
from varboot._forecasts.scores import mallows_distance
from varboot._identification.long_run import LongRun
from varboot._identification.max_share import MaxShare
from varboot._identification.proxy import Proxy
from varboot._identification.regimes import Regimes
from varboot._identification.short_run import ShortRun
from varboot._identification.signs import Signs
from varboot._identification.triangular import Cholesky
from varboot._model.parameters import NotStationaryError
from varboot._projections.results import ProjectionEstimate
from varboot._results.band import Band, Evaluation
from varboot._results.bootstrap_estimate import BootstrapEstimate
from varboot._results.decomposition import Decomposition
from varboot._results.diagnostics import Diagnostics, Mardia
from varboot._results.estimate import AsymptoticEstimate, Estimate
from varboot._results.fit_estimate import FitEstimate
from varboot._results.hypothesis import TestResult
from varboot._results.labelled import Values
from varboot._results.lag_selection import LagSelection
from varboot._results.structure import (
    MaxShareStructure,
    ProxyStructure,
    RegimeStructure,
    ShortRunStructure,
    SignStructure,
    Structure,
)
from varboot._simulation.laws import GARCH, ChiSquare, StudentT
from varboot._sources.asymptotic import Asymptotic
from varboot._sources.bootstrap import Bootstrap
from varboot._sources.fit import Fit, fit
from varboot._sources.options import select_lags
from varboot._sources.process import Process
from varboot._sources.projections import (
    LocalProjections,
    ProjectionSource,
    UncertainProjections,
    local_projections,
)
from varboot._sources.ranks import rank_test
from varboot._sources.source import Source
from varboot._stored import restore
from varboot._studies.backtest import backtest
from varboot._studies.coverage import Coverage
from varboot._studies.monte_carlo import MonteCarlo, monte_carlo
from varboot._studies.scores import Backtest, Backtests
from varboot._studies.trials import DeadWorkerError, FinishedTrials, TrialError
from varboot._version import __version__

__all__ = [
    "ARX",
    "GARCH",
    "Asymptotic",
    "AsymptoticEstimate",
    "Backtest",
    "Backtests",
    "Band",
    "Batch",
    "BatchAsymptotic",
    "BatchBootstrap",
    "BatchDiagnostics",
    "BatchEstimate",
    "BatchForecast",
    "BatchSource",
    "BatchTest",
    "Bootstrap",
    "BootstrapEstimate",
    "ChiSquare",
    "Cholesky",
    "Comparison",
    "Coverage",
    "Cube",
    "DataWarning",
    "DeadWorkerError",
    "Decomposition",
    "DensityModel",
    "Diagnostics",
    "Ellipsoid",
    "Estimate",
    "EstimationError",
    "Evaluation",
    "FinishedTrials",
    "Fit",
    "FitEstimate",
    "Forecast",
    "HighestDensity",
    "IncompleteWarning",
    "LagSelection",
    "LocalProjections",
    "LongRun",
    "Mardia",
    "MaxShare",
    "MaxShareStructure",
    "MethodWarning",
    "ModelWarning",
    "MonteCarlo",
    "NotStationaryError",
    "PaperTable",
    "Process",
    "ProjectionEstimate",
    "ProjectionSource",
    "Proxy",
    "ProxyStructure",
    "RankTest",
    "RegimeStructure",
    "Regimes",
    "Region",
    "ShortRun",
    "ShortRunStructure",
    "SignStructure",
    "Signs",
    "Source",
    "Structure",
    "StudentT",
    "Summary",
    "TestResult",
    "Text",
    "TooFewDrawsError",
    "TrialError",
    "UncertainBatchEstimate",
    "UncertainProjections",
    "Values",
    "VarbootWarning",
    "WindowEstimates",
    "__version__",
    "backtest",
    "compare_densities",
    "datasets",
    "estimation_error",
    "fit",
    "fit_many",
    "local_projections",
    "mallows_distance",
    "monte_carlo",
    "rank_test",
    "read_table",
    "restore",
    "rolling",
    "select_lags",
    "show_config",
    "window_estimates",
]
