"""Frames and datasets that other programs go on with."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import varboot as vb
from tests import oracle

Y = oracle.sample(2, 80)
CALENDARS = {
    "quarters": pd.period_range("2000Q1", periods=80, freq="Q"),
    "fiscal quarters": pd.period_range("1990Q1", periods=80, freq="Q-MAR"),
    "zoned months": pd.date_range("2000", periods=80, freq="MS", tz="Europe/Berlin"),
}


def saved(result, path):
    result.to_xarray().to_netcdf(path, engine="scipy")
    return xr.load_dataset(path, engine="scipy")


def dates_of(coordinate):
    stamps = pd.DatetimeIndex(coordinate.values)
    if "timezone" in coordinate.attrs:
        return stamps.tz_localize(coordinate.attrs["timezone"])
    return stamps.to_period(coordinate.attrs["frequency"])


@pytest.mark.parametrize("calendar", CALENDARS)
def test_dated_datasets_can_be_saved_and_give_their_dates_back(calendar, tmp_path):
    data = pd.DataFrame(Y, CALENDARS[calendar], ["a", "b"])
    fit, windows = vb.fit(data[:-2], 1), vb.rolling(data, 1, window=70)
    for result, axis, dates in (
        (fit.forecast(2).band(0.9), "date", data.index[-2:]),
        (fit.historical_decomposition(), "date", data.index[1:-2]),
        (windows.irf(2), "member", data.index[69:]),
    ):
        found = saved(result, tmp_path / "result.nc")
        assert list(dates_of(found[axis])) == list(dates)
        assert_array_equal(found["point"], result.point)


def test_members_with_several_keys_can_be_saved(tmp_path):
    batch = vb.fit_many({("us", 1): Y, ("de", 2): Y[::-1]}, 1)
    assert list(saved(batch.irf(1), tmp_path / "result.nc")["member"]) == ["us, 1", "de, 2"]


def test_a_tidy_frame_is_the_users_own():
    result = vb.fit(pd.DataFrame(Y, CALENDARS["quarters"]), 1).series("residuals")
    frame, before = result.to_frame(), result.to_frame()
    frame.iloc[0] = frame.iloc[-1]
    assert not np.array_equal(frame["point"], before["point"])
    assert result.to_frame().equals(before)
