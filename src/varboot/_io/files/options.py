"""The checked arguments of read_table."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from varboot._core.base import checks
from varboot._core.input.dates import FREQUENCIES


@dataclass
class Options:
    columns: Any
    sheet: Any
    table: Any
    by: Any
    dated_by: Any
    frequency: Any
    missing: Any
    decimal: Any
    dayfirst: Any
    oldest_first: Any
    epoch: Any
    encoding: Any

    def __post_init__(self) -> None:
        for name, check in _CHECKS.items():
            if (given := getattr(self, name)) is not None:
                setattr(self, name, check(name, given))
        listed = self.missing or []
        words = frozenset(code.strip() for code in listed if isinstance(code, str))
        self.words = words - {"none"}
        numbers = (code for code in listed if not isinstance(code, str))
        self.codes = [x if isinstance(x, float) else checks.number("missing", x) for x in numbers]
        # If true, numbers that `missing` does not list are data, even if they look like codes.
        self.no_other_codes = "none" in words or self.missing == []


def _several(_: str, given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _day(name: str, given: Any) -> Any:
    if not re.match(r"\d{4}-(0\d|1[012])-[0-3]\d", str(given)):
        raise ValueError(f"{name} must be the date of day 0, such as '1960-01-01', not {given!r}")
    return np.datetime64(str(given)[:10], "D")


_CHECKS: dict[str, Any] = {
    **dict.fromkeys(("columns", "by", "dated_by", "missing"), _several),
    **dict.fromkeys(("dayfirst", "oldest_first"), checks.flag),
    "table": lambda name, given: checks.integer(name, given, -(10**6)),
    "frequency": lambda name, given: checks.choice(name, given, FREQUENCIES),
    "decimal": lambda name, given: checks.choice(name, given, (".", ",")),
    "epoch": _day,
}
