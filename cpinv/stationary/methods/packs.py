"""(R,s,nQ): every R periods, order the fewest packs of Q that lift the position above s."""

from cpinv.core.clock import Clock
from cpinv.core.options import Options
from cpinv.stationary.instance import StationaryInstance
from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.results import StationaryResult
from cpinv.stationary.rule_tuning.best_rule import tuned
from cpinv.stationary.rule_tuning.shapes import ONE, Axis
from cpinv.stationary.rule_tuning.tuning import Family, Search


def solve(instance: StationaryInstance, options: Options, clock: Clock) -> StationaryResult:
    return tuned(instance, options, clock, lambda search: tune(search, "packs"))


def tune(search: Search, name: str) -> None:
    def rule(level: int, review: int, pack: int) -> Rule:
        return Rule.of(name, R=review, s=level, Q=pack)

    def within(review: Axis, pack: Axis) -> Family:
        return Family(rule, lambda r, _: search.cover(r), [review, pack], search.least_level)

    # Orders are spaced out by large packs or by rare reviews, and the best may lie near either.
    starts = [search.tune(within(ONE, search.batches)), search.tune(within(search.reviews, ONE))]
    search.tune(within(search.reviews, search.batches), starts)
