"""The automatic lags of HAC errors do not depend on the size of the data."""

import pytest
from numpy.testing import assert_allclose

import varboot as vb
from tests import oracle


@pytest.mark.parametrize("scale", [1e80, 1e-80, 1e95, 1e-95])
def test_hac_errors_are_the_same_at_any_scale(scale):
    def errors(factor):
        projections = vb.local_projections(factor * oracle.sample(3, 200), 2, shock=0)
        return projections.asymptotic(cov="hac").irf(8, impact=1).std_error

    assert_allclose(errors(scale), errors(1), rtol=1e-9, atol=1e-12)
