"""The estimates of a batch's members, and the groups in which they can be worked on together."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from varboot._core import kernels
from varboot._core.base import (
    Array,
    Integers,
    Mask,
    State,
    Storable,
    Workers,
    checks,
    slices,
    stored_array,
)
from varboot._interface.batches.expanding import RunningFactors
from varboot._interface.batches.members import Members, restore_members
from varboot._interface.batches.report import Report
from varboot._var.model import Design, Parameters, Regression, scale_of
from varboot._var.model.algebra import dependent_columns, regression_rows, solve_upper, split
from varboot._var.model.selection import best_orders, checked_order, default_limit
from varboot.typing import Criterion

# Above this condition estimate, the normal equations may keep fewer than nine digits.
_DOUBTFUL = 1e6
# Members share a scale if each innovation's size is the same within this many powers of two.
_OCTAVES = 3
_MOST_AT_ONCE = 256
# Expanding windows share their work if there are more than so many, with so many rows on average.
_MANY_WINDOWS, _LONG_WINDOW = 50, 2000


@dataclass(eq=False)
class Fits(Storable, kind="fits"):
    members: Members
    orders: Integers  # (N, 2): each member's lags and, after a search, the AIC's
    search: tuple[str, int | None] | None  # the criterion, and the limit that was asked for
    # NaN for a member without a fit. Lag matrices are padded with zeros to the longest order.
    coefs: Array  # (N, p, K, K)
    factors: Array  # (N, K, K)
    terms: Array  # (N, d, K)

    _stored = "orders search coefs factors terms"

    def _state(self) -> State:
        return super()._state() | {"members": self.members.state()}

    def _restore(self, state: State) -> None:
        self.members, self.search = restore_members(state["members"]), state["search"]
        count, template = len(self.members.lengths), self.members.template
        self.orders = stored_array(state["orders"], count, 2, dtype=np.integer)
        self.coefs = stored_array(state["coefs"], count, None, template.k, template.k)
        self.factors = stored_array(state["factors"], count, template.k, template.k)
        self.terms = stored_array(state["terms"], count, template.d, template.k)

    @property
    def working(self) -> Integers:
        return np.flatnonzero(~np.isnan(self.factors[:, 0, 0]))

    def design(self, i: int) -> Design:
        lags, by_aic = self.orders[i].tolist()
        search = self.search and (*self.search, by_aic)
        return replace(self.members.design(int(i)), lags=lags, search=search)

    def regression(self, members: Integers) -> Regression:
        """Of one member, or of some of one of the `stacks`."""
        return Regression.stack(lambda i: self.design(members[i]), self.members.values(members))

    def parameters(self, members: Integers) -> Parameters:
        """Of some members that are `alike`."""
        coefs, factors = self.coefs[members, : self.orders[members[0], 0]], self.factors[members]
        return Parameters(coefs, factors, scale_of(factors[0]), self.terms[members])

    def part(self, members: Integers) -> "Fits":
        arrays = (x[members] for x in (self.coefs, self.factors, self.terms))
        return Fits(self.members.part(members), self.orders[members], self.search, *arrays)

    def alike(self, *more: Integers | Mask) -> list[Integers]:
        """The working members, grouped by their order, their units, and any `more` marks."""
        working = self.working
        octaves = np.log2(np.abs(self.factors[working]).max(axis=2))
        units = np.rint((octaves - np.median(octaves, axis=0)) / _OCTAVES)
        return grouped(working, *(x[working] for x in (self.orders[:, 0], *more)), *units.T)

    def stacks(self) -> list[Integers]:
        """The groups that also share a design, and the advice on its order."""
        return self.alike(self.members.kinds, self.members.ragged, self.orders[:, 1])


def grouped(members: Integers, *marks: Any) -> list[Integers]:
    """The members, split wherever any of their marks differ."""
    marks = tuple(mark for mark in marks if len(mark) and mark.min() < mark.max())
    if not marks:
        return [members] if len(members) else []
    order = np.lexsort(marks)
    changes = np.any([np.diff(mark[order]) != 0 for mark in marks], axis=0)
    return np.split(members[order], np.flatnonzero(changes) + 1)


def chunks(groups: list[Integers], floats: Callable[[int], float]) -> list[Integers]:
    """The groups cut to fit in a cache, given the numbers that one of their members holds."""
    parts: list[Integers] = []
    for group in groups:
        count = math.ceil(len(group) / np.clip(2**19 // floats(group[0]), 1, _MOST_AT_ONCE))
        even = 1 << (count - 1).bit_length() if count < 8 else count + -count % 8  # among threads
        parts += np.array_split(group, min(even, len(group)))
    return parts


def fit_members(
    members: Members, lags: Any, max_lags: Any, workers: Workers, report: Report
) -> Fits:
    """Those that cannot be fitted go into the report."""
    template, count = members.template, len(members.lengths)
    max_lags = None if max_lags is None else checks.integer("max_lags", max_lags, 0)
    readable = np.flatnonzero(members.lengths)
    orders, search = np.zeros((count, 2), dtype=int), None
    if isinstance(lags, str):
        search = checks.choice("lags", lags, Criterion), max_lags
        _choose_orders(members, readable, search, orders, workers, report)
        readable = np.setdiff1d(readable, list(report.errors))
    else:
        orders[:] = checked_order(template, lags, max_lags)
    k, p = template.k, min(orders[:, 0].max(), members.lengths.max())
    checks.fits_in_memory(f"{count} fits", count * (p * k + k + template.d) * k)
    shapes = (p, k, k), (k, k), (template.d, k)
    fits = Fits(members, orders, search, *(np.full((count, *shape), np.nan) for shape in shapes))

    if template.estimator.ordinary:
        roomy = members.fitted_rows(orders[:, 0]) >= template.d + (orders[:, 0] + 1) * k
        chosen, (_, starts, lengths) = readable[roomy[readable]], members.pooled
        if count > _MANY_WINDOWS and not starts.any() and lengths.mean() > _LONG_WINDOW:
            for group in grouped(chosen, orders[chosen, 0]):
                _fit_expanding(fits, group, workers)
        else:
            _fit_in_lanes(fits, chosen, workers)

    def by_qr(some: Integers) -> None:
        regression = fits.regression(some)
        checked_order(regression.design, regression.design.lags, max_lags)
        estimate = regression.estimate
        _enter(fits, some, estimate.coefs, estimate.factor, estimate.terms)

    left = np.setdiff1d(readable, fits.working)
    groups = grouped(left, members.kinds[left], orders[left, 0]) if len(left) else []
    parts = chunks(groups, lambda i: _row_floats(members, i, orders[i, 0]))
    workers.map(lambda some: report.attempt(by_qr, some), parts, "fits")
    return fits


def _row_floats(members: Members, i: int, lags: int) -> int:
    """The numbers in one member's regression."""
    return int(members.lengths[i] * (members.template.d + (lags + 1) * members.template.k))


