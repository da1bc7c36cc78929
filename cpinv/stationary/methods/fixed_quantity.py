"""(R,Q): every R periods, order Q."""

from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.rule_tuning.best_rule import tuning_method
from cpinv.stationary.rule_tuning.tuning import Family, Search


def family(search: Search) -> Family:
    instance, mean = search.period.instance, search.period.demand.mean

    def rule(quantity: int, review: int) -> Rule:
        return Rule.of("fixed-quantity", R=review, Q=min(quantity, search.batches.most))

    def quantity(review: int) -> int:
        """Only a quantity on the right side of mean demand has a long run."""
        if instance.shelf_life is None:
            return int(review * mean * (1 if instance.backorders else 0.9) + 1e-9)
        return int(review * mean * 1.2) + 1

    return Family(rule, quantity, [search.reviews], least_level=0)


solve = tuning_method(lambda search: search.tune(family(search)))
