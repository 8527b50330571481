"""Bands whose level is set by a bootstrap of the bootstrap."""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._bands import limits
from varboot._bands.limits import Target
from varboot._base import SERIAL, Array, checks, quiet, slices, warn
from varboot._bootstrap.replicates import Replicates
from varboot._bootstrap.run import BootstrapRun
from varboot._bootstrap.statistic import DrawnStatistic
from varboot._kernels.streams import Purpose, branch
from varboot._model import Regression

_CALIBRATION = (499, 199)


def calibrated(drawn: DrawnStatistic, target: Target, calibration: Any) -> Array:
    """(2, cells) percentile limits, at each cell's level that covers in a double bootstrap."""
    outer, inner = _sizes(calibration)
    ranks = _ranks(drawn, outer, inner)
    tails = 0.5 - limits.critical_value(Replicates.of(ranks - 0.5, SERIAL), target)
    stuck = np.count_nonzero(tails < 0.51 / (inner + 1))
    if stuck:
        warn(
            f"in {stuck} of {len(tails)} cells even the widest band of the inner draws covers "
            "too little, so the calibrated band may too; raise the second calibration number"
        )
    # A cell that is constant in the inner draws has no level to adjust.
    tails = np.where(tails < 0.5, tails, target.miss / 2)
    return limits.quantiles(drawn.draws, np.array([tails, 1 - tails]))


def _sizes(calibration: Any) -> tuple[int, int]:
    if calibration is None:
        return _CALIBRATION
    if np.shape(calibration) != (2,):
        raise ValueError(f"calibration must be (outer draws, inner draws), not {calibration!r}")
    outer, inner = (checks.integer("calibration", size, 19) for size in calibration)
    return outer, inner


def _ranks(drawn: DrawnStatistic, outer: int, inner: int) -> Array:
    """(outer, cells): where the truth falls among the draws of a bootstrap of each draw.

    Each of the first `outer` pseudo-samples is treated as the data, with the same recipe.
    Were the percentile band exact, these ranks would be uniform on (0, 1).
    """
    run, truth, recipe = drawn.run, drawn.truth, drawn.run.recipe
    if not recipe.scheme.simulates:
        raise ValueError(
            f"method='calibrated' needs a scheme that simulates whole series, which "
            f"{recipe.scheme.name!r} does not; use scheme='wild' or 'block'"
        )
    if recipe.scheme.draws_sigma and drawn.statistic.depends_on_sigma(run.estimate):
        raise ValueError(
            f"method='calibrated' needs samples in which Sigma varies, and {recipe.scheme} "
            "draws Sigma apart from its samples; use its percentile band, or scheme='block'"
        )
    if recipe.recentre:  # else the first rounds would take most of the time
        recipe = replace(recipe, bias_draws=min(recipe.bias_draws, inner))
    keys = run.draws.keys[:outer]
    seeds = branch(keys, Purpose.INNER).tolist()

    def count(_: slice, values: Array) -> Array:
        # Cells that cannot move equal the truth but for rounding; a tie counts half.
        ties = np.abs(values - truth) <= 1e-12 * np.abs(truth)
        ties = (ties & np.isfinite(truth)) | (values == truth)
        under = ((values < truth) & ~ties).sum(axis=0) + ties.sum(axis=0) / 2
        return np.array([under, len(values) - np.isnan(values).sum(axis=0)])

    def task(rows: slice) -> list[Array]:
        found, statistic, instruments = [], copy(drawn.statistic), drawn.instruments(rows)
        for i, series in enumerate(run.simulator.samples(keys[rows])):
            if instruments is not None:
                statistic.needs = replace(statistic.needs, instrument=instruments[i])
            regression = Regression(run.regression.design.with_values(series))
            with quiet(), np.errstate(invalid="ignore"):
                again = BootstrapRun(regression, recipe, inner, seeds[rows.start + i], SERIAL)
                under, valid = np.sum(DrawnStatistic(statistic, again, True).draws.each(count), 0)
            found.append(np.where(valid > 0, (under + 0.5) / (valid + 1), np.nan))
        return found

    size = int(np.clip(1e8 / (inner * run.resampler.work), 1, 8))
    return np.concatenate(drawn.workers.map(task, slices(len(keys), size), "calibration"))
