"""Lead time, open orders, lost sales, issuing, fill rate, packs, minimums and changing prices."""

import itertools
import math
import random

import pytest

import cpinv
from cpinv.models import MODELS
from cpinv.perishable.evaluate import cycle_ends, exact_opening
from cpinv.perishable.problem import Problem
from cpinv.perishable.samples import path_opening
from cpinv.perishable.stock_models.bisection import least_whole
from cpinv.perishable.timings import BEFORE, Timings
from cpinv.report.view import view_of
from tests.perishable import plain, shop
from tests.perishable.test_ys import random_rules

WEEK = [10, 9, 10, 12, 17, 20, 7]
DAIRY = {
    "service_level": 0.95,
    "shelf_life": 4,
    "lead_time": 2,
    "unmet_demand": "lost",
    "initial_stock": [15, 5],
    "open_orders": [6, 12],
    "costs": {"order": 3, "holding": 0.02, "unit": 1, "waste": 0.2},
    "demand": {"distribution": "poisson", "mean": WEEK},
}


def random_plan(data, seed):
    rng, periods = random.Random(seed), len(data["demand"]["pmf"]) - data["lead_time"]
    return {t + 1: rng.randint(0, 7) for t in range(periods) if rng.random() < 0.6}


@pytest.mark.parametrize("seed", range(40))
def test_the_figures_of_any_plan_are_those_of_plain_code(seed):
    data = shop.mixed(seed, periods=5)
    levels = random_plan(data, seed)
    result, rows = cpinv.evaluate(data, levels), shop.follow(data, levels)
    assert result.cost == pytest.approx(sum(row["cost"] for row in rows), abs=1e-9)
    for found, row in zip(result.periods, rows, strict=True):
        figures = found.service_level, found.expected_order, found.expected_waste, found.fill_rate
        wanted = row["service"], row["order"], row["waste"], 1 - row["short"] / row["demand"]
        assert figures == pytest.approx(wanted, abs=1e-9)
        assert sum(found.expected_stock_by_age) == pytest.approx(row["stock"], abs=1e-9)
    for cycle in result.cycles or ():
        wanted = shop.fill_rate(rows[cycle.first_period - 1 : cycle.last_period])
        assert cycle.fill_rate == pytest.approx(wanted, abs=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_the_simulator_agrees_with_plain_code(seed):
    data = shop.mixed(seed, periods=5) | {"fill_rate": 0.8}
    levels = random_plan(data, seed)
    found, rows = cpinv.simulate(data, levels, runs=20_000, seed=seed), shop.follow(data, levels)
    assert abs(found.cost - sum(row["cost"] for row in rows)) <= 4.5 * found.cost_standard_error
    services = [row.service_level for row in found.periods]
    assert services == pytest.approx([row["service"] for row in rows], abs=0.016)
    for cycle in found.cycles:
        wanted = shop.fill_rate(rows[cycle.first_period - 1 : cycle.last_period])
        assert cycle.fill_rate == pytest.approx(wanted, abs=0.025)


@pytest.mark.parametrize("seed", range(12))
def test_scores_differ_from_costs_by_the_same_amount_for_every_plan(seed):
    data = shop.mixed(seed) | {"service_level": 1e-9, "fill_rate": None}
    data["costs"]["unit"] = [1 + t % 3 for t in range(len(data["demand"]["pmf"]))]
    if seed % 2:
        data |= {"lead_time": 0, "open_orders": [], "pack_size": None, "min_order": 0}
        data |= {"unmet_demand": "backorder", "issuing": "fifo", "shelf_life": 3}
        data["initial_stock"] = 1
    problem, gaps = Problem(cpinv.load(data)), []
    for number, exact in itertools.product(range(4), (True, False)):
        result = cpinv.evaluate(data, random_plan(data, number))
        stock = exact_opening(problem) if exact else path_opening(problem, result.plan, 0)
        levels, total = [None, *(review.level for review in result.plan)], 0.0
        for end, level in zip(cycle_ends(problem, result.plan), levels, strict=True):
            score, stock = stock.advance(end, level)
            total += score
        gaps.append(result.cost - total)
    assert gaps == pytest.approx(gaps[:2] * 4, abs=1e-9)


@pytest.mark.parametrize("seed", range(30))
def test_ys_finds_the_cheapest_plan_of_a_tiny_instance(seed):
    data = shop.mixed(seed)
    result = cpinv.solve(data)
    assert (result.status, result.meets_target) == ("feasible", True)
    assert result.cost == pytest.approx(shop.cheapest(data, result.cost + 1e-6), abs=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_infeasible_is_said_only_where_brute_force_finds_no_plan(seed):
    data = shop.mixed(seed, periods=4, most=1)
    data["rules"] = {"max_level": 3} | random_rules(seed)
    best, result = shop.cheapest(data), cpinv.solve(data)
    assert result.has_plan == (best is not None)
    assert best is None or result.cost == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_the_timings_keep_every_cycle_that_some_plan_serves(seed):
    data = shop.mixed(seed, periods=5)
    data["rules"] = {"max_level": 3} if seed % 2 else {}
    timings, lead = Timings(Problem(cpinv.load(data))), data["lead_time"]
    for number in range(8):
        levels = {t: min(s, 3) if seed % 2 else s for t, s in random_plan(data, number).items()}
        rows = shop.follow(data, levels)
        for start, end in itertools.pairwise([BEFORE, *(t - 1 for t in levels), 5]):
            served = range(max(start, 0) + lead, end + lead)
            met = all(rows[t]["service"] >= shop.at(data["service_level"], t) for t in served)
            if met and shop.fill_rate([rows[t] for t in served]) >= (data["fill_rate"] or 0):
                assert end in timings._open[start]


def test_the_least_whole_number_is_found_however_poor_the_estimates():
    rng = random.Random(0)
    for _ in range(500):
        answer, lowest, guess = (rng.randint(0, 10 ** rng.randint(0, 6)) for _ in range(3))
        trials = []

        def excess(number, answer=answer, trials=trials):
            trials.append(number)
            return rng.choice([1e-9, 1, 1e9, math.inf]) * (1 if number >= answer else -1e-3)

        wanted = max(answer, lowest) if answer <= max(lowest, 500_000) else math.inf
        assert least_whole(excess, lowest, guess, 500_000) == wanted
        assert len(trials) < 45


@pytest.mark.parametrize(
    "keys",
    [
        {"issuing": "lifo", "pack_size": 4},
        {"service_level": None, "fill_rate": 0.97, "unmet_demand": "backorder"},
        {"demand": {"mean": [1e6 * mean for mean in WEEK], "cv": 0.3}, "fill_rate": 0.99},
    ],
)
def test_sampled_plans_meet_the_target_on_fresh_runs(keys):
    data, runs = DAIRY | keys, 100_000
    result = cpinv.solve(data)
    assert result.meets_target
    assert result.cost_standard_error > 0
    assert cpinv.evaluate(data, result.plan).periods == result.periods
    simulation = cpinv.simulate(data, result.plan, runs=runs, seed=5)
    assert abs(simulation.cost - result.cost) < 4.5 * simulation.cost_standard_error
    for row in simulation.periods[2:]:
        assert row.service_level > (data["service_level"] or 0) - 4 * math.sqrt(0.05 * 0.95 / runs)
    for found, computed in zip(simulation.cycles or (), result.cycles or (), strict=True):
        assert computed.fill_rate >= data["fill_rate"]
        assert found.fill_rate == pytest.approx(computed.fill_rate, abs=0.002)


def test_periods_that_no_order_can_reach_have_a_warning_and_no_target():
    demand = {"mean": [5, 5, 5, 0, 5], "sd": 0}
    data = DAIRY | {"shelf_life": 1, "initial_stock": 0, "open_orders": [7], "demand": demand}
    result = cpinv.solve(data)
    # The first level counts the open order, although that is gone before its own order comes.
    assert [(review.period, review.level) for review in result.plan] == [(1, 12), (3, 10)]
    assert [row.target for row in result.periods] == [None, None, 0.95, 0.95, 0.95]
    assert [row.expected_lost_sales for row in result.periods] == [0, 5, 0, 0, 0]
    assert (result.meets_target, result.worst_service) == (True, 1)
    assert "fall short of the target in period 2 " in result.warnings[0]
    view = view_of(result)
    assert {("Lead time", "2 periods"), ("Lost sales", "5.0 units")} <= set(view.facts)
    assert "Lost" in view.tables[0].columns


def test_infeasible_names_the_period_of_the_stock():
    result = cpinv.solve(DAIRY | {"rules": {"no_order_in": [1, 2]}})
    assert result.status == "infeasible"
    assert result.reason.startswith("period 4 cannot meet its target")


@pytest.mark.parametrize("method", MODELS["perishable"].methods)
def test_every_method_buys_ahead_of_a_higher_price(method):
    costs = {"order": 1, "holding": 0.1, "unit": [1, 3, 3, 1]}
    data = plain.base_case(costs=costs, demand={"mean": [10] * 4, "sd": 0})
    result = cpinv.solve(data, method)
    assert [(review.period, review.level) for review in result.plan] == [(1, 30), (4, 10)]
    assert result.costs.unit == pytest.approx(40)


def test_other_methods_and_their_plans_refuse_a_shops_keys_by_name():
    with pytest.raises(cpinv.InputError, match=r"yq cannot honour lead_time, .*: use the ys"):
        cpinv.solve(DAIRY, "yq")
    data = plain.tiny(0, life=3)
    with pytest.raises(cpinv.InputError, match="a yq plan cannot honour issuing"):
        cpinv.evaluate(data | {"issuing": "lifo"}, cpinv.solve(data, "yq"))
    with pytest.raises(cpinv.InputError, match="that order arrives after the last period"):
        cpinv.evaluate(DAIRY, {6: 30})


@pytest.mark.parametrize(
    ("keys", "in_transit", "order", "words"),
    [
        ({}, [6, 12], 12, "stock plus orders on their way is 38"),
        ({}, [], 30, "in_transit was not given"),
        ({"pack_size": 5}, 18, 15, "whole packs of 5"),
        ({"pack_size": 5, "min_order": 16}, 18, 20, "the minimum of 16 and whole packs"),
        ({"min_order": 16}, 30, 0, "is 50"),
        ({"open_orders": [0, 0, 7, 9]}, [], 23, "only the 7 of open_orders due by period 3"),
    ],
)
def test_advice_counts_orders_on_their_way_and_rounds_up(keys, in_transit, order, words):
    advice = cpinv.advise(DAIRY | keys, {1: 50}, stock=[15, 5], in_transit=in_transit)
    assert advice.order == order
    assert words in advice.reason + "".join(advice.warnings)
