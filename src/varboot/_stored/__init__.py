"""The format of pickles. Nothing else in the package knows it.

A pickle says `varboot.restore(format, version, kind, fields)` for each object, and so names no
class. `kinds` lists each kind's fields, and `migrations` opens the pickles of format 1.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, Self

from varboot._base.attributes import cached_property
from varboot._stored.kinds import KINDS, Kind
from varboot._version import __version__

FORMAT = 2
_BY_CLASS = {kind.path.rpartition(".")[2]: name for name, kind in KINDS.items()}


class Storable:
    """The base of whatever a pickle may hold. Each of our subclasses has a line in `kinds`."""

    def __reduce__(self) -> Any:
        name = _kind_of(type(self))
        if name is None:  # a user's own statistic or identification
            return object.__new__, (type(self),), (vars(self),)
        kind = KINDS[name]
        fields = {field: getattr(self, attribute) for field, attribute in kind.attributes.items()}
        subclass = () if _is_ours(type(self)) else (type(self),)
        added = _added(self, kind, vars(self))
        return restore, (FORMAT, __version__, name, fields, *subclass), (added,) if added else None

    def __setstate__(self, state: dict[str, Any] | tuple[dict[str, Any]]) -> None:
        """Takes what a user added to an object or, from format 1, all its attributes."""
        name = _kind_of(type(self))
        if isinstance(state, dict) and name is not None:
            from varboot._stored.migrations import upgrade

            fields = upgrade(name, state)
            _fill(self, KINDS[name], fields)
            state = _added(self, KINDS[name], state)
        vars(self).update(state if isinstance(state, dict) else state[0])

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin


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
    if KINDS[kind].by_function:
        return locate(KINDS[kind].by_function)(**fields)
    thing = object.__new__(subclass or locate(KINDS[kind].path))
    _fill(thing, KINDS[kind], fields)
    return thing


restore.__module__ = "varboot"


def locate(path: str) -> Any:
    """What a path within the package names."""
    module, _, name = f"varboot.{path}".rpartition(".")
    return getattr(importlib.import_module(module), name)


def _series(version: str) -> list[int]:
    """A version without its last number, which never changes what is stored."""
    return [int(part) for part in version.split(".")[:2]]


def _is_ours(cls: type) -> bool:
    return cls.__module__.partition(".")[0] == "varboot"


def _kind_of(cls: type) -> str | None:
    """The kind of a class, or of its nearest base that has one."""
    known = (base for base in cls.__mro__ if _is_ours(base) and base.__name__ in _BY_CLASS)
    return next((_BY_CLASS[base.__name__] for base in known), None)


def _fill(thing: Any, kind: Kind, fields: dict[str, Any]) -> None:
    if kind.derived is None:
        vars(thing).update({kind.attributes[field]: value for field, value in fields.items()})
    else:
        locate(kind.path).__init__(thing, **fields)


def _added(thing: Any, kind: Kind, state: dict[str, Any]) -> dict[str, Any]:
    """The attributes that are neither stored, nor worked out from those that are."""
    ours = {*kind.attributes.values(), *(kind.derived or "").split(), *kind.dropped.split()}
    return {
        name: value
        for name, value in state.items()
        if name not in ours and not isinstance(getattr(type(thing), name, None), cached_property)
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
