"""`exact` under a shortage cost, against an enumeration of all schedules."""

import math
import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import cpinv
from cpinv.core.clock import Clock, OutOfTimeError
from cpinv.core.incumbent import FALSE_BOUND
from cpinv.core.options import Options
from cpinv.cycle.shortage import passes, recursion, search
from cpinv.cycle.shortage.calendars import calendar_of
from cpinv.cycle.shortage.cells import first_cells, still_due
from cpinv.cycle.shortage.passes import MergeLimits, Passes
from cpinv.cycle.shortage.recursion import Recursion
from tests.cycle.shortage.plain import Plain, draw, draw_rules
from tests.instances.shortage import plain, real

SEEDS = range(150)


def near(value):
    return pytest.approx(value, rel=1e-8, abs=1e-8)


@pytest.fixture(scope="module")
def solved():
    """Instances with every key and rule, and their least costs."""
    raws = [draw_rules(rng := random.Random(seed), draw(rng)) for seed in SEEDS]
    return [(raw, Plain(raw).best_plan()) for raw in raws]


def passes_over(raw, **changes):
    instance = cpinv.load(raw)
    cells = replace(first_cells(instance), **changes)
    calendar = calendar_of(instance.rules, instance.reviewable)
    return Passes(instance, Recursion(instance, cells, Clock()), calendar, Clock())


def test_the_plan_is_the_best_of_all_schedules(solved):
    for raw, least in solved:
        result = cpinv.solve(raw, gap=0)
        if least == math.inf:
            assert result.status == "infeasible", raw
            assert "rules." in result.reason
            continue
        reviews = [row.period - 1 for row in result.plan]
        assert (result.status, result.cost, result.lower_bound) == (
            "optimal",
            near(least),
            near(least),
        ), raw
        assert Plain(raw).allows(reviews)
        assert Plain(raw).plan_cost(reviews, [row.level for row in result.plan]) == near(least)
        assert not [warning for warning in result.warnings if "breaks" in warning]
    assert 5 < sum(least == math.inf for _, least in solved) < len(solved) / 2


def test_no_levels_beat_those_of_one_backward_pass():
    for seed in range(6):
        raw = draw(random.Random(seed), periods=2) | {"rules": {"max_level": 11}}
        reference = Plain(raw)
        least = min(
            reference.plan_cost(reviews, levels)
            for reviews in reference.schedules()
            for levels in product(range(12), repeat=len(reviews))
        )
        assert cpinv.solve(raw, gap=0).cost == near(least)


@pytest.mark.parametrize(
    "limits", [MergeLimits(), MergeLimits(0.5, 0.5, 2), MergeLimits(0.0, -math.inf, 0)]
)
def test_any_merging_gives_a_bound_and_a_schedule_within_the_rules(solved, limits):
    """The last limits send every review, and every cycle that they may, to a coarse state."""
    rng, weaker = np.random.default_rng(0), 0
    for raw, least in solved:
        if least < math.inf:
            search = passes_over(raw)
            search.weigh_positions(rng.integers(-1, 3, Plain(raw).last))
            bound, reviews = search.search(limits)
            assert bound <= least + 1e-8, raw
            assert Plain(raw).allows(np.flatnonzero(reviews).tolist()), raw
            weaker += bound < least - 1e-6
    assert weaker


def test_merging_only_what_is_nowhere_cheaper_loses_nothing(solved):
    for raw, least in solved:
        if least < math.inf:
            search = passes_over(raw, top=first_cells(cpinv.load(raw)).useful_top)
            assert search.search(MergeLimits(0.0, math.inf, 10**6, 1.0))[0] == near(least), raw


def test_any_lagrange_multiplier_on_reviews_gives_a_bound(solved):
    limited = [(raw, least) for raw, least in solved if least < math.inf]
    limited = [case for case in limited if passes_over(case[0]).calendar.max_orders >= 0]
    assert len(limited) > 10
    for (raw, least), multiplier in product(limited, (0.0, 0.7, 25.0)):
        assert passes_over(raw).search(MergeLimits(), multiplier)[0] <= least + 1e-8, raw


