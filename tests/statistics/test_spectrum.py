"""Spectral densities, against their definition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import varboot as vb
from tests.models import MODELS, fitted
from varboot._var.model import max_roots

pytestmark = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")

FREQUENCIES = np.array([0, 0.01, 1, np.pi / 2, np.pi, -2])


def spectrum(coefs, sigma):
    if max_roots(coefs[None])[0] >= 1:
        return np.full((len(FREQUENCIES), len(sigma)), np.nan)
    units = np.sqrt(np.diag(sigma))
    waves = np.exp(-1j * np.outer(FREQUENCIES, np.arange(1, len(coefs) + 1)))
    lagged = np.einsum("fl,lij->fij", waves, coefs * units / units[:, None])
    gain = np.linalg.inv(np.eye(len(sigma)) - lagged)
    correlations = sigma / np.outer(units, units)
    return np.einsum("fij,jk,fik->fi", gain, correlations, gain.conj()).real * units**2 / 2 / np.pi


@pytest.mark.parametrize("model", [model for model in MODELS if model != "nearly collinear"])
def test_draws_follow_the_definition(build, model):
    boot = fitted(model).bootstrap(11, bias="none", rng=0)
    refits = boot._run.draws.refits
    expected = [spectrum(a, p @ p.T) for a, p in zip(refits.coefs, refits.factors, strict=True)]
    assert_allclose(boot.spectrum(FREQUENCIES).draws, expected, rtol=1e-8)


def test_a_zero_on_the_polynomials_diagonal_is_no_pivot(build):
    coefs = np.array([[[1, -0.5], [1, 0]]])
    found = vb.Process(coefs, np.eye(2)).spectrum(FREQUENCIES).point
    assert_allclose(found, spectrum(coefs, np.eye(2)), rtol=1e-12)


def test_an_arma_process_has_a_closed_form(build):
    z = np.exp(-1j * FREQUENCIES)
    found = vb.Process([[0.7]], [[2.0]], ma=[[0.4]]).spectrum(FREQUENCIES).point
    assert_allclose(found[:, 0], np.abs((1 + 0.4 * z) / (1 - 0.7 * z)) ** 2 / np.pi, rtol=1e-12)
