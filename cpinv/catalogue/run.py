"""One run over a catalogue: what an earlier run finished, and then the rest."""

from bisect import bisect
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial

from cpinv.catalogue.journal import Journal
from cpinv.catalogue.records import Record, item_plan, plan_item
from cpinv.catalogue.results import ItemPlan
from cpinv.core.options import Options
from cpinv.files.forecasts.request import Item
from cpinv.parallel.mapping import Mapped, map_tasks
from cpinv.parallel.workers import Workers


class Run:
    """Holds each item's plan from the moment that it is known."""

    def __init__(self, items: Sequence[Item], journal: Journal | None) -> None:
        self._items, self._journal = {item.name: item for item in items}, journal
        self._plans = {
            item.name: item_plan(item, {"status": "error", "reason": item.error})
            for item in items
            if item.error is not None
        }
        self.interrupted = False
        self.stopped_early = False

    @property
    def plans(self) -> tuple[ItemPlan, ...]:
        return tuple(self._plans[name] for name in self._items)

    @property
    def complete(self) -> bool:
        """Whether another run has nothing to try again."""
        return all(plan.status != "unknown" for plan in self._plans.values())

    def resume(self) -> str:
        """Take over an earlier run's items, and say how many there were."""
        if self._journal is None or not self._journal.exists:
            return "There is no saved run to resume, so every item is planned."
        before = len(self._plans)
        for name, record in self._journal.records():
            if record["status"] != "unknown":  # the cause, such as no memory or time, may pass
                self._plans[name] = item_plan(self._items[name], record)
        return f"Resuming: {len(self._plans) - before:,} of {len(self._items):,} items are done."

    def finish(
        self,
        options: Options,
        workers: Workers,
        progress: Callable[[int, int], object],
        method: str | None = None,
    ) -> None:
        tasks = [item for name, item in self._items.items() if name not in self._plans]

        def finished(records: Mapping[int, Record]) -> None:
            named = {tasks[index].name: record for index, record in records.items()}
            if self._journal is not None:
                self._journal.add(named)
            for name, record in named.items():
                self._plans[name] = item_plan(self._items[name], record)
                record.clear()  # or the mapping would keep a second copy of every result
            progress(len(self._plans), len(self._items))

        progress(len(self._plans), len(self._items))
        with ExitStack() as stack:
            if self._journal is not None:
                stack.callback(self._journal.close)
            function = partial(plan_item, options, method=method)
            mapped = map_tasks(function, tasks, workers, finished=finished, kind=kernels_of)
        self._mark_unfinished(tasks, mapped)

    def _mark_unfinished(self, tasks: Sequence[Item], mapped: Mapped[Record]) -> None:
        self.interrupted = mapped.interrupted
        self.stopped_early = mapped.interrupted or mapped.failure is not None
        for index, item in enumerate(tasks):
            if item.name not in self._plans:
                reason = f"not planned: {mapped.why_unfinished(index)}"
                self._plans[item.name] = item_plan(item, {"status": "unknown", "reason": reason})


def kernels_of(item: Item) -> int:
    """A shortage cost, a target, and short and long shelf lives each take other kernels."""
    if "shortage_cost" in item.parameters:
        return -1
    return bisect((1, 4, 7), item.parameters.get("shelf_life", 0))
