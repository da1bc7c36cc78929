"""Imports that wait until they are needed, and that a type checker can still follow."""

from importlib import import_module


class LazyPackage:
    """Stands for a package, and imports each of its modules when that is first named.

    Import the real modules under `TYPE_CHECKING`, and otherwise bind the package's name to this.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, name: str) -> object:
        module = import_module(f"{self._name}.{name}")
        vars(self)[name] = LazyPackage(module.__name__) if hasattr(module, "__path__") else module
        return vars(self)[name]
