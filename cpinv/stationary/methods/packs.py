"""(R,s,nQ): every R periods, order the fewest packs of Q that lift the position above s."""

from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.rule_tuning.best_rule import tuning_method
from cpinv.stationary.rule_tuning.tuning import Search


def tune(search: Search, name: str) -> None:
    def rule(level: int, review: int, pack: int) -> Rule:
        return Rule.of(name, R=review, s=level, Q=pack)

    search.tune_periodic(rule, search.batches)


solve = tuning_method(lambda search: tune(search, "packs"))
