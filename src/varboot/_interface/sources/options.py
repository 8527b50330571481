"""Turns the options of a fit into its `Design`, and compares lag orders."""

from collections.abc import Iterator, Mapping, Set
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from varboot._analysis.results.lag_selection import LagSelection
from varboot._core.base import DataWarning, checks, warn
from varboot._core.input.clean import as_tables
from varboot._core.input.missing import Gaps
from varboot._core.input.rows import read_rows
from varboot._uncertainty.diagnostics.pandemic import pandemic_rows, rows_of_2020
from varboot._var.model import Design
from varboot._var.model.cointegration import RESTRICTED
from varboot._var.model.estimator import ESTIMATORS, Estimator, LeastSquares
from varboot._var.model.selection import full_search
from varboot._var.model.terms import build_terms
from varboot.typing import Data, Divisor, FitOptions, Integer, ModelOptions, Trend

PANDEMIC = "pandemic"


def select_lags(
    data: Data, max_lags: Integer | None = None, **options: Unpack[ModelOptions]
) -> LagSelection:
    """The AIC, HQ, BIC and FPE of each order from 0 to `max_lags`, all on the same rows.

    The arguments are as for `fit`, whose `lags="aic"` takes the order that is `.best["aic"]` here.
    """
    design, limit = design_of(data, max_lags=max_lags, gaps="inside", **fit_options(options))
    longest, values = full_search(design, limit)
    criteria = {name: found[0] for name, found in values.items()}
    return LagSelection(criteria, longest.n, longest.pandemic_note)


def fit_options(options: Mapping[str, Any]) -> Mapping[str, Any]:
    """Returns keyword arguments meant for `design_of`, after refusing any unknown name."""
    for name in options:
        if name not in FitOptions.__annotations__ and name not in ESTIMATORS:
            checks.choice("a further argument", name, FitOptions.__annotations__)
    return options


def design_of(
    data: Any,
    trend: str = "c",
    exog: Any = None,
    seasons: Integer | None = None,
    max_lags: Integer | None = None,
    divisor: str = "dof",
    exclude: Any = PANDEMIC,
    lags: Any = 0,
    gaps: Gaps = "edge",
    **estimators: Any,
) -> tuple[Design, int | None]:
    """Checks the arguments of a fit, and returns its design and `max_lags`.

    `lags` is not checked here, and the design's order is provisional: 0 for a criterion or an
    invalid value. Callers settle it afterwards, as `with_order` does. `gaps` says how missing
    values are treated. `estimators` are the arguments that select an estimator, such as `zeros` and
    `rank`.
    """
    table, *others = as_tables(data, "data", "y", {} if exog is None else {"exog": exog}, gaps)
    dof = checks.choice("divisor", divisor, Divisor) == "dof"
    estimator = _estimator(estimators, table.names, checks.choice("trend", trend, Trend))
    if trend in RESTRICTED:
        trend = RESTRICTED[trend][0]
    terms = build_terms(table, trend, seasons, others[0] if others else None)
    excluded = None if terms.lacking is None else np.flatnonzero(terms.lacking)
    is_integer = type(lags) is int or isinstance(lags, np.integer)
    lags = int(lags) if is_integer and 0 <= lags < len(table.values) else 0
    design = Design(table, terms, lags, dof, estimator, excluded, default_exclusion=True)
    design = with_exclusions(design, exclude)
    return design, None if max_lags is None else checks.integer("max_lags", max_lags, 0)


def _estimator(arguments: dict[str, Any], names: tuple[str, ...], trend: str) -> Estimator:
    """The estimator whose argument was given, or least squares if none was."""
    given = [name for name, value in arguments.items() if value is not None]
    if trend in RESTRICTED and "rank" not in given:
        raise ValueError(f"trend={trend!r} is for a cointegrated model, and needs a rank")
    if len(given) > 1:
        first, second = sorted(given, reverse=True)[:2]
        raise ValueError(
            f"{first} cannot be combined with {'a rank' if second == 'rank' else second}"
        )
    return ESTIMATORS[given[0]].read(arguments[given[0]], names, trend) if given else LeastSquares()


def _split_exclude(exclude: Any) -> tuple[bool, Any]:
    """Returns whether `exclude` names the pandemic, and its other entries or None."""
    if isinstance(exclude, str) and exclude == PANDEMIC:
        return True, None
    if not isinstance(exclude, list | tuple | Set | Iterator):
        return False, exclude
    entries = list(exclude)
    others = [entry for entry in entries if not (isinstance(entry, str) and entry == PANDEMIC)]
    if len(others) < len(entries):
        return True, others or None
    return False, exclude if isinstance(exclude, tuple) else entries


def with_exclusions(design: Design, exclude: Any, lenient: bool = False) -> Design:
    """The design without the rows that `exclude` names. `lenient` is as for `read_rows`."""
    pandemic, others = _split_exclude(exclude)
    if others is not None:
        rows = read_rows("exclude", others, design.data, lenient)
        rows = rows if design.excluded is None else np.union1d(design.excluded, rows)
        design = replace(design, excluded=rows)
        if not pandemic:
            _mention_the_pandemic(design)
    found = pandemic_rows(design) if pandemic else None
    by_default = pandemic and others is None
    if found is None and by_default == design.default_exclusion:
        return design
    return replace(design, pandemic=found, default_exclusion=by_default)


def _mention_the_pandemic(design: Design) -> None:
    """Warns if the user's `exclude`, which replaces the default, leaves 2020's outliers in."""
    if not len(rows_of_2020(design)) or np.isin(rows_of_2020(design), design.left_out(0)).any():
        return
    if pandemic_rows(design) is not None:
        warn(
            "the dates in exclude take the place of its default, so the pandemic's outliers stay "
            "in the fit; list 'pandemic' with them to leave those out too",
            DataWarning,
        )
