"""Public-domain US government series, as pandas frames with a period index."""

from varboot._core.base import checks as _checks
from varboot.typing import DataFrame as _DataFrame

__all__ = ["us_monthly", "us_quarterly"]


def _read(name: str, frequency: str) -> _DataFrame:
    from importlib.resources import files

    pandas = _checks.optional("pandas", f"datasets.{name}()")
    with files(__name__).joinpath(f"{name}.csv").open(encoding="utf-8") as file:
        frame = pandas.read_csv(file, index_col="date")
    frame.index = pandas.PeriodIndex(frame.index, freq=frequency, name="date")
    return frame


def us_quarterly() -> _DataFrame:
    """1948Q1 to 2022Q3, from the BEA and the BLS via FRED.

    GDPDEF is the GDP deflator (100 GDP / GDPC1), GDPC1 real GDP, and UNRATE the unemployment rate
    in the quarter's last month.
    """
    return _read("us_quarterly", "Q")


def us_monthly() -> _DataFrame:
    """1948-01 to 2022-09, from the BLS via FRED.

    CPIAUCSL is the consumer price index, and UNRATE the unemployment rate.
    """
    return _read("us_monthly", "M")
