"""Both engines against an enumeration of all schedules and levels."""

import math
import random

import pytest

import cpinv
from cpinv.core.clock import Clock
from cpinv.core.options import Options
from cpinv.cycle.branch_and_bound.relaxation import Tuning
from cpinv.cycle.methods import exact
from tests.cycle.brute_force import Model, priced_instance, random_instance
from tests.instances.cycle import EVERYDAY, make

ENGINES = ("shortest-path", "cp-sat")
POISSON = {
    "service_level": 0.95,
    "costs": {"order": 1, "holding": 1},
    "demand": {"distribution": "poisson", "mean": [3.5, 0.6, 3.2, 2.7, 1.7, 0.2, 0.8]},
}


def check(result, model, optimum, accept=lambda periods: True):
    if optimum == math.inf:
        assert result.status == "infeasible"
        assert result.reason
        return
    plan = [(review.period, review.level) for review in result.plan]
    periods = tuple(period for period, _ in plan)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(optimum, abs=1e-7)
    assert result.lower_bound <= optimum + 1e-7
    assert model.price(plan) == (pytest.approx(result.cost, abs=1e-9), True)
    assert model.allows(periods)
    assert accept(periods)
    assert all(level <= model.rules.get("max_level", math.inf) for _, level in plan)


@pytest.mark.parametrize("seed", range(250))
def test_both_engines_find_the_optimum_with_every_key_and_rule(seed):
    raw = random_instance(seed)
    model = Model(raw)
    optimum, _ = model.best()
    for engine in ENGINES:
        check(cpinv.solve(raw, engine=engine, gap=0), model, optimum)


@pytest.mark.parametrize("seed", range(80))
def test_both_engines_find_the_optimum_under_a_real_price(seed):
    raw = priced_instance(seed, periods=(3, 4), most=3)
    model = Model(raw)
    optimum, _ = model.best()
    for engine in ENGINES:
        check(cpinv.solve(raw, engine=engine, gap=0), model, optimum)


@pytest.mark.parametrize("seed", range(300, 420))
def test_a_users_constraints_give_the_best_plan_that_keeps_them(seed):
    rng, raw = random.Random(seed), random_instance(seed)
    model = Model(raw)
    rows = [
        ({t: rng.choice([-1, 0, 1, 1]) for t in range(1, model.count + 1)}, rng.randint(0, 2))
        for _ in range(rng.randint(1, 2))
    ]

    def constraints(cp_model, reviews):
        for weights, most in rows:
            cp_model.add(sum(weight * reviews[t] for t, weight in weights.items()) <= most)

    def accept(periods):
        return all(sum(weights[t] for t in periods) <= most for weights, most in rows)

    check(cpinv.solve(raw, constraints=constraints, gap=0), model, model.best(accept)[0], accept)


@pytest.mark.parametrize("passes", [0, 1])
@pytest.mark.parametrize("seed", range(500, 560))
def test_branching_finds_the_optimum_when_passes_are_too_coarse(seed, passes):
    raw = random_instance(seed, periods=(3, 4), most=3)
    tuning = Tuning(reach=0.1, blur=20, grain=5, width=1, max_passes=passes)
    result = exact.solve(cpinv.load(raw), Options(gap=0), Clock(), tuning)
    check(result, Model(raw), Model(raw).best()[0])


def test_a_level_above_its_own_minimum_can_be_cheaper():
    assert cpinv.solve(POISSON).cost == pytest.approx(25.617, abs=5e-4)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("rule", [{"order_in": [2]}, {"max_cycle": 1}])
def test_a_plan_that_meets_the_target_by_breaking_a_rule_is_no_plan(engine, rule):
    # Without a review the fill rate is 10/11, but one in period 2 leaves that cycle at 5/6.
    raw = {
        "fill_rate": 0.9,
        "initial_stock": 10,
        "costs": {"order": 1, "holding": 1},
        "demand": {"mean": [5, 6], "sd": 0},
        "rules": {"max_level": 5, **rule},
    }
    assert cpinv.solve(raw, engine=engine).status == "infeasible"


@pytest.mark.parametrize("family", EVERYDAY)
def test_the_engines_agree_on_half_a_year_with_fewer_orders(family):
    raw = make(family, 26)
    free = cpinv.solve(raw)
    limit = len(free.plan) - 2
    ruled = [cpinv.solve(raw | {"rules": {"max_orders": limit}}, engine=e) for e in ENGINES]
    added = cpinv.solve(raw, constraints=lambda model, on: model.add(sum(on.values()) <= limit))
    for result in (*ruled, added):
        assert result.status == "optimal"
        assert len(result.plan) <= limit
        assert result.cost == pytest.approx(ruled[0].cost, rel=2e-6)
        assert result.cost > free.cost


@pytest.mark.parametrize("family", ["erratic", "slow-mover", "cheap-orders-slow", "lumpy"])
def test_the_resolution_changes_no_optimum(family):
    instance = cpinv.load(make(family, 30))
    tunings = [
        Tuning(),
        Tuning(reach=0.5, blur=10, width=2),
        Tuning(reach=1e3, blur=0.1, width=512),
    ]
    results = [exact.solve(instance, Options(gap=0), Clock(), tuning) for tuning in tunings]
    assert {result.status for result in results} == {"optimal"}
    assert [result.cost for result in results] == pytest.approx([results[0].cost] * 3, rel=1e-8)


def test_no_proof_is_claimed_through_rounding():
    pmf = [[0.5, 0, 0, 0.5], [0.8, 0.2], [0.1, 0.4, 0, 0, 0.5], [0] * 30 + [1]]
    raw = {
        "service_level": [0.95, 0.95, 0.7, 0.01],
        "costs": {"order": 1, "holding": [1, 1, 1, 1e12]},
        "demand": {"distribution": "empirical", "pmf": pmf},
    }
    result = cpinv.solve(raw)
    assert (result.status == "optimal") == (result.gap <= 1e-6)


def test_a_fractional_step_is_the_same_problem_in_other_units():
    raw = make("erratic", 12)
    means = [mean / 100 for mean in raw["demand"]["mean"]]
    tonnes = raw | {
        "step": 0.01,
        "costs": {"order": 100, "holding": 100},
        "demand": {"mean": means, "cv": 0.3},
    }
    whole, fractional = cpinv.solve(raw), cpinv.solve(tonnes)
    assert fractional.cost == pytest.approx(whole.cost)
    assert [review.level for review in fractional.plan] == [r.level / 100 for r in whole.plan]
