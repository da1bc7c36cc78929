"""(R,s,S): every R periods, order up to S if the position is at or below s."""

from cpinv.core.clock import Clock
from cpinv.core.options import Options
from cpinv.stationary.instance import StationaryInstance
from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.results import StationaryResult
from cpinv.stationary.rule_tuning.best_rule import tuned
from cpinv.stationary.rule_tuning.shapes import ONE, Axis
from cpinv.stationary.rule_tuning.tuning import Family, Search


def solve(instance: StationaryInstance, options: Options, clock: Clock) -> StationaryResult:
    return tuned(instance, options, clock, tune)


def tune(search: Search) -> None:
    def rule(level: int, review: int, gap: int) -> Rule:
        return Rule.of("periodic-min-max", R=review, s=level, S=level + gap)

    def within(review: Axis, gap: Axis) -> Family:
        return Family(rule, lambda r, _: search.cover(r), [review, gap], search.least_level)

    # It starts from its two special cases, min-max and order-up-to, and so is no worse than either.
    starts = [search.tune(within(ONE, search.gaps)), search.tune(within(search.reviews, ONE))]
    search.tune(within(search.reviews, search.gaps), starts)
