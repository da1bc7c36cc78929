"""The evaluator against the plain model and against simulation."""

import math
import random

import pytest

import cpinv
from tests.cycle.brute_force import Model, random_instance


def random_plan(rng, horizon, most):
    periods = sorted(rng.sample(range(1, horizon + 1), rng.randint(0, horizon)))
    return [{"period": period, "level": rng.randint(0, most)} for period in periods]


def assert_simulation_agrees(raw, plan, runs=40_000):
    simulation = cpinv.simulate(raw, plan, runs)
    error = 4.5 * simulation.cost_standard_error + 1e-9
    assert simulation.cost == pytest.approx(simulation.computed_cost, abs=error)
    for row in simulation.periods:
        chance = row.computed_service_level
        error = 4.5 * math.sqrt(max(0, chance * (1 - chance)) / runs) + 2 / runs
        assert row.service_level == pytest.approx(chance, abs=error)
        assert row.fill_rate == pytest.approx(row.computed_fill_rate, abs=0.03)


@pytest.mark.parametrize("seed", range(200))
def test_any_plan_is_priced_as_the_plain_model_prices_it(seed):
    raw = random_instance(seed)
    model = Model(raw)
    plan = random_plan(random.Random(seed), model.horizon, 12)
    cost, meets = model.price([(row["period"], row["level"]) for row in plan])
    evaluation = cpinv.evaluate(raw, plan)
    assert (evaluation.cost, evaluation.meets_target) == (pytest.approx(cost, abs=1e-9), meets)


@pytest.mark.parametrize("seed", range(30))
def test_simulation_confirms_any_plan_with_every_key(seed):
    raw = random_instance(seed)
    assert_simulation_agrees(raw, random_plan(random.Random(seed), Model(raw).horizon, 12))


@pytest.mark.parametrize(
    "demand",
    [
        {"distribution": "normal", "cv": 0.6},
        {"distribution": "gamma", "cv": 0.8},
        {"distribution": "gamma", "sd": [0, 0.4, 0, 3, 9, 0]},
        {"distribution": "poisson"},
        {"distribution": "negative-binomial", "cv": 1.2},
    ],
    ids=lambda demand: demand["distribution"],
)
@pytest.mark.parametrize("step", [1, 3])
def test_simulation_confirms_the_best_plan_for_every_distribution(demand, step):
    raw = {
        "service_level": 0.9,
        "fill_rate": 0.95,
        "lead_time": 2,
        "initial_stock": 12,
        "open_orders": [3, 9],
        "step": step,
        "costs": {"order": 20, "holding": 1, "unit": 2},
        "demand": {"mean": [12, 3, 0, 25, 8, 14], **demand},
    }
    assert_simulation_agrees(raw, cpinv.solve(raw))


def test_too_little_stock_inside_the_lead_time_is_a_warning_and_the_rest_is_planned():
    raw = {
        "service_level": 0.95,
        "lead_time": 2,
        "costs": {"order": 5, "holding": 1},
        "demand": {"distribution": "poisson", "mean": [4] * 6},
    }
    result = cpinv.solve(raw)
    assert (result.status, result.meets_target) == ("optimal", True)
    assert result.periods[0].service_level == pytest.approx(math.exp(-4))
    assert [row.target for row in result.periods] == [None, None, 0.95, 0.95, 0.95, 0.95]
    assert "periods 1" in result.warnings[0]


def test_advice_orders_up_to_the_level_less_what_is_on_its_way():
    plan = [{"period": 2, "level": 90}]
    assert cpinv.advise("lead-time", plan, stock=-5, period=2, in_transit=[20, 10]).order == 65
    assert cpinv.advise("lead-time", plan, stock=95, period=2).order == 0
    assert cpinv.advise("lead-time", plan, stock=0, period=3).order == 0


@pytest.mark.parametrize(
    ("keys", "plan", "low"),
    [
        ({}, {}, "in periods 1, 2 (down to 0.0%)"),
        ({"initial_stock": 30}, {}, "in period 2 (down to 50.0%)"),
        ({"lead_time": 1, "initial_stock": 20}, {}, "in period 2 (down to 0.0%)"),
        ({}, {1: 39}, None),  # period 2 is below the target, but with period 1 it meets it
        ({"open_orders": [5000]}, {}, None),
    ],
)
def test_a_late_receipt_that_meets_a_fill_rate_alone_brings_a_warning(keys, plan, low):
    raw = {"fill_rate": 0.96, "costs": {"order": 50, "holding": 1}, "open_orders": [0, 0, 5000]}
    result = cpinv.evaluate(raw | {"demand": {"mean": [20, 20, 2000], "sd": 0}} | keys, plan)
    assert result.meets_target
    assert [low in warning for warning in result.warnings] == [True] * bool(low)
