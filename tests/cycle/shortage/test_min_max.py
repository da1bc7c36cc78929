"""`min-max` against a plain dynamic program, and its rows in every call."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

import cpinv
from cpinv.core.clock import Clock
from cpinv.cycle.methods.min_max import Program
from cpinv.cycle.shortage.cells import first_cells
from cpinv.cycle.shortage.targets import at_decisions, needs_by_period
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
            needs = at_decisions(instance, decisions, needs_by_period(instance, decisions).least)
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
