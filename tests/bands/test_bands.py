import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import varboot as vb
from tests import oracle
from varboot._core.base.threads import Workers
from varboot._uncertainty.bootstrap.replicates import Replicates


@pytest.fixture(scope="module")
def boot():
    return vb.fit(oracle.sample(3, 120), 2).bootstrap(999, bias="none", rng=0)


@given(
    draws=st.integers(1, 5000),
    chance=st.floats(0.001, 0.999),
    kind=st.sampled_from(["normal", "ties", "rising", "falling", "gaps"]),
    draws_adjacent=st.booleans(),
)
def test_quantiles_equal_numpy(build, draws, chance, kind, draws_adjacent):
    rng = np.random.default_rng(draws)
    values = rng.standard_normal((draws, 11))
    if kind == "ties":
        values = values.round()
    elif kind == "gaps":
        values[1:][rng.random((draws - 1, 11)) < 0.3] = np.nan
    elif kind != "normal":
        values = np.sort(values, axis=0) * (1 if kind == "rising" else -1)
    values = np.asfortranarray(values) if draws_adjacent else values
    replicates = Replicates(values.__getitem__, draws, 11, Workers(2), work=1e5)
    found, counts = replicates.quantiles(np.array([[chance], [1 - chance]]))
    expected = np.nanquantile(values, [chance, 1 - chance], axis=0, method="weibull")
    assert_allclose(found, expected, atol=1e-8)
    assert_array_equal(counts, np.isfinite(values).sum(axis=0))


def test_a_bound_that_touches_an_infinite_draw_is_infinite(build):
    def upper(infinite, chance, sign=1):
        values = sign * np.r_[np.arange(1.0, 100 - infinite), [np.inf] * infinite][:, None]
        return Replicates.of(values, Workers()).quantiles(np.array([[chance]]))[0].item()

    assert upper(4, 0.95) == 95
    assert upper(4, 0.955) == upper(5, 0.95) == upper(99, 0.05) == upper(95, 0.045) == np.inf
    assert upper(4, 0.05, -1) == -95
    assert upper(4, 0.045, -1) == upper(99, 0.95, -1) == -np.inf
    assert upper(95, 0.04) == 4


@pytest.mark.parametrize(
    "ask",
    [
        lambda s: s.irf(9),
        lambda s: s.irf(9, identify="none", cumulative=True),
        lambda s: s.fevd(6),
        lambda s: s.coefficients(),
        lambda s: s.coefficients("deterministic"),
    ],
)
def test_band_formulas(build, boot, ask):
    estimate = ask(boot)
    draws, point = estimate.draws, estimate.point
    low, high = oracle.quantile(draws, [0.05, 0.95])
    margin = stats.norm.ppf(0.95) * draws.std(axis=0, ddof=1)
    expected = {
        None: (low, high),
        "basic": (2 * point - high, 2 * point - low),
        "normal": (point - margin, point + margin),
    }
    for method, limits in expected.items():
        band = estimate.band(0.9, method=method)
        limits = np.clip(limits, 0, 1) if repr(band).startswith("Variance shares") else limits
        assert_allclose([band.lower, band.upper], limits, atol=1e-12)
    assert_allclose(estimate.cov, np.cov(draws.reshape(999, -1).T), atol=1e-12)


def test_response_draws_follow_from_the_parameter_draws(build, boot):
    expected = boot.statistic(lambda a, sigma: oracle.irf(a, sigma, 30)).draws
    assert_allclose(boot.irf(30).draws, expected, atol=1e-12)
    assert_allclose(boot.irf(30, cumulative=True).draws, expected.cumsum(axis=1), atol=1e-12)
    expected = boot.statistic(lambda a, sigma: oracle.fevd(a, sigma, 5)).draws
    assert_allclose(boot.fevd(5).draws, expected, atol=1e-12)


def test_basic_roots_are_centred_on_the_simulating_sigma():
    fit = vb.fit(oracle.sample(1, 30), 3)
    impact = fit.bootstrap(999, bias="none", rescale="none", rng=0).irf(0)
    roots = impact.draws - np.sqrt(np.mean(fit.residuals**2))
    band = impact.band(0.9, method="basic")
    assert_allclose([band.upper, band.lower], impact.point - oracle.quantile(roots, [0.05, 0.95]))


def test_a_cumulative_band_is_of_sums_not_a_sum_of_bands():
    boot = vb.fit(vb.Process([-0.7], 1).simulate(200, rng=0), 1).bootstrap(999, rng=0)
    band = boot.irf(8, cumulative=True).band(0.9)
    assert_allclose(band.upper, oracle.quantile(boot.irf(8).draws.cumsum(axis=1), 0.95))
    assert band.upper[-1] < boot.irf(8).band(0.9).upper.sum() - 0.3


