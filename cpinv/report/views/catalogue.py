"""Views of a catalogue."""

from collections import Counter
from dataclasses import replace

from cpinv.catalogue.results import Catalogue, ItemPlan
from cpinv.files.forecasts.request import some
from cpinv.report.calibration import basis_facts
from cpinv.report.view import Table, View, counted, exact, money, percent, units


def summary(catalogue: Catalogue) -> View:
    """The totals alone."""
    planned = [item for item in catalogue.items if item.has_plan]
    total = counted(len(catalogue.items), "item")
    share = total if len(planned) == len(catalogue.items) else f"{len(planned):,} of {total}"
    orders = counted(
        sum(len(item.plan) for item in planned), "min-max row" if catalogue.min_max else "order"
    )
    statuses = Counter(item.status for item in catalogue.items).most_common()
    facts = [("Status", ", ".join(f"{count:,} {status}" for status, count in statuses))]
    served = [(item.worst_service, item.name) for item in planned if item.worst_service is not None]
    if served:
        service, name = min(served)
        facts.append(("Worst service", f"{percent(service)} ({name})"))
        facts += basis_facts(catalogue)
    due = sum(bool(item.order_now) for item in planned)
    facts.append(("To order now", counted(due, "item") if due else "nothing"))
    for label, likely in (("Will run out", True), ("May run out", False)):
        if names := [i.name for i in planned if i.runs_out and i.runs_out.is_likely == likely]:
            facts.append((label, f"{some(names)}, before any order can arrive"))
    facts.append(("Time", f"{catalogue.seconds:.1f} s"))
    opening = "Interrupted after planning" if catalogue.interrupted else "Planned"
    return View(
        f"{opening} {share}: {orders}, at an expected cost of {money(catalogue.cost)}.",
        tuple(facts),
    )


def view(catalogue: Catalogue) -> View:
    """The totals, and every review. An item's own figures stand beside its first."""
    dated = any(item.dates for item in catalogue.items)
    late = any(r.arrival_date != r.date for item in catalogue.items for r in item.plan)
    min_max = catalogue.min_max
    columns = (
        *("Item", "Status", "Cost", "Worst service", "Order now", "Period", *["Date"] * dated),
        *(
            *["Arrives"] * late,
            *["Reorder at"] * min_max,
            "Order up to",
            "Mean order",
            "Safety stock",
        ),
    )
    rows = []
    for item in catalogue.items:
        reviews = [
            (
                *(str(r.period), *[r.date or ""] * dated, *[r.arrival_date or ""] * late),
                *[exact(r.reorder_point)] * min_max,
                *(exact(r.level), units(r.expected_order), units(r.safety_stock)),
            )
            for r in item.plan
        ]
        figures = money(item.cost), percent(item.worst_service), exact(item.order_now)
        own = (item.name, status_of(item), *figures)
        for index, review in enumerate(reviews or [("",) * (len(columns) - len(own))]):
            rows.append((*(("",) * len(own) if index else own), *review))
    table = Table("", columns, tuple(rows), ("Item", "Status", "Date", "Arrives"))
    return replace(summary(catalogue), tables=(table,))


def status_of(item: ItemPlan) -> str:
    if item.runs_out is None:
        return item.status
    return f"{item.status}, {'runs' if item.runs_out.is_likely else 'may run'} out"
