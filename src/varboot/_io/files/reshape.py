"""Gives each series one column: from a long table, a grid of months, or several tables."""

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from varboot._core.base import Array, DataWarning, Integers, checks, warn
from varboot._core.input import calendar, parts
from varboot._core.input.dates import FREQUENCIES, as_periods
from varboot._io.files import keys, sizes
from varboot._io.files.series import ASIDE, ATTRIBUTE, EMPTY, TEXT, Found, Series


def _placed(read: Callable[[], Array], places: Integers, length: int) -> Array:
    """An array of NaN with the series' values at these positions."""
    values = np.full(length, np.nan)
    values[places] = read()
    return values


def from_long(found: Found, by: list[Any] | None, columns: list[Any] | None) -> Found:
    """Pivots a long table to a column for each series. Other tables are unchanged.

    A table is long if its dates repeat for each value of some key columns, which `by` may name.
    """
    if by is not None and found.index is None:
        raise ValueError("by was given, but it has no dates to line the series up on")
    if found.index is None or (by is None and 1.5 * found.index.nunique() > len(found.index)):
        return found
    names = [series.name for series in found.series]
    places = _keys(found) if by is None else checks.positions("by", by, names)
    if places is None:
        return found
    members = keys.series_names([found.series[j].cells() for j in places])
    member = keys.numbered(members)[0]
    others = [series for j, series in enumerate(found.series) if j not in places]
    numeric = [series for series in others if not series.left_out]
    asked = [series for series in others if series.name in (columns or ())]
    values = asked or [one for one in numeric if not _is_identifier(one, member)] or numeric
    labels = [names[j] for j in places]
    if not values:
        raise ValueError("it holds no columns of numbers")
    part = next((x for x in labels if parts.PART_NAMES.fullmatch(x.lower())), "")
    if by is None and part:
        raise ValueError(
            f"its dates repeat for each {part}, whose values make no date with them; write "
            f"quarters and months as numbers, or pass by={part!r} for a column for each"
        )
    if by is None and len(values) > 1:
        if any(np.array_equal(keys.numbered(one.cells())[0], member) for one in numeric):
            # A numeric column identifies the members too, so the user can filter the frame. A fit
            # would refuse it as it is.
            return found
        raise ValueError(
            f"it is a panel, or a long table: its dates repeat for each {' and '.join(labels)}. "
            f"Pass by={labels[0] if len(labels) == 1 else labels!r} for a column for each"
        )
    if by is None:
        _refuse_spellings(members, found.index, labels)
    return _pivoted(found.index, members, values)


def _is_identifier(series: Series, member: Integers) -> bool:
    """Whether a column has one value for each member, as a code or a unit has."""
    cells = keys.numbered(series.cells())[0]
    return np.array_equal(cells, cells[np.unique(member, return_index=True)[1]][member])


def _keys(found: Found) -> list[int] | None:
    """The text columns that tell each date's rows apart, with attribute columns if needed."""
    dates = keys.numbered(found.index)[0]
    for kinds in ((TEXT,), (TEXT, ATTRIBUTE)):
        text = [j for j, series in enumerate(found.series) if series.left_out in kinds]
        if places := keys.identifying([found.series[j].cells() for j in text], dates):
            return [text[i] for i in places]
    return None


