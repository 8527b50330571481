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
# A state holds numbers, text, arrays, dates, other `Storable`s, and lists and dicts of those.
State: TypeAlias = dict[str, Any]
S = TypeVar("S", bound="Storable")
_KINDS: dict[str, type["Storable"]] = {}
_IMMUTABLE = str, int, float, range, type(None)


def is_ours(cls: type) -> bool:
    """Whether varboot defines the class, and not a user who has subclassed one of ours."""
    return cls.__module__.partition(".")[0] == "varboot"


class Storable:
    """The base of whatever users may store.

    A subclass lists in `_stored`, separated by spaces, the attributes to store besides those of its
    bases. To store something that is not plain data, it extends `_state` and `_restore`. Every
    other attribute must be annotated in the class or be a `cached_property`. Otherwise pickles
    treat it as one that the user has added, and keep it.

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
        """Registers the class under the name that files use: its `kind`, or else its own name."""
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
        """Fills an empty instance from a state. That may come from any file, and is not trusted."""
        for name in self._stored_names():
            value = state[name.lstrip("_")]
            vars(self)[name] = value if name.startswith("_") else read_only(value)

    def __reduce__(self) -> Any:
        """Pickles the object as a call of `varboot.restore`, plus any attributes the user added."""
        cls = type(self)
        added = self.__getstate__()
        if cls.__setstate__ is Storable.__setstate__:  # else a user's subclass reads its own state
            attributes, slots = attributes_and_slots(added)
            added = list(added_attributes(cls, attributes | slots).items()) or None
        subclass = () if is_ours(cls) else (cls,)
        arguments = FORMAT, self.version, self._kind, state_of(self), *subclass
        return _public("restore"), arguments, added

    def __setstate__(self, added: Any) -> None:
        """Sets the attributes that the user added, which come as a list of (name, value) pairs.

        A pickle from version 0.1.0 passes its whole state here instead. `restore` then fills the
        instance from that, and returns the pairs.
        """
        if not (isinstance(added, list) and isinstance(added[0], tuple)):
            added = _public("restore")(1, "0.1.0", self._kind, added, self)
        for name, value in added:
            object.__setattr__(self, name, value)
        cls: type = type(self)
        if overridden := _own_attributes(cls).intersection(name for name, _ in added):
            vars(self)["_assigned"] = overridden


class Options(Storable):
    """The base of dataclasses that hold a user's choices.

    Opening a stored one calls its constructor, which checks the choices again.
    """

    def _state(self) -> State:
        return {name: snapshot(getattr(self, name)) for name in self._field_names()}

    def _restore(self, state: State) -> None:
        self._own_class().__init__(self, **{name: state[name] for name in self._field_names()})

    @classmethod
    def _own_class(cls) -> Any:
        """Returns the nearest class that varboot defines, as a user may have subclassed it."""
        return next(filter(is_ours, cls.__mro__))

    def _field_names(self) -> list[str]:
        return [field.name for field in fields(self._own_class())]


def with_seed(result: S, seed: int | None) -> S:
    """Records the seed on a result, and returns that result."""
    vars(result)["seed"] = seed
    return result


def _public(name: str) -> Any:
    """Returns `varboot.<name>`, which imports its module on first use; or None."""
    return getattr(importlib.import_module("varboot"), name, None)


def class_of(kind: str) -> type[Storable]:
    """Returns the class that files call `kind`.

    A class registers itself when its module is imported, and varboot imports lazily. So public
    names are loaded until the class appears: each private class comes with some public one.
    """
    for name in (kind, *_public("__all__")):
        if kind in _KINDS:
            break
        _public(name)
    return _KINDS[kind]


def state_of(thing: Storable) -> State:
    """Returns an object's state, with its seed if it has one."""
    state = thing._state()
    return state if thing.seed is None else state | {"seed": thing.seed}


def restored(cls: type[Storable], state: State, version: str) -> Any:
    """Builds an instance from the state that this `version` of varboot stored."""
    thing = object.__new__(cls)
    if version != __version__:
        vars(thing)["version"] = version
    if state.get("seed") is not None:
        vars(thing)["seed"] = state["seed"]
    thing._restore(state)
    return thing


def attributes_and_slots(state: Any) -> tuple[State, State]:
    """Splits the result of `object.__getstate__` into the instance's dict and its slots."""
    attributes, slots = state if isinstance(state, tuple | list) else (state, None)
    return attributes or {}, slots or {}


@cache
def _own_attributes(cls: type) -> set[str]:
    """Returns the attribute names that varboot's classes annotate, store or cache."""
    names: set[str] = set()
    for base in filter(is_ours, cls.__mro__):
        names.update(base.__annotations__, vars(base).get("_stored", "").split())
        names.update(name for name, x in vars(base).items() if isinstance(x, cached_property))
    return names


def added_attributes(cls: type, attributes: State) -> State:
    """Returns those of an instance's attributes that the user has added or assigned."""
    own = _own_attributes(cls).difference(attributes.get("_assigned", ()))
    return {name: value for name, value in attributes.items() if name not in own}


def stored_array(value: Any, *shape: int | None, dtype: Any = np.float64) -> Any:
    """Returns an array from a state, after checking its dtype and shape. None is any length."""
    if not isinstance(value, np.ndarray) or not np.issubdtype(value.dtype, dtype):
        raise ValueError(f"an array of {dtype.__name__} is missing")
    lengths = zip(value.shape, shape, strict=False)
    if value.ndim != len(shape) or any(ours not in (None, theirs) for theirs, ours in lengths):
        raise ValueError(f"an array has shape {value.shape}, where {shape} is needed")
    return value


def snapshot(argument: Any) -> Any:
    """Copies an argument that will be read later, so that the user's changes cannot reach it."""
    if isinstance(argument, _IMMUTABLE) or callable(argument):
        return argument
    if isinstance(argument, Iterator | KeysView | ValuesView):
        return listed("an argument", argument)
    # An xarray Dataset is a Mapping too, but must keep its type. It has `dims`.
    if isinstance(argument, Mapping) and not hasattr(argument, "dims"):
        return {key: snapshot(value) for key, value in argument.items()}
    return copy.deepcopy(argument)
