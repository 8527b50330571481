"""Serves the modules that old pickles name, none of which exists any more."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_FOLDERS = {
    *("_base", "_bands", "_batches", "_cointegration", "_comparison", "_config", "_display"),
    *("_forecasts", "_identification", "_inference", "_input", "_kernels", "_model"),
    *("_projections", "_results", "_simulation", "_sources", "_statistics", "_studies"),
}


class _OldModules:
    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        package, folder, *_ = *name.split("."), ""
        if package != "varboot" or folder not in _FOLDERS:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        reader = importlib.import_module(f"{__package__}.format1")  # only an old pickle needs it
        vars(module)["__getattr__"] = lambda name: reader.find(module.__name__, name)


def install() -> None:
    sys.meta_path.append(_OldModules())
