"""Map a function over tasks, wherever the user wants them run. Nothing here knows of items."""

from collections import deque
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from cpinv.core.clock import Clock
from cpinv.parallel.dispatch import Dispatcher, WorkersLostError
from cpinv.parallel.workers import Workers

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

START_SECONDS = 1.5  # about what a new process takes to import and load the solver


@dataclass
class Mapped:
    """How a run ended. `lost` has the cause for each task that no worker survived, by its index."""

    lost: dict[int, str] = field(default_factory=dict)
    interrupted: bool = False
    failure: str | None = None

    @property
    def stopped_early(self) -> bool:
        return self.interrupted or self.failure is not None

    def why_unfinished(self, index: int) -> str:
        if index in self.lost:
            return f"every worker that took it was lost: {self.lost[index]}"
        return "interrupted" if self.interrupted else f"the workers were lost: {self.failure}"


def map_tasks(
    function: Callable[[Task], Outcome],
    tasks: Sequence[Task],
    workers: Workers,
    *,
    finished: Callable[[Mapping[int, Outcome]], object],
    kind: Callable[[Task], Hashable] = type,
) -> Mapped:
    """Call `function`, which must be importable or a `partial` of such a one, on every task.

    `finished` gets results by index as they come. The first task of each `kind` runs before all
    others, so that kernels are compiled once. Ctrl-C and lost workers end the run with what is
    done; any other error of `function` is raised here.
    """
    mapped = Mapped()

    def run_here(index: int) -> None:
        finished({index: function(tasks[index])})

    firsts = {kind(tasks[index]): index for index in reversed(range(len(tasks)))}
    leaders = sorted(firsts.values())
    rest = deque(sorted(set(range(len(tasks))).difference(leaders)))
    try:
        if workers.is_pool:
            workers = replace(workers, jobs=_start_here(run_here, leaders, rest, workers.count))
            leaders = []
        if leaders or rest:
            with workers.opened() as (executor, size):
                dispatcher = Dispatcher(executor, size, function, tasks, finished, mapped.lost)
                dispatcher.run(leaders)
                dispatcher.run(rest)
    except KeyboardInterrupt:
        mapped.interrupted = True
    except WorkersLostError as error:
        mapped.failure = str(error)
    return mapped


def _start_here(run: Callable[[int], None], leaders: list[int], rest: deque[int], jobs: int) -> int:
    """Run tasks in this process until those left are worth a pool, and return its size."""

    def timed(index: int) -> float:
        clock = Clock()
        run(index)
        return clock.seconds

    # The first of a kind also pays for imports, which say nothing of the tasks to come.
    seconds = sum(max(0.0, timed(index) - 2 * START_SECONDS) for index in leaders)
    count = len(leaders)
    while rest:
        left = len(rest) * seconds / count
        useful = min(jobs, len(rest), int(left / START_SECONDS) if START_SECONDS else jobs)
        if useful > 1:
            return useful
        seconds, count = seconds + timed(rest.popleft()), count + 1
    return 1
