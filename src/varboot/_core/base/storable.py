"""The state of a result: the plain data that `save` and pickles hold of it."""

import copy
import importlib
from collections.abc import Iterator, KeysView, Mapping, ValuesView
from dataclasses import fields
from functools import cache
from typing import Any, ClassVar, TypeAlias, TypeVar

import numpy as np

from varboot._core.base.attributes import cached_property, read_only
from varboot._core.base.limits import listed
from varboot._version import __version__

FORMAT = 3
# Its values are numbers, text, arrays, dates, other `Storable`s, and lists and dicts of those.
State: TypeAlias = dict[str, Any]
S = TypeVar("S", bound="Storable")
_KINDS: dict[str, type["Storable"]] = {}
_UNCHANGING = str, int, float, range, type(None)


def is_ours(cls: type) -> bool:
    return cls.__module__.partition(".")[0] == "varboot"


class Storable:
    """The base of whatever users may store.

    A subclass names in `_stored` the attributes that it adds to its base's. For what is no plain
    data, it extends `_state` and `_restore`. Any other attribute must be annotated in the class or
    be a `cached_property`, or it is taken for one that the user has added.

    Attributes
    ----------
    seed : int or None
        Pass it as `rng=` to get the same draws again. It is None if nothing was drawn.
    version : str
        The version of varboot that made it.
    """

    seed: int | None = None
    version: str = __version__
    _kind: ClassVar[str | None] = None
    _stored: ClassVar[str] = ""
    _assigned: set[str]  # our attributes that a user assigned, as releases up to 0.2.0 allowed

    def __init_subclass__(cls, kind: str | None = None) -> None:
        """Files call a public class by its name, and any other by its `kind`."""
        super().__init_subclass__()
        if is_ours(cls):
            cls._kind = kind or cls.__name__
            _KINDS[cls._kind] = cls

    @classmethod
    def _stored_names(cls) -> list[str]:
        bases = reversed(cls.__mro__)
        return [name for base in bases for name in vars(base).get("_stored", "").split()]

    def _state(self) -> State:
        return {name.lstrip("_"): getattr(self, name) for name in self._stored_names()}

    def _restore(self, state: State) -> None:
        """Fills an empty instance from its `_state`, which may come from a file of any origin."""
        for name in self._stored_names():
            value = state[name.lstrip("_")]
            vars(self)[name] = value if name.startswith("_") else read_only(value)

    def __reduce__(self) -> Any:
        """A call of `varboot.restore`, and then whatever the user has added."""
        cls, added = type(self), self.__getstate__()
        if cls.__setstate__ is Storable.__setstate__:  # else a user's subclass reads its own state
            attributes, slots = attributes_and_slots(added)
            added = list(added_attributes(cls, attributes | slots).items()) or None
        subclass = () if is_ours(cls) else (cls,)
        arguments = FORMAT, self.version, self._kind, state_of(self), *subclass
        return _public("restore"), arguments, added

    def __setstate__(self, added: Any) -> None:
        """Takes what the user has added. Older formats have another form, which `restore` reads."""
        if not (isinstance(added, list) and isinstance(added[0], tuple)):
            added = _public("restore")(1, "0.1.0", self._kind, added, self)
        for name, value in added:
            object.__setattr__(self, name, value)
        cls: type = type(self)
        if hiding := _own_attributes(cls).intersection(name for name, _ in added):
            vars(self)["_assigned"] = hiding


class Options(Storable):
    """A dataclass of the user's choices. Its constructor checks them again when it is opened."""

    def _state(self) -> State:
        return {name: snapshot(getattr(self, name)) for name in self._field_names()}

    def _restore(self, state: State) -> None:
        self._own_class().__init__(self, **{name: state[name] for name in self._field_names()})

    @classmethod
    def _own_class(cls) -> Any:
        """Ours, even if the user has subclassed it."""
        return next(filter(is_ours, cls.__mro__))

    def _field_names(self) -> list[str]:
        return [field.name for field in fields(self._own_class())]


def with_seed(result: S, seed: int | None) -> S:
    """The same result, which now records its seed."""
    vars(result)["seed"] = seed
    return result


def _public(name: str) -> Any:
    return getattr(importlib.import_module("varboot"), name, None)


def class_of(kind: str) -> type[Storable]:
    """Classes are imported on first use, and a private one comes with some public one."""
    for name in (kind, *_public("__all__")):
        if kind in _KINDS:
            break
        _public(name)
    return _KINDS[kind]


def state_of(thing: Storable) -> State:
    state = thing._state()
    return state if thing.seed is None else state | {"seed": thing.seed}


def restored(cls: type[Storable], state: State, version: str) -> Any:
    thing = object.__new__(cls)
    if version != __version__:
        vars(thing)["version"] = version
    if state.get("seed") is not None:
        vars(thing)["seed"] = state["seed"]
    thing._restore(state)
    return thing


def attributes_and_slots(state: Any) -> tuple[State, State]:
    """The two parts of what `object.__getstate__` gives."""
    attributes, slots = state if isinstance(state, tuple | list) else (state, None)
    return attributes or {}, slots or {}


@cache
def _own_attributes(cls: type) -> set[str]:
    names: set[str] = set()
    for base in filter(is_ours, cls.__mro__):
        names.update(base.__annotations__, vars(base).get("_stored", "").split())
        names.update(name for name, x in vars(base).items() if isinstance(x, cached_property))
    return names


def added_attributes(cls: type, attributes: State) -> State:
    """Those of an instance's attributes that are the user's."""
    own = _own_attributes(cls).difference(attributes.get("_assigned", ()))
    return {name: value for name, value in attributes.items() if name not in own}


def stored_array(value: Any, *shape: int | None, dtype: Any = np.float64) -> Any:
    """An array from a state, once it is known to have this shape. None stands for any length."""
    if not isinstance(value, np.ndarray) or not np.issubdtype(value.dtype, dtype):
        raise ValueError(f"an array of {dtype.__name__} is missing")
    lengths = zip(value.shape, shape, strict=False)
    if value.ndim != len(shape) or any(ours not in (None, theirs) for theirs, ours in lengths):
        raise ValueError(f"an array has shape {value.shape}, where {shape} is needed")
    return value


def snapshot(argument: Any) -> Any:
    """A copy of an argument that is read again later, by when the user may have changed it."""
    if isinstance(argument, _UNCHANGING) or callable(argument):
        return argument
    if isinstance(argument, Iterator | KeysView | ValuesView):
        return listed("an argument", argument)
    if isinstance(argument, Mapping) and not hasattr(argument, "dims"):  # but for xarray's Dataset
        return {key: snapshot(value) for key, value in argument.items()}
    return copy.deepcopy(argument)
