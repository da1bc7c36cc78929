"""(s,S): order up to S when the position is at or below s."""

from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.rule_tuning.best_rule import tuning_method
from cpinv.stationary.rule_tuning.tuning import Family, Search


def family(search: Search) -> Family:
    def rule(level: int, gap: int) -> Rule:
        return Rule.of("min-max", s=level, S=level + gap)

    return search.every_period(rule, search.gaps)


solve = tuning_method(lambda search: search.tune(family(search)))
