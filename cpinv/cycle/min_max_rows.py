"""Plans made of min-max rows: a period, a reorder point and a level each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cpinv.core import checks
from cpinv.core.errors import InputError, shown
from cpinv.core.reviews import Review, has_reorder_point, read_amount, read_reviews


@dataclass(frozen=True, slots=True)
class MinMax(Review):
    """In `period`, order up to `level` if the position is at or below `reorder_point`."""

    reorder_point: float


def read_min_max(rows: list[Any], periods: int, step: float) -> tuple[MinMax, ...]:
    """Check the rows of a result or a table, and return them in the order of their periods."""
    cells = [_cells(row, number) for number, row in enumerate(rows, 1)]
    read_reviews([(period, 0) for period, _, _ in cells], periods)  # checks the periods
    plan = []
    for given, given_point, given_level in cells:
        period = checks.whole(1)(given)
        point = read_amount(f"reorder_point in period {period}", given_point, step)
        level = read_amount(f"level in period {period}", given_level, step)
        if point >= level:
            raise InputError(
                f"reorder_point in period {period} is {shown(point)}: write less than its level, "
                f"{shown(level)}"
            )
        plan.append(MinMax(period, level, point))
    return tuple(sorted(plan, key=lambda row: row.period))


def _cells(row: Any, number: int) -> tuple[Any, ...]:
    """Return a row's period, reorder point and level, unchecked. `number` names it in an error."""
    row = checks.plain(row)
    if has_reorder_point(row) and not isinstance(row, Mapping):
        return row.period, row.reorder_point, row.level
    if isinstance(row, Mapping) and has_reorder_point(row) and row.keys() >= {"period", "level"}:
        return row["period"], row["reorder_point"], row["level"]
    raise InputError(
        f"row {number} of the plan is {shown(row)}: give every row a period, a reorder_point and a "
        "level, or none a reorder_point"
    )
