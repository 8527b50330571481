"""How classes hold their attributes: frozen, computed on first use, or handed out as copies."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar, dataclass_transform

T = TypeVar("T")
KEPT = "_kept"

if TYPE_CHECKING:
    from functools import cached_property as cached_property

    kept_property = cached_property
else:

    class cached_property:
        """As in functools, but without the lock that all instances share in Python 3.11.

        Two threads may both compute the value. They then both get the one that was stored first.
        """

        def __init__(self, compute: Callable[[Any], Any]) -> None:
            self._compute, self.__doc__ = compute, compute.__doc__

        def __set_name__(self, owner: type, name: str) -> None:
            self._name = name

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            return instance.__dict__.setdefault(self._name, self._compute(instance))

    class kept_property(cached_property):
        """The same for a public value. It is kept apart, so that one which a user assigns shows."""

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            kept, name = instance.__dict__.setdefault(KEPT, {}), self._name
            return kept[name] if name in kept else kept.setdefault(name, self._compute(instance))


class Owned(Generic[T]):
    """Each read gives an array that is the reader's own, so writing to it changes no result."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        try:
            value = instance.__dict__[self._name]
        except KeyError:
            raise AttributeError(self._name) from None
        return value.copy() if hasattr(value, "copy") else value

    def __set__(self, instance: Any, value: Any) -> None:
        instance.__dict__[self._name] = value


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


@dataclass_transform(frozen_default=True, eq_default=False)
def record(cls: type[T]) -> type[T]:
    """A dataclass without `==` or a repr, which arrays make useless and imports slow.

    It is frozen for the type checker alone, as a frozen one takes several times as long to make.
    """
    return dataclass(eq=False, repr=False)(cls)
