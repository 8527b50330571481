"""The model that a bootstrap simulates from: the estimate, less its bias."""

from dataclasses import dataclass

import numpy as np

from varboot._core.base import Array, Keys, MethodWarning, State, Workers, stored_array, warn
from varboot._uncertainty.bootstrap.recipe import Recipe
from varboot._var.model import Design, Parameters, Regression, max_roots
from varboot._var.model.bias import corrected


@dataclass(eq=False)
class SimulatingModel:
    parameters: Parameters
    bias: Array | None = None  # (M, p, K, K), before any shrinkage; None if no correction is made
    percent: int = 0  # how much of that bias was removed; in a stack, the least of any member

    def state(self) -> State:
        return dict(vars(self))

    @classmethod
    def from_state(cls, state: State, design: Design) -> "SimulatingModel":
        model = cls(**state)
        model.parameters.checked_for(design.lags, design.k, design.d)
        if model.bias is not None:
            stored_array(model.bias, *model.parameters.coefs.shape)
        return model


def simulating_model(
    regression: Regression, recipe: Recipe, seed: int | Keys, workers: Workers
) -> SimulatingModel:
    """Estimates the bias, and removes as much of it as leaves the model stationary."""
    estimator, estimate = regression.design.estimator, regression.estimate
    if not recipe.correction.corrects:
        return SimulatingModel(estimate)
    if not (recipe.recentre or regression.free_part.stable[0]):
        if not recipe.defaults:  # the default bands raise an error of their own instead
            root = max_roots(regression.free_part.coefs)[0]
            warn(
                f"the estimate is {estimator.unstable} (largest root {root:.4f}), "
                "so no bias correction is made; pass bias='none' to say so",
                MethodWarning,
            )
        return SimulatingModel(estimate)
    bias = recipe.correction.bias(regression, recipe.scheme, seed, workers)
    if np.isnan(bias[:, 0, 0, 0]).all():
        return SimulatingModel(estimate)
    rule = estimator.bias_rule(estimate)
    shifts = rule.shifts(estimate.coefs, bias)
    percents = rule.removable(estimate.coefs, shifts)
    parameters = regression.with_coefs(corrected(estimate.coefs, shifts, percents))
    return SimulatingModel(parameters, bias, max(min(percents.tolist()), 0))
