import json
import re

import numpy as np
import pytest

import cpinv
from cpinv.delivery import evaluate
from cpinv.delivery.bridge import Bridge
from cpinv.delivery.program import Program
from cpinv.delivery.tables import tabulate
from tests.delivery.reference import Tiered
from tests.delivery.test_exact import small, stocks
from tests.delivery.test_view import lines
from tests.instances.delivery import everyday, static, wild, with_limits, with_tiers

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TIERS = {"capacity": [1, 3], "capacity_breaks": [2], "top_up": [0, 2, 5], "top_up_breaks": [1, 2]}
BUDGET = {"name": "budget", "per_unit": 10, "at_most": 25}


@pytest.fixture(autouse=True)
def without_true_service(monkeypatch):
    """It takes longer than the solve, and no tier or limit changes it."""
    monkeypatch.setattr(evaluate, "TRUE_SERVICE_STOCKS", 0)


def two_stage(**keys):
    return static(**{"initial_stock": 0.5} | keys) | {"scenario_probabilities": [0.25, 0.75]}


@pytest.mark.parametrize("seed", range(15))
def test_the_optimum_is_that_of_slsqp_and_the_bound_holds_at_any_point_and_prices(seed):
    data = with_tiers(small(seed), seed)
    data = with_limits(data, seed) if seed % 3 else data
    if seed % 3 == 2:
        least = cpinv.solve(data | {"capacity": 0}).space_needed
        data["capacity"] = (least + cpinv.solve(data).space_used) / 2 + 1e-6
    (cost, stock), result = Tiered(data).minimise(), cpinv.solve(data)
    assert (result.status, result.broken_limits) == ("optimal", None)
    assert result.cost == pytest.approx(cost, rel=1e-7)
    assert stocks(result) == pytest.approx(stock, abs=1e-3)

    tables, rng = tabulate(cpinv.load(data)), np.random.default_rng(seed)
    program = Program(tables, Bridge(tables))
    for noise in np.geomspace(1e-4, 1, 20):
        fill = np.clip(program.fill(stock) + noise * rng.normal(size=stock.shape), 0, 1)
        point = program.plan_at(fill)
        prices = rng.exponential(noise * cost, len(point.loads))
        kink_prices = rng.exponential(program.kinks.rise)
        assert program.lower_bound(point, prices, kink_prices) <= cost * (1 + 1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_wild_instances_are_solved_to_a_proven_optimum(seed):
    data = wild(seed)
    data["items"] = data["items"][:4]
    result = cpinv.solve(with_limits(with_tiers(data, seed), seed, slack=0.01))
    assert (result.status, result.meets_target, result.broken_limits) == ("optimal", True, None)
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("method", ["exact", "efficient-points"])
def test_one_tier_or_level_prices_give_the_result_of_a_single_price(method):
    data = everyday(0, 2, 3)
    usual = cpinv.solve(data, method)
    first, second = (item["costs"] for item in data["items"])
    first |= {"capacity": [first["capacity"]], "top_up": [first["top_up"]]}
    second |= {"top_up": [second["top_up"]] * 2, "top_up_breaks": [0.1]}
    assert cpinv.solve(data, method) == usual


def test_each_price_is_for_the_units_in_its_tier():
    data, plan = two_stage(costs=TIERS), [("resin", 1, 4), ("resin", 2, 2)]
    costs = cpinv.evaluate(data, plan).costs
    assert costs.capacity == 2 * 1 + 2 * 3
    assert costs.top_up == 0.25 * (1 * 2 + 1.5 * 5) + 0.75 * (0.5 * 2)
    assert cpinv.simulate(data, plan, runs=2).cost == pytest.approx(costs.capacity + costs.top_up)


def test_a_break_below_the_initial_stock_is_passed_already():
    data = two_stage(initial_stock=2.5, costs=TIERS | {"shortage": 2000})
    assert cpinv.solve(data).cost == pytest.approx(Tiered(data).minimise()[0], rel=1e-7)


def test_a_plan_within_free_tiers_costs_nothing():
    result = cpinv.solve(static(costs={"capacity": [0, 1], "capacity_breaks": [3]}))
    assert (result.status, result.cost, result.meets_target) == ("optimal", 0, True)


def test_without_costs_the_plan_takes_the_least_space_within_the_limits():
    data = with_limits(everyday(3, 3, None), 0, slack=0.01)
    for item in data["items"]:
        item["costs"] = {}
    reference = Tiered(data)
    assert cpinv.solve(data).space_used == pytest.approx(reference.least_use(reference.size))


@pytest.mark.parametrize("seed", range(4))
def test_efficient_points_keeps_the_limits_and_is_a_little_costlier(seed):
    data = with_limits(with_tiers(everyday(seed, 2, 2), seed), seed, slack=0.7)
    exact, points = cpinv.solve(data), cpinv.solve(data, "efficient-points")
    assert (points.status, points.broken_limits) == ("approximate", None)
    assert exact.lower_bound <= points.cost <= 1.02 * exact.cost


@pytest.mark.parametrize("seed", range(5))
def test_the_limit_that_cannot_be_kept_is_named_with_what_it_needs(seed):
    data = with_limits(small(seed), seed)
    weight = data["limits"].pop() | {"per_unit": 2}
    least = Tiered(data).least_use(2)
    data["limits"].append(weight | {"at_most": least * (1 - 1e-6)})
    result = cpinv.solve(data)
    assert (result.status, result.limit) == ("infeasible", "limits['weight'].at_most")
    assert result.limit_needed == pytest.approx(least, rel=1.1e-6)
    initial = 2 * sum(item.get("initial_stock", 0) for item in data["items"])
    cause = "initial stock alone" if least < initial + 1e-9 else "['budget'].at_most the target"
    assert f"{cause} needs {result.limit_needed:.7g}" in result.reason
    data["limits"][1]["at_most"] = result.limit_needed
    assert cpinv.solve(data).meets_target
    assert cpinv.solve(data, time_limit=0).status != "infeasible"


def test_a_search_stopped_before_it_knows_if_a_limit_can_be_kept_says_so():
    data = with_limits(everyday(0, 3, 2), 0, slack=0.001)
    result = cpinv.solve(data, time_limit=0)
    assert result.status == "unknown"
    assert f"allow more time, or raise it to {result.limit_needed:.7g}" in result.reason


@pytest.mark.parametrize("method", ["exact", "efficient-points"])
def test_a_max_stock_that_cannot_be_kept_is_named(method):
    result = cpinv.solve(two_stage(mean=[1, 4], max_stock=1.5), method)
    assert (result.status, result.limit) == ("infeasible", "items['resin'].max_stock")
    service = cpinv.evaluate(static(), [("resin", 1, 1.5)]).worst_service
    assert f"at most {service:.6g} in scenario 2, below the target" in result.reason
    assert "below its initial_stock" in cpinv.solve(two_stage(max_stock=0.2), method).reason


def test_a_max_stock_of_just_what_the_target_needs_is_never_infeasible():
    least = cpinv.solve(static(costs={})).items[0].capacity
    assert cpinv.solve(static(max_stock=least * (1 - 1e-11))).status != "infeasible"
    assert cpinv.solve(static(max_stock=least * (1 + 1e-7))).status == "optimal"


def test_every_command_warns_of_a_plan_beyond_its_limits():
    data, plan = static(max_stock=2.8) | {"limits": [BUDGET]}, [("resin", 1, 3)]
    found = cpinv.evaluate(data, plan)
    assert found.broken_limits == ("limits['budget'].at_most", "items['resin'].max_stock")
    assert lines(found)[0].endswith("and it breaks 2 limits.")
    assert "Limit budget 30.000 of 25 used" in lines(found)
    assert "Item Safety stock Limit Service" in lines(found)
    for document in (found, cpinv.simulate(data, plan, runs=2), cpinv.advise(data, plan, 1)):
        assert document.warnings[0].endswith("it takes 30, and limits['budget'].at_most is 25")
        assert document.warnings[1].endswith("it takes 3, and items['resin'].max_stock is 2.8")


def test_limits_and_tiers_can_be_swept():
    data = two_stage(costs=TIERS | {"shortage": 2000}) | {"limits": [BUDGET]}
    values = {"limits[budget].at_most": [10, 25], "items.costs.capacity[2]": [3, 4]}
    rows = cpinv.sweep(data, values, jobs=1).rows
    assert [row.status for row in rows] == ["infeasible"] * 2 + ["optimal"] * 2
    assert rows[3].cost - rows[2].cost == pytest.approx(0.5, abs=1e-5)
    with pytest.raises(cpinv.InputError, match=re.escape("has no [[limits]] table: add one")):
        cpinv.sweep(static(), {"limits.at_most": [10]})


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (two_stage(costs=TIERS | {"capacity": [3, 1]}), "capacity falls from 3 to 1 in tier 2"),
        (two_stage(costs=TIERS | {"top_up_breaks": [2, 2]}), "top_up_breaks has 2 after 2"),
        (two_stage(costs={"top_up": [1, 2]}), "top_up has 2 prices and top_up_breaks has 0"),
        (static(costs={"capacity_breaks": [2]}), "capacity has 1 price and capacity_breaks has 1"),
        (static(costs=TIERS), "costs.top_up cannot be used in the static model"),
        (static() | {"limits": BUDGET}, "write a [[limits]] table for each limit"),
        (static() | {"limits": [BUDGET] * 2}, "limits['budget'].name is used 2 times"),
        (static() | {"limits": [BUDGET | {"per_unit": [1, 2]}]}, "has 2 entries for 1 item"),
        (static() | {"limits": [BUDGET | {"per_unit": -1}]}, "per_unit is -1: it cannot be"),
    ],
)
def test_bad_tiers_and_limits_are_refused(data, message):
    with pytest.raises(cpinv.InputError, match=re.escape(message)):
        cpinv.load(data)
