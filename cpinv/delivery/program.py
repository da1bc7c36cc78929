"""The convex program (4.2), of which the static model (3.18) is the case of one scenario.

Item i has an initial stock m, a capacity W, and in each scenario u a stock M:

    minimise    sum over i of  capacity_cost(W) + sum over u of p(u) cost(M)
    subject to  sum over i of  risk(M) <= -log(service_level)    in each scenario
                sum over i of  per_unit W  <= at_most            for each limit, and for the space
                m <= M <= W <= max_stock

where cost(M) = top_up(M - m) + holding (M - m) + (holding + shortage) backlog(M). The costs of
capacity and of a top-up are linear but for their kinks.

The variables are shares of each item's span: M = m + span x fill and W = m + span x room. The span
ends where more stock makes no difference or cannot fit. The first two kinds of constraint, the only
ones that tie items together, are scaled to read `load <= 1`.
"""

import math
from dataclasses import dataclass

import numpy as np

from cpinv.delivery.bridge import REACH, TAIL, Bridge, Curve
from cpinv.delivery.kinks import Kinks
from cpinv.delivery.tables import Array, Tables


@dataclass(frozen=True)
class Point:
    """The program at one value of its variables, with derivatives by `fill`.

    The derivatives are those of `smooth_cost`, which leaves out the kinks.
    """

    fill: Array
    room: Array
    cost: float
    smooth_cost: float
    cost_slope: Array
    cost_bend: Array
    loads: Array  # of each scenario, then of each limit
    load_slope: Array
    load_bend: Array

    def bend(self, prices: Array) -> Array:
        """The Lagrangian's second derivative by each fill."""
        return self.cost_bend + prices[: self.fill.shape[1]] * self.load_bend


