"""Dates that are spread over columns: a year, a quarter or month, and perhaps a day."""

import re
from collections.abc import Sequence

from varboot._core.input.counting import FIRST_YEAR, LAST_YEAR
from varboot._core.input.dates import month_named, plain

YEAR_NAMES = re.compile(r"(fiscal |calendar )?years?|yr|yyyy|jahr|ann[eé]e|a[nñ]n?o|jaar|år")
YEAR_AND_QUARTER = re.compile(r"(1[6-9]|2[01])\d\d[1-4]")
_QUARTER = r"quarter|qtr|quartal|trim(?:estre)?|kwartaal|kvartal|q"
_MONTH = r"month|mon|monat|mois|mese?|maand|mm?"
# Names of the parts of a year or a day, including those that cannot be made into dates
PART_NAMES = re.compile(
    rf"{_QUARTER}|{_MONTH}|per(iod[eo]?)?|season|half|semester|week|wk|(week)?day|hour|minute|time"
)
_DAY_NAMES = ("day", "dd", "tag", "jour", "dia", "día", "giorno", "dag")
_ORDINAL = r"(?:st|nd|rd|th|\.?[oa\xb0]|e|er|eme)?\.? ?"
_YEAR_IN_TEXT = re.compile(r"(?<![\d.,])(?:1[6-9]|2[01])\d\d(?!\d)")
_HALVES = {"s1": "-01-01", "h1": "-01-01", "s2": "-07-01", "h2": "-07-01"}
_AROUND_NAMES = re.compile(r"^(fiscal|calendar)[ _]|[ _](no|num|number)$")
_ROMAN = ("i", "ii", "iii", "iv")
# How the Bureau of Labor Statistics and others mark the year's average
_WHOLE_YEAR = ("m13", "q05", "a01", "annual", "year")
QUARTERS = [f"q{n}" for n in range(1, 5)]
MONTHS = [f"m{n}" for n in range(1, 13)]


def plain_name(name: str) -> str:
    """A column's name in lower case: "quarter" for "Fiscal_Quarter" or "quarter no"."""
    bare = _AROUND_NAMES.sub("", name.lower())
    return bare if re.fullmatch(f"year|{_QUARTER}|{_MONTH}", bare) else name.lower()


def day_among(names: Sequence[str]) -> int | None:
    """The position of the column that is named for the day of the month, or None."""
    return next((j for j, name in enumerate(names) if name in _DAY_NAMES), None)


def is_year(cell: str) -> bool:
    cell = cell.removesuffix(".0")
    return len(cell) == 4 and cell.isdecimal() and FIRST_YEAR <= int(cell) <= LAST_YEAR


def part_of_year(cell: str) -> str | None:
    """The entry of QUARTERS or MONTHS for a cell such as "Quarter 1" or "M01"; else None."""
    text = plain(cell).strip(".")
    if roman := re.fullmatch(rf"(i{{1,3}}|iv)(?:\.? ?(?:{_QUARTER}|tr))?", text):
        return QUARTERS[_ROMAN.index(roman[1])]
    for words, more, parts in ((_QUARTER, "|tr?|vj", QUARTERS), (_MONTH, "", MONTHS)):
        form = rf"(?:{words})\.? ?(\d\d?)|(\d\d?){_ORDINAL}(?:{words}{more})"
        if (match := re.fullmatch(form, text)) and 1 <= int(match[1] or match[2]) <= len(parts):
            return parts[int(match[1] or match[2]) - 1]
    if span := re.fullmatch(r"([a-z]+|\d\d?)\.? ?(?:[-\u2013]|\bto\b) ?([a-z]+|\d\d?)", text):
        months = [int(end) if end.isdecimal() else month_named(end) for end in span.groups()]
        return next((q for i, q in enumerate(QUARTERS) if months == [3 * i + 1, 3 * i + 3]), None)
    month = month_named(text)
    return MONTHS[month - 1] if month else None


def completed(labels: Sequence[str]) -> list[str] | None:
    """Dates from labels such as "2010 I" or "2010-S1", if each is a part of a year.

    The year may be given in its first row alone. A half-year is dated by its first day.
    """
    years = ["".join(_YEAR_IN_TEXT.findall(label)) for label in labels]
    rests = [_YEAR_IN_TEXT.sub("", label).strip(" -/:,._").lower() for label in labels]
    if not is_year(years[0]):
        return None
    halves = _HALVES.keys() >= set(rests)
    found = [_HALVES[rest] for rest in rests] if halves else parts_of_years("", rests)
    return joined(years, found, None) if found else None


def _is_bare(cell: str) -> bool:
    return cell.removesuffix(".0").isdecimal()


def parts_of_years(name: str, cells: Sequence[str]) -> list[str] | None:
    """Each cell as "q1", "m1", or "" for a whole year; None if the column holds something else.

    Unless the column's `name` says that they are quarters or months, all four or all twelve must be
    there. M1, M2 and M3 alone may be measures of money.
    """
    unit = ""
    if re.fullmatch(_QUARTER, name):
        unit = "q"
    elif re.fullmatch(_MONTH, name):
        unit = "m"
    distinct = set(cells)
    if len(distinct) > 60:
        return None
    vague = re.fullmatch(r"(per(iod[eo]?)?)?", name)
    bare = unit  # the prefix for cells that are only a number
    if vague:
        bare = "q" if len(distinct) == 4 else "m"
    found = {}
    for cell in distinct:
        part = part_of_year(bare + cell.removesuffix(".0") if _is_bare(cell) else cell)
        if unit == "m" and cell[:3].isalpha():  # Januar, septembre
            part = part or part_of_year(cell[:3])
        if part is None and cell.lower() not in _WHOLE_YEAR:
            return None
        found[cell] = part or ""
    seen = set(found.values())
    marked = vague and not any(map(_is_bare, distinct))
    if seen != {""} and (unit or marked or seen >= set(QUARTERS) or seen >= set(MONTHS)):
        return [found[cell] for cell in cells]
    return None


def joined(years: Sequence[str], parts: Sequence[str], days: Sequence[str] | None) -> list[str]:
    """The dates as text. A year may be given in its first row alone."""
    cells = []
    year = ""
    for row, part in enumerate(parts):
        year = years[row].removesuffix(".0") or year
        daily = days is not None and part.startswith("m")
        cells.append(f"{year}-{part[1:]}-{days[row]}" if days and daily else year + part)
    return cells
