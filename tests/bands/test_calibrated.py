"""Bands whose level is set by a double bootstrap."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import varboot as vb
from tests import oracle


def test_calibration_equals_a_plain_double_bootstrap_but_for_its_noise():
    fit = vb.fit(oracle.sample(1, 50), 1)
    boot = fit.bootstrap(1999, bias="none", rng=0)
    inner = [
        vb.fit(sample, 1).bootstrap(199, bias="none", rng=b)
        for b, sample in enumerate(boot.samples(499))
    ]
    ranks = np.array([(again.coefficients().draws < fit.coefs).mean() for again in inner])
    band = boot.coefficients().band(0.7, method="calibrated")
    used = np.mean(
        (boot.coefficients().draws >= band.lower) & (boot.coefficients().draws <= band.upper)
    )
    assert used > 0.7 + 0.03  # so that the plain band would fail below
    assert_allclose(used, np.quantile(np.abs(2 * ranks - 1), 0.7), atol=0.03)


def test_a_calibrated_joint_band_equals_a_plain_double_bootstrap_but_for_its_noise():
    fit = vb.fit(oracle.sample(1, 200), 3)
    boot = fit.bootstrap(3999, bias="none", rng=0)
    estimate = boot.coefficients()
    inner = (
        vb.fit(sample, 3).bootstrap(199, bias="none", rng=b).coefficients().draws
        for b, sample in enumerate(boot.samples(499))
    )
    gaps = np.array([np.abs(2 * (draws < fit.coefs).mean(axis=0) - 1).ravel() for draws in inner])
    for joint, expected in [
        ("sup-t", np.quantile(gaps.max(axis=1), 0.7)),
        ("bonferroni", np.quantile(gaps, 0.9, axis=0)),
    ]:
        band = estimate.band(0.7, method="calibrated", joint=joint)
        assert np.min(expected) > 0.85  # the pointwise band would use about 0.7
        assert_allclose(band.contains(estimate.draws).mean(axis=0).ravel(), expected, atol=0.025)


def test_the_default_scheme_calibrates_slopes_as_the_wild_one_does():
    fit = vb.fit(oracle.sample(2, 100), 1)
    ours, wild = (
        fit.bootstrap(199, scheme=scheme, rng=0)
        .coefficients()
        .band(0.7, method="calibrated", calibration=(49, 49))
        for scheme in ("auto", "wild")
    )
    assert_allclose([ours.lower, ours.upper], [wild.lower, wild.upper], atol=1e-9)


@pytest.mark.parametrize("identify", ["cholesky", "proxy", vb.Regimes(150, method="ls")])
def test_the_default_scheme_calibrates_an_impact_to_about_its_own_level(identify):
    """Its samples all have about one Sigma. Were that the truth, every inner band would hold it."""
    shocks = np.random.default_rng(0).standard_normal((300, 3))
    shocks[150:, 1] *= 3
    if identify == "proxy":
        identify = vb.Proxy(shocks[:, 0] + shocks[:, 2] / 2, 0)
    fit = vb.fit(shocks[:, :2] @ [[1, 0.4], [0, 1]], 1)
    impact = fit.bootstrap(999, rng=0).irf(0, identify=identify, shocks=0)
    band = impact.band(0.7, method="calibrated", calibration=(149, 49))
    assert_allclose(band.contains(impact.draws).mean(axis=0), 0.7, atol=0.12)


def test_calibration_warns_when_it_runs_out_of_room():
    fit = vb.fit(np.random.default_rng(0).standard_normal(50).cumsum(), 1)
    estimate = fit.bootstrap(999, bias="none", rng=0).coefficients()
    with pytest.warns(vb.VarbootWarning, match="even the widest band"):
        estimate.band(0.9, method="calibrated", calibration=(99, 49))


def test_too_few_outer_draws_are_refused_by_name():
    fit = vb.fit(vb.Process([0.5], 1).simulate(60, rng=0), 1)
    with pytest.raises(ValueError, match="raise the first number to 100"):
        fit.irf(2).band(0.99, method="calibrated", calibration=(19, 19))
