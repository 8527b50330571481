"""An estimator that claims nothing borrows nothing from least squares."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import varboot as vb
from tests import oracle
from varboot._var.model import Regression
from varboot._var.model.estimator import Estimator, LeastSquares, Solution

Y = oracle.sample(2, 80)
PLAIN = vb.fit(Y, 1)


class HalvedSolution(Solution):
    @property
    def influence(self):
        return self.inverse[:, :, None] / 2


class Halved(Estimator):
    def solve(self, rows, r, p, k):
        return HalvedSolution(rows, r, LeastSquares().solve(rows, r, p, k).coefficients / 2)


FIT = vb.Fit(Regression(replace(PLAIN._regression.design, estimator=Halved())))


def test_sigma_is_that_of_its_own_residuals():
    residuals = Y[1:] - (PLAIN.intercept + Y[:-1] @ PLAIN.coefs[0].T) / 2
    assert_allclose(FIT.sigma, residuals.T @ residuals / (79 - 3))
    assert FIT.loglik < PLAIN.loglik - 1


def test_its_draws_are_its_own_refits():
    boot = FIT.bootstrap(5, bias="none", rng=0)
    refits = np.array([vb.fit(sample, 1).coefs for sample in boot.samples(5)])
    assert_allclose(boot.coefficients().draws, refits / 2)


@pytest.mark.parametrize(
    "use",
    [
        lambda: FIT.bootstrap(bias="pope"),
        lambda: FIT.bootstrap(scheme="backward"),
        lambda: FIT.asymptotic(order="infinite"),
    ],
)
def test_what_it_does_not_claim_is_refused(use):
    with pytest.raises(ValueError, match=r"restrictions|zeros"):
        use()
