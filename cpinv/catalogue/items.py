"""The items of a catalogue as a program sees them, between reading and planning."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any, Self

import numpy as np

from cpinv.catalogue.instances import Stocked, in_item_terms, instance_keys, instance_of
from cpinv.catalogue.requests import as_label
from cpinv.catalogue.results import Settings, named
from cpinv.catalogue.suppliers import COST, shares_cost
from cpinv.core import checks
from cpinv.core.errors import InputError, naming, shown
from cpinv.core.fields import Instance
from cpinv.core.notices import message_of
from cpinv.core.parameters import PARAMETERS, table_names
from cpinv.core.validation import keys_in_use
from cpinv.files.request import Item, Remarks, some
from cpinv.models import instance_from

Given = Instance | Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Origin:
    """One call of `read_items`. Its items point to it, so any list of them still has its notes."""

    remarks: Remarks
    settings: Settings


class CatalogueItem:
    """One item to plan. `read_items` makes these from tables, and a program may make its own.

    Args:
        name: No two items of a catalogue may share it.
        instance: A cycle or perishable instance from `load`, or a dict of its keys.
        dates: The date or label of each period. Left out, periods are only numbered.
        supplier: Whom the item is ordered from.
        supplier_order_cost: Paid once for each period in which any item of that supplier is
            ordered. The supplier's items are then planned together.
    """

    _origin: Origin | None = None

    def __init__(
        self,
        name: str,
        instance: Given,
        *,
        dates: Sequence[object] = (),
        supplier: str | None = None,
        supplier_order_cost: float | None = None,
    ) -> None:
        item = Item(name=checks.checked("name", checks.text, name))
        with naming(item.name):
            item = replace(item, dates=checks.checked("dates", _in_order, dates))
            if supplier is not None:
                item = replace(item, supplier=checks.checked("supplier", checks.text, supplier))
            if supplier_order_cost is not None:
                cost = checks.checked(COST, checks.non_negative, supplier_order_cost)
                item = replace(item, parameters={COST: cost})
        self._item = _with_instance(item, instance)

    @classmethod
    def _read(cls, item: Item, origin: Origin) -> Self:
        read = object.__new__(cls)
        read._item, read._origin = item, origin
        return read

    def __repr__(self) -> str:
        return f"<CatalogueItem {shown(self.name)}>"

    @property
    def name(self) -> str:
        """As the table or the program gave it."""
        return self._item.name

    @property
    def dates(self) -> tuple[str, ...]:
        """The date of every period, unless periods are only numbered."""
        return self._item.dates

    @property
    def supplier(self) -> str | None:
        """Whom the item is ordered from, if that is known."""
        return self._item.supplier

    @property
    def supplier_order_cost(self) -> float | None:
        """The order cost that it shares with its supplier's other items."""
        return self._item.parameters.get(COST)

    @property
    def instance(self) -> Stocked:
        """The problem to solve. It is built on each use, so that a large table takes little memory.

        Raises:
            InputError: The item has none. The message gives its `reason`.
        """
        return instance_of(self._item)

    @property
    def reason(self) -> str | None:
        """Why the item's input makes no instance. None if it makes one."""
        try:
            if self._item.error is None:
                instance_from(instance_keys(self._item)[0])
        except InputError as error:
            return in_item_terms(message_of(error), self._item)
        return self._item.error

    @property
    def warnings(self) -> tuple[str, ...]:
        """What had to be changed or assumed in this item's input."""
        with suppress(InputError):
            if self._item.error is None:
                return tuple(in_item_terms(w, self._item) for w in instance_keys(self._item)[1])
        return self._item.warnings

    def with_instance(self, instance: Given) -> Self:
        """A copy with this whole instance in place of its own.

        It keeps its name, dates, supplier and warnings. To change one key, start from
        `item.instance.to_dict()`.
        """
        changed = copy(self)
        changed._item = _with_instance(replace(self._item, warnings=self.warnings), instance)
        return changed


