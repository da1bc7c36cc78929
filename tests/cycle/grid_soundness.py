"""Holds results from a coarse grid to those of `step = 1`, on random instances.

The volumes are small enough for whole units to be quick, so the grid is forced on them.
"""

import math
from contextlib import contextmanager
from unittest import mock

import numpy as np

import cpinv
from cpinv.cycle import grid
from cpinv.cycle.evaluate import measure
from cpinv.cycle.whole_units import mixture
from cpinv.cycle.whole_units.propagation import Propagation
from propagators.cycle.evaluation import SERVICE, UNMET


@contextmanager
def forced_grid(work=300, refine=False, cells=100):
    """Any instance gets a grid with this much work in steps, and histograms of so many cells."""
    limits = {"HIGH_VOLUME": 0, "CHEAP_WORK": 0, "CHEAP_WORK_A_PERIOD": 0}
    limits |= {"GRID_WORK": work, "GRID_WORK_A_PERIOD": 0}
    finer = grid.finer_grid if refine else lambda *_: None
    with (
        mock.patch.multiple(grid, **limits),
        mock.patch.object(mixture, "CELLS", cells),
        mock.patch("cpinv.cycle.methods.exact.finer_grid", finer),
    ):
        yield


def in_whole_units(raw, **options):
    """The search in whole units alone, without a start from the grid."""
    with mock.patch.object(grid, "HIGH_VOLUME", math.inf):
        return cpinv.solve(raw | {"step": 1}, **options)


def random_instance(rng, scale=1000, most_periods=6):
    periods = rng.randint(1, most_periods)
    sizes = rng.choice([[1], [0.5, 1, 2], [0, 0.002, 0.03, 1, 2]])
    spread = rng.choice([0, 0.3])
    means = [
        round(scale * rng.choice(sizes) * rng.uniform(1 - spread, 1), 1) for _ in range(periods)
    ]
    means[rng.randrange(periods)] = scale
    law = rng.choice(["normal", "normal", "gamma", "poisson", "negative-binomial"])
    demand = {"distribution": law, "mean": means}
    if law == "negative-binomial":
        cv = rng.choice([0.1, 0.5])
        demand["sd"] = [math.sqrt(1.5 * mean + (cv * mean) ** 2) for mean in means]
    elif law != "poisson":
        demand["cv"] = rng.choice([0, 0.02, 0.3, 0.3, 0.6, 1.3])
    costs = {"order": scale * rng.choice([0.05, 1, 3, 10]), "holding": 1}
    if rng.random() < 0.3:
        costs["holding"] = [rng.choice([0, 0.05, 1, 1, 4]) for _ in means]
    if rng.random() < 0.3:
        costs["unit"] = rng.choice([0.5, 5, 50])
    raw = {"demand": demand, "costs": costs}
    if rng.random() < 0.4:
        raw["fill_rate"] = rng.choice([0.7, 0.95, 0.99])
    if "fill_rate" not in raw or rng.random() < 0.3:
        targets = [0.6, 0.9, 0.95, 0.999]
        by_period = [rng.choice(targets) for _ in means]
        raw["service_level"] = by_period if rng.random() < 0.2 else rng.choice(targets)
    if rng.random() < 0.4:
        raw["lead_time"] = lead = rng.randint(0, min(2, periods - 1))
        raw["open_orders"] = [rng.randint(0, scale) for _ in range(rng.randint(0, lead))]
    if rng.random() < 0.4:
        raw["initial_stock"] = rng.randint(-scale // 2, 4 * scale)
    rules = [{}, {}, {}, {"max_orders": 2}, {"min_cycle": 2}, {"max_cycle": 2}]
    raw["rules"] = dict(rng.choice(rules))
    if rng.random() < 0.3:
        raw["open_orders"] = [rng.choice([0, rng.randint(0, 2 * scale)]) for _ in means]
    if "unit" in costs and rng.random() < 0.4:
        costs["salvage"] = costs["unit"] * rng.choice([0.5, 1])
    return raw


def on_the_edge(raw, rng):
    """`raw` with a limit on levels, an opening stock or both within a unit of what is needed."""
    kind = rng.choice(["none", "limit", "limit", "stock", "stock", "both"])
    if kind in ("stock", "both"):
        due = sum(raw.get("open_orders", ())[: raw.get("lead_time", 0) + 1])
        empty = in_whole_units(raw | {"initial_stock": -due}, gap=0.01, time_limit=1)
        if empty.plan:
            stock = int(empty.plan[0].level) - due + rng.choice([-1, 0, 1])
            closed = {"no_order_in": [1]} if rng.random() < 0.4 else {}
            raw = raw | {"initial_stock": stock, "rules": raw["rules"] | closed}
    if kind in ("limit", "both") and (plan := in_whole_units(raw, gap=0.01, time_limit=1).plan):
        limit = max(0, max(review.level for review in plan) + rng.choice([-1, -1, 0, 1]))
        raw = raw | {"rules": raw["rules"] | {"max_level": limit}}
    return raw


def check_result(raw, coarse, whole):
    """`whole` is the result of `in_whole_units`."""
    assert coarse.has_plan == whole.has_plan, "the verdicts differ"
    if not whole.has_plan:
        assert coarse.status == whole.status == "infeasible"
        return
    noise = 1e-7 * abs(whole.cost) + 1e-6
    assert coarse.lower_bound <= whole.cost + noise, "the bound is above a real plan"
    true = cpinv.evaluate(raw | {"step": 1}, coarse.plan)
    assert true.meets_target, "the plan misses its target"
    assert not any("breaks" in warning for warning in true.warnings), "the plan breaks a rule"
    if coarse.status == "optimal":
        assert true.cost <= whole.cost + 2e-6 * abs(whole.cost) + noise, "the plan is not optimal"


def check_verdicts(raw, plan, rng):
    """A plan on the edge of its targets gets the same verdict with and without `step = 1`."""
    moved = [{"period": r.period, "level": max(0, r.level + rng.choice([-1, 0, 0]))} for r in plan]
    expected = cpinv.evaluate(raw | {"step": 1}, moved).meets_target
    assert cpinv.evaluate(raw, moved).meets_target == expected, "the evaluators differ"


def error_over_doubt(raw, plan):
    """The largest error of the coarse evaluator, as a share of the error that it allows for."""
    instance = cpinv.load(raw)
    propagation, exact = Propagation(instance), measure(instance, plan)
    marks = [*(review.period - 1 for review in plan), instance.reviewable]
    position = propagation.opening(marks[0])
    for review, start, end in zip(plan, marks, marks[1:], strict=False):
        position = propagation.review(position, start, end, int(review.level))
    errors = np.abs(propagation.figures - exact)
    worst = (errors[SERVICE] / (propagation.errors[SERVICE] + 1e-10)).max()
    if instance.fill_rate:
        noise = 1e-10 * max(instance.demand.means)
        worst = max(worst, (errors[UNMET] / (propagation.errors[UNMET] + noise)).max())
    return float(worst)
