"""Opens the pickles of earlier releases.

Format 1, of version 0.1.0, names its classes and holds their attributes. A module that is gone is
imported from the table `FORMAT_1`. One that still exists must keep the names that the table lists
for it, and a test holds it to that. Format 2, of version 0.2.0, lacks only some of today's fields.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from varboot._stored import locate, restore
from varboot._stored.kinds import KINDS
from varboot._version import __version__

State = dict[str, Any]


class Part:
    """Holds the attributes of an object that its owner's change takes apart."""


def _made(kind: str, **fields: Any) -> Any:
    return restore(2, __version__, kind, fields)


def _with(**added: Any) -> Callable[[State], None]:
    return lambda state: state.update(added | state)


def _without(field: str) -> Callable[[State], None]:
    return lambda state: state.pop(field, None)


def _run(state: State) -> None:
    """Draws were stored as corrected, beside the plan from which they were simulated."""
    draws, resampler, percents = state["draws"], state.pop("resampler"), state.pop("_percents")
    coefs, bias, model = draws.refits.coefs, state["_bias"], state["estimate"]
    if bias is not None:
        coefs = coefs + np.maximum(percents, 0)[:, None, None, None] / 100 * np.nan_to_num(bias)
        state["_bias"] = bias[:1]
    refits = _made("refits", coefs=coefs, factors=draws.refits.factors, extra=draws.refits.extra)
    flags = {"careful": draws.by_qr, "failed": draws.failed}
    if getattr(resampler.plan, "backward", False):
        model = _backward_model(resampler, model)
    state.update(draws=_made("draws", keys=draws.keys, refits=refits, **flags), model=model, seed=0)


def _backward_model(resampler: Any, forward: Any) -> Any:
    plan, centre, (_, p, k, _) = resampler.plan, resampler._centre, forward.coefs.shape
    coefs = plan.slopes.reshape(k, p, k).swapaxes(0, 1)[::-1]
    drift = plan.drift + centre - coefs.sum(axis=0) @ centre
    terms = np.linalg.lstsq(resampler.design.terms.values[::-1][p:], drift)[0]
    others = {"factor": forward.factor, "scale": forward.scale, "ma": None, "moments": None}
    return _made("parameters", coefs=coefs[None], terms=terms[None], **others)


def _regression(state: State) -> None:
    del state["solution"]


def _recipe(state: State) -> None:
    """Random starts kept their own date's trend, and a replay of those draws must do so too."""
    initial = "block as it stands" if state.pop("initial") == "block" else "first"
    options = {name: state.pop(name) for name in ("weights", "block_length", "rescale")}
    scheme = _made("scheme", name=state["scheme"], initial=initial, **options)
    state.update(scheme=scheme, auto=False, recentre=False)


def _design(state: State) -> None:
    zeros, _ = state.pop("zeros"), state.pop("free", None)
    estimator = _made("least squares") if zeros is None else _made("subset", zeros=zeros)
    state.update(estimator=estimator, excluded=None, search=None)


def _responses(state: State) -> None:
    """The user's own arguments were kept, and may have been changed since."""
    rows = state["_rows"]
    state["responses"] = None if isinstance(rows, slice) else rows
    if "_summed" in state:
        state["cumulative"] = state["_summed"] or state["_all_summed"]
    state.setdefault("cumulative", False)


def _instrumented(state: State) -> None:
    state.update(targets=[state.pop("target")], reference=None, share=state.pop("_share", 1.0))


def _signed(state: State) -> None:
    zeros = np.zeros_like(state["_signs"])
    state.update(zeros=zeros, zero_horizons=state["_horizons"], ranks=np.zeros(len(zeros), int))


def _bootstrap_estimate(state: State) -> None:
    state.update(_run=state.pop("_roots"), view=None, whole=None)


def _decomposition(state: State) -> None:
    point, count = state["point"], state["_shocks"]
    sums = np.stack([point[:, :, :count].sum(axis=2), point.sum(axis=2)], axis=2)
    state.update(_shocks=np.arange(point.shape[2]) < count, _sums=sums)


def _backtest(state: State) -> None:
    """It kept no point forecasts, and not its horizon."""
    unknown = np.full(state["pit"].shape, np.nan)
    added = {"point": unknown, "outcome": unknown[0], "naive": unknown[0]}
    state.update(added | {"horizon": None, "benchmark": "last"} | state)


def _renamed(old: str, new: str) -> Callable[[State], None]:
    return lambda state: state.update({new: state.pop(old)})


