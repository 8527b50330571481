"""With no option given, a band holds or is refused; a method that is named is always given."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb
from tests.projections.oracle import NOISY, Y, project, regression
from varboot._analysis.projections.roots import rival_lags

STATE = np.arange(150) // 7 % 2
NOISE = np.random.default_rng(0).standard_normal(150)
WALKS = vb.Process(np.diag([1, 0.3]), np.eye(2)).simulate(241, start=np.zeros((1, 2)), rng=0)
ASKS = [lambda x: x.band(0.9).upper, lambda x: x.pvalue, lambda x: x.std_error, lambda x: x.cov]


@pytest.mark.parametrize(
    ("options", "effect"),
    [
        ({}, lambda x: x.irf(3, impact=-2, responses=2)),
        ({"correct_bias": True}, lambda x: x.irf(3)),
        ({"instrument": 0}, lambda x: x.multiplier(2)),
        ({"instrument": NOISY}, lambda x: x.irf(1)),
        ({"state": STATE}, lambda x: x.difference(1)),
    ],
)
def test_a_plain_estimate_answers_from_the_default_bootstrap(options, effect):
    lp = vb.local_projections(Y, 1, shock=1, **options)
    plain, drawn = effect(lp), effect(lp.bootstrap(rng=0))
    for ask in ASKS:
        assert_array_equal(ask(plain), ask(drawn))
    assert plain.band().recipe == drawn.band().recipe
    assert_array_equal(pickle.loads(pickle.dumps(plain)).pvalue, drawn.pvalue)


def test_a_plain_estimate_draws_on_first_use_and_once():
    lp = vb.local_projections(Y, 1, shock=1)
    plain = lp.irf(3)
    shown = repr(plain), plain.table(), plain.plot(), plain.to_frame()
    assert list(shown[-1]) == ["horizon", "response", "shock", "point"]
    assert not lp._model.shared
    plain.sel(response=2).band()
    assert "drawn" in vars(plain._law)
    assert lp.multiplier(2)._law.sampler is plain._law.sampler


def test_a_plain_estimate_of_an_earlier_release_says_why_it_has_no_band():
    stored = Path(__file__).parents[1] / "stored" / "0.2.0-projections.pickle"
    with pytest.raises(AttributeError, match="stored without its data"):
        pickle.loads(stored.read_bytes())[1][0].band()


def test_an_instruments_band_and_pvalue_are_symmetric_t():
    model = {"shock": 1, "instrument": 0}
    boot = vb.local_projections(Y, 1, **model).bootstrap(39, rng=0)
    found, (point, errors) = boot.irf(2), project(Y, 1, 2, **model)[:, 1:]
    draws = np.array([project(x, 1, 2, **model)[:, 1:] for x in boot.samples(39)])
    sizes = np.abs(draws[:, 0] - found._law.drawn.truth.reshape(3, 3, 1)[1:]) / draws[:, 1]
    band, half = found.band(0.9), np.sort(sizes, axis=0)[35] * errors
    assert_allclose([band.lower[1:], band.upper[1:]], [point - half, point + half])
    assert_allclose(found.pvalue[1:], (1 + (sizes >= np.abs(point / errors)).sum(axis=0)) / 40)


def test_a_weak_instrument_is_information_for_the_default_and_a_doubt_for_normal_bands():
    lp = vb.local_projections(np.c_[Y, NOISE], 1, shock=1, instrument=3)
    with pytest.warns(vb.ModelWarning, match="weak.*the band is wide$"):
        lp.irf(2).band()
    with pytest.warns(vb.MethodWarning, match="weak.*may mislead.*symmetric-t"):
        lp.asymptotic().irf(2).band()


@pytest.mark.parametrize("criterion", ["bic", "hq", "aic"])
def test_a_search_gives_the_aics_order_and_two_more(criterion):
    from statsmodels.tsa.api import VAR

    by_aic = VAR(Y).select_order(6).aic
    lp = vb.local_projections(Y, criterion, shock=1, max_lags=6)
    given = vb.local_projections(Y, by_aic + 2, shock=1)
    assert_array_equal(lp.irf(2).band().upper, given.irf(2).band().upper)
    assert lp.irf(2).band().recipe.endswith(f"order {by_aic + 2}, where the AIC takes {by_aic}")
    assert vb.local_projections(Y, criterion, shock=1, max_lags=by_aic + 1).lags == by_aic + 1


def test_the_added_lags_leave_two_rows_a_regressor_in_each_state():
    lp = vb.local_projections(Y, "bic", shock=0, state=np.arange(150) >= 131)
    assert (lp.lags, lp.nobs(0).point.min()) == (2, 18)  # three lags are 11 regressors


def refused(estimate, message):
    for ask in ASKS:
        with pytest.raises(ValueError, match=message):
            ask(estimate)


def test_few_events_refuse_their_horizons_alone():
    news = np.isin(np.arange(150), [20, 60, 143, 144, 145]) * np.sign(NOISE)
    data = np.c_[news + NOISE / 100, Y[:, 2]]
    lp = vb.local_projections(data, 0, shock=0)
    found = lp.irf(9)  # horizon 7 has two of the five
    refused(found, r"at horizon 7, .* on 2\.. dates.*horizon=6 or less.*asymptotic.*cov='hac'")
    assert_allclose(found.sel(horizon=slice(0, 6)).band().upper, lp.irf(6).band().upper)
    with pytest.warns(vb.MethodWarning, match="rest in effect"):
        found.band(method="studentized")
    with pytest.warns(vb.MethodWarning, match="rest in effect"):
        lp.bootstrap(99, scheme="wild", rng=0).irf(9).band()


@pytest.mark.filterwarnings("ignore:the statistic does not exist")  # in the rare state
def test_a_state_with_few_rows_is_refused_and_the_other_is_given():
    boot = vb.local_projections(Y[:, 1:], 4, shock=0, state=np.arange(150) >= 122).bootstrap(
        99, rng=0
    )
    words = r"horizon 3 in state 1, there are only 24 rows for 10 .*horizon=2 or less"
    refused(boot.irf(4), words + r".*select state 0")
    refused(boot.difference(4), words)
    assert np.isfinite(boot.irf(4).sel(state=0).pvalue[1:]).all()
    assert np.isfinite(boot.irf(4).sel(horizon=slice(0, 2)).band().upper).all()


def test_a_draw_that_is_singular_in_one_state_serves_the_other():
    model = {"shock": 0, "state": 1.0 * (np.arange(150) >= 134)}
    boot = vb.local_projections(Y[:, 1:], 4, **model).bootstrap(9, rng=0)
    draws = boot.irf(1).draws[:, 1, 1]
    assert np.isnan(draws[:, 1]).sum() > 4
    t, left, x, _ = regression(Y[:, 1:], 4, 1, **model)
    blocks = boot._sampler.blocks(boot._sampler.keys, np.ones(146, dtype=bool))
    for found, counts in zip(draws[:, 0], blocks.sum(axis=2)[:, t - 4], strict=True):
        rows = np.repeat(np.arange(len(t)), (counts * (t <= 134)).astype(int))
        assert found == pytest.approx(np.linalg.lstsq(x[rows], left[rows, 1])[0][0])


def test_simulated_draws_need_no_spare_rows():
    assert np.isfinite(vb.local_projections(Y[:50], 5, shock=0).irf(15).band().upper).all()


@pytest.mark.filterwarnings("ignore:the instrument is weak")
def test_ramey_and_zubairys_news_keeps_its_wars_and_has_a_default_band(outside):
    data = vb.read_table(outside("ramey_zubairy2018.csv"))[["news", "g", "y"]][4:]
    lp = vb.local_projections(data, 4, shock="g", instrument="news")
    found = lp.multiplier(20, responses="y")  # any other warning would be an error
    assert found.band(0.9).contains(lp.asymptotic(cov="hac").multiplier(20, responses="y")).all()


@pytest.mark.parametrize(
    ("options", "longest"),
    [
        ({}, 80),
        ({"state": np.arange(241) % 2}, 6),
        ({"state": np.arange(241) % 2, "trend": "ct"}, 4),
    ],
)
def test_a_unit_root_limits_the_horizon_of_its_own_series(options, longest):
    found = vb.local_projections(WALKS, 1, shock=0, **options).bootstrap(99, rng=0).irf(longest + 1)
    refused(found, rf"'y1' may have a unit root.*horizon={longest} or less")
    for part in (found.sel(horizon=slice(0, longest)), found.sel(response="y2")):
        assert np.isfinite(part.band().upper).all()


def test_near_a_unit_root_the_default_spans_the_textbook_band_and_its_pvalue_agrees():
    lp = vb.local_projections(WALKS, 2, shock=0, trend="ct")
    found = lp.bootstrap(199, rng=0).irf(60)
    band, named = found.band(0.9), found.band(0.9, method="studentized")
    assert band.contains(named.lower).all()
    assert band.contains(named.upper).all()
    assert "widened" in band.recipe
    assert "widened" not in named.recipe
    assert_array_equal(lp.bootstrap(199, scheme="wild", rng=0).irf(60).band(0.9).upper, named.upper)
    assert_array_equal(~band.contains(0)[1:], found.pvalue[1:] <= 0.1 + 1e-12)


def test_the_widened_band_has_the_datas_units():
    units = np.array([1e4, 1e-3])
    ours, moved = (
        vb.local_projections(y, 2, shock=0).bootstrap(499, rng=0).irf(9).band(0.9, joint="sup-t")
        for y in (WALKS, (WALKS + 50) * units)
    )
    assert_allclose(moved.upper * units[0] / units[:, None], ours.upper, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ([[0.97, 0.5], [0.96, -0.2]], [1, 1, 0.5, -0.2]),
        ([[0.9, 0.5], [0.3, -0.2]], [1, 0.5, 0.3, -0.2]),
        ([[0.98, 0.96], [0.49, 0]], [1, 0.96 / 0.98, 0.5, 0]),  # two of one series
    ],
)
def test_the_roots_near_one_go_to_one(before, after):
    mix, regression = np.array([[1, 5], [-0.1, 2]]), vb.fit(WALKS, 2)._regression
    lags = [np.diag(x) for x in (np.sum(before, axis=1), -np.prod(before, axis=1))]
    first, second = rival_lags(regression, (mix @ lags @ np.linalg.inv(mix))[None])[1][0]
    roots = np.linalg.eigvals(np.block([[first, second], [np.eye(2), np.zeros((2, 2))]]))
    assert_allclose(np.sort(roots.real)[::-1], after, atol=1e-8)


@pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")
def test_the_default_covers_at_a_unit_root_with_a_trend():
    def trial(rng):
        lp = vb.local_projections(rng.standard_normal(121).cumsum(), 1, shock=0, trend="ct")
        found = lp.bootstrap(99, bias_draws=99, rng=rng).irf(20, responses=0)
        return [found.band(0.9, method=x).contains(1)[20, 0, 0] for x in (None, "studentized")]

    default, textbook = vb.monte_carlo(trial, 400, rng=0, workers=1).mean
    assert default == pytest.approx(0.9, abs=0.045)  # three errors
    assert textbook < 0.7
