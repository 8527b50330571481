"""The checks that refuse a projection's default band, and warn about a method that is named."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from varboot._analysis.projections.draws import Sampler
from varboot._analysis.projections.errors import FittedEffect
from varboot._analysis.projections.model import STATES, Effect
from varboot._core.base import Array, Mask, MethodWarning, ModelWarning, View, checks, warn
from varboot._uncertainty.diagnostics.advice import require_no_doubtful_outliers
from varboot._var.identification.strength import WEAK

# The fewest `effective_events` with which normal bands hold, and with which bootstrap bands do
_EVENTS_FOR_NORMAL, _EVENTS_FOR_DRAWS = 6, 3


@dataclass(eq=False)
class Fault:
    """A reason why bands do not hold in some of the regressions."""

    where: Mask  # (H + 1, S), by horizon and state
    cause: str
    mend: str  # what the user can do, besides asking for fewer horizons or states


def check_default(fitted: FittedEffect, sampler: Sampler, view: View | None) -> None:
    """Refuses a default band, p-value or standard error that would not hold.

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
    """Warns of the same faults as `check_default`, for a method that the user has named."""
    for fault in _faults(fitted, sampler, view):
        warn(f"{fault.cause}, so this band may not hold; {fault.mend}", MethodWarning)
    if sampler is None:
        _check_lags(fitted)


def check_strength(fitted: FittedEffect, view: View | None, allowed_for: bool) -> None:
    """Warns if the first stage is weak in any regression that `view` shows.

    `allowed_for` says that the method stays valid then, so the warning is only that the band is
    wide.
    """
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
    """The (H + 1, S) effective numbers of dates on which the instrument moves.

    It is (sum z^2)^2 / sum z^4 for the instrument z net of the controls, which is N if z has the
    same size on N dates and is zero on the others.
    """
    squares = np.square(fitted.solved.instruments[0])
    return squares.sum(axis=2) ** 2 / np.square(squares).sum(axis=2)


def _asked(effect: Effect, view: View | None) -> Mask:
    """An (H + 1, S) mask of the regressions that a view shows. A difference uses both states."""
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
    """The faults in the regressions that `view` shows; for normal bands if `sampler` is None."""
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
    """A fault if the instrument moves on too few dates.

    Standard errors come from the residuals on those dates. If there are only a few, the regression
    fits them almost exactly, and the errors are far too small.
    """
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
    """A fault if there are fewer than `each` rows for every regressor."""
    rows, regressors = effect.rows, effect.model.regressors
    few = rows < each * regressors
    if not (asked & few).any():
        return None
    h, s, place = _first(asked & few)
    cause = f"{place}, there are only {rows[h, s]:.0f} rows for {regressors} regressors"
    return Fault(few, cause, "use fewer lags")


def _too_far(effect: Effect, view: View | None, rows_per_horizon: int) -> Fault | None:
    """A fault if a response may have a unit root, and the horizon is long for the sample."""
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
    """Suggests, in words, selections that leave the `failing` regressions out."""
    longest = int(failing[:, asked.any(axis=0)].any(axis=1).argmax()) - 1
    if longest >= 0:
        yield f"ask for horizon={longest} or less"
    if not effect.difference:
        for state in np.flatnonzero(asked.any(axis=0) & ~(failing & asked).any(axis=0)):
            yield f"select {STATES[state]} alone with .sel()"


def _check_lags(fitted: FittedEffect) -> None:
    """Warns if HAC errors use more lags than a third of the rows."""
    rows = fitted.effect.model.rows_by_state(fitted.effect.horizon).min()
    if fitted.cov_type.hac and (lags := int(fitted.own_lags.max())) > rows / 3:
        warn(
            f"HAC errors with up to {lags} lags are far too small with {rows:.0f} rows; use a "
            "smaller bandwidth, cov='robust' or the bootstrap",
            MethodWarning,
        )
