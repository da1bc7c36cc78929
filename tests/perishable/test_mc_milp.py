import itertools
import math

import numpy as np
import pytest

import cpinv
from cpinv.core.clock import Clock
from cpinv.core.options import Options
from cpinv.perishable.baselines.scenario_program import ScenarioProgram
from cpinv.perishable.methods import mc_milp
from tests.perishable import plain

RULES = [
    {},
    {},
    {"max_orders": 2},
    {"order_in": [2], "max_level": 3},
    {"no_order_in": [3]},
    {"min_cycle": 2},
    {"max_cycle": 1},
]


def on_paths(data, demand, plans):
    """The mean cost of each row of levels, by equations 10 to 13. A level of -1 is no review."""
    costs, ((shelf, backlog),) = data["costs"], plain.opening(data)
    none = np.zeros((len(plans), demand.shape[1]))
    stock, short, cost = [none + units for units in shelf], none + backlog, none[:, 0]
    for t, level in enumerate(plans.T[:, :, None]):
        order = (level >= 0) * np.maximum(level - sum(stock) + short, 0)
        stock, short = [order, *stock], short + demand[t]
        for age in reversed(range(len(stock))):
            taken = np.minimum(stock[age], short)
            stock[age], short = stock[age] - taken, short - taken
        charged = level >= 0 if data["charge_empty_orders"] else order > 0
        spent = costs["order"][t] * charged + costs["unit"] * order + costs["waste"] * stock.pop()
        cost = cost + (spent + costs["holding"][t] * sum(stock)).mean(axis=1)
        cost[(short == 0).mean(axis=1) < data["service_level"][t] - 1e-9] = math.inf
    return cost


def enumerated(data, demand):
    rules, periods = data["rules"], len(demand)
    levels = range(-1, rules.get("max_level", 14) + 1)
    plans = np.array(list(itertools.product(levels, repeat=periods)))
    allowed = [
        plain.keeps(rules, [t + 1 for t in range(periods) if bits >> t & 1], periods)
        for bits in range(2**periods)
    ]
    plans = plans[np.array(allowed)[(plans >= 0) @ 2 ** np.arange(periods)]]
    return on_paths(data, demand, plans).min(initial=math.inf)


def levels_of(plan, periods):
    levels = {review.period: review.level for review in plan}
    return np.array([[levels.get(t + 1, -1) for t in range(periods)]])


@pytest.mark.parametrize("seed", range(14))
def test_the_optimum_is_that_of_every_level_tried_on_the_same_paths(seed):
    data = plain.tiny(seed, periods=3 + seed % 2, rules=RULES[seed % len(RULES)])
    instance = cpinv.load(data)
    demand = mc_milp.draw_paths(instance, 4, seed)
    best, model = enumerated(data, demand), ScenarioProgram(instance, demand)
    solution = model.program.solve(Clock(), 0.0)
    assert solution.proven
    assert solution.objective == pytest.approx(best, abs=1e-5)
    if best < math.inf:
        levels = levels_of(model.plan(solution.values), len(demand))
        assert on_paths(data, demand, levels) == pytest.approx([best])


@pytest.mark.parametrize("seed", range(1, 5))
def test_with_its_starting_plan_it_promises_that_optimum_and_reports_the_true_cost(seed):
    data = plain.tiny(seed, periods=3, rules={})
    demand = mc_milp.draw_paths(cpinv.load(data), 5, seed)
    result = mc_milp.solve_on(demand, cpinv.load(data), Options(time_limit=60), Clock(60))
    assert (result.status, result.warnings) == ("approximate", ())
    assert result.model_cost == pytest.approx(enumerated(data, demand), abs=1e-5)
    assert result.cost == cpinv.evaluate(data, result.plan).cost


@pytest.mark.parametrize("seed", range(10))
def test_without_time_it_gives_its_starting_plan_and_says_so(seed):
    data = plain.tiny(seed, periods=6, most=5)
    result = cpinv.solve(data, "mc-milp", time_limit=0, seed=seed)
    demand = mc_milp.draw_paths(cpinv.load(data), mc_milp.PATHS, seed)
    assert on_paths(data, demand, levels_of(result.plan, 6)) == pytest.approx([result.model_cost])
    assert "had improved on its starting plan" in result.warnings[-1]


def test_without_a_time_limit_it_has_one_of_its_own(monkeypatch):
    monkeypatch.setattr(mc_milp, "SECONDS", 0.01)
    (row,) = cpinv.compare("hendrix-base", "mc-milp").rows
    assert (row.status, row.meets_target) == ("approximate", False)


def test_ctrl_c_gives_the_starting_plan():
    def press(progress):
        raise KeyboardInterrupt

    result = cpinv.solve(plain.tiny(0), "mc-milp", progress=press)
    assert (result.status, result.interrupted) == ("approximate", True)


def test_only_a_proof_for_the_instance_is_infeasible_and_a_sample_is_none():
    data = plain.tiny(0, life=1, rules={"max_level": 1}, service_level=0.5)
    data["demand"]["pmf"] = [[0, 0.6, 0.4]] * 4
    unlucky = mc_milp.solve_on(np.full((4, 3), 2.0), cpinv.load(data), Options(), Clock())
    assert unlucky.status == "unknown"
    assert unlucky.reason == "no plan meets the target on 3 paths: use ys"
    assert cpinv.solve(data | {"rules": {"max_orders": 1}}, "mc-milp").status == "infeasible"


def test_a_long_horizon_is_refused():
    with pytest.raises(cpinv.InputError, match="at most 52 periods, not 53: use ys"):
        cpinv.solve(plain.base_case(demand={"mean": [9] * 53, "cv": 0.2}), "mc-milp")
