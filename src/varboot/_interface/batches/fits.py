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
# The limits of one chunk of members: their number, and the floats that fit in a CPU's cache
_MOST_AT_ONCE = 256
_CACHE_FLOATS = 2**19
# Expanding windows share their QR factors if their number and their mean length exceed these.
_MANY_WINDOWS = 50
_LONG_WINDOW = 2000


@dataclass(eq=False)
class Fits(Storable, kind="fits"):
    """The estimates of all N members, as arrays. Their residuals are not kept."""

    members: Members
    orders: Integers  # (N, 2): each member's lags and, after a search, the AIC's
    search: tuple[str, int | None] | None  # the criterion, and the limit that was asked for
    # NaN for a member without a fit. Lag matrices are padded with zeros to the longest order.
    coefs: Array  # (N, p, K, K)
    factors: Array  # (N, K, K): the Cholesky factors of Sigma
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
        """The positions of the members that could be fitted."""
        return np.flatnonzero(~np.isnan(self.factors[:, 0, 0]))

    def design(self, i: int) -> Design:
        """Member i's design, with its order."""
        lags, by_aic = self.orders[i].tolist()
        search = self.search and (*self.search, by_aic)
        return replace(self.members.design(int(i)), lags=lags, search=search)

    def regression(self, members: Integers) -> Regression:
        """The regression of one member, or of several that are in the same group of `stacks`."""
        return Regression.stack(lambda i: self.design(members[i]), self.members.values(members))

    def parameters(self, members: Integers) -> Parameters:
        """The estimates of members that are in the same group of `alike`."""
        coefs, factors = self.coefs[members, : self.orders[members[0], 0]], self.factors[members]
        return Parameters(coefs, factors, scale_of(factors[0]), self.terms[members])

    def part(self, members: Integers) -> "Fits":
        arrays = (x[members] for x in (self.coefs, self.factors, self.terms))
        return Fits(self.members.part(members), self.orders[members], self.search, *arrays)

    def alike(self, *more: Integers | Mask) -> list[Integers]:
        """Groups the working members by order, by rough scale, and by any `more` arrays."""
        working = self.working
        octaves = np.log2(np.abs(self.factors[working]).max(axis=2))
        units = np.rint((octaves - np.median(octaves, axis=0)) / _OCTAVES)
        return grouped(working, *(x[working] for x in (self.orders[:, 0], *more)), *units.T)

    def stacks(self) -> list[Integers]:
        """Groups that can be stacked: `alike`, with the same design and the same AIC order."""
        return self.alike(self.members.kinds, self.members.ragged, self.orders[:, 1])


def grouped(members: Integers, *marks: Any) -> list[Integers]:
    """Splits the members into groups in which each of the `marks` arrays is constant."""
    marks = tuple(mark for mark in marks if len(mark) and mark.min() < mark.max())
    if not marks:
        return [members] if len(members) else []
    order = np.lexsort(marks)
    changes = np.any([np.diff(mark[order]) != 0 for mark in marks], axis=0)
    return np.split(members[order], np.flatnonzero(changes) + 1)


