"""Bootstrap and delta-method inference for autoregressions and VARs."""

import lazy_loader as _lazy_loader

from varboot._interface.sources import fit as _fit  # noqa: F401 - with all that most programs need
from varboot._io.old_formats import modules as _old_modules

# __init__.pyi lists the public names. Each is imported on first use.
_find, _, __all__ = _lazy_loader.attach_stub(__name__, __file__)
__all__.remove("typing")  # which `import *` would put in the place of Python's own
_old_modules.install()


def __getattr__(name: str) -> object:
    found = _find(name)
    if callable(found):
        found.__module__ = __name__  # so that a pickle of the class or function names no folder
    return globals().setdefault(name, found)


def __dir__() -> list[str]:
    return list(__all__)
