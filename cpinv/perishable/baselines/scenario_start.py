"""A plan for the scenario MILP to beat: each level in turn is the least that serves enough paths.

A and U are as in `scenario_program`.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from cpinv.core.reviews import Review
from cpinv.perishable.baselines.scenario_program import paths_needed
from cpinv.perishable.instance import PerishableInstance
from propagators.numerics.arrays import Floats


def first_plan(
    instance: PerishableInstance, demand: Floats, timing: Sequence[int]
) -> tuple[float, tuple[Review, ...] | None]:
    """Its mean cost on the paths, and the plan, which is None if this timing gives none."""
    life, shelf, paths = instance.shelf_life, instance.shelf, demand.shape[1]
    needed, ends = paths_needed(instance, paths), dict(pairwise(timing))
    cap = instance.rules.max_level
    received = {-1 - age: np.full(paths, sum(shelf[age:])) for age in range(max(1, len(shelf)))}
    used, cost, plan = np.full(paths, float(instance.backlog)), np.zeros(paths), []
    for t in range(instance.periods):
        received[t] = before = received[t - 1]
        if t in ends:
            level, ahead = 0.0, used
            for later in range(t, min(ends[t], t + life)):
                ahead = ahead + demand[later]
                needs = np.sort(np.where(ahead > before, ahead - used, 0.0))
                level = max(level, needs[needed[later] - 1])
                ahead = np.maximum(ahead, received.get(later - life + 1, 0))
            plan.append(Review(t + 1, int(level if cap is None else min(level, cap))))
            received[t] = np.maximum(before, used + plan[-1].level)
            charged = (received[t] > before) | instance.charge_empty_orders
            cost += instance.order_costs[t] * charged + instance.unit_costs[t] * (
                received[t] - before
            )
        asked = used + demand[t]
        if np.count_nonzero(asked <= received[t]) < needed[t]:
            return math.inf, None
        used = np.maximum(asked, received.get(t - life + 1, 0))
        cost += instance.waste_costs[t] * (used - asked)
        cost += instance.holding_costs[t] * np.maximum(received[t] - used, 0.0)
    return float(cost.mean()), tuple(plan)
