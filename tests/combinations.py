"""Every source with every statistic, identification and band: python -m tests.combinations

That writes docs/combinations.md, and test_combinations.py holds the code to the page.
"""

import inspect
import itertools
import traceback
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import NamedTuple, get_args
from unittest.mock import patch

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import varboot as vb
from varboot import typing
from varboot._interface.batches import results
from varboot._uncertainty.bands import limits
from varboot._uncertainty.bootstrap import run

PAGE = Path(__file__).parents[1] / "docs/combinations.md"
NAMES, ROWS, BREAK, FREE = ["a", "b", "c"], 120, 60, np.nan
LATE = [ROWS - 2, ROWS - 1]


def _sample():
    rng = np.random.default_rng(0)
    shocks = rng.standard_normal((ROWS, 3))
    shocks[BREAK:] *= [0.4, 1, 2.5]
    impact = np.array([[1, 0.2, 0.1], [0.4, 1, 0.1], [0.2, 0.3, 1]])
    process = vb.Process([[0.4, 0.4, 0], [0, 0.5, 0.1], [0.1, 0, 0.3]], np.eye(3))
    y = process.simulate(ROWS, errors=shocks @ impact.T, start=np.zeros((1, 3)))
    return y, shocks[:, :2] + 0.2 * rng.standard_normal((ROWS, 2))


Y, Z = _sample()


class Data(NamedTuple):
    """The sample in some units, with a line added, and with its columns in some order."""

    units: tuple = (1, 1, 1)
    slope: float = 0
    order: tuple = (0, 1, 2)

    def line(self, rows):
        return self.slope * np.outer(np.add(rows, 7), [1, -2, 0.5])

    def frame(self):
        values = (Y + self.line(range(ROWS))) * self.units
        return pd.DataFrame(values, columns=NAMES).iloc[:, list(self.order)]


PLAIN, MOVED, REORDERED = Data(), Data((1e-3, 7, 2e4), 0.3), Data(order=(2, 0, 1))
DRAWS, OPTIONS = 19, {"bias_draws": 19, "rng": 0, "workers": 1}
# Most of the time goes on these bands, so they have the fewest draws that reach their tails.
FEWEST = 9
UNCORRECTED = ("basic", "studentized", "symmetric-t", "calibrated")
# The sources that keep bias="auto", and so the default scheme, for those bands as well
BY_DEFAULT = ("a fit", "a batch", "its bootstrap", "`bootstrap()`", "`regimes=`")
NAMED_SCHEMES = [x for x in get_args(typing.SchemeName) if x not in ("auto", "robust")]


def _fit(data, **options):
    return vb.fit(data.frame(), 1, trend="ct", **options)


def _batch(data):
    return vb.fit_many([data.frame()] * 2, 1, trend="ct", workers=1)


def _process(data, _):
    fit = _fit(data)
    return vb.Process(fit.coefs, fit.sigma, names=fit.names)


def _boot(model=None, **options):
    return lambda data, more: _fit(data, **model or {}).bootstrap(**options, **more)


