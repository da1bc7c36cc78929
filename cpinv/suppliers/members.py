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


CYCLE_SECONDS, HIGH_VOLUME_SECONDS, PERISHABLE_SECONDS = 1e-4, 5e-3, 2e-2  # for each period


class Found(NamedTuple):
    """What a solve on some dates gives. `bound` and `cost` both include the item's shares."""

    bound: float  # infinite where those dates allow no plan
    cost: float = math.inf
    reviews: tuple[int, ...] = ()
    plan: Result | Plan | None = None


class Member:
    """Any item, by its model's own method. `alone` is its plan without regard to the others."""

    def __init__(
        self, instance: "CycleInstance | PerishableInstance", alone: Result, options: Options
    ) -> None:
        self.instance, self._options = instance, options
        self.reviewable = instance.reviewable
        self.has_bound = isinstance(instance, CycleInstance)
        self.obstacle = _obstacle(instance, alone)
        self.noise = cost_noise(instance) if isinstance(instance, CycleInstance) else 0.0
        self.refuted = False  # whether any of its solves has given a bound above its plan's cost
        self.alone = self._found(alone)
        demand = Distributions(instance.demand)
        self.scale = float(np.mean(instance.holding_costs * (demand.sds + demand.means / 10)))

    def estimate(self, longest: int, share: float | None, clock: Clock) -> Estimate | None:
        """For cycles up to `longest`. The first call says about what `share` the item will pay,
        and a later one gives None if there is nothing new."""
        return None if share is None else rough_estimate(self.instance, self.alone.reviews, longest)

    def solve(self, shares: Floats, closed: Flags, gap: float, clock: Clock) -> Found:
        """With `shares` added to its order costs, and no review on a `closed` date."""
        try:
            return self._solve(shares, closed, gap, clock)
        except (MemoryError, InputError):  # such long cycles do not fit in memory
            return Found(self.alone.bound)  # neither shares nor closed dates make a plan cheaper

    def _solve(self, shares: Floats, closed: Flags, gap: float, clock: Clock) -> Found:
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
        """Of a solve without shares. Its status is for the dates of that solve."""
        assert isinstance(found.plan, Result)
        return self._judged(found.plan, found.bound) if self.has_bound else found.plan

    def _judged(self, result: Result, bound: float) -> Result:
        """Neither shares nor closed dates make a plan cheaper, so the bound alone holds too."""
        bound = math.inf if self.refuted else max(bound, self.alone.bound)
        return Incumbent.judge(result, bound, max(self._options.gap, ROUNDING), self.noise)

    def _with(self, shares: Floats) -> Floats:
        costs = np.array(self.instance.order_costs, float)
        costs[: len(shares)] += shares
        return costs

    def _rules(self, closed: Flags) -> Rules:
        rules = self.instance.rules
        periods = {*rules.no_order_in, *(np.flatnonzero(closed) + 1).tolist()}
        return rules.model_copy(update={"no_order_in": tuple(sorted(periods))})

    def _found(self, result: Result) -> Found:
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
    """What keeps the item's own solves from ending in a proof."""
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
