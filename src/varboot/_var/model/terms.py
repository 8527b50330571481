"""The regressors that are not lags: trend, seasons and exogenous variables."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from varboot._core.base import Array, Integers, Mask, State, cached_property, checks, stored_array
from varboot._core.input.calendar import typical_days
from varboot._core.input.table import Table

_TRENDS = {"n": (), "c": ("const",), "ct": ("const", "trend"), "ctt": ("const", "trend", "trend^2")}

# About the 5% critical value of n (1 - root) in Dickey and Fuller's test with a constant
UNIT_ROOT_GAP = 14.0

# For each number of seasons that a calendar has: the least and the most days between rows, and a
# function that gives each date's season, from 0.
_CALENDARS: dict[int, tuple[int, int, Callable[[Any], Any]]] = {
    2: (175, 190, lambda dates: (dates.month - 1) // 6),
    4: (85, 95, lambda dates: dates.quarter - 1),
    5: (1, 1, lambda dates: dates.day_of_week),
    7: (1, 1, lambda dates: dates.day_of_week),
    12: (27, 33, lambda dates: dates.month - 1),
}


@dataclass(eq=False)
class Terms:
    values: Array  # (T, d), for every row of the data: deterministic columns, then exogenous
    trend: str
    seasons: int | None
    exog_names: tuple[str, ...]
    by_calendar: bool  # whether the seasons follow the dates, not the rows
    last_season: int  # the season of the last row, from 0
    lacking: Mask | None = None  # (T,): any rows whose exog is missing, and only interpolated

    def state(self) -> State:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_state(cls, state: State, rows: int) -> "Terms":
        terms = cls(**state)
        columns = terms.powers + (terms.seasons or 1) - 1 + len(terms.exog_names)
        stored_array(terms.values, rows, columns)
        return terms

    @property
    def constant(self) -> bool:
        return self.trend != "n"

    @property
    def powers(self) -> int:
        """How many of the constant, the trend and its square come first."""
        return len(_TRENDS[self.trend])

    @property
    def deterministic_names(self) -> tuple[str, ...]:
        seasons = [f"season {s}" for s in range(1, self.seasons)] if self.seasons else ()
        return (*_TRENDS[self.trend], *seasons)

    @property
    def names(self) -> tuple[str, ...]:
        return self.deterministic_names + self.exog_names

    @property
    def mean_only(self) -> bool:
        """Whether the only term, if there is any, is the constant."""
        return self.values.shape[1] == self.constant

    @cached_property
    def trending(self) -> list[int]:
        """The columns that bias a unit root's estimate down: trends, and exog that may trend.

        An exogenous variable may trend if Dickey and Fuller's test would not reject a unit root in
        it. For an AR(1), half the sum of squared changes is about n (1 - root) times the variance.
        """
        found = list(range(1, self.powers))
        if self.exog_names:
            first = len(self.deterministic_names)
            exog = self.values[:, first:]
            gaps = np.square(np.diff(exog, axis=0)).sum(axis=0) / 2
            found += (first + np.flatnonzero(gaps < UNIT_ROOT_GAP * exog.var(axis=0))).tolist()
        return found

    def between(self, start: int, end: int) -> "Terms":
        """Returns the terms of a subsample. Its trend starts again at 1, and its seasons stay."""
        values, powers = self.values[start:end].copy(), self.powers
        values[:, :powers] = _deterministic(np.arange(end - start), self.trend, None, np.arange(0))
        # The last season has no dummy. In its rows all the dummies are negative, so the 0 wins.
        last = np.append(values[-1, powers : len(self.deterministic_names)], 0).argmax()
        lacking = None if self.lacking is None else self.lacking[start:end]
        return replace(self, values=values, last_season=int(last), lacking=lacking)

    def deterministic_at(self, rows: Integers, dates: Any) -> Array:
        """Returns the trend and seasons in `rows` outside the sample, whose first row is 0."""
        if self.seasons is None:
            return _deterministic(rows, self.trend, None, rows)
        season = (self.last_season + rows - (len(self.values) - 1)) % self.seasons
        if self.by_calendar and dates is not None:
            season = _calendar_season(dates, self.seasons)
        return _deterministic(rows, self.trend, self.seasons, season)


def build_terms(data: Table, trend: Any, seasons: Any, exog: Table | None) -> Terms:
    trend = checks.choice("trend", trend, _TRENDS)
    if seasons is None and exog is None and trend in ("n", "c"):  # the usual case, made cheap
        values: Array = np.empty((len(data.values), len(_TRENDS[trend])))
        values.fill(1)
        return Terms(values, trend, None, (), False, len(values) - 1)
    rows: Integers = np.arange(len(data.values))
    season, by_calendar = rows, False
    if seasons is not None:
        seasons = checks.integer("seasons", seasons, 2)
        if seasons > len(rows):
            raise ValueError(f"seasons={seasons} is more than the {len(rows)} rows of data")
        checks.fits_in_memory(f"seasons={seasons}", 2 * len(rows) * seasons)
        by_calendar = _has_cycle(data, seasons)
        season = _calendar_season(data.index, seasons) if by_calendar else rows % seasons
    values = _deterministic(rows, trend, seasons, season)
    if exog is None:
        return Terms(values, trend, seasons, (), by_calendar, int(season[-1]))
    values = np.hstack([values, exog.values])
    lacking = None if exog.holes is None else exog.incomplete
    return Terms(values, trend, seasons, exog.names, by_calendar, int(season[-1]), lacking)


def _deterministic(rows: Integers, trend: str, seasons: int | None, season: Integers) -> Array:
    """Returns the powers of the trend, which is 1 in row 0, and the centred seasonal dummies."""
    powers: Array = np.empty((len(rows), len(_TRENDS[trend])))
    powers.fill(1)
    for power in range(1, powers.shape[1]):
        powers[:, power] = (rows + 1.0) ** power
    if seasons is None:
        return powers
    return np.hstack([powers, (season[:, None] == np.arange(seasons - 1)) - 1 / seasons])


def _calendar_season(dates: Any, seasons: int) -> Integers:
    return np.asarray(_CALENDARS[seasons][2](dates))


def _has_cycle(data: Table, seasons: int) -> bool:
    """Whether the rows are the halves, quarters or months of a year, or the days of a week."""
    if not data.dated or seasons not in _CALENDARS:
        return False
    shortest, longest, _ = _CALENDARS[seasons]
    spaced = shortest <= typical_days(data.index) <= longest
    return bool(spaced and _calendar_season(data.index, seasons).max() < seasons)
