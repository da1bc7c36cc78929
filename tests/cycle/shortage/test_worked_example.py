"""The numbers that docs/shortage-algorithm.md shows only in its tables, prose and drawings."""

import math
from pathlib import Path

import numpy as np

import cpinv
from cpinv.core.clock import Clock
from cpinv.cycle.shortage.calendars import calendar_of
from cpinv.cycle.shortage.cells import Cells
from cpinv.cycle.shortage.passes import MergeLimits, Passes
from cpinv.cycle.shortage.recursion import Recursion
from cpinv.cycle.shortage.spreading import spread_demand
from propagators.shortage.min_max import NEVER, Ordering, Rows, program_back
from propagators.shortage.schedule import Levels, best_levels
from tests.cycle.shortage.plain import LOW, Plain

PAGE = (Path(__file__).parents[3] / "docs/shortage-algorithm.md").read_text(encoding="utf-8")
PMF = [[0.5, 0, 0, 0.5], [0.5, 0, 0.5], [0, 0.5, 0.5]]
ITEM = {
    "costs": {"order": 2, "holding": 1, "shortage": 5},
    "demand": {"distribution": "empirical", "pmf": PMF},
}
CELLS = Cells(bottom=-2, top=9, useful_top=9, count=None)
FROM_MINUS_2, FROM_0 = slice(0, 8), slice(2, 8)  # the cells that the tables show


def shown(name, costs):
    return f"| {name} | " + " | ".join(f"{cost:g}" for cost in costs) + " |\n" in PAGE


def steps_back(kernel, first, second, last):
    """U, W and c by period, from a kernel that is given the work of one period at a time."""
    recursion = Recursion(cpinv.load(ITEM), CELLS, Clock())
    costs, period, slope, tables = np.zeros((2, len(CELLS))), 3, 0.0, {}
    problem = recursion.stages, first, second, recursion.scratch, costs, last
    while period:
        period, slope = kernel(*problem, period, slope, 1.0)
        for name, row in zip("UWc", (*costs, recursion.scratch.cost), strict=True):
            tables[f"{name}{period + 1}"] = row.copy()
    return tables


def under_schedule(*periods):
    allowed = Levels(np.full(3, -CELLS.low), np.full(3, len(CELLS) - 1))
    return steps_back(best_levels, allowed, np.isin([1, 2, 3], periods), np.zeros(3, np.int64))


def test_one_step_and_a_fixed_schedule():
    tables = under_schedule(1, 2)
    for name, key in {"U₃, without a review": "U3", "c₂": "c2", "W₂": "W2"}.items():
        assert shown(name, tables[key][FROM_MINUS_2])
    rows = {"W₂": "W2", "U₂, with a review": "U2", "W₁": "W1", "U₁, with a review": "U1"}
    for name, key in rows.items():
        assert shown(name, tables[key][FROM_0])


def test_the_schedules_and_their_merge():
    schedules = [], [2], [1], [1, 2], [0], [0, 2], [0, 1], [0, 1, 2]
    assert shown("Cost", map(Plain(ITEM).plan_cost, schedules))
    once, twice = under_schedule(2)["U2"][FROM_0], under_schedule(2, 3)["U2"][FROM_0]
    assert shown("U₂, with a review in 2 only", once)
    assert shown("U₂, with reviews in 2 and 3", twice)
    assert shown("Merged", np.minimum(once, twice))
    assert [review.period for review in cpinv.solve(ITEM, gap=0.1).plan] == [1, 2, 3]


def test_the_lagrange_multiplier():
    instance = cpinv.load(ITEM | {"rules": {"max_orders": 1}})
    recursion = Recursion(instance, Cells(0, 9, 9, None), Clock())
    passes = Passes(instance, recursion, calendar_of(instance.rules, 3), Clock())
    bound, reviews = passes.search(MergeLimits(0.0, math.inf, 8, 1.0), multiplier=2.0)
    assert (bound, reviews.tolist()) == (11.25, [True, False, False])


def test_the_min_max_policy():
    ordering = Ordering(np.zeros(3, np.bool_), np.full(3, NEVER), 1, 1)
    tables = steps_back(program_back, ordering, False, Rows(*np.zeros((2, 3), np.int64)))
    for period, subscript in enumerate("₁₂₃", 1):
        assert shown(f"W{subscript}", tables[f"W{period}"][FROM_0])
        assert shown(f"U{subscript}, with the best choice", tables[f"U{period}"][FROM_0])
    rows = cpinv.solve(ITEM | {"service_level": 0.9}, "min-max").plan
    assert [row.reorder_point for row in rows] == [2, 1, 1]


def test_the_coarse_grid():
    assert spread_demand(cpinv.load(ITEM).demand, 2).pmf(0).tolist() == [0.5, 0.25, 0.25]
    assert Plain(ITEM).own_cost(0)[-LOW : 6 - LOW].tolist() == [7.5, 5.5, 3.5, 1.5, 2.5, 3.5]
