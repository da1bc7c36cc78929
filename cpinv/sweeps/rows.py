"""Solving one combination, and setting the rows against each other."""

from collections.abc import Sequence
from dataclasses import asdict, replace

from cpinv.core.errors import InputError
from cpinv.core.fields import FrozenTable
from cpinv.core.notices import gathered
from cpinv.core.options import Options
from cpinv.models import solve_instance
from cpinv.sweeps.grid import Combination, Grid
from cpinv.sweeps.results import SweepRow
from cpinv.sweeps.values import written

MOST_WARNINGS = 20
# The fields that a row takes from its result.
_OF_THE_SOLVE = ("status", "method", "seconds", "warnings")
_OF_THE_PLAN = ("cost", "worst_service", "meets_target", "model_cost", "lower_bound", "gap", "plan")


def blank_row(combination: Combination, reason: str | None) -> SweepRow:
    values = FrozenTable({key: written(value) for key, value in combination.items()})
    return SweepRow(values=values, status="unknown", reason=reason)


def solve_row(
    grid: Grid, method: str | None, options: Options, combination: Combination
) -> tuple[SweepRow, bool]:
    """The row, and whether Ctrl-C cut it short. What goes wrong with it stops no other."""
    try:
        options = replace(options, seed=combination.get("seed", options.seed))
        method = combination.get("method", method)
        result = solve_instance(grid.instance(combination), method, options)
    except InputError as error:
        return replace(blank_row(combination, str(error)), status="error"), False
    except Exception as error:
        return blank_row(combination, f"the solver failed: {error!r}"), False
    copied = {name: getattr(result, name) for name in _OF_THE_SOLVE}
    if result.has_plan:
        copied |= {name: getattr(result, name) for name in _OF_THE_PLAN}
        costs = {name: part for name, part in asdict(result.costs).items() if part is not None}
        copied |= {"figures": FrozenTable(result.key_figures), "costs": FrozenTable(costs)}
    return replace(blank_row(combination, result.reason), **copied), result.interrupted


def against(baseline: SweepRow, row: SweepRow) -> SweepRow:
    """A profit is a negative cost, so a positive change is always for the worse."""
    if row.cost is None or baseline.cost is None or (row.cost and not baseline.cost):
        return row
    return replace(row, change=(row.cost - baseline.cost) / (abs(baseline.cost) or 1))


def gathered_warnings(rows: Sequence[SweepRow]) -> list[str]:
    """Each warning once, with the combinations that it is about."""
    groups = gathered((row.description, warning) for row in rows for warning in row.warnings)
    lines = [
        f"{first}{f' and {len(more):,} more' if more else ''}: {warning}"
        for warning, (first, *more) in groups
    ]
    if len(lines) > MOST_WARNINGS:
        lines[MOST_WARNINGS:] = [f"{len(lines) - MOST_WARNINGS:,} more are in the JSON output"]
    return lines
