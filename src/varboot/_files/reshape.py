"""Gives each series one column: from a long table, a grid of months, or several tables."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from varboot._base import DataWarning, checks, warn
from varboot._files import keys, sizes
from varboot._files.series import ASIDE, EMPTY, TEXT, Found, Series, placed
from varboot._input import calendar, parts
from varboot._input.dates import FREQUENCIES, as_periods


def _cells(series: Series) -> list[str]:
    assert series.cells is not None
    return series.cells()


def from_long(found: Found, by: list[Any] | None, columns: list[Any] | None) -> Found:
    """A column for each series, if the dates repeat for each value of some columns, the keys."""
    if by is not None and found.index is None:
        raise ValueError("by was given, but it has no dates to line the series up on")
    if found.index is None or (by is None and _has_few_repeats(found.index)):
        return found
    names = [series.name for series in found.series]
    places = _keys(found) if by is None else checks.positions("by", by, names)
    if places is None:
        return found
    others = [series for j, series in enumerate(found.series) if j not in places]
    asked = [series for series in others if series.name in (columns or ())]
    values = asked or [series for series in others if not series.left_out]
    labels = [names[j] for j in places]
    if not values:
        raise ValueError("it holds no columns of numbers")
    if by is None and (part := next(filter(_names_a_part, labels), None)):
        raise ValueError(
            f"its dates repeat for each {part}, whose values make no date with them; write "
            f"quarters and months as numbers, or pass by={part!r} for a column for each"
        )
    if by is None and len(values) > 1:
        if _has_numbered_keys(found, places):
            return found  # a frame that can still be filtered; a fit refuses it as it is
        raise ValueError(
            f"it is a panel, or a long table: its dates repeat for each {' and '.join(labels)}. "
            f"Pass by={labels[0] if len(labels) == 1 else labels!r} for a column for each"
        )
    members = keys.series_names([_cells(found.series[j]) for j in places])
    return spread(found.index, members, values, named=len(values) > 1)


def _names_a_part(name: str) -> bool:
    return bool(parts.PART_NAMES.fullmatch(name.lower()))


def _has_few_repeats(dates: Any) -> bool:
    return bool(dates.is_unique or 1.5 * dates.nunique() > len(dates))


def _keys(found: Found) -> list[int] | None:
    text = [j for j, series in enumerate(found.series) if series.left_out == TEXT]
    dates = keys.numbered(found.index)[0]
    places = keys.identifying([_cells(found.series[j]) for j in text], dates)
    return None if places is None else [text[i] for i in places]


def _has_numbered_keys(found: Found, places: list[int]) -> bool:
    """Whether a column of numbers tells the members apart as well as their names do."""
    members = keys.numbered(keys.series_names([_cells(found.series[j]) for j in places]))[0]
    numeric = (series for series in found.series if not series.left_out)
    return any(np.array_equal(keys.numbered(_cells(series))[0], members) for series in numeric)


def spread(dates: Any, members: list[str], values: Sequence[Series], named: bool) -> Found:
    """Each member's rows as series of their own, with the values' names too if `named`."""
    member, labels = keys.numbered(members)
    _warn_of_spellings(labels)
    index = dates.unique().sort_values()
    sizes.check_shape(len(index), len(labels) * len(values))
    places = index.get_indexer(dates)
    twice = np.flatnonzero(np.bincount(member * len(index) + places) > 1)
    if len(twice):
        label, date = labels[twice[0] // len(index)], index[twice[0] % len(index)]
        raise ValueError(
            f"{label!r} has the date {str(date).removesuffix(' 00:00:00')} more than once; add "
            "the columns that tell its rows apart to by"
        )
    groups = np.split(np.argsort(member, kind="stable"), np.cumsum(np.bincount(member))[:-1])
    columns = [(series.name, series.read()) for series in values]
    found = [
        Series(
            f"{label} {name}" if named else label,
            partial(placed, partial(column.__getitem__, rows), places[rows], len(index)),
            EMPTY if np.isnan(column[rows]).all() else None,
            source=name,
        )
        for label, rows in zip(labels, groups, strict=True)
        for name, column in columns
    ]
    return Found(index if hasattr(index, "asfreq") else as_periods(index), found)


def _warn_of_spellings(labels: Sequence[str]) -> None:
    seen: dict[str, str] = {}
    for label in labels:
        plain = unicodedata.normalize("NFKC", label).casefold().rstrip(". ")
        if seen.setdefault(plain, label) != label:
            warn(
                f"{seen[plain]!r} and {label!r} are spelt differently, and read as two series",
                DataWarning,
            )


def from_grid(found: Found, columns: list[Any] | None) -> Found:
    """One series, if there is a row for each year and a column for each month or quarter."""
    years, names = found.index, [series.name for series in found.series]
    annual = hasattr(years, "asfreq") and years.freqstr.startswith("Y") and years.is_unique
    if not annual or any(not isinstance(one, str) or one in names for one in columns or ()):
        return found
    places = [parts.part_of_year(name) for name in names]
    grid = [place for place in places if place]
    unit = "M" if grid == parts.MONTHS else "Q" if grid == parts.QUARTERS else None
    if unit is None or any(name.lower() in ("q0", "q5", "m0") for name in names):
        return found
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
    """All the tables' series on all their dates. A name that they share gets its table's stem."""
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
            read = partial(placed, series.read, places, len(index))
            found.append(replace(series, name=name, read=read, cells=None))
    return Found(index, found)


def _frequency(dates: Any) -> str:
    if hasattr(dates, "asfreq"):
        return FREQUENCIES[dates.freqstr[0]]
    days = calendar.typical_days(dates.sort_values())
    return "weekly" if 6 <= days <= 8 else "daily" if 1 <= days < 6 else "of another frequency"
