"""From a statistic or an identification of format 2 to the arguments that asked for it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from varboot._core.base import State
from varboot._core.base.checks import seed_of_key
from varboot._core.base.storable import class_of

_BY_NAME = {
    "recursive shocks": "cholesky",
    "unit shocks": "none",
    "generalized shocks": "generalized",
    "long-run shocks": "long-run",
}
# For these, each argument was stored under its own name.
_PLAIN = {
    "connectedness": ("connectedness", "horizon", "measure"),
    "contributions": ("historical_decomposition",),
    "counterfactual": ("counterfactual", "without", "during", "effect"),
    "responses": ("irf", "horizon", "cumulative", "responses"),
    "variance shares": ("fevd", "horizon", "cumulative", "responses"),
    "predictability": ("predictability", "m", "n"),
    "error correction": ("coefficients", "which"),
    "lag coefficients": ("coefficients",),
    "term coefficients": ("coefficients",),
    "combination": ("linear_combination", "weights"),
    "autocovariances": ("acov", "lags"),
    "autocorrelations": ("acf", "lags"),
    "Granger-Newbold": ("granger_newbold",),
    "spectrum": ("spectrum", "frequencies"),
    "half-life": ("half_life",),
    "function": ("statistic", "func", "vectorized", "stationary"),
}


def _rule_of(statistic: State) -> State | None:
    return statistic["shocks"]["rule"] if "shocks" in statistic else statistic.get("rule")


def legend_of(statistic: State) -> str:
    rule = _rule_of(statistic)
    return "one admissible model" if rule and rule["kind"] == "signed shocks" else "estimate"


def statistic_state(statistic: State, model: Any) -> State:
    kind, design, solution = statistic["kind"], model.design, None
    name, *stored = _PLAIN[kind]
    arguments = {argument: statistic[argument] for argument in stored}
    if (rule := _rule_of(statistic)) is not None:
        found = assumption_state(rule, model)
        arguments["identify"], solution = found["identify"], found["solution"]
    if "shocks" in statistic:
        chosen, sizes = statistic["shocks"]["chosen"], statistic["shocks"]["sizes"]
        arguments["shocks"] = chosen
        if kind == "responses":
            arguments["impact"] = {chosen[j]: size for j, size in sizes.items()}
    if kind == "lag coefficients":
        arguments["which"] = "lags"
    elif kind == "term coefficients":
        exog = statistic["layout"].title.startswith("Exogenous")
        arguments["which"] = "exog" if exog else "deterministic"
    elif kind == "combination":
        shape = *statistic["layout"].shape, design.lags, design.k, design.k
        arguments["weights"] = arguments["weights"].reshape(shape)
    elif kind == "counterfactual" and arguments["during"] is not None:
        arguments["during"] = design.data.labels(arguments["during"])
    elif kind == "function":
        solution = {"shape": statistic["layout"].shape}
    return {"name": name, "arguments": arguments, "solution": solution}


def assumption_state(rule: State, model: Any) -> State:
    """What was passed as `identify=`, and what its search found."""
    if rule["kind"] in _BY_NAME:
        return {"identify": _BY_NAME[rule["kind"]], "solution": None}
    identify, solution = _ASSUMPTIONS[rule["kind"]](rule, model.design)
    return {"identify": identify, "solution": solution}


def _made(kind: str, *arguments: Any, **options: Any) -> Any:
    return class_of(kind)(*arguments, **options)


def _short_run(rule: State, design: Any) -> tuple[Any, State]:
    a, b = rule["solution"] * rule["units"]
    return _made("ShortRun", *(rule["pattern"] * rule["units"])), {"A": a, "B": b}


def _long_run(rule: State, design: Any) -> tuple[Any, State]:
    solution, k = {"weights": rule["reference"]}, design.k
    if rule["lasting"].any():
        return "long-run", solution
    pattern = np.full((2 * k, k), np.nan)  # the impact, and below it the long run
    for shock, rows in enumerate(rule["rows"]):
        pattern[rows, shock] = 0
    return _made("LongRun", pattern[k:], pattern[:k], rule["shocks"]), solution


def _proxy(rule: State, design: Any) -> tuple[Any, None]:
    """It kept, for each fitted row, whether there are values, and the standardised values."""
    known, values = np.hsplit(rule["needs"]["instrument"], [1])
    instrument = np.full((design.data.given_rows, values.shape[1]), np.nan)
    instrument[np.array(design.data.kept)[design.fitted_rows]] = np.where(known, values, np.nan)
    divisor = "gertler-karadi" if rule["m"] else "dof"
    return _made("Proxy", instrument, rule["targets"], divisor=divisor), None


def _signs(rule: State, design: Any) -> tuple[Any, State]:
    restrictions = {
        shock: {i: int(signs[i]) for i in np.flatnonzero((signs != 0) | (zeros != 0)).tolist()}
        for shock, signs, zeros in zip(rule["shocks"], rule["signs"], rule["zeros"], strict=True)
    }
    options = {name: rule[name] for name in ("horizons", "zero_horizons")}
    options |= {"rotations": rule["tries"], "rng": seed_of_key(rule["seed"])}
    solution = {"rotation": rule["reported"], "rotations": rule["tries"]}
    solution["acceptance_rate"] = rule["acceptance_rate"]
    return _made("Signs", restrictions, **options), solution


def _max_share(rule: State, design: Any) -> tuple[Any, None]:
    window = {"periods" if rule["nodes"] else "horizons": rule["ends"]}
    options = {"news": rule["news"], "cumulative": rule["summed"]}
    return _made("MaxShare", rule["target"], **window, **options), None


def _regimes(rule: State, design: Any) -> tuple[Any, None]:
    breaks, method = design.data.labels(rule["needs"]["regimes"]), "ls"
    if "by ML" in rule["label"]:
        method = "ml"
    return _made("Regimes", breaks, method=method, regime=rule["regime"]), None


_ASSUMPTIONS: dict[str, Callable[[State, Any], tuple[Any, State | None]]] = {
    "reordered shocks": lambda rule, design: (_made("Cholesky", rule["order"]), None),
    "short-run shocks": _short_run,
    "shocks with zeros": _long_run,
    "instrumented shock": _proxy,
    "signed shocks": _signs,
    "max-share shock": _max_share,
    "shocks by regimes": _regimes,
}
