"""Packs, minimum orders, late receipts and salvage, against enumeration and simulation."""

import math
import random

import pytest

import cpinv
from cpinv.core.clock import Clock
from cpinv.core.options import Options
from cpinv.core.reviews import order_quantity
from cpinv.cycle.branch_and_bound import min_order as minimum
from cpinv.cycle.branch_and_bound.relaxation import Tuning
from cpinv.cycle.methods import exact
from tests.cycle.brute_force import Model, ordered_instance
from tests.cycle.grid_soundness import check_result, forced_grid, in_whole_units
from tests.cycle.soundness import check_bounds
from tests.cycle.test_evaluate import assert_simulation_agrees, random_plan
from tests.cycle.test_exact import ENGINES, check
from tests.instances.cycle import make

ITEM = {
    "service_level": 0.95,
    "lead_time": 1,
    "initial_stock": 60,
    "costs": {"order": 100, "holding": 1, "unit": 50},
    "demand": {"mean": [50, 75, 90, 75, 50, 25, 10, 25], "cv": 0.3},
}


@pytest.mark.parametrize("seed", range(160))
def test_both_engines_find_the_optimum_and_no_bound_exceeds_it(seed):
    raw = ordered_instance(seed, minimum=seed % 3 == 0)
    model = Model(raw)
    optimum, plan = model.best()
    for engine in ENGINES:
        check(cpinv.solve(raw, engine=engine, gap=0), model, optimum)
    if plan is not None:
        check_bounds(raw, optimum, plan, seed)


@pytest.mark.parametrize("seed", range(200, 230))
def test_a_users_constraints_and_branching_keep_the_optimum(seed):
    raw = ordered_instance(seed, minimum=seed % 2 == 0)
    model, instance = Model(raw), cpinv.load(raw)

    def accept(periods):
        return (1 in periods) + (2 in periods) <= 1

    options = Options(gap=0, constraints=lambda cp_model, on: cp_model.add(on[1] + on[2] <= 1))
    tuning = Tuning(reach=0.1, blur=20, grain=5, width=1, max_passes=1)
    check(exact.solve(instance, options, Clock(), tuning), model, model.best(accept)[0], accept)


def test_a_beam_too_narrow_for_a_proof_claims_none(monkeypatch):
    monkeypatch.setattr(minimum, "WIDTHS", (1,))
    monkeypatch.setattr(minimum, "WIDEST", 4)
    missed = 0
    for seed in range(300, 360):
        raw = ordered_instance(seed, minimum=True)
        optimum, result = Model(raw).best()[0], cpinv.solve(raw)
        assert result.status != "infeasible" or optimum == math.inf
        if result.has_plan:
            assert result.lower_bound - 1e-7 <= optimum <= result.cost + 1e-7
            assert (result.status == "optimal") == (result.gap <= 1e-6)
            missed += result.cost > optimum + 1e-3
    assert missed


@pytest.mark.parametrize("seed", range(80))
def test_any_plan_is_priced_as_the_plain_model_and_simulation_price_it(seed):
    raw = ordered_instance(seed, (3, 6), minimum=seed % 2 == 0)
    model = Model(raw)
    plan = random_plan(random.Random(seed), model.horizon, 12)
    cost, meets = model.price([(row["period"], row["level"]) for row in plan])
    evaluation = cpinv.evaluate(raw, plan)
    assert (evaluation.cost, evaluation.meets_target) == (pytest.approx(cost, abs=1e-8), meets)
    assert_simulation_agrees(raw, plan, 150_000)


@pytest.mark.parametrize("family", ["erratic", "slow-mover"])
def test_the_resolution_changes_no_optimum_in_packs(family):
    raw = make(family, 16) | {"pack_size": 6, "open_orders": [0, 0, 0, 0, 30], "lead_time": 1}
    instance = cpinv.load(raw | {"costs": raw["costs"] | {"unit": 50}})
    tunings = [Tuning(), Tuning(reach=0.5, blur=10, width=2), Tuning(reach=1e3, blur=0.1)]
    results = [exact.solve(instance, Options(gap=0), Clock(), tuning) for tuning in tunings]
    assert {result.status for result in results} == {"optimal"}
    assert [result.cost for result in results] == pytest.approx([results[0].cost] * 3, rel=1e-8)


