"""Bootstrap and delta-method inference for autoregressions and VARs."""

import importlib as _importlib

from varboot import datasets
from varboot._interface.sources import fit as _fit  # noqa: F401 - with all that most programs need
from varboot._version import __version__

# The public names, by module. Each is looked up on first use; __init__.pyi declares them.
_PUBLIC = {
    "_uncertainty.bands.limits": "TooFewDrawsError",
    "_core.base.caution": "DataWarning IncompleteWarning MethodWarning ModelWarning VarbootWarning",
    "_interface.batches.making": "fit_many rolling",
    "_interface.batches.results": "BatchEstimate BatchForecast BatchTest UncertainBatchEstimate",
    "_interface.batches.sources": "Batch BatchAsymptotic BatchBootstrap BatchDiagnostics BatchSource",
    "_analysis.cointegration.rank": "RankTest",
    "_analysis.comparison.compare": "compare_densities estimation_error window_estimates",
    "_analysis.comparison.estimates": "EstimationError WindowEstimates",
    "_analysis.comparison.models": "ARX DensityModel",
    "_analysis.comparison.result": "Comparison",
    "_io.config": "show_config",
    "_core.display.paper": "PaperTable",
    "_core.display.text": "Summary Text",
    "_analysis.forecasts.forecast": "Forecast",
    "_analysis.forecasts.regions": "Cube Ellipsoid HighestDensity Region",
    "_analysis.forecasts.scores": "mallows_distance",
    "_var.identification.long_run": "LongRun",
    "_var.identification.max_share": "MaxShare",
    "_var.identification.proxy": "Proxy",
    "_var.identification.regimes": "Regimes",
    "_var.identification.short_run": "ShortRun",
    "_var.identification.signs": "Signs",
    "_var.identification.triangular": "Cholesky",
    "_io.files.reader": "read_table",
    "_var.model.parameters": "NotStationaryError",
    "_analysis.projections.results": "ProjectionEstimate",
    "_analysis.results.band": "Band Evaluation",
    "_analysis.results.bootstrap_estimate": "BootstrapEstimate",
    "_analysis.results.decomposition": "Decomposition",
    "_analysis.results.diagnostics": "Diagnostics Mardia",
    "_analysis.results.estimate": "AsymptoticEstimate Estimate",
    "_analysis.results.fit_estimate": "FitEstimate",
    "_analysis.results.hypothesis": "TestResult",
    "_analysis.results.labelled": "Values",
    "_analysis.results.lag_selection": "LagSelection",
    "_analysis.results.structure": (
        "MaxShareStructure ProxyStructure RegimeStructure ShortRunStructure SignStructure Structure"
    ),
    "_var.simulation.laws": "GARCH ChiSquare StudentT",
    "_interface.sources.asymptotic": "Asymptotic",
    "_interface.sources.bootstrap": "Bootstrap",
    "_interface.sources.fit": "Fit fit",
    "_interface.sources.options": "select_lags",
    "_interface.sources.process": "Process",
    "_interface.sources.projections": (
        "LocalProjections ProjectionSource UncertainProjections local_projections"
    ),
    "_interface.sources.ranks": "rank_test",
    "_interface.sources.source": "Source",
    "_stored": "restore",
    "_interface.studies.backtest": "backtest",
    "_interface.studies.coverage": "Coverage",
    "_interface.studies.monte_carlo": "MonteCarlo monte_carlo",
    "_interface.studies.scores": "Backtest Backtests",
    "_interface.studies.trials": "DeadWorkerError FinishedTrials TrialError",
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
