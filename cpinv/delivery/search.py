"""The best plan and the best bound among the interior-point method's iterates."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from cpinv.core.results import relative_gap
from cpinv.delivery.interior import iterates
from cpinv.delivery.pace import Pace
from cpinv.delivery.program import Point, Program
from cpinv.delivery.tables import Array

_MOST_STEPS = 200
_IDLE_STEPS = 6  # steps allowed once slackness is no longer what keeps the gap open


@dataclass(frozen=True)
class Found:
    stock: Array
    lower_bound: float


def search(
    program: Program, stock: Array, gap: float, pace: Pace, enough: float = 0.0, note: str = ""
) -> Found:
    """Improve on the feasible plan `stock` until it is within `gap` or costs less than `enough`.

    Under a `note` the objective is not the user's cost, so progress shows the note alone.
    """
    if not pace.affords(passes=2):
        return Found(stock, program.fixed_cost)
    clock, began = pace.clock, pace.clock.seconds
    best, bound, idle = program.plan_at(program.fill(stock)), program.fixed_cost, 0
    with clock.interruptible():
        for now in islice(iterates(program, best.fill), _MOST_STEPS):
            point = now.point
            bound = max(bound, program.lower_bound(point, now.load_prices, now.price_parts.under))
            would_end = relative_gap(point.cost, bound) <= gap or point.cost < enough
            if point.loads.max() > 1 and (would_end or idle):
                point = _relieve(program, point)
            if point.loads.max() <= 1 and point.cost < best.cost:
                best = point
            clock.report(None if note else best.cost, None if note else bound, note)
            idle += now.slackness < 1e-2 * gap * best.cost + 1e-13 * now.load_prices.sum()
            done = relative_gap(best.cost, bound) <= gap or best.cost < enough
            step, began = clock.seconds - began, clock.seconds
            if done or idle > _IDLE_STEPS or not pace.goes_on(seconds=step):
                break
    fill = _tidy(program, best.fill) if pace.affords(passes=2) else best.fill
    return Found(program.stock(fill), bound)


def _relieve(program: Program, point: Point) -> Point:
    """Raise each overloaded scenario's stocks towards the room that is there already."""
    spare = np.maximum(point.room[:, None] - point.fill, 0.0)
    needed = 2 * np.maximum(point.loads[: program.scenarios] - 1, 0.0)
    relief = -(point.load_slope * spare).sum(axis=0)
    share = needed / np.maximum(relief, needed + 1e-300)
    return program.at(point.fill + share * spare, point.room)


def _tidy(program: Program, fill: Array) -> Array:
    """Drop the top-ups that save nothing and that the target can spare, the slightest first.

    An interior point never reaches a bound, so it tops up by 1e-12 where the answer is 0.
    """
    nothing = np.zeros_like(fill)
    risk = program.risk(fill).value
    costs, room = program.costs(fill).value, fill.max(axis=1)
    costs, _ = program.kinks.added(costs, room, program.kinks.costs(fill, room))
    useless = program.costs(nothing).value <= costs
    added = np.where(useless, np.maximum(program.risk(nothing).value - risk, 0.0), np.inf)
    order = np.argsort(added, axis=0, kind="stable")
    loads = risk.sum(axis=0) + np.take_along_axis(added, order, axis=0).cumsum(axis=0)
    dropped = np.empty(fill.shape, dtype=bool)
    np.put_along_axis(dropped, order, loads <= 1, axis=0)
    return np.where(dropped, 0.0, fill)
