"""When to order and up to what level, at the least cost that truly meets a service level.

The names in `__all__` are the public API. Every module below is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from cpinv.core.errors import InputError
from cpinv.moved import MOVED
from cpinv.version import __version__

if TYPE_CHECKING:
    from cpinv.added import add_method
    from cpinv.api import advise, evaluate, example, load, simulate, solve
    from cpinv.backtests.api import backtest
    from cpinv.backtests.results import Backtest
    from cpinv.catalogue.api import plan, plan_items, read_items
    from cpinv.catalogue.items import CatalogueItem, CatalogueItems
    from cpinv.catalogue.plans import ItemPlan, SupplierPlan
    from cpinv.catalogue.results import Catalogue
    from cpinv.comparison.api import compare
    from cpinv.comparison.results import Comparison
    from cpinv.core.fields import Instance
    from cpinv.core.results import Advice, Evaluation, Result, Simulation
    from cpinv.cycle.results import CycleEvaluation, CycleResult, CycleSimulation
    from cpinv.delivery.results import (
        DeliveryAdvice,
        DeliveryEvaluation,
        DeliveryResult,
        DeliverySimulation,
    )
    from cpinv.perishable.results import (
        PerishableEvaluation,
        PerishableResult,
        PerishableSimulation,
    )
    from cpinv.report.api import charts, save_report
    from cpinv.stationary.results import (
        StationaryEvaluation,
        StationaryResult,
        StationarySimulation,
    )
    from cpinv.sweeps.api import sweep
    from cpinv.sweeps.results import Sweep

__all__ = [
    "Advice",
    "Backtest",
    "Catalogue",
    "CatalogueItem",
    "CatalogueItems",
    "Comparison",
    "CycleEvaluation",
    "CycleResult",
    "CycleSimulation",
    "DeliveryAdvice",
    "DeliveryEvaluation",
    "DeliveryResult",
    "DeliverySimulation",
    "Evaluation",
    "InputError",
    "Instance",
    "ItemPlan",
    "PerishableEvaluation",
    "PerishableResult",
    "PerishableSimulation",
    "Result",
    "Simulation",
    "StationaryEvaluation",
    "StationaryResult",
    "StationarySimulation",
    "SupplierPlan",
    "Sweep",
    "__version__",
    "add_method",
    "advise",
    "backtest",
    "charts",
    "compare",
    "evaluate",
    "example",
    "load",
    "plan",
    "plan_items",
    "read_items",
    "save_report",
    "simulate",
    "solve",
    "sweep",
]

# Names load on first use, so that `import cpinv` and `cpinv --help` import no solver.
_HOMES = {
    "added": ("add_method",),
    "api": ("advise", "evaluate", "example", "load", "simulate", "solve"),
    "backtests.api": ("backtest",),
    "backtests.results": ("Backtest",),
    "catalogue.api": ("plan", "plan_items", "read_items"),
    "catalogue.items": ("CatalogueItem", "CatalogueItems"),
    "catalogue.plans": ("ItemPlan", "SupplierPlan"),
    "catalogue.results": ("Catalogue",),
    "comparison.api": ("compare",),
    "comparison.results": ("Comparison",),
    "core.fields": ("Instance",),
    "cycle.results": ("CycleEvaluation", "CycleResult", "CycleSimulation"),
    "perishable.results": ("PerishableEvaluation", "PerishableResult", "PerishableSimulation"),
    "stationary.results": ("StationaryEvaluation", "StationaryResult", "StationarySimulation"),
    "delivery.results": (
        "DeliveryAdvice",
        "DeliveryEvaluation",
        "DeliveryResult",
        "DeliverySimulation",
    ),
    "report.api": ("charts", "save_report"),
    "core.results": ("Advice", "Evaluation", "Result", "Simulation"),
    "sweeps.api": ("sweep",),
    "sweeps.results": ("Sweep",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(import_module(f"cpinv.{module}"), name)
                return globals()[name]
        if f"cpinv.{name}" in MOVED.paths:
            return import_module(f"cpinv.{name}")
        raise AttributeError(f"module 'cpinv' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
