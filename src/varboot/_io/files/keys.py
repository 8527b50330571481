"""The columns that say which series a row belongs to, in a long or a wide table."""

import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from varboot._core.base import Integers, checks


def numbered(cells: Any) -> tuple[Integers, Any]:
    """Each cell's place among the distinct ones, and those, in the order in which they come."""
    cells = np.array(cells, dtype=object) if isinstance(cells, list) else cells
    return checks.optional("pandas", "read_table").factorize(cells)


def _within(groups: Integers, key: Integers) -> Integers:
    return numbered(groups * (int(key.max()) + 1) + key)[0]


def identifying(keys: Sequence[list[str]], dates: Integers) -> list[int] | None:
    """A few of the keys that tell apart all the rows of each date, or None if they cannot."""
    codes = [numbered(key)[0] for key in keys]
    chosen: list[int] = []
    groups = dates
    while groups.max() + 1 < len(groups):
        splits = [_within(groups, code) for code in codes]
        # A flag that changes over time would split each series, so fewer values are better.
        merits = [(split.max(), -code.max()) for split, code in zip(splits, codes, strict=True)]
        if not merits or max(merits)[0] == groups.max():
            return None
        chosen.append(merits.index(max(merits)))
        groups = splits[chosen[-1]]
    return sorted(chosen)


def series_names(keys: Sequence[list[str]]) -> list[str]:
    """An accented letter is the same whether it is stored as one character or as two."""
    return [unicodedata.normalize("NFC", " ".join(key)) for key in zip(*keys, strict=True)]
