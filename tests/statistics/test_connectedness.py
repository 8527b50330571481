"""Diebold and Yilmaz's connectedness."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import varboot as vb
from tests import oracle

Y = oracle.sample(3, 150)


def test_their_2012_table_and_windows(outside):
    data = vb.read_table(outside("diebold_yilmaz2012.csv"))
    table = [
        [88.76, 7.29, 0.35, 3.61],
        [10.21, 81.45, 2.73, 5.61],
        [0.47, 3.70, 93.69, 2.14],
        [5.69, 7.03, 1.55, 85.73],
    ]
    fit = vb.fit(data, 4)
    assert_allclose(fit.connectedness(10, measure="table").point, table, atol=0.005)
    assert_allclose(fit.connectedness(10).point, 12.592113, atol=5e-7)
    totals = vb.rolling(data, 4, window=200).connectedness(10).point
    found = len(totals), totals[0], totals[-1], totals.mean(), totals.max()
    assert_allclose(found, [2572, 13.506221, 17.368284, 16.412680, 33.739256], atol=5e-7, rtol=0)


def test_their_2009_table(outside):
    fit = vb.fit(vb.read_table(outside("diebold_yilmaz2009.csv")), 2)
    table = fit.connectedness(10, measure="table", identify="cholesky").point
    assert_allclose([table[0, 0], *table[1, :2]], [93.619, 40.309, 55.747], atol=5e-4)
    assert_allclose(fit.connectedness(10, identify="cholesky").point, 35.528155, atol=5e-7)


def test_against_tsecon(build):
    """Its horizon counts from 0, and it divides the directional measures by K."""
    fit, theirs = vb.fit(Y, 2), pytest.importorskip("tsecon").connectedness(Y, 2, 5)
    names = {"from": "from_others", "to": "to_others", "net": "net", "pairwise": "pairwise_net"}
    for ours, name in names.items():
        assert_allclose(fit.connectedness(6, measure=ours).point / 3, theirs[name], atol=1e-10)
    assert_allclose(fit.connectedness(6).point, theirs["total"])


def test_a_closed_form():
    """At one step, each generalized share is a squared correlation."""
    process = vb.Process(0.5 * np.eye(2), [[4, 1.2], [1.2, 1]])
    assert_allclose(process.connectedness(1).point, 100 * 0.36 / 1.36)
    assert_allclose(process.connectedness(1, measure="to", identify="cholesky").point, [36, 0])


def test_the_delta_method_agrees_with_the_bootstrap_in_a_long_sample():
    fit = vb.fit(oracle.sample(3, 5000), 1)
    law, boot = fit.asymptotic(), fit.bootstrap(4000, scheme="gaussian", rng=0)
    for measure in ("total", "net"):
        errors = [source.connectedness(5, measure=measure).std_error for source in (law, boot)]
        assert_allclose(*errors, rtol=0.06)


@pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")
def test_the_default_band_covers_where_percentiles_do_not():
    process = vb.Process(0.6 * np.eye(4), 0.8 * np.eye(4) + 0.2)
    total = (
        vb.fit_many(process.simulate(200, size=300, rng=0), 4)
        .bootstrap(199, scheme="residual", rng=1)
        .connectedness(10)
    )
    truth = process.connectedness(10).point
    assert 0.84 < total.band(0.9).contains(truth).mean() < 0.97
    assert total.band(0.9, method="percentile").contains(truth).mean() < 0.3


def test_the_shifted_band_is_what_its_docstring_says():
    fit = vb.fit(Y, 2)
    net = fit.bootstrap(199, rng=0).connectedness(6, measure="net")
    corrected = vb.Process(fit.coefs - oracle.pope(fit.coefs, fit.sigma, fit.nobs), fit.sigma)
    low, median, high = np.sort(net.draws, axis=0)[[9, 99, 189]]
    bias, band = median - corrected.connectedness(6, measure="net").point, net.band(0.9)
    assert band.method == "shifted"
    assert bias.min() < 0 < bias.max()
    assert_allclose(band.lower, low - np.where(bias > 0, 2.5, 1) * bias)
    assert_allclose(band.upper, high - np.where(bias > 0, 1, 2.5) * bias)


def test_refusals_and_warnings():
    fit = vb.fit(Y, 2)
    with pytest.warns(vb.VarbootWarning, match="noise alone gives a connectedness of about 4%"):
        fit.asymptotic().connectedness(5).band()
    with pytest.raises(ValueError, match="a shock for each variable"):
        fit.connectedness(5, identify=vb.Signs({"s": {0: 1}}, rng=0))
    with pytest.raises(ValueError, match="two variables"):
        vb.fit(Y[:, 0], 1).connectedness(5)
    with pytest.raises(ValueError, match="measure must be"):
        fit.connectedness(5, measure="gross")
