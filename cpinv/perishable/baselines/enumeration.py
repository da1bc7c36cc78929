"""Every timing of the reviews, and what each costs under the YQ rule on one sample of paths."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import reduce
from itertools import pairwise
from operator import or_
from typing import NamedTuple

from cpinv.core.clock import Clock
from cpinv.core.reviews import Review
from cpinv.perishable.evaluate import price_from
from cpinv.perishable.heuristic.improve import Step
from cpinv.perishable.problem import Problem
from cpinv.perishable.stock_models.paths import Setting
from cpinv.perishable.stock_models.scenarios import SEARCH, every_path, lattice
from cpinv.perishable.stock_models.stock import Stock
from cpinv.perishable.timings import BEFORE, Timings

PATHS = 4093  # the lattice nearest to the paper's 5,000 paths

Timing = tuple[int, ...]  # the periods of the reviews, and then the horizon


def every_timing(timings: Timings) -> Iterator[Timing]:
    """Those with the fewest reviews come first, as in Hendrix et al."""
    # Bit k says that a plan can go on from this period with exactly k reviews.
    counts = {timings.periods: 1}
    for start in range(timings.periods - 1, BEFORE - 1, -1):
        after = reduce(or_, (counts[end] for end in timings.ends[start]), 0)
        counts[start] = after << (start != BEFORE)
    for reviews in range(min(timings.max_orders, timings.periods) + 1):
        pending: list[Timing] = [()]
        while pending:
            timing = pending.pop()
            start, left = timing[-1] if timing else BEFORE, reviews - len(timing)
            if start == timings.periods:
                yield timing
            else:
                ends = timings.ends[start]
                pending += [(*timing, end) for end in ends if counts[end] >> left & 1]


def count_timings(timings: Timings, most: int) -> int:
    """How many there are, or else some number above `most`."""
    ways, count, reviews = Counter([BEFORE]), 0, 0
    while ways and count + ways.total() <= most:  # each of these ways has a way to finish
        before, ways = ways, Counter()
        for start, number in before.items():
            for end in timings.ends[start]:
                if reviews + timings.fewest[end] <= timings.max_orders:
                    ways[end] += number
        count, reviews = count + ways.pop(timings.periods, 0), reviews + 1
    return count + ways.total()


class _PlanSoFar(NamedTuple):
    """A plan up to the end of one cycle: that cycle's step, the score so far and the stock left."""

    step: Step
    score: float
    stock: Stock


class Simulator:
    """A timing that begins as the last one did goes on from where the two part.

    `closed` has the start and end of each cycle that is to count as missing the target.
    """

    def __init__(self, problem: Problem, seed: int) -> None:
        paths = every_path(problem.tables, PATHS) or lattice(problem.tables, PATHS, 1, seed, SEARCH)
        self._problem = problem
        self._opening: Stock = Setting(problem, paths.remembered()).by_age().opening()
        self._cycles: list[_PlanSoFar] = []
        self.closed: set[tuple[int, int]] = set()

    def score(self, timing: Timing) -> tuple[float, list[Step]]:
        """The cost less a constant, or infinity where the target is missed, and the plan."""
        score, stock, cycles = 0.0, self._opening, self._cycles
        for index, (start, end) in enumerate(pairwise((BEFORE, *timing))):
            if (start, end) in self.closed:
                return math.inf, []
            if index == len(cycles) or cycles[index].stock.start != end:
                level = None if start == BEFORE else stock.least_level(end)
                if level is not None and not self._problem.allows(level):
                    return math.inf, []
                added, stock = stock.advance(end, level)
                cycles[index:] = [_PlanSoFar(Step(start, 0, level), score + added, stock)]
            _, score, stock = cycles[index]
        return score, [cycle.step for cycle in cycles]

    def cost(self, steps: list[Step]) -> float:
        """The whole cost of a plan on the sample."""
        plan = tuple(Review(step.start + 1, step.level or 0) for step in steps[1:])
        return price_from(self._problem, self._opening, plan, Clock()).cost or 0.0
