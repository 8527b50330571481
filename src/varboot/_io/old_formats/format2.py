"""Format 2, of version 0.2.0: a kind and its fields for each object, private ones included.

A pickle rebuilds the parts of an object before the object. Most private parts become plain dicts,
which their owner's state then takes in.
"""

from collections.abc import Callable
from typing import Any

from varboot._core.base import State, Storable
from varboot._core.base.checks import seed_of_key
from varboot._core.base.storable import class_of, restored
from varboot._io.old_formats.statistics import assumption_state, legend_of, statistic_state

# Today's kind of each that is still an object of its own
_KINDS = {
    "layout": "labels",
    "view": "selection",
    "parameters": "parameters",
    "regression": "model",
    "run": "draws",
    "projections": "projections",
    "fits": "fits",
    "process": "Process",
    "fitted model": "Fit",
    "asymptotic": "Asymptotic",
    "bootstrap": "Bootstrap",
    **{name: name for name in ("Cholesky", "ShortRun", "LongRun", "Proxy", "Signs", "MaxShare")},
    **{name: name for name in ("Regimes", "StudentT", "ChiSquare", "GARCH", "ARX", "Mardia")},
    "values": "Values",
    "estimate": "Estimate",
    "asymptotic estimate": "AsymptoticEstimate",
    "bootstrap estimate": "BootstrapEstimate",
    "band": "Band",
    "evaluation": "Evaluation",
    "test": "TestResult",
    "rank test": "RankTest",
    "lag selection": "LagSelection",
    "diagnostics": "Diagnostics",
    "structure": "Structure",
    "short-run structure": "ShortRunStructure",
    "proxy structure": "ProxyStructure",
    "sign structure": "SignStructure",
    "max-share structure": "MaxShareStructure",
    "regime structure": "RegimeStructure",
    "decomposition": "Decomposition",
    "paper table": "PaperTable",
    "local projections": "LocalProjections",
    "uncertain projections": "UncertainProjections",
    "projection estimate": "ProjectionEstimate",
    "projected": "Estimate",  # it was stored without its data
    "projected band": "Band",
    "normal forecast": "normal forecast",
    "path forecast": "forecast paths",
    "ellipsoid": "Ellipsoid",
    "cube": "Cube",
    "highest density": "HighestDensity",
    "batch": "Batch",
    "batch asymptotic": "BatchAsymptotic",
    "batch bootstrap": "BatchBootstrap",
    "batch diagnostics": "BatchDiagnostics",
    "batch estimate": "BatchEstimate",
    "uncertain batch estimate": "UncertainBatchEstimate",
    "batch forecast": "BatchForecast",
    "batch test": "BatchTest",
    "Monte Carlo": "MonteCarlo",
    "finished trials": "FinishedTrials",
    "coverage": "Coverage",
    "backtest scores": "Backtest",
    "backtests": "Backtests",
    "window estimates": "WindowEstimates",
    "estimation error": "EstimationError",
    "comparison": "Comparison",
}
_ESTIMATORS = {
    "least squares": "least squares",
    "subset": "zeros",
    "reduced rank": "rank",
    "full rank": "full rank",
    "maximum likelihood across regimes": "weighted by regime",
}
_PROJECTION = "local projection"


def read(kind: str, fields: State, version: str, subclass: Any = None) -> Any:
    state = state_of(kind, fields)
    if kind not in _KINDS:
        return state
    return restored(subclass or class_of(_KINDS[kind]), state, version)


def old_kind(thing: Storable) -> str:
    return next(old for old, new in _KINDS.items() if new == thing._kind)


def state_of(kind: str, fields: State) -> State:
    if kind in _ESTIMATORS:
        return {"name": _ESTIMATORS[kind]} | fields
    if kind in _CONVERSIONS:
        return _CONVERSIONS[kind](fields)
    # A statistic or an identification keeps its kind, for its owner to convert it by.
    return fields if kind in _KINDS or kind in _AS_THEY_ARE else fields | {"kind": kind}


_AS_THEY_ARE = "axis", "workers", "kernel density", "call", "effect", "error formula", "windows"

_NEW_IN_BACKTESTS = "excluded", "log_score", "energy", "quantiles", "joint", "overlap", "model"


def _adding(**added: Any) -> Callable[[State], State]:
    return lambda fields: fields | added


def _design(fields: State) -> State:
    divisor = "dof" if fields["dof_divisor"] else "nobs"
    return fields | {"divisor": divisor, "pandemic": None, "default_exclusion": False}


def _only(*names: str, **added: Any) -> Callable[[State], State]:
    return lambda fields: {name: fields[name] for name in names} | added


def _covariance(fields: State) -> State:
    return {
        "cov": "robust" if fields["robust"] else "gaussian",
        "order": "infinite" if fields["infinite"] else "finite",
        "bandwidth": fields["bandwidth"] if fields["robust"] else None,
    }


def _draws(fields: State) -> State:
    refits = fields["refits"]
    flags = {"by_qr": fields["careful"], "failed": fields["failed"]}
    return refits | {"keys": fields["keys"], "terms": refits["extra"]} | flags


