"""A plan followed through the sales that really came."""

import math
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from cpinv.core.errors import InputError
from cpinv.core.reviews import Review, round_to_packs
from cpinv.core.validation import keys_in_use
from cpinv.cycle.instance import CycleInstance
from cpinv.demand.sampling import Sampler
from cpinv.perishable.instance import PerishableInstance
from propagators.numerics.arrays import Floats

Stocked = CycleInstance | PerishableInstance

# Any other key is refused, so that a new one cannot shape the plan and be missed by its replay.
_FOLLOWED = (
    "model name service_level fill_rate initial_stock lead_time step shelf_life rules.no_order_in "
    "demand.distribution demand.mean demand.sd demand.cv demand.pmf "
    "costs.order costs.holding costs.unit costs.waste costs.salvage pack_size min_order"
)
_FOLLOWED_ON_SHELVES = " open_orders unmet_demand issuing"


class Course(NamedTuple):
    """By period. `stock` is what is left at its end, and below 0 a backlog or lost sales."""

    stock: list[float]
    unmet: list[float]  # of the period's own sales
    cost: float
    waste: float


def check_followed(instance: Stocked) -> None:
    followed = _FOLLOWED + _FOLLOWED_ON_SHELVES * isinstance(instance, PerishableInstance)
    if refused := keys_in_use(instance, beyond=frozenset(followed.split())):
        raise InputError(f"a backtest cannot honour {', '.join(refused)}: leave that out")


def replay(instance: Stocked, plan: Sequence[Review], sales: Floats) -> Course:
    if isinstance(instance, PerishableInstance):
        stock, cost, waste = _perishable(instance, plan, sales)
    else:
        stock, cost, waste = *_lasting(instance, plan, sales.tolist()), 0.0
    order_costs = instance.order_costs
    cost += math.fsum(order_costs[review.period - 1] for review in plan)
    cost += float(np.maximum(stock, 0) @ instance.holding_costs)
    return Course(stock, np.minimum(sales, np.maximum(np.negative(stock), 0)).tolist(), cost, waste)


def _lasting(
    instance: CycleInstance, plan: Sequence[Review], sales: list[float]
) -> tuple[list[float], float]:
    """The closing stocks, and the cost of the units less their salvage."""
    levels = {review.period - 1: review.level for review in plan}
    arrivals = [0.0] * (len(sales) + instance.lead_time)
    stock = position = instance.initial_stock
    closing = []
    for period, sold in enumerate(sales):
        if period in levels:
            arrivals[period + instance.lead_time] = order = _order(
                instance, levels[period] - position
            )
            position += order
        # Rounded, or sales such as 0.1 and 0.2 would leave a speck of backlog.
        stock, position = round(stock + arrivals[period] - sold, 9), round(position - sold, 9)
        closing.append(stock)
    return closing, instance.costs.unit * math.fsum(arrivals) - instance.costs.salvage * stock


def _order(instance: CycleInstance, lacking: float) -> float:
    if lacking <= 0 or not instance.in_lots:
        return max(lacking, 0)
    steps = round(lacking / instance.unit_size, 9)
    return float(round_to_packs(steps, *instance.lots)) * instance.unit_size


class _Recorded:
    """Stands in for a sampler, and draws what really sold."""

    def __init__(self, sales: Floats) -> None:
        self._sales = sales

    def draw(self, rng: object, period: int, size: int) -> Floats:
        return np.full(size, self._sales[period])


def _perishable(
    instance: PerishableInstance, plan: Sequence[Review], sales: Floats
) -> tuple[list[float], float, float]:
    """The closing stocks, the cost of the units and the waste, and the units wasted."""
    from cpinv.perishable.simulate import policy_of, run

    whole = np.diff(np.floor(sales.cumsum() + 0.5), prepend=0.0)  # this model counts whole units
    source, unused = cast(Sampler, _Recorded(whole)), np.random.default_rng(0)
    days = list(run(instance, policy_of(tuple(plan)), source, unused, 1))
    costs = (
        unit * day.ordered[0] + waste * day.wasted[0]
        for day, unit, waste in zip(days, instance.unit_costs, instance.waste_costs, strict=True)
    )
    stock = [float(day.carried[0] - day.backlog[0]) for day in days]
    return stock, math.fsum(costs), math.fsum(day.wasted[0] for day in days)
