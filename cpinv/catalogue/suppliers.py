"""Which items are planned together, and the task of planning a supplier's items."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from cpinv.catalogue.plans import ItemPlan, SupplierPlan
from cpinv.catalogue.records import Record, item_plan, record_of
from cpinv.catalogue.solving import Planned, Solved, failed_plan, plan_of, solve_item
from cpinv.core.clock import Clock
from cpinv.core.errors import InputError, shown
from cpinv.core.options import LeftOut, Options
from cpinv.files.columns.names import lookalikes
from cpinv.files.request import Item, Remarks, some

COST = "supplier_order_cost"
_FIGURES = ("status", "reason", "cost", "lower_bound", "gap", "cost_apart", "periods")
SECONDS_A_PERIOD = 0.002  # for each item: what a supplier gets on top of one item's time limit


@dataclass(frozen=True)
class Supplier:
    """The task of planning a supplier's items. A `patient` one uses all its time if need be.

    Where the user gave no time limit, the limit is counted `by_work`, so that a rerun gives the
    same orders.
    """

    kind: ClassVar[str] = "supplier"
    name: str
    items: tuple[Item, ...]
    time_limit: float | None
    patient: bool
    by_work: bool = False

    @property
    def order_cost(self) -> float:
        return float(self.items[0].parameters[COST])

    def solve(self, options: Options) -> Planned:
        """An item that has no plan even alone is left out of the joint plan."""
        from cpinv.suppliers.group import PASS_SHARE, turns
        from cpinv.suppliers.members import uncounted_seconds

        clock = Clock(self.time_limit, by_work=self.by_work)
        share = PASS_SHARE if self.order_cost else 1
        plans: list[ItemPlan] = []
        alone: list[Solved] = []
        items = sorted(self.items, key=_is_slow)  # those get the time that the others leave
        for item, turn in zip(items, turns(clock, len(items), share), strict=True):
            try:
                solved = solve_item(options, item, clock=turn)
                turn.count(uncounted_seconds(solved.instance, solved.result))
                if solved.result.has_plan:
                    alone.append(solved)
                else:
                    plans.append(plan_of(solved))
            except Exception as error:
                plans.append(failed_plan(error, item))
        try:
            shared, figures = _together(self, alone, options, clock) if alone else ([], None)
        except Exception as error:  # the plans that the items have alone still hold
            shared, figures = _together(self, alone, options, Clock(0))
            figures["reason"] = (
                f"its items are planned apart, since the joint search failed: {error!r}"
            )
        named = {plan.name: plan for plan in (*plans, *shared)}
        return self._planned([named[item.name] for item in self.items], figures)

    def save(self, planned: Planned) -> Record:
        joint = planned.supplier
        figures = {key: getattr(joint, key) for key in _FIGURES} if joint else {"status": "unknown"}
        return figures | {"items": {plan.name: record_of(plan) for plan in planned.items}}

    def load(self, record: Record) -> Planned:
        own = record.get("items", {})
        plans = [item_plan(item, own.get(item.name, record)) for item in self.items]
        return self._planned(plans, record if "cost" in record else None)

    def _planned(self, plans: list[ItemPlan], figures: dict[str, Any] | None) -> Planned:
        """`figures` are those of the joint plan, if there is one."""
        if figures is None:
            return Planned(plans)
        dates, periods = self.items[0].dates, tuple(figures["periods"])
        joint = SupplierPlan(
            name=self.name,
            items=tuple(plan.name for plan in plans if plan.cost is not None),
            order_cost=self.order_cost,
            dates=tuple(dates[period - 1] for period in periods if dates),
            periods=periods,
            **{key: figures[key] for key in _FIGURES if key != "periods"},
        )
        return Planned(plans, joint)


def shares_cost(item: Item) -> bool:
    return item.error is None and item.supplier is not None and COST in item.parameters


def checked_suppliers(items: Sequence[Item], method: str | None, remarks: Remarks) -> list[Item]:
    """The items, with an error on all those of a supplier whose items disagree."""
    groups = _grouped(filter(shares_cost, items), lambda item: item.supplier or "")
    if groups and method is not None:
        raise InputError(
            f"--method {method} cannot be used with {COST}, since it fixes no order dates: "
            "leave one out"
        )
    good = [item for item in items if item.error is None]
    if lone := [item.name for item in good if item.parameters.get(COST) and not item.supplier]:
        remarks.warnings.append(
            f"{COST} is not used for items without a supplier, which are planned alone: "
            f"{some(lone)}"
        )
    if free := [i.name for i in good if i.supplier in groups and COST not in i.parameters]:
        remarks.warnings.append(
            f"items without a {COST} are planned alone, and their order dates are neither shared "
            f"nor paid for; give it in every row of a supplier: {some(free)}"
        )
    names = list(groups)
    if alike := [f"{shown(names[a])} and {shown(names[b])}" for a, b in lookalikes(names)]:
        remarks.warnings.append(f"these suppliers look alike, and are kept apart: {some(alike)}")
    errors = {name: _disagreement(name, own) for name, own in groups.items()}
    return [
        replace(item, error=errors[item.supplier or ""]) if shares_cost(item) else item
        for item in items
    ]


def _grouped(items: Iterable[Item], key: Callable[[Item], str]) -> dict[str, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def _disagreement(name: str, items: list[Item]) -> str | None:
    def span(item: Item) -> str:
        if not item.dates:
            return f"{item.periods} periods"
        return f"{item.dates[0]} to {item.dates[-1]} in {item.periods} periods"

    aspects: dict[str, Callable[[Item], str]] = {
        f"have the same {COST}": lambda item: f"{item.parameters[COST]:.12g}",
        "cover the same dates": span,
    }
    for duty, aspect in aspects.items():
        if len(kinds := _grouped(items, aspect)) > 1:
            rarest = sorted(kinds.items(), key=lambda kind: len(kind[1]))
            parts = [f"{kind} for {some([item.name for item in own])}" for kind, own in rarest]
            listed = "; ".join(parts[:5]) + "; and more" * (len(parts) > 5)
            return f"the items of supplier {name} must {duty}, and they differ: {listed}"
    return None


def suppliers_of(items: Iterable[Item], time_limit: float | None, gap: float) -> list[Supplier]:
    """From the limit and the gap as they were given, or left out."""
    suppliers = []
    for name, own in _grouped(filter(shares_cost, items), lambda i: i.supplier or "").items():
        more = SECONDS_A_PERIOD * sum(item.periods for item in own)
        by_work, patient = isinstance(time_limit, LeftOut), not isinstance(gap, LeftOut)
        limit = time_limit + more if isinstance(time_limit, LeftOut) else time_limit
        suppliers.append(Supplier(name, tuple(own), limit, patient, by_work))
    return suppliers


def _is_slow(item: Item) -> bool:
    return bool(item.parameters.get("shelf_life") or item.parameters.get("min_order"))


def _together(
    supplier: Supplier, alone: list[Solved], options: Options, clock: Clock
) -> tuple[list[ItemPlan], dict[str, Any]]:
    """Plan on shared dates the items that have plans `alone`. Gives the supplier's figures too."""
    from cpinv.suppliers.joint import dates_and_cost, plan_together

    pairs, order_cost = [(own.instance, own.result) for own in alone], supplier.order_cost
    joint = plan_together(pairs, order_cost, options, clock, supplier.patient)
    periods, cost = dates_and_cost(joint.results, order_cost)
    _, apart = dates_and_cost([own.result for own in alone], order_cost)
    status, bound, gap, faults = joint.verdict
    unproven = defaultdict(list)
    for own, obstacle in zip(alone, joint.obstacles, strict=True):
        if obstacle:
            unproven[obstacle].append(own.item.name)
    causes = [f"with {obstacle} ({some(names)})" for obstacle, names in unproven.items()]
    reasons = [*faults]
    reasons += ["its time ran out, and a longer --time-limit may save more"] * clock.ran_out
    reasons += [f"there is no proof for items {' or '.join(causes)}"] * bool(causes)
    every = range(1, alone[0].item.periods + 1)
    closed = tuple(t for t in every if order_cost and t not in periods)
    results = zip(alone, joint.results, strict=True)
    plans = [plan_of(own._replace(result=result), closed) for own, result in results]
    reason = "; ".join(reasons) if reasons and status != "optimal" else None
    figures = status, reason, cost, bound, gap, apart, periods
    return plans, dict(zip(_FIGURES, figures, strict=True))
