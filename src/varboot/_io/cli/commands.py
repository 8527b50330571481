"""The commands that read a file and write a table."""

import argparse
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

import varboot as vb
from varboot._core.base import checks
from varboot._core.input.calendar import is_dated, stretch
from varboot._core.input.clean import as_tables
from varboot._interface.sources.options import PANDEMIC
from varboot._io.cli import data, encode, forecasting, output
from varboot.typing import IdentificationName


def integer_or_text(text: str) -> Any:
    """An integer if the text is one, and else the text, such as "aic"."""
    return int(text) if text.lstrip("-").isdecimal() else text


def _excluded(given: list[str] | None, frame: Any) -> Any:
    """The value of `exclude=` for the --exclude flags.

    They hold dates and ranges a..b, which include both ends. The bracketed list that an error
    message prints is accepted too.
    """
    if given is None:
        return PANDEMIC
    if [text.lower() for text in given] == ["none"]:
        return None
    entries: list[Any] = []
    for part in ",".join(text.strip("[]") for text in given).split(","):
        ends = [end.strip(" '\"") for end in part.split("..", 1)]
        if ends == [PANDEMIC]:
            entries.append(PANDEMIC)
        elif not is_dated(frame.index) and all(end.isdecimal() for end in ends):
            entries.append(slice(int(ends[0]), int(ends[-1]) + 1))
        else:
            entries.append(slice(ends[0] or None, ends[-1] or None))
    return entries


def _model(frame: Any, options: argparse.Namespace) -> dict[str, Any]:
    given = {name: getattr(options, name) for name in ("max_lags", "trend", "seasons")}
    return given | {"exclude": _excluded(options.exclude, frame)}


def _draws(options: argparse.Namespace) -> dict[str, Any]:
    return {"draws": options.draws, "rng": options.seed, "workers": options.workers}


def _proxy(frame: Any, options: argparse.Namespace) -> Any:
    if options.instrument is None or options.target is None:
        raise ValueError("--instrument and --target go together, and --instrument-start with them")
    if options.identify != "cholesky":
        raise ValueError("give either --identify or --instrument, not both")
    return vb.Proxy(data.instrument(options, frame), options.target)


def _estimate(fit: vb.Fit, options: argparse.Namespace, settings: dict[str, Any]) -> Any:
    named = options.scheme != "auto" or options.bias != "auto"
    if settings.get("errors") == "normal":
        if named:
            raise ValueError("--scheme and --bias are for the bootstrap, not for --errors normal")
        return fit.forecast(options.horizon, **settings)
    if options.command == "forecast" and not named and options.workers is None:
        # This gives the bootstrap's paths, and skips the draws that only responses need.
        return fit.forecast(options.horizon, **settings).simulate(options.draws, rng=options.seed)
    boot = fit.bootstrap(scheme=options.scheme, bias=options.bias, **_draws(options))
    return getattr(boot, options.command)(options.horizon, **settings)


class _Answer(NamedTuple):
    table: Any  # a tidy frame
    result: Any  # the object that draws the figure or the table for a paper
    # A note on the pandemic's excluded dates, which a frame cannot hold
    left_out: str | None = None
    figure: Callable[[], Any] | None = None  # in place of the result's own `plot`


def band_of(frame: Any, options: argparse.Namespace) -> _Answer:
    settings = {
        name: getattr(options, name)
        for name in ("identify", "cumulative", "impact", "errors")
        if name in options
    }
    if "identify" in options:
        checks.choice("identify", options.identify, IdentificationName)
    if "target" in options and (options.instrument or options.target or options.instrument_start):
        settings["identify"] = _proxy(frame, options)
    lags, model = options.lags, _model(frame, options) | {"rank": options.rank}
    transform = None
    if options.command == "forecast":
        lags, transform = forecasting.lags(options, frame), forecasting.transform(options)
        model["shrinkage"] = options.shrinkage
        options.horizon = forecasting.horizon(options, frame)
    fit = vb.fit(frame, lags, **model)
    estimate = _estimate(fit, options, settings)
    if transform is not None:
        estimate = transform(estimate)
    if getattr(options, "shock", None):
        estimate = estimate.sel(shock=data.names(options.shock))
    return _Answer(*_tabled(estimate, frame, options), fit._regression.design.pandemic_note)


def backtest(frame: Any, options: argparse.Namespace) -> _Answer:
    tests = vb.backtest(
        frame,
        forecasting.lags(options, frame),
        train=forecasting.train(options, frame),
        window=options.window,
        horizon=[integer_or_text(x) for x in data.names([options.horizon]) or ()],
        naive=options.naive,
        transform=forecasting.transform(options),
        methods=cast(Any, data.names(options.methods) or "default"),
        shapes=[],
        rank=options.rank,
        shrinkage=options.shrinkage,
        **_model(frame, options),
        **_draws(options),
    )
    last = tests[max(tests)]
    table = tests.to_frame("forecasts" if options.forecasts else "accuracy")
    if not options.forecasts:
        table["forecasts"] = [np.count_nonzero(tests[h]._counted) for h in table["horizon"]]
    note = None
    if last.excluded is not None:
        note = f"the means leave out targets in {stretch(last.targets[last.excluded])}"
    return _Answer(table, tests, note, last.plot_forecasts)


