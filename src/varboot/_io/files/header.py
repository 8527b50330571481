"""The names of a table's columns, from the rows above its numbers."""

import re
from itertools import accumulate

import numpy as np

from varboot._core.input.dates import fields
from varboot._io.files.numbers import is_missing
from varboot._io.files.rows import Row, Rows, is_value

DATE_NAMES = re.compile(
    r"(.*[ _]|sas|obs|cal)?dates?|datum|year|yr|jahr|period|time|month|quarter|qtr|yyyymm(dd)?"
)
_UNITS = re.compile(r"[(\[].*[)\]]|.{0,3}%.*|percent", re.IGNORECASE)
# Labels of rows that describe the series and do not name them
_METADATA = re.compile(
    r"(pre)?units?\b.*|.*(multiplier|release|update|notes?|comments?)|release.*|decimals|scale"
    r"|source|frequency|currency|seasonal.*|(series|data) (type|start|end)|publication date"
    r"|category|kategorie|time format.*|format der.*"
    # Haver's labels start with a point.
    r"|\.[a-z]\w*|einheit|dimension|dezimalstellen|stand vom|quelle",
    re.IGNORECASE,
)

# A row of the header, and its text for each column
_Level = tuple[Row, list[str]]


def start_date(above: list[Row]) -> str | None:
    """The first date, if a row above the table gives it as JMulTi does: <1960 Q1>."""
    found = (re.fullmatch(r"<(.+)>", " ".join(row.cells).strip()) for row in above)
    return next((match[1] for match in found if match and fields(match[1], numbers=True)), None)


def is_numbered(row: Row, below: Row, above: list[Row]) -> bool:
    """Whether a first row with numbers in it is a header, as "date,1,10" and ",0,1,2" are."""
    if any(other.width >= row.width and not start_date([other]) for other in above):
        return False
    counted = [cell for cell in row.cells if cell]
    if len(counted) > 1 and counted == [str(j) for j in range(len(counted))]:
        return True
    words = [j for j, cell in enumerate(row.cells) if not is_value(cell) and not is_missing(cell)]
    if row.cells[0] == "" and fields(below.cells[0]) is not None:
        words.append(0)  # an empty heading above the dates
    return any(is_value(below.cell(j)) for j in words) and not any(map(fields, row.cells))


def names(above: list[Row], body: Rows, used: list[int], dated: bool) -> list[str]:
    """The name of each column, from the last row `above` that names them, or from several rows.

    `used` lists the columns that hold anything. If `dated`, the first of those holds the dates, and
    the cells above it may say what each row of the header is, such as "Units".
    """
    # Below several rows of names, pandas gives the name of the dates a row of its own.
    alone = len(above) > 1 and len(used) > above[-1].width == 1 and above[-1].label
    if alone and used[0] == 0 and DATE_NAMES.fullmatch(alone.lower()):
        return [alone, *_names(above[:-1], body, used, True)[1:]]
    return _names(above, body, used, dated)


def _names(above: list[Row], body: Rows, used: list[int], dated: bool) -> list[str]:
    width = used[-1] + 1
    unheaded = _unheaded(body, width)
    levels = [(row, _cells(row, width, unheaded)) for row in above if not start_date([row])]
    series = used[1:] if dated and len(used) > 1 else used
    if dated:
        naming = [level for level in levels if _names_series(level[1], used[0], series)]
        levels = naming if any(_is_full(cells, used) for _, cells in naming) else levels
    candidates = [level for level in levels if _is_full(level[1], used)]
    while len(candidates) > 1 and _gives_units(candidates[-1][1], candidates[-2][1], used):
        candidates.pop()
    if not candidates:
        if together := _stacked_names(levels, used, series):
            return together
        if any(row.width > 1 for row, _ in levels[-1:]):
            raise ValueError(
                f"line {levels[-1][0].line} does not name all {len(used)} columns below it"
            )
        return [""] * width
    row, cells = candidates[-1]
    named = [cells[j] for j in series]
    if len(set(named)) < len(named) or "" in named:
        cells = _stacked_names(levels, used, series) or cells
    if row.width < width and not cells[width - 1]:
        wide = body[int(body.facts["width"].argmax())]
        raise ValueError(
            f"line {wide.line} has {width} fields and the header on line {row.line} has "
            f"{row.width}; a number may hold the separator without quotes"
        )
    return cells


