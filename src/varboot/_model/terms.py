"""The regressors that are not lags: trend, seasons and exogenous variables."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from varboot._base import checks
from varboot._base.types import Array, Integers
from varboot._model.table import Table, as_table

_TRENDS = {"n": (), "c": ("const",), "ct": ("const", "trend"), "ctt": ("const", "trend", "trend^2")}

# Seasons in a cycle: the least and most days between rows, and a date's place in the cycle.
_CALENDARS = {
    2: (175, 190, lambda dates: (dates.month - 1) // 6),
    4: (85, 95, lambda dates: dates.quarter - 1),
    5: (1, 1, lambda dates: dates.dayofweek),
    7: (1, 1, lambda dates: dates.dayofweek),
    12: (27, 33, lambda dates: dates.month - 1),
}


@dataclass(frozen=True)
class Terms:
    values: Array  # (T, d), for every row of the data: deterministic columns, then exogenous
    trend: str
    seasons: int | None
    exog_names: tuple[str, ...]

    @property
    def constant(self) -> bool:
        return self.trend != "n"

    @property
    def deterministic_names(self) -> tuple[str, ...]:
        return _TRENDS[self.trend] + tuple(f"season {s}" for s in range(1, self.seasons or 0))

    @property
    def names(self) -> tuple[str, ...]:
        return self.deterministic_names + self.exog_names

    @property
    def mean_only(self) -> bool:
        """Whether there is nothing but, at most, a constant."""
        return self.values.shape[1] == self.constant


def build_terms(data: Table, trend: Any, seasons: Any, exog: Any) -> Terms:
    """The trend is 1 in the data's first row. Seasonal dummies are centred on zero."""
    rows = len(data.values)
    trend = checks.choice("trend", trend, _TRENDS)
    columns = [np.arange(1.0, rows + 1)[:, None] ** np.arange(len(_TRENDS[trend]))]
    if seasons is not None:
        seasons = checks.integer("seasons", seasons, 2)
        if seasons > rows:
            raise ValueError(f"seasons={seasons} is more than the {rows} rows of data")
        columns.append((_season(data, seasons)[:, None] == np.arange(seasons - 1)) - 1 / seasons)
    exog_names: tuple[str, ...] = ()
    if exog is not None:
        other = as_table(exog, "exog", "x")
        _check_aligned(data, other)
        columns.append(other.values)
        exog_names = other.names
    return Terms(np.concatenate(columns, axis=1), trend, seasons, exog_names)


def _season(data: Table, seasons: int) -> Integers:
    """Each row's season from 0: by the calendar where the dates have this cycle, else by row."""
    if data.dated and seasons in _CALENDARS:
        shortest, longest, place = _CALENDARS[seasons]
        dates = data.index.to_timestamp() if hasattr(data.index, "to_timestamp") else data.index
        days = np.median(np.round((dates[1:] - dates[:-1]).total_seconds() / 86400, 1))
        found = np.asarray(place(dates))  # type: ignore[no-untyped-call]
        if shortest <= days <= longest and found.max() < seasons:
            return found
    return np.arange(len(data.values)) % seasons


def _check_aligned(data: Table, exog: Table) -> None:
    if len(exog.values) != len(data.values):
        raise ValueError(
            f"exog has {len(exog.values)} rows and data has {len(data.values)}; give one row of "
            "exog for each row of data"
        )
    if data.dated and exog.dated and not data.index.equals(exog.index):
        row = next(i for i, date in enumerate(data.index) if date != exog.index[i])
        raise ValueError(
            f"exog and data have different dates, first in {data.row_name(row)}, where exog has "
            f"{exog.index[row]}; align them"
        )
