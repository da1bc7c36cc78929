"""A run that can be resumed: what an earlier run finished, and then the rest on any workers.

Catalogues and backtests both run this way. Each gives its own kind of `Task`.
"""

from bisect import bisect
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Protocol, TypeVar

from cpinv.catalogue.journal import Journal, line_of
from cpinv.catalogue.records import Record
from cpinv.core.notices import Notice
from cpinv.core.options import Options
from cpinv.files.request import Item
from cpinv.parallel.mapping import Mapped, map_tasks
from cpinv.parallel.workers import Workers

Outcome = TypeVar("Outcome")


class Task(Protocol[Outcome]):
    """What a worker takes and the resume file saves as a whole, under its `kind` and `name`."""

    kind: ClassVar[str]

    @property
    def name(self) -> str: ...
    @property
    def items(self) -> tuple[Item, ...]: ...
    def solve(self, options: Options) -> Outcome: ...
    def save(self, outcome: Outcome, /) -> Record: ...
    def load(self, record: Record) -> Outcome:
        """From what `save` gave, or from only a status and a reason if it was not finished."""


@dataclass(frozen=True)
class Run:
    """`unit` is what messages call the things that are counted, such as "items"."""

    unit: str
    options: Options
    workers: Workers
    journal: Journal | None
    resume: bool
    progress: Callable[[int, int], object] | None
    on_note: Callable[[str], object] | None

    def finish(
        self,
        tasks: Iterable[Task[Outcome]],
        take: Callable[[Task[Outcome], Outcome], object],
        notes: list[str],
        total: int,
    ) -> Mapped:
        """Call `take` with each task and its outcome, and return how the run ended.

        `notes` gain a line on the resume file, and go to `on_note` before the long work starts.
        `total` also counts the items that need no task, since their input is bad.
        """
        waiting = {(task.kind, task.name): task for task in tasks}
        notes += self._take_over(waiting, take, total)
        for note in notes:
            if self.on_note is not None:
                self.on_note(note)
        rest = list(waiting.values())
        unfinished = set(range(len(rest)))
        done, progress = total - _count(rest), self.progress or (lambda done, total: None)

        def finished(results: Mapping[int, tuple[Outcome, bytes]]) -> None:
            nonlocal done
            if self.journal is not None:
                self.journal.add(b"".join(line for _, line in results.values()))
            for index, (outcome, _) in results.items():
                take(rest[index], outcome)
                unfinished.remove(index)
                done += len(rest[index].items)
            progress(done, total)

        progress(done, total)
        work = partial(_work, self.options, self.journal is not None)
        mapped = map_tasks(work, rest, self.workers, finished=finished, kind=_kernels)
        for index in unfinished:
            reason = Notice("not planned: {cause}", cause=mapped.why_unfinished(index))
            take(rest[index], rest[index].load({"status": "unknown", "reason": reason}))
        return mapped

    def _take_over(
        self,
        waiting: dict[tuple[str, str], Task[Outcome]],
        take: Callable[[Task[Outcome], Outcome], object],
        total: int,
    ) -> Iterator[str]:
        """Take the tasks that an earlier run finished out of `waiting`, and give a note on it."""
        journal, tasks = self.journal, dict(waiting)
        if not self.resume:
            if journal is not None and journal.matches:
                skip = f"--resume would skip those {self.unit}"
                yield f"{journal.path} holds part of this run: {skip}."
        elif journal is None or not journal.exists:
            yield f"There is no saved run to resume, so every {self.unit[:-1]} is planned."
        else:
            for kind, name, record in journal.records():
                # The cause of an unknown status, such as no memory or time, may pass.
                each = record["items"].values() if kind == "supplier" else [record]
                if (kind, name) in tasks and all(own["status"] != "unknown" for own in each):
                    task = tasks[kind, name]  # where two runs saved it, the later one counts
                    take(task, task.load(record))
                    waiting.pop((kind, name), None)
            done = _count(tasks.values()) - _count(waiting.values())
            yield f"Resuming: {done:,} of {total:,} {self.unit} are done."


def _count(tasks: Iterable[Task[Any]]) -> int:
    return sum(len(task.items) for task in tasks)


def _work(options: Options, saving: bool, task: Task[Outcome]) -> tuple[Outcome, bytes]:
    """The worker also makes the line for the resume file, or the parent would hold up the rest."""
    outcome = task.solve(options)
    return outcome, line_of(task.kind, task.name, task.save(outcome)) if saving else b""


def _kernels(task: Task[Any]) -> frozenset[int]:
    return frozenset(map(kernels_of, task.items))


def kernels_of(item: Item) -> int:
    """A shortage cost, a target, short and long shelf lives and a shop's keys differ in kernels."""
    if "shortage_cost" in item.parameters:
        return -1
    life = item.parameters.get("shelf_life", 0)
    if life and (item.parameters.get("lead_time") or item.parameters.get("unmet_demand") == "lost"):
        return -2
    return bisect((1, 4, 7), life)
