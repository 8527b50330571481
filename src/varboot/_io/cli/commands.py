"""The commands that read a file and write a table."""

import argparse
import warnings
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import varboot as vb
from varboot._core.base import checks
from varboot._core.input.calendar import is_dated
from varboot._core.input.clean import as_tables
from varboot._interface.sources.options import PANDEMIC
from varboot._io.cli import data, encode, output
from varboot.typing import IdentificationName

_BANDS = {  # name: what it gives, and its default horizon
    "irf": ("impulse responses", 20),
    "fevd": ("shares of the forecast-error variance", 20),
    "acf": ("autocorrelations", 20),
    "forecast": ("forecasts", 8),
}
_DEFAULT = "default: %(default)s"


class _OneColumn(argparse.Action):
    """Refuses a repeated flag. Other column flags add up, so users may expect this one to."""

    def __call__(self, parser: Any, options: Any, column: Any, flag: str | None = None) -> None:
        if (before := getattr(options, self.dest)) not in (None, column):
            parser.error(
                f"{flag} takes one column, not both {before!r} and {column!r}; give it once"
            )
        setattr(options, self.dest, column)


def _order(text: str) -> Any:
    """An integer if the text is one, and else the text, such as "aic"."""
    return int(text) if text.lstrip("-").isdecimal() else text


def _add_model(add: Any, trends: str = "n, c, ct or ctt") -> None:
    add("--max-lags", type=int, metavar="P", help="the longest order that a criterion tries")
    add("--trend", default="c", help=f"{trends}; {_DEFAULT}")
    add("--seasons", type=int, help="the length of a seasonal cycle")
    add(
        "--exclude",
        action="append",
        metavar="DATES",
        help="dates to leave out of the fit, as in 2008-11,2020-03..2020-12; without dates, "
        "the sample's rows from 0. The default is pandemic, which a list may hold too; none keeps "
        "every row",
    )


def _add_shocks(add: Any, responses: bool) -> None:
    add("--identify", default="cholesky", help=f"or generalized, long-run or none; {_DEFAULT}")
    column = partial(add, action=_OneColumn, metavar="COLUMN")
    column("--instrument", help="identify one shock by this external instrument")
    column("--target", help="the variable whose innovation it is an instrument for")
    add("--instrument-start", metavar="DATE", help="ignore the instrument before this date")
    add("--cumulative", action="store_true", help="sum every variable's responses")
    add("--shock", action="append", metavar="A,B", help="only these shocks")
    if responses:
        add("--impact", type=float, help="each shock's impact on its own variable or its target")


def _add_band(add: Any, horizon: int, criterion: str = "aic") -> None:
    orders = f"an order, or aic, bic, hq or fpe; {_DEFAULT}"
    add("-p", "--lags", type=_order, default=criterion, help=orders)
    _add_model(add)
    add("-H", "--horizon", type=int, default=horizon, help=_DEFAULT)
    add("--show", metavar="H,I", help="only these horizons, such as 0,4,8")
    add("--level", type=float, default=0.95, help=_DEFAULT)
    add("--labelled", action="store_true", help="add a column for what --log and --diff did")
    add("--joint", help="sup-t or bonferroni, to cover whole paths")


def _add_projections(add: Any) -> None:
    column = partial(add, action=_OneColumn, metavar="COLUMN")
    column("--shock", required=True, help="it moves by one unit")
    column("--instrument", help="its lags are controls only if --columns lists it")
    add("--instrument-start", metavar="DATE", help="ignore a separate instrument before this date")
    column("--state", help="its values are in [0, 1], or are held against --above")
    add("--above", type=float, metavar="X", help="state 1 holds where --state is at least this")
    add("--cumulative", action="store_true", help="sum every variable's responses")
    add("--multiplier", action="store_true", help="each variable's sum over that of the shock")
    add("--difference", action="store_true", help="state 1 less state 0")
    add("--response", action="append", metavar="A,B", help="only these variables' responses")
    add("--sample", default="each", help=f"or common to all horizons; {_DEFAULT}")
    add("--correct-bias", action="store_true", help="by Herbst and Johannsen's formula")
    add("--scheme", help="wild, residual, gaussian or rows; default: the one that suits")
    add("--cov", help="robust or hac, for errors from a formula in place of the bootstrap")
    add("--method", help="of the band, such as anderson-rubin, which takes no draws")


