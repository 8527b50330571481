"""Gathers the origins' scores at one horizon into a `Backtest`."""

import math
from typing import Any

import numpy as np

from varboot._analysis.evaluation.backtest_results import Backtest
from varboot._analysis.evaluation.nested import WindowedModel
from varboot._analysis.forecasts.ragged import last_complete_run
from varboot._core.base import Integers, Mask
from varboot._interface.batches.members import Windows
from varboot._interface.studies.scoring import Scored, Scorer
from varboot._var.model import Design


def collected(
    scorer: Scorer,
    design: Design,
    windows: Windows,
    orders: Integers,
    scored: dict[int, Scored],
    steps: int,
    model: Design | None,
) -> Backtest:
    """The backtest of one horizon, from the origins that are `scored` at it.

    `model` is the design that all its methods forecast from, if a bootstrap can repeat its fits.
    """
    if not scored:
        raise ValueError(
            f"the transform leaves nothing to score at horizon {steps}; after aggregate, a whole "
            "period must end so many rows after an origin"
        )
    origins, results, data = list(scored), list(scored.values()), design.data
    starts, ends = windows.starts[origins], windows.stops[origins]
    rows = [one.targets.rows[steps] for one in results]
    outcome, missing, naive = (
        np.array([getattr(one.targets, name)[row] for one, row in zip(results, rows, strict=True)])
        for name in ("outcome", "missing", "naive")
    )
    scores = {
        name: np.stack(
            [one.scores[name][list(one.targets.rows).index(steps)] for one in results], 1
        )
        for name in results[0].scores
    }
    blank = _need_missing_exog(design, ends, orders[origins], steps)
    unscored = blank | missing.any(axis=1)
    for name in ("pit", "crps", "log_score"):
        scores[name][:, missing | blank[:, None]] = np.nan
    scores["point"][:, blank] = scores["quantiles"][:, blank] = np.nan
    scores["energy"][:, unscored] = np.nan
    if scorer.naive == "ar":
        naive[blank] = np.nan
    hits: Any = scores.pop("hits").astype(bool) & ~unscored[:, None, None]
    last = ends + steps - 1
    targets: Any = np.array(data.kept)[last] if data.index is None else data.index[last]
    if (periods := results[0].targets.periods) is not None:
        targets = type(periods)(
            [one.targets.periods[row] for one, row in zip(results, rows, strict=True)],
            name=periods.name,
        )
    left_out = _left_out(design, ends, orders[origins], steps, unscored)
    return Backtest(
        methods=list(scorer.methods),
        shapes=scorer.shapes,
        levels=scorer.levels,
        names=list(results[0].targets.layout.axes[1].labels),
        targets=targets,
        hits=hits,
        outcome=np.where(missing, np.nan, outcome),
        naive=naive,
        horizon=steps,
        benchmark=scorer.naive,
        excluded=left_out if left_out.any() else None,
        joint=results[0].joint,
        overlap=steps if len(ends) < 2 else math.ceil(steps / np.diff(ends).min()),
        _notes=list(results[0].targets.layout.axes[1].notes),
        _late=0 if data.edge is None else len(data.edge.values),
        _transformed=scorer.transform is not None,
        _model=None if model is None else WindowedModel(model, starts, ends, steps),
        **scores,
    )


def _need_missing_exog(design: Design, ends: Integers, orders: Integers, steps: int) -> Mask:
    """Which origins' forecasts would need a value of exog that is missing.

    A forecast needs exog up to its target, and in any earlier rows whose missing values it must
    draw to fill its lags.
    """
    lacking, incomplete = design.terms.lacking, design.data.incomplete
    if lacking is None:
        return np.zeros(len(ends), dtype=bool)
    starts = map(last_complete_run, (incomplete[:end] for end in ends), orders)
    return np.array([lacking[a : b + steps].any() for a, b in zip(starts, ends, strict=True)])


def _left_out(design: Design, ends: Integers, orders: Integers, steps: int, blank: Mask) -> Mask:
    """Which origins' forecasts do not count in the means.

    Those are the `blank` ones, those for an excluded or incomplete row, and those that start from
    or pass through the pandemic's rows.
    """
    targets, origins = ends + steps - 1, ends - 1
    left_out = blank | np.isin(targets, design.left_out(0))
    if design.pandemic is not None:
        left_out |= (targets >= design.pandemic[0]) & (origins <= design.pandemic[-1] + orders)
    if left_out.all():
        raise ValueError(
            f"every forecast at horizon {steps} is for a date that exclude leaves out, or starts "
            "from one; pass exclude=None to score them, or an earlier train"
        )
    return left_out
