"""The import paths and names of earlier releases. Nothing else in the package uses them.

An import hook serves them on demand, so the function pays nothing for them at start.
"""

import sys
import warnings
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from reader_onboarding.compat.paths import MOVED, THINNED

_PACKAGE = "reader_onboarding."


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        old = fullname.removeprefix(_PACKAGE)
        if old == fullname:
            return None
        if old in MOVED:
            return ModuleSpec(fullname, self, is_package=old == "cli.files")
        if old in THINNED and (spec := PathFinder.find_spec(fullname, path)) and spec.loader:
            spec.loader = _WithOldNames(spec.loader)
            return spec
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix(_PACKAGE)
        _warn(old, MOVED[old])
        if old == "cli.files":
            return
        if len(MOVED[old]) == 1:
            # The very same module, so that setting one of its constants still has an effect.
            sys.modules[module.__name__] = import_module(_PACKAGE + MOVED[old][0])
        else:
            vars(module)["__getattr__"] = partial(_old_name, old)


class _WithOldNames(Loader):
    def __init__(self, loader: Loader) -> None:
        self._loader = loader

    def exec_module(self, module: ModuleType) -> None:
        module.__loader__ = self._loader
        self._loader.exec_module(module)
        vars(module)["__getattr__"] = partial(_old_name, module.__name__.removeprefix(_PACKAGE))


def _old_name(path: str, name: str) -> Any:
    homes = MOVED.get(path) or THINNED[path]
    if name == "__all__":
        modules = [sys.modules[_PACKAGE + path], *(import_module(_PACKAGE + each) for each in homes)]
        return sorted({each for module in modules for each in vars(module) if not each.startswith("_")})
    # Python itself asks every module for names such as `__path__`.
    if not name.startswith("__"):
        for home in homes:
            names = vars(import_module(_PACKAGE + home))
            if name in names:
                if path in THINNED:
                    _warn(f"{path}.{name}", homes if home.startswith("compat.") else [home])
                return names[name]
    raise AttributeError(f"module '{_PACKAGE}{path}' has no attribute '{name}'")


def _warn(old: str, homes: list[str]) -> None:
    new = " or ".join(_PACKAGE + each for each in homes if not each.startswith("compat."))
    warnings.warn(f"{_PACKAGE}{old} has moved. Use {new}.", DeprecationWarning, stacklevel=3)


def install() -> None:
    sys.meta_path.insert(0, _OldPaths())
