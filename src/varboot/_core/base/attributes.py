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
        """A `functools.cached_property` without a lock.

        In Python 3.11, all instances share one lock, so only one thread could compute at a time.
        """

        def __init__(self, compute: Callable[[Any], Any]) -> None:
            self._compute = compute
            self.__doc__ = compute.__doc__

        def __set_name__(self, owner: type, name: str) -> None:
            self._name = name

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            return instance.__dict__.setdefault(self._name, self._compute(instance))


def read_only(value: T) -> T:
    """Returns a read-only view of an array. Any other value is returned unchanged."""
    if not isinstance(value, np.ndarray):
        return value
    view = value.view()
    view.setflags(write=False)
    return view


class Frozen:
    """The base of results: each public attribute is set once, and its arrays are read-only.

    A result computes its errors, bands and draws later, from its model. They would not reflect an
    attribute that the user had changed, so assignment is refused.
    """

    _open = False  # allows assignment, while `sel` or scaling fills in a fresh copy

    if not TYPE_CHECKING:  # or type checkers would accept any attribute name

        def __setattr__(self, name: str, value: Any) -> None:
            if name[0] != "_":
                is_property = hasattr(getattr(type(self), name, None), "__get__")
                if (name in self.__dict__ or is_property) and not self._open:
                    raise AttributeError(
                        f"{name} of a result cannot be assigned; result * 100, .scale(), .sel() "
                        "and .rename() give a new result"
                    )
                value = read_only(value)
            self.__dict__[name] = value


class Absent:
    """Stands in for an attribute that users look for on the wrong class.

    Reading it raises an AttributeError, with `advice` on where to find it.
    """

    def __init__(self, advice: str) -> None:
        self._advice = advice

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type) -> Any:
        if instance is None:
            return self
        raise AttributeError(f"this {owner.__name__} has no {self._name}: {self._advice}")
