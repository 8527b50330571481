"""A bootstrap's recipe in plain words."""

from varboot._bootstrap.run import BootstrapRun

_SCHEMES = {
    "residual": "residuals redrawn independently",
    "gaussian": "normal shocks",
    "wild": "each residual times a random weight",
    "fixed-wild": "each residual times a random weight, on the observed regressors",
    "pairs": "whole rows of the regression redrawn",
    "block": "residuals redrawn in blocks of {}",
    "backward": "residuals redrawn independently, back in time from the last rows",
    "robust": "each residual times a random weight, and Sigma drawn for changing volatility",
}
_BIASES = {
    "pope": "bias corrected by Pope's formula",
    "pope-each": "bias corrected by Pope's formula in each draw",
    "bootstrap": "bias corrected by a first bootstrap of {} draws",
}


def describe(run: BootstrapRun, *, recentred: bool = True, sigma: bool = False) -> str:
    """The recipe of one result, which may use no `recentred` draws, or may use `sigma`."""
    recipe = run.recipe
    parts = [f"{len(run)} draws", _SCHEMES[recipe.scheme].format(recipe.block_length)]
    if run.corrected:
        cut = f" (the estimate by {run.percent}% of it, for stationarity)"
        parts.append(_BIASES[recipe.bias].format(recipe.bias_draws) + cut * (run.percent < 100))
    else:
        parts.append("no bias correction of the slopes")
    if recentred and recipe.recentre:
        parts.append("draws recentred, as a unit root cannot be ruled out")
    if sigma and recipe.auto and not recipe.slopes_only:
        parts.append("shock sizes corrected for degrees of freedom")
    return "; ".join(parts)
