"""What to say about the suppliers whose items share an order cost."""

import math
from collections.abc import Iterator, Sequence

from cpinv.catalogue.plans import ItemPlan, SupplierPlan
from cpinv.catalogue.results import Catalogue
from cpinv.report.view import Table, counted, money, percent, sentence, tally

_COLUMNS = ("Supplier", "Status", "Gap", "Cost", "Saving", "Items", "Orders", "Shared cost")
_NOTE = (
    "A cost is that of the supplier's items and the shared cost of its orders. The gap is the most "
    "by which it may be above the least. The saving is over planning each item apart and then "
    "paying for every date."
)


def supplier_tables(
    suppliers: Sequence[SupplierPlan], dates_a_row: int, most: int | None = None
) -> tuple[Table, ...]:
    """The figures, the order dates, and what keeps a plan from a proof. Past the `most`
    suppliers, the widest gaps are shown."""
    title = "Suppliers"
    if most is not None and len(suppliers) > most:
        title = f"The {most} of {len(suppliers):,} suppliers with the widest gaps"
        suppliers = sorted(suppliers, key=lambda supplier: -(supplier.gap or 0.0))[:most]
    suppliers = sorted(suppliers, key=lambda supplier: supplier.name)
    dates = [row for supplier in suppliers for row in _dates(supplier, dates_a_row)]
    reasons = [(own.name, sentence(own.reason)) for own in suppliers if own.reason]
    tables = (
        Table(title, _COLUMNS, tuple(map(_figures, suppliers)), _COLUMNS[:2], _NOTE),
        Table("Order dates", ("", ""), tuple(dates), ("",)),
        Table("Not proven", ("", ""), tuple(reasons), ("",)),
    )
    return tuple(table for table in tables if table.rows)


def _figures(supplier: SupplierPlan) -> tuple[str, ...]:
    return (
        *(supplier.name, supplier.status, percent(supplier.gap, 3)),
        *(money(supplier.cost), money(supplier.saving)),
        *(f"{len(supplier.items):,}", f"{len(supplier.periods):,}", money(supplier.shared_cost)),
    )


def _dates(supplier: SupplierPlan, a_row: int) -> Iterator[tuple[str, str]]:
    dates = list(supplier.dates or map(str, supplier.periods)) or ["none"]
    if supplier.periods and not supplier.dates:
        dates[0] = f"period{'s' * (len(dates) > 1)} {dates[0]}"
    for first in range(0, len(dates), a_row):
        more = "," * (first + a_row < len(dates))
        yield supplier.name * (not first), ", ".join(dates[first : first + a_row]) + more


def saving_sentence(catalogue: Catalogue) -> str:
    saving = math.fsum(supplier.saving for supplier in catalogue.suppliers)
    if saving < 0.005:
        return "Sharing order dates saves nothing over planning each item apart."
    apart = catalogue.cost + saving
    share = f" ({percent(saving / apart, 1)})" if apart > saving else ""
    return f"Sharing order dates saves {money(saving)}{share} over planning each item apart."


def status_fact(catalogue: Catalogue) -> str:
    """A supplier's status stands for its items, whose own holds only on its dates."""
    alone = tally(item.status for item in catalogue.items if not catalogue.supplier_of(item))
    if not catalogue.suppliers:
        return alone
    joint = tally(supplier.status for supplier in catalogue.suppliers)
    return f"suppliers: {joint}" + f"; other items: {alone}" * bool(alone)


def shared_cost_fact(catalogue: Catalogue) -> str:
    orders = counted(sum(len(own.periods) for own in catalogue.suppliers), "supplier order")
    return f"{money(catalogue.shared_cost)} of the total, for {orders}"


def item_status(catalogue: Catalogue, item: ItemPlan) -> str:
    supplier = catalogue.supplier_of(item)
    unproven = supplier is not None and supplier.status != "optimal"
    return item.status + " on its dates" * (unproven and item.status == "optimal")
