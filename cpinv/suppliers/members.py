"""One item of a supplier, solved again and again with other shares and other dates."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.errors import InputError
from cpinv.core.incumbent import FALSE_BOUND, ROUNDING, Incumbent
from cpinv.core.options import Options
from cpinv.core.results import Result
from cpinv.core.rules import Rules
from cpinv.cycle.incumbent import cost_noise, least_cost
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.results import CycleResult
from cpinv.demand.masses import Distributions
from cpinv.models import solve_instance
from cpinv.suppliers.network import Estimate
from cpinv.suppliers.rough import rough_estimate
from propagators.cycle.pricing import Plan
from propagators.numerics.arrays import Flags, Floats

if TYPE_CHECKING:
    from cpinv.perishable.instance import PerishableInstance

# What a clock that counts work is charged for each period of a solve, beside its kernels' work.
CYCLE_SECONDS, HIGH_VOLUME_SECONDS, PERISHABLE_SECONDS = 1e-4, 5e-3, 2e-2


class Found(NamedTuple):
    """The outcome of one solve of an item. `bound` and `cost` both include the item's shares."""

    bound: float  # infinite where those dates allow no plan
    cost: float = math.inf
    reviews: tuple[int, ...] = ()
    plan: Result | Plan | None = None


class Member:
    """One item of a supplier, which is solved by the default method of its own model."""

    def __init__(
        self, instance: "CycleInstance | PerishableInstance", alone: Result, options: Options
    ) -> None:
        """`alone` is the plan that the item has without regard to the others."""
        self.instance, self._options = instance, options
        self.reviewable = instance.reviewable
        self.has_bound = isinstance(instance, CycleInstance)  # whether its solves give bounds
        self.obstacle = _obstacle(instance, alone)
        self.noise = cost_noise(instance) if isinstance(instance, CycleInstance) else 0.0
        self.refuted = False  # whether any of its solves has given a bound above its plan's cost
        self.alone = self._found(alone)
        demand = Distributions(instance.demand)
        # About what one review more or less is worth to the item.
        self.scale = float(np.mean(instance.holding_costs * (demand.sds + demand.means / 10)))

    def estimate(self, longest: int, share: float | None, clock: Clock) -> Estimate | None:
        """Estimate the costs of the item's cycles of up to `longest` periods.

        The first call gives the `share` that the item can expect to pay for a date. Later calls
        give None for it, and get None if the estimate has not changed.
        """
        return None if share is None else rough_estimate(self.instance, self.alone.reviews, longest)

    def solve(self, shares: Floats, closed: Flags, gap: float, clock: Clock) -> Found:
        """Solve the item with `shares` added to its order costs and no review on `closed` dates."""
        try:
            return self._solve(shares, closed, gap, clock)
        except (MemoryError, InputError):  # such long cycles do not fit in memory
            return Found(self.alone.bound)  # neither shares nor closed dates make a plan cheaper

    def _solve(self, shares: Floats, closed: Flags, gap: float, clock: Clock) -> Found:
        """Do the work of `solve`, on a copy of the instance with those costs and rules."""
        instance = self.instance
        costs = instance.costs.model_copy(update={"order": tuple(self._with(shares).tolist())})
        changed = instance.model_copy(update={"costs": costs, "rules": self._rules(closed)})
        gap = gap if self.has_bound else self._options.gap
        result = solve_instance(changed, None, replace(self._options, gap=gap), clock)
        clock.count(uncounted_seconds(instance, result))
        if result.interrupted:
            raise KeyboardInterrupt
        return self._found(result)

    def result(self, found: Found) -> Result:
        """Turn a solve without shares into the item's result, with its status on those dates."""
        assert isinstance(found.plan, Result)
        return self._judged(found.plan, found.bound) if self.has_bound else found.plan

    def _judged(self, result: Result, bound: float) -> Result:
        """Give the result the status that it has earned beside this bound.

        Neither shares nor closed dates make a plan cheaper, so the item's bound alone holds too.
        """
        bound = math.inf if self.refuted else max(bound, self.alone.bound)
        return Incumbent.judge(result, bound, max(self._options.gap, ROUNDING), self.noise)

    def _with(self, shares: Floats) -> Floats:
        """Return the item's own order cost in each period, with its share added."""
        costs = np.array(self.instance.order_costs, float)
        costs[: len(shares)] += shares
        return costs

    def _rules(self, closed: Flags) -> Rules:
        """Return the item's own rules, with the `closed` dates added to `no_order_in`."""
        rules = self.instance.rules
        periods = {*rules.no_order_in, *(np.flatnonzero(closed) + 1).tolist()}
        return rules.model_copy(update={"no_order_in": tuple(sorted(periods))})

    def _found(self, result: Result) -> Found:
        """Take the bound and the plan from a result, and note whether its bound was refuted."""
        self.refuted |= FALSE_BOUND in result.warnings
        bound = _least_cost(self.instance) if result.lower_bound is None else result.lower_bound
        if result.cost is None:
            return Found(math.inf if result.status == "infeasible" else bound)
        reviews = tuple(review.period - 1 for review in result.plan)
        return Found(bound, result.cost, reviews, result)


def uncounted_seconds(instance: "CycleInstance | PerishableInstance", result: Result) -> float:
    """About how long this solve took, beyond what its kernels told a clock that counts work."""
    if not isinstance(result, CycleResult):
        return PERISHABLE_SECONDS * instance.periods
    return (HIGH_VOLUME_SECONDS if result.high_volume else CYCLE_SECONDS) * instance.periods


def _obstacle(instance: "CycleInstance | PerishableInstance", alone: Result) -> str | None:
    """Name what keeps the item's own solves from ending in a proof, or return None."""
    if not isinstance(instance, CycleInstance):
        return "a shelf life"
    pack, least = instance.lots
    if least > pack:
        return "a minimum order"
    return "a very high volume" if isinstance(alone, CycleResult) and alone.high_volume else None


def _least_cost(instance: "CycleInstance | PerishableInstance") -> float:
    """A bound that takes no search: only stock from before the plan can earn anything."""
    if isinstance(instance, CycleInstance):
        return least_cost(instance)
    held = sum(instance.shelf) + sum(instance.open_orders)
    return min(0.0, *instance.waste_costs) * held
