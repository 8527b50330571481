from varboot import datasets
from varboot import typing as typing
from varboot._analysis.cointegration.rank import RankTest
from varboot._analysis.comparison.compare import (
    compare_densities,
    estimation_error,
    window_estimates,
)
from varboot._analysis.comparison.estimates import EstimationError, WindowEstimates
from varboot._analysis.comparison.models import ARX, DensityModel
from varboot._analysis.comparison.result import Comparison
from varboot._analysis.forecasts.forecast import Forecast
from varboot._analysis.forecasts.regions import Cube, Ellipsoid, HighestDensity, Region
from varboot._analysis.forecasts.scores import mallows_distance
from varboot._analysis.projections.results import ProjectionEstimate
from varboot._analysis.results.band import Band, Evaluation
from varboot._analysis.results.bootstrap_estimate import BootstrapEstimate
from varboot._analysis.results.decomposition import Decomposition
from varboot._analysis.results.diagnostics import Diagnostics, Mardia
from varboot._analysis.results.estimate import AsymptoticEstimate, Estimate
from varboot._analysis.results.fit_estimate import FitEstimate
from varboot._analysis.results.hypothesis import TestResult
from varboot._analysis.results.labelled import Values
from varboot._analysis.results.lag_selection import LagSelection
from varboot._analysis.results.structure import (
    MaxShareStructure,
    ProxyStructure,
    RegimeStructure,
    ShortRunStructure,
    SignStructure,
    Structure,
)
from varboot._core.base.caution import (
    DataWarning,
    IncompleteWarning,
    MethodWarning,
    ModelWarning,
    VarbootWarning,
)
from varboot._core.display.paper import PaperTable
from varboot._core.display.text import Summary, Text
from varboot._interface.batches.making import fit_many, rolling
from varboot._interface.batches.results import (
    BatchEstimate,
    BatchForecast,
    BatchTest,
    UncertainBatchEstimate,
)
from varboot._interface.batches.sources import (
    Batch,
    BatchAsymptotic,
    BatchBootstrap,
    BatchDiagnostics,
    BatchSource,
)
from varboot._interface.sources.asymptotic import Asymptotic
from varboot._interface.sources.bootstrap import Bootstrap
from varboot._interface.sources.fit import Fit, fit
from varboot._interface.sources.options import select_lags
from varboot._interface.sources.process import Process
from varboot._interface.sources.projections import (
    LocalProjections,
    ProjectionSource,
    UncertainProjections,
    local_projections,
)
from varboot._interface.sources.ranks import rank_test
from varboot._interface.sources.source import Source
from varboot._interface.studies.backtest import backtest
from varboot._interface.studies.coverage import Coverage
from varboot._interface.studies.monte_carlo import MonteCarlo, monte_carlo
from varboot._interface.studies.scores import Backtest, Backtests
from varboot._interface.studies.trials import DeadWorkerError, FinishedTrials, TrialError
from varboot._io.config import show_config
from varboot._io.files.reader import read_table
from varboot._stored import restore
from varboot._uncertainty.bands.limits import TooFewDrawsError
from varboot._var.identification.long_run import LongRun
from varboot._var.identification.max_share import MaxShare
from varboot._var.identification.proxy import Proxy
from varboot._var.identification.regimes import Regimes
from varboot._var.identification.short_run import ShortRun
from varboot._var.identification.signs import Signs
from varboot._var.identification.triangular import Cholesky
from varboot._var.model.parameters import NotStationaryError
from varboot._var.simulation.laws import GARCH, ChiSquare, StudentT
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
