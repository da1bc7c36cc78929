"""What in a catalogue a planner should look into, and the totals that need every item's result."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from cpinv.catalogue.results import Catalogue, ItemPlan
from cpinv.cycle.results import NEAR_ENOUGH

Concern = tuple[str, str]  # its kind, and the reason

HIGH_WASTE = 0.2  # of what is ordered

_WITHOUT_PLAN = {"error": "Bad input", "infeasible": "No plan exists", "unknown": "Not planned"}
RUNS_SHORT = "Runs short"
# The gravest first.
CONCERNS = (*_WITHOUT_PLAN.values(), RUNS_SHORT, "High waste", "Not proven", "Warning")

_SHORT = "fall short of the target"  # in the warning about the periods inside a lead time
_FIGURES = re.compile(r"s? [-\d][-\d.,:%T ]*(and [\d,]+ more ?)?")
_MOST_ALIKE = 5  # more warnings than this that differ only in their figures are given as one


@dataclass
class Audit:
    """`concerns` names the items that share each, and `gravest` gives each such item one kind."""

    concerns: dict[Concern, list[str]] = field(default_factory=dict)
    gravest: dict[str, str] = field(default_factory=dict)
    costs: Counter[str] = field(default_factory=Counter)
    service_targets: set[float] = field(default_factory=set)
    fill_rate_targets: set[float] = field(default_factory=set)


def audit(catalogue: Catalogue) -> Audit:
    """One pass over the items, so that only one whole result is unpacked at a time."""
    found = Audit()
    for item in catalogue.items:
        result = item.to_dict() if item.has_plan else {}
        found.costs.update(result.get("costs", {}))
        targets = (row.get("target") for row in result.get("periods", ()))
        found.service_targets.update(filter(None, targets))
        found.fill_rate_targets.update(filter(None, [result.get("fill_rate_target")]))
        for kind, reason in sorted(_concerns(item, result), key=lambda c: CONCERNS.index(c[0])):
            found.concerns.setdefault((kind, reason), []).append(item.name)
            found.gravest.setdefault(item.name, kind)
    merged = _merged(found.concerns)
    found.concerns = dict(sorted(merged, key=lambda c: (CONCERNS.index(c[0][0]), -len(c[1]))))
    return found


def _merged(concerns: Mapping[Concern, list[str]]) -> Iterator[tuple[Concern, list[str]]]:
    """An item without a plan always keeps its own reason."""
    alike: dict[Concern, list[str]] = {}
    for kind, reason in concerns:
        shape = reason if kind in _WITHOUT_PLAN.values() else _FIGURES.sub("", reason)
        alike.setdefault((kind, shape), []).append(reason)
    for (kind, _), reasons in alike.items():
        if len(reasons) <= _MOST_ALIKE:
            yield from (((kind, reason), concerns[kind, reason]) for reason in reasons)
        else:
            names = [name for reason in reasons for name in concerns[kind, reason]]
            yield (kind, f"{reasons[0]}. The figures are those of the first item"), names


def _concerns(item: ItemPlan, result: Mapping[str, Any]) -> Iterator[Concern]:
    if not item.has_plan:
        yield _WITHOUT_PLAN[item.status], (item.reason or "").removeprefix("not planned: ")
        return
    for warning in item.warnings:
        yield RUNS_SHORT if _SHORT in warning else "Warning", warning
    if "shelf_life" in result:
        wasted = sum(row["expected_waste"] for row in result["periods"])
        if wasted > HIGH_WASTE * sum(row["expected_order"] for row in result["periods"]) > 0:
            yield "High waste", f"waste is over {HIGH_WASTE:.0%} of what is ordered"
    elif item.status == "feasible" and not _near_enough(result):
        yield "Not proven", "the plan meets the target, but a cheaper one was not ruled out"


def _near_enough(result: Mapping[str, Any]) -> bool:
    """Whether a plan at high volume is proven as close to the cheapest as its search aims for."""
    return bool(result.get("high_volume") and result["gap"] <= NEAR_ENOUGH)
