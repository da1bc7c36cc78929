"""The incumbent of every search in the cycle model, and the result that it makes."""

import math
from typing import Any

from cpinv.core.clock import Clock
from cpinv.core.incumbent import Incumbent
from cpinv.core.options import Options
from cpinv.cycle.instance import CycleInstance
from cpinv.cycle.results import CycleResult, no_plan


class CycleIncumbent(Incumbent[dict[str, Any]]):
    """Its plan is the evaluator's figures for the best plan so far, in the user's own units.

    Attributes:
        high_volume: Whether a coarse grid has stood in for whole units.
        reason: Why there is no plan, where the search knows of a cause other than time.
    """

    def __init__(self, instance: CycleInstance, options: Options, clock: Clock) -> None:
        super().__init__(options.gap, cost_noise(instance))
        self._instance, self._clock = instance, clock
        self.high_volume = False
        self.reason: str | None = None

    def offer_evaluated(self, fields: dict[str, Any]) -> None:
        """Offer a plan by the figures that the evaluator gave it, and report the progress."""
        self.offer(fields, float(fields["cost"]))
        self._clock.report(self.cost, self.bound)

    def result(self, engine: str | None = None) -> CycleResult:
        """The best plan with its status, or else the reason why there is none."""
        if self.refuted and self.bound - self.cost <= _rounding(self._instance):
            # Beside a rate such as 1e8, rounding alone can lift a correct bound above the cost.
            # All that is proven then is the bound less the most that rounding can have added.
            self.bound -= _rounding(self._instance)
        if self.plan is not None:
            result = checked_result(self.plan)
        else:
            cause = "interrupted" if self._clock.interrupted else "the time limit ran out"
            result = no_plan(self._instance, "unknown", self.reason or f"{cause} before any plan")
        return self.judged(result, high_volume=self.high_volume, engine=engine)


def checked_result(fields: dict[str, Any]) -> CycleResult:
    """The result with the evaluator's figures for a search's plan, which must meet its targets."""
    if not fields["meets_target"]:
        raise RuntimeError("the evaluator rejects the search's plan, which is a fault in cpinv")
    return CycleResult(**fields, status="feasible")


def cost_noise(instance: CycleInstance) -> float:
    """The difference between a cost and a bound that counts as none.

    It is capped, so that enormous rates cannot pass off a real gap as rounding.
    """
    return min(1e-6, _rounding(instance))


def _rounding(instance: CycleInstance) -> float:
    """The amount by which rounding can move a cost of this instance, however small that cost is.

    Masses under 1e-14 are folded away, and each would have been charged in every period. A salvage
    value is a credit on all demand less a charge on all stock, and both can be far above the cost.
    """
    rates = math.fsum((*instance.holding_costs, *instance.shortage_costs, instance.costs.unit))
    credit = instance.costs.salvage * (math.fsum(instance.demand.means) - instance.supply)
    return 1e-11 * instance.unit_size * rates + 2e-10 * abs(credit)


def least_cost(instance: CycleInstance) -> float:
    """A bound that takes no search. A salvage value is at most what a unit costs to buy and to
    hold, so only the stock that was there before the plan can earn anything."""
    return min(0.0, -instance.costs.salvage * instance.supply)