class Program:
    def __init__(self, tables: Tables, bridge: Bridge) -> None:
        self.tables, self.bridge = tables, bridge
        self.budget = -math.log(tables.target)
        start = tables.initial_stock
        self.scenarios = len(tables.probability)
        most = np.minimum(REACH * bridge.scale.max(axis=1, keepdims=True), tables.max_stock)
        self.span = np.maximum(most - start, 0.0)
        spares = [max(row.most - row.used(start), 0.0) for row in tables.rows]
        for row, spare in zip(tables.rows, spares, strict=True):
            cramped = row.per_unit * self.span[:, 0] > spare
            self.span[cramped, 0] = spare / row.per_unit[cramped]
        # A column for each limit. Where there is none, one stands in that no plan uses.
        self.room_load = np.zeros((len(start), max(1, len(spares))))
        for column, (row, spare) in enumerate(zip(tables.rows, spares, strict=True)):
            self.room_load[:, column] = row.per_unit * self.span[:, 0] / (spare or 1.0)
        self.kinks = Kinks(tables, self.span)
        reach = self.fill(REACH * bridge.scale)
        self._by_reach = np.arange(len(start))[:, None], np.argsort(reach, axis=1)
        self._between_reaches = np.diff(reach[self._by_reach], axis=1, prepend=0.0)
        self.room_cost = (tables.capacity_cost * self.span)[:, 0] + self.kinks.passed
        self.fixed_cost = tables.capacity_charge(start)
        # The scales of stock in a fill of 1, and the fill that makes one scale (or all there is).
        self._stretch = np.minimum(bridge.in_scales(self.span, unused=0.0), 1e100)
        self.stride = 1 / np.maximum(self._stretch, 1.0)
        self._fill_cost = (
            tables.probability * (tables.holding_cost + tables.top_up_cost) * self.span
        )
        self._backlog_cost = (
            tables.probability * (tables.holding_cost + tables.shortage_cost) * bridge.scale
        )

    def stock(self, fill: Array) -> Array:
        stock = self.tables.initial_stock + self.span * fill
        return np.asarray(np.minimum(stock, self.tables.max_stock))

    def fill(self, stock: Array) -> Array:
        """The nearest fill to `stock`."""
        top_up = np.clip(stock - self.tables.initial_stock, 0.0, self.span)
        return np.asarray(top_up / np.where(self.span > 0, self.span, 1.0))

    def risk(self, fill: Array) -> Curve:
        """The share of its scenario's budget of risk that each stock takes."""
        return self._by_fill(self.bridge.risk(self.stock(fill)), 1 / self.budget)

    def costs(self, fill: Array) -> Curve:
        """The smooth cost of each stock, weighted by the chance of its scenario."""
        value = slope = bend = np.zeros_like(fill)
        if self._backlog_cost.any():
            backlog = self.bridge.backlog(self.stock(fill))
            value, slope, bend = self._by_fill(backlog, self._backlog_cost)
        return Curve(value + self._fill_cost * fill, slope + self._fill_cost, bend)

    def at(self, fill: Array, room: Array) -> Point:
        costs, risk = self.costs(fill), self.risk(fill)
        smooth = self.fixed_cost + float((self.room_cost * room).sum() + costs.value.sum())
        cost = smooth + float(self.kinks.costs(fill, room).sum()) if self.kinks.count else smooth
        loads = self.loads(risk.value, room)
        slopes = costs.slope, costs.bend
        return Point(fill, room, cost, smooth, *slopes, loads, risk.slope, risk.bend)

    def loads(self, risks: Array, room: Array) -> Array:
        return np.concatenate((risks.sum(axis=0), (self.room_load * room[:, None]).sum(axis=0)))

    def limit_prices(self, prices: Array) -> Array:
        """What each room pays for its share of the limits, at these prices of the loads."""
        return np.asarray((self.room_load * prices[self.scenarios :]).sum(axis=1))

    def plan_at(self, fill: Array) -> Point:
        """The point at which each item has just the room for its largest stock."""
        return self.at(fill, fill.max(axis=1))

    def slopes(self, point: Point, prices: Array) -> tuple[Array, Array]:
        """The gradient of the Lagrangian, smooth cost + prices x (loads - 1), by fill and room."""
        by_fill = point.cost_slope + prices[: self.scenarios] * point.load_slope
        return by_fill, self.room_cost + self.limit_prices(prices)

    def lower_bound(self, point: Point, prices: Array, kink_prices: Array) -> float:
        """A cost that no feasible plan is below, from any point and any prices of 0 or more."""
        # No feasible plan costs less than its Lagrangian, which is convex and so lies above its
        # tangent plane.
        (by_fill, by_room), cost, kinks = self.slopes(point, prices), point.smooth_cost, self.kinks
        if kinks.count:
            # A kink's cost lies above any line through its place with a slope from 0 to its rise.
            rates = np.minimum(kink_prices, kinks.rise)
            by_fill, by_room = kinks.added(by_fill, by_room, rates)
            cost += float((rates * (kinks.pick(point.fill, point.room) - kinks.place)).sum())
        least = self._least(by_fill, by_room)
        drop = least - (by_fill * point.fill).sum() - (by_room * point.room).sum()
        # Stock beyond its reach does not fit, or can save no more than the tails that are left.
        risk_price = prices[: self.scenarios].sum() / self.budget
        tails = self._backlog_cost.sum() + len(self.span) * risk_price
        bound = cost + (prices * (point.loads - 1)).sum() + drop - TAIL * tails
        return max(self.fixed_cost, float(bound))

    def _least(self, by_fill: Array, by_room: Array) -> float:
        """The least of a linear function over 0 <= fill <= room, with each fill within its reach.

        A fill of negative slope takes all that it may. An item's value is then piecewise linear in
        its room, so it is least at no room or at one of the reaches.
        """
        gain = np.minimum(by_fill, 0.0)[self._by_reach]
        from_here = gain[:, ::-1].cumsum(axis=1)[:, ::-1]
        values = ((by_room[:, None] + from_here) * self._between_reaches).cumsum(axis=1)
        return float(np.minimum(values.min(axis=1), 0.0).sum())

    def _by_fill(self, curve: Curve, factor: Array | float) -> Curve:
        rate = factor * self._stretch
        return Curve(factor * curve.value, rate * curve.slope, rate * (self._stretch * curve.bend))
