"""Warnings of what makes a projection's errors and bands unreliable."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from varboot._base import Integers, MethodWarning, ModelWarning, warn
from varboot._diagnostics.advice import on_order
from varboot._identification.strength import WEAK
from varboot._projections.errors import Estimated
from varboot._projections.model import STATES

_FEW_EVENTS = 6


def check_strength(estimated: Estimated, places: Sequence[Integers] | None = None) -> None:
    """Warns of a weak first stage, at the horizons and in the states that `places` selects."""
    effect = estimated.effect
    if not effect.instrumented:
        return
    found = np.full_like(estimated.first_stage, np.inf)
    at: Any = places[0][:, None] if places else slice(None)
    at = (at, places[2]) if places and not effect.difference else at
    found[at] = estimated.first_stage[at]
    weak = np.flatnonzero(found.min(axis=1) < WEAK)
    if not len(weak):
        return
    states = " and ".join(STATES[s] for s in np.flatnonzero(found.min(axis=0) < WEAK))
    where = f"horizon {weak[0]}" if len(weak) == 1 else f"{len(weak)} horizons from {weak[0]} on"
    where += f" in {states}" * (effect.model.state is not None)
    mend = "; asymptotic bands with method='anderson-rubin' stay valid"
    mend *= not (effect.difference or effect.model.smooth)
    warn(
        f"the instrument is weak at {where} (the first-stage F falls to {found.min():.2f}), so "
        f"the usual errors mislead there{mend}",
        ModelWarning,
    )


def _check_events(estimated: Estimated) -> None:
    """Errors come from the residuals of the dates with a shock, which a few dates fit away."""
    squares = np.square(estimated.solved.instruments[0, -1])
    events = squares.sum(axis=1) ** 2 / np.square(squares).sum(axis=1)
    if events.min() < _FEW_EVENTS:
        where = f" in {STATES[int(events.argmin())]}" * (len(events) > 1)
        warn(
            f"the estimates{where} rest in effect on {events.min():.1f} dates, too few to show "
            "their errors; every band may be far too narrow, Anderson-Rubin sets too",
            MethodWarning,
        )


def _check_lags(estimated: Estimated) -> None:
    rows = estimated.effect.model.rows_by_state(estimated.effect.horizon).min()
    if estimated.formula.hac and (lags := int(estimated.own_lags.max())) > rows / 3:
        warn(
            f"HAC errors with up to {lags} lags are far too small with {rows:.0f} rows; use a "
            "smaller bandwidth, cov='robust' or the bootstrap",
            MethodWarning,
        )


def check_band(estimated: Estimated, drawn: bool) -> None:
    """Warns of all but the first stage. HAC lags do no harm to a band that is `drawn`."""
    model, horizon = estimated.effect.model, estimated.effect.horizon
    _check_events(estimated)
    if not drawn:
        _check_lags(estimated)
    if advice := on_order(model.regression):
        warn(advice, MethodWarning)
    rows = model.rows_by_state(horizon)
    if rows.min() < 2 * model.regressors:
        where = "the sample" if model.state is None else STATES[int(rows.argmin())]
        warn(
            f"at horizon {horizon}, {where} has {rows.min():.0f} rows for {model.regressors} "
            "regressors, so bands are unreliable; use fewer lags, or a shorter horizon",
            MethodWarning,
        )
