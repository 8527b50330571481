"""Where Sigma is singular to working precision, the error is ours and not LAPACK's."""

import numpy as np
import pytest

import varboot as vb

CALLS = {
    "rank test": lambda y, z: vb.rank_test(y, 1, draws=19, rng=0),
    "rank": lambda y, z: vb.fit(y, 1, rank=1).bootstrap(19, rng=0).irf(2).band(0.8),
    "bias": lambda y, z: vb.fit(y, 1).bootstrap(19, rng=0).irf(2).band(0.8),
    "scenario": lambda y, z: vb.fit(y, 1).scenario(3, 0, path={0: [1]}, identify=vb.Proxy(z, 0)),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("call", CALLS)
def test_no_raw_error_gets_out(call):
    errors = []
    for seed in range(60):
        rng = np.random.default_rng(seed)
        y, z = rng.standard_normal((30, 2 + seed % 2)), rng.standard_normal(30)
        y[:, -1] = y[:, 0] + 10.0 ** -(8 + seed % 3) * y[:, -1]
        try:
            CALLS[call](y, z)
        except ValueError as error:
            errors.append(error)
    assert not [error for error in errors if isinstance(error, np.linalg.LinAlgError)]
    assert call == "bias" or any("nearly collinear" in str(error) for error in errors)
