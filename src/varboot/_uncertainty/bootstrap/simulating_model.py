"""The model that a bootstrap simulates from: the estimate, less its bias."""

import math

from varboot._core.base import Array, Keys, MethodWarning, Workers, warn
from varboot._core.kernels.keys import draw_keys
from varboot._core.kernels.streams import Purpose
from varboot._uncertainty.bootstrap import bias
from varboot._uncertainty.bootstrap.adjustment import adjustment_of
from varboot._uncertainty.bootstrap.draws import Draws
from varboot._uncertainty.bootstrap.recentring import by_member
from varboot._uncertainty.bootstrap.recipe import Recipe
from varboot._var.model import Parameters, Regression, max_roots


def simulating_model(
    regression: Regression, recipe: Recipe, seed: int | Keys, workers: Workers
) -> tuple[Parameters, Array | None, int]:
    """The estimate less its bias; that bias, unshrunk; and the (least) percentage taken out."""
    design, estimate = regression.design, regression.estimate
    if recipe.bias == "none":
        return estimate, None, 0
    shift = None
    if recipe.bias != "bootstrap":
        shift = bias.pope(estimate, design.n, design.terms.constant)
    stationary = shift is not None and not math.isnan(shift[0, 0, 0, 0])  # or else it has no bias
    if not (recipe.recentre or stationary or regression.free_part.stable[0]):
        if not recipe.defaults:  # whose bands refuse
            root = max_roots(regression.free_part.coefs)[0]
            state = "explosive" if design.estimator.integrated else "not stationary"
            warn(
                f"the estimate is {state} (largest root {root:.4f}), "
                "so no bias correction is made; pass bias='none' to say so",
                MethodWarning,
            )
        return estimate, None, 0
    if shift is None:
        keys = draw_keys(seed, Purpose.BIAS, recipe.bias_draws)
        first_round = Draws(recipe.scheme.simulator(regression, estimate), keys, workers)
        shift = by_member(first_round.refits.coefs, len(estimate)).mean(axis=1) - estimate.coefs
    unknown = [i for i, first in enumerate(shift[:, 0, 0, 0].tolist()) if math.isnan(first)]
    for member in unknown:
        warn(
            "the lags are too collinear for Pope's formula, so no bias correction is made; use "
            "bias='bootstrap' or 'none'",
            MethodWarning,
            member,
        )
    if len(unknown) == len(shift):
        return estimate, None, 0
    if adjustment := adjustment_of(regression):
        own = adjustment.shifts(estimate.coefs, shift)
        percents = adjustment.removable(estimate.coefs, own)
    else:
        own, percents = shift, bias.removable(estimate.coefs, shift, estimate.scale)
    coefs = bias.corrected(estimate.coefs, own, percents)
    return regression.with_coefs(coefs), shift, max(min(percents.tolist()), 0)
