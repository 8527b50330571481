"""Reading CSV files, beside pandas.read_csv, which finds neither the table nor its dates."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import varboot as vb
from benchmarks.tables import print_table
from benchmarks.timings.timing import best_times


def _series(rows: int, columns: int, step: str) -> pd.DataFrame:
    values = 100 + np.random.default_rng(0).normal(size=(rows, columns)).cumsum(axis=0) / 10
    dates = pd.date_range("1950-01-01", periods=rows, freq=step, name="date")
    return pd.DataFrame(values, dates, [f"series{j}" for j in range(columns)])


def _european(rows: int) -> str:
    options = {"sep": ";", "decimal": ",", "float_format": "%.4f", "date_format": "%d.%m.%Y"}
    return f"Daily prices\n\n{_series(rows, 10, 'D').to_csv(**options)}\nSource: invented\n"


def _long(members: int) -> str:
    frame = _series(700, members, "MS").melt(var_name="name", ignore_index=False)
    return frame.to_csv(float_format="%.4f")


def _plain(rows: int, columns: int, step: str, digits: str | None = "%.4f") -> str:
    return _series(rows, columns, step).to_csv(float_format=digits)


# Each file's text, and what pandas must be told about it
FILES: dict[str, tuple[Callable[[], str], dict[str, Any]]] = {
    "10 daily series": (partial(_plain, 21_000, 10, "D"), {}),
    "300 monthly series": (partial(_plain, 780, 300, "MS"), {}),
    "semicolons, decimal commas, 31.12.1999, a title": (
        partial(_european, 21_000),
        {"sep": ";", "decimal": ",", "skiprows": 2},
    ),
    "long, 100 series": (partial(_long, 100), {}),
    "dates across, 300 series": (
        lambda: _series(780, 300, "MS").to_period().T.to_csv(float_format="%.4f"),
        {},
    ),
    "10 series by the minute": (partial(_plain, 190_000, 10, "min"), {}),
    "the same with 17 digits": (partial(_plain, 98_000, 10, "min", None), {}),
    "500 daily series": (partial(_plain, 4_700, 500, "D"), {}),
    "one series by the minute": (partial(_plain, 700_000, 1, "min"), {}),
}


def _row(name: str, path: Path) -> list[str]:
    text, options = FILES[name]
    path.write_text(text(), encoding="utf-8")
    jobs = {"ours": partial(vb.read_table, path), "pandas": partial(pd.read_csv, path, **options)}
    ours, theirs = best_times(jobs, rounds=3).values()
    size = path.stat().st_size / 1e6
    return [name, f"{size:.1f}", f"{ours:.3f}", f"{theirs:.3f}", f"{ours / theirs:.1f}"]


def against_pandas() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print_table(
            f"Reading a CSV file, in seconds (pandas {pd.__version__})",
            ["file", "MB", "`read_table`", "`pandas.read_csv`", "ratio"],
            (_row(name, Path(folder) / "data.csv") for name in FILES),
        )
