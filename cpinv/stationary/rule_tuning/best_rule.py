"""The best rule of a kind: tuned on exact chains if they are small enough, or else by simulation.

In simulation, all candidates face the same demands, so that their differences are sharp. A short
sample cannot show that the service level is missed as rarely as it must be, so the winner is
checked on a long one, and raised or replaced until it passes. Its figures come from a third sample.
"""

import heapq
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cpinv.core.clock import Clock, OutOfTimeError
from cpinv.core.errors import InputError
from cpinv.core.options import Options
from cpinv.stationary.endless_backlog import endless_backlog
from cpinv.stationary.evaluate import figures
from cpinv.stationary.instance import StationaryInstance
from cpinv.stationary.long_run import chain
from cpinv.stationary.long_run.chain import TooManyStatesError, UnwieldyError
from cpinv.stationary.long_run.exact import LongRun
from cpinv.stationary.long_run.paths import Block, Simulator
from cpinv.stationary.long_run.pricing import price
from cpinv.stationary.long_run.probe import outgrows
from cpinv.stationary.long_run.run import Run, Score
from cpinv.stationary.long_run.sampled import CHECK, TUNING, Sampled, layout_for
from cpinv.stationary.period import Period
from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.results import RARE, StationaryResult
from cpinv.stationary.rule_tuning.tuning import Search

Strategy = Callable[[Search], object]

MOVES_A_SECOND = 300_000  # of a time limit, in a chain of which a search can try some tens
LARGE_SHARE = 0.2  # of the largest chain that can be built
BRIEF_SHARE = 0.03  # of the same: a chain that is worth its time for a rule tuned by simulation
TUNING_PERIODS = 50_000
TUNING_OVERTIME = 0.15  # seconds, for a search that has nothing to show when time is up
HURRY = 0.5  # seconds, under which many rules on a short sample beat a few on a long one
MAX_CHECKS = 80
FINALISTS = 5


def tuning_method(
    strategy: Strategy,
) -> Callable[[StationaryInstance, Options, Clock], StationaryResult]:
    """The `solve` of a method, which returns the best rule that `strategy` tries in the time."""

    def solve(instance: StationaryInstance, options: Options, clock: Clock) -> StationaryResult:
        period = Period(instance)
        if verdict := endless_backlog(period):
            return verdict
        failure = "no parameters were found that meet the service_level; these come nearest"
        return unproven(best_rule(period, clock, options.seed, strategy), failure)

    return solve


def unproven(run: Run, failure: str) -> StationaryResult:
    """The result of a run, with this warning if it misses the service level."""
    result = StationaryResult(**figures(run), status="feasible")
    if run.meets_target:
        return result
    warnings = (*result.warnings, failure) if run.missed > RARE else result.warnings
    return replace(result, status="approximate", warnings=warnings)


def best_rule(period: Period, clock: Clock, seed: int, strategy: Strategy) -> Run:
    search, finished = _on_chains(period, clock, strategy)
    runs = [] if search.best is None else [search.best]
    if not (finished or (runs and clock.expired and runs[0].meets_target)):
        search = _by_simulation(period, clock, seed, strategy)
        if search.best is not None:
            runs += _finalists(search, clock, seed)
    if not runs:
        raise search.refusal or InputError(
            "under this rule the backlog or the stock grows without limit, whatever its "
            "parameters: use a rule that looks at the position, such as min-max"
        )
    return min(runs, key=lambda run: run.rank)


def _on_chains(period: Period, clock: Clock, strategy: Strategy) -> tuple[Search, bool]:
    """The search, and whether it came to its end."""

    def run_of(rule: Rule, rival: Score) -> Run:
        try:
            run = LongRun(period, rule, clock, period.demand.variance > 0, most_moves)
            # Cutting off a long backlog or a large stock flatters a rule. It is worth the long
            # chain of the true cost only if it still looks the best.
            if not run.exact and run.score < rival:
                run = LongRun(period, rule, clock, most_moves=most_moves)
        except TooManyStatesError:
            # The search starts near the best rule. If that is too large, so is all that is good.
            if math.isinf(rival.cost) or most_moves < chain.MAX_MOVES:
                raise OutOfTimeError from None
            raise
        return run

    search = Search(period, clock, run_of)
    most_moves = int(min(MOVES_A_SECOND * max(clock.remaining, 1), chain.MAX_MOVES))
    # Where the plainest rule has a large chain, a search would wade through many such.
    plainest = Rule.of("order-up-to", R=1, S=search.cover())
    large = outgrows(period, plainest, clock.part(0.1), LARGE_SHARE)
    return search, not large and _ran(strategy, search, clock)


