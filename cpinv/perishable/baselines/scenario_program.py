"""The scenario MILP of Hendrix et al. (2013), their equations 8 to 13.

On each path, with A all that has been received, U all demand plus waste, and M the shelf life,
equations 11 to 13 say that

    A(t) = max(A(t-1), U(t-1) + S(t)) at a review        U(t) = max(U(t-1) + d(t), A(t - M + 1)).

That takes two binaries for each path and period, whatever the shelf life, and equation 8 a third.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from cpinv.core.highs import Program
from cpinv.core.results import TOLERANCE
from cpinv.core.reviews import Review
from cpinv.perishable.instance import PerishableInstance
from propagators.numerics.arrays import Floats


def paths_needed(instance: PerishableInstance, paths: int) -> list[int]:
    """How many must be served in each period."""
    return [max(1, math.ceil((target - TOLERANCE) * paths)) for target in instance.targets]


class ScenarioProgram:
    """`demand` has a row of whole units for each period, and a column for each path."""

    def __init__(self, instance: PerishableInstance, demand: Floats) -> None:
        self._instance, self._share = instance, 1 / demand.shape[1]
        self.program = program = Program()
        # Levels go up to the most that an order, and the stock that it finds, could ever sell.
        life, peaks, stocked = instance.shelf_life, demand.max(axis=1), sum(instance.shelf)
        tops = [stocked + peaks[max(0, t - life + 1) : t + life].sum() for t in range(len(peaks))]
        cap = math.inf if instance.rules.max_level is None else math.floor(instance.rules.max_level)
        self._tops = np.minimum(tops, cap).tolist()
        self._levels = [program.variable(high=top, whole=True) for top in self._tops]
        self._reviews = [
            program.variable(cost * instance.charge_empty_orders, high=1, whole=True)
            for cost in instance.order_costs
        ]
        self._keep_rules()
        needed = paths_needed(instance, demand.shape[1])
        since = self._force_reviews(np.sum(demand == 0, axis=1) < needed)
        served = [self._follow(path, since) for path in demand.T.tolist()]
        for flags, least in zip(zip(*served, strict=True), needed, strict=True):  # 9
            program.row([(flag, 1) for flag in flags], low=least)

    def plan(self, values: Floats) -> tuple[Review, ...]:
        rows = enumerate(zip(values[self._reviews], values[self._levels], strict=True), 1)
        return tuple(Review(t, round(level)) for t, (review, level) in rows if review > 0.5)

    def _count(self, first: int, length: int, low: float = 0, high: float = math.inf) -> None:
        """Limit the reviews in a run of periods."""
        self.program.row([(y, 1) for y in self._reviews[first : first + length]], low, high)

    def _force_reviews(self, needs_stock: Iterable[bool]) -> list[int]:
        """For each period, the earliest that its last review can be, or -1 if it may have none."""
        life, since = self._instance.shelf_life, [-1]
        for t, needs in enumerate(needs_stock):
            # Once the initial stock has expired, stock can only be from a review within its life.
            if needs and (t >= life - 1 or not self._instance.shelf):
                since.append(max(0, t - life + 1))
                self._count(since[-1], t + 1 - since[-1], low=1)
            else:
                since.append(since[-1])
        return since[1:]

    def _keep_rules(self) -> None:
        rules, periods, count = self._instance.rules, self._instance.periods, self._count
        for period in rules.no_order_in:
            count(period - 1, 1, high=0)
        for period in rules.order_in:
            count(period - 1, 1, low=1)
        if rules.max_orders is not None:
            count(0, periods, high=rules.max_orders)
        for t in range(periods):
            if rules.min_cycle:
                count(t, rules.min_cycle, high=1)
            if rules.max_cycle and t + rules.max_cycle < periods:
                count(t + 1, rules.max_cycle, low=1)

    def _follow(self, demand: Sequence[float], since: Sequence[int]) -> list[int]:
        """Add one path, and return the binary of each period that says that it is served."""
        instance, program, share = self._instance, self.program, self._share
        life, shelf, order_costs = instance.shelf_life, instance.shelf, instance.order_costs
        holding_costs, waste_costs = instance.holding_costs, instance.waste_costs

        def fixed(units: float) -> int:
            return program.variable(low=units, high=units)

        received = {-1 - age: fixed(sum(shelf[age:])) for age in range(max(1, len(shelf)))}
        used, served = fixed(instance.backlog), []
        # The big-Ms: the most that can be on the shelf, and that can be owed as each period opens.
        most, debts = float(sum(shelf)), [float(instance.backlog)]
        for t, (asked, top) in enumerate(zip(demand, self._tops, strict=True)):
            review, level, before = self._reviews[t], self._levels[t], received[t - 1]
            owed = debts[t]
            price = 0.0 if instance.charge_empty_orders else share * order_costs[t]
            orders = program.variable(price, high=1, whole=True)
            order = program.variable(share * instance.unit_costs[t])
            received[t] = supply = program.variable()
            program.row([(supply, 1), (before, -1), (order, -1)], 0, 0)
            above = [(supply, 1), (used, -1), (level, -1)]  # stock after ordering, less the level
            program.row([*above, (review, -top - owed)], low=-top - owed)  # 11
            program.row([*above, (orders, most)], high=most)
            program.row([(order, 1), (orders, -top - owed)], high=0)
            program.row([(orders, 1), (review, -1)], high=0)
            most = max(most, top)
            # A review clears the backlog, as no level is below 0.
            owed = owed + asked if since[t] < 0 else sum(demand[since[t] : t + 1])
            debts.append(owed)

            served.append(program.variable(high=1, whole=True))
            program.row([(supply, 1), (used, -1), (served[-1], -owed)], low=asked - owed)  # 8
            after, waste = program.variable(), []
            if (expiring := received.get(t - life + 1)) is not None:  # 12 and 13
                units = program.variable(share * waste_costs[t])
                expires = program.variable(high=1, whole=True)
                program.row([(after, 1), (expiring, -1)], low=0)
                first = max(0, t - life + 1)
                ahead = debts[first] + sum(demand[first : t + 1])
                program.row([(after, 1), (expiring, -1), (expires, ahead)], high=ahead)
                program.row([(units, 1), (expires, -most)], high=0)
                waste = [(units, -1)]
            program.row([(after, 1), (used, -1), *waste], asked, asked)
            carried = program.variable(share * holding_costs[t])
            program.row([(carried, 1), (supply, -1), (after, 1)], low=0)
            used = after
        return served
