# Every kernel, in dependency order. The functions of the same names in varboot._kernels.twin
# state each one's contract and algorithm in plain NumPy.

include "lanes.pxi"
include "product.pxi"
include "cholesky.pxi"
include "streams.pxi"
include "variances.pxi"
include "recursive.pxi"
include "fixed.pxi"
include "responses.pxi"
include "forecast.pxi"
include "powers.pxi"
include "stability.pxi"
include "moments.pxi"
include "tails.pxi"
include "series.pxi"