def test_too_few_draws_are_refused():
    boot = vb.fit(oracle.sample(1, 50), 1).bootstrap(19, rng=0)
    boot.irf(2).band(0.9)
    with pytest.raises(vb.TooFewDrawsError, match="at least 39 draws"):
        boot.irf(2).band(0.95)


def test_more_draws_are_made_if_no_number_was_named():
    """A tail of 1 in 4,000 needs 3,999 draws, and twice that many are made."""
    fit = vb.fit(oracle.sample(1, 50), 1)
    expected = oracle.quantile(fit.bootstrap(7998, rng=0).irf(2).draws, [0.00025, 0.99975])
    for source in (fit, fit.bootstrap(rng=0)):
        band = source.irf(2).band(0.9995)
        assert_allclose([band.lower, band.upper], expected)
        assert band.recipe.startswith("7998 draws")
        assert source.irf(2).band(0.9).recipe.startswith("2000 draws")
    with pytest.raises(vb.TooFewDrawsError, match="at least 3999 draws"):
        fit.bootstrap(2000, rng=0).irf(2).band(0.9995)
    with pytest.raises(vb.TooFewDrawsError):
        fit.irf(2).band(1 - 1e-7)


def test_a_band_does_not_hold_all_the_draws():
    boot = vb.fit(oracle.sample(3, 100), 1).bootstrap(50_000, bias="none", rng=0, workers=1)
    estimate = boot.irf(50)
    tracemalloc.start()
    estimate.band(0.9)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.4 * 50_000 * estimate.point.nbytes


@pytest.mark.parametrize("method", ["percentile", "basic", "normal", "studentized", "symmetric-t"])
def test_joint_bands_nest_and_keep_fixed_cells(boot, method):
    for estimate in (boot.irf(4), boot.acf(2), boot.fevd(3)):
        bands = [estimate.band(0.9, method=method, joint=j) for j in (None, "sup-t", "bonferroni")]
        widths = [band.upper - band.lower for band in bands]
        fixed = estimate.std_error == 0
        assert fixed.any()
        assert all((width[fixed] == 0).all() and (width[~fixed] > 0).all() for width in widths)
        assert (widths[0] <= widths[1]).all()
        assert widths[0].sum() < widths[1].sum() < widths[2].sum()
        plain = estimate.band(1 - 0.1 / len(estimate.point), method=method)
        assert_allclose(bands[2].upper, plain.upper, atol=1e-12)


def test_a_sup_t_band_holds_its_share_of_the_paths(boot):
    estimate = boot.irf(10)
    band = estimate.band(0.8, joint="sup-t")
    assert (band.contains(estimate.draws).all(axis=1).mean(axis=0) >= 0.8).all()
    fit = vb.fit(oracle.sample(3, 120), 2)
    fresh = fit.bootstrap(20_000, bias="none", rng=1).irf(10).draws
    assert_allclose(band.contains(fresh).all(axis=1).mean(), 0.8, atol=0.015)
    with pytest.raises(vb.TooFewDrawsError, match="less than the level of a joint band"):
        fit.bootstrap(99, rng=0).irf(20).band(0.95, joint="sup-t")


def test_a_delta_sup_t_band_holds_its_share_of_normal_paths():
    estimate = vb.fit(oracle.sample(2, 120), 2).asymptotic().irf(8)
    rng = np.random.default_rng(1)
    paths = rng.multivariate_normal(estimate.point.ravel(), estimate.cov, 100_000, method="eigh")
    band = estimate.band(0.9, joint="sup-t")
    paths = np.where(estimate.std_error > 0, paths.reshape(-1, 9, 2, 2), estimate.point)
    assert_allclose(band.contains(paths).all(axis=1).mean(axis=0), 0.9, atol=0.007)


def test_evaluating_a_model_says_where_it_is_outside(boot):
    band = boot.irf(6).band(0.9)
    model = band.point.copy()
    model[2:5, 1, 0] += 5
    model[6, 2, 2] -= 5
    verdict = band.evaluate(model)
    assert np.argwhere(verdict.above).tolist() == [[2, 1, 0], [3, 1, 0], [4, 1, 0]]
    assert np.argwhere(verdict.below).tolist() == [[6, 2, 2]]
    assert not verdict.consistent
    assert "response y2, shock y1, above at horizon 2 to 4" in repr(verdict)
    assert verdict.to_frame()["outside"].sum() == 4
    assert band.evaluate(boot.irf(6)).consistent