def _enter(fits: Fits, members: Integers, coefs: Array, factors: Array, terms: Any) -> None:
    lags = coefs.shape[1]
    fits.coefs[members, :lags], fits.coefs[members, lags:] = coefs, 0
    fits.factors[members], fits.terms[members] = factors, terms


def _choose_orders(
    members: Members,
    chosen: Integers,
    search: tuple[str, int | None],
    orders: Integers,
    workers: Workers,
    report: Report,
) -> None:
    def choose(some: Integers) -> None:
        orders[some] = best_orders(members.design(some[0]), *search, members.values(some))

    def floats(i: int) -> int:
        return _row_floats(members, i, search[1] or default_limit(members.design(i)))

    parts = chunks(grouped(chosen, members.kinds[chosen]), floats)
    workers.map(lambda some: report.attempt(choose, some), parts, "lag orders")


def _divisors(fits: Fits) -> Integers:
    """Of each member's Sigma."""
    template, orders = fits.members.template, fits.orders[:, 0]
    regressors = template.d + orders * template.k
    return fits.members.fitted_rows(orders) - template.dof_divisor * regressors


def _fit_expanding(fits: Fits, chosen: Integers, workers: Workers) -> None:
    """Enters those of these windows, which have one start and one order, that are not collinear."""
    lengths, divisors = fits.members.lengths, _divisors(fits)
    longest = fits.design(chosen[lengths[chosen].argmax()])
    values, lags, m = longest.data.values, longest.lags, longest.m
    rows = regression_rows(values[None], longest.terms.values, lags)[0]
    if (kept := fits.members.pool(lags).kept) is not None:
        rows *= kept[lags : len(values), None]
    running = RunningFactors(rows)

    def fit(some: Integers) -> None:
        r = running.of_first(lengths[some] - lags)
        regular = ~dependent_columns(r).any(axis=1)
        if regular.any():
            some, r = some[regular], r[regular]
            coefs, terms = split(solve_upper(r[:, :m, :m], r[:, :m, m:]), longest.d)
            factors = r[:, m:, m:].mT / np.sqrt(divisors[some])[:, None, None]
            _enter(fits, some, coefs, factors, terms)

    workers.map(fit, chunks([chosen], lambda _: running.floats), "fits")


def _fit_in_lanes(fits: Fits, chosen: Integers, workers: Workers) -> None:
    """Enters the members whose normal equations are well conditioned."""
    _, starts, lengths = fits.members.pooled
    k, orders = fits.members.template.k, fits.orders[:, 0]
    divisors = _divisors(fits)
    pools = {order: fits.members.pool(order) for order in np.unique(orders[chosen]).tolist()}

    def fit(some: Integers) -> None:
        order = int(orders[some[0]])
        places = starts[some].astype(np.uint64), lengths[some].astype(np.uint64)
        coefs, terms, left, conditions = kernels.active.fit_members(pools[order], *places, order)
        good = conditions < _DOUBTFUL
        factors = left / np.sqrt(divisors[some])[:, None, None]
        _enter(fits, some[good], coefs[good], factors[good], terms[good])

    parts: list[Integers] = []
    for group in grouped(chosen, orders[chosen]):
        group = group[np.argsort(lengths[group], kind="stable")]  # so that few lanes lie idle
        floats = _row_floats(fits.members, group[-1], orders[group[0]])
        size = kernels.chunk_size(floats * (k + 8) + (floats / lengths[group[-1]]) ** 3, floats / 8)
        parts += [group[part] for part in slices(len(group), size)]
    workers.map(fit, parts, "fits")
