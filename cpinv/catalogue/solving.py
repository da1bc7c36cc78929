"""Planning one item, in whichever process has been given it."""

from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, cast

from cpinv.catalogue.compact import CompactResult
from cpinv.catalogue.instances import Stocked, check_rounding, in_item_terms, instance_keys
from cpinv.catalogue.ordering import order_figures
from cpinv.catalogue.plans import ItemPlan, SupplierPlan
from cpinv.catalogue.records import Record, item_plan, record_of
from cpinv.core.clock import Clock
from cpinv.core.errors import InputError
from cpinv.core.notices import message_of
from cpinv.core.options import Options
from cpinv.core.results import Result, as_json
from cpinv.files.request import Item
from cpinv.models import instance_from, solve_instance


class Solved(NamedTuple):
    item: Item
    instance: Stocked
    result: Result
    warnings: list[str]  # about what had to be changed in the forecast


class Planned(NamedTuple):
    """What one task of a catalogue gives: a plan for each of its items, in their order."""

    items: list[ItemPlan]
    supplier: SupplierPlan | None = None


@dataclass(frozen=True, slots=True)
class LoneItem:
    """The task of planning an item that shares no cost with others."""

    kind: ClassVar[str] = "item"
    item: Item
    method: str | None

    @property
    def name(self) -> str:
        return self.item.name

    @property
    def items(self) -> tuple[Item, ...]:
        return (self.item,)

    def solve(self, options: Options) -> Planned:
        """Whatever goes wrong with one item is its status, and stops no other."""
        try:
            return Planned([plan_of(solve_item(options, self.item, self.method))])
        except Exception as error:
            return Planned([failed_plan(error, self.item)])

    def save(self, planned: Planned) -> Record:
        return record_of(planned.items[0])

    def load(self, record: Record) -> Planned:
        return Planned([item_plan(self.item, record)])


def solve_item(
    options: Options, item: Item, method: str | None = None, clock: Clock | None = None
) -> Solved:
    """Solve the item alone, within the time limit of `options` or else of a `clock`."""
    keys, warnings = instance_keys(item)
    instance = cast(Stocked, item.instance or instance_from(keys))
    if method is not None and instance.model != "cycle":
        raise InputError(f"--method {method} cannot plan an item with a shelf life: plan it apart")
    result = solve_instance(instance, method, options, clock)
    if result.interrupted:
        raise KeyboardInterrupt
    if result.has_plan and item.instance is None:
        check_rounding(keys, sum(row.expected_demand for row in result.periods))
    return Solved(item, instance, result, warnings)


def plan_of(solved: Solved, closed: tuple[int, ...] = ()) -> ItemPlan:
    """`closed` has the periods that are not among the dates of the item's supplier."""
    item, instance, result, warnings = solved
    return ItemPlan(
        name=item.name,
        status=result.status,
        model=result.model,
        cost=as_json(result.cost),
        gap=as_json(result.gap),
        worst_service=result.worst_service if result.has_plan else None,
        reason=result.reason and str(in_item_terms(result.reason, item)),
        warnings=tuple(in_item_terms(text, item) for text in (*warnings, *result.warnings)),
        _item=item,
        _result=CompactResult(result),
        _closed=closed,
        **order_figures(result, instance, item),
    )


def failure(error: Exception, item: Item) -> tuple[Literal["error", "unknown"], str]:
    """The status and the reason. Another run may get past anything but bad input."""
    if isinstance(error, InputError):
        return "error", str(in_item_terms(message_of(error), item))
    return "unknown", f"the solver failed: {error!r}"


def failed_plan(error: Exception, item: Item) -> ItemPlan:
    status, reason = failure(error, item)
    return ItemPlan(name=item.name, status=status, reason=reason, _item=item)
