"""Labelled arguments give the numbers that their labels mean."""

import re
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import varboot as vb
from varboot._core.input import calendar

pytestmark = pytest.mark.filterwarnings("ignore::varboot.ModelWarning")
CASES = Path(__file__).parent / "cases"
Q = pd.period_range("1980Q1", periods=160, freq="Q")


def frame(index=Q, columns="ab", seed=0):
    values = np.random.default_rng(seed).standard_normal((len(index), len(columns)))
    return pd.DataFrame(values, index, list(columns))


def csv(name):
    return pd.read_csv(CASES / name, index_col=0)


def normal(data, horizon=4, **options):
    return vb.fit(data, 1, **options).forecast(horizon, errors="normal")


A = csv("m2_annual.csv")
Y = A[["output", "rate"]]


# Paths, outcomes and future exog


def test_a_path_with_text_dates_goes_to_its_dates():
    forecast = normal(vb.read_table(CASES / "m1_quarterly.csv"))
    path = csv("m1_path_text_dates.csv")["rate"]
    for given in ({"rate": path}, {"rate": path[::-1]}, path.to_frame()):
        assert_allclose(
            forecast.conditional(path=given).point[:, 1], [6.08, 6.23, 7, 8], atol=0.005
        )
    with pytest.raises(ValueError, match="dates outside the forecast's, 2020Q1 to 2020Q4"):
        forecast.conditional(path={"rate": path.rename({"2020Q4": "2021Q1"})})


@pytest.mark.parametrize(
    "index", [pd.Index([2022, 2023], name="year"), [2022, 2023], ["2022", "2023"], [3, 4]]
)
def test_a_path_by_year_or_by_horizon(index):
    path = {"rate": pd.Series([7.0, 8], index)}
    expected = normal(Y).conditional(path={"rate": {3: 7, 4: 8}}).point
    assert_array_equal(normal(Y).conditional(path=path).point, expected)


def test_one_dated_value_goes_to_its_horizon():
    forecast = normal(frame(Q.astype(str)))
    assert forecast.conditional(path={"a": pd.Series([5.0], ["2020Q3"])}).point[2, 0] == 5
    fit = vb.fit(frame(pd.Index(range(1960, 2020), name="year")), 1)
    by_year, by_horizon = ({"a": x} for x in (pd.Series([3.0], [2022]), {3: 3.0}))
    assert_array_equal(fit.scenario(4, by_year).point, fit.scenario(4, by_horizon).point)


def test_labels_that_are_neither_dates_nor_horizons_are_refused():
    for index in ([7, 8], ["first", "second"]):
        with pytest.raises(ValueError, match=r"neither the forecast's dates nor.*to_numpy"):
            normal(Y).conditional(path={"rate": pd.Series([7.0, 8], index)})


@pytest.mark.parametrize("first", [0, 1551, 1700, 2148, 2150])
def test_undated_outcomes_go_on_from_the_datas_rows(first):
    data = frame(range(first, first + 60))
    forecast = normal(data[:50])
    expected = forecast.pit(data.to_numpy()[50:54])
    for outcome in (data[50:54], data[50:54][::-1], data, data[50:54].reset_index(drop=True)):
        assert_array_equal(forecast.pit(outcome), expected)
    with pytest.raises(ValueError, match="give it those rows"):
        forecast.pit(data[51:55])


MONTHS = pd.period_range("2000-01", periods=60, freq="M")


@pytest.mark.parametrize(
    "labels",
    [
        range(99, 39, -1),
        range(0, 120, 2),
        np.arange(60) / 2,
        pd.timedelta_range("1s", periods=60, freq="s"),
        10 * Q.year[:60] + Q.quarter[:60],
        Q.year[:60] + (Q.quarter[:60] - 1) / 4,
        100 * MONTHS.year + MONTHS.month,
        MONTHS.strftime("%Y%m01").astype(int),
    ],
)
def test_a_few_outcomes_are_labelled_as_the_data_are(labels):
    data = frame(labels)
    forecast = normal(data.iloc[:50], 2)
    assert_array_equal(forecast.pit(data.iloc[[51, 50]]), forecast.pit(data.to_numpy()[50:52]))
    with pytest.raises(ValueError, match="to go by position"):
        forecast.pit(data.iloc[51:53])


