"""The columns that say which series a row belongs to, in a long or a wide table."""

import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from varboot._core.base import Integers, checks


def numbered(cells: Any) -> tuple[Integers, Any]:
    """Each cell's position among the distinct cells, and those cells in order of appearance."""
    cells = np.array(cells, dtype=object) if isinstance(cells, list) else cells
    return checks.optional("pandas", "read_table").factorize(cells)


def _within(groups: Integers, key: Integers) -> Integers:
    """Numbers the groups that result from splitting `groups` by `key`."""
    return numbered(groups * (int(key.max()) + 1) + key)[0]


def identifying(keys: Sequence[list[str]], dates: Integers) -> list[int] | None:
    """The positions of a few `keys` that tell apart the rows of each date, or None.

    The choice is greedy: each step takes the key that makes the most groups.
    """
    codes = [numbered(key)[0] for key in keys]
    chosen: list[int] = []
    groups = dates
    while groups.max() + 1 < len(groups):
        splits = [_within(groups, code) for code in codes]
        # On a tie, take the key with fewer values. One with more may be a flag that changes over
        # time, which would split a series in two.
        merits = [(split.max(), -code.max()) for split, code in zip(splits, codes, strict=True)]
        if not merits or max(merits)[0] == groups.max():
            return None
        chosen.append(merits.index(max(merits)))
        groups = splits[chosen[-1]]
    return sorted(chosen)


def series_names(keys: Sequence[list[str]]) -> list[str]:
    """Each row's keys joined into a name, with one Unicode form for each accented letter."""
    return [unicodedata.normalize("NFC", " ".join(key)) for key in zip(*keys, strict=True)]
