"""Where the modules of earlier releases are now, for programs and pickles that name them."""

from collections.abc import Callable
from importlib import import_module

from propagators.moved import MovedModules, moves

_CORE = "checks clock errors fields highs options results reviews rules validation"
_FILES = "files.forecasts"
_PATHS = {
    **{name: f"core.{name}" for name in _CORE.split()},
    **{name: f"demand.{name}" for name in ("masses", "sampling")},
    **moves("catalogue", "parallel", "cluster dispatch mapping pool workers"),
    **moves("cycle", "cycle.branch_and_bound", "conflicts cpsat master relaxation runner search"),
    **moves(
        "cycle", "cycle.branch_and_bound", "searcher", ending="last_cycles", focus="refinement"
    ),
    **moves("cycle", "cycle.branch_and_bound", guides="cost_to_go", minimum="min_order"),
    **moves("cycle", "cycle.branch_and_bound", refinement="passes"),
    **moves("cycle", "cycle.coarse_grid", "rounding", grid_search="search"),
    **moves("cycle", "cycle.whole_units", "mixture", high_volume="levels", walk="propagation"),
    **moves(_FILES, "files", "request"),
    **moves(_FILES, "files.columns", "date_columns forecast_column headers layout mapping names"),
    **moves(_FILES, "files.columns", "order_columns parameters samples unused vocabulary"),
    **moves(_FILES, "files.dates", "durations labels months spacing summaries timeline"),
    **moves(_FILES, "files.inventory", "batches due_dates expiry item_rows matching orders stock"),
    **moves("history", "calibration", "errors matching pooling spread", calibration="scaling"),
    **moves("perishable", "perishable.baselines", "enumeration program smoothing timing_bound"),
    **moves("perishable", "perishable.baselines", "scenario_program scenario_start"),
    **moves("perishable", "perishable.heuristic", "beam final_levels improve search"),
    **moves("perishable", "perishable.stock_models", "bisection paths pmf scenarios shelves stock"),
    **moves("perishable", "perishable.stock_models", "shelf_stock stock_distribution"),
    **moves("perishable", "perishable.stock_models", exact="stock_distribution", line="pmf"),
    **moves("stationary", "stationary", law="distribution", sense="endless_backlog"),
    **moves("stationary", "stationary.long_run", "chain markov paths pricing probe run sampled"),
    **moves("stationary", "stationary.policies", "rows rule table"),
    **moves("stationary", "stationary.rule_tuning", "best_rule shapes tuning"),
    **moves(
        "stationary", "stationary.value_iteration", "bellman bounds iteration penalties widening"
    ),
    "catalogue.quantiles": "files.forecasts.quantiles",
    "core.joints": "core.protocols",
    "cycle.shortage.following": "cycle.shortage.evaluation",
    "history": "calibration",
    "perishable.settle": "perishable.heuristic.final_levels",
    "report.views.results": "report.view",
    "stationary.longrun": "stationary.long_run.exact",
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
