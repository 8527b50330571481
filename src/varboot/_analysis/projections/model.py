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
    """The specification of local projections: the shock, its instrument, states and controls.

    Row t is the regression row whose impulse is at date t, counted from the first date that has all
    its lags. There are n such rows, and S is 2 with states and otherwise 1.
    """

    regression: Regression  # the VAR with the same lags and terms
    shock: int  # the column of the impulse
    instrument: int | Array | None  # a column, or a separate series with NaN where missing
    state: Array | None  # the weight of state 1 in each row of the data, NaN where missing
    common: bool  # whether every horizon uses only the rows of the longest one
    corrected: bool  # whether Herbst and Johannsen's bias correction is applied
    _stored = "regression shock instrument state common corrected"

    @property
    def design(self) -> Design:
        return self.regression.design

    @property
    def before(self) -> int:
        """The number of variables ordered before the shock, whose current values are controls."""
        return self.shock if self.instrument is None else 0

    @property
    def column(self) -> int | None:
        """The column that serves as the instrument, or None if that is a separate series.

        Without an instrument it is the shock's own column, so that 2SLS is least squares.
        """
        if isinstance(self.instrument, np.ndarray):
            return None
        return self.shock if self.instrument is None else self.instrument

    @property
    def regressors(self) -> int:
        """The number of regressors in each state: the controls and the impulse."""
        return self.design.m + self.before + 1

    @cached_property
    def shares(self) -> Array:
        """The (S, n) weights of each row in each state, by the state one date earlier."""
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
        """For each row, the longest horizon that its leads allow; -1 if the row is unusable.

        The leads stop at the end of the data, or at the next row that the fit leaves out.
        """
        design = self.design
        rows = np.arange(design.lags, len(design.data.values))
        ends = np.union1d(design.left_out(design.lags), rows[-1:] + 1)
        last = ends[np.searchsorted(ends, rows)].astype(np.int64) - rows - 1
        last[np.isnan(self.shares[0])] = -1
        if isinstance(self.instrument, np.ndarray):
            last[np.isnan(self.instrument[rows])] = -1
        return last

    def reach(self, horizon: int) -> Integers:
        """For each row, the last horizon whose regression uses it, or -1 if none does.

        A value of `horizon` means that all the regressions up to `horizon` use the row.
        """
        last = self._last_horizons
        return np.where(last >= horizon, horizon, -1 if self.common else last)

    @property
    def strata(self) -> list[Integers]:
        """The rows used at horizon 0, grouped by state; one group if the states are smooth."""
        used = self._last_horizons >= 0
        shares = [used] if self.smooth else self.shares > 0
        return [np.flatnonzero(used & share) for share in shares]

    def rows_by_state(self, horizon: int) -> Array:
        """The (S,) numbers of rows at this horizon. A row counts in a state by its weight."""
        return self.shares[:, self._last_horizons >= horizon].sum(axis=1)

    def check_rows(self, horizon: int) -> None:
        """Refuses a horizon at which the sample, or a state, has no degrees of freedom left."""
        rows = self.rows_by_state(horizon)
        need = self.regressors + 2
        if rows.min() >= need:
            return
        short = (h for h in range(horizon + 1) if self.rows_by_state(h).min() < need)
        most = next(short) - 1
        where = "the sample" if self.state is None else STATES[int(rows.argmin())]
        if most >= 0:
            raise ValueError(
                f"horizon={horizon} is too long: it leaves {rows.min():.0f} rows in {where} for "
                f"{self.regressors} regressors; use a horizon of at most {most}, or fewer lags"
            )
        # Even horizon 0 has too few rows.
        rows = self.rows_by_state(0)
        found = f"for {self.regressors} regressors, which need at least {need}"
        each = " in each state" if len(rows) > 1 else ""
        if rows.sum() >= len(rows) * need:
            raise ValueError(
                f"{STATES[int(rows.argmin())]} almost never holds: it has {rows.min():.0f} of "
                f"{rows.sum():.0f} rows {found}; widen that state, or use fewer lags"
            )
        raise ValueError(
            f"too few rows: {rows.sum():.0f} have all that a projection needs, {found}"
            f"{each}; use fewer lags, or more data"
        )

    @cached_property
    def integrated(self) -> list[int]:
        """The variables whose own autoregression may have a unit root, if the VAR may have one."""
        if not looks_integrated(self.regression):
            return []
        alone = map(self.design.data.column, range(self.design.k))
        fits = (Regression(replace(self.design, data=table)) for table in alone)
        return [i for i, fit in enumerate(fits) if looks_integrated(fit)]

    @cached_property
    def shared(self) -> dict[str, Any]:
        """A cache for the default sampler, which all estimates share. It is never saved."""
        return {}

    def recipe(self, method: object) -> str:
        """Describes the `method` of inference, any lag search, and any dates left out."""
        design = self.design
        parts = [str(method)]
        if design.search is not None:
            parts.append(f"lag order {design.lags}, where the AIC takes {design.search[2]}")
        if design.pandemic_note:
            parts.append(design.pandemic_note)
        return "; ".join(parts)

    @property
    def options(self) -> list[str]:
        """The options that differ from the defaults, in words for a title."""
        words = []
        if self.column is None:
            words.append("instrumented by a separate series")
        elif self.instrument is not None:
            words.append(f"instrumented by {self.design.data.names[self.column]}")
        if self.common:
            words.append("on a common sample")
        if self.corrected:
            words.append("bias corrected")
        return words

    def __str__(self) -> str:
        parts = [f"Local projections on {self.design.data.names[self.shock]}", *self.options]
        if self.state is not None:
            parts.append("in states of {:.0f} and {:.0f} rows".format(*self.rows_by_state(0)))
        return f"{', '.join(parts)}; the controls are those of the {self.design}"


