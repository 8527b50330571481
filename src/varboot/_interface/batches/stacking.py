"""Which calls a whole stack of fits can make at once. The others take one member at a time."""

from collections.abc import Sequence
from typing import Any

from varboot._analysis.forecasts.paths import PathForecast
from varboot._analysis.results.band import Band
from varboot._analysis.results.hypothesis import TestResult
from varboot._interface.batches.answers import Call
from varboot._interface.batches.fits import Fits
from varboot._uncertainty.bands.methods import BAND_METHODS
from varboot._uncertainty.bootstrap.run import DRAWS
from varboot._uncertainty.bootstrap.stacked import can_stack
from varboot._var.statistics.base import STATISTICS

_WALD_TESTS = "wald_test", "granger_test", "instantaneous_test"


def floats_in_a_stack(calls: Sequence[Call], examples: Sequence[Any], fits: Fits) -> float | None:
    """The memory, in floats, that each member of a stack needs during these calls.

    It is None if a stack cannot make one of the calls. `examples` are one member's results of the
    calls.
    """
    total = 0.0
    for call, example in zip(calls, examples, strict=True):
        floats = _floats(call, example, calls[0], fits)
        if floats is None:
            return None
        total += floats
    return total


def _floats(call: Call, example: Any, first: Call, fits: Fits) -> float | None:
    """The same for one call, where `first` is the first call of the chain."""
    options = call.options
    p, k = fits.coefs.shape[1:3]
    draws = first.options["draws"] if first.method == "bootstrap" else 0
    if call.method == "bootstrap":
        run = example._run
        if not (run.recipe.scheme.stacks and run.regression.design.estimator.ordinary):
            return None
        first_round = 0 if options["bias"] == "none" else options["bias_draws"]
        return max(draws, first_round / 4) * run.augmented.resampler.floats
    if call.method == "asymptotic":
        design = example._regression.design
        directions = design.n if options["cov"] == "robust" else design.m * design.k
        return directions * design.m * design.k
    if call.method == "forecast":
        if first.method == "asymptotic" or call.own or fits.members.template.terms.seasons:
            return None
        if not isinstance(example, PathForecast):
            return 4 * example._layout.size * k
        if not fits.members.template.estimator.ordinary:
            return None
        return (draws or DRAWS) * (example._layout.size + (p + 2) * k * k)
    if isinstance(example, Band):
        if example.method == "normal" and example.joint == "sup-t":
            return None
        return 0 if BAND_METHODS[example.method].stacks else None
    if isinstance(example, TestResult):
        by_formula = options.get("method") == "classical" or first.method == "asymptotic"
        return 0 if by_formula and call.method in _WALD_TESTS else None
    if isinstance(call.method, str) and call.method in STATISTICS:
        statistic = example._statistic
        together = can_stack(statistic, p, k, draws) if draws else statistic.stacks
        return statistic.floats(p, k) if together else None
    return None
