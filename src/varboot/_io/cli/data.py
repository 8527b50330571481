"""The options that choose and transform a file's data."""

import argparse
from typing import Any

import numpy as np

import varboot as vb
from varboot._core.base import checks
from varboot._core.input import codes
from varboot._core.input.calendar import first_gap, is_dated, timestamps
from varboot._core.input.dates import FREQUENCIES, DateError, fields, parse_dates


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("data")
    add = group.add_argument
    formats = "CSV or other text, Excel, Stata or Parquet; several are joined on their dates"
    add("files", nargs="+", metavar="FILE", help=formats)
    several: dict[str, Any] = {"action": "append", "metavar": "A,B"}
    add("-c", "--columns", help="the variables, in order (default: all)", **several)
    add("--log", help="take logs of these, or of 'all'", **several)
    add("--diff", help="then take first differences of these, or of 'all'", **several)
    add("--scale", type=float, default=1.0, help="multiply the logs by this, such as 100")
    add("--start", metavar="DATE", help="the sample's first date; without dates, its row from 1")
    add("--end", metavar="DATE", help="its last")
    add("--holidays", action="store_true", help="drop the rows in which all values are missing")
    add("--sheet", help="of a workbook")
    add("--table", type=int, metavar="N", help="which of several tables in a file, from 0")
    add("--by", help="the columns that name the series in a long or wide table", **several)
    add("--dated-by", help="the columns of the dates, if several could be", **several)
    add("--frequency", choices=list(FREQUENCIES), help="the rows to read, if several are stacked")
    missing = "stands for no value, such as -99.99; 'none' if no other number does"
    add("--missing", action="append", metavar="CODE", help=missing)
    add("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ','")
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="whether 1/2/1960 is in February")
    add(
        "--oldest-first",
        action=argparse.BooleanOptionalAction,
        help="which way rows without dates run; it says too that none is missing",
    )
    add("--epoch", metavar="DATE", help="day 0, where dates are day numbers")
    add("--encoding", help="of a text file")


def names(given: list[str] | None) -> list[str] | None:
    """The names in a repeatable flag. Commas separate them, unless after a backslash."""
    if given is None:
        return None
    parts = ",".join(given).replace("\\,", "\0").split(",")
    return [part.replace("\0", ",").strip() for part in parts]


def _chosen(option: str, given: list[str] | None, frame: Any) -> list[str]:
    listed = names(given)
    every = list(frame.columns)
    if listed is None or (listed == ["all"] and "all" not in every):
        return every if listed else []
    return [every[j] for j in checks.positions(option, listed, every)]


def _read(options: argparse.Namespace, columns: list[str] | None) -> Any:
    plain = ("sheet", "table", "frequency", "missing", "decimal", "dayfirst", "epoch", "encoding")
    settings = {name: getattr(options, name) for name in (*plain, "oldest_first")}
    settings |= {"by": names(options.by), "dated_by": names(options.dated_by)}
    return vb.read_table(options.files, columns=columns, **settings)


def transformations(options: argparse.Namespace, frame: Any) -> dict[str, str]:
    """What was done to each variable that was changed, such as "change in 400 x log"."""
    logs = _chosen("--log", options.log, frame)
    changes = _chosen("--diff", options.diff, frame)
    log = "log" if options.scale == 1 else f"{options.scale:g} x log"
    found = dict.fromkeys(logs, log)
    found |= {name: f"change in {log}" if name in logs else "change" for name in changes}
    return {name: found[name] for name in frame if name in found}


def column(options: argparse.Namespace, name: str, frame: Any, start: str | None = None) -> Any:
    """One column of the file, untransformed, with NaN before the date `start`."""
    table = _read(options, [name])
    inside = _sample(table, options, {"--instrument-start": start})
    series = table.iloc[:, 0].where(np.isin(np.arange(len(table)), inside))
    return series if is_dated(frame.index) else series.reindex(frame.index)


def instrument(options: argparse.Namespace, frame: Any) -> Any:
    return column(options, options.instrument, frame, options.instrument_start)


def load(options: argparse.Namespace) -> Any:
    """The data for a command: read, cut to the sample, and transformed."""
    frame = _read(options, names(options.columns))
    apart = [getattr(options, "instrument", None)]
    # Without --above, the --state column is an indicator and not a variable of the model.
    if getattr(options, "above", 0) is None:
        apart.append(options.state)
    if options.columns is None:
        frame = frame.drop(columns=[name for name in apart if name in frame.columns])
    if options.holidays:
        frame = frame.dropna(how="all")
    inside = _sample(frame, options, {"--start": options.start, "--end": options.end})
    differenced = _chosen("--diff", options.diff, frame)
    # Differences reach back before the sample, where the file has a row there.
    first = int(inside[0])
    if differenced and first > 0:
        first -= 1
    frame = frame.iloc[first : inside[-1] + 1].copy()
    # Check again for missing-value codes, since one may be an outlier only within the sample.
    if "none" not in (options.missing or ()):
        for name in frame:
            codes.refuse_in_file(frame[name].to_numpy(), f"column {name!r}")
    if options.scale != 1 and not options.log:
        raise ValueError("--scale multiplies logs, so it needs --log")
    if differenced and is_dated(frame.index) and first_gap(frame.index) == 0:
        raise ValueError(f"--diff: the dates have a gap before {frame.index[1]}; start a row later")
    for name in _chosen("--log", options.log, frame):
        if (frame[name] <= 0).any():
            where = frame.index[(frame[name] <= 0).argmax()]
            raise ValueError(f"--log: column {name!r} is not positive at {where}")
        frame[name] = checks.number("--scale", options.scale) * np.log(frame[name])
    for name in differenced:
        frame[name] = frame[name].diff()
    # The values are checked by now, so keep the fit from taking one for a code.
    frame.iloc[:] = codes.as_true_values(frame.to_numpy())
    return frame.iloc[1:] if differenced else frame


def _sample(frame: Any, options: argparse.Namespace, ends: dict[str, str | None]) -> Any:
    """The positions of the rows within `ends`, which maps flags such as --start to their text."""
    inside = np.ones(len(frame), dtype=bool)
    for option, given in ends.items():
        if given is None:
            continue
        if is_dated(frame.index):
            if {"part", "fraction"} & set(fields(given, numbers=True) or ()):
                raise ValueError(
                    f"{option}: write {given!r} as a quarter (2000Q2) or a month (2000-02)"
                )
            try:
                date = parse_dates([given], options.dayfirst, numbers=True)
            except DateError as error:
                raise ValueError(f"{option}: {given!r} {error.reason}") from None
            period = (date if hasattr(date, "asfreq") else date.to_period("D"))[0]
            calendar = getattr(frame.index, "freqstr", None) or ""
            if hasattr(frame.index, "asfreq") and calendar[0] in "YQ" and period.freqstr[0] in "YQ":
                # Years and quarters are those of the file's own calendar, which may be fiscal.
                period = type(period)(str(period), period.freqstr[0] + calendar[1:])
            low, high = period.start_time, period.end_time
            places = timestamps(frame.index).tz_localize(None)
        elif given.isdecimal():
            low = int(given)
            high = int(given)
            places = np.arange(1, len(frame) + 1)
        else:
            raise ValueError(
                f"{option}: the file has no dates, so give a row number, not {given!r}"
            )
        inside &= places >= low if option.endswith("start") else places <= high
    if not inside.any():
        raise ValueError(
            f"no rows lie {'between' if len(ends) > 1 else 'after'} {' and '.join(ends)}"
        )
    return np.flatnonzero(inside)
