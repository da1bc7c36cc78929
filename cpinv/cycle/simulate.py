"""Monte Carlo for a cycle plan: it follows stock and each order on its way, run by run.

The evaluator is called only to show its figures beside these.
"""

from collections import deque
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cpinv.core.reviews import Review, SimulatedPeriod, round_to_packs
from cpinv.cycle.evaluate import evaluate
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.min_max_rows import MinMax
from cpinv.cycle.results import Cycle, CycleSimulation
from cpinv.demand.sampling import Average, Sampler, blocks, share_interval


def simulate(
    instance: CycleInstance, plan: tuple[Review, ...], runs: int, seed: int
) -> CycleSimulation:
    computed = evaluate(instance, plan)
    rng = np.random.default_rng(seed)
    sampler = Sampler(instance.demand, instance.unit_size)
    cost, sums = Average(), np.zeros((5, instance.periods))
    for size in blocks(runs):
        cost.add(_run_block(instance, plan, sampler, rng, size, sums))
    in_stock, held, ordered, demanded, unmet = sums / runs

    def fill_rate(first: int, stop: int) -> float:
        demand = demanded[first:stop].sum()
        return float(1 - unmet[first:stop].sum() / demand) if demand else 1.0

    starts = sorted({0, *(review.period - 1 for review in plan), instance.reviewable})
    arrivals = [start + instance.lead_time for start in starts]
    return CycleSimulation(
        runs=runs,
        seed=seed,
        cost=cost.mean,
        cost_standard_error=cost.standard_error,
        cost_interval=cost.interval,
        computed_cost=computed.cost,
        plan=plan,
        periods=tuple(
            SimulatedPeriod(
                period=t + 1,
                service_level=float(in_stock[t]),
                service_level_interval=share_interval(float(in_stock[t]), runs),
                computed_service_level=row.service_level,
                fill_rate=fill_rate(t, t + 1),
                computed_fill_rate=row.fill_rate,
                expected_stock=float(held[t] * instance.unit_size),
                computed_expected_stock=row.expected_stock,
                expected_order=float(ordered[t] * instance.unit_size),
            )
            for t, row in enumerate(computed.periods)
        ),
        cycles=tuple(Cycle(a + 1, b, fill_rate(a, b)) for a, b in pairwise(arrivals)),
        warnings=computed.warnings,
    )


def _run_block(
    instance: CycleInstance,
    plan: tuple[Review, ...],
    sampler: Sampler,
    rng: np.random.Generator,
    size: int,
    sums: NDArray[np.float64],
) -> NDArray[np.float64]:
    """The cost of each of `size` runs. Their totals by period, in steps, are added to `sums`."""
    step, order_costs = instance.unit_size, instance.order_costs
    levels = {review.period - 1: round(review.level / step) for review in plan}
    due = [round(amount / step) for amount in instance.open_orders]
    due += [0] * (instance.periods + instance.lead_time)
    pack, minimum = instance.lots
    stock = np.full(size, float(round(instance.initial_stock / step)))
    on_order = np.full(size, float(sum(due[: instance.lead_time])))
    pipeline: deque[float | NDArray[np.float64]] = deque(due[: instance.lead_time])
    points = {r.period - 1: round(r.reorder_point / step) for r in plan if isinstance(r, MinMax)}
    cost = np.full(size, float(sum(order_costs[period] for period in levels.keys() - points)))
    shortage = instance.shortage_costs
    for period, holding in enumerate(instance.holding_costs):
        # An open order counts in the position once it is due as soon as a new one.
        announced = due[period + instance.lead_time]
        if announced:
            on_order += announced
        if period in levels:
            order = np.maximum(levels[period] - stock - on_order, 0.0)
            if period in points:
                order *= stock + on_order <= points[period]
                cost += order_costs[period] * (order > 0)
            if minimum > 1:
                order = round_to_packs(order, pack, minimum)
            on_order += order
            cost += order * (instance.costs.unit * step)
            sums[2, period] += order.sum()
            pipeline.append(order + announced if announced else order)
        else:
            pipeline.append(announced)
        arrival = pipeline.popleft()
        stock += arrival
        on_order -= arrival
        available = np.maximum(stock, 0.0).sum()
        demand = sampler.draw(rng, period, size)
        stock -= demand
        held = np.maximum(stock, 0.0)
        cost += held * (holding * step)
        if shortage[period]:
            cost += (held - stock) * (shortage[period] * step)
        left, asked = held.sum(), demand.sum()
        in_stock = np.count_nonzero(stock >= 0)
        sums[:, period] += np.array([in_stock, left, 0, asked, asked - available + left])
    cost -= stock * (instance.costs.salvage * step)
    return cost
