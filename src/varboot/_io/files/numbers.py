"""Numbers as people and spreadsheets write them."""

import re
from functools import lru_cache
from itertools import compress

import numpy as np

from varboot._core.base import Array, Mask
from varboot._core.input.shapes import Shapes

# Stands for the point of a workbook's own numbers, which hold under either decimal mark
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
# What may stand in or around a number without changing it
_ORNAMENTS = bytes(range(2, 33)) + b"$%')" + bytes(range(128, 256))
EITHER = ".,"


def is_missing(cell: str) -> bool:
    """Whether a cell stands for a missing value, wherever it is."""
    return bool(_MISSING.fullmatch(cell.strip().lower()))


def is_sign(cell: str) -> bool:
    """Whether it does so among numbers, as "x", "(D)" and "..t" do. A word may mean a value."""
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
    """The one mark that a number can have, "?" if the two read it differently, or else ""."""
    found = marks(cell)
    return found if found != EITHER else "?" if "." in cell or "," in cell else ""


def values(shapes: Shapes, mark: str, rows: Mask) -> Array:
    """The values in these rows, whose cells are numbers under `mark`."""
    table = bytes.maketrans(f"(d{mark}{POINT}".encode(), b"-e..")
    text = shapes.text.lower().replace("\u2212".encode(), b"-")
    cells = text.translate(table, _ORNAMENTS + EITHER.replace(mark, "").encode()).split(b"\0")
    return np.fromiter(map(float, compress(cells, rows.tolist())), np.float64)
