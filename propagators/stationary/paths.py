"""Simulate one policy along paths of demand, for a Markov chain that is too large to build.

`follow` records the states and orders on each path. `service.assure` adds each state's service, and
`tally` then averages the figures from which cost and service are reported.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from propagators.numerics.arrays import Floats, Ints
from propagators.runtime.jit import kernel
from propagators.stationary.chain import close_period, next_clock, open_period
from propagators.stationary.inlining import inlined
from propagators.stationary.ordering import CLOCK, Policy, System, order_in

# The figures that `tally` averages. Those that depend on demand are means, given the state.
#   ORDERING, ORDER: whether an order is placed, and its quantity
#   POSITION, TOTAL: the inventory position after ordering, and the net stock that demand meets
#   LEFT, WASTED: the stock that demand leaves, and the part of it that expires
#   COVERED, OPENING: the chance of no stock-out, and the stock on hand before demand
#   FAILING, LACKING: whether the order misses the service level, and by how much
#   AVOIDABLE: whether it misses although `max_order` would allow a larger order
ORDERING, ORDER, POSITION, TOTAL, LEFT, WASTED, COVERED, OPENING, FAILING, AVOIDABLE, LACKING = (
    range(11)
)
FIGURES = 11
LONG_RUN, DISCOUNTED = 0, 1


class Trace(NamedTuple):
    """What a simulation recorded: a row for each period of the first path, then of the next."""

    states: NDArray[np.int32]
    orders: Ints
    service: Floats  # the chance of no stock-out when the order arrives


class Losses(NamedTuple):
    """Tables by units of stock, up to the highest demand D.

    D is one period's demand. Where the state is the inventory position, it includes the lead
    time's.
    """

    left: Floats  # E max(stock - D, 0)
    covered: Floats  # P(D <= stock)
    left_before: Floats  # like `left`, but without the last period of D


@kernel
def follow(
    system: System, policy: Policy, demands: NDArray[np.int32], trace: Trace, batches: Ints
) -> None:
    """Simulate a path for each row of `demands`, and record its states and orders in `trace`.

    Every path starts with no stock and nothing on order. `batches` is scratch space.
    """
    paths, periods = demands.shape
    freshest = 0 if system.at_once else 1 + system.transit
    oldest = 0 if system.at_once and system.life == 1 else len(batches) - 1
    for path in range(paths):
        for place in range(len(batches)):
            trace.states[path * periods, place] = 0
        for period in range(periods):
            row = path * periods + period
            state = trace.states[row]
            order = trace.orders[row] = order_in(system, policy, state)
            if period + 1 == periods:
                break
            owed = open_period(system, state, max(order, 0), batches) + demands[path, period]
            for step in range(oldest - freshest + 1):
                place = oldest - step if system.fifo else freshest + step
                taken = min(owed, batches[place])
                batches[place] -= taken
                owed -= taken
            after = trace.states[row + 1]
            after[CLOCK] = next_clock(policy.terms, state[CLOCK], order)
            close_period(system, batches, min(owed, -system.min_stock), after)


@inlined
def _left(table: Floats, stock: int) -> float:
    """Return the mean stock that demand leaves. Past the end of `table`, each unit adds one."""
    within = min(max(stock, 0), len(table) - 1)
    return float(table[within] + max(stock - within, 0))


@kernel
def tally(
    system: System,
    losses: Losses,
    trace: Trace,
    starts: Ints,
    counted: int,
    target: float,
    discount: float,
    now: Floats,
    out: Floats,
) -> None:
    """Write each path's mean figures to `out[LONG_RUN]` and `out[DISCOUNTED]`, which start at 0.

    The long-run mean is taken over `counted` periods from period `starts[path]`, where the warm-up
    ends. The discounted mean weighs every period from the first to the last one counted, and gives
    the remaining weight to the long-run mean. `target` is the service level, and `now` is scratch
    space.
    """
    periods, width = len(trace.orders) // len(starts), trace.states.shape[1]
    for path in range(len(starts)):
        weight, mean, discounted = 1.0, out[LONG_RUN, path], out[DISCOUNTED, path]
        for period in range(0 if discount < 1 else starts[path], starts[path] + counted):
            row = path * periods + period
            order, due, total = trace.orders[row], 0, 0
            for place in range(1, 1 + system.transit):
                due += trace.states[row, place]
            for place in range(1 + system.transit, width):
                total += trace.states[row, place]
            now[ORDERING], now[ORDER], now[POSITION] = order > 0, order, due + total + order
            total += order if system.at_once else 0
            expiring = total if system.life == 1 else trace.states[row, width - 1]
            expiring = max(expiring, 0) if system.life else 0
            now[TOTAL], now[LEFT] = total, _left(losses.left, total)
            if system.fifo:
                now[WASTED] = _left(losses.left, expiring)
            else:
                now[WASTED] = now[LEFT] - _left(losses.left, total - expiring)
            now[COVERED] = losses.covered[min(total, len(losses.left) - 1)] if total >= 0 else 0.0
            now[OPENING] = _left(losses.left_before, total)
            now[LACKING] = max(target - trace.service[row], 0.0)
            now[FAILING] = now[LACKING] > 0
            now[AVOIDABLE] = now[LACKING] > 0 and order < system.max_order
            if period >= starts[path]:
                for figure in range(FIGURES):
                    mean[figure] += now[figure]
            if discount < 1 and weight > 1e-30:
                for figure in range(FIGURES):
                    discounted[figure] += (1 - discount) * weight * now[figure]
                weight *= discount
        for figure in range(FIGURES):
            mean[figure] /= counted
            discounted[figure] += weight * mean[figure]
