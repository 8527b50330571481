"""The largest requests that are accepted. A test checks that docs/limits.md states each one."""

from collections.abc import Iterable, Sized
from itertools import islice
from typing import TypeVar

T = TypeVar("T")

# The largest value of each argument of this name, in any call. `checks.integer` applies them.
ARGUMENTS = {
    "draws": 5_000_000,
    "bias_draws": 5_000_000,
    "trials": 10_000_000,
    "horizon": 50_000,
    "horizons": 50_000,
    "zero_horizons": 50_000,
    "lags": 50_000,
    "grid": 100_000,
    "workers": 4096,
    "bins": 1000,
    "digits": 20,
}
CALIBRATION_DRAWS = 20_000_000  # the outer bootstrap's draws times each inner one's
DRAWN_VALUES = 10**11  # draws times values, over all the members of a batch
ENERGY_DRAWS = 200_000  # as each pair of them has a distance
ENTRIES = 10_000_000  # of a list of dates, rows, labels or horizons
TABLE_VALUES = 1_000_000  # in a table for a paper
PANELS = 1000  # in one figure
AREAS = 10_000  # variables times shocks, in the plot of a decomposition


def require(what: str, count: int, most: int, advice: str = "ask for fewer") -> None:
    """Refuses a `count` above `most`. In the message, `what` says what was counted."""
    if count > most:
        raise ValueError(f"{what}: {count:,} is past the limit of {most:,}; {advice}")


def require_few_drawn_values(name: str, draws: int, values: int) -> None:
    """Refuses to work out too many `values` in each of too many `draws`."""
    if draws * values > DRAWN_VALUES:
        what = f"{name}, {draws:,} in all, times {values:,} values"
        require(what, draws * values, DRAWN_VALUES, "take fewer draws, horizons or shocks")


def listed(name: str, entries: Iterable[T]) -> list[T]:
    """Returns `list(entries)`, but refuses a vast range or an endless iterator beforehand."""
    if isinstance(entries, range):  # whose length may be too large for `len`
        too_many = bool(entries[ENTRIES:])
    else:
        if not isinstance(entries, Sized):
            entries = list(islice(entries, ENTRIES + 1))
        too_many = len(entries) > ENTRIES
    if too_many:
        raise ValueError(f"{name} has more entries than the limit of {ENTRIES:,}")
    return list(entries)
