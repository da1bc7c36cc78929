"""Monte Carlo for a perishable plan: it sells and discards each batch in turn, run by run.

The evaluator is called only to show its figures beside these.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from cpinv.core.reviews import Review, round_to_packs
from cpinv.demand.sampling import BLOCK, Average, Sampler, blocks, share_interval
from cpinv.perishable.allowance import Allowance
from cpinv.perishable.evaluate import evaluate
from cpinv.perishable.instance import PerishableInstance
from cpinv.perishable.results import Cycle, PeriodWithWaste, PerishableSimulation
from propagators.numerics.arrays import Floats

Policy = Mapping[int, tuple[float, Allowance | None]]  # a level and its rule, by period from 0


class Day(NamedTuple):
    """One period on each run. With lost sales, `backlog` is what the period loses."""

    ordered: Floats
    demand: Floats
    sold: Floats
    wasted: Floats
    carried: Floats
    backlog: Floats


def simulate(
    instance: PerishableInstance, plan: tuple[Review, ...], runs: int, seed: int
) -> PerishableSimulation:
    computed = evaluate(instance, plan)
    rng, sampler = np.random.default_rng(seed), Sampler(instance.demand)
    policy = policy_of(plan)
    costs = instance.order_costs, instance.unit_costs, instance.holding_costs, instance.waste_costs
    prices = list(zip(*costs, strict=True))
    cost, sums = Average(), np.zeros((instance.periods, 1 + len(Day._fields)))
    unmet = np.zeros(instance.periods)
    for size in blocks(runs, min(BLOCK, 8_000_000 // (instance.ages + instance.lead_time + 1))):
        spent = np.zeros(size)
        for period, day in enumerate(follow(instance, policy, sampler.horizon(rng, size), size)):
            order, unit, holding, waste = prices[period]
            spent += holding * day.carried + waste * day.wasted
            if period in policy:
                spent += unit * day.ordered
                spent += order if instance.charge_empty_orders else order * (day.ordered > 0)
            sums[period] += [size - np.count_nonzero(day.backlog), *(part.sum() for part in day)]
            unmet[period] += np.minimum(day.backlog, day.demand).sum()
        cost.add(spent)
    periods = tuple(
        PeriodWithWaste(
            period=row.period,
            service_level=served,
            service_level_interval=share_interval(served, runs),
            computed_service_level=row.service_level,
            fill_rate=1 - short / demand if demand else 1.0,
            computed_fill_rate=row.fill_rate,
            expected_stock=carried,
            computed_expected_stock=row.expected_stock,
            expected_waste=wasted,
            computed_expected_waste=row.expected_waste,
            expected_order=ordered,
        )
        for row, (served, ordered, demand, _, wasted, carried, short) in zip(
            computed.periods, (sums / runs).tolist(), strict=True
        )
    )
    demands = sums[:, 1 + Day._fields.index("demand")]
    cycles = tuple(
        Cycle(a + 1, b, float(1 - unmet[a:b].sum() / max(1.0, demands[a:b].sum())))
        for a, b in instance.cycles(plan)
    )
    return PerishableSimulation(
        runs=runs,
        seed=seed,
        cost=cost.mean,
        cost_standard_error=cost.standard_error,
        cost_interval=cost.interval,
        computed_cost=computed.cost,
        plan=plan,
        periods=periods,
        cycles=cycles if instance.fill_rate else None,
        warnings=computed.warnings,
    )


def policy_of(plan: tuple[Review, ...]) -> Policy:
    cache = 20_000_000 // max(50, len(plan))
    return {review.period - 1: (review.level, Allowance.of(review, cache)) for review in plan}


def follow(
    instance: PerishableInstance, policy: Policy, demands: Iterable[Floats], size: int
) -> Iterator[Day]:
    """Yield each period of `size` runs. `demands` has an array for each period, by run."""
    life, nothing = instance.shelf_life, np.zeros(size)
    # Each batch by the last period in which it can be sold, oldest first.
    by_age = reversed(list(enumerate(instance.shelf)))
    shelf = {life - 2 - age: nothing + units for age, units in by_age}
    backlog, carried = nothing + instance.backlog, nothing + sum(instance.shelf)
    lead, (pack, minimum) = instance.lead_time, instance.lots
    due: dict[int, Floats | int] = dict(enumerate(instance.open_orders))  # by period of arrival
    for period, demand in enumerate(demands):
        ordered = nothing
        if period in policy:
            level, rule = policy[period]
            wanted = level if rule is None else rule.levels(level, shelf, period, size)
            coming = sum(due.get(period + wait, 0) for wait in range(lead + 1))
            ordered = np.maximum(wanted - coming - carried + backlog, 0.0)
            if minimum > 1:
                ordered = round_to_packs(ordered, pack, minimum)
            due[period + lead] = ordered + due.get(period + lead, 0)
        if period in due:
            shelf[period + life - 1] = nothing + due.pop(period)
        short, sold = backlog + demand, nothing
        for batch in reversed(shelf.values()) if instance.issuing == "lifo" else shelf.values():
            taken = np.minimum(batch, short)
            batch -= taken
            short -= taken
            sold = sold + taken
        backlog = nothing if instance.unmet_demand == "lost" else short
        wasted = shelf.pop(period, nothing)
        shelf = {last: batch for last, batch in shelf.items() if batch.any()}
        carried = sum(shelf.values(), nothing)
        yield Day(ordered, demand, sold, wasted, carried, short)
