"""Keeps the released path of a module that has moved, and the released names in it."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType


def moves(old: str, new: str, same_name: str = "", **renamed: str) -> dict[str, str]:
    """The old and new paths of modules that went from the package `old` to the package `new`."""
    names = {name: name for name in same_name.split()} | renamed
    return {f"{old}.{before}": f"{new}.{after}" for before, after in names.items()}


class MovedModules:
    """An import hook under which each old path gives the very module that its new path gives.

    `names` lists, for an old path, what its functions and classes are called today. Each entry is
    `old=new`, where `new` is a name in the same module or else a whole dotted path. The old names
    are added to the module only when its old path is imported.
    """

    def __init__(self, paths: dict[str, str], names: dict[str, str] | None = None) -> None:
        self.paths, self._names = paths, names or {}
        # First in line, or the files of a package that has moved would be loaded a second time.
        sys.meta_path.insert(0, self)

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        # Deriving from importlib.abc.Loader would cost more time than all of `import cpinv`.
        return ModuleSpec(name, self) if name in self.paths else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        moved = sys.modules[module.__name__] = import_module(self.paths[module.__name__])
        for entry in self._names.get(module.__name__, "").split():
            old, _, new = entry.partition("=")
            home, _, name = new.rpartition(".")
            vars(moved).setdefault(old, getattr(import_module(home) if home else moved, name))
