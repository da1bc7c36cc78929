"""The limits on orders, stock and backlog within which value iteration works.

They start from newsvendor quantiles over the periods that an economic order covers, with room to
spare, and `methods.exact` widens whichever the policy then presses against.
"""

import math
from dataclasses import dataclass, replace

from cpinv.core.errors import InputError
from cpinv.stationary.instance import StationaryInstance
from cpinv.stationary.period import Period
from cpinv.stationary.policies.table import LARGEST_ORDER, Box

MAX_BYTES = 3e9
MAX_STEPS = 5e10  # arithmetic in one sweep: about half a minute
CHEAP = 1e7  # pairs of a state and an order that take no time to speak of
SURE = 1 - 1e-10


@dataclass(frozen=True)
class Bounds:
    order: int
    stock: int  # in each age, or in all if stock keeps for ever
    backlog: int

    def box(self, instance: StationaryInstance) -> Box:
        nothing_keeps = instance.shelf_life == 1 and not instance.lead_time
        return Box(
            transit_entries=instance.transit_entries,
            stock_entries=instance.stock_entries,
            most_in_transit=self.order if instance.transit_entries else 0,
            most_stock=0 if nothing_keeps else self.stock,
            most_backlog=self.backlog,
        )


def backlog_cost(instance: StationaryInstance) -> float:
    """What one unit of backlog costs in a period, with the interest on its price."""
    return instance.costs.shortage + (1 - instance.factor) * instance.price


def _underage(instance: StationaryInstance) -> float:
    """What one unit too few costs."""
    margin = instance.costs.shortage + instance.price - instance.costs.unit
    return backlog_cost(instance) if instance.backorders else margin


def carrying_cost(instance: StationaryInstance) -> float:
    return instance.costs.holding + (1 - instance.factor) * instance.costs.unit


def cycle_length(period: Period) -> int:
    """The periods of demand in an economic order quantity, rounded up."""
    instance, mean = period.instance, period.demand.mean
    if not (mean and instance.costs.order and (_underage(instance) > 0 or instance.service_level)):
        return 1
    lengths = [instance.shelf_life or math.inf, (instance.max_order or math.inf) / mean]
    if carrying_cost(instance):
        lengths.append(math.sqrt(2 * instance.costs.order / carrying_cost(instance) / mean))
    if instance.discount:
        lengths.append(3 * instance.horizon)
    return math.ceil(min(*lengths, 1e9))


def cover(period: Period, periods: int, overage: float) -> int:
    """The newsvendor's stock for this many periods, or what the service level asks if more."""
    instance = period.instance
    underage = _underage(instance)
    ratio = underage / (underage + overage) if underage > 0 else 0.0
    chance = max(ratio, instance.service_level or 0.0, 0.9 if instance.costs.order else 0.5)
    return period.demand_over(periods).quantile(min(chance, SURE))


def waiting_depth(period: Period) -> int:
    """The backlog that it may pay to let build up before ordering."""
    instance = period.instance
    if not instance.backorders or instance.service_level is not None:
        return 0
    return math.ceil(
        math.sqrt(2 * instance.costs.order * period.demand.mean / backlog_cost(instance))
    )


def first_bounds(period: Period) -> Bounds:
    instance, costs, life = period.instance, period.instance.costs, period.instance.shelf_life
    cycle = min(cycle_length(period) + bool(costs.order), life or 10**9)
    # An order makes up for the demand in its lead time only if that demand waits.
    waited = instance.lead_time if instance.backorders else 0
    batch = cover(period, waited + cycle, carrying_cost(instance))
    if life:
        batch = min(batch, cover(period, waited + life, costs.unit + costs.waste))
    batch, limit = _grown(instance, batch, 2), instance.max_order or 0
    pairs = (limit + 1) ** (instance.transit_entries + instance.stock_entries + 1)
    if limit and (limit <= 2 * batch or pairs <= CHEAP) and life:
        batch = limit
    stock = batch
    if not life:
        stock = _grown(
            instance, cover(period, instance.lead_time + cycle, carrying_cost(instance)), 2
        )
    backlog = 0
    if instance.backorders:
        backlog = period.demand_over(instance.delay + 1).quantile(SURE) + blurred_depth(period) // 2
        backlog = max(backlog, blurred_depth(period) + period.demand.quantile(0.999))
        backlog += math.ceil(1.5 * waiting_depth(period)) + 1
    return _consistent(instance, Bounds(batch, stock, backlog))


def blurred_depth(period: Period) -> int:
    """How far above the deepest backlog an order is still swayed by the cut-off there."""
    delay = period.instance.delay
    if not delay or not period.instance.backorders:
        return 0
    return period.demand_over(delay).quantile(1 - 1e-6)


def widened(instance: StationaryInstance, bounds: Bounds, up: bool, down: bool) -> Bounds:
    if up:
        order, stock = (_grown(instance, most, 4) for most in (bounds.order, bounds.stock))
        bounds = replace(bounds, order=order, stock=stock)
    return _consistent(instance, replace(bounds, backlog=bounds.backlog * (2 if down else 1)))


def _grown(instance: StationaryInstance, most: int, work: float) -> int:
    """`most`, raised so that a sweep takes about `work` times as long."""
    digits = instance.transit_entries + instance.stock_entries + 1
    return math.ceil(most * math.pow(work, 1 / digits)) + 1


def _consistent(instance: StationaryInstance, bounds: Bounds) -> Bounds:
    """Let an order clear any backlog and fill the shelf, but never pass `max_order`."""
    order = bounds.stock + bounds.backlog if instance.backorders else bounds.order
    order = min(order, instance.max_order or order)
    stock = min(bounds.stock, order) if instance.shelf_life else bounds.stock
    return Bounds(order, stock, bounds.backlog)


def too_large(period: Period, bounds: Bounds) -> InputError | None:
    """The refusal, if a sweep within these bounds would not fit in memory or in time."""
    instance, box, orders = period.instance, bounds.box(period.instance), bounds.order + 1
    # Each state has two values and two orders. One pipeline's sums come on top.
    if instance.delay:
        carried = box.stocks if not instance.shelf_life else box.stocks // (bounds.stock + 1)
        extra = (carried + (box.stock_entries + 1) * (bounds.backlog + bounds.stock)) * orders
    else:
        extra = box.stocks * (3 + (bounds.stock + 1 if instance.shelf_life else 1))
    memory = 20 * box.size + 8 * extra
    summed = bounds.backlog + (0 if instance.shelf_life else bounds.stock)
    steps = box.size * orders + summed * min(summed, period.demand.high) * (
        box.pipelines * orders if instance.delay else 1
    )
    if memory <= MAX_BYTES and steps <= MAX_STEPS and bounds.order <= LARGEST_ORDER:
        return None
    need = "too long to sweep"
    if memory > MAX_BYTES:
        need = f"{_about(memory // 10**9)} GB, past the limit of {MAX_BYTES / 1e9:g} GB"
    keys = instance.state_keys
    fix = "reduce " + " or ".join([*keys, "max_order"]) if keys else "lower max_order"
    if instance.max_order is None:
        fix = f"reduce {' or '.join(keys)}, set max_order" if keys else "set max_order"
    return InputError(
        f"there are {_about(box.size)} states with orders up to {bounds.order:,}, which would take "
        f"{need}: use a simple rule, such as method {'ewa' if instance.shelf_life else 'min-max'}, "
        f"or {fix}, or count demand in a larger unit"
    )


def _about(count: int) -> str:
    return f"{count:,}" if count < 10**15 else f"about 10^{math.log10(count):.0f}"
