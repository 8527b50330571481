"""Array attributes of results, handed out as copies."""

from typing import Any, Generic, TypeVar

T = TypeVar("T")


class Owned(Generic[T]):
    """Each read gives an array that is the reader's own, so writing to it changes no result."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        try:
            value = vars(instance)[self._name]
        except KeyError:
            raise AttributeError(self._name) from None
        return value.copy() if hasattr(value, "copy") else value

    def __set__(self, instance: Any, value: Any) -> None:
        vars(instance)[self._name] = value
