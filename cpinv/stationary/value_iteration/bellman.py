"""The Bellman operator of an instance within bounds: the arrays that the kernels need."""

from collections.abc import Iterator

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.results import TOLERANCE
from cpinv.stationary.period import Period
from cpinv.stationary.value_iteration.bounds import Bounds
from propagators.numerics.arrays import Floats
from propagators.stationary.bellman import (
    ROOT,
    Choice,
    Orders,
    Scratch,
    Stage,
    apply_bellman,
    gather,
    order_at_once,
    sum_root,
)
from propagators.stationary.shelf import UNITS, Shelf, grow_tree

STEPS_A_CALL = 30_000_000  # between two looks at the clock
_NONE = np.empty(0, np.int16)
_VALUES_ONLY = Choice(_NONE, _NONE, 0.0, np.inf)


class Bellman:
    """`apply` improves values and notes the best order of each state in `orders`.

    A state in which no order gives the service level costs `penalty` more.
    """

    def __init__(self, period: Period, bounds: Bounds, clock: Clock, penalty: float = 0.0) -> None:
        self.period, self.bounds, self._clock, self._penalty = period, bounds, clock, penalty
        instance = period.instance
        self.box = bounds.box(instance)
        self._shelf = shelf = _shelf(period, bounds)
        self._units = np.arange(shelf.tree[-1, UNITS] + 1)[:, None] + np.arange(
            shelf.expiring_values
        )
        self._owed = np.arange(-bounds.backlog, 0)
        self._stage = self._costs()
        self._scratch = self._new_scratch(bounds.order + 1 if instance.delay else 1)
        openings = bounds.backlog + len(shelf.tree) * shelf.expiring_values
        self._opened = np.empty(0 if instance.delay else openings)
        self.orders = np.zeros(self.box.size, np.int16)
        self._least, self._failing = _NONE, np.empty(0, bool)
        if instance.service_level is not None:
            self._least, self._failing = self._least_orders()

    def apply(self, values: Floats, out: Floats, tie: float) -> None:
        choice = Choice(self.orders, self._least, tie, np.inf)
        if self.period.instance.delay:
            self._apply(self._stage, choice, self._scratch, values, out)
        else:
            free = self._stage._replace(order_costs=np.zeros(1))
            self._apply(free, _VALUES_ONLY, self._scratch, values, self._opened)
            self._order_at_once(self._stage.order_costs, choice, self._opened, out)
        if self._penalty:
            np.add(out, self._penalty, out=out, where=self._failing)

    def _costs(self) -> Stage:
        period, instance = self.period, self.period.instance

        def cost(total: np.ndarray, expiring: np.ndarray) -> Floats:
            net = period.charges(period.outcome(total, expiring)).net
            if not instance.backorders:
                return net
            # A backlog past the deepest is dropped. Its units still have to be bought, or it
            # would pay to linger there.
            dropped = period.demand.short(total + self.bounds.backlog)
            return net + instance.factor * instance.costs.unit * dropped

        sizes = np.arange(self.bounds.order + 1)
        return Stage(
            order_costs=instance.costs.order * (sizes > 0) + instance.costs.unit * sizes,
            stock_costs=cost(self._units, self._units - self._units[:, :1]),
            backlog_costs=cost(self._owed, np.zeros_like(self._owed)),
            discount=instance.factor,
        )

    def _least_orders(self) -> tuple[Orders, np.ndarray]:
        """The least order that gives the service level or else the largest, and where none does.

        The operator takes the chance of no stock-out back through the lead time, negated so that it
        is a cost. Later orders arrive too late to count, so they are taken to be 0.
        """
        instance, shelf, stage = self.period.instance, self._shelf, self._stage
        assert instance.service_level is not None
        chance = -np.concatenate(
            [
                self.period.covered(self._owed),
                self.period.covered(self._units)[shelf.tree[:, UNITS]].ravel(),
            ]
        )
        least, out = np.zeros_like(self.orders), np.empty(self.box.size)
        choice = Choice(least, _NONE, 0.0, TOLERANCE / 2 - instance.service_level)
        free = Stage(0 * stage.order_costs, 0 * stage.stock_costs, 0 * stage.backlog_costs, 1.0)
        if not instance.delay:
            self._order_at_once(free.order_costs, choice, chance, out)
            return least, out > choice.threshold
        chance = np.tile(chance, self.box.pipelines)
        for _ in range(instance.delay - 1):
            idle = free._replace(order_costs=np.zeros(1))
            self._apply(idle, _VALUES_ONLY, self._new_scratch(1), chance, out)
            chance, out = out, chance
        self._apply(free, choice, self._scratch, chance, out)
        return least, out > choice.threshold

    def _new_scratch(self, orders: int) -> Scratch:
        shelf = self._shelf
        slots = (self.period.instance.shelf_life or 1) if shelf.fifo else 1
        return Scratch(
            rows=np.empty((shelf.backlog + len(shelf.tree), orders)),
            sums=np.empty((slots, shelf.backlog + self._units[-1, -1] + 1, orders)),
            expected=np.empty(orders),
            order_values=np.empty((shelf.expiring_values, orders)),
        )

    def _apply(
        self, stage: Stage, choice: Choice, scratch: Scratch, values: Floats, out: Floats
    ) -> None:
        shelf = self._shelf
        radix = self.bounds.order + 1 if self.period.instance.delay else 0
        given = shelf, stage, choice, scratch, values, out, radix
        stocks, root = len(shelf.tree), scratch.sums[ROOT]
        steps = (shelf.expiring_values + shelf.most_demand) * len(stage.order_costs)
        root_steps = (1 + min(shelf.backlog, shelf.most_demand)) * len(stage.order_costs)
        if len(root) * root_steps <= STEPS_A_CALL:
            steps += len(root) * root_steps // stocks
            for first, stop in self._pieces(self.box.pipelines * stocks, steps):
                apply_bellman(*given, False, first, stop)
            return
        # With a deep backlog, the first step of one pipeline is itself too long for one call.
        for pipeline in range(self.box.pipelines):
            gather(shelf, stage, values, pipeline, radix, scratch.rows)
            for first, stop in self._pieces(len(root), root_steps):
                sum_root(shelf, scratch.rows, root, first, stop)
            for first, stop in self._pieces(stocks, steps):
                apply_bellman(*given, True, pipeline * stocks + first, pipeline * stocks + stop)

    def _order_at_once(self, ordering: Floats, choice: Choice, opened: Floats, out: Floats) -> None:
        offers = np.empty((1, len(ordering)))
        for first, stop in self._pieces(len(out), len(ordering)):
            order_at_once(self._shelf, ordering, choice, offers, opened, out, first, stop)

    def _pieces(self, count: int, steps_each: int) -> Iterator[tuple[int, int]]:
        size = 1 + STEPS_A_CALL // steps_each
        for first in range(0, count, size):
            self._clock.check()
            yield first, min(first + size, count)


def _shelf(period: Period, bounds: Bounds) -> Shelf:
    life, demand, top = period.instance.shelf_life, period.demand, bounds.stock
    digits = life - 1 if life else 1
    fifo = life is not None and period.instance.issuing == "fifo"
    tree = np.empty(((top + 1) ** digits, 4), np.int32)
    grow_tree(tree, digits, top, fifo)
    padding = (0, bounds.backlog + top * (digits + 1) + 1)
    return Shelf(
        tree=tree,
        mass=np.pad(demand.mass, padding),
        tail=np.pad(demand.tail, padding),
        most_demand=demand.high,
        expiring_values=top + 1 if life else 1,
        stride=len(tree) if life else 1,
        max_units=top,
        backlog=bounds.backlog,
        fifo=fifo,
    )
