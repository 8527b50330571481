"""Format 1, of version 0.1.0: pickles that name its classes and hold their attributes."""

import importlib
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from varboot._core.base import State, Storable
from varboot._core.base.storable import added_attributes, attributes_and_slots, class_of, restored
from varboot._io.old_formats import format2

VERSION = "0.1.0"
# Its private classes that are no results, by their kinds in format 2
_PARTS = {
    "_base.layout.Axis": "axis",
    "_base.layout.Layout": "layout",
    "_base.layout.Timeline": "timeline",
    "_base.threads.Workers": "workers",
    "_forecasts.conditioning.Bridge": "bridge",
    "_forecasts.density.KernelDensity": "kernel density",
    "_identification.base.Needs": "needs",
    "_identification.choice.Shocks": "chosen shocks",
    "_identification.proxy.Instrumented": "instrumented shock",
    "_identification.short_run.Restricted": "short-run shocks",
    "_identification.signs.Signed": "signed shocks",
    "_identification.triangular.Generalized": "generalized shocks",
    "_identification.triangular.LongRun": "long-run shocks",
    "_identification.triangular.Recursive": "recursive shocks",
    "_identification.triangular.Reordered": "reordered shocks",
    "_identification.triangular.Unit": "unit shocks",
    "_inference.delta.Covariance": "covariance",
    "_inference.recipe.Recipe": "recipe",
    "_inference.resample.Draws": "draws",
    "_inference.resample.Resample": "run",
    "_inference.resamplers.FixedResampler": "plan",
    "_inference.resamplers.RecursiveResampler": "plan",
    "_inference.resamplers.Refits": "refits",
    "_input.table.Table": "table",
    "_kernels.plans.BlockShocks": "plan",
    "_kernels.plans.FixedPlan": "plan",
    "_kernels.plans.GaussianShocks": "plan",
    "_kernels.plans.RecursivePlan": "plan",
    "_kernels.plans.WildShocks": "plan",
    "_model.least_squares.LeastSquares": "plan",
    "_model.regression.Design": "design",
    "_model.regression.Regression": "regression",
    "_model.terms.Terms": "terms",
    "_statistics.coefficients.LagCoefficients": "lag coefficients",
    "_statistics.coefficients.LinearCombination": "combination",
    "_statistics.coefficients.TermCoefficients": "term coefficients",
    "_statistics.custom.Custom": "function",
    "_statistics.half_life.HalfLife": "half-life",
    "_statistics.moments.Autocorrelations": "autocorrelations",
    "_statistics.moments.Autocovariances": "autocovariances",
    "_statistics.moments.GrangerNewbold": "Granger-Newbold",
    "_statistics.moments.Spectrum": "spectrum",
    "_statistics.responses.Responses": "responses",
    "_statistics.variances.Predictability": "predictability",
    "_statistics.variances.VarianceShares": "variance shares",
}
# Other private classes, by today's kinds. A pickled method names the base that defined it.
_CLASSES = {
    "NormalForecast": "normal forecast",
    "SampledForecast": "forecast paths",
    "Parameters": "parameters",
    "Labelled": "Values",
    "UncertainEstimate": "AsymptoticEstimate",
    "Estimated": "Bootstrap",
    "Fitted": "Bootstrap",
    "Sampled": "Bootstrap",
}
# The private attributes of its results. Any other is the user's.
_PRIVATE = {
    *("_admissible", "_band", "_box", "_bridge", "_covariance", "_density", "_design"),
    *("_deterministic", "_draws", "_errors", "_estimate", "_exog", "_given", "_heading"),
    *("_layout", "_misfit", "_names", "_parameters", "_regression", "_resample", "_responses"),
    *("_restrictions", "_roots", "_rule", "_seed", "_shocks", "_spread", "_statistic"),
    *("_threshold", "_two_sided", "_workers"),
}


class Part:
    """Stands in for an object of a private class, until its owner takes its `value`."""

    kind: str

    def __setstate__(self, attributes: State) -> None:
        fields = {name.lstrip("_"): _taken(value) for name, value in attributes.items()}
        self.value = format2.read(self.kind, _in_format_2(self.kind, fields), VERSION)


def _taken(value: Any) -> Any:
    if type(value) is tuple:
        return tuple(map(_taken, value))
    return value.value if isinstance(value, Part) else value


