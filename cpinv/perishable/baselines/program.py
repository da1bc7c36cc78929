"""The waste-compensating MILP of Pauls-Worm et al. (2013), their equations 36 to 56.

It moves expected stock through its ages as if demand were certain, and keeps a safety stock for
the periods since the last review. Waste varies, so the plan's true service can fall short.
"""

import math
from itertools import accumulate
from statistics import NormalDist

from cpinv.core.clock import Clock
from cpinv.core.errors import InputError
from cpinv.core.highs import FailedError, Program
from cpinv.core.options import Options
from cpinv.core.reviews import Review
from cpinv.perishable.evaluate import price
from cpinv.perishable.instance import PerishableInstance
from cpinv.perishable.problem import Problem
from cpinv.perishable.results import PerishableResult, no_plan, with_status
from cpinv.perishable.tables import needs

MAX_PERIODS_UNTIMED = 36  # beyond this HiGHS can take hours to prove its optimum
MAX_SIZE = 10_000  # periods times ages of stock


def solve_program(
    instance: PerishableInstance, options: Options, clock: Clock, oldest_first: bool
) -> PerishableResult:
    _check(instance, options)
    problem = Problem(instance)
    model = _Model(problem, oldest_first)
    try:
        solution = model.program.solve(clock, options.gap)
    except FailedError as error:
        return no_plan(instance, "unknown", str(error))
    if solution.values is None:
        cause = "the MILP has no solution" if solution.proven else "the time limit came first"
        return no_plan(instance, "unknown", cause)
    values = solution.values
    plan = tuple(
        Review(t + 1, max(0, math.floor(values[level] + 0.5 + 1e-6)))
        for t, (review, level) in enumerate(zip(model.reviews, model.levels, strict=True))
        if values[review] > 0.5  # not the quantity: a review that orders nothing can be optimal
    )
    warnings = () if solution.proven else ("the time limit stopped the MILP short of its optimum",)
    evaluation = price(problem, plan, options.seed, clock)
    return with_status(evaluation, "approximate", solution.objective, warnings)


def _check(instance: PerishableInstance, options: Options) -> None:
    size = instance.periods * (instance.ages + 1)
    endless = (
        instance.ages and instance.periods > MAX_PERIODS_UNTIMED and options.time_limit is None
    )
    if endless or size > MAX_SIZE:
        fix = "use ys" if size > MAX_SIZE else "set a time limit, or use ys"
        raise InputError(
            f"{instance.periods:,} periods at a shelf_life of {instance.shelf_life:,} are too many "
            f"for the MILP to finish: {fix}"
        )


def safety_stocks(problem: Problem) -> list[list[float]]:
    """For each period, its safety stock if the last review was 0, 1, 2, ... periods before."""
    demand, targets = problem.instance.demand, problem.instance.targets
    stocks: list[list[float]] = [[] for _ in targets]
    means = demand.means
    for start in reversed(range(problem.periods)):
        span = range(start, min(start + problem.life, problem.periods))
        if demand.distribution == "normal":
            factors = [round(NormalDist().inv_cdf(targets[t]), 3) for t in span]
            found: list[float] = [
                math.ceil(z * problem.spread(start, t + 1) - 1e-9)
                for z, t in zip(factors, span, strict=True)
            ]
        else:
            cycle = slice(span.start, span.stop)
            levels = needs(problem.tables[cycle], problem.targets[cycle])
            found = [a - b for a, b in zip(levels, accumulate(means[cycle]), strict=True)]
        for period, stock in zip(span, found, strict=True):
            stocks[period].append(stock)
    return stocks


class _Model:
    def __init__(self, problem: Problem, oldest_first: bool) -> None:
        instance = problem.instance
        self.program = program = Program()
        self.reviews: list[int] = []
        self.levels: list[int] = []
        means, safety = instance.demand.means, safety_stocks(problem)
        # The paper's big-M is too small on short horizons, and a huge one makes HiGHS wrong.
        most = max(sum(means[t : t + problem.life]) for t in range(problem.periods))
        self._big = most + max(0, *map(max, safety)) + instance.backlog + sum(instance.shelf)
        shelf = (*instance.shelf, *[0] * instance.ages)[: instance.ages]
        carried = [program.variable(low=units, high=units) for units in shelf]
        for t, mean in enumerate(means):
            backlog = 0 if t else instance.backlog
            review = program.variable(problem.order_costs[t], high=1, whole=True)
            order, level = program.variable(problem.unit_costs[t]), program.variable()
            self.reviews.append(review)
            self.levels.append(level)
            prices = [problem.holding_costs[t]] * instance.ages + [problem.waste_costs[t]]
            stock = [program.variable(cost) for cost in prices]
            program.row([(level, 1), *((units, -1) for units in stock)], mean, mean)  # 37
            program.row([(order, 1), (review, -self._big)], high=0)  # 38
            supplies = [order, *carried]
            program.row([(level, -1), *((units, 1) for units in supplies)], backlog, backlog)  # 42
            self._keep_safety_stock(t, mean, safety[t])
            if oldest_first:
                self._issue_oldest_first(supplies, stock, mean + backlog)
            else:
                for before, after in zip(supplies, stock, strict=True):  # 55 and 56
                    program.row([(before, 1), (after, -1)], low=0)
            carried = stock[:-1]

    def _keep_safety_stock(self, period: int, mean: float, stocks: list[float]) -> None:
        """Equations 39 to 41. The initial stock counts as a review in period 1."""
        program = self.program
        latest = [program.variable(high=1, whole=True) for _ in stocks]
        terms = [(flag, -stock) for flag, stock in zip(latest, stocks, strict=True)]
        program.row([(self.levels[period], 1), *terms], low=mean)
        program.row([(flag, 1) for flag in latest], 1, 1)
        for back, flag in enumerate(latest):
            start = period - back
            since = [(flag, 1), *((review, 1) for review in self.reviews[start + 1 :])]
            program.row([*since, (self.reviews[start], -1)] if start else since, low=not start)

    def _issue_oldest_first(self, supplies: list[int], stock: list[int], demand: float) -> None:
        """Equations 43 to 47: demand passes to fresher stock only once the older is gone."""
        program, big = self.program, self._big
        unmet = program.variable(low=demand, high=demand)
        for age in range(len(stock) - 1, 0, -1):
            rest, gone = program.variable(), program.variable(high=1, whole=True)
            program.row([(supplies[age], 1), (unmet, -1), (stock[age], -1), (rest, 1)], 0, 0)
            program.row([(gone, big), (rest, -1)], low=0)
            program.row([(gone, big), (stock[age], 1)], high=big)
            unmet = rest
        program.row([(supplies[0], 1), (unmet, -1), (stock[0], -1)], 0, 0)
