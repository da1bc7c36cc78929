"""The cycles that the rules and the shelf life leave open.

Only what no plan can do is ruled out, so where no chain of cycles spans the horizon, that proves
that there is no plan.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import accumulate, chain, islice, repeat

from cpinv.core.notices import InPeriod, Notice
from cpinv.perishable.ceilings import ceilings
from cpinv.perishable.problem import Problem
from propagators.cycle.problem import NO_DEMAND

BEFORE = -1  # stands for the start of the stretch before the first review


class Timings:
    """`ends[start]` lists the ends of the cycles from `start` that can lead to the horizon.

    `fewest[start]` is the least number of reviews from there on. The horizon, `periods`, is that of
    the reviews: it ends a lead time before demand does.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self.periods, rules = problem.reviewable, problem.instance.rules
        self.max_orders = self.periods if rules.max_orders is None else rules.max_orders
        self._deliveries = [t for t, units in enumerate(problem.due) if units]
        self._servable = {BEFORE: {0, *self._ends_at_first()}}
        self._open = {BEFORE: rules.first_reviews(self.periods)}
        for start in range(self.periods):
            self._servable[start] = set(self._ends_from(start))
            longest = max(self._servable[start], default=start) - start
            within = rules.model_copy(
                update={"max_cycle": min(longest, rules.max_cycle or longest)}
            )
            self._open[start] = within.cycle_ends(start, self.periods) if longest else []
        for start, ends in self._open.items():
            ends[:] = filter(self._servable[start].__contains__, ends)
        self._link()

    def _link(self) -> None:
        self.ends: dict[int, list[int]] = {}
        self.fewest = {self.periods: 0.0}
        for start in reversed(self._open):
            self.ends[start] = [end for end in self._open[start] if self.fewest[end] < math.inf]
            after = min((self.fewest[end] for end in self.ends[start]), default=math.inf)
            self.fewest[start] = after + (start != BEFORE)

    def close(self, start: int, end: int) -> None:
        """Rule out a cycle, after which `obstacle` proves nothing."""
        self._open[start].remove(end)
        self._link()

    def _ends_at_first(self) -> Iterator[int]:
        """Where the first review may fall, for all that the initial stock and open orders serve."""
        problem, instance = self._problem, self._problem.instance
        batches = {-1 - age: units for age, units in enumerate(instance.shelf)}
        best = ceilings(problem, 0, batches | dict(enumerate(problem.due)), instance.backlog)
        return self._served(0, islice(best, problem.lead, None))

    def _ends_from(self, start: int) -> Iterator[int]:
        """Where a cycle may end, were its stock all fresh and as high as a level can take it."""
        problem, arrival = self._problem, start + self._problem.lead
        later = {t: problem.due[t] for t in self._deliveries if t > arrival}
        if problem.max_level == math.inf:
            best = ceilings(problem, arrival + problem.life, later)
            return self._served(start, chain(repeat((1.0, 0.0), problem.life), best))
        # An order takes the position less than one least order past the cap. The initial position
        # may be higher, and only open orders add to either.
        initial = sum(problem.instance.shelf) + sum(problem.due[: problem.lead + 1])
        most = max(problem.max_level + problem.lots[1] - 1, initial)
        most += sum(problem.due[problem.lead + 1 : arrival + 1])
        # A backlog counts demand in the lead time against the position. Lost sales may not.
        first = arrival if problem.lost else start
        best = ceilings(problem, first, later | {arrival: most}, early=arrival)
        return self._served(start, islice(best, arrival - first, None))

    def _served(self, start: int, best: Iterable[tuple[float, float]]) -> Iterator[int]:
        """The ends of the cycles that meet the targets, given each period's `ceilings`."""
        problem, lead, unmet = self._problem, self._problem.lead, 0.0
        spare = 1 - problem.fill_rate
        most = spare * problem.demand(start + lead, problem.periods) + NO_DEMAND
        for period, (service, short) in zip(range(start, self.periods), best, strict=False):
            unmet += short
            if service < problem.targets[period + lead] or (spare < 1 and unmet > most):
                return
            asked = problem.demand(start + lead, period + lead + 1)
            if spare >= 1 or unmet <= spare * asked + NO_DEMAND:
                yield period + 1

    def obstacle(self) -> str | None:
        """Why there is no plan, if these timings leave none."""
        if self.fewest[BEFORE] <= self.max_orders:
            return None
        life = f"at a shelf_life of {self._problem.life}"
        if self.fewest[BEFORE] < math.inf:
            return (
                f"rules.max_orders is {self.max_orders}, but {life} the target takes at least "
                f"{self.fewest[BEFORE]:.0f} reviews"
            )
        reached, furthest = {BEFORE}, 0
        for start, ends in self._open.items():
            if start in reached:
                reached.update(ends)
                if start + 1 not in self._problem.instance.rules.no_order_in:
                    furthest = max(furthest, *self._servable[start], 0)
        rules = self._problem.instance.rules.named()
        if furthest == self.periods:
            return Notice(
                f"no timing of reviews keeps {{rules}} and meets the target {life}", rules=rules
            )
        period = InPeriod(furthest + 1 + self._problem.lead)
        return Notice(
            f"{{at}} cannot meet its target {life} under {{rules}}", at=period, rules=rules
        )

    def promising(self, start: int) -> Iterator[int]:
        """`ends[start]`, short of long cycles that a review half way would plainly make cheaper."""
        problem, ends = self._problem, self.ends[start]
        rules = problem.instance.rules
        if start == BEFORE or not ends:
            yield from ends
            return
        usual = max(8, 2 * (rules.min_cycle or 1), 3 * self.periods // max(1, self.max_orders))
        served = slice(start + problem.lead, ends[-1] + problem.lead)
        held = [0.0, *accumulate(problem.holding_costs[served])]
        sold = [0.0, *accumulate(problem.means[served])]
        for count, end in enumerate(ends):
            half = ends[count // 2]
            premium = problem.unit_costs[start] - problem.unit_costs[min(half, self.periods - 1)]
            saving = (held[half - start] + premium) * (sold[end - start] - sold[half - start])
            if end - start > usual and half < end and saving > 2 * problem.order_costs[half]:
                # The cycle that saves most reviews stays, for a plan that has few to spare.
                if rules.max_orders is not None:
                    yield min(ends[count:], key=self.fewest.__getitem__)
                return
            yield end
