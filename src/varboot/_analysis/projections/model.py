"""What is projected on what, and on which rows at each horizon."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varboot._core.base import Array, Axis, Integers, Layout, Storable, cached_property
from varboot._var.model import Design, Regression
from varboot._var.model.persistence import looks_integrated
from varboot._var.statistics.responses import noted_rows

STATES = "state 0", "state 1"


@dataclass(eq=False)
class Projections(Storable, kind="projections"):
    """Row t is the date of the impulse, counted from the first that has its lags."""

    regression: Regression  # the VAR with the same lags and terms
    shock: int
    instrument: int | Array | None  # a column; or a value for each row of the data, or NaN
    state: Array | None  # for each row of the data, or NaN
    common: bool  # whether all horizons have the rows of the last
    corrected: bool  # by Herbst and Johannsen's formula
    _stored = "regression shock instrument state common corrected"

    @property
    def design(self) -> Design:
        return self.regression.design

    @property
    def before(self) -> int:
        """How many columns are controls at the date of the impulse."""
        return self.shock if self.instrument is None else 0

    @property
    def column(self) -> int | None:
        """The one that serves as the instrument, which may be the shock's own."""
        if isinstance(self.instrument, np.ndarray):
            return None
        return self.shock if self.instrument is None else self.instrument

    @property
    def regressors(self) -> int:
        """In each state."""
        return self.design.m + self.before + 1

    @cached_property
    def shares(self) -> Array:
        """(S, n): each row's weight in each state, which is that of the date before."""
        rows = len(self.design.data.values)
        if self.state is None:
            return np.ones((1, rows - self.design.lags))
        last = np.r_[np.nan, self.state][self.design.lags : rows]
        return np.array([1 - last, last])

    @property
    def smooth(self) -> bool:
        """Whether some rows are partly in both states."""
        return bool(np.any((self.shares > 0) & (self.shares < 1)))

    @cached_property
    def _last_horizons(self) -> Integers:
        design = self.design
        rows = np.arange(design.lags, len(design.data.values))
        ends = np.union1d(design.left_out(design.lags), rows[-1:] + 1)
        last = ends[np.searchsorted(ends, rows)].astype(np.int64) - rows - 1
        last[np.isnan(self.shares[0])] = -1
        if isinstance(self.instrument, np.ndarray):
            last[np.isnan(self.instrument[rows])] = -1
        return last

    def reach(self, horizon: int) -> Integers:
        """For each row, the last horizon up to this one whose regression has it, or -1."""
        last = self._last_horizons
        return np.where(last >= horizon, horizon, -1 if self.common else last)

    @property
    def strata(self) -> list[Integers]:
        """The rows of horizon 0: those of each state, if no row is partly in both."""
        used = self._last_horizons >= 0
        shares = [used] if self.smooth else self.shares > 0
        return [np.flatnonzero(used & share) for share in shares]

    def rows_by_state(self, horizon: int) -> Array:
        """In the regression at this horizon. A row counts in a state by its weight."""
        return self.shares[:, self._last_horizons >= horizon].sum(axis=1)

    def check_rows(self, horizon: int) -> None:
        """Refuses a horizon at which the sample, or a state, has no degrees of freedom left."""
        rows, need = self.rows_by_state(horizon), self.regressors + 2
        if rows.min() >= need:
            return
        short = (h for h in range(horizon + 1) if self.rows_by_state(h).min() < need)
        most, rare = next(short) - 1, int(rows.argmin())
        where = "the sample" if self.state is None else STATES[rare]
        if most >= 0:
            raise ValueError(
                f"horizon={horizon} is too long: it leaves {rows.min():.0f} rows in {where} for "
                f"{self.regressors} regressors; use a horizon of at most {most}, or fewer lags"
            )
        rows = self.rows_by_state(0)
        found = f"for {self.regressors} regressors, which need at least {need}"
        if rows.sum() >= len(rows) * need:
            raise ValueError(
                f"{STATES[int(rows.argmin())]} almost never holds: it has {rows.min():.0f} of "
                f"{rows.sum():.0f} rows {found}; widen that state, or use fewer lags"
            )
        raise ValueError(
            f"too few rows: {rows.sum():.0f} have all that a projection needs, {found}"
            f"{' in each state' * (len(rows) > 1)}; use fewer lags, or more data"
        )

    @cached_property
    def integrated(self) -> list[int]:
        """The variables that may have a unit root, each by its own lags, if the VAR may."""
        if not looks_integrated(self.regression):
            return []
        alone = map(self.design.data.column, range(self.design.k))
        fits = (Regression(replace(self.design, data=table)) for table in alone)
        return [i for i, fit in enumerate(fits) if looks_integrated(fit)]

    @cached_property
    def shared(self) -> dict[str, Any]:
        """What its plain estimates make on first use, for each other. It is never stored."""
        return {}

    def recipe(self, method: object) -> str:
        """A `method` of inference in words, with any search for the order, and the pandemic."""
        design = self.design
        parts = [str(method)]
        if design.search is not None:
            parts.append(f"lag order {design.lags}, where the AIC takes {design.search[2]}")
        if design.pandemic_note:
            parts.append(design.pandemic_note)
        return "; ".join(parts)

    @property
    def options(self) -> list[str]:
        """In words."""
        by = "a separate series" if self.column is None else self.design.data.names[self.column]
        words = [f"instrumented by {by}"] * (self.instrument is not None)
        return words + ["on a common sample"] * self.common + ["bias corrected"] * self.corrected

    def __str__(self) -> str:
        parts = [f"Local projections on {self.design.data.names[self.shock]}", *self.options]
        if self.state is not None:
            parts.append("in states of {:.0f} and {:.0f} rows".format(*self.rows_by_state(0)))
        return f"{', '.join(parts)}; the controls are those of the {self.design}"