def _run(fields: State) -> State:
    backward = fields["recipe"]["scheme"] == "backward"
    simulated = {"parameters": fields["estimate"], "bias": fields["bias"]}
    return {
        "model": fields["regression"],
        "recipe": fields["recipe"],
        "count": len(fields["draws"]["keys"]),
        "open_ended": False,
        "workers": fields["workers"],
        "simulated": simulated | {"percent": fields["percent"]},
        "simulated_backward": fields["model"] if backward else None,
        "draws": fields["draws"],
        "with_more_lags": None,
        "seed": None if fields["seed"] is None else seed_of_key(fields["seed"]),
    }


def _signs(fields: State) -> State:
    seed = fields["rng"] if isinstance(fields["rng"], int) else seed_of_key(fields["seed"])
    return fields | {"rng": seed, "seed": seed}


def _estimate(fields: State) -> State:
    return fields | {"line": legend_of(fields["statistic"])}


def _asymptotic_estimate(fields: State) -> State:
    model = fields["regression"]
    statistic = statistic_state(fields["statistic"], model)
    return _estimate(fields) | {"model": model, "statistic": statistic}


def _bootstrap_estimate(fields: State) -> State:
    run = fields["run"]
    statistic = statistic_state(fields["statistic"], run.regression)
    return _estimate(fields) | {"bootstrap": run, "statistic": statistic, "seed": run.seed}


def _band(fields: State) -> State:
    inverted = fields["method"] == "inverted"
    remark = "percentile limits, widened by inverting a test" if inverted else ""
    return fields | {"remark": remark, "line": "estimate"}


def _of_model(fields: State) -> State:
    return fields | {"model": fields["regression"]}


def _structure(fields: State) -> State:
    return _of_model(fields) | assumption_state(fields["rule"], fields["regression"])


def _sampler(fields: State) -> State:
    return fields | {"seed": seed_of_key(fields["seed"]), "auto": False}


def _with_sampler(fields: State) -> State:
    sampler = fields["world"]
    seed = None if sampler is None else sampler["seed"]
    inference = {"covariance": fields["formula"], "sampler": sampler}
    return fields | inference | {"seed": seed, "line": _PROJECTION}


def _path_forecast(fields: State) -> State:
    return fields | {"conditioning": fields["bridge"], "bounded": False}


def _inquiry(fields: State) -> State:
    """A batch makes its calls again when it is asked, so they must name what they meant then."""
    calls = []
    for i, call in enumerate(fields["calls"]):
        options = dict(call["options"])
        if call["method"] == "bootstrap" and options["bias"] == "auto":
            options["bias"] = "auto, as in 0.2.0"
        elif call["method"] == "forecast" and i == 0:
            options["errors"] = "normal"
        calls.append(call | {"options": options})
    return fields | {"members": fields["labels"], "calls": calls}


def _of_inquiry(fields: State) -> State:
    return fields["inquiry"] | fields


_CONVERSIONS: dict[str, Callable[[State], State]] = {
    "timeline": _adding(known=None),
    "table": _only("values", "names", "index", "named", "origin", whole=None),
    "terms": _only("values", "trend", "seasons", "exog_names", "by_calendar", "last_season"),
    "design": _design,
    "regression": lambda fields: fields["design"] | {"estimate": fields["estimate"]},
    "covariance": _covariance,
    "scheme": lambda fields: fields | {"scheme": fields["name"], "regimes": ()},
    "scheme within regimes": lambda fields: fields["inner"] | {"regimes": fields["starts"]},
    "recipe": lambda fields: fields | fields["scheme"] | {"defaults": False},
    "draws": _draws,
    "run": _run,
    "bootstrap": lambda fields: {"bootstrap": fields["run"]},
    "Signs": _signs,
    "estimate": _estimate,
    "asymptotic estimate": _asymptotic_estimate,
    "bootstrap estimate": _bootstrap_estimate,
    "band": _band,
    "lag selection": _adding(note=None),
    "decomposition": _adding(estimate=None),
    "simulated series": lambda fields: _sampler(fields) | {"equal_tails": True},
    "blocks of rows": lambda fields: _sampler(fields) | {"block_length": fields["length"]},
    "uncertain projections": _with_sampler,
    "projection estimate": _with_sampler,
    "projected": _adding(line=_PROJECTION),
    "projected band": _adding(remark="", line=_PROJECTION),
    "normal forecast": _adding(holes=[]),
    "bridge": _adding(edge=None, filters=()),
    "path forecast": _path_forecast,
    "inquiry": _inquiry,
    "backtest scores": _adding(
        **dict.fromkeys(_NEW_IN_BACKTESTS), transformed=False, late=0, notes=()
    ),
    **dict.fromkeys(("fitted model", "asymptotic", "diagnostics"), _of_model),
    **{kind: _structure for kind in _KINDS if kind.endswith("structure")},
    **{kind: _of_inquiry for kind in _KINDS if "batch" in kind and kind != "batch test"},
}
