"""(R,S): every R periods, order up to S."""

from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.rule_tuning.best_rule import tuning_method
from cpinv.stationary.rule_tuning.tuning import Family, Search


def family(search: Search) -> Family:
    def rule(level: int, review: int) -> Rule:
        return Rule.of("order-up-to", R=review, S=level)

    return Family(rule, search.cover, [search.reviews], search.least_level)


solve = tuning_method(lambda search: search.tune(family(search)))