def chunks(groups: list[Integers], floats: Callable[[int], float]) -> list[Integers]:
    """Cuts each group into chunks that fit in a cache. `floats(i)` is member i's memory."""
    parts: list[Integers] = []
    for group in groups:
        size = np.clip(_CACHE_FLOATS // floats(group[0]), 1, _MOST_AT_ONCE)
        count = math.ceil(len(group) / size)
        # Round up to 1, 2, 4 or a multiple of 8, so that threads get equal shares.
        count = 2 ** (count - 1).bit_length() if count < 8 else 8 * math.ceil(count / 8)
        parts += np.array_split(group, min(count, len(group)))
    return parts


def member_orders(
    members: Members, lags: Any, max_lags: int | None, workers: Workers, report: Report
) -> tuple[Integers, tuple[str, int | None] | None]:
    """`Fits.orders` and `Fits.search`. Members whose search fails go into the report."""
    orders = np.zeros((len(members.lengths), 2), dtype=int)
    if not isinstance(lags, str):
        orders[:] = checked_order(members.template, lags, max_lags)
        return orders, None
    search = checks.choice("lags", lags, Criterion), max_lags
    _choose_orders(members, np.flatnonzero(members.lengths), search, orders, workers, report)
    return orders, search


def fit_members(
    members: Members, lags: Any, max_lags: Any, workers: Workers, report: Report
) -> Fits:
    """Chooses the members' orders and fits them. Those that fail go into the report.

    Plain least squares takes a fast path first: normal equations, or shared QR factors for long
    expanding windows. Members that it leaves out, and all those with another estimator, are solved
    by QR as a single fit is.
    """
    template, count = members.template, len(members.lengths)
    max_lags = None if max_lags is None else checks.integer("max_lags", max_lags, 0)
    orders, search = member_orders(members, lags, max_lags, workers, report)
    readable = np.flatnonzero(members.lengths)
    if search:
        readable = np.setdiff1d(readable, list(report.errors))
    k, p = template.k, min(orders[:, 0].max(), members.lengths.max())
    checks.fits_in_memory(f"{count} fits", count * (p * k + k + template.d) * k)
    shapes = (p, k, k), (k, k), (template.d, k)
    fits = Fits(members, orders, search, *(np.full((count, *shape), np.nan) for shape in shapes))

    if template.estimator.ordinary:
        enough_rows = members.fitted_rows(orders[:, 0]) >= template.d + (orders[:, 0] + 1) * k
        chosen = readable[enough_rows[readable]]
        _, starts, lengths = members.pooled
        if count > _MANY_WINDOWS and not starts.any() and lengths.mean() > _LONG_WINDOW:
            for group in grouped(chosen, orders[chosen, 0]):
                _fit_expanding(fits, group, workers)
        else:
            _fit_by_normal_equations(fits, chosen, workers)

    def by_qr(some: Integers) -> None:
        regression = fits.regression(some)
        checked_order(regression.design, regression.design.lags, max_lags)
        estimate = regression.estimate
        _store(fits, some, estimate.coefs, estimate.factor, estimate.terms)

    left = np.setdiff1d(readable, fits.working)
    groups = grouped(left, members.kinds[left], orders[left, 0]) if len(left) else []
    parts = chunks(groups, lambda i: _row_floats(members, i, orders[i, 0]))
    workers.map(lambda some: report.attempt(by_qr, some), parts, "fits")
    return fits


def _row_floats(members: Members, i: int, lags: int) -> int:
    """The number of floats in member i's regressors and outcomes."""
    return int(members.lengths[i] * (members.template.d + (lags + 1) * members.template.k))


def _store(fits: Fits, members: Integers, coefs: Array, factors: Array, terms: Any) -> None:
    """Writes these members' estimates into `fits`, and pads their lags with zeros."""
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
    """Runs the lag search of the `chosen` members, and writes the results into `orders`."""

    def choose(some: Integers) -> None:
        orders[some] = best_orders(members.design(some[0]), *search, members.values(some))

    def floats(i: int) -> int:
        return _row_floats(members, i, search[1] or default_limit(members.design(i)))

    parts = chunks(grouped(chosen, members.kinds[chosen]), floats)
    workers.map(lambda some: report.attempt(choose, some), parts, "lag orders")


def _divisors(fits: Fits) -> Integers:
    """The divisor of each member's Sigma: n - m, or n under divisor="nobs"."""
    template, orders = fits.members.template, fits.orders[:, 0]
    rows = fits.members.fitted_rows(orders)
    if template.dof_divisor:
        return rows - (template.d + orders * template.k)
    return rows


def _fit_expanding(fits: Fits, chosen: Integers, workers: Workers) -> None:
    """Fits windows with the same first row and the same order. Collinear ones are left out."""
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
            _store(fits, some, coefs, factors, terms)

    workers.map(fit, chunks([chosen], lambda _: running.floats), "fits")


def _fit_by_normal_equations(fits: Fits, chosen: Integers, workers: Workers) -> None:
    """Fits the members in a kernel, several at a time. Ill-conditioned ones are left out."""
    _, starts, lengths = fits.members.pooled
    k, orders = fits.members.template.k, fits.orders[:, 0]
    divisors = _divisors(fits)
    pools = {order: fits.members.pool(order) for order in np.unique(orders[chosen]).tolist()}

    def fit(some: Integers) -> None:
        order = int(orders[some[0]])
        places = starts[some].astype(np.uint64), lengths[some].astype(np.uint64)
        coefs, terms, roots, conditions = kernels.active.fit_members(pools[order], *places, order)
        good = conditions < _DOUBTFUL
        factors = roots / np.sqrt(divisors[some])[:, None, None]
        _store(fits, some[good], coefs[good], factors[good], terms[good])

    parts: list[Integers] = []
    for group in grouped(chosen, orders[chosen]):
        # Members that share a vector register take as long as the longest, so sort by length.
        group = group[np.argsort(lengths[group], kind="stable")]
        floats = _row_floats(fits.members, group[-1], orders[group[0]])
        columns = floats / lengths[group[-1]]
        work = floats * (k + 8) + columns**3  # the cross-products, and their Cholesky factor
        size = kernels.chunk_size(work, floats / 8)
        parts += [group[part] for part in slices(len(group), size)]
    workers.map(fit, parts, "fits")