@cache
def find(module: str, name: str) -> Any:
    """What stands today for a name in an old pickle."""
    path, package = f"{module}.{name}".removeprefix("varboot."), importlib.import_module("varboot")
    if path in _PARTS:
        return type(name, (Part,), {"kind": _PARTS[path]})
    if path == "_inference.roots.Roots":  # of a statistic and a run, it is the run that counts
        return lambda statistic, run: run
    if name in _CLASSES:
        return class_of(_CLASSES[name])
    if name in package.__all__:
        return getattr(package, name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


def fill(thing: Storable, stored: Any) -> list[tuple[str, Any]]:
    """Fills an empty result from its stored attributes, and returns those that the user added.

    A list is from format 2, and holds only the added ones.
    """
    attributes, slots = attributes_and_slots(stored)
    if isinstance(stored, list):
        return list((attributes | slots).items())
    public = {name: value for name, value in attributes.items() if not name.startswith("_")}
    private = {name[1:]: value for name, value in attributes.items() if name in _PRIVATE}
    fields = {name: _taken(value) for name, value in (public | private).items()}
    kind = format2.old_kind(thing)
    state = format2.state_of(kind, _in_format_2(kind, fields))
    vars(thing).update(vars(restored(class_of(str(thing._kind)), state, VERSION)))
    others = {name: value for name, value in attributes.items() if name not in _PRIVATE}
    added = added_attributes(type(thing), others)
    if kind == "bootstrap estimate" and "draws" in others:  # which its user may have assigned
        added["draws"] = others["draws"]
    return list((added | slots).items())


# What format 2 has and format 1 lacks
_LATER: dict[str, State] = {
    "axis": {"notes": ()},
    "layout": {"span": None},
    "timeline": {"columns": ()},
    "bridge": {"factors": None},
    "needs": {"regimes": ()},
    "function": {"stationary": None},
    "path forecast": {"recipe": None},
    "band": {"recipe": None},
    "asymptotic estimate": {"view": None},
    "coverage": {"hits": None, "unit": 1.0},
    "Proxy": {"divisor": "dof"},
    "Signs": {"zero_horizons": None},
}


def _in_format_2(kind: str, fields: State) -> State:
    fields = _LATER.get(kind, {}) | fields
    return fields | _CHANGES[kind](fields) if kind in _CHANGES else fields


def _run(fields: State) -> State:
    """Its draws were stored as corrected, beside the plan from which they were simulated."""
    draws, bias, model = fields["draws"], fields["bias"], fields["estimate"]
    if bias is not None:
        shares = np.maximum(fields["percents"], 0)[:, None, None, None] / 100
        draws = draws | {"coefs": draws["coefs"] + shares * np.nan_to_num(bias)}
        bias = bias[:1]
    if fields["recipe"]["scheme"] == "backward":
        model = _backward_model(fields["resampler"], model)
    return {"draws": draws, "bias": bias, "model": model, "seed": None}


def _backward_model(resampler: State, forward: Any) -> Any:
    plan, centre, (_, p, k, _) = resampler["plan"], resampler["centre"], forward.coefs.shape
    coefs = plan["slopes"].reshape(k, p, k).swapaxes(0, 1)[::-1]
    drift = plan["drift"] + centre - coefs.sum(axis=0) @ centre
    terms = np.linalg.lstsq(resampler["design"]["terms"]["values"][::-1][p:], drift)[0]
    state = forward._state() | {"coefs": coefs[None], "terms": terms[None]}
    return restored(class_of("parameters"), state, VERSION)


def _recipe(fields: State) -> State:
    """Random starts kept their own date's trend, and a replay of those draws must do so too."""
    scheme = {name: fields[name] for name in ("weights", "block_length", "rescale")}
    initial = "block as it stands" if fields["initial"] == "block" else "first"
    scheme |= {"scheme": fields["scheme"], "initial": initial, "regimes": ()}
    return {"scheme": scheme, "auto": False, "recentre": False}


def _design(fields: State) -> State:
    estimator = {"name": "least squares"}
    if fields["zeros"] is not None:
        estimator = {"name": "zeros", "zeros": fields["zeros"]}
    return {"estimator": estimator, "excluded": None, "search": None}


def _responses(fields: State) -> State:
    """The user's own arguments were kept too, but may have been changed since."""
    rows = fields["rows"]
    cumulative = fields.get("summed") or fields.get("all_summed", False)
    return {"responses": None if isinstance(rows, slice) else rows, "cumulative": cumulative}


def _signed(fields: State) -> State:
    return {"zeros": np.zeros_like(fields["signs"]), "zero_horizons": fields["horizons"]}


def _decomposition(fields: State) -> State:
    point, count = fields["point"], fields["shocks"]
    sums = np.stack([point[:, :, :count].sum(axis=2), point.sum(axis=2)], axis=2)
    return {"shocks": np.arange(point.shape[2]) < count, "sums": sums}


def _backtest(fields: State) -> State:
    """It kept no point forecasts, and not its horizon."""
    unknown = np.full(fields["pit"].shape, np.nan)
    points = {"point": unknown, "outcome": unknown[0], "naive": unknown[0]}
    return points | {"horizon": None, "benchmark": "last"} | fields


_CHANGES: dict[str, Callable[[State], State]] = {
    "run": _run,
    "recipe": _recipe,
    "design": _design,
    "responses": _responses,
    "variance shares": _responses,
    "instrumented shock": lambda fields: {"targets": [fields["target"]]},
    "signed shocks": _signed,
    "bootstrap": lambda fields: {"run": fields["resample"]},
    "bootstrap estimate": lambda fields: {"run": fields["roots"], "view": None},
    "decomposition": _decomposition,
    "backtest scores": _backtest,
}