def _second(_: Any, second: Any) -> Any:
    return second


# For each name in a pickle: today's kind, and how its attributes change if they do; or today's
# path; or a stand-in.
FORMAT_1: dict[str, Any] = {
    "_base.layout.Axis": ("axis", _with(notes=())),
    "_base.layout.Layout": ("layout", _with(span=None)),
    "_base.layout.Timeline": ("timeline", _with(columns=())),
    "_base.threads.Workers": "workers",
    "_comparison.api.compare_densities": "compare_densities",
    "_comparison.api.estimation_error": "estimation_error",
    "_comparison.api.window_estimates": "window_estimates",
    "_comparison.estimates.EstimationError": "estimation error",
    "_comparison.estimates.WindowEstimates": "window estimates",
    "_comparison.models.ARX": "ARX",
    "_comparison.models.DensityModel": "DensityModel",
    "_comparison.result.Comparison": "comparison",
    "_config.show_config": "show_config",
    "_display.text.Text": "Text",
    "_forecasts.conditioning.Bridge": ("bridge", _with(factors=None)),
    "_forecasts.density.KernelDensity": "kernel density",
    "_forecasts.forecast.Forecast": "Forecast",
    "_forecasts.normal.NormalForecast": "normal forecast",
    "_forecasts.regions.Cube": "cube",
    "_forecasts.regions.Ellipsoid": "ellipsoid",
    "_forecasts.regions.HighestDensity": "highest density",
    "_forecasts.regions.Region": "Region",
    "_forecasts.sampled.SampledForecast": ("path forecast", _with(recipe=None)),
    "_forecasts.scores.mallows_distance": "mallows_distance",
    "_identification.base.Needs": ("needs", _with(regimes=())),
    "_identification.choice.Shocks": "chosen shocks",
    "_identification.proxy.Instrumented": ("instrumented shock", _instrumented),
    "_identification.proxy.Proxy": ("Proxy", _with(divisor="dof")),
    "_identification.short_run.Restricted": "short-run shocks",
    "_identification.short_run.ShortRun": "ShortRun",
    "_identification.signs.Signed": ("signed shocks", _signed),
    "_identification.signs.Signs": ("Signs", _with(zero_horizons=None)),
    "_identification.triangular.Cholesky": "Cholesky",
    "_identification.triangular.Generalized": "generalized shocks",
    "_identification.triangular.LongRun": "long-run shocks",
    "_identification.triangular.Recursive": "recursive shocks",
    "_identification.triangular.Reordered": "reordered shocks",
    "_identification.triangular.Unit": "unit shocks",
    "_inference.delta.Covariance": "covariance",
    "_inference.recipe.Recipe": ("recipe", _recipe),
    "_inference.resample.Draws": Part,
    "_inference.resample.Resample": ("run", _run),
    "_inference.resamplers.FixedResampler": Part,
    "_inference.resamplers.RecursiveResampler": Part,
    "_inference.resamplers.Refits": Part,
    "_inference.roots.Roots": _second,
    "_input.files.read_table": "read_table",
    "_input.table.Table": "table",
    "_kernels.plans.BlockShocks": Part,
    "_kernels.plans.FixedPlan": Part,
    "_kernels.plans.GaussianShocks": Part,
    "_kernels.plans.RecursivePlan": Part,
    "_kernels.plans.WildShocks": Part,
    "_model.least_squares.LeastSquares": Part,
    "_model.parameters.NotStationaryError": "NotStationaryError",
    "_model.parameters.Parameters": "parameters",
    "_model.regression.Design": ("design", _design),
    "_model.regression.Regression": ("regression", _regression),
    "_model.terms.Terms": "terms",
    "_results.band.Band": ("band", _with(recipe=None)),
    "_results.band.Evaluation": "evaluation",
    "_results.diagnostics.Diagnostics": "diagnostics",
    "_results.diagnostics.Mardia": "Mardia",
    "_results.estimate.AsymptoticEstimate": ("asymptotic estimate", _with(view=None, whole=None)),
    "_results.estimate.Estimate": "estimate",
    "_results.labelled.Labelled": "_results.labelled.Labelled",
    "_results.labelled.Values": "values",
    "_results.resampled.BootstrapEstimate": ("bootstrap estimate", _bootstrap_estimate),
    "_results.structure.Decomposition": ("decomposition", _decomposition),
    "_results.structure.ProxyStructure": "proxy structure",
    "_results.structure.ShortRunStructure": "short-run structure",
    "_results.structure.SignStructure": "sign structure",
    "_results.structure.Structure": "structure",
    "_results.tests.TestResult": "test",
    "_simulation.coverage.Coverage": ("coverage", _with(hits=None, unit=1.0)),
    "_simulation.laws.ChiSquare": "ChiSquare",
    "_simulation.laws.GARCH": "GARCH",
    "_simulation.laws.StudentT": "StudentT",
    "_simulation.monte_carlo.MonteCarlo": "Monte Carlo",
    "_simulation.monte_carlo.monte_carlo": "monte_carlo",
    "_sources.asymptotic.Asymptotic": "asymptotic",
    "_sources.bootstrap.Bootstrap": ("bootstrap", _renamed("_resample", "_run")),
    "_sources.fit.Fit": "fitted model",
    "_sources.fit.fit": "fit",
    "_sources.fitted.Fitted": "_sources.estimated.Estimated",
    "_sources.source.Source": "Source",
    "_sources.process.Process": "process",
    "_statistics.coefficients.LagCoefficients": "lag coefficients",
    "_statistics.coefficients.LinearCombination": "combination",
    "_statistics.coefficients.TermCoefficients": "term coefficients",
    "_statistics.custom.Custom": ("function", _with(stationary=None)),
    "_statistics.half_life.HalfLife": "half-life",
    "_statistics.moments.Autocorrelations": "autocorrelations",
    "_statistics.moments.Autocovariances": "autocovariances",
    "_statistics.moments.GrangerNewbold": "Granger-Newbold",
    "_statistics.moments.Spectrum": "spectrum",
    "_statistics.responses.Responses": ("responses", _responses),
    "_statistics.variances.Predictability": "predictability",
    "_statistics.variances.VarianceShares": ("variance shares", _responses),
    "_studies.backtest.Backtest": ("backtest scores", _backtest),
    "_studies.backtest.backtest": "backtest",
}
_CHANGES: dict[str, Callable[[State], None]] = dict(
    entry for entry in FORMAT_1.values() if isinstance(entry, tuple)
)


