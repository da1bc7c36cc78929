"""The paper's discrete method (section 5.1).

Each stock has a grid of 100 equal steps up to its 0.99 quantile, and the top step counts as
certain. In place of the chance constraint, each scenario's stocks must be at or above a mixture of
its efficient points (5.5). That leaves linear constraints and a convex cost for each stock, which
tangents bound from below: linear programs gain tangents until they price their own solution right.
"""

import math
from dataclasses import replace

import numpy as np

from cpinv.core import highs
from cpinv.core.clock import Clock
from cpinv.core.errors import InputError
from cpinv.core.options import Options
from cpinv.core.results import relative_gap
from cpinv.delivery.bridge import Bridge
from cpinv.delivery.evaluate import as_result
from cpinv.delivery.instance import DeliveryInstance
from cpinv.delivery.pace import Pace
from cpinv.delivery.points import corners, efficient_points
from cpinv.delivery.program import Program
from cpinv.delivery.results import DeliveryResult, no_plan
from cpinv.delivery.space import first_plan
from cpinv.delivery.tables import Array, tabulate

MAX_ITEMS = 3
STEPS = 100
QUANTILE = 0.99
_MOST_ROUNDS = 60
_HANDOVER = 6  # HiGHS overruns its limit by up to this many times the time to write the program


def solve(instance: DeliveryInstance, options: Options, clock: Clock) -> DeliveryResult:
    if len(instance.items) > MAX_ITEMS:
        raise InputError(
            f"efficient-points takes at most {MAX_ITEMS} items, not {len(instance.items):,}, since "
            "four have tens of thousands of points in each scenario: use method exact"
        )
    tables = tabulate(instance)
    program, pace = Program(tables, Bridge(tables)), Pace(tables, clock)
    try:
        stock = _cheapest_mixture(program, options.gap, pace)
    except highs.FailedError as error:
        return no_plan(instance, "unknown", f"{error}: use method exact")
    if stock is None:
        return _explain(instance, program, pace)
    stopped = (pace.stopped or clock.expired) and not clock.interrupted
    result = as_result(tables, stock, "approximate", options, pace)
    warnings = ("time ran out before the best mixture of points was found",) * stopped
    return replace(result, model_cost=result.cost, warnings=(*warnings, *result.warnings))


def _points(program: Program, clock: Clock) -> list[Array] | None:
    """Each scenario's points as rows of stocks, or None if time runs out."""
    tops = program.bridge.stock_for(-math.log(QUANTILE))
    shares = np.arange(1, STEPS + 1) / STEPS
    chances = np.stack([program.bridge.service(tops * share) for share in shares], axis=-1)
    chances[..., -1] = 1.0
    points = []
    for u, top in enumerate(tops.T):
        if clock.expired:
            return None
        clock.report(None, None, f"efficient points of scenario {u + 1:,}")
        points.append(shares[corners(efficient_points(chances[:, u], program.tables.target))] * top)
    return points


class _Relaxation:
    """Program (5.5) in the variables of `Program`, with costs as shares of `money`."""

    def __init__(self, program: Program, money: float) -> None:
        self._program, self._money, self._lp = program, money, highs.Program()
        lp, scenarios = self._lp, range(program.scenarios)
        self._rooms = rooms = [lp.variable(cost / money, high=1.0) for cost in program.room_cost]
        for loads in program.room_load.T:
            lp.row(zip(rooms, loads, strict=True), high=1.0)
        self._fills = np.array([[lp.variable() for _ in scenarios] for _ in rooms])
        self._costs = np.array([[lp.variable(1.0) for _ in scenarios] for _ in rooms])
        kinks = program.kinks
        variables = kinks.pick(self._fills, np.array(rooms))
        for variable, place, rise in zip(variables, kinks.place, kinks.rise, strict=True):
            lp.row([(lp.variable(rise / money), 1.0), (variable, -1.0)], low=-place)

    def add_points(self, u: int, stocks: Array) -> None:
        """Keep the stocks of scenario `u` at or above a mixture of these points."""
        lp, program = self._lp, self._program
        mixture = [lp.variable() for _ in stocks]
        lp.row(((weight, 1.0) for weight in mixture), 1.0, 1.0)
        for i, room in enumerate(self._rooms):
            lp.row([(room, 1.0), (self._fills[i, u], -1.0)], low=0.0)
            unit, start = stocks[:, i].max(), program.tables.initial_stock[i, 0]
            if unit > start:
                terms = zip(mixture, stocks[:, i] / unit, strict=True)
                lp.row([*terms, (self._fills[i, u], -program.span[i, 0] / unit)], high=start / unit)

    def add_tangents(self, fill: Array) -> None:
        value, slope, _ = (part / self._money for part in self._program.costs(fill))
        columns = (self._costs, self._fills, slope, value - slope * fill)
        for cost, variable, rate, at_zero in zip(*(part.flat for part in columns), strict=True):
            self._lp.row([(cost, 1.0), (variable, -rate)], low=at_zero)

    def solve(self, clock: Clock) -> tuple[Array, float] | None:
        """The best fill by the tangents so far, and its cost by them."""
        found = self._lp.solve(clock, gap=0.0)
        if found.values is None:
            return None
        cost = self._program.fixed_cost + found.objective * self._money
        return np.clip(found.values[self._fills], 0.0, 1.0), cost


def _cheapest_mixture(program: Program, gap: float, pace: Pace) -> Array | None:
    """The cheapest stocks at or above a mixture of efficient points, or None if none is found."""
    points = _points(program, pace.clock)
    if points is None or not program.tables.fits(program.tables.initial_stock):
        return None
    middle = program.fill(np.column_stack([stocks.mean(axis=0) for stocks in points]))
    # HiGHS works to an absolute 1e-7, which in these units is far inside the gap.
    relaxation = _Relaxation(program, 1e-4 * program.plan_at(middle).cost or 1.0)
    clock, began = pace.clock, pace.clock.seconds
    for u, stocks in enumerate(points):
        if not pace.goes_on():
            return None
        relaxation.add_points(u, stocks)
    for share in (0.5, 0.8, 1.0, 1.25, 2.0):
        relaxation.add_tangents(share * middle)
    best, overhead = None, _HANDOVER * (clock.seconds - began)
    with clock.interruptible():
        for _ in range(_MOST_ROUNDS):
            if not pace.goes_on(seconds=overhead):
                break
            limit = Clock(max(0.1, clock.remaining - overhead))
            if (solved := relaxation.solve(limit)) is None:
                pace.stopped |= limit.expired
                break
            point = program.plan_at(solved[0])
            best = point if best is None or point.cost < best.cost else best
            clock.report(best.cost, None)
            if relative_gap(best.cost, solved[1]) <= max(gap, 1e-9):
                break
            relaxation.add_tangents(point.fill)
    if best is None:
        return None
    return program.stock(best.fill / max(*best.loads[program.scenarios :], 1.0))


def _explain(instance: DeliveryInstance, program: Program, pace: Pace) -> DeliveryResult:
    """A grid with no plan proves nothing about the instance, so ask the convex program."""
    if pace.stopped or pace.clock.expired:
        return no_plan(instance, "unknown", "the run stopped before any plan")
    outcome = first_plan(program.tables, program.bridge, pace)
    if isinstance(outcome, DeliveryResult):
        return outcome
    reason = (
        "no mixture of efficient points was found that fits, but a plan exists: use method exact"
    )
    return no_plan(instance, "unknown", reason)