@pytest.mark.parametrize("dates", [Q, Q.to_timestamp(), Q.astype(str)])
def test_one_step_ahead_takes_its_row_of_a_long_table(dates):
    data = frame(dates, "abx")
    y, x = data[["a", "b"]], data.x
    fit = vb.fit(y[:150], 1, exog=x)
    forecast = fit.forecast(1, exog=x, errors="normal")
    assert_array_equal(forecast.point, fit.forecast(1, exog=[x.iloc[150]]).point)
    assert forecast.plot(y).axes[0].lines[-1].get_ydata()[-1] == y.a.iloc[150]
    windows = vb.rolling(y[:152], 1, window=150, exog=x).forecast(1, exog=x, errors="normal")
    assert_allclose(windows.point[0], forecast.point)
    assert_allclose(windows.crps(y)[0], forecast.crps(y.to_numpy()[150]))
    one = fit.series("fitted").sel(date="2000Q1")
    assert y.a.iloc[80] in [line.get_ydata()[0] for line in one.plot(y).axes[0].lines]


HOLIDAYS = pd.bdate_range("2020-01-01", periods=75).delete([20, 51, 57, 58])
MEETINGS = pd.DatetimeIndex(np.datetime64("2000-01-01") + np.cumsum(np.arange(71) % 5 * 4 + 35))


@pytest.mark.parametrize("dates", [HOLIDAYS, HOLIDAYS.to_period("D"), MEETINGS, range(0, 213, 3)])
def test_without_a_regular_calendar_a_horizon_counts_rows(dates):
    data = frame(dates, "abx")
    y, values = data[["a", "b"]], data.to_numpy()
    forecasts = vb.rolling(y[:66], 1, window=45, exog=data.x[:66])
    found = forecasts.forecast(5, exog=data.x, errors="normal").pit(y)
    for i, end in enumerate(range(45, 67)):
        past, later = values[end - 45 : end], values[end : end + 5]
        own = vb.fit(past[:, :2], 1, exog=past[:, 2]).forecast(5, exog=later[:, 2], errors="normal")
        assert_allclose(found[i], own.pit(later[:, :2]))


@pytest.mark.parametrize("frequency", ["B", "D"])
def test_rows_for_the_datas_holidays_are_not_taken_for_horizons(frequency):
    wider = frame(pd.date_range(HOLIDAYS[0], HOLIDAYS[-1], freq=frequency), "abx")
    y, x = wider.loc[HOLIDAYS, ["a", "b"]], wider.x
    windows, fit = vb.rolling(y[21:66], 1, window=25, exog=x), vb.fit(y[:50], 1, exog=x)
    with pytest.warns(vb.DataWarning):
        ragged = vb.fit(y[:53].assign(a=y.a[:50]), 1, exog=x)
    calls = [
        lambda: windows.forecast(3, exog=x),
        lambda: windows.forecast(3, exog=x[HOLIDAYS]).pit(wider),
        lambda: fit.forecast(3, exog=x),
        lambda: fit.forecast(3, exog=x[HOLIDAYS]).pit(wider),
        lambda: fit.forecast(3, history=y[:19].tail(1), exog=x[18:]),
        lambda: ragged.forecast(3, exog=x[HOLIDAYS[49] :]),
        lambda: ragged.forecast(3, exog=x[HOLIDAYS]).pit(wider[HOLIDAYS[49] :]),
    ]
    for call in calls:
        with pytest.raises(ValueError, match="has rows for days that the data skip, such as 2020"):
            call()


def test_a_daily_outcome_that_starts_late_may_have_skipped_a_holiday_or_a_row():
    data = frame(HOLIDAYS)
    forecast = normal(data[:50], 2)
    with pytest.raises(ValueError, match="to allow for holidays, start it at 2020-03-11"):
        forecast.pit(data[50:52])
    assert_array_equal(forecast.pit(data[49:52]), forecast.pit(data.to_numpy()[50:52]))


def test_weekends_in_an_outcome_are_not_counted_as_trading_days():
    data = frame(pd.date_range("2020-01-01", periods=100))
    working = data[data.index.day_of_week < 5]
    forecast = normal(working[:50], 8)
    assert_array_equal(forecast.pit(data), forecast.pit(working.to_numpy()[50:58]))


