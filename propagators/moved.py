"""Keeps the paths and names of earlier releases working, for programs and pickles that use them.

Each package lists what has moved in a file `moved.txt`, whose lines have one of two forms:

    propagators.sweep propagators.cycle.decision_diagram.forward_pass
    propagators.cycle.tables:Cycle propagators.cycle.tables:CycleTables

The first says that importing the old path gives the very module that the new path gives. The
second says that a module, under its path of today, still answers to a name that it no longer has.
"""

import os
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any


class MovedModules:
    """An import hook for the `moved.txt` that lies beside the file `beside`."""

    def __init__(self, beside: str) -> None:
        with open(os.path.join(os.path.dirname(beside), "moved.txt"), encoding="utf-8") as file:
            self.paths = dict(line.split() for line in file if not line.startswith("#"))
        self._renamed_in = {old.partition(":")[0] for old in self.paths if ":" in old}
        # First in line, or the files of a package that has moved would be loaded a second time.
        sys.meta_path.insert(0, self)

    def find_spec(self, name: str, path: Any, target: object = None) -> ModuleSpec | None:
        """Python asks this of every import, and None leaves it to the usual machinery."""
        if name in self.paths:
            # Deriving from importlib.abc.Loader would cost more time than all of `import cpinv`.
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        if name in self._renamed_in and (spec := PathFinder.find_spec(name, path)):
            spec.loader.create_module = self.create_module  # type: ignore[method-assign, union-attr]
            return spec
        return None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        """Make an empty module that looks up its former names when it is asked for one."""

        def former(name: str) -> object:
            home, _, new = self.paths.get(f"{spec.name}:{name}", "").partition(":")
            if not new:
                raise AttributeError(f"module {spec.name!r} has no attribute {name!r}")
            return getattr(import_module(home), new)

        module = ModuleType(spec.name)
        vars(module)["__getattr__"] = former
        return module

    def exec_module(self, module: ModuleType) -> None:
        """Put the module that has moved in the place of the empty one for its old path."""
        sys.modules[module.__name__] = import_module(self.paths[module.__name__])
