"""A user's plan, checked against a cycle instance."""

from collections.abc import Mapping

from cpinv.core.errors import InputError
from cpinv.core.reviews import Review, read_reviews
from cpinv.cycle.instance import CycleInstance


def read_plan(instance: CycleInstance, raw: object) -> tuple[Review, ...]:
    if isinstance(raw, Mapping) and raw.get("method") == "yq":
        raise InputError("a yq plan sets quantities from stock by age: it needs a shelf_life")
    plan = read_reviews(raw, instance.periods, instance.unit_size)
    if plan and plan[-1].period > instance.reviewable:
        raise InputError(
            f"the plan reviews in period {plan[-1].period}, but with a lead_time of "
            f"{instance.lead_time} that order arrives after the last period: "
            f"review by period {instance.reviewable}"
        )
    return plan
