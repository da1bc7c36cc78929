"""(R,S): every R periods, order up to S."""

from cpinv.core.clock import Clock
from cpinv.core.options import Options
from cpinv.stationary.instance import StationaryInstance
from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.results import StationaryResult
from cpinv.stationary.rule_tuning.best_rule import tuned
from cpinv.stationary.rule_tuning.tuning import Family, Search


def solve(instance: StationaryInstance, options: Options, clock: Clock) -> StationaryResult:
    return tuned(instance, options, clock, lambda search: search.tune(family(search)))


def family(search: Search) -> Family:
    def rule(level: int, review: int) -> Rule:
        return Rule.of("order-up-to", R=review, S=level)

    return Family(rule, search.cover, [search.reviews], search.least_level)
