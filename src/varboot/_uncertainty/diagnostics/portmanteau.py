"""The portmanteau statistic of residuals, and its law in samples of this size."""

import numpy as np

from varboot._core.base import SERIAL, Array, Keys, slices
from varboot._core.kernels.companion import to_slopes
from varboot._core.kernels.keys import draw_keys
from varboot._core.kernels.streams import Purpose
from varboot._uncertainty.bootstrap.draws import Draws
from varboot._uncertainty.bootstrap.resamplers import RecursiveResampler
from varboot._uncertainty.bootstrap.schemes.residual import Residual
from varboot._var.model import Design, Regression
from varboot._var.model.algebra import invert_upper, triangle

DRAWS = 256
_REFITS = 8  # the samples that are refitted and bootstrapped again, to correct the mean


def statistics(design: Design, residuals: Array, lags: int, adjusted: bool) -> Array:
    """The portmanteau statistic of each of B sets of (n, K) residuals.

    Excluded rows are filled with zeros, so each product pairs dates that are really j apart. If
    `adjusted`, lag j is divided by n - j, as in Ljung and Box's statistic.
    """
    centred = residuals - residuals.mean(axis=1, keepdims=True)
    white = centred @ invert_upper(triangle(centred))
    white = np.ascontiguousarray(design.on_all_rows(white.swapaxes(0, 1)).swapaxes(0, 1))
    total, n = np.zeros(len(white)), design.n
    for j in range(1, lags + 1):
        products = white[:, j:].mT @ white[:, :-j]
        divisor = n - j if adjusted else n
        total += np.square(products).sum(axis=(1, 2)) * n * n / divisor
    return total


def _draws(
    regression: Regression, keys: Keys, lags: int, adjusted: bool
) -> tuple[Array, RecursiveResampler]:
    """The statistic in samples from the fitted model, and the resampler that made them."""
    design = regression.design
    resampler = Residual().simulator(regression, regression.estimate)
    draws, values = Draws.made(resampler, keys, SERIAL), np.empty(len(keys))
    for part in slices(len(keys), 1 + 2**17 // (design.n * (design.m + design.k))):
        refits, rows = draws.refits[part], resampler.rows(draws.keys[part])
        coefficients = np.concatenate([resampler.terms(refits), to_slopes(refits.coefs).mT], axis=1)
        residuals = rows[:, :, design.m :] - rows[:, :, : design.m] @ coefficients
        values[part] = statistics(design, residuals, lags, adjusted)
    return values, resampler


def null_law(regression: Regression, lags: int, adjusted: bool) -> tuple[float, float]:
    """The scale c and degrees of freedom of the c chi-square that fits the bootstrap draws.

    A fitted model has spurious dynamics, which raise the statistic's mean in its samples. Refits to
    a few of those samples raise it by as much again, so a second level of draws measures the bias,
    and the mean is divided by it. The seed is fixed, so that a test always gives the same p-value.
    """
    keys = draw_keys(np.zeros(1, np.uint64), Purpose.DRAWS, DRAWS)
    first, resampler = _draws(regression, keys, lags, adjusted)
    second = []
    for sample, again in zip(
        resampler.samples(keys[:_REFITS]), np.split(keys, _REFITS), strict=True
    ):
        refit = Regression(regression.design.with_values(sample))
        second.append(_draws(refit, again, lags, adjusted)[0])
    scale = float(first.var(ddof=1) / first.mean() / 2)
    return scale, float(first.mean() ** 2 / np.mean(second)) / scale
