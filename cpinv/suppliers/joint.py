"""From the plans that a supplier's items have alone to their plans on shared dates."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from cpinv.core.clock import Clock
from cpinv.core.incumbent import ROUNDING, Incumbent, Verdict
from cpinv.core.options import Options
from cpinv.core.results import Result
from cpinv.cycle.grid import choose_grid
from cpinv.cycle.instance import CycleInstance
from cpinv.suppliers.group import Group
from cpinv.suppliers.members import Member
from cpinv.suppliers.search import Search
from cpinv.suppliers.tabulated import Tabulated

TABLE_BYTES = 6e8  # for the sums of demand that all items keep between solves


class Joint(NamedTuple):
    """The plans of a supplier's items on their shared dates, and what is proven of them."""

    results: list[Result]  # each with its status on the dates of them all
    bound: float  # on all their costs and the supplier's, whatever the dates
    verdict: Verdict  # of that bound beside the total cost
    obstacles: list[str | None]  # for each item, what keeps it from a proof


def plan_together(
    alone: Sequence[tuple[Any, Result]],
    order_cost: float,
    options: Options,
    clock: Clock,
    patient: bool,
) -> Joint:
    """Plan a supplier's items on shared dates, each of which costs `order_cost`.

    `alone` holds each item's instance and the plan that it has on its own. `clock` has been running
    since before those were solved. A `patient` search uses all its time if need be, and any other
    gives up on a small gap that has stopped closing.
    """
    # Proving and evaluating the last plans takes about as long as planning the items alone did.
    reserve = min(clock.seconds, clock.remaining / 3)
    members = [
        Tabulated(instance, result, options, TABLE_BYTES / len(alone))
        if order_cost and not clock.expired and _has_tables(instance)
        else Member(instance, result, options)
        for instance, result in alone
    ]
    bound = math.fsum(member.alone.bound for member in members)
    results = [result for _, result in alone]
    if order_cost:
        group = Group(members, order_cost, options.gap, clock, reserve)
        search = Search(group, patient)
        search.run()
        bound = search.bound
        group.polish(options.gap, clock)
        results = [member.result(plan) for member, plan in zip(members, group.best, strict=True)]
    noise = math.fsum(member.noise for member in members)
    # The bound is a sum of the items' bounds, so one that is wrong refutes it.
    bound = math.inf if any(member.refuted for member in members) else bound
    cost = dates_and_cost(results, order_cost)[1]
    total = Incumbent.of(results, cost, bound, max(options.gap, ROUNDING), noise)
    return Joint(results, bound, total.verdict(), [member.obstacle for member in members])


def dates_and_cost(results: Sequence[Result], order_cost: float) -> tuple[list[int], float]:
    """The periods in which any of these plans has a review, and the cost of plans and dates."""
    periods = sorted({review.period for result in results for review in result.plan})
    return periods, math.fsum(result.cost or 0.0 for result in results) + order_cost * len(periods)


def _has_tables(instance: Any) -> bool:
    """Say whether the item can be `Tabulated`: a service target, and no coarse grid."""
    plain = isinstance(instance, CycleInstance) and instance.costs.shortage is None
    return plain and not choose_grid(instance).coarse
