import math

import pytest

import cpinv
from tests.instances.delivery import everyday, static


def test_the_joint_service_of_the_real_process_is_the_true_one():
    for row in cpinv.simulate("noyan-prekopa-two-items", runs=60_000).scenarios:
        low, high = row.service_level_interval
        assert abs(row.service_level - row.true_service_level) < high - low


def test_with_many_deliveries_the_cost_is_that_of_the_bridge():
    data = everyday(0, 2, 2)
    for item in data["items"]:
        item["deliveries"] = 200
    found = cpinv.simulate(data, runs=10_000)
    assert abs(found.cost - found.computed_cost) < 4 * found.cost_standard_error


def test_one_delivery_costs_what_can_be_worked_out_by_hand():
    # With the lot at time t > M the backlog is a triangle of area (t - M)^2 / 2.
    data = static(mean=1, sd=0, deliveries=1, costs={"holding": 1, "shortage": 50})
    found = cpinv.simulate(data, [("resin", 1, 0.4)])
    assert abs(found.cost - (0.4 + 51 * 0.6**3 / 6)) < 4 * found.cost_standard_error
    assert found.items[0].service_level[0] == pytest.approx(0.4, abs=4 * math.sqrt(0.24e-5))
    assert "below the target" in found.warnings[0]


def test_stock_can_run_out_after_the_last_delivery():
    # A stock as large as the order covers any delay, unless consumption is over twice the order.
    found = cpinv.simulate(static(mean=1, sd=1000), [("resin", 1, 1)], runs=10_000)
    assert found.scenarios[0].service_level == pytest.approx(0.5, abs=0.02)


def test_the_seed_settles_the_result():
    first, again, other = (cpinv.simulate(static(), runs=500, seed=seed) for seed in (1, 1, 2))
    assert first == again
    assert first.cost != other.cost


def test_work_past_the_limit_is_refused_with_a_number_of_runs():
    with pytest.raises(cpinv.InputError, match="write at most 20000"):
        cpinv.simulate(static(deliveries=1_000_000))