def test_an_overlay_of_the_results_own_shape_goes_by_its_labels():
    data = frame() + np.array([0, 100])
    history = vb.fit(data, 1).counterfactual("a").sel(variable=["b", "a"])
    assert_array_equal(history.plot(data[1:], levels=[]).axes[0].lines[-1].get_ydata(), data.b[1:])
    drawn = history.plot(data[:-1], levels=[]).axes[0].lines[-1].get_ydata()
    assert_array_equal(drawn, [*data.b[1:-1], np.nan])
    band = vb.rolling(data, 1, window=150, step=10).forecast(2, errors="normal").band(0.99)
    assert band.contains(pd.DataFrame({"b": [100.0, 100], "a": 0.0})).all()


def test_results_with_other_names_in_their_places_are_not_compared():
    ours, theirs = (vb.fit(frame()[list(order)], 1) for order in ("ab", "ba"))
    with pytest.raises(ValueError, match="another order"):
        ours.asymptotic().irf(2).band().contains(theirs.irf(2))
    with pytest.raises(ValueError, match="another order"):
        vb.mallows_distance(ours.forecast(2), theirs.forecast(2))


# Series on the rows of the data


def test_a_mask_with_text_dates_excludes_its_dates():
    data = frame(Q.astype(str))
    mask = pd.Series(data.index == "1990Q1", data.index)
    assert vb.fit(data[::-1], 1, exclude=mask).excluded == ["1990Q1"]
    assert vb.fit(data[4:], 1, exclude=mask[:-4]).excluded == ["1990Q1"]
    with pytest.raises(ValueError, match="no date in common"):
        vb.fit(data[80:], 1, exclude=mask[:80])


def test_the_same_instants_in_another_zone():
    data = frame(pd.date_range("2000", periods=150, freq="MS", tz="Europe/Berlin"), "abx")
    y, expected = (
        data[["a", "b"]][2:-2],
        vb.fit(data.to_numpy()[2:-2, :2], 1, exog=data.x.array[2:-2]),
    )
    for x in (data.x, data.x.tz_convert("UTC"), data.x.tz_convert("UTC")[2:-2]):
        assert_array_equal(vb.fit(y, 1, exog=x).coefs, expected.coefs)
    with pytest.raises(ValueError, match="or for the next one in another time zone"):
        vb.fit(y.tz_localize(None), 1, exog=data.x.tz_convert("UTC"))


def test_a_coarser_series_is_refused_though_it_is_short_or_has_a_gap():
    data = frame(pd.date_range("2000", periods=240, freq="MS"))
    mask = pd.Series([False, True, False], pd.date_range("2007", periods=3, freq="YS"))
    z = data.a.resample("QS").sum().drop(pd.Timestamp("2007-07-01"))
    for years in (mask, mask[:2], mask[1:2], mask.to_period("Y")):
        with pytest.raises(ValueError, match="another frequency"):
            vb.fit(data, 1, exclude=years)
    with pytest.raises(ValueError, match=r"another frequency.*to_period\('M'\)"):
        vb.fit(data, 1).structure(vb.Proxy(z, "a"))
    with pytest.raises(ValueError, match="another frequency"):
        vb.fit(data, 1).forecast(2, history=data[::3][-2:])
    with pytest.raises(ValueError, match="another frequency"):
        vb.fit(frame(pd.date_range("2006", periods=1200)), 1, exclude=mask)
    assert vb.fit(data, 1, exclude=mask.to_period("M")).excluded == ["2008-01-01"]


def test_an_undated_series_goes_by_its_row_labels():
    data = frame(range(160), "abs")
    state = data.s > 0
    unsorted = data.assign(date=Q.to_timestamp()).sample(frac=1, random_state=0)
    unsorted = unsorted.reset_index(drop=True)

    def responses(table, state):
        return vb.local_projections(table.drop(columns="s"), 1, shock="a", state=state).irf(1).point

    expected = responses(data, state.to_numpy())
    assert_array_equal(responses(data, state.sample(frac=1, random_state=0)), expected)
    assert_array_equal(responses(unsorted.sort_values("date"), unsorted.s > 0), expected)


def test_columns_of_one_frame_with_a_date_column_stay_together():
    data = frame(range(5, 165), "abx").assign(date=Q.to_timestamp())
    fit = vb.fit(data[["date", "a", "b"]][:150][::-1], 1, exog=data.x)
    values = data[["a", "b", "x"]].to_numpy()
    expected = vb.fit(values[:150, :2], 1, exog=values[:150, 2]).forecast(
        2, exog=values[150:152, 2]
    )
    assert_array_equal(fit.forecast(2, exog=data.x[150:152]).point, expected.point)


