"""The one function that a pickle calls. So a pickle names no class, and holds only states."""

from typing import Any

from varboot._core.base.storable import FORMAT, class_of, restored
from varboot._io.old_formats import format1, format2
from varboot._version import __version__


def restore(format: int, version: str, kind: str, state: Any, own: Any = None, *_: Any) -> Any:
    """Rebuilds a result from its stored state. `pickle.load` calls it; your code need not."""
    require_readable(format, version)
    if format == 1:  # `own` is the object, which that format's pickles make by themselves
        return format1.fill(own, state)
    if format == 2:
        return format2.read(kind, state, version, own)
    return restored(own or class_of(kind), state, version)  # `own` is a user's subclass


def require_readable(format: int, version: str) -> None:
    if format > FORMAT or _series(version) > _series(__version__):
        raise ValueError(
            f"this result was stored by varboot {version} in format {format}, and varboot "
            f"{__version__} reads formats up to {FORMAT} from versions up to its own; upgrade "
            "varboot to open it"
        )


def _series(version: str) -> list[int]:
    """A version without its last number, which never changes what is stored."""
    return [int(part) for part in version.split(".")[:2]]
