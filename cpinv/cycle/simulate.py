"""Monte Carlo for a cycle plan: it follows stock and each order on its way, run by run.

`follow` is the loop over the periods. `simulate` feeds it random demand, and a backtest the sales
that were recorded. The evaluator is called only to show its figures beside the simulated ones.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from cpinv.core.reviews import Review, SimulatedPeriod, round_to_packs
from cpinv.cycle.evaluate import evaluate
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.min_max_rows import MinMax
from cpinv.cycle.results import Cycle, CycleSimulation, is_min_max
from cpinv.demand.sampling import Average, Sampler, blocks, share_interval
from propagators.numerics.arrays import Floats

_NOISE = 1e-9  # in steps: what adding up fractional sales may leave in place of 0


class Day(NamedTuple):
    """One period, in steps. Each field is an array with an entry for each run, or one number."""

    ordered: Any
    position: Any  # after the order
    demand: Any
    stock: Any  # at the end of the period; a backlog is negative


def follow(
    instance: CycleInstance, plan: Iterable[Review], demands: Iterable[Floats | float]
) -> Iterator[Day]:
    """Yield what happens in each period when the plan meets `demands`.

    Each period's demand counts steps. It is a number for one run, or an array for many.
    """
    step, lead, (pack, minimum) = instance.unit_size, instance.lead_time, instance.lots
    reviews = {review.period - 1: review for review in plan}
    due = [round(amount / step) for amount in instance.open_orders]
    due += [0] * (instance.periods + lead)
    pipeline: deque[Any] = deque(due[:lead])  # what arrives in each of the next periods
    stock: Any = float(round(instance.initial_stock / step))
    position = stock + sum(pipeline)
    for period, demand in enumerate(demands):
        # An open order counts in the position once it is due as soon as a new one.
        if announced := due[period + lead]:
            position = position + announced
        ordered: Any = 0.0
        if review := reviews.get(period):
            ordered = np.maximum(round(review.level / step) - position, 0.0)
            if isinstance(review, MinMax):
                ordered *= position <= round(review.reorder_point / step) + _NOISE
            if minimum > 1:
                ordered = round_to_packs(ordered * (ordered > _NOISE), pack, minimum)
            position = position + ordered
        pipeline.append(ordered + announced if announced else ordered)
        stock = stock + pipeline.popleft()  # a new array, so that earlier days keep theirs
        stock -= demand
        yield Day(ordered, position, demand, stock)
        position = position - demand


def simulate(
    instance: CycleInstance, plan: tuple[Review, ...], runs: int, seed: int
) -> CycleSimulation:
    """Estimate the plan's cost and service from `runs` random runs of the whole horizon."""
    computed = evaluate(instance, plan)
    rng = np.random.default_rng(seed)
    sampler = Sampler(instance.demand, instance.unit_size)
    cost, sums = Average(), np.zeros((6, instance.periods))
    for size in blocks(runs):
        days = follow(instance, plan, sampler.horizon(rng, size))
        cost.add(_run_block(instance, plan, days, size, sums))
    in_stock, held, ordered, demanded, unmet, from_lowest = sums / runs

    def fill_rate(first: int, stop: int) -> float:
        """The share of demand served from stock, from the period `first` to before `stop`."""
        demand = demanded[first:stop].sum()
        return float(1 - unmet[first:stop].sum() / demand) if demand else 1.0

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
                service_from_lowest=None
                if row.service_from_lowest is None
                else from_lowest[t].item(),
                computed_service_from_lowest=row.service_from_lowest,
            )
            for t, row in enumerate(computed.periods)
        ),
        cycles=tuple(Cycle(a + 1, b, fill_rate(a, b)) for a, b in instance.cycles(plan)),
        warnings=computed.warnings,
    )


def _run_block(
    instance: CycleInstance, plan: tuple[Review, ...], days: Iterable[Day], size: int, sums: Floats
) -> Floats:
    """Return the cost of each of `size` runs, and add their totals by period to `sums`."""
    step, order_costs = instance.unit_size, instance.order_costs
    holding, shortage = instance.holding_costs, instance.shortage_costs
    reviews = {review.period - 1: review for review in plan}
    cost = np.zeros(size)
    # For the last few periods, how far each run's position was above the lowest of any run.
    margins: deque[Any] = deque([0.0], maxlen=instance.lead_time + 1)
    from_lowest = is_min_max(plan) and instance.service_level is not None
    for period, day in enumerate(days):
        ordered = 0.0
        if review := reviews.get(period):
            # A review is paid for even if it orders nothing. A min-max row is not.
            cost += order_costs[period] * (day.ordered > 0 if isinstance(review, MinMax) else 1)
            cost += day.ordered * (instance.costs.unit * step)
            ordered = day.ordered.mean() * size
        held = np.maximum(day.stock, 0.0)
        cost += held * (holding[period] * step)
        short = np.flatnonzero(day.stock < 0)  # few runs, so the rest is quick
        backlog = -day.stock[short]
        if shortage[period]:
            cost[short] += backlog * (shortage[period] * step)
        in_stock, unmet = size - len(short), np.minimum(backlog, day.demand[short]).sum()
        sums[:5, period] += np.array([in_stock, held.sum(), ordered, day.demand.sum(), unmet])
        if from_lowest:
            closed = not review and period + 1 in instance.rules.no_order_in
            margins.append(margins[-1] if closed else day.position - np.min(day.position))
            sums[5, period] += np.count_nonzero(day.stock >= margins[0])
    cost -= day.stock * (instance.costs.salvage * step)
    return cost
