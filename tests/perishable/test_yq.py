import itertools
import json

import numpy as np
import pytest

import cpinv
from cpinv.demand.sampling import Sampler
from cpinv.perishable import simulate
from tests.perishable import plain


@pytest.fixture(scope="module")
def base():
    return cpinv.solve("hendrix-base", "yq")


def cycles(result):
    starts = [row.period for row in result.plan]
    return list(
        zip(starts, [*(start - 1 for start in starts[1:]), len(result.periods)], strict=False)
    )


@pytest.mark.parametrize("seed", range(12))
def test_each_quantity_is_the_least_that_serves_its_cycle_from_that_stock(seed):
    data = plain.tiny(seed, periods=6, life=3 + seed % 3, most=3)
    data["costs"]["order"] = [8] * 6
    result = cpinv.solve(data, "yq")
    levels = {}
    for first, last in cycles(result):
        levels[first] = lambda shelf, a=first, b=last: plain.least_order_up_to(data, a, b, shelf)
        for shelf in itertools.product([0, 3], repeat=data["shelf_life"] - 1):
            advice = cpinv.advise(data, result.plan, shelf, first)
            assert advice.order == levels[first](shelf) - sum(shelf)
    history = plain.follow(data, levels)
    assert result.cost == pytest.approx(sum(row["cost"] for _, row in history), abs=1e-9)
    assert result.meets_target


@pytest.mark.parametrize("stock", [(0, 0), (300, 0), (550, 0), (100, 350), (700, 500), (0, 900)])
def test_a_three_period_quantity_is_the_quantile_of_the_largest_partial_sum(base, stock):
    means = np.array([[300], [150], [600]])
    d1, d2, d3 = np.rint(np.random.default_rng(0).normal(means, means / 4, (3, 1_000_000)))
    fresher, older = stock
    need = np.maximum.reduce([d1 + d2 + d3 - fresher - older, d2 + d3 - fresher, d3])
    order = cpinv.advise("hendrix-base", base.plan, stock, period=10).order
    assert order == pytest.approx(np.quantile(need, 0.95), abs=3)


def test_yq_saves_over_3_percent_on_highly_erratic_demand():
    ys, yq = (cpinv.solve("hendrix-highly-erratic", method) for method in ("ys", "yq"))
    assert yq.meets_target
    assert 0.034 < 1 - yq.cost / ys.cost < 0.04


def test_a_saved_plan_gives_the_same_orders_even_under_another_forecast(base, tmp_path):
    path = tmp_path / "plan.json"
    cpinv.solve("hendrix-base", "yq", out=path)
    advice = cpinv.advise("hendrix-base", base.plan, [500, 200], 10)
    assert advice.level > base.plan[-1].level
    assert "for stock that may expire" in advice.reason
    revised = plain.base_case(demand={"mean": [500] * 12, "cv": 0.1})
    for plan in (base, path, base.to_dict(), json.loads(path.read_text())["plan"]):
        assert cpinv.advise(revised, plan, [500, 200], 10) == advice
    assert cpinv.evaluate("hendrix-base", path).periods == base.periods
    runs = [cpinv.simulate("hendrix-base", plan, runs=500) for plan in (path, base.plan)]
    assert runs[0] == runs[1]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ("yes", "by_age in period 1: 'yes' is not the table"),
        ({"shelf_life": 4}, "for a shelf_life of 4 and the instance has 3"),
        ({"service_level": [0.9, 0.9]}, "service_level has 2 entries for 1 period"),
        ({"service_level": [7]}, "no order can meet"),
        ({"demand": {"mean": [-1], "cv": 1}}, "demand.mean .* cannot be negative"),
    ],
)
def test_a_damaged_plan_is_refused(base, damage, message):
    saved = base.to_dict()
    row = saved["plan"][0]
    row["by_age"] = row["by_age"] | damage if isinstance(damage, dict) else damage
    with pytest.raises(cpinv.InputError, match=message):
        cpinv.evaluate("hendrix-base", saved)


@pytest.mark.parametrize("method", ["ys", "yq"])
@pytest.mark.parametrize("stock", [[300, 900], -250])
def test_on_every_path_units_received_equal_units_sold_wasted_and_left(method, stock):
    instance = cpinv.load(plain.base_case(initial_stock=stock, service_level=0.7))
    policy = simulate.policy_of(cpinv.solve(instance, method).plan)
    received, gone, owed = sum(instance.shelf), 0, instance.backlog
    rng = np.random.default_rng(0)
    for day in simulate.follow(instance, policy, Sampler(instance.demand).horizon(rng, 2000), 2000):
        received, gone = received + day.ordered, gone + day.sold + day.wasted
        owed = owed + day.demand - day.sold
        assert np.array_equal(received, gone + day.carried)
        assert np.array_equal(owed, day.backlog)
        assert min(part.min() for part in day) >= 0
        assert not (day.backlog * (day.carried + day.wasted)).any()


def test_long_cycles_start_from_the_ys_timing_and_meet_the_target():
    data = plain.base_case(shelf_life=16, demand={"mean": [80, 120] * 14, "cv": 0.3})
    data |= {"initial_stock": [0] * 9 + [700], "rules": {"order_in": [1]}}
    data["costs"] = {"order": 9000, "holding": 0.05, "unit": 2}
    result = cpinv.solve(data, "yq")
    assert len(result.plan) == 2
    assert 0.95 <= result.worst_service < 0.955
    assert cpinv.advise(data, result, data["initial_stock"]).level > result.plan[0].level + 50
