"""Missing-value codes: numbers such as -99.99 that data providers write in place of a gap."""

import numpy as np

from varboot._core.base import Array, Mask

_NINES = [float("9" * whole + "." + "9" * places) for whole in range(2, 13) for places in range(5)]
_SIZES = [*_NINES, 8888.0, 88888.0, 1234567.0, 12345678.0, 123456789.0, 1234567890.0]
_SIZES += [32767.0, 32768.0, 2147483647.0, 2147483648.0, 7777.0, 77777.0, 999.25]
_SIZES += [1e20, 1e30, 1e34, 1e35, 1e36, 1e37, 1e38, 9.96921e36, 9.969209968386869e36]


def _in_single_precision(code: float) -> float:
    """The code after it has been stored in single precision, as Stata does."""
    return float(np.float32(code)) if abs(code) < 1e38 else code


# Maps each usual code, in double or single precision, to the code as it is written. Single
# precision turns long runs of nines into round numbers, which may be data and are left out.
USUAL = {
    sign * found: sign * size
    for size in _SIZES
    for found in (_in_single_precision(size), size)
    for sign in (1, -1)
    if found == size or found % 10 or size > 1e15
}


def matches(values: Array, code: float) -> Mask:
    """Which values equal `code`, in double or in single precision."""
    return (values == code) | (values == _in_single_precision(code))


def refuse_in_file(values: Array, column: str) -> None:
    if far := _outlying_codes(values):
        raise ValueError(
            f"{_report(values, far, column)}. If that is a true value, pass missing='none' beside "
            f"any other codes; if it stands for a missing value, pass missing={_listed(far)}"
        )


def refuse_in_memory(values: Array, column: str) -> None:
    if far := _outlying_codes(values):
        near = " and ".join(f"{USUAL[code] * (1 + 1e-6):.7g}" for code in far)
        raise ValueError(
            f"{_report(values, far, column)}. If that is a true value, write it as {near}; if it "
            "stands for a missing value, make it NaN, as read_table does with "
            f"missing={_listed(far)}"
        )


def as_true_values(values: Array) -> Array:
    """The values, with each usual code moved by one float so that no later check finds it."""
    return np.where(np.isin(values, list(USUAL)), np.nextafter(values, 0), values)


def _outlying_codes(values: Array) -> list[float]:
    """The usual codes in a column that are unlikely to be data.

    Such a code is more than three standard deviations beyond the range of the other values, or is
    negative where none of them is.
    """
    extremes = np.fmin.reduce(values), np.fmax.reduce(values)
    if not USUAL.keys() & set(map(float, extremes)):
        return []
    values = values[np.isfinite(values)]
    suspect = np.isin(values, list(USUAL))
    others = values[~suspect]
    if len(others) < 5:
        return []
    low = others.min()
    high = others.max()
    margin = 3 * others.std()
    return [
        code
        for code in np.unique(values[suspect]).tolist()
        if code < low - margin or code > high + margin or code < 0 <= low
    ]


def _report(values: Array, far: list[float], column: str) -> str:
    coded = np.isin(values, far)
    others = values[np.isfinite(values) & ~coded]
    written = " or ".join(f"{USUAL[code]:.15g}" for code in far)
    return (
        f"{column} has {written} in {coded.sum()} of its rows, far from its other values "
        f"({others.min():.6g} to {others.max():.6g})"
    )


def _listed(far: list[float]) -> str:
    written = ", ".join(f"{USUAL[code]:.15g}" for code in far)
    return written if len(far) == 1 else f"[{written}]"
