"""The search that `ys` and `yq` share: a beam, local search, and then the final levels."""

from contextlib import suppress

from cpinv.core.clock import Clock
from cpinv.core.notices import Notice
from cpinv.core.options import Options
from cpinv.perishable.evaluate import exact_opening
from cpinv.perishable.heuristic.beam import Beam
from cpinv.perishable.heuristic.final_levels import UnservedError, final_seconds, finalise
from cpinv.perishable.heuristic.improve import Improver, Step
from cpinv.perishable.instance import PerishableInstance
from cpinv.perishable.problem import Problem
from cpinv.perishable.results import PerishableResult, no_plan, with_status
from cpinv.perishable.samples import time_for
from cpinv.perishable.stock_models.paths import Setting
from cpinv.perishable.stock_models.scenarios import SEARCH, every_path, lattice
from cpinv.perishable.stock_models.shelf_stock import ShelfStock
from cpinv.perishable.stock_models.shelves import Shelves
from cpinv.perishable.stock_models.stock import Stock, TooLargeError
from cpinv.perishable.timings import Timings

_ATTEMPTS = 20
_SAMPLED_GAIN, _EXACT_GAIN = 2e-5, 1e-12
_SLOW_SPREAD = 10  # up to this deviation of a period's demand, one unit of a level matters
_SHELF_PERIODS = 80_000  # exact shelves over the horizon, for a search
_SHORT_HORIZON, _SHORT_CYCLE = 60, 10


def search(
    instance: PerishableInstance, options: Options, clock: Clock, by_age: bool
) -> PerishableResult:
    """The best plan found. With `by_age` each quantity depends on the stock by age."""
    problem, seed = Problem(instance), options.seed
    timings = Timings(problem)
    if reason := timings.obstacle():
        return no_plan(instance, "infeasible", reason)
    setting = _setting(problem, seed)
    for _ in range(_ATTEMPTS):
        steps = _best_steps(setting, timings, by_age, clock)
        if steps is None:
            break
        try:
            return with_status(finalise(problem, steps, by_age, seed, clock), "feasible")
        except UnservedError as cycle:  # it met the target on the search's sample alone
            timings.close(*cycle.args)
        if clock.expired:
            break
    cause = "the search was stopped" if clock.expired else "no plan tried keeps to {rules}"
    rules = instance.rules.named() or "the shelf_life"
    return no_plan(instance, "unknown", Notice(f"{cause}, but one may exist", rules=rules))


def _best_steps(
    setting: Setting, timings: Timings, by_age: bool, clock: Clock
) -> list[Step] | None:
    problem = setting.problem
    slow = not by_age and max(problem.instance.demand.sds) <= _SLOW_SPREAD
    short = problem.periods <= _SHORT_HORIZON
    spare = time_for(1.5 * final_seconds(problem, by_age), clock)
    beam = Beam(problem, timings, clock, slow, spare)
    ruled = setting.by_age() if by_age else setting
    # A YQ rule for every cycle is costly, so a large search starts from the best YS timing.
    small = short and beam.longest_cycle <= _SHORT_CYCLE
    steps = beam.search(_opening(ruled if small else setting))
    if steps is None:
        return None
    improver = Improver(problem, timings, clock, by_age, spare)
    steps = improver.improve(_opening(ruled), steps, _SAMPLED_GAIN)
    if slow and short and clock.remaining > spare:
        with suppress(TooLargeError):
            return improver.improve(exact_opening(problem, _SHELF_PERIODS), steps, _EXACT_GAIN)
    return steps


def _opening(setting: Setting) -> Stock:
    if setting.problem.has_shortcut:
        return setting.opening()
    return ShelfStock(Shelves.opening(setting.problem, setting.scenarios))


def _setting(problem: Problem, seed: int) -> Setting:
    size = 2039 if problem.periods <= 400 else 1021
    scenarios = every_path(problem.tables, 4096) or lattice(problem.tables, size, 1, seed, SEARCH)
    return Setting(problem, scenarios.remembered())