def register(commands: Any) -> None:
    for name, (what, horizon) in _BANDS.items():
        parser = _command(commands, name, f"{what}, with bootstrap bands", _band, draws=2000)
        add = parser.add_argument
        # With many variables the AIC overfits, which harms forecasts most.
        _add_band(add, horizon, "fpe" if name == "forecast" else "aic")
        add("--rank", type=int, help="cointegrating relations; --trend may then be rc or rt too")
        add("--scheme", default="auto", help=_DEFAULT)
        add("--bias", default="auto", help=_DEFAULT)
        if name in ("irf", "fevd"):
            _add_shocks(add, name == "irf")
        if name == "forecast":
            add("--errors", default="auto", help=f"or iid, garch or normal; {_DEFAULT}")

    what = "local projections, with bootstrap bands"
    add = _command(commands, "lp", what, _project, draws=2000).add_argument
    _add_band(add, 20)
    _add_projections(add)

    what = "Johansen's tests of the cointegrating rank, with bootstrap p-values"
    add = _command(commands, "rank", what, _rank, draws=999).add_argument
    add("-p", "--lags", type=_order, default="aic", help=f"in levels, or a criterion; {_DEFAULT}")
    add("--scheme", default="wild", help=f"or iid; {_DEFAULT}")
    _add_model(add, "n, rc, c, rt or ct")

    what = "information criteria for each lag order"
    _add_model(_command(commands, "lags", what, _lags, draws=None).add_argument)

    what = "test whether any model's density forecasts of the first column beat an AR's"
    add = _command(commands, "compare", what, _compare, draws=999).add_argument
    add(
        "-p",
        "--lags",
        default="1",
        metavar="P,Q",
        help=(
            "orders, the benchmark's first. Each gives an AR, and an ARX with a lag of each "
            f"other column; {_DEFAULT}"
        ),
    )
    add(
        "--df",
        type=float,
        help="also try each model with Student-t errors of these degrees of freedom",
    )
    add("--train", type=int, help="rows in the first window (default: half)")
    add("--window", default="recursive", help=f"or rolling or fixed; {_DEFAULT}")
    add("--method", default="recentred", help=f"or split, full or subsampling; {_DEFAULT}")


def _command(commands: Any, name: str, what: str, compute: Any, draws: int | None) -> Any:
    parser = commands.add_parser(name, help=what, description=what)
    parser.set_defaults(run=_run, compute=compute, command=name)
    data.add_options(parser)
    add = parser.add_argument_group("draws and output" if draws else "output").add_argument
    add("-o", "--output", default="-", metavar="FILE", help="default: standard output")
    forms = [*encode.TABLES, *(encode.PAPERS if compute in (_band, _project) else ())]
    add("--format", choices=forms, help="default: by the output's name, else csv")
    if compute in (_band, _project, _compare):
        add("--plot", metavar="FILE", help="also draw a figure: .png, .pdf or .svg")
    if draws:
        add("--draws", type=int, default=draws, help=_DEFAULT)
        add("--seed", type=int, default=0, help=_DEFAULT)
        add("--workers", type=int, help="threads (default: all CPUs)")
    return parser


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


def _band(frame: Any, options: argparse.Namespace) -> _Answer:
    settings = {
        name: getattr(options, name)
        for name in ("identify", "cumulative", "impact", "errors")
        if name in options
    }
    if "identify" in options:
        checks.choice("identify", options.identify, IdentificationName)
    if "target" in options and (options.instrument or options.target or options.instrument_start):
        settings["identify"] = _proxy(frame, options)
    fit = vb.fit(frame, options.lags, rank=options.rank, **_model(frame, options))
    estimate = _estimate(fit, options, settings)
    if getattr(options, "shock", None):
        estimate = estimate.sel(shock=data.names(options.shock))
    return _Answer(*_tabled(estimate, frame, options), fit._regression.design.pandemic_note)


def _project(frame: Any, options: argparse.Namespace) -> _Answer:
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
        estimate = estimate.sel(**{along: [_order(x) for x in data.names([options.show]) or ()]})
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


def _lags(frame: Any, options: argparse.Namespace) -> _Answer:
    orders = vb.select_lags(frame, **_model(frame, options))
    table = orders.to_frame()
    best = orders.best.items()
    table["chosen_by"] = [" ".join(name for name, at in best if at == p) for p in table["lags"]]
    return _Answer(table, orders, orders._note)


def _rank(frame: Any, options: argparse.Namespace) -> _Answer:
    model = _model(frame, options)
    # `rank_test` gives the same warnings below.
    with warnings.catch_warnings(action="ignore", category=vb.DataWarning):
        fit = vb.fit(frame, options.lags, rank=0, **model)
    lags = fit.lags
    note = fit._regression.design.pandemic_note
    del model["max_lags"]
    test = vb.rank_test(frame, lags, scheme=options.scheme, **model, **_draws(options))
    return _Answer(test.to_frame().assign(lags=lags), test, note)


def _compare(frame: Any, options: argparse.Namespace) -> _Answer:
    laws: list[dict[str, Any]] = [{}]
    if options.df is not None:
        laws.append({"errors": "t", "df": options.df})
    # Check the frame here, so that an error names a missing value by the user's column.
    as_tables(frame, "data", "y", {}, "none")
    models: list[Any] = [
        vb.ARX(_order(lags), exog=frame[exog] if exog else None, **law)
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


def _run(options: argparse.Namespace) -> str | None:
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
    if form in encode.PAPERS and options.compute not in (_band, _project):
        raise ValueError(f"--output: {options.command} writes no {form}; give another --format")
    if options.output == "-":
        output.require_stdout(binary=form == "xlsx")
    if plot:
        checks.optional("matplotlib", "--plot").use("agg")
    table, result, left_out = options.compute(data.load(options), options)
    if form in encode.PAPERS:
        contents = {options.output: encode.PAPERS[form](result.table()).encode()}
    else:
        contents = {options.output: encode.TABLES[form](table)}
    if plot:
        contents[plot] = encode.image(result.plot(), plot)
    output.write(contents)
    return left_out and f"{left_out}; --exclude none keeps them"