@dataclass(eq=False)
class Effect:
    """What is asked of the projections. Its values are (H + 1, K, S)."""

    model: Projections
    horizon: int
    summed: list[int]  # the variables that are summed from the impulse to each horizon
    multiplier: bool  # whether the impulse is summed too
    difference: bool  # whether it is state 1 less state 0

    @cached_property
    def layout(self) -> Layout:
        model, names = self.model, self.model.design.data.names
        every = len(self.summed) == len(names)
        title = "Cumulative responses" if every else "Impulse responses"
        title, last = (
            "Multipliers" if self.multiplier else title,
            Axis("shock", [names[model.shock]]),
        )
        if self.difference:
            title += f", {STATES[1]} less {STATES[0]}"
        elif model.state is not None:
            title += f" {'of' if self.multiplier else 'to'} {names[model.shock]}"
            last = Axis("state", STATES)
        rows = noted_rows(names, [] if every else self.summed, None)
        axes = Axis("horizon", range(self.horizon + 1)), rows, last
        how = [f"local projections, {model.design.lags} lag{'s' * (model.design.lags != 1)}"]
        return Layout(f"{title} ({', '.join(how + model.options)})", axes)

    @property
    def instrumented(self) -> bool:
        """Whether the impulse is other than its instrument, so that there is a first stage."""
        return self.multiplier or self.model.column != self.model.shock

    @cached_property
    def rows(self) -> Array:
        """(H + 1, S): those of each regression, by weight in each state."""
        model, steps = self.model, range(self.horizon + 1)
        return np.array([model.rows_by_state(self.horizon if model.common else h) for h in steps])

    @cached_property
    def known(self) -> Array:
        """(H + 1, K, 1): the values that hold by construction, and NaN for the others."""
        model = self.model
        known = np.full((self.horizon + 1, model.design.k, 1), np.nan)
        known[0, : model.before] = 0
        known[: None if self.multiplier else 1, model.shock] = not self.difference
        return known