def test_too_few_cells_still_give_a_bound(solved):
    weaker = 0
    for raw, least in solved:
        if least < math.inf:
            instance = cpinv.load(raw)
            top = 2 + max(
                instance.initial_stock + sum(instance.open_orders), still_due(instance)[0]
            )
            bound = passes_over(raw, top=top).search(MergeLimits(0.0, math.inf, 10**6, 1.0))[0]
            assert bound <= least + 1e-8, raw
            weaker += bound < least - 1e-6
    assert weaker > 10


def test_a_long_cycle_and_a_high_level_are_found():
    costs = {"order": [1] + [1000] * 59, "holding": [0.01] * 59 + [60], "shortage": 50}
    result = cpinv.solve({"costs": costs, "demand": {"mean": [10] * 60, "cv": 0.1}})
    assert (result.status, len(result.plan)) == ("optimal", 1)
    assert result.plan[0].level > 590


def test_the_simulator_confirms_the_cost(solved):
    for raw, least in solved[:25]:
        if least < math.inf:
            run = cpinv.simulate(raw, runs=4000, seed=1)
            assert abs(run.cost - least) <= 4.5 * run.cost_standard_error + 1e-6, raw


LUMPY = plain("lumpy", 150)


@pytest.fixture(scope="module")
def optimum():
    return cpinv.solve(LUMPY, gap=0).cost


@pytest.mark.parametrize("options", [{"gap": 0.02}, {"time_limit": 0}])
def test_a_search_that_ends_early_brackets_the_optimum(options, optimum):
    result = cpinv.solve(LUMPY, **options)
    assert result.lower_bound < optimum - 1e-3 < result.cost
    assert result.status == ("optimal" if "gap" in options else "feasible")


def test_ctrl_c_keeps_the_best_plan_so_far(monkeypatch, optimum):
    def interrupt(*_):
        raise KeyboardInterrupt

    result = cpinv.solve(LUMPY, progress=interrupt)
    assert (result.status, result.interrupted) == ("feasible", True)
    assert result.lower_bound < optimum <= result.cost + 1e-9
    monkeypatch.setattr(passes, "search_back", interrupt)
    assert cpinv.solve(LUMPY).reason == "interrupted before any plan"


def test_a_pass_may_stop_after_any_period(monkeypatch, optimum):
    monkeypatch.setattr(recursion, "SLICE", 1.0)
    monkeypatch.setattr(passes, "SLICE", 1.0)
    assert cpinv.solve(LUMPY, gap=0).cost == near(optimum)
    assert cpinv.solve(LUMPY, time_limit=0).reason == "the time limit ran out before any plan"


@pytest.mark.parametrize(
    ("keys", "options", "named"),
    [
        ({"service_level": 0.9}, {}, "service_level beside costs.shortage.*min-max"),
        ({"fill_rate": 0.9}, {}, "fill_rate beside costs.shortage"),
        ({"pack_size": 6}, {}, "pack_size beside costs.shortage"),
        ({"min_order": 6}, {}, "min_order beside costs.shortage"),
        ({}, {"engine": "cp-sat"}, "engine cp-sat"),
        ({}, {"constraints": print}, "constraints"),
        ({}, {"method": "sequential"}, "costs.shortage"),
        ({}, {"method": "tarim-kingsman"}, "costs.shortage"),
        ({"service_level": 0.9}, {"method": "piecewise-milp"}, "service_level"),
        ({"rules": {"max_orders": 2}}, {"method": "piecewise-milp"}, "rules.max_orders"),
        ({"rules": {"max_orders": 2}}, {"method": "min-max"}, "rules.max_orders"),
        ({"fill_rate": 0.9}, {"method": "min-max"}, "fill_rate"),
    ],
)
def test_what_a_method_cannot_honour_is_refused_by_name(keys, options, named):
    with pytest.raises(cpinv.InputError, match=named):
        cpinv.solve(plain("weekday", 4) | keys, **options)


