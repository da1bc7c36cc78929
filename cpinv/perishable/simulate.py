"""Monte Carlo for a perishable plan: it sells and discards each batch in turn, run by run.

The evaluator is called only to show its figures beside these.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from cpinv.core.reviews import Review
from cpinv.demand.sampling import BLOCK, Average, Sampler, blocks, share_interval
from cpinv.perishable.allowance import Allowance
from cpinv.perishable.evaluate import evaluate
from cpinv.perishable.instance import PerishableInstance
from cpinv.perishable.results import PeriodWithWaste, PerishableSimulation
from propagators.arrays import Floats

Policy = Mapping[int, tuple[float, Allowance | None]]  # a level and its rule, by period from 0


class Day(NamedTuple):
    """One period on each run."""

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
    prices = list(
        zip(instance.order_costs, instance.holding_costs, instance.waste_costs, strict=True)
    )
    cost, sums = Average(), np.zeros((instance.periods, 1 + len(Day._fields)))
    for size in blocks(runs, min(BLOCK, 8_000_000 // (instance.ages + 1))):
        spent = np.zeros(size)
        for period, day in enumerate(run(instance, policy, sampler, rng, size)):
            order, holding, waste = prices[period]
            spent += holding * day.carried + waste * day.wasted
            if period in policy:
                spent += instance.costs.unit * day.ordered
                spent += order if instance.charge_empty_orders else order * (day.ordered > 0)
            sums[period] += [size - np.count_nonzero(day.backlog), *(part.sum() for part in day)]
        cost.add(spent)
    periods = tuple(
        PeriodWithWaste(
            period=row.period,
            service_level=served,
            service_level_interval=share_interval(served, runs),
            computed_service_level=row.service_level,
            fill_rate=1 - backlog / demand if demand else 1.0,
            computed_fill_rate=row.fill_rate,
            expected_stock=carried,
            computed_expected_stock=row.expected_stock,
            expected_waste=wasted,
            computed_expected_waste=row.expected_waste,
            expected_order=ordered,
        )
        for row, (served, ordered, demand, _, wasted, carried, backlog) in zip(
            computed.periods, (sums / runs).tolist(), strict=True
        )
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
        warnings=computed.warnings,
    )


def policy_of(plan: tuple[Review, ...]) -> Policy:
    cache = 20_000_000 // max(50, len(plan))
    return {review.period - 1: (review.level, Allowance.of(review, cache)) for review in plan}


def run(
    instance: PerishableInstance,
    policy: Policy,
    sampler: Sampler,
    rng: np.random.Generator,
    size: int,
) -> Iterator[Day]:
    """Each period of `size` runs."""
    life, nothing = instance.shelf_life, np.zeros(size)
    # Each batch by the last period in which it can be sold, oldest first.
    by_age = reversed(list(enumerate(instance.shelf)))
    shelf = {life - 2 - age: nothing + units for age, units in by_age}
    backlog, carried = nothing + instance.backlog, nothing + sum(instance.shelf)
    for period in range(instance.periods):
        ordered = nothing
        if period in policy:
            level, rule = policy[period]
            wanted = level if rule is None else rule.levels(level, shelf, period, size)
            ordered = np.maximum(wanted - carried + backlog, 0.0)
            shelf[period + life - 1] = ordered.copy()
        demand = sampler.draw(rng, period, size)
        backlog, sold = backlog + demand, nothing
        for batch in shelf.values():
            taken = np.minimum(batch, backlog)
            batch -= taken
            backlog -= taken
            sold = sold + taken
        wasted = shelf.pop(period, nothing)
        shelf = {last: batch for last, batch in shelf.items() if batch.any()}
        carried = sum(shelf.values(), nothing)
        yield Day(ordered, demand, sold, wasted, carried, backlog)