def test_row_numbers_beside_labels_of_text_go_by_position():
    data = frame([f"wave {i}" for i in range(40)], "abx")
    fit = vb.fit(data[["a", "b"]], 1, exog=data.x.reset_index(drop=True))
    assert_array_equal(fit.coefs, vb.fit(data[["a", "b"]], 1, exog=data.x[::-1]).coefs)


def test_rows_with_other_labels_are_not_paired():
    rows = A.reset_index(drop=True)
    with pytest.raises(ValueError, match="different row labels: exog has no row 39"):
        vb.fit(rows[["output", "rate"]][1:], 1, exog=rows.news[:-1])
    fit = vb.fit(rows[["output", "rate"]][1:], 1, exog=rows.news)
    assert_array_equal(fit.coefs, vb.fit(Y[1:].to_numpy(), 1, exog=A.news.to_numpy()[1:]).coefs)
    with pytest.raises(ValueError, match="only one of them has dates"):
        vb.fit(Y, 1, exog=rows.news[::-1])


def test_years_without_a_name_are_years():
    fit = vb.fit(csv("m2_years_newest_first.csv"), 1)
    assert_allclose(fit.coefs[0], [[0.52, 0.13], [-0.60, 0.38]], atol=0.005)
    assert str(fit.forecast(1).dates[0]) == "2020"
    data = frame(range(1960, 2020))
    assert_array_equal(vb.fit(data[::-1], 1).coefs, vb.fit(data.to_numpy(), 1).coefs)
    with pytest.raises(ValueError, match=r"gap between 1999 and 2003.*reset_index"):
        vb.fit(csv("m2_years_gap.csv"), 1)
    exog = vb.fit(Y, 1, exog=A.news.rename_axis(None)[::-1]).coefficients("exog")
    assert_allclose(exog.point[0], [0.75, -0.06], atol=0.005)
    z = pd.Series([*A.news[1:], 0.1], range(1981, 2021))
    impact = vb.fit(Y, 1).irf(0, identify=vb.Proxy(z, "output"), impact=1).point
    assert_allclose(impact[0, 1, 0], -0.08, atol=0.005)


def test_a_number_that_is_both_a_row_and_a_year_is_refused():
    data = frame(pd.bdate_range("2002-01-01", periods=3000))
    for call in (
        lambda: vb.fit(data, 1, exclude=2008),
        lambda: vb.fit(data, 1, exclude=slice(2008, 2009)),
        lambda: vb.fit(data, 1).structure(vb.Regimes([2008])),
        lambda: vb.fit(data, 1).series().sel(date=2008),
        lambda: vb.backtest(data, 1, train=2008),
    ):
        with pytest.raises(ValueError, match=r"write '2008' for the year, or .* '2009-09-1"):
            call()
    assert vb.fit(data, 1, exclude=2020).excluded == [str(data.index[2020].date())]
    assert len(vb.fit(data, 1, exclude="2008").excluded) == 262


def test_a_vast_range_of_rows_is_refused_at_once():
    with pytest.raises(ValueError, match="there is no row 999999999999"):
        vb.fit(frame(), 1, exclude=range(10**12))


# Names


def test_a_series_scales_renames_and_selects_by_its_labels():
    irf = vb.fit(frame(), 1).irf(0)
    for axis in ("response", "shock"):
        scaled = irf.scale(pd.Series({"b": 100.0, "a": 1.0}), axis=axis)
        assert_array_equal(scaled.point, irf.scale([1, 100], axis=axis).point)
    renamed = irf.rename(pd.Series({"b": "B", "a": "A"}), axis="response")
    assert list(renamed.to_frame().response.unique()) == ["A", "B"]
    batch = vb.fit_many({"us": frame(), "de": frame(seed=1)}, 1)
    chosen = batch.irf(0).sel(member=pd.Series({"de": True, "us": False}))
    assert list(chosen.to_frame().member.unique()) == ["de"]
    with pytest.raises(ValueError, match="must have 'us', 'de'"):
        batch.irf(0).sel(member=pd.Series({"de": True, "uk": False}))


