import json
import pickle
from types import SimpleNamespace

import numpy as np
import pytest

import cpinv
from cpinv.delivery import pace, search
from cpinv.delivery.bridge import Bridge
from cpinv.delivery.program import Program
from cpinv.delivery.tables import tabulate
from tests.delivery.reference import Reference
from tests.instances.delivery import everyday, static, wild_in_space

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def small(seed):
    rng = np.random.default_rng(seed)
    data = everyday(seed, rng.integers(1, 5), rng.choice([None, 1, 2, 5]))
    return {**data, "service_level": rng.choice([0.3, 0.8, 0.95, 0.999])}


def stocks(result):
    return np.array([item.stock for item in result.items])


@pytest.mark.parametrize("seed", range(40))
def test_the_optimum_is_that_of_slsqp(seed):
    data = small(seed)
    if seed % 2:
        reference = Reference(data)
        least, free = reference.minimise(reference.space)[0], cpinv.solve(data).space_used
        data["capacity"] = (least + free) / 2 + 1e-6
    cost, stock = Reference(data).minimise()
    result = cpinv.solve(data)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(cost, rel=1e-7)
    assert result.lower_bound <= cost * (1 + 1e-8)
    assert stocks(result) == pytest.approx(stock, abs=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_the_lower_bound_holds_at_any_point_and_any_prices(seed):
    data = small(seed)
    data["capacity"] = cpinv.solve(data).space_used * 1.001
    best, stock = Reference(data).minimise()
    tables, rng = tabulate(cpinv.load(data)), np.random.default_rng(seed)
    program = Program(tables, Bridge(tables))
    for noise in np.geomspace(1e-4, 1, 60):
        fill = np.clip(program.fill(stock) + noise * rng.normal(size=stock.shape), 0, 1)
        prices = rng.exponential(noise * best, stock.shape[1] + 1)
        assert program.lower_bound(program.plan_at(fill), prices, np.zeros(0)) <= best * (1 + 1e-8)


@pytest.mark.parametrize(
    ("name", "cost"), [("noyan-prekopa-one-item", 4.191320), ("noyan-prekopa-two-items", 8.651751)]
)
def test_the_stocks_and_probabilities_of_the_paper_reproduce(name, cost):
    published, result = cpinv.load(name).published, cpinv.solve(name)
    assert result.cost == pytest.approx(cost, abs=1e-6)
    for item in result.items:
        printed = [0.8183 if p == 0.8133 else p for p in published["service_level"][item.name]]
        assert item.stock == pytest.approx(published["stock"][item.name], abs=1.5e-4)
        assert item.service_level == pytest.approx(printed, abs=1e-4)


@pytest.mark.parametrize("seed", range(60))
def test_wild_instances_are_solved_to_a_proven_optimum(seed):
    data = wild_in_space(seed)
    result = cpinv.solve(data)
    assert result.status == "optimal"
    assert result.worst_service >= data["service_level"] - 1e-13
    assert result.space_used <= data.get("capacity", np.inf) * (1 + 1e-14)
    assert all(min(item.stock) >= item.initial_stock for item in result.items)
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_plan_that_costs_next_to_nothing_is_optimal():
    result = cpinv.solve(wild_in_space(92))
    assert (result.status, result.lower_bound) == ("optimal", 0)
    assert 0 < result.cost < 1e-60


def test_iterates_that_all_overload_slightly_still_give_a_proven_optimum():
    assert cpinv.solve(wild_in_space(420), gap=1e-7).status == "optimal"


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_plan_does_not_depend_on_the_unit(unit):
    usual, scaled = cpinv.solve(static()), cpinv.solve(static(mean=4 * unit, sd=1.5 * unit))
    assert stocks(scaled) / unit == pytest.approx(stocks(usual), rel=1e-8)


def test_a_stock_that_needs_no_top_up_gets_exactly_none():
    result = cpinv.solve("noyan-prekopa-two-items")
    assert [item.stock[:2] for item in result.items] == [(2, 2), (1.9, 1.9)]


def test_an_unused_item_gets_no_stock():
    data = {**static(mean=[0, 4], sd=None, cv=0.3), "scenario_probabilities": [0.5, 0.5]}
    item = cpinv.solve(data).items[0]
    assert (item.stock[0], item.service_level[0], item.true_service_level[0]) == (0, 1, 1)


def test_without_costs_the_plan_takes_the_least_space():
    data = everyday(3, 4, None)
    for item in data["items"]:
        del item["costs"]
    result, reference = cpinv.solve(data), Reference(data)
    assert (result.status, result.cost) == ("optimal", 0)
    assert result.space_used == pytest.approx(reference.minimise(reference.space)[0], rel=1e-8)


def test_free_stock_gets_a_warning():
    result = cpinv.solve(static(costs={"shortage": 1}))
    assert "'resin' is free" in result.warnings[0]


@pytest.mark.parametrize("seed", range(12))
def test_too_little_space_is_infeasible_and_says_how_much_is_needed(seed):
    data = small(seed)
    reference = Reference(data)
    least = reference.minimise(reference.space)[0]
    result = cpinv.solve({**data, "capacity": least * (0.5 if seed % 2 else 1 - 1e-7)})
    assert (result.status, result.plan, result.cost) == ("infeasible", (), None)
    assert result.space_needed == pytest.approx(least, rel=1.1e-6)
    assert f"raise capacity to {result.space_needed:.7g}" in result.reason
    assert cpinv.solve({**data, "capacity": result.space_needed}).status == "optimal"


def test_space_for_just_the_initial_stock_is_enough_if_that_meets_the_target():
    data = {**static(initial_stock=3, size=0.1), "scenario_probabilities": [1]}
    result = cpinv.solve({**data, "capacity": 0.3})
    assert (result.status, result.items[0].stock) == ("optimal", (3,))
    assert "the initial stock alone needs 0.3:" in cpinv.solve({**data, "capacity": 0.2}).reason


def test_a_time_limit_gives_a_feasible_plan_and_an_honest_bound():
    data = everyday(0, 5, 3)
    result, best = cpinv.solve(data, time_limit=0), cpinv.solve(data)
    assert (result.status, result.meets_target) == ("feasible", True)
    assert result.lower_bound < best.cost < result.cost
    assert result.scenarios[0].true_service_level is None


def test_a_time_limit_never_calls_enough_space_too_little():
    data = everyday(0, 5, 3)
    data["capacity"] = cpinv.solve({**data, "capacity": 0}).space_needed
    assert cpinv.solve(data, time_limit=0).status == "unknown"


def test_ctrl_c_gives_the_best_plan_so_far():
    def press(progress):
        raise KeyboardInterrupt

    result = cpinv.solve(everyday(0, 5, 3), progress=press)
    assert (result.status, result.interrupted, result.meets_target) == ("feasible", True, True)


def test_a_search_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(search, "_MOST_STEPS", 2)
    result = cpinv.solve(everyday(0, 5, 3))
    assert (result.status, result.meets_target) == ("feasible", True)
    assert "did not converge" in result.warnings[0]


@pytest.mark.parametrize("gap", [0, 1e-9, 0.5])
def test_optimal_means_within_the_gap(gap):
    result = cpinv.solve(everyday(1, 8, 4), gap=gap)
    assert result.status == "optimal"
    assert result.gap <= max(gap, 1e-9)


def test_a_result_is_repeatable_and_survives_pickling():
    result = cpinv.solve("interval-delivery")
    assert pickle.loads(pickle.dumps(result)) == cpinv.solve("interval-delivery")
    assert hash(result) == hash(cpinv.solve("interval-delivery"))


@pytest.mark.parametrize(("passes", "status"), [(3, "unknown"), (5, "feasible"), (1e3, "optimal")])
def test_work_is_begun_only_if_the_result_can_still_be_on_time(passes, status, monkeypatch):
    monkeypatch.setattr(pace, "_SAMPLE", 3)
    monkeypatch.setattr(pace, "Clock", lambda: SimpleNamespace(seconds=20))
    result = cpinv.solve(everyday(0, 5, 3), time_limit=100 * passes)  # a pass takes 5 x 20 s
    assert (result.status, result.meets_target) == (status, status != "unknown")
    assert not any("converge" in warning for warning in result.warnings)