SOURCES = {
    "a `Process`": _process,
    "a fit": lambda data, _: _fit(data),
    "`asymptotic()`": lambda data, _: _fit(data).asymptotic(),
    '`cov="robust"`': lambda data, _: _fit(data).asymptotic(cov="robust"),
    '`order="infinite"`': lambda data, _: _fit(data).asymptotic(order="infinite"),
    "`bootstrap()`": _boot(),
    **{f'`scheme="{name}"`': _boot(scheme=name) for name in NAMED_SCHEMES},
    "`regimes=`": _boot(regimes=BREAK),
    "`regimes=`, residual": _boot(regimes=BREAK, scheme="residual"),
    "`regimes=`, block": _boot(regimes=BREAK, scheme="block"),
    "`regimes=`, gaussian": _boot(regimes=BREAK, scheme="gaussian"),
    "`regimes=`, `exclude=`": _boot({"exclude": [30, 90]}, regimes=BREAK),
    "`regimes=`, `zeros=`": _boot({"zeros": {"b": "a"}}, regimes=BREAK),
    "`regimes=`, `rank=`": _boot({"rank": 2}, regimes=BREAK),
    "a batch": lambda data, _: _batch(data),
    "its delta method": lambda data, _: _batch(data).asymptotic(),
    "its bootstrap": lambda data, options: _batch(data).bootstrap(**options),
}
NO_SHOCKS = "no shocks"
_UPPER = np.where(np.tri(3), FREE, 0)
SHOCKS = {
    "Cholesky": "cholesky",
    "ordered": vb.Cholesky(["b", "a", "c"]),
    "none": "none",
    "generalized": "generalized",
    "long-run": "long-run",
    "`LongRun`": vb.LongRun(
        [[FREE, 0, 0], [FREE] * 3, [FREE] * 3], [[FREE] * 3, [FREE, FREE, 0], [FREE] * 3]
    ),
    "`ShortRun`": vb.ShortRun(B=_UPPER),
    "`Proxy`": vb.Proxy(Z[:, 0], "a"),
    "two proxies": vb.Proxy(Z, ["a", "b"]),
    "`Signs`": vb.Signs({"a": {"a": 1, "b": 1, "c": 0}}, rotations=200, rng=0),
    "two signed": vb.Signs({"a": {"a": 1, "b": 1}, "b": {"a": -1, "b": 1}}, rotations=200, rng=0),
    "`MaxShare`": vb.MaxShare("a", horizons=4),
    "periods": vb.MaxShare("a", periods=(6, 32)),
    "news": vb.MaxShare("a", horizons=8, news=True),
    "`Regimes`": vb.Regimes(BREAK, method="ls"),
    "by ML": vb.Regimes(BREAK, method="ml"),
}
METHODS = [
    "point",
    "default",
    "sup-t",
    *dict.fromkeys(get_args(typing.BootstrapMethod) + get_args(typing.AsymptoticMethod)),
]


def _first(identify):
    return "a news" if getattr(identify, "news", False) else "a"


def _size(identify, data):
    moved = int(getattr(identify, "news", False))
    return NAMES[moved], data.units[moved]


def _history(source, data):
    return {"history": data.frame()} if isinstance(source, vb.Process) else {}


def _scenario(source, identify, data):
    path = {"a": {2: data.units[0] * (0.5 + data.line([ROWS + 1])[0, 0])}}
    return source.scenario(
        3, _first(identify), path=path, identify=identify, **_history(source, data)
    )


# How to ask for each, and the power of a variable's units that each of its axes carries
WITH_SHOCKS = {
    "`irf`": (lambda s, i, _: s.irf(2, identify=i), {"response": 1}),
    "with `impact=`": (
        lambda s, i, data: s.irf(2, identify=i, shocks=_first(i), impact=_size(i, data)),
        {"response": 1},
    ),
    "`fevd`": (lambda s, i, _: s.fevd(2, identify=i), {}),
    "`connectedness`": (lambda s, i, _: s.connectedness(2, identify=i), {}),
    "decomposition": (
        lambda s, i, _: s.historical_decomposition(identify=i).sel(part=_first(i), row=LATE),
        {"variable": 1},
    ),
    "`counterfactual`": (
        lambda s, i, _: s.counterfactual(_first(i), identify=i).sel(row=LATE),
        {"variable": 1},
    ),
    "`scenario`": (_scenario, {"variable": 1}),
}
OTHERS = {
    "`coefficients`": (lambda s, *_: s.coefficients(), {"equation": 1, "variable": -1}),
    "`linear_combination`": (lambda s, *_: s.linear_combination([np.eye(3)]), {}),
    "`acov`": (lambda s, *_: s.acov(1), {"variable": 1, "lagged": 1}),
    "`acf`": (lambda s, *_: s.acf(1), {}),
    "`predictability`": (lambda s, *_: s.predictability(1, 3), {}),
    "`granger_newbold`": (lambda s, *_: s.granger_newbold(), {}),
    "`half_life`": (lambda s, *_: s.half_life(), {}),
    "`spectrum`": (lambda s, *_: s.spectrum([0.5]), {"variable": 2}),
    "`statistic`": (lambda s, *_: s.statistic(lambda a, _: np.trace(a[0] @ a[0])), {}),
    "`forecast`": (lambda s, _, data: s.forecast(3, **_history(s, data)), {"variable": 1}),
}
STATISTICS = WITH_SHOCKS | OTHERS
QUESTIONS = [*itertools.product(WITH_SHOCKS, SHOCKS), *((name, NO_SHOCKS) for name in OTHERS)]