def test_a_minimum_of_at_most_one_pack_changes_nothing():
    packs = cpinv.solve(ITEM | {"pack_size": 12})
    both = cpinv.solve(ITEM | {"pack_size": 12, "min_order": 12})
    assert (both.status, both.plan, both.cost) == ("optimal", packs.plan, packs.cost)


@pytest.mark.parametrize("keys", [{"pack_size": 144}, {"min_order": 400}])
def test_the_first_level_is_the_position_that_its_order_reaches(keys):
    result = cpinv.solve(ITEM | keys)
    assert result.plan[0].level == 60 + result.periods[0].expected_order


def test_salvage_at_the_unit_cost_gives_the_plan_without_a_price():
    free = cpinv.solve(ITEM | {"costs": {"order": 100, "holding": 1}})
    result = cpinv.solve(ITEM | {"costs": ITEM["costs"] | {"salvage": 50}})
    assert (result.status, result.plan) == ("optimal", free.plan)
    assert sum(result.to_dict()["costs"].values()) == pytest.approx(result.cost)
    assert "salvage" not in free.to_dict()["costs"]


def test_a_late_receipt_does_not_hide_a_stock_out_before_it():
    result = cpinv.evaluate(ITEM | {"open_orders": [0, 0, 0, 0, 1000]}, [])
    assert [round(row.service_level, 2) for row in result.periods[2:6]] == [0, 0, 1, 1]


def test_sequential_follows_a_late_receipt():
    raw = ITEM | {"open_orders": [0, 0, 0, 0, 70]}
    result = cpinv.solve(raw, "sequential")
    assert result.meets_target
    assert cpinv.solve(raw).cost - 1e-6 <= result.cost < 1.05 * cpinv.solve(raw).cost


@pytest.mark.parametrize("method", ["sequential", "tarim-kingsman", "tarim-smith"])
@pytest.mark.parametrize("key", ["pack_size", "min_order", "costs.salvage"])
def test_other_methods_refuse_by_name(method, key):
    used = {"costs": ITEM["costs"] | {"salvage": 5}} if "." in key else {key: 12}
    with pytest.raises(cpinv.InputError, match=f"{method} cannot honour {key}"):
        cpinv.solve(ITEM | {"lead_time": 0} | used, method)


@pytest.mark.parametrize(
    ("position", "pack", "least", "order"),
    [(100, 12, 50, 0), (99, 12, 0, 12), (76, 12, 0, 24), (99, None, 50, 50), (99, 12, 50, 60)],
)
def test_an_order_is_raised_to_the_minimum_and_then_to_packs(position, pack, least, order):
    assert order_quantity(100, position, pack, least) == order
    raw = ITEM | {"pack_size": pack, "min_order": least}
    assert cpinv.advise(raw, [(1, 100)], stock=position, period=1).order == order


def test_advice_counts_only_the_open_orders_that_are_due_in_time():
    raw = ITEM | {"open_orders": [0, 20, 0, 500]}
    advice = cpinv.advise(raw, [(1, 200)], stock=60, period=1)
    assert advice.order == cpinv.evaluate(raw, [(1, 200)]).periods[0].expected_order == 120
    assert "500 due later" in cpinv.advise(raw, [(1, 200)], 60, in_transit=[20]).warnings[0]


def test_on_a_grid_a_level_before_a_late_receipt_can_make_up_for_the_limit():
    means, sds = [2851.1, 3000, 4202.6, 70.8, 69, 5.3], [1427.05, 1501.5, 2102.8, 37, 36, 3.9]
    raw = {
        "fill_rate": 0.95,
        "open_orders": [0, 4566, 2861, 2861, 4793],
        "costs": {"order": 3000, "holding": 1},
        "demand": {"distribution": "negative-binomial", "mean": means, "sd": sds},
        "rules": {"max_orders": 2, "max_level": 5163},
    }
    with forced_grid():
        coarse = cpinv.solve(raw)
    check_result(raw, coarse, in_whole_units(raw))


def test_lots_at_a_volume_too_high_are_refused_with_a_step_that_works():
    raw = ITEM | {"initial_stock": 0, "demand": {"mean": [2e6] * 3, "cv": 0.3}, "pack_size": 5000}
    with pytest.raises(cpinv.InputError, match=r"pack_size cannot .* set step = 100,"):
        cpinv.evaluate(raw, [])
    assert cpinv.evaluate(raw | {"step": 100}, [(1, 8e6)]).periods[0].expected_order == 8e6
