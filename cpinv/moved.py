"""Where the modules of earlier releases are now, for programs and pickles that name them."""

from collections.abc import Callable
from importlib import import_module

from propagators.moved import MovedModules

_CORE = "checks clock errors fields highs options results reviews rules validation"
_PARALLEL = "cluster dispatch mapping pool workers"
_PATHS = {
    **{name: f"core.{name}" for name in _CORE.split()},
    **{f"catalogue.{name}": f"parallel.{name}" for name in _PARALLEL.split()},
    "catalogue.quantiles": "files.forecasts.quantiles",
    "masses": "demand.masses",
    "perishable.exact": "perishable.stock_distribution",
    "perishable.line": "perishable.pmf",
    "perishable.settle": "perishable.final_levels",
    "stationary.law": "stationary.distribution",
    "stationary.sense": "stationary.endless_backlog",
    "report.views.results": "report.view",
    "sampling": "demand.sampling",
}
MOVED = MovedModules({f"cpinv.{old}": f"cpinv.{new}" for old, new in _PATHS.items()})

# Modules that became packages, each with the file that has its names, and those names.
_SPLIT = {
    "cpinv.comparison": ("api", "Comparison Row compare"),
    "cpinv.demand": ("keys", "CONTINUOUS DISTRIBUTIONS Demand Distribution"),
}


def former_names(package: str) -> Callable[[str], object]:
    """The `__getattr__` of a package that was once a module."""
    file, names = _SPLIT[package]

    def find(name: str) -> object:
        if name not in names.split():
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{file}"), name)

    return find
