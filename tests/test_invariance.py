"""Properties that hold for every scheme, trend and statistic."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import varboot as vb
from tests import oracle

pytestmark = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")

SCHEMES = ["residual", "gaussian", "wild", "fixed-wild", "pairs", "block", "backward"]
Y, X = oracle.sample(3, 100), oracle.sample(1, 104, 1)
schemes, seeds = st.sampled_from(SCHEMES), st.integers(0, 2**64)


def statistics(source, future=None):
    """Each statistic, with the power of a common unit that it carries."""
    return [
        (source.coefficients(), 0),
        (source.coefficients("deterministic"), 1),
        (source.coefficients("exog"), 1),
        (source.irf(3), 1),
        (source.irf(3, identify="long-run", cumulative=True), 1),
        (source.fevd(3), 0),
        (source.acov(2), 2),
        (source.acf(2), 0),
        (source.predictability(2, 4), 0),
        (source.granger_newbold(), 0),
        (source.half_life(), 0),
        (source.spectrum([0.5]), 2),
        (source.forecast(4, exog=future), 1),
    ]


def limits(estimate):
    band = estimate.band(0.8)
    return np.array([band.lower, band.point, band.upper])


@pytest.mark.parametrize("scheme", [*SCHEMES, "gaussian delta", "robust delta"])
@pytest.mark.parametrize("trend", ["n", "c", "ct", "ctt"])
@pytest.mark.parametrize("extras", [False, True])
def test_every_combination_works_and_scales(scheme, trend, extras):
    exog, future = (X[:100], X[100:]) if extras and scheme != "backward" else (None, None)

    def source(y):
        fit = vb.fit(y - y.mean(axis=0), 2, trend=trend, exog=exog, seasons=4 if extras else None)
        if "delta" in scheme:
            return fit.asymptotic(cov=scheme.split()[0])
        return fit.bootstrap(29, scheme=scheme, bias_draws=20, rng=0)

    pairs = zip(statistics(source(Y), future), statistics(source(1000 * Y), future), strict=True)
    for (plain, power), (scaled, _) in pairs:
        expected = limits(plain)
        assert np.isfinite(expected).all()
        assert not expected.size or (expected[2] > expected[0]).any()
        assert_allclose(limits(scaled) / 1000**power, expected, rtol=1e-6, atol=1e-8)


@given(schemes, seeds, st.lists(st.integers(-9, 12), min_size=3, max_size=3))
def test_each_column_has_its_own_units(scheme, seed, powers):
    units = 10.0 ** np.array(powers)
    plain, scaled = (vb.fit(y, 2).bootstrap(19, scheme=scheme, rng=seed) for y in (Y, Y * units))
    assert_allclose(scaled.irf(3).draws / units[:, None], plain.irf(3).draws, atol=1e-8)
    assert_allclose(scaled.acf(3).draws, plain.acf(3).draws, atol=1e-8)
    assert_allclose(scaled.half_life().draws, plain.half_life().draws, atol=1e-8)
    assert_allclose(scaled.forecast(3).draws / units, plain.forecast(3).draws, atol=1e-8)


@given(schemes, seeds, st.floats(-1e4, 1e4), st.floats(-10, 10))
def test_adding_a_line_under_a_trend_changes_no_response(scheme, seed, level, slope):
    line = (level + slope * np.arange(103))[:, None] * [1, -2, 0.5]
    plain, shifted = (
        vb.fit(y, 2, trend="ct").bootstrap(19, scheme=scheme, bias_draws=20, rng=seed)
        for y in (Y, Y + line[:100])
    )
    assert_allclose(shifted.irf(3).draws, plain.irf(3).draws, atol=1e-7)
    assert_allclose(shifted.forecast(3).draws - line[100:], plain.forecast(3).draws, atol=1e-6)


@given(schemes.filter(lambda scheme: scheme != "gaussian"), seeds, st.permutations(range(3)))
def test_permuting_columns_permutes_the_results(scheme, seed, order):
    plain, moved = (vb.fit(y, 2).bootstrap(19, scheme=scheme, rng=seed) for y in (Y, Y[:, order]))
    for ask in (
        lambda s: s.coefficients(),
        lambda s: s.acf(2),
        lambda s: s.irf(2, identify="generalized"),
    ):
        assert_allclose(ask(moved).draws, ask(plain).draws[:, :, order][:, :, :, order], atol=1e-9)


@pytest.mark.parametrize("bias", ["none", "auto"])
@pytest.mark.parametrize("kind", ["trend", "seasons", "exog"])
def test_a_random_start_does_not_see_what_the_terms_take_out(build, kind, bias):
    y, t = vb.Process([0.9], 1).simulate(160, rng=0)[:, 0], np.arange(160)
    options, added = {
        "trend": ({"trend": "ct"}, 0.8 * t),
        "seasons": ({"seasons": 4}, np.tile([30, -5, 0, 12], 40)),
        "exog": ({"exog": t}, 0.8 * t),
    }[kind]
    plain, moved = (
        vb.fit(data, 2, **options).bootstrap(40, initial="block", bias=bias, bias_draws=40, rng=0)
        for data in (y, y + added)
    )
    assert_allclose(moved.irf(8).draws, plain.irf(8).draws, atol=1e-8)
    assert_allclose(moved.samples(40)[:, :, 0] - added, plain.samples(40)[:, :, 0], atol=1e-7)
    assert plain.samples(40)[:, 0].std() > 1
