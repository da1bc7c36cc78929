"""`cpinv.sweep`: an instance solved for each combination of values."""

import os
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

from cpinv.api import Source, load
from cpinv.catalogue.output import check_format
from cpinv.core.clock import Clock
from cpinv.core.errors import InputError
from cpinv.core.options import DEFAULT_GAP, Constraints, Options
from cpinv.files.output import check_target, write_rows
from cpinv.models import MODELS
from cpinv.parallel.mapping import Mapped, map_tasks
from cpinv.parallel.workers import Workers
from cpinv.report.api import check_report, reported
from cpinv.sweeps.grid import Combination, Grid
from cpinv.sweeps.results import Sweep, SweepRow
from cpinv.sweeps.rows import against, blank_row, gathered_warnings, solve_row
from cpinv.sweeps.values import Vary

Solved = tuple[SweepRow, bool]


def sweep(
    instance: Source,
    vary: Vary,
    method: str | None = None,
    *,
    engine: str = "auto",
    time_limit: float | None = None,
    gap: float = DEFAULT_GAP,
    seed: int = 0,
    constraints: Constraints | None = None,
    true_service: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    report: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Sweep:
    """Solve an instance for each combination of some keys' values.

    One that fails is a row with its reason. Ctrl-C returns what is done, with `interrupted` set.
    The keywords of `solve` apply to each combination, and those on workers are as in `plan`.

    Args:
        instance: What `load` takes or returns.
        vary: Dotted keys with their values, such as `{"costs.order": [50, 100]}`.
        out: A file for the rows, as CSV, xlsx or JSON.
        report: A file for an HTML page.
        progress: Called as `progress(done, total)` as combinations finish.
    """
    clock, loaded = Clock(), load(instance)
    grid = Grid.of(loaded, vary)
    if method is not None and "method" in grid.values:
        raise InputError("method is both given and varied: leave one out")
    options = Options(engine=engine, time_limit=time_limit, gap=gap, seed=seed)
    options = replace(options, constraints=constraints, true_service=true_service)
    workers = Workers(jobs, scheduler, executor)
    added = [name for name, row in MODELS[loaded.model].methods.items() if row.added]
    is_added = any(name in added for name in grid.values.get("method", [method]))
    if (constraints is not None or is_added) and workers.is_pool:
        workers = Workers(1)  # the pool's processes cannot import a function of the caller's
    if out is not None:
        check_format(out)
        check_target(out, inputs=[instance])
    check_report(report, [instance])

    tasks, solve = list(grid.combinations()), partial(solve_row, grid, method, options)
    rows, mapped = _solve_all(solve, tasks, workers, progress or (lambda done, total: None))
    if all(row.status == "error" for row in rows):  # then the fault lies with the request
        raise InputError(f"no combination can be solved; with {rows[0].label}: {rows[0].reason}")
    rows = [replace(row, _source=(grid, task)) for row, task in zip(rows, tasks, strict=True)]
    planned = [index for index, row in enumerate(rows) if row.has_plan]
    unchanged = (index for index in planned if grid.changes_nothing(tasks[index]))
    baseline = next(unchanged, planned[0] if planned else None)
    warnings = gathered_warnings(rows)
    in_vain = not planned and any(row.status == "unknown" for row in rows)
    if out is not None and (mapped.stopped_early or in_vain):
        cause = "the sweep stopped early" if mapped.stopped_early else "no combination has a plan"
        warnings.append(f"{cause}, so {out} is not written")
        out = None
    result = Sweep(
        model=loaded.model,
        name=loaded.name,
        keys=tuple(grid.values),
        baseline=baseline,
        rows=tuple(row if baseline is None else against(rows[baseline], row) for row in rows),
        warnings=tuple(warnings),
        interrupted=mapped.interrupted,
        seconds=clock.seconds,
    )
    if out is not None:
        write_rows(out, result, result.columns, result.cells())
    return reported(result, report, [instance], loaded)


def _solve_all(
    solve: Callable[[Combination], Solved],
    tasks: Sequence[Combination],
    workers: Workers,
    progress: Callable[[int, int], object],
) -> tuple[list[SweepRow], Mapped]:
    """A row for each combination, which says why if it was not solved, and how the run ended."""
    rows: dict[int, SweepRow] = {}

    def finished(solved: Mapping[int, Solved]) -> None:
        rows.update({index: row for index, (row, _) in solved.items()})
        if any(interrupted for _, interrupted in solved.values()):
            raise KeyboardInterrupt  # only now, so that the row keeps its best plan so far
        progress(len(rows), len(tasks))

    progress(0, len(tasks))
    ended = map_tasks(solve, tasks, workers, finished=finished, kind=lambda own: own.get("method"))
    every = enumerate(tasks)
    return [rows.get(n) or blank_row(task, ended.why_unfinished(n)) for n, task in every], ended
