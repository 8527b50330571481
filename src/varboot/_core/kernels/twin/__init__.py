"""The kernels in batched NumPy: their specification, test reference and benchmark baseline.

Each module is the twin of the folder of its name in cext/. `plans.py` defines the dimensions (n, K,
p, d, m) and the arguments called plans.

Kernels that solve normal equations also return a condition estimate for each draw (see
`algebra.condition`). Where it is large or NaN, the caller solves that draw again by QR.
"""

from varboot._core.kernels.twin.algebra import solve_positive
from varboot._core.kernels.twin.bands import Tails, joint_ranks, least_lengths, quantiles
from varboot._core.kernels.twin.bootstrap import (
    centre_model,
    forecast_paths,
    refit_fixed,
    refit_recursive,
    residual_moments,
    sigma_factors,
    simulate_recursive,
    stream_words,
    term_coefficients,
    variances_fixed,
    variances_recursive,
)
from varboot._core.kernels.twin.cointegration import canonical_draws, refit_cointegrated
from varboot._core.kernels.twin.comparison import mean_losses, window_estimates, window_totals
from varboot._core.kernels.twin.cones import cone_ends
from varboot._core.kernels.twin.delta import (
    factor_changes,
    kronecker_variances,
    null_scores,
    robust_directions,
    tangent_variances,
    wald_statistics,
)
from varboot._core.kernels.twin.dynamics import (
    autocovariances,
    garch,
    growth_rates,
    history_paths,
    normal_forecasts,
    pope,
    propagate,
    propagate_many,
    responses,
    shrinkage,
    stability,
    without_bias,
)
from varboot._core.kernels.twin.forecasts import (
    distance_sums,
    garch_misfits,
    normal_coefficients,
    window_forecasts,
)
from varboot._core.kernels.twin.identification import (
    common_axes,
    long_run_rotations,
    refit_weighted,
    search_rotations,
    solve_short_run,
    weighted_shifts,
)
from varboot._core.kernels.twin.projections import project_blocks, project_draws
from varboot._core.kernels.twin.refits import draw_triangles, solve_subsets
from varboot._core.kernels.twin.regression import (
    binary_scales,
    extremes,
    fit_members,
    least_squares,
    triangles,
)
from varboot._core.kernels.twin.spectra import spectral_densities, spectral_sums

# The fewest draws that a call should take. In a compiled build it is the number of SIMD lanes.
WIDTH = 256
