import pytest

import cpinv
from tests.perishable import plain


@pytest.mark.parametrize(("method", "cost"), [("milp", 46358), ("milp-free-issuing", 45968)])
def test_the_milps_promise_the_costs_of_the_papers_example(method, cost):
    result = cpinv.solve("pauls-worm-section-6", method)
    assert result.status == "approximate"
    assert result.model_cost == pytest.approx(cost, abs=0.01)
    assert result.cost == cpinv.evaluate("pauls-worm-section-6", result.plan).cost


@pytest.mark.parametrize("number", [10, 37, 52, 75, 83, 84])
def test_the_milp_reproduces_the_published_experiment(number):
    instance = cpinv.load(f"pauls-worm-{number}")
    result, published = cpinv.solve(instance, "milp"), instance.published["milp"]
    assert result.model_cost == pytest.approx(published["cost"], abs=0.01)
    assert tuple(row.period for row in result.plan) == published["order_periods"]
    services = [100 * row.service_level for row in result.periods]
    assert services == pytest.approx(published["simulated_service_percent"], abs=1.2)


def test_compare_shows_that_the_milp_misses_the_target_of_the_base_case():
    ys, milp = cpinv.compare("pauls-worm-14", ["ys", "milp"]).rows
    assert (ys.meets_target, milp.meets_target) == (True, False)
    assert milp.worst_service == pytest.approx(0.893, abs=5e-4)


@pytest.mark.parametrize("seed", range(10))
def test_with_certain_demand_the_milp_finds_the_cheapest_plan(seed):
    data = plain.tiny(seed, periods=3, charge_empty_orders=True)
    data["demand"]["pmf"] = [[0] * ((seed + t) % 3) + [1] for t in range(3)]
    result = cpinv.solve(data, "milp")
    assert result.meets_target
    assert result.cost == pytest.approx(plain.cheapest(data))
    assert result.model_cost == pytest.approx(result.cost, abs=1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_ys_smoothed_plans_slow_movers_from_any_initial_stock(seed):
    data = plain.tiny(seed, most=12, rules={"max_orders": 4, "order_in": [2]})
    result = cpinv.solve(data, "ys-smoothed")
    assert not result.warnings
    assert result.model_cost == pytest.approx(result.cost, rel=0.1)
    assert min(row.service_level - row.target for row in result.periods) > -0.06


def test_ys_smoothed_is_within_half_a_percent_of_the_published_cost():
    result = cpinv.solve("hendrix-base", "ys-smoothed")
    assert result.status == "approximate"
    assert result.cost == pytest.approx(28882, rel=0.005)
    assert [row.period for row in result.plan] == [1, 2, 4, 7, 9, 10]


@pytest.mark.parametrize(
    ("method", "keys", "message"),
    [
        ("ys-smoothed", {"demand": {"mean": [9] * 15, "cv": 0.2}}, "over 5,000"),
        ("milp", {"rules": {"max_orders": 5}}, "cannot honour rules.max_orders: use the ys"),
        ("milp", {"demand": {"mean": [9] * 365, "cv": 0.2}}, "set a time limit, or use ys"),
    ],
)
def test_a_baseline_refuses_what_it_cannot_do(method, keys, message):
    with pytest.raises(cpinv.InputError, match=message):
        cpinv.solve(plain.base_case(**keys), method)


def test_ys_smoothed_finds_a_plan_where_demand_is_nearly_always_0():
    demand = {"distribution": "poisson", "mean": [1.5, 0.006, 1.5, 0.006, 0.006]}
    data = plain.base_case(demand=demand, service_level=0.8, initial_stock=1)
    data["costs"] = {"order": 0, "holding": 0, "waste": 3}
    assert cpinv.solve(data, "ys-smoothed").worst_service > 0.75
