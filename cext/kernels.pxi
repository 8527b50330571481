# Every kernel, in dependency order. Each folder's twin is the module of its name in
# varboot._core.kernels.twin, which states each kernel's contract and algorithm in plain NumPy. Read
# the twin first, and then algebra/lanes.pxi.
#
# The arithmetic is on `vec`, a SIMD vector of LANES numbers. Each lane usually holds a different
# bootstrap draw, so the code reads as if for one draw and solves LANES of them at once. Such a set
# of draws is a `Group`. Lanes cannot branch separately, so conditions are flags of 0 and 1 that
# multiply a value or select one. x / x turns such a flag into NaN or 1.

include "algebra/lanes.pxi"
include "algebra/product.pxi"
include "algebra/cholesky.pxi"
include "algebra/elimination.pxi"
include "algebra/symmetric.pxi"

include "bootstrap/streams.pxi"
include "bootstrap/centring.pxi"
include "bootstrap/variances.pxi"
include "bootstrap/recursive.pxi"
include "bootstrap/residuals.pxi"
include "bootstrap/fixed.pxi"
include "bootstrap/forecast.pxi"
include "bootstrap/sigma.pxi"

include "refits/samples.pxi"
include "refits/subset.pxi"

include "cointegration/johansen.pxi"

include "projections/filters.pxi"
include "projections/horizons.pxi"
include "projections/blocks.pxi"

include "dynamics/responses.pxi"
include "dynamics/histories.pxi"
include "dynamics/powers.pxi"
include "dynamics/stability.pxi"
include "dynamics/growth.pxi"
include "dynamics/moments.pxi"
include "dynamics/series.pxi"

include "spectra/densities.pxi"

include "regression/triangles.pxi"
include "regression/fit.pxi"
include "regression/members.pxi"

include "identification/rotations.pxi"
include "identification/short_run.pxi"
include "identification/axes.pxi"
include "identification/regimes.pxi"

include "cones/ends.pxi"

include "delta/kronecker.pxi"
include "delta/tangents.pxi"
include "delta/factors.pxi"
include "delta/scores.pxi"
include "delta/wald.pxi"
include "delta/null_scores.pxi"

include "bands/tails.pxi"
include "bands/joint.pxi"
include "bands/shares.pxi"

include "comparison/losses.pxi"
include "comparison/windows.pxi"

include "forecasts/coefficients.pxi"
include "forecasts/garch.pxi"
include "forecasts/distances.pxi"
include "forecasts/backtests.pxi"
