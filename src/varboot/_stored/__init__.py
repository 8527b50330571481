"""The format of pickles. Nothing else in the package knows it.

A pickle says `varboot.restore(format, version, kind, fields)` for each object, and so names no
class. `kinds` lists each kind's fields, and `migrations` opens the pickles of formats 1 and 2.
"""

import importlib
import sys
from functools import cache
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from varboot._core.base.attributes import KEPT, Frozen, cached_property, read_only
from varboot._stored.kinds import KINDS, Kind
from varboot._version import __version__

FORMAT = 3


class Storable:
    """The base of whatever a pickle may hold. Each of our subclasses has a line in `kinds`."""

    def __reduce__(self) -> Any:
        """The call that restores our part of it, and then whatever a user has added."""
        cls: type = type(self)
        name, state = _kind_of(cls), self.__getstate__()
        if self.__setstate__.__module__ == __name__:  # else a subclass reads its own state
            attributes, slots = _parts(state)
            added = _added(cls, name, attributes)
            state = [added, slots] if added or slots else None
        if name is None:  # a user's own statistic or identification
            return object.__new__, (cls,), state
        fields = {field: getattr(self, key) for field, key in KINDS[name].attributes.items()}
        subclass = () if _is_ours(cls) else (cls,)
        return restore, (FORMAT, __version__, name, fields, *subclass), state

    def __setstate__(self, state: Any) -> None:
        """Takes a list of what a user added to an object or, from format 1, all its attributes."""
        cls: type = type(self)
        name, (attributes, slots) = _kind_of(cls), _parts(state)
        if name is not None and not isinstance(state, list):
            from varboot._stored.migrations import upgrade

            _fill(self, KINDS[name], upgrade(name, attributes))
        for key, value in (_added(cls, name, attributes) | slots).items():
            object.__setattr__(self, key, value)


def restore(
    format: int, version: str, kind: str, fields: dict[str, Any], subclass: Any = None, *_: Any
) -> Any:
    """Rebuilds an object from its stored fields. `pickle.load` calls it; your code need not."""
    if format > FORMAT or _series(version) > _series(__version__):
        raise ValueError(
            f"this result was stored by varboot {version} in format {format}, and varboot "
            f"{__version__} reads formats up to {FORMAT} from versions up to its own; upgrade "
            "varboot to open it"
        )
    if format == 2:
        from varboot._stored.migrations import FORMAT_2

        if kind in FORMAT_2:
            FORMAT_2[kind](fields)
    if KINDS[kind].by_function:
        return locate(KINDS[kind].by_function)(**fields)
    thing = object.__new__(subclass or locate(KINDS[kind].path))
    _fill(thing, KINDS[kind], fields)
    return thing


restore.__module__ = "varboot"


@cache
def locate(path: str) -> Any:
    """What a path within the package names."""
    module, _, name = f"varboot.{path}".rpartition(".")
    return getattr(importlib.import_module(module), name)


@cache
def _series(version: str) -> list[int]:
    """A version without its last number, which never changes what is stored."""
    return [int(part) for part in version.split(".")[:2]]


def _is_ours(cls: type) -> bool:
    return cls.__module__.partition(".")[0] == "varboot"


@cache
def _kind_of(cls: type) -> str | None:
    """The kind of a class. One of a user's has the kind of its nearest base, if that has any."""
    for base in filter(_is_ours, cls.__mro__):
        for name, kind in KINDS.items():
            inherited = kind.by_function or not _is_ours(cls)
            named = f".{kind.path}".endswith(f".{base.__name__}") and locate(kind.path) is base
            if named and (base is cls or inherited):
                return name
    if _is_ours(cls):
        raise TypeError(f"{cls.__name__} cannot be stored, as _stored/kinds.py does not list it")
    return None


def _fill(thing: Any, kind: Kind, fields: dict[str, Any]) -> None:
    if kind.derived is None:
        vars(thing).update({kind.attributes[field]: value for field, value in fields.items()})
        if isinstance(thing, Frozen):
            public = {key: value for key, value in vars(thing).items() if key[0] != "_"}
            vars(thing).update({key: read_only(value) for key, value in public.items()})
    else:
        locate(kind.path).__init__(thing, **fields)


def _parts(state: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The attributes and the slots in what `__getstate__` gives."""
    attributes, slots = state if isinstance(state, tuple | list) else (state, None)
    return attributes or {}, slots or {}


def _added(cls: type, name: str | None, attributes: dict[str, Any]) -> dict[str, Any]:
    """The attributes that are neither stored, nor worked out from those that are."""
    ours = KINDS[name].known if name else ()
    return {
        key: value
        for key, value in attributes.items()
        if key not in ours and key != KEPT and type(getattr(cls, key, None)) is not cached_property
    }


class _OldModules:
    """Imports the modules that pickles of format 1 name, and that no longer exist."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if not name.startswith("varboot._"):
            return None
        from varboot._stored.migrations import names_in

        return ModuleSpec(name, self, is_package=True) if names_in(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        from varboot._stored.migrations import find

        vars(module)["__getattr__"] = lambda name: find(module.__name__, name)


sys.meta_path.append(_OldModules())
