"""From the options of a bootstrap to the sampler that its draws come from."""

from typing import Any

from varboot._analysis.projections.draws import Sampler
from varboot._analysis.projections.model import Projections
from varboot._analysis.projections.rows import RowBlocks
from varboot._analysis.projections.simulated import SimulatedVAR
from varboot._core.base import State, Workers, checks, quiet
from varboot._uncertainty.bootstrap.recipe import Recipe, build_recipe
from varboot._uncertainty.bootstrap.schemes.block import MovingBlocks
from varboot._uncertainty.bootstrap.simulating_model import simulating_model
from varboot.typing import ProjectionScheme


def default_sampler(model: Projections) -> Sampler:
    """The sampler of `bootstrap(rng=0)`, made once and shared by the model's point estimates."""
    if "sampler" not in model.shared:
        model.shared["sampler"] = build_sampler(model, rng=0)
    return model.shared["sampler"]


def build_sampler(
    model: Projections,
    draws: Any = 2000,
    *,
    scheme: Any = "auto",
    bias: Any = "auto",
    weights: Any = "gaussian",
    block_length: Any = None,
    initial: Any = "block",
    bias_draws: Any = 1000,
    rng: Any = None,
    workers: Any = None,
    progress: Any = None,
) -> Sampler:
    """The arguments are those of `LocalProjections.bootstrap`, with the same defaults."""
    draws = checks.integer("draws", draws, 1)
    threads = Workers.checked(workers, progress)
    seed = checks.seed(rng)
    linear = model.state is None and model.column is not None  # so a VAR can simulate the data
    chosen = checks.choice("scheme", scheme, ProjectionScheme)
    auto = chosen == "auto"
    if auto:
        chosen = "wild" if linear else "rows"
    if chosen == "rows":
        rows = int(model.rows_by_state(0).min())
        length = MovingBlocks.checked_length(block_length, rows)
        if block_length is None:  # with few long blocks, a draw may have too few distinct rows
            length = max(min(length, (rows - model.regressors) // 10), 1)
        return RowBlocks(model, draws, seed, threads, auto, length)
    if not linear:
        raise ValueError(
            f"scheme={scheme!r} simulates a linear VAR of the data, which has no state and no "
            "separate instrument; use scheme='rows'"
        )
    if block_length is not None:
        raise ValueError(f"block_length is for scheme='rows', not {chosen!r}")
    options = {"bias": bias, "weights": weights, "initial": initial, "bias_draws": bias_draws}
    recipe = build_recipe(model.regression, scheme=chosen, **options)
    with quiet():  # an explosive estimate is left as it is, which the result's recipe reports
        var = simulating_model(model.regression, recipe, seed, threads)
    auto = auto and recipe.auto
    return SimulatedVAR(
        model, draws, seed, threads, auto, recipe, var.parameters, var.percent or None
    )


def restore_sampler(state: State, model: Projections) -> Sampler:
    draws, design = checks.integer("draws", state["draws"], 1), model.design
    shared = model, draws, state["seed"], Workers(**state["workers"]), state["auto"]
    if "block_length" in state:
        return RowBlocks(*shared, checks.integer("block_length", state["block_length"], 1))
    var = state["var"].checked_for(design.lags, design.k, design.d)
    sampler = SimulatedVAR(*shared, Recipe.from_state(state["recipe"]), var, state["percent"])
    sampler.equal_tails = state["equal_tails"]
    return sampler
