"""Missing values inside a sample leave out the rows that need them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import varboot as vb

pytestmark = pytest.mark.filterwarnings("ignore::varboot.DataWarning")
Y = vb.Process([[0.6, 0.2], [0.1, 0.5]], [[1, 0.3], [0.3, 1]]).simulate(160, rng=0)
FULL = pd.DataFrame(Y, pd.period_range("1975Q1", periods=160, freq="Q"), ["a", "b"])
DATA = FULL.copy()
DATA.iloc[0, 1] = DATA.iloc[40, 0] = DATA.iloc[90:93, 1] = DATA.iloc[-1, 0] = np.nan
LEFT_OUT = [40, 41, 42, 90, 91, 92, 93, 94]


def test_the_estimate_is_least_squares_on_the_complete_rows():
    x = pd.Series(np.cos(np.arange(160.0)), FULL.index, name="x").mask(FULL.index == "1990Q1")
    with pytest.warns(
        vb.DataWarning, match="'a' in 1985Q1, 'b' in 1997Q3 and 2 more, 'x'"
    ) as caught:
        fit = vb.fit(DATA, 2, exog=x)
    assert len(caught) == 1
    rows = pd.concat([DATA, DATA.shift(1), DATA.shift(2), x], axis=1).dropna().to_numpy()
    found = np.linalg.lstsq(np.c_[rows[:, 2:], np.ones(len(rows))], rows[:, :2])[0]
    assert_allclose(np.hstack(fit.coefs), found[:4].T)
    assert fit.nobs == len(rows)
    assert fit.excluded == sorted([*map(str, FULL.index[LEFT_OUT]), "1990Q1"])


@pytest.mark.parametrize(
    "ask",
    [
        lambda data, **x: vb.fit(data, 2, **x).asymptotic(cov="robust").irf(3).std_error,
        lambda data, **x: vb.fit(data, 2, rank=1, **x).beta,
        lambda data, **x: vb.fit(data, 2, **x).granger_test("a", "b").statistic,
        lambda data, **x: vb.fit(data, 2, **x).structure().shocks().point,
        lambda data, **x: vb.fit(data, 2, **x).historical_decomposition().point[:, :, :2],
        lambda data, **x: vb.select_lags(data, 2, **x).to_frame()["aic"],
        lambda data, **x: vb.local_projections(data, 2, shock="a", **x).irf(4).point,
    ],
)
def test_it_is_as_if_the_true_values_were_there_and_those_rows_excluded(ask):
    assert_allclose(ask(DATA), ask(FULL[1:-1], exclude=list(FULL.index[LEFT_OUT])), atol=1e-10)


def test_a_history_has_no_number_where_the_data_have_none():
    fit, missing = vb.fit(DATA, 2), DATA[3:-1].isna().to_numpy()
    parts = fit.historical_decomposition()
    assert_allclose(parts.point.sum(axis=2), DATA[3:-1])
    band = fit.counterfactual("a").band(0.9)
    for values in (band.point, band.lower, band.upper, parts.band(0.9).upper.sum(axis=2)):
        assert_array_equal(np.isnan(values), missing)
    assert np.isfinite(fit.counterfactual("a", effect=True).band(0.9).upper).all()


def test_a_fit_keeps_the_whole_table():
    assert_frame_equal(vb.fit(DATA[::-1], 2, exclude="1980Q1").data, DATA, check_freq=False)
    assert_array_equal(vb.fit(DATA.to_numpy(), 2).data, DATA)
    assert_array_equal(vb.fit(Y, 2).data, Y)
    assert_array_equal(vb.fit(np.ma.array(Y, mask=DATA.isna()), 2).data, DATA)


def test_a_value_before_the_sample_is_not_checked():
    data = DATA.copy()
    data.iloc[0, 0] = np.inf
    assert_array_equal(vb.fit(data, 2).coefs, vb.fit(DATA, 2).coefs)
    data.iloc[-1, 1] = np.inf
    with pytest.raises(ValueError, match="'b' has inf in row 159"):
        vb.fit(data, 2)


def test_too_many_holes_are_named():
    data = FULL.assign(b=FULL["b"].mask(np.arange(160) % 3 == 1))
    with pytest.raises(ValueError, match="a missing value of 'b'; use at most 1 lags"):
        vb.fit(data, 2)
    with pytest.warns(vb.ModelWarning, match="the sample allows no more"):
        assert vb.fit(data, "bic").lags == 1


def test_a_hole_is_taken_neither_for_an_outlier_nor_for_the_pandemic():
    data = (FULL.cumsum() + 3 * np.arange(160)[:, None]).set_axis(FULL.index + 40)
    data.loc["2019Q4":"2020Q3", "a"] = np.nan
    fit = vb.fit(data, 2)
    assert "pandemic" not in repr(fit)
    assert "there are no gross outliers" in repr(fit.diagnostics()).lower()


def test_density_comparisons_need_every_value():
    with pytest.raises(ValueError, match=r"missing value .* shorten the sample"):
        vb.compare_densities(DATA["a"], [vb.ARX(1), vb.ARX(2)], train=80)


def test_no_part_of_a_history_rests_on_an_interpolation():
    """The values beside a hole in the first lags, or in exog, are all that could show in it."""
    data, x = FULL.copy(), np.cos(np.arange(160.0))
    data.iloc[1, 0] = x[50] = np.nan
    parts = vb.fit(data, 2, exog=x).historical_decomposition()
    assert_allclose(parts.point.sum(axis=2), data[2:])
    assert not parts.sel(part="excluded").point[:48].any()
    fit = vb.fit(data, 2, exog=x)
    exog = fit.historical_decomposition().sel(part="exog").point[:, :, 0]
    assert_allclose(exog[48], fit.coefs[0] @ exog[47] + fit.coefs[1] @ exog[46])