@pytest.mark.parametrize("family", ["seasonal", "promotions", "slow-mover"])
def test_the_milp_promises_too_little_and_is_priced_at_its_true_cost(family):
    for raw in (plain(family, 9), real(family, 9) | {"open_orders": [0, 3, 0, 0, 0, 20]}):
        best, milp = cpinv.solve(raw, gap=0), cpinv.solve(raw, "piecewise-milp")
        assert milp.status == "approximate"
        assert milp.cost == near(cpinv.evaluate(raw, milp).cost)
        assert milp.model_cost < best.cost <= milp.cost + 1e-7
        if "unit" not in raw["costs"]:  # with a price, the best level lies beyond the last piece
            assert 0.95 * best.cost < milp.model_cost < milp.cost < 1.03 * best.cost


def test_the_milp_is_exact_where_demand_is_certain():
    costs = {"order": 30, "holding": 1, "shortage": [2, 9, 1, 1, 9, 4], "unit": 5, "salvage": 2}
    raw = {"costs": costs, "demand": {"mean": [9, 4, 12, 30, 2, 8], "cv": 0}, "lead_time": 1}
    raw |= {"initial_stock": 6, "open_orders": [0, 0, 0, 11]}
    milp, best = cpinv.solve(raw, "piecewise-milp"), cpinv.solve(raw)
    assert (milp.model_cost, milp.cost) == pytest.approx((best.cost, best.cost))


def test_a_level_is_raised_for_a_later_review_that_the_limit_holds_down():
    pmf = [[1.0], [0, 0, 0, 0.25, 0, 0.75], [0, 0.1, 0, 0, 0, 0.9], [0] * 12 + [1.0]]
    pmf += [[0, 0, 0, 0, 0, 0.3, 0, 0, 0, 0, 0.1, 0, 0.6], [1.0], [0, 0, 1.0]]
    raw = {
        "costs": {
            "order": [0, 3, 0, 40, 0.5, 40, 3],
            "holding": [0.1, 1, 1, 1, 0.1, 0.1, 0],
            "shortage": [2, 200, 10, 10, 0.5, 2, 0.5],
        },
        "demand": {"distribution": "empirical", "pmf": pmf},
        "initial_stock": 7,
        "open_orders": [0, 2, 2, 2, 9],
        "rules": {"max_level": 8},
    }
    result = cpinv.solve(raw)
    assert result.status == "optimal"
    assert result.cost == near(Plain(raw).plan_cost([0, 2, 4], [8, 8, 8]))


def test_a_clock_that_counts_work_is_charged_more_for_more_cells():
    def seconds(volume):
        demand = {"mean": [volume] * 6, "cv": 0.3}
        raw = {"costs": {"order": volume, "holding": 1, "shortage": 10}, "demand": demand}
        clock = Clock(by_work=True)
        search.solve(cpinv.load(raw), Options(), clock)
        return clock.seconds

    assert seconds(1000) > 10 * seconds(10) > 0


def test_a_clock_that_counts_work_stops_a_long_pass():
    slices = recursion.slices(Clock(2.5e-9 * recursion.SLICE, by_work=True))
    assert [next(slices) for _ in range(3)] == [recursion.SLICE] * 3
    with pytest.raises(OutOfTimeError):
        next(slices)


@pytest.mark.parametrize("shortage", [1e8, 1e9])
def test_rounding_beside_an_enormous_rate_is_not_taken_for_a_false_bound(shortage):
    for volume in range(40, 48):
        demand = {"mean": [volume, 20, 90, 35, 70, 15], "cv": 0.3}
        costs = {"order": 50, "holding": 1, "shortage": shortage}
        result = cpinv.solve({"costs": costs, "demand": demand})
        assert FALSE_BOUND not in result.warnings
        assert result.cost - 1e-10 * shortage < result.lower_bound <= result.cost
