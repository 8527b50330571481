"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

_MISSING = {
    "",
    ".",
    "..",
    "...",
    ":",
    "-",
    "--",
    "\u2013",
    "\u2014",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "nan",
    "nd",
    "null",
    "none",
    "<na>",
}
_SPACES = re.compile(r"(?<=\d)[ '\u2019\xa0\u202f](?=\d{3}(?!\d))")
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


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


@lru_cache(maxsize=4096)
def readings(cell: Any) -> dict[str, float]:
    """The cell's value with each decimal mark under which it is a number."""
    if not isinstance(cell, str):
        return dict.fromkeys(".,", float(cell)) if isinstance(cell, int | float) else {}
    text = _SPACES.sub("", cell.lower()).replace("\u2212", "-").replace("\xa0", " ")
    if text.lstrip("+-") in ("inf", "infinity") and text[1:2] not in "+-":
        return dict.fromkeys(".,", float(text))
    if text[:1] + text[-1:] == "()":
        text = "-" + text[1:-1]
    match = _WRAPPED.fullmatch(text)
    text = (match[1] + match[2]).replace("d", "e") if match else ""
    return {
        mark: float(text.replace(other, "").replace(mark, "."))
        for mark, other in (".,", ",.")
        if _STYLES[mark].fullmatch(text)
    }


def evidence(cells: Iterable[Any]) -> dict[str, Any]:
    """A cell that needs each decimal mark, and under "?" one that they read differently."""
    found: dict[str, Any] = {}
    for cell in cells:
        values = readings(cell)
        if len(values) == 1:
            found.setdefault(next(iter(values)), cell)
        elif values and values["."] != values[","]:
            found.setdefault("?", cell)
    return found
