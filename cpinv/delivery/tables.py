"""An instance as arrays, with a row for each item and a column for each scenario."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cpinv.core import checks
from cpinv.delivery.instance import DeliveryInstance

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Tables:
    """A figure that is the same in every scenario is a single column."""

    target: float
    space: float | None
    probability: Array
    mean: Array
    sd: Array
    deliveries: Array
    guaranteed_share: Array
    initial_stock: Array
    size: Array
    holding_cost: Array
    shortage_cost: Array
    capacity_cost: Array
    top_up_cost: Array

    def space_used(self, stock: Array) -> float:
        """Each item needs room for its largest stock."""
        return float(np.sum(self.size[:, 0] * stock.max(axis=1)))

    def fits(self, stock: Array) -> bool:
        """Whether there is room for `stock`, allowing for rounding in the sum."""
        return self.space is None or self.space_used(stock) <= self.space * (1 + 1e-14)


def tabulate(instance: DeliveryInstance) -> Tables:
    items, scenarios = instance.items, len(instance.probabilities)

    def column(values: list[float]) -> Array:
        return np.array(values, dtype=float)[:, None]

    mean = np.array([checks.spread(item.mean, scenarios) for item in items])
    sd = np.array([checks.spread(item.sd or 0.0, scenarios) for item in items])
    cv = np.array([checks.spread(item.cv or 0.0, scenarios) for item in items])
    return Tables(
        target=instance.service_level,
        space=instance.capacity,
        probability=np.array(instance.probabilities),
        mean=mean,
        sd=sd + cv * mean,
        deliveries=column([item.deliveries for item in items]),
        guaranteed_share=column([item.guaranteed_share for item in items]),
        initial_stock=column([item.initial_stock for item in items]),
        size=column([item.size for item in items]),
        holding_cost=column([item.costs.holding for item in items]),
        shortage_cost=column([item.costs.shortage for item in items]),
        capacity_cost=column([item.costs.capacity for item in items]),
        top_up_cost=column([item.costs.top_up for item in items]),
    )
