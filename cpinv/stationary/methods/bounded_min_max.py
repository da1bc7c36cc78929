"""(s,S,q,Q) of Haijema (2013): min-max, with each order kept between q and Q."""

from collections.abc import Callable
from dataclasses import replace

from cpinv.stationary.policies.rule import Rule
from cpinv.stationary.rule_tuning.best_rule import tuning_method
from cpinv.stationary.rule_tuning.shapes import Axis
from cpinv.stationary.rule_tuning.tuning import Family, Search


def tune(search: Search) -> None:
    def rule(level: int, gap: int, least: int, most: int) -> Rule:
        return Rule.of("bounded-min-max", s=level, S=level + gap, q=min(least, most), Q=most)

    def family(make: Callable[..., Rule], *axes: Axis) -> Family:
        return Family(make, lambda *shape: search.cover(), axes, search.least_level)

    def uncapped(level: int, gap: int) -> int:
        """A Q that min-max all but never needs."""
        period = search.period
        deepest = level + period.demand.high if period.instance.backorders else level
        return min(gap + max(deepest, period.demand.high), search.batches.most)

    # It starts from its two special cases, min-max and reorder-point, and so is no worse.
    free = family(lambda level, gap: rule(level, gap, 1, uncapped(level, gap)), search.gaps)
    level, (gap,) = search.tune(free)
    fixed = family(lambda level, batch: rule(level, 1, batch, batch), search.batches)
    point, (batch,) = search.tune(fixed)
    likely = min(gap + search.period.demand.quantile(0.9), search.batches.most)
    starts = [
        (level, (gap, 1, likely)),
        (point, (batch, batch, batch)),
        (point, (1, batch, likely)),
    ]
    search.tune(family(rule, replace(search.gaps, least=0), search.batches, search.batches), starts)


solve = tuning_method(tune)
