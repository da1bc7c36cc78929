"""When to order and up to what level, at the least cost that truly meets a service level.

The names in `__all__` are the public API. Every module below is internal.
"""

from importlib import import_module
from itertools import chain
from typing import TYPE_CHECKING

from cpinv.core.errors import InputError as InputError
from cpinv.moved import MOVED
from cpinv.version import __version__ as __version__

if TYPE_CHECKING:  # to a type checker, `name as name` says that the name is public
    from cpinv.added import add_method as add_method
    from cpinv.api import advise as advise
    from cpinv.api import evaluate as evaluate
    from cpinv.api import example as example
    from cpinv.api import load as load
    from cpinv.api import simulate as simulate
    from cpinv.api import solve as solve
    from cpinv.backtests.api import backtest as backtest
    from cpinv.backtests.results import Backtest as Backtest
    from cpinv.catalogue.api import plan as plan
    from cpinv.catalogue.api import plan_items as plan_items
    from cpinv.catalogue.api import read_items as read_items
    from cpinv.catalogue.items import CatalogueItem as CatalogueItem
    from cpinv.catalogue.items import CatalogueItems as CatalogueItems
    from cpinv.catalogue.plans import ItemPlan as ItemPlan
    from cpinv.catalogue.plans import SupplierPlan as SupplierPlan
    from cpinv.catalogue.results import Catalogue as Catalogue
    from cpinv.comparison.api import compare as compare
    from cpinv.comparison.results import Comparison as Comparison
    from cpinv.core.fields import Instance as Instance
    from cpinv.core.results import Advice as Advice
    from cpinv.core.results import Evaluation as Evaluation
    from cpinv.core.results import Result as Result
    from cpinv.core.results import Simulation as Simulation
    from cpinv.cycle.results import CycleEvaluation as CycleEvaluation
    from cpinv.cycle.results import CycleResult as CycleResult
    from cpinv.cycle.results import CycleSimulation as CycleSimulation
    from cpinv.delivery.results import DeliveryAdvice as DeliveryAdvice
    from cpinv.delivery.results import DeliveryEvaluation as DeliveryEvaluation
    from cpinv.delivery.results import DeliveryResult as DeliveryResult
    from cpinv.delivery.results import DeliverySimulation as DeliverySimulation
    from cpinv.perishable.results import PerishableEvaluation as PerishableEvaluation
    from cpinv.perishable.results import PerishableResult as PerishableResult
    from cpinv.perishable.results import PerishableSimulation as PerishableSimulation
    from cpinv.report.api import charts as charts
    from cpinv.report.api import save_report as save_report
    from cpinv.stationary.results import StationaryEvaluation as StationaryEvaluation
    from cpinv.stationary.results import StationaryResult as StationaryResult
    from cpinv.stationary.results import StationarySimulation as StationarySimulation
    from cpinv.sweeps.api import sweep as sweep
    from cpinv.sweeps.results import Sweep as Sweep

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
    __all__ = sorted(chain(["InputError", "__version__"], *_HOMES.values()))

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
