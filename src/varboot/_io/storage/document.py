"""Results as one JSON document, with their arrays beside it.

A value that JSON lacks is an object with one key that starts with "$", such as {"$tuple": [1, 2]}.
Each result, and each part that results share, stands once in the list "objects", after its parts.
"""

import datetime
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from varboot._core.base import Storable
from varboot._core.base.storable import added_attributes, class_of, is_ours, restored, state_of
from varboot._core.display.text import Summary, Text, make_summary
from varboot._io.storage.labelled import LABELLED_READERS, labelled_parts

_COLLECTIONS: dict[str, Callable[[Any], Any]] = {"tuple": tuple, "set": set, "frozenset": frozenset}
# From each tag's parts, once those are read
_READERS: dict[str, Callable[..., Any]] = {
    "float": float,
    "scalar": lambda array: array[()],
    "plain": np.asarray,
    "range": range,
    "slice": slice,
    "dict": lambda *pairs: dict(pairs),
    "objects": lambda shape, items: np.fromiter(items, object).reshape(shape),
    "datetime": datetime.datetime.fromisoformat,
    "date": datetime.date.fromisoformat,
    "time": datetime.time.fromisoformat,
    "timedelta": datetime.timedelta,
    "text": Text,
    "summary": make_summary,
    **LABELLED_READERS,
}
_OWN_CODE = "save the bands or arrays that you need, or use pickle"


class Writer:
    def __init__(self) -> None:
        self.arrays: list[Any] = []
        self._objects: list[dict[str, Any]] = []
        # By identity. Each value is kept too, so that no other takes its identity.
        self._seen: dict[int, tuple[Any, Any]] = {}

    def document(self, result: Any) -> dict[str, Any]:
        root = self._written(result, "result")
        if not self._objects and not isinstance(result, Text):
            raise TypeError(f"result must be a result of varboot, not {type(result).__name__}")
        return {"result": root, "objects": self._objects, "arrays": len(self.arrays)}

    def _written(self, value: Any, where: str) -> Any:
        """`where` names the value for an error."""
        if value is None or type(value) in (bool, int, str):
            return value
        if type(value) is float:
            return value if math.isfinite(value) else {"$float": [str(value)]}
        if isinstance(value, list):
            return [self._written(item, where) for item in value]
        if isinstance(value, dict) and all(type(key) is str and key[:1] != "$" for key in value):
            return {key: self._written(item, key) for key, item in value.items()}
        if isinstance(value, Storable) or _is_plain_array(value):
            return self._shared(value, where)
        tag, parts = _parts(value, where)
        return {f"${tag}": [self._written(part, where) for part in parts]}

    def _shared(self, value: Any, where: str) -> Any:
        if id(value) not in self._seen:
            self._seen[id(value)] = value, None
            if isinstance(value, Storable):
                entry = self._object(value)
                self._objects.append(entry)
                reference = {"$object": len(self._objects) - 1}
            else:
                self.arrays.append(value)
                reference = {"$array": len(self.arrays) - 1}
            self._seen[id(value)] = value, reference
        if self._seen[id(value)][1] is None:
            raise ValueError(f"{where} cannot be saved, as it holds the result that holds it")
        return self._seen[id(value)][1]

    def _object(self, thing: Storable) -> dict[str, Any]:
        cls = type(thing)
        if not is_ours(cls):
            raise TypeError(f"your own class {cls.__name__} cannot be saved; {_OWN_CODE}")
        entry = {"kind": thing._kind, "version": thing.version}
        entry["state"] = self._written(state_of(thing), "")
        if added := added_attributes(cls, vars(thing)):
            entry["added"] = self._written(added, "an attribute that you added")
        return entry


def _is_plain_array(value: Any) -> bool:
    return type(value) is np.ndarray and value.dtype.kind in "biufcmMSU"


def _parts(value: Any, where: str) -> tuple[str, list[Any]]:
    """The tag of a value that JSON lacks, and what its reader takes."""
    if (labelled := labelled_parts(value)) is not None:
        return labelled
    if isinstance(value, np.generic):
        return "scalar", [np.array(value)]
    if isinstance(value, Summary):
        return "summary", [*value._content, value.seed, value.version]
    if isinstance(value, Text):
        return "text", [str(value)]
    for tag, collection in _COLLECTIONS.items():
        if isinstance(value, collection):  # type: ignore[arg-type]
            return tag, list(value)
    if isinstance(value, range | slice):
        return type(value).__name__, [value.start, value.stop, value.step]
    if isinstance(value, Mapping):
        return "dict", [list(pair) for pair in value.items()]
    if type(value) is np.ndarray:
        return "objects", [value.shape, value.ravel().tolist()]
    if isinstance(value, datetime.datetime):
        return "datetime", [value.isoformat()]
    if isinstance(value, datetime.date | datetime.time):
        return "date" if isinstance(value, datetime.date) else "time", [value.isoformat()]
    if isinstance(value, datetime.timedelta):
        return "timedelta", [value.days, value.seconds, value.microseconds]
    if isinstance(value, np.ma.MaskedArray):
        return "plain", [np.ma.filled(value.astype(float), np.nan)]
    if hasattr(value, "__array__"):  # another library's array, with no labels
        return "plain", [np.asarray(value)]
    if hasattr(value, "savefig"):
        raise TypeError(f"{where} is a figure; save that with its savefig, and the result here")
    if callable(value):
        name = getattr(value, "__name__", type(value).__name__)
        raise TypeError(
            f"your function {name} cannot be saved, as a file holds no code; {_OWN_CODE}"
        )
    raise TypeError(f"{where} cannot be saved, as it holds a {type(value).__name__}; {_OWN_CODE}")


class Reader:
    """It makes only plain values, pandas' labels and varboot's own classes."""

    def __init__(self, arrays: list[Any]) -> None:
        self._arrays = arrays
        self._objects: list[Storable] = []

    def result(self, document: dict[str, Any]) -> Any:
        for entry in document["objects"]:
            thing = restored(class_of(entry["kind"]), self._read(entry["state"]), entry["version"])
            added = self._read(entry.get("added", {}))
            if own := [name for name in added if callable(getattr(type(thing), name, None))]:
                raise ValueError(f"an added attribute hides the method {own[0]}")
            if added:
                thing.__setstate__(list(added.items()))
            self._objects.append(thing)
        return self._read(document["result"])

    def _read(self, node: Any) -> Any:
        if isinstance(node, list):
            return [self._read(item) for item in node]
        if not isinstance(node, dict):
            return node
        if not any(key.startswith("$") for key in node):
            return {key: self._read(item) for key, item in node.items()}
        ((key, parts),) = node.items()
        tag = key[1:]
        if tag in ("array", "object"):
            return (self._arrays if tag == "array" else self._objects)[parts]
        if tag in _COLLECTIONS:
            return _COLLECTIONS[tag](self._read(parts))
        return _READERS[tag](*self._read(parts))
