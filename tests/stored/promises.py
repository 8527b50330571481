"""What a release promises: its names, signatures and flags, and the numbers of its named recipes.

This file uses the public interface alone, so that any release can run it.
"""

import argparse
import contextlib
import inspect
import io
import itertools
import re
import warnings

import numpy as np

import varboot as vb
from varboot._io.cli import main  # the entry point that pyproject.toml installs

COMMANDS = ("demo", "irf", "fevd", "acf", "forecast", "compare")


def signature(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(thing):
    """Each public attribute, with its signature if it can be called."""
    found = {}
    for name in dir(thing):
        if not name.startswith("_") and not hasattr(str, name):
            value = inspect.getattr_static(thing, name)
            found[name] = signature(value) if inspect.isfunction(value) else None
    return found


def functions():
    """What users call or subclass. The other classes are made for them."""
    made = ("Asymptotic", "Band", "Bootstrap", "Decomposition", "Estimate", "Fit", "Forecast")
    named = {name: getattr(vb, name) for name in vb.__all__}
    named |= {f"datasets.{name}": getattr(vb.datasets, name) for name in vb.datasets.__all__}
    bare = [name for name, thing in named.items() if hasattr(thing, "add_note")]  # errors
    bare += [*made, "DensityModel", "Text"]
    return {
        name: signature(thing) if callable(thing) and name not in bare else None
        for name, thing in named.items()
    }


def flags(command):
    """The defaults of a command's options, by flag."""
    parsers, parse = [], argparse.ArgumentParser.parse_known_args

    def spy(self, *arguments):
        parsers.append(self)
        return parse(self, *arguments)

    argparse.ArgumentParser.parse_known_args = spy
    try:
        with contextlib.suppress(SystemExit), contextlib.redirect_stderr(io.StringIO()):
            main([command, "--no-such-flag"])
    finally:
        argparse.ArgumentParser.parse_known_args = parse
    (parser,) = (one for one in parsers if re.search(rf"\b{command}$", one.prog))
    return {
        flag: [repr(action.default), action.nargs == 0]
        for action in parser._actions
        for flag in action.option_strings
    }


def data():
    """Made without varboot, so that a fault in its simulation cannot hide one in its fits."""
    steps = np.arange(1, 181).reshape(60, 3)
    y = np.sin(steps**2 / 7.0) + np.cos(steps**3 / 11.0)
    for t in range(1, 60):
        y[t, :2] += [0.6 * y[t - 1, 0] + 0.1 * y[t - 1, 1], 0.4 * y[t - 1, 1] + 0.3 * y[t, 0]]
    return y[:, :2], y[:, 2]


def recipes():
    """Each named recipe, as the options of a fit and of its bootstrap."""
    biases = ("none", "pope", "pope-each", "bootstrap")
    for scheme in ("residual", "gaussian", "wild", "block", "backward"):
        yield from (({}, {"scheme": scheme, "bias": bias}) for bias in biases)
    yield from (({}, {"scheme": scheme, "bias": "none"}) for scheme in ("fixed-wild", "pairs"))
    for scheme, weights in itertools.product(("wild", "fixed-wild"), ("mammen", "gaussian")):
        yield {}, {"scheme": scheme, "bias": "none", "weights": weights}
    for option in ({"initial": "block"}, {"rescale": "stine"}, {"rescale": "none"}):
        yield {}, {"bias": "pope", **option}
    yield {}, {"scheme": "block", "bias": "pope", "block_length": 4}
    models = [{"trend": "n"}, {"trend": "ct", "seasons": 4}, {"divisor": "nobs"}, {"zeros": {0: 1}}]
    for model, scheme in itertools.product(models, ("residual", "gaussian", "block", "pairs")):
        yield model, {"scheme": scheme, "bias": "none" if scheme == "pairs" else "bootstrap"}


def seeded():
    """The numbers that seeds give, by a description of the call."""
    (y, x), found = data(), {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", vb.VarbootWarning)
        for model, recipe in recipes():
            boot = vb.fit(y, 2, **model).bootstrap(19, bias_draws=39, rng=1, **recipe)
            responses, terms = boot.irf(3), boot.coefficients("deterministic")
            parts = [responses.point, responses.draws[:3], terms.draws[:3]]
            parts += [boot.forecast(2).draws[:3], boot.granger_test(0).pvalue]
            parts += [responses.band(0.8, method=m).upper for m in ("percentile", "studentized")]
            found[f"{model} {recipe}"] = parts

        fit = vb.fit(y, 2, exog=x)
        boot = fit.bootstrap(39, scheme="block", bias="bootstrap", bias_draws=39, rng=2)
        responses = boot.irf(3)
        for method in ("normal", "symmetric-t"):
            found[method] = [responses.band(0.8, method=method, joint="sup-t").lower]
        found["calibrated"] = [responses.band(0.8, method="calibrated", calibration=(19, 19)).lower]
        shocks = {
            "long-run": "long-run",
            "generalized": "generalized",
            "order": vb.Cholesky([1, 0]),
            "short-run": vb.ShortRun(B=[[np.nan, np.nan], [0, np.nan]]),
            "proxy": vb.Proxy(np.r_[0, 0, fit.residuals[:, 0]] + np.cos(y[::-1, 1]), 0),
            "signs": vb.Signs({"s": {0: 1, 1: -1}}, rng=3),
        }
        for name, identify in shocks.items():
            size = {"impact": 1} if name == "proxy" else {}  # its size has changed
            found[name] = [boot.irf(2, identify=identify, **size).draws[:3]]
        statistics = boot.fevd(3), boot.acf(2), boot.half_life(), boot.spectrum([0.5])
        found["statistics"] = [one.draws[:3] for one in statistics]

        process, models = vb.Process(fit.coefs, fit.sigma), [vb.ARX(1), vb.ARX(0, exog=x)]
        for errors in ("gaussian", "t", "chi2", "arch", "garch"):
            found[errors] = [process.simulate(5, errors=errors, rng=4)]
        for method in ("recentred", "split", "full"):
            options = {"train": 30, "method": method, "draws": 9, "rng": 5}
            found[method] = [
                vb.compare_densities(y[:, 0], models, **options).draws,
                vb.estimation_error(y[:, 0], models[0], **options).draws,
            ]
        found["monte_carlo"] = [vb.monte_carlo(lambda rng: rng.random(), 3, rng=6).values]
        for scheme in ("residual", "gaussian", "wild", "block"):
            study = fit.coverage(lambda f, _: f.asymptotic().irf(1).band(), 5, scheme=scheme, rng=8)
            found[f"coverage {scheme}"] = [study.width]
    return {name: np.concatenate(list(map(np.ravel, parts))) for name, parts in found.items()}
