import pickle

import pytest

import cpinv
from cpinv.stationary.methods import exact
from cpinv.stationary.value_iteration import bellman, bounds
from tests.instances.stationary import de_moor
from tests.stationary.plain import Plain, combinations
from tests.stationary.published import ZHENG_FEDERGRUEN, zheng_federgruen


def label(keys):
    names = ("lead_time", "shelf_life", "issuing", "unmet_demand", "service_level", "discount")
    return "-".join(str(keys[name]) for name in (*names, "max_order"))


def orders(result):
    return {row.stock: row.order for row in result.policy}


@pytest.mark.parametrize("keys", list(combinations()), ids=label)
def test_the_cost_is_that_of_a_plain_transition_matrix_solver(keys):
    result = cpinv.solve(keys)
    best = Plain(keys).solve()
    assert result.status == "optimal"
    assert result.cost == pytest.approx(best, rel=1e-6, abs=1e-7)
    assert result.lower_bound <= best + 1e-7


@pytest.mark.parametrize(
    ("name", "cost"),
    [("1", 2.017307), ("2", -3.643928), ("3", 2.604035), ("4a", -3.152339), ("4d", -2.080801)],
)
def test_the_cases_of_the_thesis(name, cost):
    assert cpinv.solve(f"kortenhorst-{name}").cost == pytest.approx(cost, abs=2e-6)


def test_lost_sales_show_no_dip_at_an_empty_shelf():
    second, third = (orders(cpinv.solve(f"kortenhorst-{case}")) for case in "23")
    assert [second[(stock,)] for stock in range(5)] == [10, 10, 9, 9, 0]
    assert [third[(stock,)] for stock in range(8)] == [11, 11, 10, 10, 9, 8, 7, 0]


def test_a_periodic_chain_converges_to_ordering_every_other_day():
    result = cpinv.solve("kortenhorst-4e")
    assert result.status == "optimal"
    assert result.cost == pytest.approx(-0.568406, abs=2e-6)
    assert (result.order_frequency, result.expected_order) == pytest.approx((0.5, 2))


@pytest.mark.parametrize(("mean", "s", "top", "cost"), ZHENG_FEDERGRUEN)
def test_the_optimum_is_named_as_zheng_and_federgruens_rule(mean, s, top, cost):
    result = cpinv.solve(zheng_federgruen(mean))
    assert (result.status, result.rule) == ("optimal", "min-max")
    assert result.parameters["S"] == top
    assert result.cost == pytest.approx(cost, abs=1e-3)


@pytest.mark.parametrize(("issuing", "cost"), [("fifo", 1504.698), ("lifo", 1576.912)])
def test_de_moors_problem(issuing, cost):
    result = cpinv.solve(de_moor(3, 2, issuing))
    assert result.cost == pytest.approx(cost, abs=1e-3)
    assert len(result.policy) == result.states == 11**4
    assert sum(row.probability for row in result.distribution) == pytest.approx(1)
    assert sum(row.probability * row.mean_order for row in result.positions) == pytest.approx(
        result.expected_order
    )


@pytest.mark.parametrize("name", ["kortenhorst-1", "kortenhorst-2", "kortenhorst-4d"])
def test_bounds_that_start_too_tight_are_widened(name, monkeypatch):
    best = cpinv.solve(name)
    tight = bounds.Bounds(5, 3, 2) if name.endswith("1") else bounds.Bounds(3, 3, 0)
    monkeypatch.setattr(exact, "first_bounds", lambda period: tight)
    assert cpinv.solve(name).cost == pytest.approx(best.cost)


@pytest.mark.parametrize("keys", list(combinations())[::17], ids=label)
def test_a_sweep_in_the_smallest_pieces_gives_the_same_policy(keys, monkeypatch):
    whole = cpinv.solve(keys)
    monkeypatch.setattr(bellman, "STEPS_A_CALL", 20)
    assert cpinv.solve(keys).plan == whole.plan


def test_certain_demand_gives_the_economic_order_quantity():
    keys = {"costs": {"order": 100, "holding": 1}, "service_level": 0.9}
    result = cpinv.solve({"model": "stationary", **keys, "demand": {"mean": 2, "sd": 0}})
    assert result.status == "optimal"
    assert result.cost == pytest.approx(100 / 10 + 9)


def test_a_long_order_cycle_takes_few_sweeps():
    costs = {"order": 500, "holding": 0.05, "shortage": 8}
    demand = {"distribution": "poisson", "mean": 5}
    keys = {"lead_time": 1, "unmet_demand": "lost", "costs": costs, "demand": demand}
    result = cpinv.solve({"model": "stationary", **keys})
    assert result.status == "optimal"
    assert result.sweeps < 100


def test_rows_give_the_position_above_a_lead_time_of_one():
    row = cpinv.solve("stationary").to_dict()["policy"][0]
    assert set(row) == {"position", "order"}


def test_an_item_that_cannot_pay_is_never_ordered():
    keys = cpinv.load("kortenhorst-4e").to_dict()
    result = cpinv.solve({**keys, "price": 1})
    assert (result.status, result.order_frequency) == ("optimal", 0)
    assert result.cost == pytest.approx(0, abs=1e-12)


def test_results_pickle_and_repeat():
    result = cpinv.solve("stationary-fresh")
    assert pickle.loads(pickle.dumps(result)) == result == cpinv.solve("stationary-fresh")
