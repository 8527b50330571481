"""Lines up several backtests, to compare or to pool their forecasts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from varboot._analysis.evaluation.loss_tests import Nesting
from varboot._analysis.evaluation.losses import LossComparison
from varboot._analysis.evaluation.nested import is_nested
from varboot._analysis.evaluation.record import CHANCES, Record
from varboot._analysis.evaluation.series import same_targets
from varboot._analysis.evaluation.weights import weights_as_known
from varboot._analysis.forecasts.scores import sample_crps
from varboot._core.base import Array, Mask, Storable, checks
from varboot.typing import Loss

R = TypeVar("R", bound=Record)


def lined_up(test: R, other: Any, name: Any) -> tuple[list[str], list[R], Mask]:
    """The models' names, their first methods on the variables in common, and which targets count.

    Without `other`, the models are the methods of `test`.
    """
    if other is None:
        if len(test.methods) < 2:
            raise ValueError(
                "this backtest has one method; pass another backtest, or a dict of them"
            )
        models, tests = list(test.methods), [test.sel(method=one) for one in test.methods]
    else:
        rivals = (
            other
            if isinstance(other, Mapping) and not isinstance(other, Storable)
            else {"rival": other}
        )
        models, tests = ["benchmark", *map(str, rivals)], [test, *rivals.values()]
    if name is not None:
        models[0] = str(name)
    for model, one in zip(models[1:], tests[1:], strict=True):
        if not isinstance(one, Record):
            raise TypeError(
                f"{model} must be the backtest of one horizon, such as tests[4], and not "
                f"{type(one).__name__}"
            )
        if one.horizon != test.horizon:
            raise ValueError(
                f"{model} is for horizon {one.horizon}, and the benchmark for {test.horizon}"
            )
    # A model ends early if one of its series is published late. The others then end there too.
    shortest = min(tests, key=lambda one: len(one.targets))
    count = len(shortest.targets)
    if max(len(one.targets) for one in tests) <= count + shortest._late:
        tests = [one.sel(target=np.arange(len(one.targets)) < count) for one in tests]
    for model, one in zip(models[1:], tests[1:], strict=True):
        advice = ", by the same train or by .sel(target=slice(first, last))"
        same_targets(model, one.targets, tests[0].targets, advice)
    shared = [variable for variable in test.names if all(variable in one.names for one in tests)]
    if not shared:
        raise ValueError("the backtests have no variable in common; give the data the same names")
    tests = [one.sel(method=[one.methods[0]], variable=shared) for one in tests]
    counted = np.asarray(np.all([one._counted for one in tests], axis=0))
    if not counted.any():
        raise ValueError("there is no target that all the backtests score; see .excluded")
    for model, one in zip(models[1:], tests[1:], strict=True):
        _require_same_outcomes(model, one, tests[0], counted)
    return models, tests, counted


def _require_same_outcomes(model: str, test: Record, benchmark: Record, counted: Mask) -> None:
    ours, theirs = benchmark.outcome[counted], test.outcome[counted]
    differ = np.abs(ours - theirs) > 1e-6 * ours.std(axis=0) + 1e-10 * np.abs(ours)
    if differ.any():
        row, j = np.argwhere(differ)[0]
        raise ValueError(
            f"{model} has other outcomes than the benchmark: {test.names[j]!r} is "
            f"{theirs[row, j]:.6g} and {ours[row, j]:.6g} for {test.targets[counted][row]}; give "
            "them the same data, or a transform into the same units"
        )


def _read_region(region: Any, names: Sequence[str]) -> Array:
    """The (2, V) lower and upper ends, from one pair or a dict of pairs by variable."""
    region = region if isinstance(region, Mapping) else dict.fromkeys(names, region)
    ends = np.tile([[-np.inf], [np.inf]], len(names))
    for variable, pair in region.items():
        column = ends[:, checks.position("region", variable, names)]
        if np.shape(pair) != (2,):
            raise ValueError(f"region must be (lower, upper), with None for no end; not {pair!r}")
        given = checks.numbers("region", pair)
        column[:] = np.where(np.isnan(given), column, given)
        if column[0] >= column[1]:
            raise ValueError(f"region must have its lower end first, not {pair!r}")
    return ends


def _losses(test: Record, loss: str, region: Array | None) -> Array:
    """The (target, variable) losses of a backtest's one method."""
    if loss == "squared":
        return np.square(test.outcome - test.point[0])
    if loss == "log":
        return -test._recorded("log_score")[0]
    if loss == "energy":
        return test._recorded("energy")[0, :, None]
    if region is None:
        return test.crps[0]
    # The integral of (F(u) - 1{y <= u})^2 over a range is the CRPS of values that are cut to it.
    quantiles = np.moveaxis(test._recorded("quantiles")[0], -1, 0)
    return sample_crps(np.clip(quantiles, *region), np.clip(test.outcome, *region))