def test_a_position_that_is_another_columns_label_is_refused():
    data = frame(columns=(1, 2, 5))
    fit = vb.fit(data, 1)
    for call in (
        lambda: fit.granger_test(1, 2),
        lambda: fit.irf(1, shocks=1),
        lambda: fit.irf(1).sel(shock=1),
        lambda: vb.local_projections(data, 1, shock=1),
    ):
        with pytest.raises(ValueError, match="1 may be the label '1', or the position of '2'"):
            call()
    test = fit.granger_test("1", "2", method="classical")
    assert test.hypothesis == "1 does not Granger-cause 2"
    swapped = vb.fit(frame(columns=(1, 0)), 1)
    history = frame(columns=(1, 0))[[0, 1]]
    assert_array_equal(swapped.forecast(1, history=history).point, swapped.forecast(1).point)
    assert vb.fit(frame(columns=(0, 1)), 1).irf(0, shocks=1).point.shape == (1, 2, 1)


def test_a_patterns_zero_is_on_the_variable_that_it_names():
    pattern = pd.DataFrame([[np.nan, 0], [np.nan, np.nan]], ["b", "a"], ["supply", "demand"])
    structure = vb.fit(frame(), 1).structure(vb.LongRun(pattern))
    assert list(structure.shock_names) == ["supply", "demand"]
    assert_array_equal(np.abs(structure.long_run) < 1e-12, [[False, False], [False, True]])
    with pytest.raises(ValueError, match="labelled 'b', 'c', and must have 'a', 'b'"):
        vb.fit(frame(), 1).structure(vb.LongRun(pattern.rename({"a": "c"})))


def test_a_process_takes_its_names_from_its_matrices():
    sigma = pd.DataFrame([[1.0, 0], [0, 4]], ["a", "b"], ["a", "b"])
    process = vb.Process(0.5 * np.eye(2), sigma, intercept=pd.Series({"b": 2.0, "a": 1.0}))
    assert (process.names, process.intercept.tolist()) == (["a", "b"], [1, 2])


def test_a_long_list_of_labels_reads_the_axis_once(monkeypatch):
    data, reads, spans = frame(pd.period_range("1900", periods=400, freq="D")), [], calendar.spans
    series = vb.fit(data, 1).series("data")
    monkeypatch.setattr(calendar, "spans", lambda dates: reads.append(1) or spans(dates))
    assert_array_equal(series.sel(date=list(data.index[1::2])).point, data[1::2])
    assert vb.fit(data, 1, exclude=list(data.index[1::4])).nobs == 299
    assert len(reads) == 2


# Other libraries' objects


def test_xarray_and_lazy_frames_keep_their_names_and_dates():
    data = frame()
    array = xr.DataArray(data.to_numpy(), {"time": Q.to_timestamp(), "variable": ["a", "b"]})
    expected = vb.fit(data.to_numpy(), 1)
    lazy = pl.from_pandas(data.to_timestamp().reset_index()).lazy()
    dask = dd.from_pandas(data.to_timestamp(), 2)
    for given in (array[::-1], array.T, array.to_dataset("variable"), array.chunk(), lazy, dask):
        fit = vb.fit(given, 1)
        assert (fit.names, str(fit.forecast(1).dates[0])[:10]) == (["a", "b"], "2020-01-01")
        assert_array_equal(fit.coefs, expected.coefs)
    swapped = vb.fit(data, 1).forecast(1, history=array.sel(variable=["b", "a"]))
    assert_array_equal(swapped.point, expected.forecast(1).point)
    late = array[:, 0].assign_coords(time=(Q + 4).to_timestamp()) ** 2
    with pytest.raises(ValueError, match="exog has no row for 1980Q1"):
        vb.fit(data, 1, exog=late)
    with pytest.raises(ValueError, match="is dated 2019-10-01, and the forecast 2019Q3"):
        normal(data[:-2], 1).pit(array[-1])


def test_a_file_by_way_of_xarray():
    data = vb.read_table(CASES / "m1_quarterly.csv")
    fit = vb.fit(xr.DataArray(data.to_timestamp()[::-1]), 1)
    assert fit.names == ["output", "rate"]
    assert_array_equal(fit.coefs, vb.fit(data.to_numpy(), 1).coefs)


# Batches and backtests


def test_a_batchs_exclusions():
    panel = {"us": frame(), "uk": frame(seed=1)}
    batch = vb.fit_many(panel, 1, exclude=pd.Series({"uk": "1990Q1", "us": "1985Q1"}))
    assert [fit.excluded for fit in batch] == [["1985Q1"], ["1990Q1"]]
    with pytest.raises(ValueError, match="no row is dated 2990Q1"):
        vb.fit_many(panel, 1, exclude=["1985Q1", "2990Q1"])
    with pytest.raises(ValueError, match="no member is labelled 'US'"):
        vb.fit_many(panel, 1, exclude=pd.Series({"US": "1985Q1"}))


