"""A plan followed through the sales that really came, by its model's simulator."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpinv.core.errors import InputError
from cpinv.core.notices import KeyName, Notice, joined
from cpinv.core.reviews import Review
from cpinv.core.validation import keys_in_use
from cpinv.cycle.instance import CycleInstance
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
    """Raise InputError if the instance uses a key that a replay would not follow."""
    followed = _FOLLOWED + _FOLLOWED_ON_SHELVES * isinstance(instance, PerishableInstance)
    if refused := keys_in_use(instance, beyond=frozenset(followed.split())):
        keys = joined(map(KeyName, refused))
        raise InputError(Notice("a backtest cannot honour {keys}: leave that out", keys=keys))


def replay(instance: Stocked, plan: Sequence[Review], sales: Floats) -> Course:
    """Return the stock, the unmet sales, the cost and the waste that the plan would have had."""
    if isinstance(instance, PerishableInstance):
        stock, cost, waste = _perishable(instance, plan, sales)
    else:
        stock, cost, waste = *_lasting(instance, plan, sales), 0.0
    order_costs = instance.order_costs
    cost += math.fsum(order_costs[review.period - 1] for review in plan)
    cost += float(np.maximum(stock, 0) @ instance.holding_costs)
    return Course(stock, np.minimum(sales, np.maximum(np.negative(stock), 0)).tolist(), cost, waste)


def _lasting(
    instance: CycleInstance, plan: Sequence[Review], sales: Floats
) -> tuple[list[float], float]:
    """The closing stocks, and the cost of the units less their salvage."""
    from cpinv.cycle.simulate import follow

    step = instance.unit_size
    ordered, _, _, left = zip(*follow(instance, plan, (sales / step).tolist()), strict=True)
    # Rounded, or sales such as 0.1 and 0.2 would leave a speck of backlog.
    stock = [round(float(steps) * step, 9) + 0.0 for steps in left]
    bought = round(math.fsum(ordered) * step, 9)
    return stock, instance.costs.unit * bought - instance.costs.salvage * stock[-1]


def _perishable(
    instance: PerishableInstance, plan: Sequence[Review], sales: Floats
) -> tuple[list[float], float, float]:
    """The closing stocks, the cost of the units and the waste, and the units wasted."""
    from cpinv.perishable.simulate import follow, policy_of

    whole = np.diff(np.floor(sales.cumsum() + 0.5), prepend=0.0)  # this model counts whole units
    days = list(follow(instance, policy_of(tuple(plan)), whole[:, None], 1))
    costs = (
        unit * day.ordered[0] + waste * day.wasted[0]
        for day, unit, waste in zip(days, instance.unit_costs, instance.waste_costs, strict=True)
    )
    stock = [float(day.carried[0] - day.backlog[0]) for day in days]
    return stock, math.fsum(costs), math.fsum(day.wasted[0] for day in days)
