"""What in a catalogue a planner should look into, and the totals that need every item's result."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from cpinv.catalogue.plans import ItemPlan
from cpinv.catalogue.results import Catalogue
from cpinv.core.notices import TOO_LATE, Notice, Shared, gathered
from cpinv.cycle.results import NEAR_ENOUGH

HIGH_WASTE = 0.2  # of what is ordered

_WITHOUT_PLAN = {"error": "Bad input", "infeasible": "No plan exists", "unknown": "Not planned"}
RUNS_OUT = ("Will run out", "May run out")
# The gravest first.
RISKS = (*_WITHOUT_PLAN.values(), *RUNS_OUT, "High waste")
CONCERNS = (*RISKS, "Not proven", "Warning")

_WASTEFUL = f"over {HIGH_WASTE:.0%} of what is ordered will be thrown away{{}}"


@dataclass
class Audit:
    """`concerns` are by their kind, the gravest first. `gravest` gives each such item one kind."""

    concerns: dict[str, list[Shared]] = field(default_factory=dict)
    gravest: dict[str, str] = field(default_factory=dict)
    costs: Counter[str] = field(default_factory=Counter)

    @property
    def at_risk(self) -> int:
        return sum(kind in RISKS for kind in self.gravest.values())


def audit(catalogue: Catalogue) -> Audit:
    """One pass over the items, so that only one whole result is unpacked at a time."""
    found = Audit()
    said: dict[str, list[tuple[str, str]]] = {kind: [] for kind in CONCERNS}
    for item in sorted(catalogue.items, key=lambda i: i.runs_out.period if i.runs_out else 0):
        result = item.to_dict() if item.has_plan else {}
        found.costs.update(result.get("costs", {}))
        for kind, reason in _concerns(item, result):
            said[kind].append((item.name, reason))
            found.gravest.setdefault(item.name, kind)
    if catalogue.suppliers:
        found.costs.update({"supplier orders": catalogue.shared_cost})
    found.concerns = {kind: gathered(pairs) for kind, pairs in said.items() if pairs}
    return found


def _concerns(item: ItemPlan, result: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """The gravest first."""
    if not item.has_plan:
        # The heading already says that an unfinished item was not planned.
        terms = item.reason.terms if isinstance(item.reason, Notice) else {}
        yield _WITHOUT_PLAN[item.status], str(terms.get("cause", item.reason or ""))
        return
    if item.runs_out:
        yield RUNS_OUT[not item.runs_out.is_likely], item.runs_out.warning(item.dates)
    if "shelf_life" in result:
        wasted = sum(row["expected_waste"] for row in result["periods"])
        ordered = sum(row["expected_order"] for row in result["periods"])
        if wasted > HIGH_WASTE * ordered > 0:
            yield "High waste", Notice(_WASTEFUL, f"({wasted / ordered:.0%} is expected)")
    elif item.status == "feasible" and not _near_enough(result):
        yield "Not proven", "the plan meets the target, but a cheaper one was not ruled out"
    for warning in item.warnings:
        if not (item.runs_out and isinstance(warning, Notice) and warning.form == TOO_LATE):
            yield "Warning", warning


def _near_enough(result: Mapping[str, Any]) -> bool:
    """Whether a plan at high volume is proven as close to the cheapest as its search aims for."""
    return bool(result.get("high_volume") and result["gap"] <= NEAR_ENOUGH)
