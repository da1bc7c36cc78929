"""(s,S): order up to S when the position is at or below s."""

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
    def rule(level: int, gap: int) -> Rule:
        return Rule.of("min-max", s=level, S=level + gap)

    return Family(rule, lambda gap: search.cover(), [search.gaps], search.least_level)
