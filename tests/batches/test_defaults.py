"""A batch's default bands, forecasts and tests are its members' own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import varboot as vb
from tests import oracle

# Three of one design, a shorter one, and one near a unit root
DATA = [oracle.sample(2, 90, seed) for seed in range(3)]
DATA += [oracle.sample(2, 45, 3), oracle.sample(2, 90, 4, root=0.97)]
CLOSE = {"rtol": 1e-6, "atol": 1e-9}


@pytest.fixture(scope="module", params=[2, "bic"])
def both(request):
    return vb.fit_many(DATA, request.param), [vb.fit(y, request.param) for y in DATA]


def limits(band):
    return np.stack([band.point, band.lower, band.upper], axis=-1)


@pytest.mark.parametrize(
    "ask",
    [
        lambda s: s.irf(3),
        lambda s: (-2 * s.irf(3)).sel(shock=1),
        lambda s: s.fevd(2),
        lambda s: s.acf(2),
        lambda s: s.forecast(2),
        lambda s: s.forecast(2, errors="iid", rng=3).sel(variable=0),
    ],
)
@pytest.mark.filterwarnings("ignore:.*does not exist")  # the acf of an explosive draw
def test_bands_and_errors(both, ask):
    ours, theirs = ask(both[0]), [ask(fit) for fit in both[1]]
    band = ours.band(0.9)
    assert_allclose(limits(band), [limits(one.band(0.9)) for one in theirs], **CLOSE)
    assert band.method == theirs[0].band(0.9).method
    assert_allclose(ours.std_error, [one.std_error for one in theirs], **CLOSE)
    assert_allclose(ours.draws, [one.draws for one in theirs], **CLOSE)


@pytest.mark.parametrize("name", ["granger_test", "instantaneous_test"])
@pytest.mark.parametrize("options", [{}, {"draws": 99, "rng": 3}, {"method": "classical"}])
def test_tests(both, name, options):
    ours, theirs = getattr(both[0], name)(0, **options), both[1]
    theirs = [getattr(fit, name)(0, **options) for fit in theirs]
    assert_allclose(ours.statistic, [one.statistic for one in theirs], **CLOSE)
    assert_allclose(ours.pvalue, [one.pvalue for one in theirs], **CLOSE)


def test_a_far_tail_gets_more_draws_as_a_members_own_does():
    batch, fits = vb.fit_many(DATA[:3], 1), [vb.fit(y, 1) for y in DATA[:3]]
    for ask in (lambda s: s.forecast(1).band(0.9995), lambda s: s.irf(1).band(0.9995)):
        assert_allclose(limits(ask(batch)), [limits(ask(fit)) for fit in fits], **CLOSE)


def test_a_band_says_how_it_was_made():
    batch = vb.fit_many(DATA[:2], 1)
    default = "2000 draws for each member, with scheme='auto' and bias='auto'"
    assert batch.irf(1).band().recipe == default
    assert batch.forecast(1).band().recipe == f"{default}; errors='auto'"
    assert batch.forecast(1, errors="iid").sel(variable=0).recipe == f"{default}; errors='iid'"
    named = batch.bootstrap(99, bias="none", rng=0).forecast(1).band().recipe
    assert named.startswith("99 draws for each member, with scheme='auto' and bias='none'")
    for normal in (batch.forecast(1, errors="normal"), batch.asymptotic().forecast(1)):
        assert normal.band().recipe is None


def test_a_member_whose_outliers_are_refused_costs_the_others_nothing():
    stack = np.array(DATA[:3])
    stack[1, 50] += 200
    for ask in (lambda s: s.irf(1).band(0.9), lambda s: s.forecast(1).band(0.9)):
        with pytest.warns(vb.IncompleteWarning, match=r"1 of 3 members \(1\).*outliers at \[50"):
            upper = ask(vb.fit_many(stack, 1)).upper
        assert np.isnan(upper[1]).all()
        assert_allclose(upper[2], ask(vb.fit(stack[2], 1)).upper, **CLOSE)
        assert np.isfinite(ask(vb.fit_many(stack, 1, exclude=None)).upper).all()
