"""Stock by age on many shelves at once, a period at a time, under any of the model's keys.

There is a shelf for each demand path of a sample. Without a sample there is one for each state
that stock can be in: each period splits every shelf by its demand, and equal shelves merge again.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cpinv.perishable.problem import Problem
from cpinv.perishable.stock_models.scenarios import Scenarios, copy_means
from cpinv.perishable.stock_models.stock import Figures, TooLargeError, stock_range
from propagators.numerics.arrays import Floats
from propagators.perishable import shelves as kernels

_NEGLIGIBLE = 1e-18  # a million states of this weight are far inside the tolerance on a target
_NO_LOSS = np.zeros(0)


@dataclass
class Shelves:
    """The shelves as `period` opens. `table` has a column for each, and these rows:

    - `remembered` rows, used in turn, of what left the position in the latest periods;
    - net stock;
    - from row `oldest` on, a batch for each period of arrival in `arrivals`, then spare rows.

    Exact shelves split into at most `most` columns.
    """

    problem: Problem
    scenarios: Scenarios | None
    most: int
    period: int
    table: Floats
    weights: Floats
    remembered: int
    oldest: int
    arrivals: list[int]

    @classmethod
    def opening(cls, problem: Problem, scenarios: Scenarios | None, most: int = 0) -> Self:
        instance, lead = problem.instance, problem.lead
        if scenarios is None and not problem.whole_units:
            raise TooLargeError
        batches = {-1 - age: units for age, units in enumerate(instance.shelf) if units}
        arrivals = sorted(batches)
        rows = [0] * lead + [sum(instance.shelf) - instance.backlog, *map(batches.get, arrivals)]
        weights = np.ones(1) if scenarios is None else scenarios.weights
        table = np.outer(np.array(rows, float), np.ones(len(weights)))
        return cls(problem, scenarios, most, 0, table, weights, lead, lead + 1, arrivals)

    @property
    def copies(self) -> int:
        return 1 if self.scenarios is None else self.scenarios.copies

    @property
    def net(self) -> Floats:
        return np.asarray(self.table[self.remembered])

    def means(self, values: Floats) -> Floats:
        return copy_means(values, self.weights, self.copies)

    def mean(self, values: Floats) -> float:
        return float(np.einsum("i,i", values, self.weights))  # `@` would wake every core

    def position(self) -> Floats:
        """What the review whose order arrives in this period counted, a lead time ago."""
        return np.asarray(
            self.table[: self.remembered + 1].sum(axis=0) + self.problem.due[self.period]
        )

    def with_own_demand(self) -> "Shelves":
        """The same shelves, which draw each period's demand once however often they run it."""
        if self.scenarios is None:
            return self
        return replace(self, scenarios=self.scenarios.remembered())

    def copy(self, stop: int, remember: bool = True) -> "Shelves":
        """Shelves to change, with room for what arrives before period `stop`."""
        kept, count = self.remembered * remember, len(self.arrivals)
        spare = 1 + sum(map(bool, self.problem.due[self.period : stop]))
        table = np.empty((kept + 1 + count + spare, len(self.weights)))
        table[: kept + 1] = self.table[self.remembered - kept : self.remembered + 1]
        table[kept + 1 : kept + 1 + count] = self.table[self.oldest : self.oldest + count]
        state = (self.period, table, self.weights, kept, kept + 1, [*self.arrivals])
        return Shelves(self.problem, self.scenarios, self.most, *state)

    def receive(self, orders: Floats | None) -> None:
        """Take in these orders, and the open order that is due."""
        due = self.problem.due[self.period]
        if due or orders is not None:
            batch = self.table[self.oldest + len(self.arrivals)]
            np.add(0.0 if orders is None else orders, due, out=batch)
            kernels.receive(batch, self.net)
            self.arrivals.append(self.period)

    def serve(self, with_unmet: bool) -> Floats:
        """The period's service and its mean unmet demand, in each copy.

        Each shelf adds its chance of covering demand, which varies far less than a count.
        """
        cdf, low, grain = self.problem.kernel_table(self.period)
        loss = self.problem.tables[self.period].losses if with_unmet else _NO_LOSS
        sums = np.empty((2, self.copies))
        kernels.serve(cdf, loss, low, grain, self.net, self.weights, sums)
        return sums

    def sell(self) -> tuple[float, float, float]:
        """Go on to the next period. Returns the mean stock carried, waste and lost sales."""
        carried, wasted, lost, spent = self._sell()
        self._close(spent)
        return carried, wasted, lost

    def sell_in_detail(self, order_chance: Floats, ordered: Floats) -> Figures:
        """Go on to the next period. Returns this one's figures, with those of its order."""
        service, unmet = self.serve(with_unmet=True)
        spent = self._sell()[-1]
        batches = zip(self.arrivals, self.table[self.oldest :], strict=False)
        by_age = {self.period - arrival: self.mean(batch) for arrival, batch in batches}
        expired = by_age.pop(self.problem.life - 1, None) is not None
        owed = unmet if self.problem.lost else self.means(np.maximum(-self.net, 0.0))
        figures = Figures(
            service=service,
            order_chance=order_chance,
            ordered=ordered,
            carried=self.means(np.maximum(self.net, 0.0)),
            wasted=self.means(self.table[self.oldest]) if expired else np.zeros(self.copies),
            backlog=float(owed.mean()),
            by_age=by_age,
            stock_range=stock_range(self.net, self.weights if self.copies == 1 else None),
            unmet=unmet,
        )
        self._close(spent)
        return figures

    def _sell(self) -> tuple[float, float, float, int]:
        problem, period = self.problem, self.period
        demand = self._split() if self.scenarios is None else self.scenarios.demand(period)
        gone = self.table[period % self.remembered] if self.remembered else np.empty(len(demand))
        batches = self.table[self.oldest : self.oldest + len(self.arrivals)]
        expires = self.arrivals[:1] == [period + 1 - problem.life]
        flags = problem.lifo, problem.lost, expires
        return kernels.sell(batches, self.net, demand, *flags, self.weights, gone)

    def _close(self, spent: int) -> None:
        """Drop the batches that have expired, or that have sold out on every shelf."""
        del self.arrivals[:spent]
        self.oldest += spent
        if self.scenarios is None:
            self._merge()
        self.period += 1

    def _split(self) -> Floats:
        units, masses = self.problem.tables[self.period].outcomes
        if len(units) * len(self.weights) > self.most:
            raise TooLargeError
        demand = np.repeat(units, len(self.weights))
        self.table = np.tile(self.table, len(units))
        self.weights = np.outer(masses, self.weights).ravel()
        return demand

    def _merge(self) -> None:
        live = self.table[: self.oldest + len(self.arrivals)]
        live[self.remembered + 1 : self.oldest] = 0
        slots = np.zeros(2 << len(self.weights).bit_length(), np.int64)
        count = kernels.merge(live, self.weights, _NEGLIGIBLE, slots)
        self.table, self.weights = self.table[:, :count].copy(), self.weights[:count].copy()
