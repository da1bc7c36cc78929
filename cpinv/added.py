"""`cpinv.add_method`: a user's function as one more row in the table of methods."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

from cpinv.api import evaluate
from cpinv.core import checks
from cpinv.core.clock import Clock
from cpinv.core.errors import InputError, naming, shown
from cpinv.core.fields import Instance
from cpinv.core.options import Options
from cpinv.core.protocols import Method
from cpinv.core.results import Result
from cpinv.models import MODELS

FindPlan = Callable[[Any, Options], object]


def add_method(
    name: str, find_plan: FindPlan, *, model: str = "cycle", honours: str | Sequence[str] = ()
) -> None:
    """Add a method of your own to `solve`, `compare` and `sweep`, in this process.

    Its plan is evaluated as any other is. Nothing is proven about it, so its status is
    `approximate`, and `meets_target` says whether it meets the target.

    Args:
        name: Any but that of a built-in method. Adding a name again replaces your method.
        find_plan: Called as `find_plan(instance, options)`. It returns a plan in any form that
            `evaluate` takes, or None if it finds none. `options` has `time_limit`, `gap` and
            `seed`, and it is for the function to keep to them.
        model: The model whose instances it solves.
        honours: The keys that it heeds, such as `["lead_time", "rules.max_orders"]`, beyond those
            that all of the model's methods do. An instance that uses any other is refused.
    """
    target = MODELS[checks.checked("model", checks.one_of(*MODELS), model)]
    name = checks.checked("name", checks.text, name)
    if name in target.methods and not target.methods[name].added:
        raise InputError(f"{name} is a method of the {model} model: choose another name")
    if not callable(find_plan):
        raise InputError(f"find_plan is {shown(find_plan)}: pass a function")
    known = checks.one_of(*sorted(target.keys_of(*target.methods)))
    given = honours if checks.is_list(honours) else [honours]
    keys = " ".join(checks.checked("honours", known, key) for key in given)
    solver = _Solver(name, find_plan)
    target.methods = {**target.methods, name: Method(lambda: solver, keys, added=True)}


@dataclass(frozen=True)
class _Solver:
    name: str
    find_plan: FindPlan

    def solve(self, instance: Instance, options: Options, clock: Clock) -> Result:
        none = MODELS[instance.model].results().no_plan(instance, "unknown", "it found no plan")
        plan = self.find_plan(instance, options)
        if plan is None:
            return none
        with naming(f"the plan of {self.name}"):
            evaluation = evaluate(instance, plan, seed=options.seed)
        figures = {key.name: getattr(evaluation, key.name) for key in fields(evaluation)}
        return replace(none, **figures, status="approximate", reason=None)
