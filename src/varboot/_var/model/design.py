"""What is regressed on what, before any estimate is made."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np

from varboot._core.base import Array, Axis, Integers, Mask, State, cached_property, checks
from varboot._core.input.table import Table
from varboot._core.kernels.companion import to_slopes
from varboot._var.model.algebra import dependent_columns, orthonormalize, regression_rows
from varboot._var.model.estimator import ESTIMATORS, Estimator, Solution
from varboot._var.model.terms import Terms


def with_lags_in(rows: Integers, lags: int, length: int) -> Integers:
    """Returns the sorted `rows` of a table, and the later rows that have one of them as a lag."""
    later = np.arange(rows[0], length)
    previous = rows[np.searchsorted(rows, later, "right") - 1]  # the last of `rows` up to each
    return later[later - previous <= lags]


@dataclass(eq=False)
class Design:
    """What is regressed on what: n rows, K equations, and m = d + pK regressors in each."""

    data: Table
    terms: Terms
    lags: int
    dof_divisor: bool  # whether Sigma divides by the degrees of freedom, and not by n
    estimator: Estimator
    excluded: Integers | None = None  # rows of the data that serve as lags, but not as outcomes
    # If a criterion chose the order: its name, the limit that was asked for, and the AIC's order
    search: tuple[str, int | None, int] | None = None
    pandemic: Integers | None = None  # rows of the data that serve neither as outcomes nor as lags
    # Whether `exclude` has its default, so that the user has not said what to do with outliers
    default_exclusion: bool = False
    k: int = field(init=False)
    n: int = field(init=False)
    d: int = field(init=False)
    m: int = field(init=False)

    def __post_init__(self) -> None:
        self.k = self.data.values.shape[1]
        self.n = self._count(self.lags)
        self.d = self.terms.values.shape[1]
        self.m = self.d + self.lags * self.k

    def state(self) -> State:
        return {
            "data": self.data.state(),
            "terms": self.terms.state(),
            "lags": self.lags,
            "divisor": "dof" if self.dof_divisor else "nobs",
            "estimator": {"name": self.estimator.name, **vars(self.estimator)},
            "excluded": self.excluded,
            "search": self.search,
            "pandemic": self.pandemic,
            "default_exclusion": self.default_exclusion,
        }

    @classmethod
    def from_state(cls, state: State) -> "Design":
        data = Table.from_state(state["data"])
        options = dict(state["estimator"])
        return cls(
            data,
            Terms.from_state(state["terms"], len(data.values)),
            checks.integer("lags", state["lags"], 0),
            state["divisor"] == "dof",
            ESTIMATORS[options.pop("name")](**options),
            state["excluded"],
            state["search"],
            state["pandemic"],
            state["default_exclusion"],
        )

    @cached_property
    def unusable(self) -> Integers | None:
        """The pandemic's rows and incomplete ones, which serve neither as outcomes nor as lags."""
        if self.data.holes is None:
            return self.pandemic
        rows = np.flatnonzero(self.data.incomplete)
        return rows if self.pandemic is None else np.union1d(rows, self.pandemic)

    def left_out(self, lags: int) -> Integers:
        """The rows of the data that a regression of this order leaves out, in order."""
        return np.flatnonzero(self._is_left_out(lags))

    def _is_left_out(self, lags: int) -> Mask:
        left_out = self._since_unusable <= lags
        if self.excluded is not None:
            left_out[self.excluded] = True
        return left_out

    @cached_property
    def _since_unusable(self) -> Array:
        """For each row of the data, how many rows back the last unusable one is, or inf."""
        last = np.full(len(self.data.values), -np.inf)
        if self.unusable is not None:
            last[self.unusable] = self.unusable
        return np.arange(len(last), dtype=float) - np.maximum.accumulate(last)

    def _count(self, lags: int) -> int:
        """Returns how many rows a regression with this many lags would have."""
        if self.excluded is None and self.pandemic is None and self.data.holes is None:
            return len(self.data.values) - lags
        return len(self.data.values) - lags - int(np.count_nonzero(self._is_left_out(lags)[lags:]))

    @cached_property
    def kept(self) -> Mask | None:
        """Which of the T - p rows after the first lags are fitted; None if they all are."""
        if self.n == len(self.data.values) - self.lags:
            return None
        return ~self._is_left_out(self.lags)[self.lags :]

    @property
    def pandemic_note(self) -> str | None:
        """For a table's note: the dates that the pandemic takes out of the regression."""
        if self.pandemic is None:
            return None
        first = max(int(self.pandemic[0]), self.lags)
        last = min(int(self.pandemic[-1]) + self.lags, len(self.data.values) - 1)
        dates = " to ".join(dict.fromkeys(map(self.data.label, (first, last))))
        return f"{dates} left out for the pandemic"

    @property
    def fitted_rows(self) -> Integers:
        """The n rows of the data that the regression explains."""
        rows = np.arange(self.lags, len(self.data.values))
        return rows if self.kept is None else rows[self.kept]

    @cached_property
    def term_basis(self) -> tuple[Array, Array]:
        """Q and R^-1 from the QR decomposition of the terms, over the fitted rows.

        The shortcut for a lone constant has the negative sign that LAPACK would give, because
        stored draws depend on that sign.
        """
        if self.d == 1 and self.terms.constant:
            basis = np.full((self.n, 1), -(self.n**-0.5))
            return basis, basis[:1]
        return orthonormalize(self.terms.values[self.fitted_rows])

    def dates(self, excluded_too: bool = False) -> Axis:
        """Returns the axis of the fitted rows, labelled by their dates or else their numbers."""
        dated = self.data.dated
        labels: Any = (self.data.index if dated else self.data.kept)[self.lags :]
        if self.kept is not None and not excluded_too:
            labels = labels[self.kept] if dated else np.array(labels)[self.kept].tolist()
        return Axis("date" if dated else "row", labels)

    def regime_counts(self, starts: tuple[int, ...]) -> tuple[int, ...]:
        """Counts each regime's fitted rows. `starts` has the first row of each later regime."""
        counts = np.diff([0, *np.searchsorted(self.fitted_rows, starts), self.n]).tolist()
        if min(counts) < 2 * self.k + 2:
            r = counts.index(min(counts))
            where = f"from {self.data.row_name(starts[r - 1])}" if r else "before the first break"
            raise ValueError(
                f"the regime {where} has {counts[r]} fitted rows, and needs at least "
                f"{2 * self.k + 2}; move or drop that break"
            )
        return tuple(counts)

    def on_all_rows(self, values: Array) -> Array:
        """Spreads values for the n fitted rows over T - p rows, with zeros in the excluded ones."""
        if self.kept is None:
            return values
        spread = np.zeros((len(self.kept), *values.shape[1:]))
        spread[self.kept] = values
        return spread

    @property
    def dof(self) -> Any:
        """The residuals' degrees of freedom: one number, or one for each restricted equation."""
        return self.n - self.d - self.estimator.slopes(self.lags, self.k)

    @property
    def mean_dof(self) -> float:
        return float(self.dof if isinstance(self.dof, int) else self.dof.mean())

    @property
    def divisor(self) -> Any:
        """What the residuals' cross-product is divided by to give Sigma."""
        return self.dof if self.dof_divisor else self.n

    @property
    def free_regressors(self) -> Mask:
        """(K, m): the regressors that each equation has."""
        slopes = to_slopes(self.estimator.free(self.lags, self.k)) != 0
        return np.hstack([np.ones((self.k, self.d), dtype=bool), slopes])

    @property
    def free_slopes(self) -> int:
        """How many lag coefficients are estimated."""
        return self.estimator.count(self.lags, self.k)

    @property
    def free_coefficients(self) -> int:
        return self.free_slopes + self.k * self.d

    def longest_order(self, needed: Callable[[int], int]) -> int:
        """Returns the largest order p that leaves at least `needed(p)` rows, or -1 if none does."""
        orders = range(len(self.data.values))
        return bisect_left(orders, True, key=lambda lags: self._count(lags) < needed(lags)) - 1

    @property
    def most_lags(self) -> int:
        """The longest order that leaves K degrees of freedom, which a full-rank Sigma needs."""
        return self.longest_order(lambda lags: self.estimator.fewest_rows(self.d, lags, self.k))

    def __str__(self) -> str:
        data = self.data
        rows = f"{self.n} rows"
        if data.dated:
            rows += f", {data.label(self.lags)} to {data.label(-1)}"
        if self.kept is not None:
            rows += f", {len(self.kept) - self.n} more excluded"
        if self.pandemic is not None:
            rows += f"; {self.pandemic_note}"
        names = list(self.terms.names)
        restricted = self.estimator.restricted
        if restricted is not None:
            names[restricted] = f"restricted {names[restricted]}"
        terms = f" with {', '.join(names)}" if self.d else ""
        kind = self.estimator.title(self.lags, self.k)
        return f"{kind} of {', '.join(data.names)}{terms} ({rows})"

    def rows(self, series: Array) -> Array:
        """Returns the (B, n, m + K) regressors and outcomes of (B, T, K) series."""
        rows = regression_rows(series, self.terms.values, self.lags)
        return rows if self.kept is None else rows[:, self.kept]

    def solve(self, rows: Array, r: Array | None = None) -> Solution:
        """Estimates the regressions in a stack of `rows`. `r` is their R factor, if it is known."""
        r = self.estimator.triangle(rows, self.lags, self.k) if r is None else r
        return self.estimator.solve(rows, r, self.lags, self.k)

    def with_lags(self, lags: int) -> "Design":
        if lags == self.lags:
            return self
        return Design(
            self.data,
            self.terms,
            lags,
            self.dof_divisor,
            self.estimator,
            self.excluded,
            self.search,
            self.pandemic,
            self.default_exclusion,
        )

    def without_idle_exog(self) -> "Design":
        """Drops any exog that is zero in all fitted rows, such as a dummy for excluded dates."""
        terms = self.terms
        first = len(terms.deterministic_names)
        used = np.count_nonzero(terms.values[self.fitted_rows, first:], axis=0) > 0
        if used.all():
            return self
        names = tuple(compress(terms.exog_names, used))
        values = np.hstack([terms.values[:, :first], terms.values[:, first:][:, used]])
        return replace(self, terms=replace(terms, values=values, exog_names=names))

    def with_values(self, values: Array) -> "Design":
        return replace(self, data=replace(self.data, values=values, whole=None))

    def between(self, start: int, end: int) -> "Design":
        """Returns the design for the rows of the data from `start` up to, but without, `end`."""

        def within(rows: Integers | None) -> Integers | None:
            if rows is None:
                return None
            rows = rows[(start <= rows) & (rows < end)] - start
            return rows if len(rows) else None

        return replace(
            self,
            data=self.data.take(slice(start, end)),
            terms=self.terms.between(start, end),
            excluded=within(self.excluded),
            pandemic=within(self.pandemic),
        )

    def reversed(self) -> "Design":
        """The same regression with time running backwards."""
        terms = replace(self.terms, values=self.terms.values[::-1])
        return replace(self, data=Table(self.data.values[::-1], self.data.names), terms=terms)

    def factorize(self, argument: str = "lags", series: Array | None = None) -> tuple[Array, Array]:
        """Returns the data's (1, n, m + K) regression rows and their R factor.

        It refuses too few rows, naming `argument` as the source of the order, and collinear
        columns. A stack of fits passes its (M, T, K) `series` in place of the data.
        """
        if self.n < (needed := self.estimator.fewest_rows(self.d, self.lags, self.k)):
            rows = str(self.n + self.lags)
            if self.data.holes is not None:
                incomplete = compress(self.data.names, np.count_nonzero(self.data.holes, axis=0))
                rows += f" without those that need a missing value of {checks.quoted(incomplete)}"
            elif self.pandemic is not None:
                rows += f" with {self.pandemic_note} (exclude=None keeps them)"
            elif self.excluded is not None:
                rows += " that are not excluded"
            remedy = f"at most {self.most_lags} lags" if self.most_lags >= 0 else "fewer variables"
            raise ValueError(
                f"too few rows: {self.k} variables, {argument}={self.lags} and {self.d} other "
                f"terms need at least {self.lags + needed} rows, and data has {rows}; "
                f"use {remedy}, or more data"
            )
        width = self.m + self.k
        rows_held = self.n + 3 * width if self.estimator.shrinks else self.n
        checks.fits_in_memory(f"a fit with {argument}={self.lags}", 3 * rows_held * width)
        series = self.data.values[None] if series is None else series
        stack = self.rows(series)
        r = self.estimator.triangle(stack, self.lags, self.k)
        dependent = dependent_columns(r)
        if np.count_nonzero(dependent):
            i, column = np.argwhere(dependent)[0]
            raise ValueError(self.with_values(series[i])._collinearity_message(r[i], column))
        return stack, r

    def _collinearity_message(self, r: Array, column: int) -> str:
        """Returns the error for a dependent `column`, naming the user's columns that explain it."""
        is_flat = np.ptp(self.data.values, axis=0) <= 1e-12 * np.abs(self.data.values).max(axis=0)
        if is_flat.any():
            constant = list(compress(self.data.names, is_flat))
            return f"data: column {checks.quoted(constant)} is constant; drop it"
        labels = [f"the term {name!r}" for name in self.terms.deterministic_names]
        labels += [f"exog column {name!r}" for name in self.terms.exog_names]
        labels += [f"column {name!r}" for name in self.data.names] * (self.lags + 1)
        # Regress the column on the earlier ones, and find those that contribute to the fit.
        lengths = np.linalg.norm(r[:, : column + 1], axis=0)
        weights = np.linalg.solve(r[:column, :column], r[:column, column]) * lengths[:-1]
        used = np.flatnonzero(np.abs(weights) > 1e-9 * lengths[-1])
        if not len(used) and self.pandemic is not None:
            return (
                f"{labels[column]} is zero in all the rows that remain with "
                f"{self.pandemic_note}; drop it, as those dates need no dummy. exclude=None would "
                "keep them, also as the lags of later rows, which a dummy does not take out"
            )
        if not len(used):
            return f"{labels[column]} is zero in all the rows that the regression uses; drop it"
        involved = list(dict.fromkeys(labels[j] for j in [*used, column]))
        if len(involved) == 1:
            return f"{involved[0]} is collinear with its own lags, so it has no shocks; drop it"
        return (
            f"{', '.join(involved[:-1])} and {involved[-1]} are collinear: one is an exact linear "
            "function of the others or their lags; drop one"
        )
