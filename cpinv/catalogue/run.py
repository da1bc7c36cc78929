"""One run over a catalogue: what an earlier run finished, and then the rest."""

from bisect import bisect
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial

from cpinv.catalogue.journal import Journal
from cpinv.catalogue.plans import ItemPlan, SupplierPlan
from cpinv.catalogue.records import Record, item_plan, plan_item
from cpinv.catalogue.suppliers import Supplier, plan_supplier, shares_cost, supplier_plan
from cpinv.core.options import Options
from cpinv.files.request import Item
from cpinv.parallel.mapping import Mapped, map_tasks
from cpinv.parallel.workers import Workers

Task = Item | Supplier


class Run:
    """Holds each item's and each supplier's plan from the moment that it is known."""

    def __init__(
        self, items: Sequence[Item], suppliers: Sequence[Supplier], journal: Journal | None
    ) -> None:
        self._items, self._journal = {item.name: item for item in items}, journal
        self._suppliers = {supplier.name: supplier for supplier in suppliers}
        self._plans = {
            item.name: item_plan(item, {"status": "error", "reason": item.error})
            for item in items
            if item.error is not None
        }
        self._joint: dict[str, SupplierPlan] = {}
        self.interrupted = False
        self.stopped_early = False

    @property
    def plans(self) -> tuple[ItemPlan, ...]:
        return tuple(self._plans[name] for name in self._items)

    @property
    def suppliers(self) -> tuple[SupplierPlan, ...]:
        return tuple(self._joint[name] for name in self._suppliers if name in self._joint)

    @property
    def complete(self) -> bool:
        """Whether another run has nothing to try again."""
        return all(plan.status != "unknown" for plan in self._plans.values())

    def resume(self) -> str:
        """Take over an earlier run's items, and say how many there were."""
        if self._journal is None or not self._journal.exists:
            return "There is no saved run to resume, so every item is planned."
        before = len(self._plans)
        # The cause of an unknown status, such as no memory or time, may pass.
        for name, record in self._journal.records("item"):
            if record["status"] != "unknown":
                self._take(self._items[name], record)
        for name, record in self._journal.records("supplier") if self._suppliers else ():
            if all(own["status"] != "unknown" for own in record["items"].values()):
                self._take(self._suppliers[name], record)
        return f"Resuming: {len(self._plans) - before:,} of {len(self._items):,} items are done."

    def finish(
        self,
        options: Options,
        workers: Workers,
        progress: Callable[[int, int], object],
        method: str | None = None,
    ) -> None:
        lone = (item for item in self._items.values() if not shares_cost(item))
        every: list[Task] = [*self._suppliers.values(), *lone]
        tasks = [task for task in every if items_of(task)[0].name not in self._plans]

        def finished(records: Mapping[int, Record]) -> None:
            for index, record in records.items():
                if self._journal is not None:
                    kind = "supplier" if isinstance(tasks[index], Supplier) else "item"
                    self._journal.add({tasks[index].name: record}, kind)
                self._take(tasks[index], record)
                record.clear()  # or the mapping would keep a second copy of every result
            progress(len(self._plans), len(self._items))

        progress(len(self._plans), len(self._items))
        with ExitStack() as stack:
            if self._journal is not None:
                stack.callback(self._journal.close)
            function = partial(plan_task, options, method=method)
            mapped = map_tasks(function, tasks, workers, finished=finished, kind=_kind)
        self._mark_unfinished(tasks, mapped)

    def _take(self, task: Task, record: Record) -> None:
        if isinstance(task, Item):
            self._plans[task.name] = item_plan(task, record)
            return
        plans = {item.name: item_plan(item, record["items"][item.name]) for item in task.items}
        if "cost" in record:
            self._joint[task.name] = supplier_plan(task, record)
        self._plans |= plans

    def _mark_unfinished(self, tasks: Sequence[Task], mapped: Mapped[Record]) -> None:
        self.interrupted = mapped.interrupted
        self.stopped_early = mapped.interrupted or mapped.failure is not None
        for index, task in enumerate(tasks):
            for item in items_of(task):
                if item.name not in self._plans:
                    reason = f"not planned: {mapped.why_unfinished(index)}"
                    self._take(item, {"status": "unknown", "reason": reason})


def items_of(task: Task) -> tuple[Item, ...]:
    return task.items if isinstance(task, Supplier) else (task,)


def plan_task(options: Options, task: Task, method: str | None = None) -> Record:
    if isinstance(task, Supplier):
        return plan_supplier(options, task)
    return plan_item(options, task, method)


def _kind(task: Task) -> frozenset[int]:
    return frozenset(map(kernels_of, items_of(task)))


def kernels_of(item: Item) -> int:
    """A shortage cost, a target, short and long shelf lives and a shop's keys differ in kernels."""
    if "shortage_cost" in item.parameters:
        return -1
    life = item.parameters.get("shelf_life", 0)
    if life and (item.parameters.get("lead_time") or item.parameters.get("unmet_demand") == "lost"):
        return -2
    return bisect((1, 4, 7), life)
