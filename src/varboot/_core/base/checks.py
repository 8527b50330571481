"""Checks of arguments. Each returns the clean value or raises an error that names the argument."""

import importlib
import math
import operator
import sys
from collections.abc import Container, Iterable, Sequence
from functools import lru_cache
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from varboot._core.base import limits, machine
from varboot._core.base.caution import DataWarning, warn
from varboot._core.base.types import Array, Keys
from varboot.typing import Seed

T = TypeVar("T")

# The largest count. It leaves room to add to a count and still have a valid length.
_LARGEST = sys.maxsize // 2
_MOST = limits.ARGUMENTS
# So many floats (16 MB) are always allowed, as reading the memory limits would slow a small call.
FEW_FLOATS = 2**21


def integer(name: str, value: Any, minimum: int) -> int:
    """An integer from `minimum` up to the limit for this `name` in `limits.ARGUMENTS`, if any."""
    if type(value) is int and minimum <= value <= _MOST.get(name, _LARGEST):
        return value
    whole = hasattr(value, "__index__") and getattr(value, "ndim", 0) == 0
    if not whole or isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if value < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}")
    if operator.index(value) > _LARGEST:
        raise ValueError(f"{name} is far too large: it is over {_LARGEST:.0e}")
    limits.require(name, operator.index(value), _MOST.get(name, _LARGEST), "ask for less")
    return operator.index(value)


def number(name: str, value: Any) -> float:
    """A finite real number. True and False are refused."""
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, not {value}")
    return float(value)


def level(value: Any) -> float:
    """A confidence level. One that looks like a significance level, such as 0.05, warns."""
    share = number("level", value)
    if not 0 < share < 1:
        raise ValueError(f"level must lie strictly between 0 and 1 (0.9 for 90%), not {value}")
    if share <= 0.2 or share == 0.32:
        warn(
            f"level={share:g} asks for {100 * share:g}% coverage: it is the confidence level, not "
            f"the significance level; for {100 - 100 * share:g}%, pass {1 - share:g}",
            DataWarning,
        )
    return share


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: T, options: Any) -> T:
    """One of the `options`, which are a collection of strings or a `Literal` type."""
    options = getattr(options, "__args__", options)
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {quoted(options)}, not {value!r}")
    return value


def numbers(name: str, value: Any) -> Array:
    """A float64 copy of real numbers of any shape."""
    if type(value) is range:
        value = limits.listed(name, value)
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be an array of real numbers ({error})") from None


def finite(name: str, value: Any) -> Array:
    array = numbers(name, value)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must not contain NaN or inf")
    return array


def shaped(name: str, value: Any, shape: tuple[int, ...]) -> Array:
    """Finite numbers of this shape, give or take axes of length 1."""
    array = finite(name, value)
    if array.squeeze().shape != tuple(extent for extent in shape if extent != 1):
        raise ValueError(f"{name} must have shape {shape}, not {array.shape}")
    return array.reshape(shape)


def labels(given: Any, defaults: Sequence[str]) -> list[str]:
    """Legend entries: the user's, or the defaults with any repeats numbered."""
    if given is None:
        return [f"{x} ({i + 1})" if x in defaults[:i] else x for i, x in enumerate(defaults)]
    if isinstance(given, str) or len(given) != len(defaults):
        raise ValueError(f"labels must list {len(defaults)} names: this result's, then the others'")
    return [str(label) for label in given]


def position(name: str, value: Any, labels: Sequence[Any]) -> int:
    """The position of something given by its label or its position."""
    if isinstance(value, str):
        if value not in labels:
            raise ValueError(f"{name}: there is no {value!r} among {quoted(labels)}")
        return labels.index(value)
    index = integer(name, value, -len(labels))
    if index >= len(labels):
        mend = f"; write a label as text, '{index}'" if str(index) in labels else ""
        raise ValueError(f"{name}: position {index} is past the last of {quoted(labels)}{mend}")
    refuse_shadowed_label(name, index, labels, labels)
    return index % len(labels)


def refuse_shadowed_label(
    name: str, index: int, labels: Sequence[Any], known: Container[Any]
) -> None:
    """Refuses an integer that is the position of one label and the text of another.

    Among the maturities "1", "2" and "5", the integer 2 could mean "2" or the third, "5".
    """
    if str(index) in known and labels[index] != str(index):
        raise ValueError(
            f"{name}: {index} may be the label '{index}', or the position of {labels[index]!r}; "
            "write the label that you mean as text"
        )


def positions(name: str, values: Any, labels: Sequence[Any]) -> list[int]:
    """The positions of one or several different things, each given as for `position`."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    found = [position(name, value, labels) for value in (values if several else [values])]
    if not found or len(set(found)) < len(found):
        raise ValueError(f"{name} must list at least one of {quoted(labels)}, and none twice")
    return found


_KEYS = 2**64


def generator(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, a non-negative integer or a NumPy generator, not {rng!r}"
        ) from None


def seed(rng: Seed) -> int:
    """The one integer on which all of a call's draws depend. As `rng=`, it gives them again.

    A generator has no such integer. So a key is drawn from it, and marked as one by adding 2^64.
    """
    if isinstance(rng, int | np.integer) and rng >= 0:
        return int(rng)
    return seed_of_key(int(generator(rng).integers(_KEYS, dtype=np.uint64)))


def seed_of_key(key: int) -> int:
    return _KEYS + key


@lru_cache(maxsize=16)
def key_of_seed(seed: int) -> int:
    """The 64 bits from which a seed's random streams branch."""
    if _KEYS <= seed < 2 * _KEYS:
        return seed - _KEYS
    return int(np.random.PCG64(seed).random_raw())


def keys(rngs: Any) -> Keys:
    """The key of each member of a stack, from its own `rng`."""
    return np.array([key_of_seed(seed(rng)) for rng in rngs], dtype=np.uint64)


def fits_in_memory(
    what: object, floats: float, advice: str = "ask for less", room: machine.Room | None = None
) -> None:
    """Refuses, before anything is allocated, to hold more floats than there is room for.

    The `room` is this process's, unless another's is given.
    """
    if floats <= FEW_FLOATS:
        return
    size, source = room or machine.memory()
    if 8 * floats > size:
        raise ValueError(
            f"{what} would need {_amount(8 * floats)} of memory, and {source} {_amount(size)}; "
            f"{advice}"
        )


def _amount(size: float) -> str:
    """A number of bytes, in words for a message."""
    if size < 1e9:
        return f"{size / 1e6:.0f} MB"
    if size < 1e11:
        return f"{size / 1e9:.1f} GB"
    if size < 1e18:
        return f"{size / 1e9:,.0f} GB"
    return "over a billion GB"


def optional(module: str, purpose: str) -> Any:
    """Imports a module of the `all` extra. If it is missing, says that `purpose` needs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}, which comes with the 'all' extra: "
            "install varboot[all]"
        ) from error


def quoted(labels: Iterable[Any]) -> str:
    return ", ".join(repr(label) for label in labels)
