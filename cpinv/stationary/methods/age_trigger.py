"""(Q,r,T) of Tekin et al. (2001): order Q at a position of r or below, or T after the last."""

import math

from cpinv.stationary.methods import reorder_point
from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.rule_tuning.best_rule import tuning_method
from cpinv.stationary.rule_tuning.shapes import Axis
from cpinv.stationary.rule_tuning.tuning import Search


def tune(search: Search) -> None:
    def rule(level: int, batch: int, timer: int) -> Rule:
        return Rule.of("age-trigger", Q=batch, r=level, T=timer)

    # With a timer that is rarely reached it is the reorder-point rule, which is the start.
    instance, mean = search.period.instance, search.period.demand.mean or 1.0
    far = max(search.reviews.far, (instance.shelf_life or 0) + instance.lead_time)
    rare = min(math.ceil(search.batches.far / mean) + far, search.reviews.most)
    search.score(rule(search.cover(), search.batches.guess, rare))
    scout = Search(search.period, search.clock, search.run_of)
    level, (batch,) = scout.tune(reorder_point.family(scout))
    family = search.every_period(rule, search.batches, Axis(1, far, far, rare))
    search.tune(family, [(level, (batch, rare))])
    if not (instance.backorders and search.period.demand.mean):  # it may be best never to order
        search.score(rule(-1, 0, 1))


solve = tuning_method(tune)
