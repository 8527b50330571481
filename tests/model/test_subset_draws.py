"""The kernels refit the draws of a subset VAR as QR does."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.models import CASES, fitted
from varboot._var.model.algebra import split

pytestmark = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")


@pytest.mark.parametrize(
    ("model", "scheme"), [case for case in CASES if case[0] != "no lags" and case[1] != "backward"]
)
def test_refits_are_those_of_qr(build, model, scheme):
    zeros = np.random.default_rng(0).random(fitted(model).coefs.shape) < 0.3
    zeros[0] &= ~np.eye(zeros.shape[1], dtype=bool)
    if model == "many variables":
        zeros[:, 3], zeros[:, 4] = True, False
    if model == "nearly collinear":  # a zero on one of the twins alone would make it explode
        zeros[:], zeros[:, 2, 2] = False, True
    run = fitted(model, zeros=zeros).bootstrap(11, scheme=scheme, bias="none", rng=0)._run
    design, refits, scale = run.regression.design, run.draws.refits, run.estimate.scale
    assert run.draws.by_qr.any() == (model == "nearly collinear" or run.draws.failed.any())
    solution = run.replay(slice(11))
    coefs, terms = split(solution.coefficients, design.d)
    units = scale[:, None]
    assert not refits.coefs[:, zeros].any()
    assert_allclose(refits.coefs * scale / units, coefs * scale / units, rtol=1e-8, atol=1e-9)
    assert_allclose(refits.factors / units, solution.factor(design.divisor) / units, atol=1e-9)
    assert_allclose(run.resampler.terms(refits) / scale, terms / scale, rtol=1e-8, atol=1e-8)
