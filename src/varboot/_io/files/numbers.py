"""Numbers as people and spreadsheets write them."""

import re
from functools import lru_cache
from itertools import compress

import numpy as np

from varboot._core.base import Array, Mask
from varboot._core.input.shapes import Shapes

# Replaces the point in a workbook's numeric cells when they are written as text. They are then
# numbers whichever decimal mark the text cells use.
POINT = "\x01"
_MISSING = re.compile(
    r"\.{0,3}|-{1,3}|[:\u2026\u2013\u2014]|n[./]?a|n\.[ad]\.|\(na\)|<na>|nan|nd|null|none"
    r"|#n/a.*|#[a-z/_]+[01]?[!?]"  # a spreadsheet's errors
)
_SPACES = re.compile(r"(?<=\d)[ '\u2019\xa0\u202f](?=\d{3}(?!\d))", re.ASCII)
_WRAPPED = re.compile(
    r"([+-]?)[$\u20ac\xa3\xa5]?\s?([+-]?[\d.,]+(?:[ed][+-]?\d{1,3})?)\s?[%$\u20ac\xa3]?", re.ASCII
)
_STYLES = {
    mark: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:\{other}\d{{3}})+|\d+)(?:\{mark}\d*)?|\{mark}\d+)(?:e[+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
# Bytes that are deleted before a number is parsed: spaces, currency signs and the like
_ORNAMENTS = bytes(range(2, 33)) + b"$%')" + bytes(range(128, 256))
EITHER = ".,"


def is_missing(cell: str) -> bool:
    """Whether a cell is a usual way to write a missing value, such as "", "." or "NA"."""
    return bool(_MISSING.fullmatch(cell.strip().lower()))


def is_placeholder(cell: str) -> bool:
    """Whether a cell in a column of numbers means a missing value, as "x" and "(D)" do.

    A longer word, "nil" or a fraction sign may stand for a value, and so does not count.
    """
    return not re.search(r"\d|[^\W_]{4}|nil|[\xbc-\xbe\u221e]", cell.lower())


@lru_cache(maxsize=4096)
def marks(cell: str) -> str:
    """The decimal marks under which the cell is a number: "", ".", "," or EITHER."""
    if POINT in cell:
        return EITHER
    text = _SPACES.sub("", cell.strip().lower()).replace("\u2212", "-").replace("\xa0", " ")
    if re.fullmatch(r"[+-]?inf(inity)?", text):
        return EITHER
    if text[:1] + text[-1:] == "()":
        text = "-" + text[1:-1]
    match = _WRAPPED.fullmatch(text)
    text = (match[1] + match[2]).replace("d", "e") if match else ""
    return "".join(mark for mark, style in _STYLES.items() if style.fullmatch(text))


def evidence(cell: str) -> str:
    """What a cell shows about the decimal mark: "." or ",", "?" if it is ambiguous, else ""."""
    found = marks(cell)
    if found != EITHER:
        return found
    return "?" if "." in cell or "," in cell else ""


def values(shapes: Shapes, mark: str, rows: Mask) -> Array:
    """The values in these rows, whose cells are numbers under `mark`."""
    table = bytes.maketrans(f"(d{mark}{POINT}".encode(), b"-e..")
    text = shapes.text.lower().replace("\u2212".encode(), b"-")
    cells = text.translate(table, _ORNAMENTS + EITHER.replace(mark, "").encode()).split(b"\0")
    return np.fromiter(map(float, compress(cells, rows.tolist())), np.float64)