def _by_simulation(period: Period, clock: Clock, seed: int, strategy: Strategy) -> Search:
    deadline: Clock | None = None

    def run_of(rule: Rule, rival: Score) -> Run:
        nonlocal deadline
        # Time counts from the first rule's price, which may have had to wait for its kernels.
        if search.best is not None:
            deadline = deadline or _tuning_time(period, clock)
            deadline.check()
        return Sampled(simulator, rule, blocks)

    search, simulator = Search(period, clock, run_of), Simulator(period)
    typical = Rule.of("min-max", s=search.cover(), S=search.cover() + search.batches.guess)
    rng = np.random.default_rng((seed, TUNING))
    blocks = list(simulator.blocks(layout_for(period, typical), TUNING_PERIODS, rng))
    if clock.remaining < HURRY:
        demands, starts, counted = blocks[0]
        paths = max(2, len(starts) // 4)
        blocks = [Block(demands[:paths], starts[:paths], counted)]
    _ran(strategy, search, clock)
    deadline = Clock()  # the checks keep their own time
    return search


def _tuning_time(period: Period, clock: Clock) -> Clock:
    share = 0.8 if period.instance.service_level is None else 0.4
    return Clock(max(share * clock.remaining, TUNING_OVERTIME))


def _ran(strategy: Strategy, search: Search, clock: Clock) -> bool:
    try:
        strategy(search)
    except OutOfTimeError:
        return False
    except KeyboardInterrupt:
        if search.best is None and clock.interrupted:
            raise
        clock.interrupted = True
        return False
    return True


def _finalists(search: Search, clock: Clock, seed: int) -> list[Run]:
    """The winner of a simulation, priced anew. Where chains are small, they settle close calls."""
    period = search.period
    runs = [price(period, _checked(search, clock, seed), clock, seed, BRIEF_SHARE)]
    if isinstance(runs[0], LongRun):
        with clock.interruptible():
            for rule in sorted(search.scores, key=search.scores.__getitem__)[:FINALISTS]:
                if search.scores[rule].cost == math.inf:
                    break
                with suppress(UnwieldyError, OutOfTimeError):
                    runs.append(LongRun(period, rule, clock, most_moves=2 * runs[0].work))
    return runs


def _checked(search: Search, clock: Clock, seed: int) -> Rule:
    """The cheapest rule that never misses the service level on a long sample, or the nearest."""
    best = search.best
    assert isinstance(best, Sampled)
    assert isinstance(best.policy, Rule)
    queue = [(score, n, rule) for n, (rule, score) in enumerate(search.scores.items())]
    queue = sorted(entry for entry in queue if not entry[0].shortfall)
    if search.period.instance.service_level is None or not queue:
        return best.policy
    rule, deadline = best.policy, clock.part(0.5)
    failed: set[Rule] = set()
    with suppress(OutOfTimeError), clock.interruptible():
        while queue and len(failed) < MAX_CHECKS:
            _, number, rule = heapq.heappop(queue)
            deadline.check()
            if rule in failed:
                continue
            with suppress(UnwieldyError):
                run = Sampled.fresh(best.simulator, rule, (seed, CHECK), deadline, 0)
                if run.missed <= RARE / 20:
                    break
            failed.add(rule)
            # Many rules that differ little fail alike, so in time only the last is pursued.
            queue = queue if len(failed) < MAX_CHECKS // 4 else []
            rule = rule.raised(math.ceil(1.2 ** max(len(failed) - MAX_CHECKS // 4, 0)))
            heapq.heappush(queue, (search.score(rule), number, rule))
    return rule