def _counted(state: State) -> None:
    state.update(count=len(state["draws"].keys), open_ended=False)


def _with_old_defaults(state: State) -> None:
    """A batch makes its calls again when it is asked, so they must name what they meant then."""
    calls = list(state["calls"])
    for i, call in enumerate(calls):
        if call.method == "bootstrap" and call.options["bias"] == "auto":
            changed = {"bias": locate("_uncertainty.bootstrap.recipe.CORRECTIONS_ONLY")}
        elif call.method == "forecast" and i == 0:
            changed = {"errors": "normal"}
        else:
            continue
        calls[i] = replace(call, options={**call.options, **changed})
    state["calls"] = tuple(calls)


# How each kind's fields change from format 2, so that a result keeps the recipe that made it.
FORMAT_2: dict[str, Callable[[State], None]] = {
    "table": _with(row_labels=None, holes=None, whole=None),
    "terms": _with(lacking=None),
    "timeline": _with(known=None),
    "path forecast": _with(bounded=False),
    "bridge": _with(edge=None),
    "design": _with(pandemic=None, default_exclusion=False),
    "backtest scores": _with(excluded=None),
    "lag selection": _with(note=None),
    "recipe": _with(defaults=False),
    "run": _counted,
    "sign structure": _without("admissible"),
    "decomposition": _with(estimate=None),
    "inquiry": _with_old_defaults,
    "simulated series": _with(auto=False, equal_tails=True),
    "blocks of rows": _with(auto=False),
    "projected": _with(view=None, whole=None, effect=None),
}


def names_in(module: str) -> list[str]:
    return [name for name in FORMAT_1 if f"varboot.{name}".startswith(f"{module}.")]


def find(module: str, name: str) -> Any:
    """What stands today for a name in a pickle."""
    entry = FORMAT_1.get(f"{module}.{name}".removeprefix("varboot."))
    if entry is None:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    entry = entry[0] if isinstance(entry, tuple) else entry
    if not isinstance(entry, str):
        return entry
    return locate(KINDS[entry].path if entry in KINDS else entry)


def upgrade(kind: str, state: State) -> State:
    """Takes today's fields out of an object's attributes."""
    for changes in (_CHANGES, FORMAT_2):
        if kind in changes:
            changes[kind](state)
    return {
        field: state.pop(next(key for key in (attribute, f"_{field}", field) if key in state))
        for field, attribute in KINDS[kind].attributes.items()
    }