def test_a_members_exog_goes_by_name():
    x = frame(columns="uv", seed=2)
    batch = vb.fit_many([frame(), frame()], 1, exog=[x, x[["v", "u"]]]).coefficients("exog")
    assert_allclose(batch.point[1], batch.point[0])


@pytest.mark.parametrize("parts", [["year"], ["year", "quarter"]])
def test_a_long_frame_is_dated_by_its_years(parts):
    dates = Q[:40] if len(parts) == 2 else pd.period_range("1980", periods=40, freq="Y")
    members = {name: frame(dates, "abx", seed) for seed, name in enumerate(["us", "uk"])}
    long = pd.concat(
        one.assign(country=name, **{part: getattr(dates, part) for part in parts})[::-1]
        for name, one in members.items()
    ).reset_index(drop=True)
    batch = vb.fit_many(long.drop(columns="x"), 1, by="country", exog=long.drop(columns=["a", "b"]))
    for name, one in members.items():
        assert_allclose(batch[name].coefs, vb.fit(one[["a", "b"]], 1, exog=one.x).coefs)
        assert batch[name].forecast(1, exog=[0]).dates[0] == dates[-1] + 1


def test_a_backtest_takes_a_methods_forecast_by_name():
    def rival(columns):
        def method(fit, rng):
            sample = fit.series("data").to_frame(wide=True)
            return normal(
                sample.reset_index(drop=True).assign(c=sample.a.to_numpy() ** 2)[columns], 1
            )

        test = vb.backtest(frame() + np.array([0, 100]), 1, train=155, methods={"own": method})
        return np.append(test.rmse, test.volume)

    assert_allclose(rival(["b", "a"]), rival(["a", "b"]))
    assert_allclose(rival(["c", "b", "a"]), rival(["a", "b", "c"]))
    with pytest.raises(ValueError, match="labelled 'a', 'c', and must have 'a', 'b'"):
        rival(["a", "c"])
    with pytest.raises(ValueError, match=r"starts after 2019Q4, and the sample .* ends in 2018Q3"):
        vb.backtest(frame(), 1, train=155, methods={"all": lambda fit, rng: vb.fit(frame(), 1)})


def test_a_backtest_leaves_excluded_dates_out_of_its_means():
    data = frame()
    data.loc["2015Q1"] = 50
    test = vb.backtest(
        data, 1, train=130, naive="last", methods="gaussian", exclude=["2015Q1", "2015Q2"]
    )
    scored = ~test.targets.isin(pd.period_range("2015Q1", periods=2, freq="Q"))
    assert_array_equal(test.excluded, ~scored)
    errors = (data[130:] - test.point[0])[scored]
    assert_allclose(test.rmse[0], np.sqrt((errors**2).mean()))
    assert_allclose(test.naive_rmse, np.sqrt((data.diff()[130:][scored] ** 2).mean()))
    assert_allclose(test.coverage, test.hits[:, scored].mean(axis=1))
    assert_allclose(test.to_frame("accuracy").crps, test.crps[0, scored].mean(axis=0))
    assert "2 more for the pandemic, exclusions or missing values (2015Q1 to 2015Q2)" in str(test)
    with pytest.raises(ValueError, match="every forecast at horizon 1 is for a date that exclude"):
        vb.backtest(data, 1, train=159, methods="gaussian", exclude="2019Q4")


def test_a_backtest_leaves_out_the_forecasts_that_the_pandemic_spoils():
    data = frame(Q + 20)
    data.loc["2020Q2":"2020Q3"] = [[-40, -30], [35, 30]]
    tests = vb.backtest(data, 2, train=135, horizon=[1, 3], methods="gaussian")
    left_out = {h: list(test.targets[test.excluded].astype(str)) for h, test in tests.items()}
    assert left_out[1] == [*vb.fit(data, 2).excluded, "2021Q2"]  # which starts from the last
    assert left_out[3] == [*left_out[1], "2021Q3", "2021Q4"]
    assert vb.backtest(data, 2, train=135, methods="gaussian", exclude=None).excluded is None


# Calendars