@cache
def _source(name, data, bias, draws):
    return SOURCES[name](data, {"bias": bias, "draws": draws, **OPTIONS})


@patch.object(run, "DRAWS", DRAWS)  # those of a fit's own bands
@patch.object(results, "DRAWS", DRAWS)  # and of a batch's
@patch.object(limits, "_NORMAL_DRAWS", 1000)  # and of a normal sup-t band
def _numbers(source, statistic, shocks, method, data, made):
    """The point and any limits, taken back to the plain data's order, units and level."""
    ask, powers = STATISTICS[statistic]
    key = data, "auto", DRAWS
    if method in UNCORRECTED:
        key = data, "auto" if source in BY_DEFAULT else "none", FEWEST
    if key not in made:
        made[key] = ask(_source(source, *key), SHOCKS.get(shocks), data)
    result = made[key]
    if method != "point":
        options = {"default": {}, "sup-t": {"joint": "sup-t"}}.get(method, {"method": method})
        if method == "calibrated" and "calibration" in inspect.signature(result.band).parameters:
            options["calibration"] = 19, 19
        result = result.band(0.5 if method == "sup-t" else 0.8, **options)  # as far as draws reach
    values = np.array(
        [getattr(result, x) for x in ["point", "lower", "upper"][: 1 + 2 * (method != "point")]]
    )
    if (statistic, shocks) == ("`irf`", "none"):
        powers = powers | {"shock": -1}
    for i, axis in enumerate(result._layout.axes, 1):
        labels = list(axis.labels)
        if set(labels) == set(NAMES):
            values = np.moveaxis(values, i, -1)[..., [labels.index(name) for name in NAMES]]
            values = np.moveaxis(
                values / np.float_power(data.units, powers.get(axis.name, 0)), -1, i
            )
    if statistic in ("`forecast`", "`scenario`"):
        values -= data.line(range(ROWS, ROWS + 3))
    return values - data.line(LATE) if statistic == "`counterfactual`" else values


def _twins(source, statistic, shocks, method):
    """The other data that must give the same numbers."""
    yield MOVED._replace(slope=0) if "Process" in source else MOVED
    # Normal shocks and rotations are drawn for the columns in their order.
    by_order = "gaussian" in source
    by_order |= shocks in (
        "Cholesky",
        "long-run",
        "`LongRun`",
        "`ShortRun`",
        "`Signs`",
        "two signed",
    )
    if not by_order and method in ("point", "default", "normal"):
        yield REORDERED


def _is_asked(source, statistic, shocks, method):
    """Some dear bands are left out, where they only repeat those of `bootstrap()`.

    A fit's and a batch's own have a first round of 1,000 draws, and a batch draws for each band.
    """
    if method == "point" or (statistic, shocks) == ("`irf`", "Cholesky"):
        return True
    if source == "a batch":
        return (statistic, shocks, method) in (
            ("`irf`", "`Proxy`", "default"),
            ("`irf`", "`Regimes`", "default"),
            ("`irf`", "two signed", "identified-set"),
            ("`fevd`", "Cholesky", "inverted"),
            ("`forecast`", NO_SHOCKS, "default"),
        )
    if source == "its bootstrap":
        return method not in ("basic", "symmetric-t", "percentile", "shifted")
    return source != "a fit" or method not in UNCORRECTED


