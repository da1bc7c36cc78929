"""Brute force over all schedules and levels, compiled so that 100,000 instances are in reach.

It shares nothing with cpinv, and `benchmarks.soundness` holds it to the plain one in the tests.
Stock is an array of chances, with `zero` as the index of no stock. All backlogs share one cell,
unless packs, a minimum order or a late receipt make their size matter.
"""

import math

import numba
import numpy as np

from tests.cycle.brute_force import Model

MOST_STEPS = 20_000


def cheapest(model: Model, below: float = math.inf):
    """The least cost `below` this one and a plan with it, or None after MOST_STEPS."""
    count, horizon, rules = model.count, model.horizon, model.rules
    pmfs = np.zeros((count, max(map(len, model.pmfs))))
    for period, pmf in enumerate(model.pmfs):
        pmfs[period, : len(pmf)] = pmf
    tops = [sum(len(pmf) - 1 for pmf in model.pmfs[start:]) for start in range(horizon)]
    tops = np.minimum(tops, rules.get("max_level", 10**6))
    allowed = np.zeros((horizon + 1, horizon + 1), bool)  # the last row is for the opening
    for start in range(-1, horizon):
        for end in range(start + 1, horizon + 1):
            allowed[start, end] = (
                not (end < horizon and end + 1 in rules.get("no_order_in", []))
                and not any(start < p - 1 < end or p > horizon for p in rules.get("order_in", []))
                and end - max(start, 0) <= rules.get("max_cycle", count)
                and (start < 0 or end == horizon or end - start >= rules.get("min_cycle", 1))
            )
    due = [*model.due, *[0] * count][:count]
    numbers = np.array([model.order, model.holding, model.targets, model.means, due], float)
    late, lot = sum(due[model.lead + 1 :]), model.order_for(1)
    zero = 1 + (sum(map(len, model.pmfs)) - count - min(0, model.stock) if late or lot > 1 else 0)
    highest = max(model.stock + sum(due), tops.max() + lot + late)
    price, limit = float(model.unit - model.salvage), rules.get("max_orders", count)
    scalars = model.lead, price, float(model.fill_rate), limit, zero, model.pack, lot
    best, levels = np.array([below, MOST_STEPS]), np.full((2, horizon), -1)
    seen = np.full((horizon + 1, horizon, tops.max() + 1, count + 2), math.inf)
    for first in np.flatnonzero(allowed[-1]).tolist():
        cost, meets, position = model.opening(first)
        if meets:
            stock = np.zeros(zero + highest + 1)
            for units, chance in position.items():
                stock[max(0, zero + units)] += chance
            mean = sum(units * chance for units, chance in position.items())
            data = pmfs, numbers, tops, allowed, scalars, seen, best, levels
            _descend(data, first, stock, float(mean), cost, 0)
    plan = [(t + 1, level) for t, level in enumerate(levels[1].tolist()) if level >= 0]
    return None if best[1] <= 0 else (best[0] if best[0] < below else math.inf, plan)


@numba.njit
def _less(stock, pmf):
    left = np.zeros_like(stock)
    for index in range(len(stock)):
        if stock[index] > 0:
            for demand in range(len(pmf)):
                left[max(0, index - demand)] += stock[index] * pmf[demand]
    return left


@numba.njit
def _positive(stock, zero):
    return sum([stock[index] * (index - zero) for index in range(zero, len(stock))])


@numba.njit
def _descend(data, start, position, mean, spent, reviews):
    pmfs, numbers, tops, allowed, scalars, seen, best, levels = data
    lead, unit, fill_rate, max_orders, zero, pack, lot = scalars
    order, holding, targets, means, due = numbers[0], numbers[1], numbers[2], numbers[3], numbers[4]
    if start == len(tops):
        if spent < best[0] - 1e-12:
            best[0], levels[1] = spent, levels[0]
        return
    best[1] -= 1
    if reviews == max_orders or best[1] <= 0:
        return
    for level in range(tops[start] + 1):
        if level and position[: zero + level].sum() == 0:  # orders nothing, just as level 0 does
            continue
        raised = position.copy()
        for index in range(zero + level):
            raised[index + max(lot, -((index - zero - level) // pack) * pack)] += position[index]
            raised[index] -= position[index]
        raised[: zero + level] = 0
        opens = _positive(raised, zero)
        cost, stock, after = spent + order[start] + unit * (opens - mean), raised, raised
        if cost >= best[0]:
            break
        for period in range(start, start + lead):
            stock = _less(stock, pmfs[period])
        arrived, demand = _positive(stock, zero), 0.0
        for end in range(start + 1, len(tops) + 1):
            period = end - 1 + lead
            if end > start + 1 and due[period]:
                arrived -= _positive(stock, zero)
                stock = np.roll(stock, int(due[period]))
                arrived += _positive(stock, zero)
            stock = _less(stock, pmfs[period])
            after = _less(after, pmfs[end - 1])
            if end < len(tops) and due[period + 1]:
                after = np.roll(after, int(due[period + 1]))
            cost, demand = cost + holding[period] * _positive(stock, zero), demand + means[period]
            if cost >= best[0] or 1 - stock[:zero].sum() < targets[period] - 1e-9:
                break
            if (
                not allowed[start, end]
                or arrived - _positive(stock, zero) < (fill_rate - 1e-9) * demand - 1e-14
            ):
                continue
            if raised[zero + level + 1 :].sum() == 0:  # the same future as any plan that got here
                if cost >= seen[end, start, level, reviews]:
                    continue
                seen[end, start, level, reviews] = cost
            levels[0, start] = level
            left = opens - means[start:end].sum() + due[start + lead + 1 : period + 2].sum()
            _descend(data, end, after, left, cost, reviews + 1)
            levels[0, start] = -1
