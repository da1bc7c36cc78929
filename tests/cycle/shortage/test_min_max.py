"""`min-max` against a plain dynamic program, and its rows in every call."""

import math
import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import cpinv
from cpinv.core.clock import Clock
from cpinv.cycle.methods.min_max import Program
from cpinv.cycle.shortage import recursion
from cpinv.cycle.shortage.cells import first_cells
from cpinv.cycle.shortage.targets import at_decisions, needs_by_period, totals_for
from cpinv.report.view import view_of
from tests.cycle.shortage.plain import LOW, Plain, draw

FOUR = {
    "costs": {"order": 100, "holding": 1, "shortage": 10},
    "demand": {"distribution": "poisson", "mean": [20, 40, 60, 40]},
}


def near(value):
    return pytest.approx(value, rel=1e-8, abs=1e-8)


def draw_keys(rng):
    raw = draw(rng)
    periods = range(1, len(raw["demand"]["pmf"]) + 1)
    if rng.random() < 0.5:
        raw["service_level"] = rng.choice((0.8, [rng.choice((0.3, 0.9, 0.99)) for _ in periods]))
        if rng.random() < 0.5:
            del raw["costs"]["shortage"]
    keys = {"pack_size": rng.randint(2, 5), "min_order": rng.randint(2, 9)}
    keys["rules"] = {"no_order_in": rng.sample(periods, 2)}
    return raw | {key: value for key, value in keys.items() if rng.random() < 0.3}


@pytest.fixture(scope="module")
def solved():
    raws = [draw_keys(random.Random(seed)) for seed in range(200)]
    return [(raw, Plain(raw).best_policy(), cpinv.solve(raw, "min-max", gap=0)) for raw in raws]


def test_the_bound_is_the_best_of_all_policies_and_the_rows_cost_what_is_said(solved):
    for raw, least, result in solved:
        if least == math.inf:
            assert result.status == "infeasible", raw
            continue
        assert result.lower_bound == near(least), raw
        assert result.cost == near(Plain(raw).rows_cost(result.plan)), raw
        assert (result.status == "optimal") == (result.cost == near(least)), raw
        if not raw.keys() & {"pack_size", "min_order"} and not isinstance(
            raw["costs"]["order"], list
        ):
            assert result.status == "optimal", raw
    assert {result.status for *_, result in solved} == {"optimal", "feasible", "infeasible"}


def test_the_target_holds_from_every_position(solved):
    for raw, _, result in solved:
        if "service_level" in raw and result.has_plan:
            reference, closed = Plain(raw), raw.get("rules", {}).get("no_order_in", [])
            periods = [period for period in range(1, reference.last + 1) if period not in closed]
            assert [row.period for row in result.plan] == periods
            assert all(
                reference.passes(r.period - 1)[r.reorder_point + 1 - LOW] for r in result.plan
            )


def test_too_few_cells_still_give_a_bound(solved):
    weaker = 0
    for raw, least, _ in solved:
        if least < math.inf:
            instance, closed = cpinv.load(raw), raw.get("rules", {}).get("no_order_in", [])
            decisions = [t for t in range(instance.reviewable) if t + 1 not in closed]
            totals = totals_for(instance, decisions, None) if instance.service_level else None
            needs = at_decisions(instance, decisions, needs_by_period(instance, totals).least)
            top = 2 + max(0, instance.initial_stock + sum(instance.open_orders))
            cells = replace(first_cells(instance), bottom=0, top=top)
            bound = Program(instance, cells, Clock()).run(needs, relaxed=True)[0]
            assert bound <= least + 1e-8, raw
            weaker += bound < least - 1e-6
    assert weaker > 10


def test_the_simulator_confirms_cost_and_service(solved):
    for raw, _, result in solved[:40]:
        if result.has_plan:
            run = cpinv.simulate(raw, result, runs=4000, seed=1)
            assert abs(run.cost - result.cost) <= 4.5 * run.cost_standard_error + 1e-6, raw
            for seen, computed in zip(run.periods, result.periods, strict=True):
                assert seen.service_level == pytest.approx(computed.service_level, abs=0.04)
                assert seen.expected_order == pytest.approx(computed.expected_order, abs=0.5)
                if computed.service_from_lowest is not None:  # no run need reach the lowest
                    assert seen.service_from_lowest >= computed.service_from_lowest - 0.04
                    assert seen.service_from_lowest <= seen.service_level


@pytest.mark.parametrize("name", ["rows.json", "rows.csv", "rows.xlsx"])
def test_saved_rows_read_back(tmp_path, name):
    result = cpinv.solve(FOUR, "min-max", out=tmp_path / name)
    rows = [(row.reorder_point, row.level) for row in result.plan]
    assert rows == [(15, 67), (28, 49), (55, 109), (28, 49)]
    again = cpinv.evaluate(FOUR, tmp_path / name)
    assert (again.plan, again.cost) == (result.plan, pytest.approx(332.1767, abs=1e-4))


@pytest.mark.parametrize(
    ("keys", "stock", "order"),
    [
        ({}, 15, 52),
        ({}, 16, 0),
        ({"pack_size": 12}, 15, 60),
        ({"min_order": 70}, 3, 70),
        ({"min_order": 70}, 16, 0),
    ],
)
def test_advice_orders_only_at_or_below_the_reorder_point(keys, stock, order):
    advice = cpinv.advise(FOUR | keys, [{"period": 1, "reorder_point": 15, "level": 67}], stock)
    assert (advice.order, advice.reorder_point, advice.level) == (order, 15, 67)


