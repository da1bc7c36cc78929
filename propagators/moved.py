"""Keeps the released path of a module that has moved. It costs nothing until that path is used."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType


class MovedModules:
    """An import hook under which each old path gives the very module that its new path gives."""

    def __init__(self, paths: dict[str, str]) -> None:
        self.paths = paths
        sys.meta_path.append(self)  # last, so only an import that would fail gets here

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        # Deriving from importlib.abc.Loader would cost more time than all of `import cpinv`.
        return ModuleSpec(name, self) if name in self.paths else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self.paths[module.__name__])
