"""The best service that given batches of stock can reach, for proofs that there is no plan.

Selling the oldest first leaves, for every k, the most units that last k more periods, and more or
fresher stock keeps that so. Hence no way of issuing a part of these batches serves better.
With A the supply so far and U all that has left it, the state is then one number:

    U(t) = max(U(t-1) + d(t), the supply that has expired), where lost sales keep U within A.
"""

import math
from collections.abc import Iterator, Mapping

from cpinv.demand.pmf import Pmf
from cpinv.perishable.problem import Problem


def ceilings(
    problem: Problem,
    first: int,
    batches: Mapping[int, float],
    backlog: int = 0,
    early: int | None = None,
) -> Iterator[tuple[float, float]]:
    """For each period from `first`, the most service and the least mean unmet demand.

    `batches` has units by period of arrival. The one of period `early` is there from `first` on.
    The figures are exact for the oldest stock first, on tables of whole units.
    """
    grain, life = problem.grain, problem.life
    # In grains, supply is rounded up and demand down, which can only serve better.
    left = {t: math.ceil(units / grain) for t, units in batches.items() if units}
    net, shelf = Pmf.point(-(backlog // grain)), {}
    for period in range(first, problem.periods):
        for arrival in [t for t in left if t <= period or t == early]:
            shelf[arrival] = left.pop(arrival)
            net = net.shifted(shelf[arrival])
        if not shelf and not left:  # nothing more will come, so only no demand is served
            served = 1 - net.chance_below(0)
            for later in range(period, problem.periods):
                quiet = problem.tables[later].chance_of_none
                served = quiet * (1.0 if problem.lost else served)
                yield served, problem.means[later]
            return
        demand = _demand(problem, period, grain)
        closing = net.plus(demand.negated())
        sold = net.mean_above(0) - closing.mean_above(0)
        error = 1e-14 * abs(net.high)  # of the difference of two means
        yield 1 - closing.chance_below(0), max(0.0, demand.mean_above(0) - sold - error) * grain
        shelf = {t: units for t, units in shelf.items() if t + life - 1 > period}
        net = (closing.at_least(0) if problem.lost else closing).at_most(sum(shelf.values()))


def _demand(problem: Problem, period: int, grain: int) -> Pmf:
    nearest = problem.tables[period].rounded(grain)
    return nearest if grain == 1 else nearest.shifted(-1).at_least(0)
