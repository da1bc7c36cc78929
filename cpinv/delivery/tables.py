"""An instance as arrays, with a row for each item and a column for each scenario."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cpinv.core import checks
from cpinv.core.errors import shown
from cpinv.delivery.instance import DeliveryInstance

Array = NDArray[np.float64]

SPACE = "capacity"  # the key of the limit on space


class Row(NamedTuple):
    """A linear limit on the items' largest stocks, with the key that sets it."""

    key: str
    per_unit: Array
    most: float

    def used(self, stock: Array) -> float:
        return float(np.sum(self.per_unit * stock.max(axis=1)))

    def keeps(self, stock: Array) -> bool:
        """Allowing for rounding in the sum."""
        return self.used(stock) <= self.most * (1 + 1e-14)


class Breaks(NamedTuple):
    """An entry for each amount above which an item's price rises."""

    item: NDArray[np.intp]
    amount: Array
    rise: Array

    def surcharge(self, amounts: Array) -> Array:
        """What each column of amounts costs beyond the prices of the first tiers."""
        above = np.maximum(amounts[self.item] - self.amount[:, None], 0.0)
        return np.asarray((self.rise[:, None] * above).sum(axis=0))


NO_BREAKS = Breaks(np.zeros(0, np.intp), np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class Tables:
    """A figure that is the same in every scenario is a single column.

    `rows` has the instance's `limits`, and then its space. A cost is that of the first tier.
    """

    instance: DeliveryInstance
    names: tuple[str, ...]
    target: float
    rows: tuple[Row, ...]
    probability: Array
    mean: Array
    sd: Array
    deliveries: Array
    guaranteed_share: Array
    initial_stock: Array
    max_stock: Array
    size: Array
    holding_cost: Array
    shortage_cost: Array
    capacity_cost: Array
    top_up_cost: Array
    capacity_breaks: Breaks
    top_up_breaks: Breaks

    @property
    def capped(self) -> NDArray[np.bool_]:
        return np.isfinite(self.max_stock)

    @property
    def space_row(self) -> Row:
        space = self.instance.capacity
        return Row(SPACE, self.size[:, 0], math.inf if space is None else space)

    def max_stock_key(self, i: int) -> str:
        return f"items[{shown(self.names[i])}].max_stock"

    def fits(self, stock: Array) -> bool:
        return bool((stock <= self.max_stock).all()) and all(row.keeps(stock) for row in self.rows)

    def capacity_charge(self, stock: Array) -> float:
        """Each item needs room for its largest stock."""
        room = stock.max(axis=1, keepdims=True)
        return float(np.sum(self.capacity_cost * room) + self.capacity_breaks.surcharge(room)[0])

    def top_up_charge(self, stock: Array) -> float:
        """Expected over the scenarios."""
        top_up = stock - self.initial_stock
        surcharge = np.sum(self.probability * self.top_up_breaks.surcharge(top_up))
        return float(np.sum(self.probability * (self.top_up_cost * top_up)) + surcharge)


def tabulate(instance: DeliveryInstance) -> Tables:
    items, scenarios = instance.items, len(instance.probabilities)

    def column(values: list[float]) -> Array:
        return np.array(values, dtype=float)[:, None]

    def by_scenario(values: list[float | tuple[float, ...]]) -> Array:
        if any(isinstance(value, tuple) for value in values):
            return np.array([checks.spread(value, scenarios) for value in values])
        return np.array(values, dtype=float)[:, None].repeat(scenarios, axis=1)

    mean, size = by_scenario([item.mean for item in items]), column([item.size for item in items])
    sd = by_scenario([item.sd or 0.0 for item in items])
    cv = by_scenario([item.cv or 0.0 for item in items])
    rows = [
        Row(
            f"limits[{shown(name)}].at_most",
            np.array(checks.spread(limit.per_unit, len(items))),
            limit.at_most,
        )
        for name, limit in zip(instance.limit_names, instance.limits, strict=True)
    ]
    if instance.capacity is not None:
        rows.append(Row(SPACE, size[:, 0], instance.capacity))
    costs = [item.costs for item in items]
    capacity_cost, capacity_breaks = _tiers([(c.capacity, c.capacity_breaks) for c in costs])
    top_up_cost, top_up_breaks = _tiers([(c.top_up, c.top_up_breaks) for c in costs])
    return Tables(
        instance=instance,
        names=instance.names,
        target=instance.service_level,
        rows=tuple(rows),
        probability=np.array(instance.probabilities),
        mean=mean,
        sd=sd + cv * mean,
        deliveries=column([item.deliveries for item in items]),
        guaranteed_share=column([item.guaranteed_share for item in items]),
        initial_stock=column([item.initial_stock for item in items]),
        max_stock=column([math.inf if x.max_stock is None else x.max_stock for x in items]),
        size=size,
        holding_cost=column([cost.holding for cost in costs]),
        shortage_cost=column([cost.shortage for cost in costs]),
        capacity_cost=column(capacity_cost),
        top_up_cost=column(top_up_cost),
        capacity_breaks=capacity_breaks,
        top_up_breaks=top_up_breaks,
    )


def _tiers(
    tiers: Sequence[tuple[float | tuple[float, ...], tuple[float, ...]]],
) -> tuple[list[float], Breaks]:
    """From each item's prices and breaks, the first prices and all the rises."""
    first = [prices[0] if isinstance(prices, tuple) else prices for prices, _ in tiers]
    entries = [
        (i, amount, above - below)
        for i, (prices, amounts) in enumerate(tiers)
        if isinstance(prices, tuple)
        for amount, (below, above) in zip(amounts, pairwise(prices), strict=True)
        if above > below
    ]
    return first, Breaks(*map(np.array, zip(*entries, strict=True))) if entries else NO_BREAKS
