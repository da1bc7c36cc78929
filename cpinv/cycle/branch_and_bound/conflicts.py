"""Why an instance has no plan: the fewest rules that conflict, and the period where they do."""

import math
from collections.abc import Callable

import numpy as np

from cpinv.core.clock import Clock
from cpinv.core.errors import listed
from cpinv.core.notices import ForTable, InPeriod, KeyName, Notice, joined
from cpinv.core.rules import Rules
from cpinv.cycle.branch_and_bound.relaxation import Relaxation
from cpinv.cycle.branch_and_bound.search import Search
from propagators.cycle.bounds.filtering import fewest_reviews
from propagators.numerics.arrays import Floats


def explain(
    relaxed: Callable[[Rules], Relaxation], rules: Rules, clock: Clock, constrained: bool
) -> str:
    """The reason why an instance that is proven infeasible has no plan, as a user reads it.

    `relaxed` gives the problem under any subset of its rules. `constrained` says that the user has
    added constraints.
    """
    problem = relaxed(rules).problem
    if reason := plain_conflict(rules, problem.reviewable, problem.lead_time):
        return reason
    if constrained and not _impossible(relaxed(rules), clock):
        return "no schedule that can meet the target keeps the added constraints" + (
            " and the rules" if rules.in_use() else ""
        )
    rules = fewest_rules(rules, lambda fewer: _impossible(relaxed(fewer), clock))
    obstacle = _obstacle(relaxed(rules), rules)
    return Notice("with {rules}, {obstacle}", rules=named_rules(rules), obstacle=obstacle)


def fewest_rules(rules: Rules, impossible: Callable[[Rules], bool]) -> Rules:
    """Drop each rule in turn, and leave it out if a plan is still `impossible` without it."""
    for key in rules.in_use():
        fewer = rules.model_copy(update={key: Rules.model_fields[key].default})
        if impossible(fewer):
            rules = fewer
    return rules


def schedule_obstacle(reviews: Floats, max_orders: int | None) -> str | None:
    """Say what stops every schedule, or return None if there is one.

    `reviews` holds the fewest reviews that can come before one in each period, and lastly before
    the end. An entry is infinite if no schedule gets there.
    """
    reached, fewest = np.flatnonzero(reviews < math.inf), reviews[-1]
    if not len(reached):
        return "there is no period for the first review"
    if fewest == math.inf:
        return Notice("no review can follow the one in {period}", period=InPeriod(reached[-1] + 1))
    if max_orders is not None and fewest > max_orders:
        return f"there is no plan: it takes at least {fewest:.0f} review{'s' if fewest > 1 else ''}"
    return None


def plain_conflict(rules: Rules, reviewable: int, lead_time: int) -> str | None:
    """The reason, if the rules contradict each other or the lead time whatever the demand."""
    if both := sorted(set(rules.order_in) & set(rules.no_order_in)):
        return f"rules.order_in and rules.no_order_in both name {listed(both)}"
    if late := [period for period in rules.order_in if period > reviewable]:
        return (
            f"rules.order_in names {listed(late)}, but with a lead_time of {lead_time} "
            f"the last review is in period {reviewable}"
        )
    return None


def named_rules(rules: Rules) -> str:
    """The rules in use with their values, such as 'rules.max_orders = 2'."""
    keys = (KeyName(f"rules.{key}", _value(getattr(rules, key))) for key in rules.in_use())
    return joined(keys, " and ")


def short_too_early(period: int, falls: str = "falls short of") -> str:
    """The reason, where periods closed to orders leave the opening stock to serve too long."""
    return Notice(
        f"stock {falls} the target in {{period}}, before any order arrives{{fix}}",
        period=InPeriod(period),
        fix=ForTable(": raise initial_stock, or start on an open day with --from"),
    )


def _value(value: float | tuple[int, ...]) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(str, value[:8]))}{', ...' * (len(value) > 8)}]"
    return f"{value:.12g}"


def _impossible(relaxation: Relaxation, clock: Clock) -> bool:
    """Whether it is proven that there is no plan. The gap is so wide that any plan ends it."""
    return Search(relaxation, clock, gap=1e9).run().verdict().status == "infeasible"


def _obstacle(relaxation: Relaxation, rules: Rules) -> str:
    """How far a path of possible cycles gets from the first period, and what stops it there."""
    problem, domain = relaxation.problem, relaxation.root()
    next(relaxation.findings(domain, lambda: math.inf))  # finds the cycles that no level can serve
    reviews = fewest_reviews(domain).before
    reached = np.flatnonzero(reviews < math.inf)
    short = np.flatnonzero(relaxation.opening.passes == 0)
    if not len(reached) and len(short) and rules.in_use() == ["no_order_in"]:
        return short_too_early(short[0] + problem.lead_time)
    if len(reached) and reviews[-1] == math.inf and rules.max_level is not None:
        period = InPeriod(reached[-1] + 1 + problem.lead_time)
        return Notice("no level meets the target from {at}", at=period)
    obstacle = schedule_obstacle(reviews, rules.max_orders)
    return obstacle or "no plan meets the target once the opening stock has run down"
