"""Bootstrap and delta-method inference for autoregressions and VARs."""

import importlib as _importlib

from varboot import datasets
from varboot._sources import fit as _fit  # noqa: F401 - with all that most programs need
from varboot._version import __version__

# The public names, by module. Each is looked up on first use; __init__.pyi declares them.
_PUBLIC = {
    "_bands.limits": "TooFewDrawsError",
    "_base.caution": "DataWarning IncompleteWarning MethodWarning ModelWarning VarbootWarning",
    "_batches.making": "fit_many rolling",
    "_batches.results": "BatchEstimate BatchForecast BatchTest UncertainBatchEstimate",
    "_batches.sources": "Batch BatchAsymptotic BatchBootstrap BatchDiagnostics BatchSource",
    "_cointegration.rank": "RankTest",
    "_comparison.compare": "compare_densities estimation_error window_estimates",
    "_comparison.estimates": "EstimationError WindowEstimates",
    "_comparison.models": "ARX DensityModel",
    "_comparison.result": "Comparison",
    "_config": "show_config",
    "_display.paper": "PaperTable",
    "_display.text": "Summary Text",
    "_forecasts.forecast": "Forecast",
    "_forecasts.regions": "Cube Ellipsoid HighestDensity Region",
    "_forecasts.scores": "mallows_distance",
    "_identification.long_run": "LongRun",
    "_identification.max_share": "MaxShare",
    "_identification.proxy": "Proxy",
    "_identification.regimes": "Regimes",
    "_identification.short_run": "ShortRun",
    "_identification.signs": "Signs",
    "_identification.triangular": "Cholesky",
    "_files.reader": "read_table",
    "_model.parameters": "NotStationaryError",
    "_projections.results": "ProjectionEstimate",
    "_results.band": "Band Evaluation",
    "_results.bootstrap_estimate": "BootstrapEstimate",
    "_results.decomposition": "Decomposition",
    "_results.diagnostics": "Diagnostics Mardia",
    "_results.estimate": "AsymptoticEstimate Estimate",
    "_results.fit_estimate": "FitEstimate",
    "_results.hypothesis": "TestResult",
    "_results.labelled": "Values",
    "_results.lag_selection": "LagSelection",
    "_results.structure": (
        "MaxShareStructure ProxyStructure RegimeStructure ShortRunStructure SignStructure Structure"
    ),
    "_simulation.laws": "GARCH ChiSquare StudentT",
    "_sources.asymptotic": "Asymptotic",
    "_sources.bootstrap": "Bootstrap",
    "_sources.fit": "Fit fit",
    "_sources.options": "select_lags",
    "_sources.process": "Process",
    "_sources.projections": (
        "LocalProjections ProjectionSource UncertainProjections local_projections"
    ),
    "_sources.ranks": "rank_test",
    "_sources.source": "Source",
    "_stored": "restore",
    "_studies.backtest": "backtest",
    "_studies.coverage": "Coverage",
    "_studies.monte_carlo": "MonteCarlo monte_carlo",
    "_studies.scores": "Backtest Backtests",
    "_studies.trials": "DeadWorkerError FinishedTrials TrialError",
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names.split()}
__all__ = ["__version__", "datasets"]
__all__ += _HOMES


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'varboot' has no attribute {name!r}")
    found = getattr(_importlib.import_module(f"varboot.{_HOMES[name]}"), name)
    found.__module__ = "varboot"  # which is where a pickle will look for it
    return globals().setdefault(name, found)


def __dir__() -> list[str]:
    return __all__
