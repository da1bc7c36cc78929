"""(s,S,q,Q) of Haijema (2013): min-max, with each order kept between q and Q."""

from dataclasses import replace

from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.rule_tuning.best_rule import tuning_method
from cpinv.stationary.rule_tuning.tuning import Search


def tune(search: Search) -> None:
    def rule(level: int, gap: int, least: int, most: int) -> Rule:
        return Rule.of("bounded-min-max", s=level, S=level + gap, q=min(least, most), Q=most)

    def as_min_max(level: int, gap: int) -> Rule:
        """The rule with a Q so large that it all but never binds."""
        period = search.period
        deepest = level + period.demand.high if period.instance.backorders else level
        return rule(level, gap, 1, min(gap + max(deepest, period.demand.high), search.batches.most))

    # It starts from its two special cases, min-max and reorder-point, and so is no worse.
    level, (gap,) = search.tune(search.every_period(as_min_max, search.gaps))
    fixed = search.every_period(lambda level, batch: rule(level, 1, batch, batch), search.batches)
    point, (batch,) = search.tune(fixed)
    likely = min(gap + search.period.demand.quantile(0.9), search.batches.most)
    starts = [
        (level, (gap, 1, likely)),
        (point, (batch, batch, batch)),
        (point, (1, batch, likely)),
    ]
    axes = replace(search.gaps, least=0), search.batches, search.batches
    search.tune(search.every_period(rule, *axes), starts)


solve = tuning_method(tune)
