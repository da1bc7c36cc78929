"""What planning a catalogue returns."""

import json
import math
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, TypeVar

from cpinv.catalogue.plans import DatedReview, ItemPlan, SupplierPlan
from cpinv.core.errors import InputError, nearest, shown
from cpinv.core.notices import Shared, gathered
from cpinv.core.results import FORMAT, Document

if TYPE_CHECKING:
    import pandas as pd

# Released programs and pickles look for an item's classes here.
__all__ = ["Catalogue", "DatedReview", "ItemPlan", "Settings"]

COLUMNS = (
    *("item", "period", "date", "level", "expected_order", "status", "cost", "reason"),
    *("order_now", "arrival_date", "safety_stock", "warning"),
)
T = TypeVar("T")
File = str | os.PathLike[str]
Row = tuple[str | float | None, ...]
_ALONE = "these items are planned alone"


@dataclass(frozen=True)
class Settings:
    """What a run was given.

    Attributes:
        flags: By keyword.
        columns: Those that give each parameter.
        files: The tables that were read, which no output may replace.
        title: The name of the forecast's file.
        own_instances: Whether a program built or changed any item's instance.
    """

    flags: Mapping[str, Any]
    columns: Mapping[str, Sequence[str]]
    files: tuple[str, ...] = ()
    title: str | None = None
    own_instances: bool = False


