"""The kernels in batched NumPy: their readable statement, test oracle and benchmark baseline."""

from varboot._kernels.twin.dynamics import (
    autocovariances,
    growth_rates,
    responses,
    root_sums,
    shrinkage,
    solve_positive,
    stability,
)
from varboot._kernels.twin.fixed import refit_fixed, variances_fixed
from varboot._kernels.twin.recursive import (
    forecast_paths,
    instrument_moments,
    refit_recursive,
    simulate_recursive,
    term_coefficients,
    variances_recursive,
)
from varboot._kernels.twin.rotations import long_run_rotations, search_rotations
from varboot._kernels.twin.series import garch, propagate
from varboot._kernels.twin.shares import least_lengths
from varboot._kernels.twin.tails import Tails
from varboot._kernels.twin.windows import mean_losses, window_estimates, window_totals

# The draws that a call should take at least. For a compiled build it is the number of lanes.
WIDTH = 256

__all__ = [
    "WIDTH",
    "Tails",
    "autocovariances",
    "forecast_paths",
    "garch",
    "growth_rates",
    "instrument_moments",
    "least_lengths",
    "long_run_rotations",
    "mean_losses",
    "propagate",
    "refit_fixed",
    "refit_recursive",
    "responses",
    "root_sums",
    "search_rotations",
    "shrinkage",
    "simulate_recursive",
    "solve_positive",
    "stability",
    "term_coefficients",
    "variances_fixed",
    "variances_recursive",
    "window_estimates",
    "window_totals",
]