def is_clear(error):
    """Whether varboot raised it in words of its own."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    ours = Path(vb.__file__).parent in Path(frame.filename).parents
    return ours and frame.line.startswith("raise ") and len(str(error).split()) > 5


def outcomes(source):
    """For each statistic, identification and band: the reason for a refusal, or None."""
    for statistic, shocks in QUESTIONS:
        made = {}
        for method in METHODS:
            case = source, statistic, shocks, method
            if not _is_asked(*case):
                continue
            try:
                with warnings.catch_warnings(action="error"):
                    warnings.simplefilter("ignore", vb.VarbootWarning)
                    found = _numbers(*case, PLAIN, made)
            except (ValueError, AttributeError) as error:
                assert is_clear(error), (case, error)  # noqa: PT017
                yield case, str(error)
                continue
            assert np.isfinite(found).all(), case
            assert method == "point" or (found[1] <= found[2]).all(), case
            assert method == "point" or (found[1] < found[2]).any(), case
            with warnings.catch_warnings(action="ignore", category=vb.VarbootWarning):
                for data in _twins(*case):
                    again = _numbers(*case, data, made)
                    assert_allclose(again, found, 1e-5, 1e-6, err_msg=f"{case}, {data}")
            yield case, None


# Each table's title, and the places in a case of its rows and of its columns
TABLES = {
    "Sources and identifications": (0, 2),
    "Sources and statistics": (0, 1),
    "Sources and bands": (0, 3),
    "Statistics and identifications": (1, 2),
    "Statistics and bands": (1, 3),
    "Identifications and bands": (2, 3),
}
# Refusals that no table can show: words of the error, and what the page says of it
EXCEPTIONS = {
    "has no band": "A process has bands only for forecasts and scenarios.",
    "consists of paths": "Forecasts and scenarios that are simulated have only percentile bands.",
    "'normal' needs one true": 'Under `Signs`, "normal" is for the scenarios of a process alone.',
    "may change alike": "`Regimes` shocks whose variances change alike have no default band.",
    "scaled by impact=": 'Under `Signs`, `impact=` has only the "percentile" band.',
}


def marked_pairs():
    pairs, (_, *sections, _) = set(), PAGE.read_text("utf-8").split("\n## ")
    for section, places in zip(sections, TABLES.values(), strict=True):
        lines = [x for x in section.splitlines() if x.startswith("|")]
        (_, *columns), _, *rows = ([x.strip() for x in line.split("|")[1:-1]] for line in lines)
        for row, *marks in rows:
            pairs |= {(places, row, x) for x, mark in zip(columns, marks, strict=True) if mark}
    return pairs


def pairs_of(case):
    """Its cells in the tables."""
    each = {(places, *(case[i] for i in places)) for places in TABLES.values()}
    return {pair for pair in each if NO_SHOCKS not in pair}


def page():
    with ProcessPoolExecutor() as pool:
        found = dict(itertools.chain.from_iterable(pool.map(_listed, SOURCES)))
    working = [case for case, refusal in found.items() if refusal is None]
    print(f"{len(working):,} of {len(found):,} combinations work")
    marked, labels = set().union(*map(pairs_of, working)), [SOURCES, STATISTICS, SHOCKS, METHODS]
    lines = [PAGE.read_text("utf-8").partition("\n## ")[0]]
    for title, places in TABLES.items():
        rows, columns = (labels[i] for i in places)
        lines += [
            f"## {title}\n",
            f"| | {' | '.join(columns)} |",
            "|---" * (len(columns) + 1) + "|",
        ]
        for row in WITH_SHOCKS if places == (1, 2) else rows:
            marks = ("✓" * ((places, row, column) in marked) for column in columns)
            lines.append(f"| {row} | {' | '.join(marks)} |")
        lines.append("")
    return "\n".join([*lines, "## Exceptions\n", *(f"- {x}" for x in EXCEPTIONS.values()), ""])


def _listed(source):
    return list(outcomes(source))


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