def test_only_the_input_layer_asks_what_a_labelled_object_is():
    asking = re.compile(r'(has|get)attr\(.*"(quarter|asfreq|to_timestamp|get_loc|iloc|index)"')
    root = Path(vb.__file__).parent
    files = {path.relative_to(root).as_posix(): path for path in root.rglob("*.py")}
    found = {name for name, path in files.items() if asking.search(path.read_text("utf-8"))}
    found = {name for name in found if not name.startswith("_io/")}
    assert found == {"_core/input/calendar.py", "_core/base/layout.py"}


@pytest.mark.parametrize(
    ("end", "frequency", "zone", "expected"),
    [
        ("2018-11-02", "D", "America/Sao_Paulo", ["11-03 00", "11-04 01", "11-05 00"]),
        ("2024-04-24", "B", "Africa/Cairo", ["04-25 00", "04-26 01", "04-29 00"]),
        ("2023-08-01", "MS", "America/Asuncion", ["09-01 00", "10-01 01", "11-01 00"]),
        ("2021-11-07", "h", "America/New_York", ["11-07 01", "11-07 01", "11-07 02"]),
    ],
)
def test_a_forecast_steps_over_a_change_of_the_clocks(end, frequency, zone, expected):
    dates = pd.date_range(end=end, periods=30, freq=frequency, tz=zone)
    for index in (dates, pd.DatetimeIndex(list(dates))):
        assert list(normal(frame(index), 3).dates.strftime("%m-%d %H")) == expected


def test_the_hour_that_comes_twice_is_told_by_its_zone():
    data = frame(pd.date_range("2021-11-04", periods=100, freq="h", tz="America/New_York"))
    for hour in data.index[73:75]:
        assert vb.fit(data, 1, exclude=hour.tz_convert("UTC")).excluded == [str(hour)]
    assert len(vb.fit(data, 1, exclude="2021-11-07").excluded) == 25


def test_months_keep_their_day_after_february():
    dates = pd.DatetimeIndex(
        [pd.Timestamp("2000-01-30") + pd.DateOffset(months=k) for k in range(28)]
    )
    for rows in (25, 26):
        assert list(normal(frame(dates[:rows]), 2).dates) == list(dates[rows : rows + 2])


def test_years_that_nanoseconds_cannot_reach():
    data = frame(pd.period_range("1300", periods=60, freq="Y"), "abx")
    fit = vb.fit(data[["a", "b"]][:50], 1, exog=data.x, exclude=pd.Period("1310", "Y"), trend="ct")
    assert (fit.excluded, str(fit.forecast(1, exog=data.x).dates[0])) == (["1310"], "1350")


# What is said about the result


def test_rank_tests_with_exog_have_no_asymptotic_pvalues():
    walks = vb.read_table(CASES / "m6_unrelated_walks.csv")
    options = {"trend": "rc", "draws": 19, "rng": 0}
    test = vb.rank_test(walks[["a", "b"]], 2, exog=walks[["x1", "x2"]], **options)
    assert np.isnan([test.asymptotic_pvalue, test.asymptotic_max_pvalue]).all()
    assert np.isfinite(test.pvalue).all()
    assert "no asymptotic p-values, as exog" in str(test)
    assert np.isfinite(vb.rank_test(walks[["a", "b"]], 2, **options).asymptotic_pvalue).all()


def test_a_transformed_forecast_plots_its_history():
    data = frame()
    paths = normal(data).simulate(200, rng=0)
    line = paths.transform(np.exp).plot(history=6).axes[1].lines[0]
    assert_allclose(line.get_ydata(), np.exp(data.b[-6:]))
    for func in (lambda x: x.cumsum(axis=1), lambda x: x * np.arange(1, 5)[:, None]):
        with pytest.raises(ValueError, match="cannot be put on this forecast's scale"):
            paths.transform(func).plot(history=6)
        assert "data" not in [x.get_label() for x in paths.transform(func).plot().axes[0].lines]


def test_row_numbers_that_look_like_years_match_the_frames_own():
    table = frame(pd.RangeIndex(1980, 2040), "abx")
    table["date"] = pd.date_range("1960", periods=60, freq="YS")
    data = table[["date", "a", "b"]]
    assert vb.fit(data, 1, exclude=table.date == "1975").excluded == ["1975-01-01"]
    expected = vb.fit(data, 1, exog=table.x.to_numpy()).coefs
    assert_array_equal(vb.fit(data, 1, exog=table.x[::-1]).coefs, expected)
    long = frame(range(3000), "abx")
    part = long[1700:1900]
    expected = vb.fit(part[["a", "b"]].to_numpy(), 1, exog=part.x.to_numpy()).coefs
    assert_array_equal(vb.fit(part[["a", "b"]], 1, exog=long.x).coefs, expected)
    with pytest.raises(ValueError, match="years or row numbers"):
        vb.fit(data, 1, exog=frame(range(1900, 2100)).a)


