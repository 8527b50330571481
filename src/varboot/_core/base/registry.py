"""Finds a class by its name, so that a new one needs no entry in any list."""

import importlib
import pkgutil
from typing import Any, Generic, TypeVar

from varboot._core.base import checks

T = TypeVar("T")


class Registry(Generic[T]):
    """Maps each `name` to the subclass that declares it, among the modules of one package.

    `folder` is that package's dotted name. Users ask for the classes by these names, and saved
    files record them.
    """

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._classes: dict[str, type[T]] = {}

    def add(self, cls: type[T]) -> None:
        """Registers a class if it defines a `name` itself. An inherited name does not count."""
        if isinstance(name := vars(cls).get("name"), str):
            self._classes[name] = cls

    def __contains__(self, name: str) -> bool:
        """Imports the package's modules if the name is unknown, as that registers their classes."""
        if name not in self._classes:
            for file in pkgutil.iter_modules(importlib.import_module(self._folder).__path__):
                importlib.import_module(f"{self._folder}.{file.name}")
        return name in self._classes

    def __getitem__(self, name: str) -> type[T]:
        if name not in self:
            raise KeyError(name)
        return self._classes[name]

    def chosen(self, argument: str, name: Any, options: Any) -> type[T]:
        """Returns the class that the user named in `argument`.

        For an unknown name, the error lists the values of `options`, which is a `Literal`.
        """
        if not (isinstance(name, str) and name in self):
            checks.choice(argument, name, options)
        return self[name]