@dataclass(frozen=True, kw_only=True)
class Catalogue(Document):
    """A plan for every item, in the order in which the items were given.

    Attributes:
        notes: How the tables were read.
        interrupted: Whether Ctrl-C ended the run.
        stopped_early: Whether Ctrl-C or the loss of all workers ended it.
        suppliers: Those whose items share an order cost.
    """

    subject = "catalogue"
    items: tuple[ItemPlan, ...]
    notes: tuple[str, ...] = ()
    interrupted: bool = False
    seconds: float = field(default=0.0, compare=False)
    settings: Settings | None = field(default=None, compare=False)
    suppliers: tuple[SupplierPlan, ...] = ()
    stopped_early: bool = False

    def write(
        self,
        path: File | None = None,
        *,
        order_list: File | None = None,
        report: File | None = None,
    ) -> None:
        """Write the plans, the order list, the report, or several of them.

        Each file is written whole or left as it was, and one that fails does not stop the others.

        Args:
            path: A file for the plans. Its extension chooses CSV, xlsx or JSON.
            order_list: A CSV or xlsx file for what to order now.
            report: A file for an HTML page.

        Raises:
            InputError: A file cannot be written, or is one of the tables that were read.
        """
        if path is None and order_list is None and report is None:
            raise InputError("there is no file to write: give a path, an order_list or a report")
        # Reports import this module, so the one that writes them is loaded by name.
        resolve_name("cpinv.catalogue.writing:write_outputs")(self, path, order_list, report)

    @property
    def cost(self) -> float:
        """The expected cost of all items that have a plan, and of their suppliers' orders."""
        return math.fsum(item.cost or 0.0 for item in self.items) + self.shared_cost

    @property
    def shared_cost(self) -> float:
        """The part of `cost` that is paid for the suppliers' orders."""
        return math.fsum(supplier.shared_cost for supplier in self.suppliers)

    def supplier_of(self, item: ItemPlan) -> SupplierPlan | None:
        """The joint plan that an item is part of, if any."""
        return self._joint_plans.get(item.name)

    @cached_property
    def _joint_plans(self) -> dict[str, SupplierPlan]:
        return {name: supplier for supplier in self.suppliers for name in supplier.items}

    @property
    def grouped(self) -> Sequence[ItemPlan]:
        """The items by supplier if any share an order cost, and else in the table's order."""
        return _by_supplier(self.items) if self.suppliers else self.items

    @property
    def failed(self) -> tuple[ItemPlan, ...]:
        return tuple(item for item in self.items if not item.has_plan)

    @property
    def item_warnings(self) -> list[Shared]:
        """Each of the items' warnings once, with the items that share it."""
        return gathered((item.name, text) for item in self.items for text in item.warnings)

    @cached_property
    def calibrated(self) -> bool:
        return any(item.spread_factor is not None for item in self.items)

    @property
    def columns(self) -> tuple[str, ...]:
        return (
            *((*COLUMNS, "spread_factor", "past_errors") if self.calibrated else COLUMNS),
            *["reorder_point"] * self.min_max,
            *["supplier", "supplier_status"] * bool(self.suppliers),
        )

    @cached_property
    def min_max(self) -> bool:
        """Whether the plans are min-max rows, which have a reorder point."""
        return any(item.plan[0].reorder_point is not None for item in self.items if item.plan)

    @cached_property
    def _by_name(self) -> dict[str, ItemPlan]:
        return {item.name: item for item in self.items}

    def item(self, name: str) -> ItemPlan:
        """The plan of the item of this name."""
        return named(self._by_name, name)

    def rows(self) -> Iterator[Row]:
        """A row of `columns` for each review, and one for each item that has none."""
        for item in self.grouped:
            joint = self.supplier_of(item)
            source = (item.supplier, joint.status if joint else None) if self.suppliers else ()
            ending = item.status, _rounded(item.cost), item.reason
            # Only in an item's first row, so that the column adds up to what is ordered.
            now = item.order_now
            warning = str(item.runs_out.warning(item.dates)) if item.runs_out else None
            past = (item.spread_factor, item.past_errors) if self.calibrated else ()
            for r in item.plan:
                review = r.period, r.date, r.level, _rounded(r.expected_order)
                order = now, r.arrival_date, r.safety_stock, warning
                reorder = (r.reorder_point,) if self.min_max else ()
                yield item.name, *review, *ending, *order, *past, *reorder, *source
                now = warning = None
            if not item.plan:
                later = now, None, None, warning, *past, *[None] * self.min_max, *source
                yield item.name, None, None, None, None, *ending, *later

    def order_rows(self) -> tuple[tuple[str, ...], list[Row]]:
        """The header and the rows of what to order now, each supplier's together."""
        due = [item for item in self.items if item.order_now]
        known = any(item.supplier for item in self.items)
        savings = {supplier.name: round(supplier.saving, 2) for supplier in self.suppliers}
        joint = bool(savings)
        rows: list[Row] = []
        for item in _by_supplier(due):
            # Where periods are only numbered, an order arrives in one of those.
            period = 1 + int(item._item.parameters.get("lead_time", 0))
            order = item.order_now, item.packs, item.plan[0].arrival_date or period
            saving = savings.pop(item.supplier or "", None)  # only in a supplier's first row
            rows.append((item.name, *[item.supplier] * known, *order, *[saving] * joint))
        header = "item", *["supplier"] * known, "quantity", "packs", "arrival_date"
        return (*header, *["supplier_saving"] * joint), rows

    def supplier_rows(self) -> tuple[tuple[str, ...], list[Row]]:
        """The header and a row for each supplier. A last row without a name has the items that
        are planned alone, so that the costs add up to the catalogue's."""
        money = "cost", "shared_cost", "saving", "cost_apart", "lower_bound"
        header = "supplier", "status", "gap", "items", "orders", *money, "reason"
        rows: list[Row] = []
        for own in sorted(self.suppliers, key=lambda supplier: supplier.name):
            head = own.name, own.status, _rounded(own.gap), len(own.items), len(own.periods)
            rows.append((*head, *(_rounded(getattr(own, name)) for name in money), own.reason))
        if alone := [i.cost or 0.0 for i in self.items if i.has_plan and not self.supplier_of(i)]:
            cost = _rounded(math.fsum(alone))
            rows.append((None, None, None, len(alone), None, cost, 0, 0, cost, None, _ALONE))
        return header, rows

    def date_rows(self) -> tuple[tuple[str, ...], list[Row]]:
        """The header and a row for each order date of each supplier."""
        rows: list[Row] = []
        for own in sorted(self.suppliers, key=lambda supplier: supplier.name):
            due = Counter(review.period for name in own.items for review in self.item(name).plan)
            for period, date in zip_longest(own.periods, own.dates):
                rows.append((own.name, period, date, due[period], own.order_cost))
        return ("supplier", "period", "date", "items", "shared_cost"), rows

    def order_list(self) -> "pd.DataFrame":
        """The rows that `--order-list` writes."""
        import pandas as pd

        header, rows = self.order_rows()
        return pd.DataFrame(rows, columns=list(header)).astype({"packs": "Int64"})

    def to_frame(self) -> "pd.DataFrame":
        """The rows that `--out` writes."""
        import pandas as pd

        frame = pd.DataFrame(self.rows(), columns=list(self.columns))
        figures = "level", "expected_order", "cost", "order_now", "safety_stock", "reorder_point"
        floats = {name: "float64" for name in figures if name in self.columns}
        return frame.astype({"period": "Int64", **floats})

    def json_parts(self) -> Iterator[bytes]:
        """What `--json` prints, an item at a time."""
        yield b'{"format": %d, "items": [' % FORMAT
        for index, item in enumerate(self.items):
            yield (b",\n" if index else b"\n") + item.to_json()
        ending: dict[str, Any] = {}
        if self.suppliers:
            ending |= {"suppliers": [own.to_dict() for own in self.suppliers], "cost": self.cost}
        if self.interrupted:
            ending["interrupted"] = True
        if shared := self.item_warnings:
            ending["item_warnings"] = [group._asdict() for group in shared]
        yield b"\n], " + json.dumps({**ending, "warnings": self.warnings})[1:].encode() + b"\n"

    def to_dict(self) -> dict[str, Any]:
        return dict(json.loads(b"".join(self.json_parts())))


def named(items: Mapping[str, T], name: str) -> T:
    """The entry for an item's name, or an error that suggests the nearest name."""
    if name not in items:
        match = nearest(name, items)
        fix = f"did you mean {shown(match)}?" if match else "see `items` for the names"
        raise InputError(f"there is no item {shown(name)}: {fix}")
    return items[name]


def _by_supplier(items: Sequence[ItemPlan]) -> list[ItemPlan]:
    return sorted(items, key=lambda item: (not item.supplier, item.supplier or ""))


def _rounded(amount: float | None) -> float | None:
    return None if amount is None else round(amount, 6)