def test_a_finer_series_is_not_sampled():
    days = frame(pd.bdate_range("2005-01-03", periods=600), "abx")
    weeks = days.resample("W-FRI").sum()[["a", "b"]]
    for call in (
        lambda: vb.fit(weeks, 1, exog=days.x),
        lambda: vb.fit(weeks, 1, exclude=days.x > 2),
        lambda: vb.fit(weeks[:-4], 1).forecast(2).crps(days),
        lambda: vb.fit(frame()[::2], 1, exog=frame(seed=1).a),
    ):
        with pytest.raises(ValueError, match="another frequency"):
            call()


def test_a_list_of_labelled_objects_goes_by_their_labels():
    data = frame()
    zeros = pd.DataFrame([[False, False], [True, False]], list("ba"), list("ba"))
    assert_array_equal(vb.fit(data, 2, zeros=[zeros, zeros]).coefs == 0, [[[0, 1], [0, 0]]] * 2)
    fit, weights = vb.fit(data, 2), zeros.astype(float)
    assert_allclose(fit.linear_combination([weights, weights]).point, fit.coefs[:, 0, 1].sum())
    rows = [data.iloc[i, ::-1] for i in (-2, -1)]
    assert_allclose(fit.forecast(1, history=rows).point, fit.forecast(1).point)


def test_a_fiscal_year_is_one_row():
    data = frame(pd.period_range("1960", periods=60, freq="Y-JUN"), "abx")
    assert vb.fit(data, 1, exclude="1990").excluded == ["1990"]
    ends, starts = (data.to_timestamp(how=how) for how in ("end", "start"))
    with pytest.raises(ValueError, match="may end a fiscal period"):
        vb.fit(ends[["a", "b"]][2:-2], 1, exog=starts.x)


def test_an_index_of_row_labels_and_a_short_dummy_name_their_own_rows():
    table = frame().reset_index(names="date")[10:]
    assert vb.fit(table, 1, exclude=table.index[table.date == "1990Q1"]).excluded == ["1990Q1"]
    dates = ["1990Q1", "1995Q1"]
    assert vb.fit(frame(), 1, exclude=pd.Series(1, dates)).excluded == dates


def test_a_history_is_dated_by_a_spare_column_of_years():
    data = frame(range(1960, 2020))
    fit, history = vb.fit(data, 1), data[::-1].reset_index(names="year")
    assert_allclose(fit.forecast(1, history=history).point, fit.forecast(1).point)


def test_the_columns_of_b_may_be_the_shocks_own_names():
    pattern = pd.DataFrame([[np.nan, 0], [np.nan, np.nan]], ["b", "a"], ["supply", "demand"])
    assert vb.fit(frame(), 1).structure(vb.ShortRun(B=pattern)).impact[1, 1] == 0


@pytest.mark.filterwarnings("ignore::varboot.DataWarning")
def test_exog_need_not_have_a_row_that_the_data_lack():
    changes = frame(columns="abx").diff()
    fit = vb.fit(changes[["a", "b"]], 1, exog=changes.x.dropna())
    assert_array_equal(fit.coefs, vb.fit(changes[["a", "b"]][1:], 1, exog=changes.x[1:]).coefs)


@pytest.mark.filterwarnings("ignore::varboot.DataWarning")
def test_an_index_of_row_labels_may_name_trimmed_rows_but_no_others():
    data = frame(range(20, 200))
    data.iloc[:3, 0] = np.nan
    assert data.index[vb.fit(data, 1, exclude=data.index[[1, 50]]).excluded].tolist() == [70]
    with pytest.raises(ValueError, match="no row has the label 10"):
        vb.fit(data, 1, exclude=pd.Index([10, 25]))


def test_a_spare_column_of_years_does_not_hinder_an_undated_fit():
    table = frame(range(100), "abx").assign(year=range(1900, 2000))
    fit = vb.fit(table[["a", "b"]][:90], 1, exog=table[["x"]][:90])
    expected = fit.forecast(2, exog=table.x[90:92].to_numpy()).point
    assert_array_equal(fit.forecast(2, exog=table[90:92]).point, expected)