def _unheaded(body: Rows, width: int) -> set[int]:
    """The numbers of leading columns for which the header may have no cell.

    R writes no heading for its row names. In a file split at spaces, a date such as 2010 Q1 takes
    two columns.
    """
    if 2 * np.count_nonzero(body.facts["width"] == width) <= len(body):
        return set()
    rows = list(body.take(slice(10)))
    if body.separator == " " and all(fields(" ".join(row.cells[:2])) for row in rows):
        return {1, 2}
    labels = [row.cells[0] for row in rows]
    counts = ([str(i + first) for i in range(len(rows))] for first in (0, 1))
    return {1} if labels in counts or all(map(fields, labels)) else set()


def _cells(row: Row, width: int, unheaded: set[int]) -> list[str]:
    """The text of a header row for each of `width` columns, padded on the side that lacks cells."""
    cells = [" ".join(cell.split()).removesuffix(" 00:00:00") for cell in row.cells[: row.width]]
    blanks = [""] * (width - row.width)
    shifted = row.width > 1 and cells[0] and len(blanks) in unheaded
    cells = blanks + cells if shifted else cells + blanks
    return [cells[0].lstrip("# "), *cells[1:]]


def _are_units(cells: list[str]) -> bool:
    return 2 * sum(bool(_UNITS.fullmatch(cell)) for cell in cells) > len(cells)


def _is_full(cells: list[str], used: list[int]) -> bool:
    """Whether a row has text for all the used columns, or all but one."""
    return sum(bool(cells[j]) for j in used) >= max(len(used) - 1, 1)


def _names_series(cells: list[str], dates: int, series: list[int]) -> bool:
    """Whether a header row can name the series: it is neither metadata nor empty."""
    if _METADATA.fullmatch(cells[dates].rstrip(": ")):
        return False
    return not all(is_missing(cells[j]) for j in series)


def _gives_units(cells: list[str], before: list[str], used: list[int]) -> bool:
    """Whether a row only annotates the row before it, as with units, and so holds no names."""
    named = [cells[j] for j in used if cells[j]]
    if DATE_NAMES.fullmatch(cells[used[0]].lower()) and len(named) == len(used):
        return _are_units(named)
    fewer = len(named) < sum(bool(before[j]) for j in used)
    # The row before holds codes
    if cells[used[0]] == before[used[0]] == "" and " " not in "".join(before):
        fewer = sum(map(bool, cells)) < sum(map(bool, before))
    labelled = named[0].lower().rstrip("s:") == "unit"
    figures = len(named) > 1 and all(map(is_value, named[1:])) and bool(cells[used[0]])
    return fewer or labelled or figures or _are_units(named)


def _fill_right(before: str, cell: str) -> str:
    """Fills an empty cell with the one to its left, as under a merged heading."""
    return cell or before


def _stacked_names(levels: list[_Level], used: list[int], series: list[int]) -> list[str] | None:
    """Names made from several adjacent header rows, or None if they are not all different.

    Each column's lowest entry is tried first. Next, all its entries are joined, with a group's
    heading repeated to the right. The first few columns, such as a year and a month, may stay
    unnamed.
    """
    block: list[list[str]] = []
    line = None
    for row, cells in reversed(levels):
        if block and (line != row.line + 1 or row.width <= used[0] + 1):
            break
        if row.width > used[0] + 1:
            units = _are_units([cells[j] for j in series if cells[j]])
            if not units:
                block.insert(0, cells)
            line = row.line
    if not block:
        return None
    width = min(map(len, block))
    lowest = [next((cells[j] for cells in block[::-1] if cells[j]), "") for j in range(width)]
    if not lowest[used[-1]]:
        return None
    first = next(j for j in series if lowest[j])
    groups = [list(accumulate(cells[first:width], _fill_right)) for cells in block[:-1]]
    varying = [one for one in (*groups, block[-1][first:width]) if len(set(one)) > 1]
    joined = lowest[:first] + [" ".join(filter(None, one)) for one in zip(*varying, strict=True)]
    for found in (lowest, joined) if varying else (lowest,):
        named = [found[j] for j in series if j >= first]
        if all(named) and len(set(named)) == len(named) and used.index(first) <= 3:
            return found
    return None
