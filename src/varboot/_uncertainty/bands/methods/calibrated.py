"""Bands whose level is set by a bootstrap of the bootstrap."""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._core.base import (
    SERIAL,
    Array,
    Integers,
    Mask,
    MethodWarning,
    checks,
    is_quiet,
    quiet,
    slices,
    warn,
)
from varboot._core.base.limits import CALIBRATION_DRAWS, require, require_few_drawn_values
from varboot._core.kernels.streams import Purpose, branch
from varboot._uncertainty.bands import limits
from varboot._uncertainty.bands.limits import Target
from varboot._uncertainty.bands.methods import StatisticBand
from varboot._uncertainty.bootstrap.replicates import Replicates
from varboot._uncertainty.bootstrap.run import BootstrapRun, alike_members
from varboot._uncertainty.bootstrap.stacked import can_stack
from varboot._uncertainty.bootstrap.statistic import DrawnStatistic
from varboot._var.model import Parameters, Regression
from varboot._var.statistics.base import Statistic

_CALIBRATION = (499, 199)  # the default numbers of outer and inner draws


class Calibrated(StatisticBand):
    """Percentile limits, with each cell's nominal level set by a double bootstrap (Loh 1987)."""

    name = "calibrated"
    from_truth = True

    def __init__(self, calibration: Any = None) -> None:
        self._outer, self._inner = _sizes(calibration)

    def from_parameters(self, drawn: DrawnStatistic, target: Target) -> Array:
        outer, inner = self._outer, self._inner
        if target.miss * (outer + 1) < 1 - 1e-9 and not is_quiet():
            raise ValueError(
                f"calibration: {outer} outer draws cannot measure a miss rate of "
                f"{target.miss:.3g}; raise the first number to {math.ceil(1 / target.miss)} or more"
            )
        ranks = _ranks(drawn, outer, inner)
        # An inner band with tails t covers the truth if its rank is within 0.5 - t of one half.
        tails = 0.5 - limits.critical_value(Replicates.of(ranks - 0.5, SERIAL), target)
        stuck = np.count_nonzero(tails < 0.51 / (inner + 1))
        if stuck:
            warn(
                f"in {stuck} of {len(tails)} cells even the widest band of the inner draws covers "
                "too little, so the calibrated band may too; raise the second calibration number",
                MethodWarning,
            )
        # A cell that is constant in the inner draws has no level to adjust.
        tails = np.where(tails < 0.5, tails, target.miss / 2)
        tails = np.maximum(tails, min(1 / (drawn.draws.draws + 1), target.miss / 2))
        return limits.quantiles(drawn.draws, np.array([tails, 1 - tails]))


def _sizes(calibration: Any) -> tuple[int, int]:
    if calibration is None:
        return _CALIBRATION
    if np.shape(calibration) != (2,):
        raise ValueError(f"calibration must be (outer draws, inner draws), not {calibration!r}")
    outer, inner = (checks.integer("calibration", size, 19) for size in calibration)
    require("calibration, its outer draws times its inner", outer * inner, CALIBRATION_DRAWS)
    return outer, inner


def _ranks(drawn: DrawnStatistic, outer: int, inner: int) -> Array:
    """The (outer, cells) ranks of the true value among the inner draws, as shares in (0, 1).

    Each of the first `outer` pseudo-samples is treated as the data, and bootstrapped with the same
    recipe. If the percentile band were exact, these ranks would be uniform.
    """
    run, recipe = drawn.run, drawn.run.recipe
    if not recipe.scheme.simulates:
        raise ValueError(
            f"method='calibrated' needs a scheme that simulates whole series, which "
            f"{recipe.scheme.name!r} does not; use scheme='wild' or 'block'"
        )
    if recipe.recentre:  # otherwise the inner bias corrections would take most of the time
        recipe = recipe.with_bias_draws(min(recipe.correction.draws, inner))
    keys, design = run.draws.keys[:outer], run.regression.design
    seeds = branch(keys, Purpose.INNER)

    def ranks(regression: Regression, statistic: Statistic, rows: Integers) -> Array:
        if statistic.tied_to_data:  # each pseudo-sample has a history of its own
            statistic = statistic.on(regression.design)
        place = _placing(statistic(_true_models(drawn, rows)).reshape(len(rows), 1, -1))
        with quiet():
            inner_run = BootstrapRun(regression, recipe, inner, seeds[rows], SERIAL)
            under, valid = DrawnStatistic(statistic, inner_run, plain=True).draws.totals(place)
        return np.where(valid > 0, (under + 0.5) / (valid + 1), np.nan)

    def task(part: slice) -> None:
        statistic, rows = drawn.statistic, np.arange(part.start, part.stop)
        if (instruments := drawn.moments.instruments(part)) is not None:
            statistic = copy(statistic)
            statistic.needs = replace(statistic.needs, instrument=instruments[0])
        samples = run.simulator.samples(keys[part])
        stack = Regression.stack(lambda i: design.with_values(samples[i]), samples)
        for alike in alike_members(stack, "none"):
            found[rows[alike]] = ranks(stack.part(alike), statistic, rows[alike])

    size = 1  # the number of pseudo-samples that are bootstrapped together, as a stack
    together = recipe.scheme.stacks and recipe.scheme.runs_forward and design.estimator.ordinary
    if together and can_stack(drawn.statistic, design.lags, design.k, inner):
        rounds = inner + (recipe.correction.draws if recipe.correction.simulates else 0)
        size = int(np.clip(2**19 // (rounds * run.resampler.floats), 1, 32))
    cells = drawn.statistic.layout.size
    require_few_drawn_values("the draws of calibration", len(keys) * inner, cells)
    checks.fits_in_memory(f"calibration of {cells} values", 2 * len(keys) * cells)
    found = np.empty((len(keys), cells))
    drawn.prepare()
    drawn.workers.map(task, slices(len(keys), size), "calibration")
    return found


def _true_models(drawn: DrawnStatistic, rows: Integers) -> Parameters:
    """The true model behind each of these pseudo-samples.

    If the scheme draws Sigma separately, every sample has nearly the same Sigma, and shows no error
    in it. So the true Sigma is drawn instead, which gives the same gap between estimate and truth.
    """
    models = drawn.true_model[np.zeros_like(rows)]
    if not drawn.run.recipe.scheme.draws_sigma:
        return models
    own = drawn.parameters(rows)
    return replace(models, factor=own.factor, moments=own.moments)


def _placing(truth: Array) -> Callable[[slice, Array], Array]:
    """A function for `Replicates.totals` that counts the draws below the truth.

    It takes (M, B, cells) values, and returns (2, M, cells) counts: of those below the (members, 1,
    cells) `truth`, and of those that are not NaN. A tie counts half. Ties allow for rounding, as a
    cell that a restriction fixes equals the truth only up to that.
    """
    slack = np.where(np.isfinite(truth), 1e-12 * np.abs(truth), 0)
    low, high = truth - slack, truth + slack

    def count(flags: Mask) -> Array:
        return np.einsum("mbc->mc", flags.view(np.uint8), dtype=np.min_scalar_type(flags.shape[1]))

    def place(members: slice, values: Array) -> Array:
        valid = np.full(values[:, 0].shape, float(values.shape[1]))
        if np.isnan(values.min()):
            valid -= count(np.isnan(values))
        return np.array(
            [count(values < low[members]) / 2 + count(values <= high[members]) / 2, valid]
        )

    return place
