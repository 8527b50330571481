"""The flags and the work that `varboot forecast` and `varboot backtest` share."""

import argparse
from typing import Any

from varboot._core.input.calendar import is_dated, months_apart
from varboot._io.cli import data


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
    months = months_apart(frame.index) if is_dated(frame.index) else None
    if months is None:
        raise ValueError("--shrinkage needs --lags, unless the dates are months, quarters or years")
    return max(12 // months, 2)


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
