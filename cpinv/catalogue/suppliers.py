"""Which items are planned together, and the record of a supplier's plan."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from cpinv.catalogue.plans import SupplierPlan
from cpinv.catalogue.records import Record, Solved, failure, record_of, solve_item
from cpinv.core.clock import Clock
from cpinv.core.errors import InputError, shown
from cpinv.core.options import LeftOut, Options
from cpinv.files.columns.names import lookalikes
from cpinv.files.request import Item, Remarks, some

COST = "supplier_order_cost"
SECONDS_A_PERIOD = 0.002  # for each item: what a supplier gets on top of one item's time limit


@dataclass(frozen=True)
class Supplier:
    """A unit of work. A `patient` one is not given up while it has time."""

    name: str
    items: tuple[Item, ...]
    time_limit: float | None
    patient: bool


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
        limit = time_limit + more if isinstance(time_limit, LeftOut) else time_limit
        suppliers.append(Supplier(name, tuple(own), limit, not isinstance(gap, LeftOut)))
    return suppliers


def plan_supplier(options: Options, supplier: Supplier) -> Record:
    """`items` has each item's record. One without a plan of its own is left out of the rest."""
    from cpinv.suppliers.group import PASS_SHARE, turns

    clock, cost = Clock(supplier.time_limit), float(supplier.items[0].parameters[COST])
    records: dict[str, Record] = {}
    alone: list[Solved] = []
    items = sorted(supplier.items, key=_is_slow)  # those get the time that the others leave
    for item, turn in zip(items, turns(clock, len(items), PASS_SHARE if cost else 1), strict=True):
        try:
            solved = solve_item(replace(options, time_limit=turn.remaining), item)
            if solved.result.has_plan:
                alone.append(solved)
            else:
                records[item.name] = record_of(solved)
        except Exception as error:
            records[item.name] = failure(error, item)
    if not alone:
        return {"status": "unknown", "items": records}
    try:
        found = _together(alone, cost, options, clock, supplier.patient)
    except Exception as error:  # the plans that the items have alone still hold
        found = _together(alone, cost, options, Clock(0), supplier.patient)
        found["reason"] = f"its items are planned apart, since the joint search failed: {error!r}"
    return found | {"items": records | found["items"]}


def _is_slow(item: Item) -> bool:
    return bool(item.parameters.get("shelf_life") or item.parameters.get("min_order"))


def _together(
    alone: list[Solved], order_cost: float, options: Options, clock: Clock, patient: bool
) -> Record:
    from cpinv.suppliers.joint import dates_and_cost, plan_together

    pairs = [(own.instance, own.result) for own in alone]
    joint = plan_together(pairs, order_cost, options, clock, patient)
    planned = [
        own._replace(result=result) for own, result in zip(alone, joint.results, strict=True)
    ]
    periods, cost = dates_and_cost(joint.results, order_cost)
    _, apart = dates_and_cost([own.result for own in alone], order_cost)
    status, bound, gap, faults = joint.verdict
    unproven = defaultdict(list)
    for own, obstacle in zip(alone, joint.obstacles, strict=True):
        if obstacle:
            unproven[obstacle].append(own.item.name)
    causes = [f"with {obstacle} ({some(names)})" for obstacle, names in unproven.items()]
    reasons = [*faults]
    reasons += ["its time ran out, and a longer --time-limit may save more"] * joint.out_of_time
    reasons += [f"there is no proof for items {' or '.join(causes)}"] * bool(causes)
    closed = [t for t in range(1, alone[0].item.periods + 1) if order_cost and t not in periods]
    return {
        "status": status,
        "reason": "; ".join(reasons) if reasons and status != "optimal" else None,
        "cost": cost,
        "lower_bound": bound,
        "gap": gap,
        "cost_apart": apart,
        "periods": periods,
        "items": {own.item.name: record_of(own) | {"closed": closed} for own in planned},
    }


def supplier_plan(supplier: Supplier, record: Record) -> SupplierPlan:
    first, own = supplier.items[0], record["items"]
    return SupplierPlan(
        name=supplier.name,
        items=tuple(item.name for item in supplier.items if own[item.name].get("cost") is not None),
        order_cost=float(first.parameters[COST]),
        periods=tuple(record["periods"]),
        dates=tuple(first.dates[period - 1] for period in record["periods"] if first.dates),
        **{k: record[k] for k in ("status", "reason", "cost", "lower_bound", "gap", "cost_apart")},
    )
