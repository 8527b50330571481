"""Immutable bundles of arrays and settings."""

from dataclasses import dataclass
from typing import TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(frozen_default=True, eq_default=False)
def record(cls: type[T]) -> type[T]:
    """A frozen dataclass without `==` or a repr, which arrays make useless and imports slow."""
    return dataclass(frozen=True, eq=False, repr=False)(cls)