@pytest.mark.parametrize(
    ("keys", "rows", "named"),
    [
        ({}, [{"period": 1, "reorder_point": 9, "level": 9}], "less than its level"),
        ({}, [{"period": 1, "reorder_point": 0.5, "level": 9}], "reorder_point in period 1"),
        ({}, [{"period": 5, "reorder_point": 1, "level": 9}], "past the last period"),
        ({}, [{"period": 1, "reorder_point": 1, "level": 9}, {"period": 2, "level": 9}], "row 2"),
        ({"fill_rate": 0.9}, [{"period": 1, "reorder_point": 1, "level": 9}], "fill_rate"),
        (
            {"shelf_life": 3, "service_level": 0.9, "costs": {"order": 1, "holding": 1}},
            [{"period": 1, "reorder_point": 1, "level": 9}],
            "reorder_point",
        ),
    ],
)
def test_bad_rows_are_refused(keys, rows, named):
    with pytest.raises(cpinv.InputError, match=named):
        cpinv.evaluate(FOUR | keys, rows)


def test_free_holding_is_met_by_one_order_far_above_the_first_cells():
    costs = {"order": 100, "holding": 0, "shortage": 10}
    result = cpinv.solve({"costs": costs, "demand": {"mean": [50] * 20, "cv": 0.3}}, "min-max")
    assert (result.status, result.cost) == ("optimal", pytest.approx(100))


def test_a_fractional_step_scales_the_rows():
    whole = FOUR | {"demand": {"mean": [20, 40, 60, 40], "cv": 0.25}, "service_level": 0.9}
    costs = {"order": 100, "holding": 10, "shortage": 100}
    tenths = whole | {"demand": {"mean": [2, 4, 6, 4], "cv": 0.25}, "costs": costs, "step": 0.1}
    first, second = (cpinv.solve(raw, "min-max") for raw in (whole, tenths))
    assert second.cost == near(first.cost)
    assert np.allclose(
        [10 * r.reorder_point for r in second.plan], [r.reorder_point for r in first.plan]
    )


def rows_of(cells):
    return [dict(zip(("period", "reorder_point", "level"), row, strict=True)) for row in cells]


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"initial_stock": 4},
        {"pack_size": 2},
        {"rules": {"no_order_in": [2]}},
        {"lead_time": 1, "initial_stock": 2, "open_orders": [0, 0, 1]},
    ],
)
def test_no_rows_that_evaluate_passes_are_cheaper_than_the_optimum(keys):
    pmfs = [[0.5, 0.4, 0.1], [0.3, 0.4, 0.3], [0.1, 0.6, 0.3]]
    raw = {"service_level": 0.8, "costs": {"order": 3, "holding": 1}} | keys
    instance = cpinv.load(raw | {"demand": {"distribution": "empirical", "pmf": pmfs}})
    result = cpinv.solve(instance, "min-max", gap=0)
    choices = [
        [None, *((row.period, point, level) for level in range(1, 6) for point in range(level))]
        for row in result.plan
    ]
    # Three periods give too many combinations, so there period 1 never orders or always does.
    if len(choices) == 3:
        choices[0] = [None, *((1, level - 1, level) for level in {1, 2, result.plan[0].level})]
    plans = filter(None, (rows_of(filter(None, cells)) for cells in product(*choices)))
    judged = [cpinv.evaluate(instance, plan) for plan in plans]
    assert result.status == "optimal"
    assert min(other.cost for other in judged if other.meets_target) == near(result.cost)


def test_a_target_that_holds_only_on_average_is_missed_in_every_call():
    demand = {"distribution": "empirical", "pmf": [[0.7, 0.2, 0.1]] * 2}
    raw = {"service_level": 0.85, "costs": {"order": 3, "holding": 1}, "demand": demand}
    rows = rows_of([(1, 0, 2), (2, -1, 2)])  # period 2 opens with 0, 1 or 2, and orders nothing
    result = cpinv.evaluate(raw, rows)
    assert [row.service_level for row in result.periods] == near([1, 0.95])
    assert [row.service_from_lowest for row in result.periods] == near([1, 0.7])
    assert not result.meets_target
    assert "in period 2 from the lowest position" in result.warnings[0]
    run = cpinv.simulate(raw, rows, runs=20_000)
    assert run.warnings == result.warnings
    assert run.periods[1].service_from_lowest == pytest.approx(0.7, abs=0.015)
    for shown in (result, run):
        assert "From lowest" in view_of(shown).tables[0].columns


def test_a_position_that_cannot_occur_is_not_held_to_the_target():
    raw = FOUR | {"service_level": 0.9, "demand": {"mean": [50, 50, 50], "sd": 0}}
    assert cpinv.evaluate(raw, rows_of([(1, 0, 100), (3, 0, 50)])).meets_target
    assert cpinv.evaluate(raw | {"pack_size": 150}, rows_of([(1, 0, 1)])).meets_target
    assert not cpinv.evaluate(raw, rows_of([(1, 0, 100), (3, 0, 49)])).meets_target


def test_a_period_too_near_its_target_for_a_grid_to_call_is_not_passed():
    raw = {"service_level": 0.9, "costs": FOUR["costs"], "demand": {"mean": [1e6], "cv": 0.1}}
    low, close, high = (
        cpinv.evaluate(raw, rows_of([(1, 0, level)])) for level in (1_127_000, 1_128_300, 1_129_000)
    )
    assert (low.meets_target, close.meets_target, high.meets_target) == (False, False, True)
    assert ("below" in low.warnings[0], "too near" in close.warnings[0]) == (True, True)


def test_a_solve_tabulates_demand_once_and_judges_its_rows_as_evaluate_does(monkeypatch):
    tabulate, calls = recursion.tabulate, []
    monkeypatch.setattr(recursion, "tabulate", lambda *given: calls.append(1) or tabulate(*given))
    result = cpinv.solve("min-max", "min-max")
    assert len(calls) == 1
    assert result.periods == cpinv.evaluate("min-max", result).periods
