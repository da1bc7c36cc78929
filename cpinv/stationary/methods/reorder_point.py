"""(s,Q): order Q when the position is at or below s."""

from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.rule_tuning.best_rule import tuning_method
from cpinv.stationary.rule_tuning.tuning import Family, Search


def family(search: Search) -> Family:
    def rule(level: int, batch: int) -> Rule:
        return Rule.of("reorder-point", s=level, Q=batch)

    return search.every_period(rule, search.batches)


solve = tuning_method(lambda search: search.tune(family(search)))
