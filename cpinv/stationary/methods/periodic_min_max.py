"""(R,s,S): every R periods, order up to S if the position is at or below s."""

from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.rule_tuning.best_rule import tuning_method
from cpinv.stationary.rule_tuning.tuning import Search


def tune(search: Search) -> None:
    def rule(level: int, review: int, gap: int) -> Rule:
        return Rule.of("periodic-min-max", R=review, s=level, S=level + gap)

    # It starts from its two special cases, min-max and order-up-to, and so is no worse than either.
    search.tune_periodic(rule, search.gaps)


solve = tuning_method(tune)
