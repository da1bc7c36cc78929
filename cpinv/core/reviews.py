"""Plans made of reviews: a period and an order-up-to level each."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from cpinv.core import checks
from cpinv.core.errors import InputError, shown
from cpinv.core.results import OPTIONAL

Amount = TypeVar("Amount")  # a number, or an array of them


@dataclass(frozen=True, slots=True)
class Review:
    """In `period`, order up to `level`."""

    period: int
    level: float


@dataclass(frozen=True, kw_only=True)
class SimulatedPeriod:
    """One period's figures over all runs. A `computed_` figure is the evaluator's."""

    period: int
    service_level: float
    service_level_interval: tuple[float, float]
    computed_service_level: float
    fill_rate: float
    computed_fill_rate: float
    expected_stock: float
    computed_expected_stock: float
    expected_order: float
    # Under min-max rows with a target: the service level from the lowest position of any run.
    service_from_lowest: float | None = field(default=None, metadata=OPTIONAL)
    computed_service_from_lowest: float | None = field(default=None, metadata=OPTIONAL)


def quantity(steps: float, step: float = 1.0) -> float:
    """A count of steps in the user's units: an int where it is whole, and free of float noise."""
    amount = steps if step == 1 else float(f"{steps * step:.15g}")
    return int(amount) if amount == int(amount) else amount


def in_steps(amount: float, step: float = 1.0) -> int:
    """`amount` as a count of steps. Raises ValueError if it is not a whole one."""
    steps = round(amount / step)
    if abs(amount / step - steps) > 1e-6 + 1e-14 * abs(steps):
        fix = "a whole number" if step == 1 else f"a multiple of the step, {step:g}"
        raise ValueError(f"is {shown(amount)}: write {fix}")
    if abs(steps) > checks.LARGEST:
        raise ValueError(f"is {shown(amount)}: that is over {checks.LARGEST:g} steps of {step:g}")
    return steps


def round_to_packs(shortfall: Amount, pack: float, minimum: float) -> Amount:
    """The order that makes up a `shortfall`, which is a number or an array of them.

    With packs of 12 and a minimum of 50, a shortfall of 1 orders 60, and one of 61 orders 72.
    A shortfall of 0 or less orders nothing.
    """
    import numpy as np  # here, so that reading an instance does not load it

    lacking: Any = shortfall
    # The small margin keeps float noise, as in 0.1 + 0.2, from ordering one pack too many.
    packs = np.ceil(np.maximum(lacking, max(minimum, pack)) / pack - 5e-10)
    order: Amount = packs * pack * (lacking > 0)
    return order


def pack_and_least_order(
    pack_size: float | None, min_order: float, step: float = 1.0
) -> tuple[int, int]:
    """The size of a pack and of the smallest order, in steps. Without either key, both are 1."""
    pack = round((pack_size or step) / step)
    return pack, int(round_to_packs(1, pack, min_order / step)) if min_order else pack


def order_quantity(
    level: float, position: float, pack_size: float | None = None, min_order: float = 0.0
) -> float:
    """What a review orders from a known position: the shortfall, if there is one, raised to the
    minimum and then to whole packs."""
    shortfall = round(level - position, 9)
    if shortfall <= 0:
        return 0
    if pack_size is None:
        return quantity(max(shortfall, min_order))
    return quantity(1, float(round_to_packs(shortfall, pack_size, min_order)))


def review_figures(plan: Sequence[Any], periods: Sequence[Any]) -> dict[str, Any]:
    """The key figures of a plan of reviews, from those of its periods."""
    return {
        "orders": len(plan),
        "order_periods": tuple(review.period for review in plan),
        "levels": tuple(review.level for review in plan),
        "expected_order": sum(row.expected_order for row in periods),
        "mean_stock": sum(row.expected_stock for row in periods) / len(periods),
    }


def read_reviews(raw: Any, periods: int, step: float = 1.0) -> tuple[Review, ...]:
    """Reviews in order, from a saved result, rows, (period, level) pairs or {period: level}."""
    if isinstance(raw, Mapping):
        raw = raw["plan"] if "plan" in raw else _pairs(raw)
    raw = checks.plain(raw)
    if not checks.is_list(raw):
        raise InputError(f"the plan is {shown(raw)}: give rows with a period and a level")
    levels: dict[int, float] = {}
    for number, row in enumerate(raw, 1):
        period, level = _cells(row, number)
        period = checks.checked(f"period in row {number}", checks.whole(1), period)
        if period > periods:
            raise InputError(
                f"period in row {number} is {period}, past the last period of demand: "
                f"write at most {periods}"
            )
        name = f"level in period {period}"
        level = checks.checked(name, checks.non_negative, level)
        if period in levels:
            raise InputError(f"the plan has period {period} twice: keep one of the rows")
        levels[period] = read_amount(name, level, step)
    return tuple(Review(period, levels[period]) for period in sorted(levels))


def read_amount(name: str, amount: object, step: float) -> float:
    """A level or a reorder point, or InputError under `name` unless it is a multiple of `step`."""
    return quantity(checks.checked(name, lambda x: in_steps(checks.number(x), step), amount), step)


def has_reorder_point(row: Any) -> bool:
    """A table has an empty cell where a row has none."""
    point = (
        row.get("reorder_point")
        if isinstance(row, Mapping)
        else getattr(row, "reorder_point", None)
    )
    return point is not None and not (isinstance(point, float) and math.isnan(point))


def _pairs(levels: Mapping[Any, Any]) -> list[tuple[Any, Any]]:
    """JSON can only write the periods of {period: level} as text."""
    if any(isinstance(key, str) and not re.fullmatch("[0-9]{1,9}", key) for key in levels):
        raise InputError(f"the plan is {shown(levels)}: give rows with a period and a level")
    return [(int(key) if isinstance(key, str) else key, level) for key, level in levels.items()]


def _cells(row: Any, number: int) -> tuple[Any, Any]:
    row = checks.plain(row)
    if isinstance(row, Review):
        return row.period, row.level
    if has_reorder_point(row):
        raise InputError(
            f"row {number} of the plan has a reorder_point, which only the cycle model can follow"
        )
    if isinstance(row, Mapping) and "period" in row and "level" in row:
        return row["period"], row["level"]
    if checks.is_list(row) and len(row) == 2:
        return row[0], row[1]
    raise InputError(f"row {number} of the plan is {shown(row)}: give it a period and a level")
