"""The samples that set and price a plan's levels, and how much of a time limit they need."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from cpinv.core.clock import Clock
from cpinv.core.reviews import Review
from cpinv.perishable.allowance import Allowance
from cpinv.perishable.problem import Problem
from cpinv.perishable.stock_models.paths import Setting
from cpinv.perishable.stock_models.scenarios import LATTICES, REPORT, every_path, lattice
from cpinv.perishable.stock_models.shelf_stock import ShelfStock
from cpinv.perishable.stock_models.shelves import Shelves
from cpinv.perishable.stock_models.stock import Stock

COPIES = 16
LEAST_TAIL_PATHS = 10
_USUAL_SIZE, _LEAST_SIZE = 8191, 1021  # paths in a copy, of which a hurry may leave fewer still
_PATH_PERIODS, _HURRIED_PATH_PERIODS = 16_000_000, 1_000_000  # so the sample shrinks with these
_TAIL_PATHS = 100  # a high target takes a larger sample, so that about so many paths run short
_PATH_PERIODS_A_SECOND = 12_000_000  # roughly, in one pass


def pass_seconds(problem: Problem) -> float:
    """About what it takes to follow a plan on the full sample."""
    paths = sample_size(problem) * COPIES
    if every := every_path(problem.tables, paths):
        paths = len(every.weights)
    return paths * problem.periods / _PATH_PERIODS_A_SECOND


def time_for(seconds: float, clock: Clock) -> float:
    """The seconds to set aside for the work that follows a search, which keeps at least half."""
    return min(seconds, clock.remaining / 2)


def sample_size(problem: Problem, hurry: bool = False) -> int:
    """The paths in each copy of a sample that sets or prices levels."""

    def largest(paths: float, least: int = _LEAST_SIZE) -> int:
        return max([least, *(n for n in LATTICES if n * COPIES <= paths)])

    usual, tail = min(_USUAL_SIZE, largest(_PATH_PERIODS / problem.periods)), _TAIL_PATHS
    if hurry:
        usual = min(_LEAST_SIZE, largest(_HURRIED_PATH_PERIODS / problem.periods, min(LATTICES)))
        tail = LEAST_TAIL_PATHS
    wanted = tail / (1 - max(*problem.targets, problem.fill_rate))
    enough = min((n for n in LATTICES if n * COPIES >= wanted), default=max(LATTICES))
    # Memory holds a row of paths for each age of stock, and time goes on each period.
    rows = max(min(problem.life, problem.periods) + problem.lead, problem.periods / 10)
    return max(usual, min(enough, largest(_PATH_PERIODS / rows)))


def path_opening(
    problem: Problem,
    plan: Sequence[Review],
    seed: int,
    stream: int = REPORT,
    margin: float = 0.0,
    hurry: bool = False,
) -> Stock:
    """Stock before period 1 on a large sample, under the rules of the plan's reviews."""
    size, reviews = sample_size(problem, hurry), {review.period - 1: review for review in plan}
    scenarios = every_path(problem.tables, size * COPIES)
    scenarios = scenarios or lattice(problem.tables, size, COPIES, seed, stream)
    if not problem.has_shortcut:
        return ShelfStock(Shelves.opening(problem, scenarios), margin)
    # A cycle looks up to a shelf life ahead, into periods that the next one draws too.
    recent = lru_cache(min(problem.life + 1, 32))(scenarios.demand)
    allowance = lru_cache(1)(lambda start, end: Allowance.of(reviews[start]))
    return Setting(problem, replace(scenarios, demand=recent), allowance, margin).opening()