@dataclass(eq=False)
class Effect:
    """A quantity to estimate: responses, cumulative responses or multipliers, (H + 1, K, S)."""

    model: Projections
    horizon: int
    summed: list[int]  # the variables that are summed from the impulse to each horizon
    multiplier: bool  # whether the impulse is summed too
    difference: bool  # whether it is state 1 less state 0

    @cached_property
    def layout(self) -> Layout:
        model, names = self.model, self.model.design.data.names
        every = len(self.summed) == len(names)
        if self.multiplier:
            title = "Multipliers"
        elif every:
            title = "Cumulative responses"
        else:
            title = "Impulse responses"
        last = Axis("shock", [names[model.shock]])
        if self.difference:
            title += f", {STATES[1]} less {STATES[0]}"
        elif model.state is not None:
            title += f" {'of' if self.multiplier else 'to'} {names[model.shock]}"
            last = Axis("state", STATES)
        rows = noted_rows(names, [] if every else self.summed, None)
        axes = Axis("horizon", range(self.horizon + 1)), rows, last
        lags = "1 lag" if model.design.lags == 1 else f"{model.design.lags} lags"
        how = ", ".join(["local projections", lags, *model.options])
        return Layout(f"{title} ({how})", axes)

    @property
    def instrumented(self) -> bool:
        """Whether the impulse is other than its instrument, so that there is a first stage."""
        return self.multiplier or self.model.column != self.model.shock

    @cached_property
    def rows(self) -> Array:
        """The (H + 1, S) numbers of rows in each horizon's regression, by state."""
        steps = range(self.horizon + 1)
        if self.model.common:
            return np.array([self.model.rows_by_state(self.horizon) for _ in steps])
        return np.array([self.model.rows_by_state(h) for h in steps])

    @cached_property
    def known(self) -> Array:
        """(H + 1, K, 1): the values that hold by construction, and NaN for the others."""
        model = self.model
        known = np.full((self.horizon + 1, model.design.k, 1), np.nan)
        known[0, : model.before] = 0  # these variables are controls on impact
        own = 0 if self.difference else 1  # the impulse regressed on itself
        if self.multiplier:
            known[:, model.shock] = own
        else:
            known[0, model.shock] = own
        return known
