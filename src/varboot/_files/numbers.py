"""Numbers as people and spreadsheets write them."""

import re
from functools import lru_cache
from itertools import compress
from typing import Any

import numpy as np

from varboot._base import Array, Mask
from varboot._input.shapes import Shapes

MISSING = frozenset(
    {"", ".", "..", "...", "\u2026", ":", "-", "--", "---", "\u2013", "\u2014"}
    | {"na", "n/a", "n.a.", "n.a", "(na)", "#n/a", "nan", "nd", "n.d.", "null", "none", "<na>"}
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
_ORNAMENTS = bytes(range(1, 33)) + b"$%')" + bytes(range(128, 256))
EITHER = ".,"


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.strip().lower() in MISSING


@lru_cache(maxsize=4096)
def marks(cell: Any) -> str:
    """The decimal marks under which the cell is a number: "", ".", "," or EITHER."""
    if not isinstance(cell, str):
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
    table = bytes.maketrans(f"(d{mark}".encode(), b"-e.")
    text = shapes.text.lower().replace("\u2212".encode(), b"-")
    cells = text.translate(table, _ORNAMENTS + EITHER.replace(mark, "").encode()).split(b"\0")
    return np.fromiter(map(float, compress(cells, rows.tolist())), np.float64)