class CatalogueItems(tuple[CatalogueItem, ...]):
    """What `read_items` returns: a tuple of items, in the order of the table."""

    @property
    def notes(self) -> tuple[str, ...]:
        """How the tables were read."""
        return tuple(note for origin in self._origins() for note in origin.remarks.notes)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to look at in the tables as a whole."""
        return tuple(text for origin in self._origins() for text in origin.remarks.warnings)

    def item(self, name: str) -> CatalogueItem:
        """The item of this name."""
        return named({item.name: item for item in self}, name)

    def _origins(self) -> list[Origin]:
        return [origin for origin in dict.fromkeys(item._origin for item in self) if origin]

    def _settings(self, of_the_run: Mapping[str, Any]) -> Settings:
        """What the items were read with, and the flags `of_the_run` that plans them."""
        each = [origin.settings for origin in self._origins()]
        return Settings(
            flags={key: value for own in each for key, value in own.flags.items()} | {**of_the_run},
            columns={key: value for own in each for key, value in own.columns.items()},
            files=tuple(path for own in each for path in own.files),
            title=each[0].title if len(each) == 1 else None,
            own_instances=any(item._item.instance is not None for item in self),
        )


def _in_order(given: object) -> tuple[str, ...]:
    """Labels that all differ. ISO dates must also rise, which as text they do when they should."""
    labels = checks.series(as_label)(given)
    are_dates = all(label[4:5] == label[7:8] == "-" for label in labels)
    if len(set(labels)) < len(labels) or (are_dates and list(labels) != sorted(labels)):
        raise ValueError(f"are {some([*labels])}: give each period its own date, in order")
    return labels


def checked_items(
    given: Iterable[CatalogueItem | Given] | Mapping[str, Given],
) -> CatalogueItems:
    """All that `plan_items` takes, as items with names that differ."""
    if isinstance(given, Mapping) and not {"demand", "costs"} <= given.keys():
        given = [CatalogueItem(name, instance) for name, instance in given.items()]
    # One instance is no list of items, and nor is a DataFrame, which has columns.
    is_one = isinstance(given, str | Instance | Mapping) or hasattr(given, "columns")
    if is_one or not isinstance(given, Iterable):
        raise InputError(
            f"items is {shown(given)}: pass a list of items from read_items, or of instances"
        )
    items = CatalogueItems(_as_item(entry, number) for number, entry in enumerate(given, 1))
    if not items:
        raise InputError("there are no items to plan: pass at least one")
    if twice := [name for name, count in Counter(i.name for i in items).items() if count > 1]:
        raise InputError(f"items need names of their own, and these are repeated: {some(twice)}")
    return items


def _as_item(entry: object, number: int) -> CatalogueItem:
    if isinstance(entry, CatalogueItem):
        return entry
    if isinstance(entry, Mapping):
        with naming(f"item {number}"):
            entry = instance_from(entry)
    if not isinstance(entry, Instance):
        raise InputError(
            f"item {number} is {shown(entry)}: pass an item from read_items, or what load returns"
        )
    if entry.name is None:
        raise InputError(
            f"item {number} is an instance without a name: give it the key name, "
            "or pass a dict from names to instances"
        )
    return CatalogueItem(entry.name, entry)


def _with_instance(item: Item, given: Given) -> Item:
    """The item with this instance in place of its forecast, and with the instance's parameters."""
    with naming(item.name):
        # The keys are checked again, since pydantic's `model_copy` changes them unchecked.
        keys = given.to_dict() if isinstance(given, Instance) else given
        instance = instance_from(keys).model_copy(update={"name": item.name})
        if not isinstance(instance, Stocked):
            raise InputError(
                f"a catalogue cannot hold the {instance.model} model, which has no calendar of "
                "reviews: give a cycle or perishable instance, or use solve"
            )
        if item.dates and len(item.dates) != instance.periods:
            raise InputError(
                f"the instance has {instance.periods} periods and the item {len(item.dates)} "
                "dates: make a CatalogueItem with a date for each period"
            )
        used = keys_in_use(instance, beyond=frozenset())
        # The search for a supplier's dates follows only the keys that a table can give.
        refused = sorted(set(used) - {*table_names(), "name", "published"})
        if refused and shares_cost(replace(item, error=None)):
            raise InputError(
                f"{', '.join(refused)} cannot be used with {COST}: leave that out, "
                "or make a CatalogueItem without that cost"
            )
    parameters = {COST: item.parameters[COST]} if COST in item.parameters else {}
    for name, row in PARAMETERS.items():
        if row.key in used and not row.part:
            value = attrgetter(row.key)(instance)
            parameters[name] = np.array(value) if isinstance(value, tuple) else value
    calibration = None  # it describes the forecast, so it goes when the demand is changed
    with suppress(InputError):
        if item.calibration is not None and instance.demand == instance_of(item).demand:
            calibration = replace(item.calibration, warnings=())  # which the item's own now hold
    return Item(
        name=item.name,
        dates=item.dates,
        first_days=item.first_days,
        periods=instance.periods,
        supplier=item.supplier,
        parameters=parameters,
        warnings=item.warnings,
        calibration=calibration,
        instance=instance,
    )
