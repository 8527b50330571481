"""Other ways to write one labelled value. Each yields (name, value, whether it must be taken)."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import xarray as xr

ZONE = "Europe/Berlin"


def periods(dates, frequency):
    if isinstance(dates, pd.PeriodIndex):
        return dates
    return dates.tz_localize(None).to_period(frequency)


def _of_dates(value, frequency):
    dates = periods(value.index, frequency)
    stamps = dates.to_timestamp()
    spelled = {
        "periods": dates,
        "text": dates.astype(str),
        "first days": stamps,
        "last days": dates.to_timestamp(how="end").normalize(),
        "days as text": stamps.strftime("%Y-%m-%d"),
        "date objects": pd.Index(stamps.date),
        "Berlin": stamps.tz_localize(ZONE),
        "New York": stamps.tz_localize("America/New_York"),
    }
    if frequency == "Y":
        spelled["years"] = pd.Index(dates.year.tolist())
        spelled["named years"] = pd.Index(dates.year.tolist(), name="year")
        spelled["a range of years"] = pd.RangeIndex(dates.year[0], dates.year[-1] + 1)
    for name, index in spelled.items():
        yield name, value.set_axis(index), True
        yield f"{name}, newest first", value.set_axis(index).iloc[::-1], True
    stamped = value.set_axis(stamps.rename("date"))
    frame = pd.DataFrame(stamped).rename(columns=str).reset_index()[::-1]
    yield "a column of dates", frame, True
    yield "polars", pl.from_pandas(frame), True
    yield "lazy polars", pl.from_pandas(frame).lazy(), True
    yield "Arrow", pa.Table.from_pandas(frame, preserve_index=False), True
    yield "xarray", xr.DataArray(stamped.iloc[::-1]), True
    if value.ndim == 2:
        yield "xarray, transposed", xr.DataArray(stamped.iloc[::-1]).T, True
        yield "a Dataset", stamped.iloc[::-1].to_xarray(), True


def of_table(value, frequency, rng, fill):
    """A dated series or frame. `fill` is what other rows would hold; None if they would matter."""
    yield from _of_dates(value, frequency)
    yield "shuffled", value.iloc[rng.permutation(len(value))], False
    if fill is None:
        return
    dates = periods(value.index, frequency)
    plain = value.set_axis(dates)
    yield "shifted", plain.reindex(dates + 1, fill_value=fill), False
    yield "shifted back", plain.reindex(dates - 1, fill_value=fill), False
    yield "longer", plain.reindex((dates - 1).union(dates + 2).union(dates), fill_value=fill), False
    instants = dates.to_timestamp().tz_localize(ZONE)
    for zone in ("UTC", "America/New_York", "Asia/Tokyo"):
        zoned = isinstance(value.index, pd.DatetimeIndex)
        yield f"the instants in {zone}", value.set_axis(instants.tz_convert(zone)), zoned
    yield "numbered backwards", value.set_axis(range(len(value)))[::-1], False


def of_names(value, axes, rng):
    """A series or frame whose `axes` are labelled by name."""
    for axis in axes:
        count = value.shape[axis]
        for name, order in (("reversed", np.arange(count)[::-1]), ("rolled", np.r_[1:count, 0])):
            moved = value.take(order, axis=axis)
            yield f"axis {axis} {name}", moved, True
            yield f"axis {axis} {name}, in xarray", xr.DataArray(moved), True
        labels = [*value.axes[axis][1:], "another"]
        yield f"axis {axis} with other names", value.set_axis(labels, axis=axis), False
    moved = value
    for axis in axes:
        moved = moved.take(rng.permutation(value.shape[axis]), axis=axis)
    yield "shuffled", moved, True
    if value.ndim == 2 and 1 in axes:
        backwards = value.iloc[:, ::-1].reset_index(drop=True)
        yield "polars, backwards", pl.from_pandas(backwards), False


def of_cube(value, rng):
    """An xarray object with three dimensions or more."""
    yield "as it is", value, True
    for name, size in value.sizes.items():
        yield f"{name} reversed", value.isel({name: slice(None, None, -1)}), True
        yield f"{name} shuffled", value.isel({name: rng.permutation(size)}), name != "date"
    yield "transposed", value.transpose(*value.dims[::-1]), True


def of_date(period):
    first = period.start_time
    spelled = {
        "period": period,
        "text": str(period),
        "timestamp": first,
        "last day": period.end_time.normalize(),
        "date": first.date(),
        "datetime64": first.to_datetime64(),
        "Berlin": first.tz_localize(ZONE),
        "New York": first.tz_localize("America/New_York"),
    }
    for name, date in spelled.items():
        yield name, date, True
    yield "the instant in UTC", first.tz_localize(ZONE).tz_convert("UTC"), False
    if period.freqstr.startswith("Y"):
        yield "year", period.year, False


def of_choice(names):
    """One name, or a list of them. A name that is a number may be given as one."""
    if isinstance(names, str):
        yield "name", names, True
        if names.isdecimal():
            yield "number", int(names), False
        return
    yield "list", names, True
    yield "index", pd.Index(names), True
    yield "series", pd.Series(names, index=range(len(names), 0, -1)), True
    yield "polars", pl.Series(names), True
    if names[0].isdecimal():
        yield "numbers", [int(name) for name in names], False
