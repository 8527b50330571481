"""The checked arguments of read_table."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from varboot._base import checks
from varboot._input.dates import FREQUENCIES


class Options:
    def __init__(
        self,
        *,
        sheet: Any,
        table: Any,
        by: Any,
        frequency: Any,
        missing: Any,
        decimal: Any,
        dayfirst: Any,
        oldest_first: Any,
        epoch: Any,
        encoding: str | None,
    ) -> None:
        self.sheet, self.encoding = sheet, encoding
        self.table = None if table is None else checks.integer("table", table, -(10**6))
        self.by = None if by is None else several(by)
        self.frequency = frequency and checks.choice("frequency", frequency, FREQUENCIES)
        self.decimal = None if decimal is None else checks.choice("decimal", decimal, (".", ","))
        self.dayfirst = None if dayfirst is None else checks.flag("dayfirst", dayfirst)
        self.oldest_first = (
            None if oldest_first is None else checks.flag("oldest_first", oldest_first)
        )
        self.epoch = None if epoch is None else _day(epoch)
        self.codes: list[float] = []
        words = set()
        listed = [] if missing is None else several(missing)
        for code in listed:
            if isinstance(code, str):
                words.add(code.strip())
            if not isinstance(code, str) or _is_number(code):
                self.codes.append(float(code) if isinstance(code, str) else _code(code))
        self.words = frozenset(words)
        # Whether any number that is not listed is a true value, however much it looks like a code
        self.no_other_codes = "none" in words or (missing is not None and not listed)


def several(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _code(code: Any) -> float:
    return code if isinstance(code, float) else checks.number("missing", code)


def _day(epoch: Any) -> Any:
    text = str(epoch)[:10]
    try:
        if len(text) == 10 and text[4] == "-":
            return np.datetime64(text, "D")
    except ValueError:
        pass
    raise ValueError(f"epoch must be the date of day 0, such as '1960-01-01', not {epoch!r}")
