"""The proof that no policy can meet the service level.

More stock of any age, more on its way or a smaller backlog today leaves no less of each tomorrow,
whatever the demand and the issuing. So on every path of demand, always ordering `max_order` gives
each period at least the service of any other policy. If that misses the target, all do.
"""

from cpinv.core.clock import Clock, OutOfTimeError
from cpinv.core.errors import shown
from cpinv.stationary.long_run.chain import UnwieldyError
from cpinv.stationary.long_run.exact import LongRun
from cpinv.stationary.long_run.probe import outgrows
from cpinv.stationary.long_run.run import drifts
from cpinv.stationary.period import Period
from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.results import RARE, StationaryResult, no_plan


def out_of_reach(period: Period, clock: Clock) -> StationaryResult | None:
    """An infeasible result, or None if the target can be met or nothing is proven."""
    instance = period.instance
    limit, target = instance.max_order, instance.service_level
    if limit is None or target is None or limit >= period.demand.high + instance.backorders:
        return None
    if not instance.backorders and period.demand.covered(limit) >= target:
        return None  # the order alone gives the service level
    fullest = Rule.of("fixed-quantity", R=1, Q=limit)
    if period.demand.variance and drifts(period, fullest):
        return None  # stock that keeps can be built up as far as need be
    try:
        if outgrows(period, fullest, clock):
            return None
        run = LongRun(period, fullest, clock)
    except (UnwieldyError, OutOfTimeError):
        return None
    if run.meets_target:
        return None
    return no_plan(
        instance,
        "infeasible",
        f"even ordering max_order = {limit} in every period misses the service_level of "
        f"{shown(target)} in {run.missed:.3g} of periods (the most allowed is {RARE:g}): raise "
        "max_order or lower service_level",
    )