def _pivoted(dates: Any, members: list[str], values: Sequence[Series]) -> Found:
    """A series for each member and column of values, named after both if there are several."""
    member, labels = keys.numbered(members)
    index = dates.unique().sort_values()
    sizes.check_shape(len(index), len(labels) * len(values))
    places = index.get_indexer(dates)
    twice = np.flatnonzero(np.bincount(member * len(index) + places) > 1)
    if len(twice):
        label = labels[twice[0] // len(index)]
        date = index[twice[0] % len(index)]
        raise ValueError(
            f"{label!r} has the date {str(date).removesuffix(' 00:00:00')} more than once; add "
            "the columns that tell its rows apart to by"
        )
    groups = np.split(np.argsort(member, kind="stable"), np.cumsum(np.bincount(member))[:-1])
    columns = [(series.name, series.read()) for series in values]
    found = [
        Series(
            f"{label} {name}" if len(values) > 1 else label,
            partial(_placed, partial(column.__getitem__, rows), places[rows], len(index)),
            EMPTY if np.isnan(column[rows]).all() else None,
            source=name,
        )
        for label, rows in zip(labels, groups, strict=True)
        for name, column in columns
    ]
    return Found(index if hasattr(index, "asfreq") else as_periods(index), found)


def _refuse_spellings(members: list[str], dates: Any, by: list[str]) -> None:
    """Refuses two names that are spelt almost alike and share no date: they may be one series."""
    member, labels = keys.numbered(members)
    seen: dict[str, int] = {}
    for i, label in enumerate(labels):
        plain = unicodedata.normalize("NFKC", label).casefold().rstrip(". ")
        twin = seen.setdefault(plain, i)
        if twin != i and not dates[member == twin].isin(dates[member == i]).any():
            raise ValueError(
                f"{labels[twin]!r} and {label!r} are spelt almost alike. If they are one series, "
                f"correct that; if they are two, pass by={by!r}"
            )


def from_grid(found: Found, columns: list[Any] | None) -> Found:
    """Unrolls a grid of years by months or quarters into one series. Other tables are unchanged."""
    years = found.index
    names = [series.name for series in found.series]
    annual = hasattr(years, "asfreq") and years.freqstr.startswith("Y") and years.is_unique
    if not annual or any(not isinstance(one, str) or one in names for one in columns or ()):
        return found
    places = [parts.part_of_year(name) for name in names]
    grid = [place for place in places if place]
    if grid not in (parts.MONTHS, parts.QUARTERS):
        return found
    if any(name.lower() in ("q0", "q5", "m0") for name in names):  # such as quintiles
        return found
    unit = "M" if grid == parts.MONTHS else "Q"
    if unit == "Q":
        warn(
            f"the columns {checks.quoted(n for n, p in zip(names, places, strict=True) if p)} are "
            "read as the quarters of one series; to keep them apart, list them in columns",
            DataWarning,
        )
    order = years.argsort()
    cells = [series.read()[order] for series, p in zip(found.series, places, strict=True) if p]
    values = np.column_stack(cells).ravel()
    starts = years[order].asfreq(unit, "start").repeat(len(grid))
    index = starts + np.tile(np.arange(len(grid)), len(years))
    present = np.flatnonzero(~np.isnan(values))
    rows = slice(present[0], present[-1] + 1) if len(present) else slice(None)
    aside = [
        Series(name, partial(_refuse, name), ASIDE)
        for name, place in zip(names, places, strict=True)
        if not place
    ]
    return Found(index[rows], [Series("value", lambda: values[rows]), *aside])


def _refuse(name: str) -> Any:
    raise ValueError(f"column {name!r} has one value a year")


def joined(tables: Sequence[Found], sources: Sequence[str], stems: Sequence[str]) -> Found:
    """The outer join of the tables on their dates. A name in several gets its table's stem."""
    tables = _on_one_calendar(tables)
    for table, source in zip(tables, sources, strict=True):
        if table.index is None:
            raise ValueError(f"{source} has no dates to join it on")
        if not table.index.is_unique:
            twice = str(table.index[table.index.duplicated()][0]).removesuffix(" 00:00:00")
            raise ValueError(
                f"{source} has the date {twice} more than once, so it cannot be joined"
            )
        kinds = _frequency(tables[0].index), _frequency(table.index)
        if kinds[0] != kinds[1]:
            raise ValueError(
                f"{sources[0]} is {kinds[0]} and {source} is {kinds[1]}; read each alone and "
                "convert one, or download them at one frequency"
            )
        if not tables[0].index.isin(table.index).any():
            raise ValueError(f"{sources[0]} and {source} have no date in common")
    index = tables[0].index.append([table.index for table in tables[1:]]).unique().sort_values()
    sizes.check_shape(len(index), sum(len(table.series) for table in tables))
    names = [{series.name for series in table.series} for table in tables]
    found = []
    for table, stem in zip(tables, stems, strict=True):
        places = index.get_indexer(table.index)
        for series in table.series:
            shared = sum(series.name in own for own in names) > 1
            name = f"{stem} {series.name}" if shared else series.name
            read = partial(_placed, series.read, places, len(index))
            found.append(replace(series, name=name, read=read))
    return Found(index, found)


def _on_one_calendar(tables: Sequence[Found]) -> Sequence[Found]:
    """If the indexes differ in type, gives them calendar quarters and one time zone."""
    if len({str(getattr(table.index, "dtype", None)) for table in tables}) == 1:
        return tables
    zones = [getattr(table.index, "tz", None) for table in tables]
    found = []
    for table, zone in zip(tables, zones, strict=True):
        index = table.index
        if zone:
            index = index.tz_convert(zones[0]) if all(zones) else index.tz_localize(None)
        elif getattr(index, "freqstr", None) in ("Q-MAR", "Q-JUN", "Q-SEP"):
            index = index.asfreq("Q-DEC")
        found.append(Found(index, table.series))
    return found


def _frequency(dates: Any) -> str:
    if hasattr(dates, "asfreq"):
        unit, _, end = dates.freqstr.partition("-")
        fiscal = "" if end in ("", "DEC") else f" in years that end in {end.title()}"
        return FREQUENCIES[unit[0]] + fiscal
    days = calendar.typical_days(dates.sort_values())
    if 6 <= days <= 8:
        return "weekly"
    return "daily" if 1 <= days < 6 else "of another frequency"
