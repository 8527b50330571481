"""Where a projection's default band is refused, and what is said of the methods that users name."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from varboot._analysis.projections.draws import Sampler
from varboot._analysis.projections.errors import FittedEffect
from varboot._analysis.projections.model import STATES, Effect
from varboot._core.base import Array, Mask, MethodWarning, ModelWarning, View, checks, warn
from varboot._uncertainty.diagnostics.advice import require_no_doubtful_outliers
from varboot._var.identification.strength import WEAK

# The fewest effective events with which normal bands hold, and with which the bootstrap's do
_EVENTS_FOR_NORMAL, _EVENTS_FOR_DRAWS = 6, 3


@dataclass(eq=False)
class Fault:
    """A reason why bands do not hold in some of the regressions."""

    where: Mask  # (H + 1, S), by horizon and state
    cause: str
    mend: str  # other than asking for fewer horizons or states


def check_default(fitted: FittedEffect, sampler: Sampler, view: View | None) -> None:
    """Every default band, p-value and standard error passes here, and is refused if it would fail.

    Only the horizons, responses and states that `view` keeps are judged.
    """
    require_no_doubtful_outliers(fitted.effect.model.regression)
    asked = _asked(fitted.effect, view)
    faults = _faults(fitted, sampler, view)
    if not faults:
        return
    failing = np.any([fault.where for fault in faults], axis=0)
    first = min(faults, key=lambda fault: fault.where.any(axis=1).argmax())
    mends = [*_what_works(fitted.effect, failing, asked), first.mend]
    raise ValueError(
        f"{first.cause}, so the default band, p-values and errors would not hold; "
        f"{', or '.join(mends)}. A method that you name is still given, such as "
        "method='symmetric-t', or Ramey and Zubairy's asymptotic errors with cov='hac'"
    )


def check_named(fitted: FittedEffect, sampler: Sampler | None, view: View | None) -> None:
    """The same faults are warnings for a method that the user has named."""
    for fault in _faults(fitted, sampler, view):
        warn(f"{fault.cause}, so this band may not hold; {fault.mend}", MethodWarning)
    if sampler is None:
        _check_lags(fitted)


def check_strength(fitted: FittedEffect, view: View | None, allowed_for: bool) -> None:
    """Tells of a weak first stage, which does no harm to a method that has `allowed_for` it."""
    effect = fitted.effect
    if not effect.instrumented:
        return
    found = np.where(_asked(effect, view), fitted.first_stage, np.inf)
    weak = np.flatnonzero(found.min(axis=1) < WEAK)
    if not len(weak):
        return
    where = f"horizon {weak[0]}" if len(weak) == 1 else f"{len(weak)} horizons from {weak[0]} on"
    if effect.model.state is not None:
        where += " in " + " and ".join(STATES[s] for s in np.flatnonzero(found.min(axis=0) < WEAK))
    fact = f"the instrument is weak at {where} (the first-stage F falls to {found.min():.2f})"
    if allowed_for:
        warn(f"{fact}, so the data say little there, and the band is wide", ModelWarning)
    else:
        warn(
            f"{fact}, so this method may mislead there; a bootstrap's symmetric-t band, the "
            "default, allows for it",
            MethodWarning,
        )


def effective_events(fitted: FittedEffect) -> Array:
    """(H + 1, S): how many dates of equal size would carry the instrument, net of the controls."""
    squares = np.square(fitted.solved.instruments[0])
    return squares.sum(axis=2) ** 2 / np.square(squares).sum(axis=2)


def _asked(effect: Effect, view: View | None) -> Mask:
    """(H + 1, S): the regressions that a view shows. A difference rests on both states."""
    asked = np.ones((effect.horizon + 1, len(effect.model.shares)), dtype=bool)
    if view:
        asked[np.setdiff1d(np.arange(len(asked)), view.places[0])] = False
        if not effect.difference:
            asked[:, np.setdiff1d(np.arange(asked.shape[1]), view.places[2])] = False
    return asked


def _first(where: Mask) -> tuple[int, int, str]:
    """The earliest horizon and its state, and the two in words."""
    horizon, state = np.argwhere(where)[0].tolist()
    words = f"at horizon {horizon}"
    if where.shape[1] > 1:
        words += f" in {STATES[state]}"
    return horizon, state, words


def _faults(fitted: FittedEffect, sampler: Sampler | None, view: View | None) -> list[Fault]:
    """Those that touch what the view shows. Without a sampler, they are those of normal bands."""
    effect = fitted.effect
    asked = _asked(effect, view)
    if sampler is None:
        found = [_few_events(fitted, asked, _EVENTS_FOR_NORMAL), _few_rows(effect, asked, 2)]
    else:
        found = [
            _few_events(fitted, asked, _EVENTS_FOR_DRAWS),
            _few_rows(effect, asked, sampler.rows_per_regressor),
            _too_far(effect, view, sampler.rows_per_horizon),
        ]
    return [fault for fault in found if fault is not None]


def _few_events(fitted: FittedEffect, asked: Mask, fewest: int) -> Fault | None:
    """Errors come from the residuals of the dates with a shock, which a few dates fit away."""
    events = effective_events(fitted)
    few = events < fewest
    if not (asked & few).any():
        return None
    h, s, place = _first(asked & few)
    cause = (
        f"{place}, the estimates rest in effect on {np.floor(10 * events[h, s]) / 10} dates, and "
        f"it takes {fewest} to show their errors"
    )
    return Fault(few, cause, "use a sample with more events")


def _few_rows(effect: Effect, asked: Mask, each: float) -> Fault | None:
    rows, regressors = effect.rows, effect.model.regressors
    few = rows < each * regressors
    if not (asked & few).any():
        return None
    h, s, place = _first(asked & few)
    cause = f"{place}, there are only {rows[h, s]:.0f} rows for {regressors} regressors"
    return Fault(few, cause, "use fewer lags")


def _too_far(effect: Effect, view: View | None, rows_per_horizon: int) -> Fault | None:
    """Of a response that may have a unit root."""
    model, asked = effect.model, _asked(effect, view)
    rows = round(model.rows_by_state(0).sum())
    longest = rows // rows_per_horizon
    far = np.indices(asked.shape)[0] > longest
    if not (asked & far).any():
        return None
    names = model.design.data.names
    shown = [names[i] for i in model.integrated if view is None or i in view.places[1]]
    if not shown:
        return None
    cause = (
        f"{checks.quoted(shown)} may have a unit root, and {rows} rows then reach only to horizon "
        f"{longest} with this bootstrap"
    )
    mends = ["pass such series as differences, and ask for cumulative=True"]
    if len(model.integrated) < len(names):
        mends.append("leave them out of the responses")
    if model.state is None and model.column is None:
        mends.append("make the instrument a column of the data")
    return Fault(far, cause, ", or ".join(mends))


def _what_works(effect: Effect, failing: Mask, asked: Mask) -> Iterator[str]:
    """Selections that leave the `failing` regressions out."""
    longest = int(failing[:, asked.any(axis=0)].any(axis=1).argmax()) - 1
    if longest >= 0:
        yield f"ask for horizon={longest} or less"
    if not effect.difference:
        for state in np.flatnonzero(asked.any(axis=0) & ~(failing & asked).any(axis=0)):
            yield f"select {STATES[state]} alone with .sel()"


def _check_lags(fitted: FittedEffect) -> None:
    rows = fitted.effect.model.rows_by_state(fitted.effect.horizon).min()
    if fitted.cov_type.hac and (lags := int(fitted.own_lags.max())) > rows / 3:
        warn(
            f"HAC errors with up to {lags} lags are far too small with {rows:.0f} rows; use a "
            "smaller bandwidth, cov='robust' or the bootstrap",
            MethodWarning,
        )
