"""`save` and `load`: results come back whole, and what cannot be saved is refused."""

import datetime
import pickle
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_index_equal

import varboot as vb
from tests import oracle
from tests.stored import own
from tests.stored.make import value

pytestmark = pytest.mark.filterwarnings("ignore::varboot.VarbootWarning")
Y = oracle.sample(2, 80)
FRAME = pd.DataFrame(Y, pd.period_range("1990Q1", periods=80, freq="Q"), ["a", "b"])


def holds_code(thing):
    return callable(thing) or b"tests.stored.own" in pickle.dumps(thing)


@pytest.fixture
def again(tmp_path):
    def saved_and_loaded(result):
        vb.save(result, tmp_path / "result.varboot")
        return vb.load(tmp_path / "result.varboot")

    return saved_and_loaded


def test_every_kind_comes_back_the_same(entries, again):
    saved = [entry for entry in entries if not holds_code(entry[0])]
    assert len(saved) > 100
    for thing, expression, expected in saved:
        other = again(thing)
        assert type(other) is type(thing)
        assert repr(other) == repr(thing)
        assert getattr(other, "seed", None) == getattr(thing, "seed", None)
        assert_array_equal(value(other, expression), expected, expression)


def test_a_file_is_json_and_arrays_and_opens_with_no_pickle(tmp_path):
    path = tmp_path / "irf"
    vb.save(vb.fit(FRAME, 2).bootstrap(99, rng=0).irf(4), path)
    with zipfile.ZipFile(path) as archive:
        assert {name.rpartition(".")[2] for name in archive.namelist()} == {"json", "npy", "txt"}
    code = f"""
import sys, varboot as vb
sys.addaudithook(lambda event, _: event == "pickle.find_class" and sys.exit("unpickled"))
print(vb.load({str(path)!r}).band(0.8).upper.shape)
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.stdout == "(5, 2, 2)\n", run.stderr


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("1990-01", periods=80, freq="M", name="month"),
        pd.period_range("1990Q1", periods=80, freq="Q-MAR"),
        pd.period_range("1900", periods=80, freq="Y"),
        pd.period_range("1990-01-05", periods=80, freq="W-FRI"),
        pd.date_range("1990", periods=80, freq="QS"),
        pd.date_range("1990", periods=80, freq="ME"),
        pd.date_range("1990", periods=80, freq=pd.DateOffset(months=2)),
        pd.date_range("2001-03-24", periods=80, freq="h", tz="Europe/Paris"),
        pd.date_range("2001-03-24", periods=80, tz=datetime.timezone(datetime.timedelta(hours=2))),
        pd.bdate_range("2001", periods=80, freq="C", holidays=["2001-02-01", "2001-04-25"]),
        pd.DatetimeIndex(pd.bdate_range("2001", periods=81).delete(9).to_numpy()),
        pd.Index([datetime.date(2001, 1, 1) + datetime.timedelta(7 * i) for i in range(80)]),
        pd.RangeIndex(5, 165, 2),
        pd.Index([f"row {chr(200 + i)}" for i in range(80)]),
    ],
    ids=lambda index: f"{type(index).__name__} {getattr(index, 'freq', '')}",
)
def test_dates_and_labels_come_back(index, again):
    fit = vb.fit(FRAME.set_axis(index), 1)
    other = again(fit)
    assert_frame_equal(other.data, fit.data)
    dates = fit.forecast(3).dates
    if dates is not None:
        assert_index_equal(other.forecast(3).dates, dates)


@pytest.mark.parametrize(
    "wrap", [lambda x: x, pd.Series.to_frame, pd.Series.to_xarray, pl.Series, list]
)
def test_an_instrument_in_any_container_comes_back(wrap, again):
    frame = FRAME.to_timestamp()
    instrument = frame["a"].diff() + np.cos(np.arange(80))
    estimate = vb.fit(frame, 1).asymptotic().irf(2, identify=vb.Proxy(wrap(instrument), "a"))
    assert_allclose(again(estimate).std_error, estimate.std_error)


def test_arguments_that_change_afterwards_do_not_reach_the_file(again):
    instrument, shown = np.r_[0, np.diff(Y[:, 0])] + np.cos(np.arange(80)), [1]
    law = vb.fit(Y, 1).asymptotic()
    estimate = law.irf(2, identify=vb.Proxy(instrument, 0), responses=shown)
    instrument[:] = np.sin(np.arange(80))
    shown[0] = 0
    assert_allclose(again(estimate).std_error, estimate.std_error)


def test_results_that_share_a_bootstrap_store_it_once(tmp_path, again):
    boot = vb.fit(Y, 2).bootstrap(999, rng=0)
    several = {"boot": boot, "irf": boot.irf(3), "fevd": boot.fevd(3)}
    vb.save(boot, tmp_path / "one")
    vb.save(several, tmp_path / "all")
    assert (tmp_path / "all").stat().st_size < 1.1 * (tmp_path / "one").stat().st_size
    assert_array_equal(again(several)["fevd"].draws, several["fevd"].draws)


def test_the_draws_behind_the_bands_after_a_lag_search_are_stored(again, monkeypatch):
    boot = vb.fit(Y, "aic").bootstrap(199, rng=0)
    expected, other = boot.irf(3).band(0.8).upper, again(boot)
    monkeypatch.setattr("varboot._uncertainty.bootstrap.draws.Draws.made", None)
    assert_array_equal(other.irf(3).band(0.8).upper, expected)


def test_what_a_user_adds_is_kept(again):
    fit = vb.fit(Y, 1)
    fit.note = {"vintage": datetime.date(2024, 5, 1), 3: (1.5, np.inf)}
    assert again(fit).note == fit.note


def cyclic():
    fit = vb.fit(Y, 1)
    fit.own = fit
    return fit


def with_a_lock():
    fit = vb.fit(Y, 1)
    fit.handle = object()
    return fit


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: vb.fit(Y, 1).statistic(own.trace), "your function trace cannot be saved"),
        (lambda: vb.fit_many([Y, Y], 1).statistic(own.trace), "your function trace"),
        (lambda: own.Labelled(1), "your own class Labelled cannot be saved"),
        (with_a_lock, "handle cannot be saved"),
        (cyclic, "own cannot be saved"),
        (lambda: Y, "result must be a result of varboot, not ndarray"),
    ],
)
def test_what_cannot_be_saved_is_named_and_the_old_file_stays(make, words, tmp_path):
    path = tmp_path / "result"
    path.write_bytes(b"older")
    with pytest.raises((TypeError, ValueError), match=words):
        vb.save(make(), path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"older"]


def test_the_band_of_a_users_function_can_be_saved(again):
    band = vb.fit(Y, 1).statistic(own.trace).band(0.9)
    assert again(band).upper == band.upper


def test_an_xarray_argument_keeps_its_dimensions_and_labels(again):
    labels, law = ["b", "a"], vb.fit(FRAME, 1).asymptotic()
    weights = xr.DataArray(
        [[[1.0, 0], [0, 0]]],
        {"equation": labels, "variable": labels},
        ("lag", "equation", "variable"),
    )
    pattern = xr.DataArray(
        [[np.nan, 0], [np.nan, np.nan]],
        {"shock": labels, "response": labels},
        ("shock", "response"),
    )
    for estimate in (law.linear_combination(weights), law.irf(2, identify=vb.LongRun(pattern))):
        assert_allclose(again(estimate).std_error, estimate.std_error)
    batch = vb.fit_many([FRAME, FRAME[9:]], 1).asymptotic().linear_combination(weights)
    assert_allclose(again(batch).std_error, batch.std_error)
    dataset = law.irf(2).to_xarray()
    assert again([law, dataset])[1].identical(dataset)


def test_names_in_another_librarys_array(again):
    estimate = vb.fit(FRAME, 1).asymptotic().irf(2, identify=vb.Cholesky(pl.Series(["b", "a"])))
    assert_allclose(again(estimate).std_error, estimate.std_error)


def test_a_time_zone_of_dateutil(again):
    index = pd.date_range("2001-01-06", periods=80, tz="dateutil/Europe/London")
    forecast = vb.fit(FRAME.set_axis(index), 1).forecast(3, errors="normal")
    assert again(forecast).dates.strftime("%F %T%z").equals(forecast.dates.strftime("%F %T%z"))


def test_a_summary_keeps_its_version(again):
    assert again(vb.fit(Y, 1).summary()).version == vb.__version__


def test_a_path_that_ends_as_a_folder_does_is_refused(tmp_path):
    with pytest.raises(IsADirectoryError):
        vb.save(vb.fit(Y, 1), f"{tmp_path}/archive/")
    assert not list(tmp_path.iterdir())
