"""Tables that stand side by side, each with its own column of dates."""

from dataclasses import replace

from varboot._files.cells import Sheet
from varboot._input.dates import fields


def side_by_side(sheet: Sheet) -> list[Sheet]:
    """The sheet's tables. Their dates are headed alike, as "Date" and "Date", or "date_gdp"."""
    names, columns = sheet.names, sheet.columns
    starts = [j for j, column in enumerate(columns) if fields(column.text(0))]
    ends = [*starts[1:], len(columns)]
    if len(starts) < 2 or starts[0] or any(b - a < 2 for a, b in zip(starts, ends, strict=True)):
        return [sheet]
    headings = {names[j].lower().rstrip("0123456789._ ")[:4] for j in starts}
    if len(headings) > 1:
        return [sheet]
    dates = [columns[j].texts() for j in starts]
    if all(cells == dates[0] for cells in dates) or any(len(set(cells)) == 1 for cells in dates):
        return [sheet]
    return [_part(sheet, *table) for table in zip(starts, ends, dates, strict=True)]


def _part(sheet: Sheet, start: int, end: int, dates: list[str]) -> Sheet:
    """Without the blank rows below a table that is shorter than its neighbours."""
    length = len(dates)
    while not dates[length - 1] and not any(c.text(length - 1) for c in sheet.columns[start:end]):
        length -= 1
    columns = [column.head(length) for column in sheet.columns[start:end]]
    return replace(sheet, names=sheet.names[start:end], columns=columns, lines=sheet.lines[:length])
