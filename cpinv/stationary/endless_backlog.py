"""Instances in which the backlog grows for ever, whatever the method."""

from cpinv.core.errors import InputError, shown
from cpinv.stationary.period import Period
from cpinv.stationary.results import StationaryResult, no_plan
from cpinv.stationary.value_iteration.bounds import backlog_cost


def endless_backlog(period: Period) -> StationaryResult | None:
    """An infeasible result if that dooms the service level. Without one, raises InputError."""
    instance, costs, limit = period.instance, period.instance.costs, period.instance.max_order
    if not instance.backorders:
        return None
    # Certain demand that is ordered as it comes leaves no backlog to clear.
    keeps_up = limit == period.demand.high and not (period.demand.variance or instance.lead_time)
    if limit is not None and limit <= period.demand.mean + 1e-9 and not keeps_up:
        reason = (
            f"max_order = {limit} is not above the mean demand of {period.demand.mean:.4g}, so a "
            'backlog is never cleared: raise max_order, or set unmet_demand = "lost"'
        )
        if instance.service_level is None:
            raise InputError(f"there is no sensible optimum, as {reason}")
        return no_plan(instance, "infeasible", reason)
    if instance.discount is not None and instance.service_level is None:
        owing = backlog_cost(instance) * instance.discount**instance.lead_time * instance.horizon
        buying = costs.unit + (costs.order / limit if limit else 0.0)
        if owing <= buying * (1 + 1e-9):
            raise InputError(
                f"there is no sensible optimum, as at discount = {shown(instance.discount)} owing "
                f"a unit for ever costs {owing:.4g} and buying it {buying:.4g}, so nothing is ever "
                "ordered: raise costs.shortage or discount, or add a service_level"
            )
    return None
