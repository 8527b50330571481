"""Finds a class by its name, so that a new one needs no entry in any list."""

import importlib
import pkgutil
from typing import Any, Generic, TypeVar

from varboot._core.base import checks

T = TypeVar("T")


class Registry(Generic[T]):
    """The subclasses that the files of one `folder` define, by the names that they give themselves.

    Users ask for them by those names, and saved files record them.
    """

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._classes: dict[str, type[T]] = {}

    def add(self, cls: type[T]) -> None:
        """Takes in a class that has a `name` of its own."""
        if isinstance(name := vars(cls).get("name"), str):
            self._classes[name] = cls

    def __contains__(self, name: str) -> bool:
        if name not in self._classes:
            for file in pkgutil.iter_modules(importlib.import_module(self._folder).__path__):
                importlib.import_module(f"{self._folder}.{file.name}")
        return name in self._classes

    def __getitem__(self, name: str) -> type[T]:
        if name not in self:
            raise KeyError(name)
        return self._classes[name]

    def chosen(self, argument: str, name: Any, options: Any) -> type[T]:
        """The class that a user has named. An error lists the `options`, which are a `Literal`."""
        if not (isinstance(name, str) and name in self):
            checks.choice(argument, name, options)
        return self[name]
