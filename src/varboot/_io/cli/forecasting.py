"""The flags and the work that `varboot forecast` and `varboot backtest` share."""

import argparse
from typing import Any

from varboot._core.input.calendar import is_dated, months_apart
from varboot._io.cli import data

HORIZON = 8
_FIRST_YEAR = 1600


def _months(frame: Any) -> int | None:
    return months_apart(frame.index) if is_dated(frame.index) else None


def _tightness(text: str) -> Any:
    return text if text == "auto" else float(text)


def add_options(add: Any) -> None:
    shrinks = "auto, or a tightness such as 0.2; --lags is then a year's unless given"
    add("--shrinkage", type=_tightness, metavar="X", help=shrinks)
    add("--aggregate", choices=["Y", "Q"], help="the means of calendar years or quarters")
    add("--change", type=int, metavar="N", help="then the change over N rows, such as 12")
    add("--changed", action="append", metavar="A,B", help="only these variables' (default: all)")


def lags(options: argparse.Namespace, frame: Any) -> Any:
    """The --lags, or their default. With many variables the AIC overfits, which harms forecasts."""
    if options.lags is not None:
        return options.lags
    if options.shrinkage is None:
        return "fpe"
    if (months := _months(frame)) is None:
        raise ValueError("--shrinkage needs --lags, unless the dates are months, quarters or years")
    return max(12 // months, 2)


def horizon(options: argparse.Namespace, frame: Any) -> int:
    if options.horizon is not None:
        return int(options.horizon)
    months = _months(frame)
    return 36 // months if options.aggregate and months else HORIZON


def train(options: argparse.Namespace, frame: Any) -> Any:
    """The --train. A number that the rows do not reach is a year, as no shell keeps its quotes."""
    if options.train is None:
        return len(frame) // 2
    year = isinstance(options.train, int) and options.train > max(len(frame), _FIRST_YEAR)
    return str(options.train) if year and is_dated(frame.index) else options.train


def transform(options: argparse.Namespace) -> Any:
    """The function of a forecast that --aggregate and --change ask for, or None."""
    if options.changed and options.change is None:
        raise ValueError("--changed goes with --change")
    if options.aggregate is None and options.change is None:
        return None

    def apply(forecast: Any) -> Any:
        if options.aggregate is not None:
            forecast = forecast.aggregate(options.aggregate)
        if options.change is not None:
            forecast = forecast.change(options.change, variables=data.names(options.changed))
        return forecast

    return apply