def _nesting(
    benchmark: Record, rival: Record, counted: Mask, names: Sequence[str]
) -> Nesting | None:
    if benchmark._model is None or rival._model is None:
        return None
    ours, theirs = benchmark._model.at(counted), rival._model.at(counted)
    if not all(set(names) <= set(model.design.data.names) for model in (ours, theirs)):
        return None
    if is_nested(ours, theirs):
        return Nesting(ours, theirs, rival_is_larger=True)
    return Nesting(theirs, ours, rival_is_larger=False) if is_nested(theirs, ours) else None


def compare(test: Record, other: Any, loss: Any, region: Any, name: Any) -> LossComparison:
    """`Backtest.compare`."""
    loss = checks.choice("loss", loss, Loss)
    models, tests, counted = lined_up(test, other, name)
    first, variables, joint = tests[0], tests[0].names, None
    if region is not None:
        if loss != "crps":
            raise ValueError("region weights the CRPS; use loss='crps'")
        region = _read_region(region, variables)
    if loss == "energy":
        joint = first.joint or []
        if any(set(one.joint or joint) != set(joint) for one in tests):
            raise ValueError(
                "the energy scores are of different variables; run each backtest with the same "
                f"ones, as in variables={variables}"
            )
        variables = [", ".join(joint)]
    losses = np.where(counted[:, None], [_losses(one, loss, region) for one in tests], np.nan)
    if not np.isfinite(losses[:, counted]).all():
        raise ValueError(
            f"some forecasts have no {loss!r} loss, as a value is fixed or was not stored"
        )
    # The nested bootstrap scores the untransformed variables. They say nothing of a region in other
    # units, or of a user's function that may mix them.
    mixed = any("transformed" in note for one in tests for note in one._notes)
    in_other_units = region is not None and any(one._transformed for one in tests)
    redrawn = loss == "squared" or not (mixed or in_other_units)
    scores = [one.log_score for one in tests if one.log_score is not None]
    return LossComparison(
        models=models,
        variables=variables,
        targets=first.targets,
        losses=losses,
        loss=loss,
        horizon=max(one._overlap for one in tests),
        log_scores=np.concatenate(scores) if len(scores) == len(tests) else None,
        gaps=np.concatenate([x.point - first.point for x in tests[1:]])
        if loss == "squared"
        else None,
        region=region,
        joint=joint,
        steps=first.horizon,
        notes=() if joint else first._notes,
        nestings=[
            _nesting(first, x, counted, joint or variables) if redrawn else None for x in tests[1:]
        ],
    )


def pooled(test: R, other: Any) -> R:
    """`Backtest.pool`."""
    from scipy.special import logsumexp

    _, tests, counted = lined_up(test, other, None)
    scores, quantiles, pits, points = (
        np.concatenate([one._recorded(name) for one in tests])
        for name in ("log_score", "quantiles", "pit", "point")
    )
    if not np.isfinite(scores[:, counted]).all():
        raise ValueError("a pool needs finite log scores, and some forecasts have a fixed value")
    first = tests[0]
    weights = weights_as_known(scores, counted, first._overlap).T[:, :, None]

    # The mixture of the models' quantiles, in order, with the share of the law up to each
    values = np.concatenate(quantiles, axis=-1)
    order = values.argsort(axis=-1)
    values = np.take_along_axis(values, order, axis=-1)
    masses = np.repeat(weights.transpose(1, 2, 0), len(CHANCES), axis=-1) / len(CHANCES)
    masses = np.take_along_axis(np.broadcast_to(masses, order.shape), order, axis=-1)
    below = masses.cumsum(axis=-1)
    gaps = values - first.outcome[..., None]
    crps = np.vecdot(masses, np.abs(gaps) - gaps * (2 * below - masses - 1))
    # Each model's quantiles miss its exact score a little, which the pool's should not.
    for weight, own, one in zip(weights, quantiles, tests, strict=True):
        crps += weight * (one.crps[0] - sample_crps(np.moveaxis(own, -1, 0), first.outcome))
    places = np.apply_along_axis(np.searchsorted, -1, below, CHANCES)
    no_regions = np.zeros((1, len(counted), 0, 0))
    with np.errstate(invalid="ignore"):
        log_score = logsumexp(scores, axis=0, b=weights)
    return replace(
        first,
        methods=["pool"],
        shapes=[],
        levels=[],
        hits=no_regions.astype(bool),
        volumes=no_regions,
        pit=(weights * pits).sum(axis=0)[None],
        crps=crps[None],
        point=(weights * points).sum(axis=0)[None],
        excluded=None if counted.all() else ~counted,
        log_score=log_score[None],
        energy=None,
        quantiles=np.take_along_axis(values, places, axis=-1)[None],
        _model=None,
    )
