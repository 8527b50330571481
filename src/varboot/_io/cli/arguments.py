"""The flags of the commands that read a file."""

import argparse
from functools import partial
from typing import Any

from varboot._io.cli import commands, data, encode, forecasting

_BANDS = {  # name: what it gives, and its default horizon
    "irf": ("impulse responses", 20),
    "fevd": ("shares of the forecast-error variance", 20),
    "acf": ("autocorrelations", 20),
    "forecast": ("forecasts", forecasting.HORIZON),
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


def _add_order(add: Any, forecasts: bool) -> None:
    orders = f"an order, or aic, bic, hq or fpe; default: {'fpe' if forecasts else 'aic'}"
    add(
        "-p",
        "--lags",
        type=commands.integer_or_text,
        default=None if forecasts else "aic",
        help=orders,
    )
    _add_model(add)
    if forecasts:
        forecasting.add_options(add)


def _add_backtest(add: Any) -> None:
    _add_order(add, forecasts=True)
    add("--rank", type=int, help="cointegrating relations; --trend may then be rc or rt too")
    add(
        "--train",
        type=commands.integer_or_text,
        help="the first sample's last date, or its rows (default: half)",
    )
    add("--window", default="rolling", help=f"or recursive; {_DEFAULT}")
    add("-H", "--horizon", default="1", metavar="H,I", help=f"such as 1,4,8; {_DEFAULT}")
    add("--naive", default="ar", help=f"or last, drift or mean; {_DEFAULT}")
    methods = "default, gaussian, asymptotic, forward or backward; default: the first"
    add("--methods", action="append", metavar="A,B", help=methods)
    add("--forecasts", action="store_true", help="write each forecast, in place of the scores")


def _add_band(add: Any, horizon: int, forecasts: bool = False) -> None:
    _add_order(add, forecasts)
    reach = f"default: {horizon}{', or three years with --aggregate' if forecasts else ''}"
    add("-H", "--horizon", type=int, default=None if forecasts else horizon, help=reach)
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


def register(subparsers: Any) -> None:
    for name, (what, horizon) in _BANDS.items():
        parser = _command(
            subparsers, name, f"{what}, with bootstrap bands", commands.band_of, draws=2000
        )
        add = parser.add_argument
        _add_band(add, horizon, forecasts=name == "forecast")
        add("--rank", type=int, help="cointegrating relations; --trend may then be rc or rt too")
        add("--scheme", default="auto", help=_DEFAULT)
        add("--bias", default="auto", help=_DEFAULT)
        if name in ("irf", "fevd"):
            _add_shocks(add, name == "irf")
        if name == "forecast":
            add("--errors", default="auto", help=f"or iid, garch or normal; {_DEFAULT}")

    what = "score the forecasts that a model would have made"
    _add_backtest(
        _command(subparsers, "backtest", what, commands.backtest, draws=2000).add_argument
    )

    what = "local projections, with bootstrap bands"
    add = _command(subparsers, "lp", what, commands.project, draws=2000).add_argument
    _add_band(add, 20)
    _add_projections(add)

    what = "Johansen's tests of the cointegrating rank, with bootstrap p-values"
    add = _command(subparsers, "rank", what, commands.rank_tests, draws=999).add_argument
    add(
        "-p",
        "--lags",
        type=commands.integer_or_text,
        default="aic",
        help=f"in levels, or a criterion; {_DEFAULT}",
    )
    add("--scheme", default="wild", help=f"or iid; {_DEFAULT}")
    _add_model(add, "n, rc, c, rt or ct")

    what = "information criteria for each lag order"
    _add_model(_command(subparsers, "lags", what, commands.lag_criteria, draws=None).add_argument)

    what = "test whether any model's density forecasts of the first column beat an AR's"
    add = _command(subparsers, "compare", what, commands.compare, draws=999).add_argument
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


def _command(subparsers: Any, name: str, what: str, compute: Any, draws: int | None) -> Any:
    parser = subparsers.add_parser(name, help=what, description=what)
    parser.set_defaults(run=commands.run, compute=compute, command=name)
    data.add_options(parser)
    add = parser.add_argument_group("draws and output" if draws else "output").add_argument
    add("-o", "--output", default="-", metavar="FILE", help="default: standard output")
    forms = [*encode.TABLES, *(encode.PAPERS if compute in commands.FOR_PAPERS else ())]
    add("--format", choices=forms, help="default: by the output's name, else csv")
    if compute in (*commands.FOR_PAPERS, commands.compare):
        add("--plot", metavar="FILE", help="also draw a figure: .png, .pdf or .svg")
    if draws:
        add("--draws", type=int, default=draws, help=_DEFAULT)
        add("--seed", type=int, default=0, help=_DEFAULT)
        add("--workers", type=int, help="threads (default: all CPUs)")
    return parser