def project(frame: Any, options: argparse.Namespace) -> _Answer:
    by = options.instrument
    state = None
    if options.instrument_start and (by is None or by in frame.columns):
        raise ValueError("--instrument-start is for an --instrument that --columns does not list")
    if by is not None and by not in frame.columns:
        by = data.instrument(options, frame)
    if options.state is not None:
        state = data.column(options, options.state, frame)
        if options.above is not None:
            state = (state >= options.above).astype(float).where(state.notna())
        elif not state.dropna().between(0, 1).all():
            raise ValueError("--state has values outside [0, 1]; give a threshold with --above")
    elif options.above is not None:
        raise ValueError("--above goes with --state")
    given = {name: getattr(options, name) for name in ("shock", "sample", "correct_bias")}
    given |= _model(frame, options)
    lp = vb.local_projections(frame, options.lags, instrument=by, state=state, **given)
    if options.cov is None and options.method != "anderson-rubin":
        source = lp.bootstrap(scheme=options.scheme or "auto", **_draws(options))
    elif options.scheme:
        raise ValueError("--scheme is for the bootstrap, which --cov and anderson-rubin replace")
    else:
        source = lp.asymptotic(cov=options.cov or "robust")
    horizon, summed = options.horizon, options.cumulative
    if options.difference:
        estimate = source.difference(horizon, cumulative=summed, multiplier=options.multiplier)
    elif options.multiplier:
        estimate = source.multiplier(horizon)
    else:
        estimate = source.irf(horizon, cumulative=summed)
    if options.response:
        estimate = estimate.sel(response=data.names(options.response) or ())
    table, band = _tabled(estimate, frame, options, method=options.method)
    return _Answer(table.assign(lags=lp.lags), band, lp._model.design.pandemic_note)


def _tabled(estimate: Any, frame: Any, options: argparse.Namespace, **how: Any) -> tuple[Any, Any]:
    """The estimate's band as a tidy frame, and as a result whose names show --log and --diff."""
    if options.show is not None:
        along = "lag" if options.command == "acf" else "horizon"
        estimate = estimate.sel(
            **{along: [integer_or_text(x) for x in data.names([options.show]) or ()]}
        )
    band = estimate.band(options.level, joint=options.joint, **how)
    table = band.to_frame()
    changes = data.transformations(options, frame)
    for axis in [name for name in ("response", "variable", "lagged") if name in table]:
        if options.labelled:
            column = "lagged_transform" if axis == "lagged" else "transform"
            table[column] = [changes.get(name, "none") for name in table[axis]]
        summed = "cumulated " if getattr(options, "cumulative", False) else ""
        band = band.rename(
            {name: f"{name}, {summed}{what}" for name, what in changes.items()}, axis
        )
    return table, band


def lag_criteria(frame: Any, options: argparse.Namespace) -> _Answer:
    orders = vb.select_lags(frame, **_model(frame, options))
    table = orders.to_frame()
    best = orders.best.items()
    table["chosen_by"] = [" ".join(name for name, at in best if at == p) for p in table["lags"]]
    return _Answer(table, orders, orders._note)


def rank_tests(frame: Any, options: argparse.Namespace) -> _Answer:
    model = _model(frame, options)
    # `rank_test` gives the same warnings below.
    with warnings.catch_warnings(action="ignore", category=vb.DataWarning):
        fit = vb.fit(frame, options.lags, rank=0, **model)
    lags = fit.lags
    note = fit._regression.design.pandemic_note
    del model["max_lags"]
    test = vb.rank_test(frame, lags, scheme=options.scheme, **model, **_draws(options))
    return _Answer(test.to_frame().assign(lags=lags), test, note)


def compare(frame: Any, options: argparse.Namespace) -> _Answer:
    laws: list[dict[str, Any]] = [{}]
    if options.df is not None:
        laws.append({"errors": "t", "df": options.df})
    # Check the frame here, so that an error names a missing value by the user's column.
    as_tables(frame, "data", "y", {}, "none")
    models: list[Any] = [
        vb.ARX(integer_or_text(lags), exog=frame[exog] if exog else None, **law)
        for law in laws
        for lags in options.lags.split(",")
        for exog in (None, *frame.columns[1:])
    ]
    if len(models) < 2:
        raise ValueError("there is only one model; give a second column, more --lags, or --df")
    train = len(frame) // 2 if options.train is None else options.train
    settings = {"window": options.window, "method": options.method} | _draws(options)
    test = vb.compare_densities(frame.iloc[:, 0], models, train=train, **settings)
    table = test.to_frame().assign(statistic=test.statistic, pvalue=test.pvalue)
    table.insert(1, "exog", ["" if model.exog is None else model.exog.name for model in models])
    return _Answer(table, test)


FOR_PAPERS = band_of, project, backtest  # the commands whose results have a `table`


def run(options: argparse.Namespace) -> str | None:
    """Runs a command and writes its files. Returns a note for the user, or None."""
    plot = getattr(options, "plot", None)
    files = [
        Path(name).resolve()
        for name in (*options.files, options.output, plot)
        if name not in (None, "-")
    ]
    if len(set(files)) < len(files) or plot == options.output:
        raise ValueError("the input, --output and --plot must be different files")
    form = encode.table_format(options.format, options.output)
    if form in encode.PAPERS and options.compute not in FOR_PAPERS:
        raise ValueError(f"--output: {options.command} writes no {form}; give another --format")
    if options.output == "-":
        output.require_stdout(binary=form == "xlsx")
    if plot:
        checks.optional("matplotlib", "--plot").use("agg")
    table, result, left_out, figure = options.compute(data.load(options), options)
    if form in encode.PAPERS:
        contents = {options.output: encode.PAPERS[form](result.table()).encode()}
    else:
        contents = {options.output: encode.TABLES[form](table)}
    if plot:
        contents[plot] = encode.image((figure or result.plot)(), plot)
    output.write(contents)
    return left_out and f"{left_out}; --exclude none keeps them"
