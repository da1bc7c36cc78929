"""The CP-SAT master: a binary for each review, under the rules and the user's constraints.

The search asks it whether a schedule is allowed, and which allowed schedule is nearest to one that
is not. To bound a node, it adds the node's cycles at their lower bounds, and the expected
inventories. Every coefficient is rounded down, so its bound stays a bound.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from cpinv.core.clock import Clock
from cpinv.core.errors import InputError
from cpinv.core.options import Constraints
from cpinv.core.rules import Rules
from cpinv.cycle.branch_and_bound import cpsat
from propagators.cycle.domain import Domain
from propagators.cycle.problem import Problem
from propagators.cycle.workspace import StoppedError
from propagators.numerics.arrays import Floats

MOST_CYCLES = 10_000  # above this the model takes longer to build than the search takes
EFFORT = 0.5  # for one node's bound, in CP-SAT's deterministic seconds
RESOLUTION = 1e9  # the costliest cycle costs this many of CP-SAT's integer units


class Master:
    """The CP-SAT model of the schedules that are allowed. Periods count from 0 in its methods."""

    def __init__(
        self, problem: Problem, rules: Rules, constraints: Constraints | None, clock: Clock
    ) -> None:
        """Build the model. `constraints` is called once, with the binaries by period from 1."""
        self._problem, self._clock, self._constrained = problem, clock, constraints is not None
        self._limit = rules.max_orders
        self._model = model = CpModel()
        binaries = [model.new_bool_var(f"review_{t}") for t in range(1, len(problem.periods))]
        self._reviews = binaries[: problem.reviewable]
        for too_late in binaries[problem.reviewable :]:
            model.add(too_late == 0)
        _add_rules(model, binaries, problem.reviewable, rules)
        if constraints is not None:
            constraints(model, dict(enumerate(binaries, 1)))
            if model.has_objective() or len(model.proto.assumptions):
                raise InputError("constraints may add rules only: set no objective or assumption")
        self._verdicts: dict[tuple[int, ...], bool] = {}

    def accepts(self, schedule: tuple[int, ...]) -> bool:
        """Return whether a schedule that keeps the rules also keeps the user's constraints."""
        if self._constrained and schedule not in self._verdicts:
            fixed = {period: period in schedule for period in range(len(self._reviews))}
            self._decide(self._model_with(fixed))
        return not self._constrained or self._verdicts.setdefault(schedule, False)

    def nearest(self, schedule: Sequence[int], fixed: Mapping[int, bool]) -> tuple[int, ...] | None:
        """Return the allowed schedule that differs least from `schedule`, or None if there is none.

        `fixed` says for some periods whether they must or must not have a review.
        """
        model = self._model_with(fixed)
        # A dropped review counts double: an added one seldom makes a schedule impossible to serve.
        signs = [-2 if period in schedule else 1 for period in range(len(self._reviews))]
        model.minimize(LinearExpr.weighted_sum(self._reviews, signs))
        return self._decide(model)

    def most_reviews(self) -> int | None:
        """Return a limit on the number of reviews that the model implies, or None for no limit."""
        model = self._model_with({})
        model.minimize(-LinearExpr.sum(self._reviews))
        answer = cpsat.solve(model, self._reviews, self._clock, EFFORT)
        if answer.reviews is None:
            return self._limit
        most = math.floor(-answer.bound + 1e-6)
        return most if most < len(self._reviews) else None

    def supported(self, domain: Domain) -> Domain:
        """Return `domain` without the cycles and openings that no allowed schedule contains."""
        if len(domain.cycles) > MOST_CYCLES:
            return domain
        horizon = len(self._reviews)
        seen: set[tuple[int, int]] = set()

        def occurs(start: int, end: int) -> bool:
            """Return whether an allowed schedule has this cycle, and note its other cycles."""
            if (start, end) not in seen:
                fixed = {t: t in (start, end) for t in range(max(0, start), min(end + 1, horizon))}
                schedule = self._decide(self._model_with(fixed))
                if schedule is not None:
                    seen.update(zip((cpsat.OPENING, *schedule), (*schedule, horizon), strict=True))
            return (start, end) in seen

        openings = domain.openings.copy()
        for period in np.flatnonzero(openings < math.inf).tolist():
            if not occurs(cpsat.OPENING, period):
                openings[period] = math.inf
        kept = [occurs(start, end) for start, end in domain.cycles[["start", "end"]].tolist()]
        return Domain(openings, domain.cycles[np.array(kept, bool)])

    def propose(self, domain: Domain) -> tuple[float, tuple[int, ...] | None]:
        """Return a lower bound on the domain's allowed plans, and the best schedule that was found.

        The schedule is None if CP-SAT finds none within its effort. A domain with too many cycles
        gets the bound 0.
        """
        cycles, firsts = domain.cycles, np.flatnonzero(domain.openings < math.inf)
        if len(cycles) > MOST_CYCLES:
            return 0.0, None
        if not len(firsts):
            return math.inf, None
        model = self._model_with({})
        arcs = [(cpsat.OPENING, first) for first in firsts.tolist()]
        chosen = cpsat.add_path(model, self._reviews, arcs + cycles[["start", "end"]].tolist())
        costs = np.concatenate([domain.openings[firsts], cycles["bound"]])
        scale = RESOLUTION / max(float(costs.max()), 1e-9)
        total = model.new_int_var(0, 2**58, "cost")
        model.add(total >= LinearExpr.weighted_sum(chosen, _floors(costs * scale)))
        self._add_inventories(model, domain, chosen[len(firsts) :], total, scale)
        model.minimize(total)
        answer = cpsat.solve(model, self._reviews, self._clock, EFFORT)
        if answer.reviews is not None:
            self._verdicts[answer.reviews] = True
        return answer.bound / scale, answer.reviews

    def _add_inventories(
        self, model: CpModel, domain: Domain, chosen: list[IntVar], total: IntVar, scale: float
    ) -> None:
        """Add a second lower bound on the `total` cost, from the expected inventory of each period.

        Expected inventory falls by mean demand and rises only at a review. It may be negative, and
        does not fix the level. Mean stock on hand is never below it, so it bounds the holding cost.

        `chosen` has a binary for each cycle of `domain`, and `scale` turns costs into integer
        units.
        """
        problem, cycles, lead = self._problem, domain.cycles, self._problem.lead_time
        before = problem.periods["mean_before"]
        horizon = problem.reviewable
        # How many of CP-SAT's integer units make one unit of stock.
        precision = max(1.0, 1000 * horizon / max(before[-1], 1.0))
        # With S the supply to date and D the mean demand to date, inventory is floor S - ceil D.
        drawn = before[lead + 1 :] + problem.periods["pending"][lead:-1]
        demanded = [-amount for amount in _floors(-precision * drawn)]
        lowest = cycles["low"] - problem.periods["below_level"][cycles["start"]]
        position = np.maximum(lowest, cycles["stock"]) + before[cycles["start"]]
        supplies = _floors(precision * position)
        least = math.floor(precision * problem.position)
        most = max([least, *supplies])
        rates = _floors(problem.periods["holding"][lead:-1] * scale / precision)
        if sum(rates) * (max(most, -least) + demanded[-1]) > 2**58:
            return  # past CP-SAT's integers; the cycles' costs are a bound without it
        inventories = [model.new_int_var(least - gone, most - gone, "") for gone in demanded]
        supply = [stock + gone for stock, gone in zip(inventories, demanded, strict=True)]
        firsts = np.searchsorted(cycles["start"], np.arange(horizon + 1)).tolist()
        for period, review in enumerate(self._reviews):
            ordered = supply[period] - (supply[period - 1] if period else least)
            model.add(ordered >= 0)
            model.add(ordered == 0).only_enforce_if(~review)
            own = slice(firsts[period], firsts[period + 1])
            extra = [amount - least for amount in supplies[own]]
            model.add(supply[period] >= least + LinearExpr.weighted_sum(chosen[own], extra))
        orders = _floors(np.minimum(problem.periods["order"][:horizon] * scale, 10 * RESOLUTION))
        model.add(total >= LinearExpr.weighted_sum([*self._reviews, *inventories], orders + rates))

    def _model_with(self, fixed: Mapping[int, bool]) -> CpModel:
        """Return a copy of the model in which each period of `fixed` does or does not review."""
        model = self._model.clone()
        reviews = self._reviews
        model.add_bool_and([reviews[t] if review else ~reviews[t] for t, review in fixed.items()])
        return model

    def _decide(self, model: CpModel) -> tuple[int, ...] | None:
        """Solve `model` with no limit on effort. Returns a schedule, or None if there is none.

        Raises StoppedError if time runs out before either is known.
        """
        answer = cpsat.solve(model, self._reviews, self._clock)
        if answer.reviews is not None:
            self._verdicts[answer.reviews] = True
        elif not answer.proven:
            raise StoppedError
        return answer.reviews


def _floors(values: Floats) -> list[int]:
    """Round each value down to a Python integer."""
    return [math.floor(value) for value in values.tolist()]


def _add_rules(model: CpModel, reviews: list[IntVar], reviewable: int, rules: Rules) -> None:
    """Add the user's rules on schedules to `model`. `reviews` has a binary for every period."""
    model.add_bool_and([~reviews[period - 1] for period in rules.no_order_in])
    model.add_bool_and([reviews[period - 1] for period in rules.order_in])
    if rules.max_orders is not None:
        model.add(LinearExpr.sum(reviews) <= rules.max_orders)
    if rules.min_cycle is not None:
        for first in range(reviewable):
            model.add_at_most_one(reviews[first : first + rules.min_cycle])
    if rules.max_cycle is not None:
        # A stretch from `first`, review or not, may not run on past `max_cycle` periods.
        for first in range(reviewable - rules.max_cycle):
            model.add_bool_or(reviews[first + 1 : first + rules.max_cycle + 1])
