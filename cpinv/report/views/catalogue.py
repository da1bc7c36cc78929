"""Views of a catalogue."""

from dataclasses import replace

from cpinv.catalogue.plans import DatedReview, ItemPlan
from cpinv.catalogue.results import Catalogue
from cpinv.files.request import some
from cpinv.report import suppliers
from cpinv.report.calibration import basis_facts
from cpinv.report.view import Table, View, counted, exact, money, percent, units

_OF_AN_ITEM = ("Item", "Status", "Cost", "Worst service", "Order now")
_WHEN = ("Period", "Date", "Arrives")
_HOW_MUCH = ("Reorder at", "Order up to", "Mean order", "Safety stock")
_DATES_A_LINE = 6
_MOST_SUPPLIERS = 20


def summary(catalogue: Catalogue, most_suppliers: int | None = _MOST_SUPPLIERS) -> View:
    """The totals and the suppliers, without the items."""
    planned = [item for item in catalogue.items if item.has_plan]
    total = counted(len(catalogue.items), "item")
    share = total if len(planned) == len(catalogue.items) else f"{len(planned):,} of {total}"
    orders = counted(sum(len(item.plan) for item in planned), order_noun(catalogue))
    facts = [("Status", suppliers.status_fact(catalogue))]
    if catalogue.suppliers:
        facts.append(("Shared cost", suppliers.shared_cost_fact(catalogue)))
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
    headline = f"{opening} {share}: {orders}, at an expected cost of {money(catalogue.cost)}."
    if catalogue.suppliers:
        headline += f" {suppliers.saving_sentence(catalogue)}"
    tables = suppliers.supplier_tables(catalogue.suppliers, _DATES_A_LINE, most_suppliers)
    return View(headline, tuple(facts), tables)


def view(catalogue: Catalogue) -> View:
    """The totals, and every review. An item's own figures stand beside its first."""
    rows: list[tuple[str, ...]] = []
    headings: dict[str | None, tuple[int, str]] = {}
    for item in catalogue.grouped:
        if catalogue.suppliers:
            headings.setdefault(item.supplier, (len(rows), item.supplier or "No supplier"))
        figures = money(item.cost), percent(item.worst_service), exact(item.order_now)
        own = (item.name, _status(catalogue, item), *figures)
        reviews = [_cells(review) for review in item.plan] or [("",) * len(_WHEN + _HOW_MUCH)]
        rows.append(own + reviews[0])
        rows += [("",) * len(own) + cells for cells in reviews[1:]]
    wanted = {
        "Date": any(item.dates for item in catalogue.items),
        "Arrives": any(r.arrival_date != r.date for item in catalogue.items for r in item.plan),
        "Reorder at": catalogue.min_max,
    }
    columns, words = _OF_AN_ITEM + _WHEN + _HOW_MUCH, ("Item", "Status", "Date", "Arrives")
    table = Table("", columns, tuple(rows), words, headings=tuple(headings.values()))
    table = table.only([name for name in columns if wanted.get(name, True)])
    totals = summary(catalogue, most_suppliers=None)
    return replace(totals, tables=(*totals.tables, table))


def _cells(review: DatedReview) -> tuple[str, ...]:
    """Return a review's cells for the columns `_WHEN` and `_HOW_MUCH`."""
    when = str(review.period), review.date or "", review.arrival_date or ""
    levels = exact(review.reorder_point), exact(review.level)
    return *when, *levels, units(review.expected_order), units(review.safety_stock)


def order_noun(catalogue: Catalogue) -> str:
    """What an item's review is called. Beside a supplier's orders, it is a line of one."""
    if catalogue.min_max:
        return "min-max row"
    return "order line" if catalogue.suppliers else "order"


def _status(catalogue: Catalogue, item: ItemPlan) -> str:
    status = suppliers.item_status(catalogue, item)
    if item.runs_out is None:
        return status
    return f"{status}, {'runs' if item.runs_out.is_likely else 'may run'} out"
