"""How results hold their attributes: read-only, or computed on first use."""

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

T = TypeVar("T")

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property as cached_property
else:

    class cached_property:
        """Python 3.11's own has one lock for all instances, so threads would draw in turn."""

        def __init__(self, compute: Callable[[Any], Any]) -> None:
            self._compute, self.__doc__ = compute, compute.__doc__

        def __set_name__(self, owner: type, name: str) -> None:
            self._name = name

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            return instance.__dict__.setdefault(self._name, self._compute(instance))


def read_only(value: T) -> T:
    """A view of an array that cannot be written to. Anything else stays as it is."""
    if not isinstance(value, np.ndarray):
        return value
    view = value.view()
    view.setflags(write=False)
    return view


class Frozen:
    """A result. Each public attribute is set once, and its arrays are read-only.

    Its errors, bands and draws are worked out later, and would not follow a change.
    """

    _open = False  # True while a fresh copy is turned into a view

    if not TYPE_CHECKING:

        def __setattr__(self, name: str, value: Any) -> None:
            if name[0] != "_":
                taken = name in self.__dict__ or hasattr(getattr(type(self), name, 0), "__get__")
                if taken and not self._open:
                    raise AttributeError(
                        f"{name} of a result cannot be assigned; result * 100, .scale(), .sel() "
                        "and .rename() give a new result"
                    )
                value = read_only(value)
            self.__dict__[name] = value


class Absent:
    """An attribute that users often look for in the wrong place. Its error says where it is."""

    def __init__(self, advice: str) -> None:
        self._advice = advice

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type) -> Any:
        if instance is None:
            return self
        raise AttributeError(f"this {owner.__name__} has no {self._name}: {self._advice}")
