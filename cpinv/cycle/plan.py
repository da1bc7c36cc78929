"""A user's plan, checked against a cycle instance."""

from collections.abc import Mapping

from cpinv.core import checks
from cpinv.core.errors import InputError
from cpinv.core.lead_times import check_arrivals
from cpinv.core.reviews import Review, has_reorder_point, read_reviews
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.min_max_rows import read_min_max


def read_plan(instance: CycleInstance, raw: object) -> tuple[Review, ...]:
    """Return the reviews or min-max rows in `raw`, which is a saved result, rows or a mapping.

    Raises InputError if the instance cannot follow them.
    """
    if isinstance(raw, Mapping) and raw.get("method") == "yq":
        raise InputError("a yq plan sets quantities from stock by age: it needs a shelf_life")
    rows = checks.plain(raw.get("plan") if isinstance(raw, Mapping) else raw)
    plan: tuple[Review, ...]
    if checks.is_list(rows) and any(map(has_reorder_point, rows)):
        refused = ["fill_rate"] * (instance.fill_rate is not None)
        refused += [f"rules.{key}" for key in instance.rules.in_use() if key != "no_order_in"]
        if refused:
            raise InputError(f"min-max rows cannot be held to {', '.join(refused)}: leave that out")
        plan = read_min_max(list(rows), instance.periods, instance.unit_size)
    else:
        plan = read_reviews(raw, instance.periods, instance.unit_size)
    check_arrivals(plan, instance.lead_time, instance.periods)
    return plan
