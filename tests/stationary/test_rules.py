from itertools import product

import pytest

import cpinv
from cpinv.stationary.policies.rule import PARAMETERS, Rule
from cpinv.stationary.rule_tuning import tuning
from tests.stationary.plain import Plain, combinations
from tests.stationary.published import ZHENG_FEDERGRUEN, zheng_federgruen

FRESH = {
    "model": "stationary",
    "lead_time": 1,
    "shelf_life": 2,
    "unmet_demand": "lost",
    "price": 4,
    "max_order": 5,
    "costs": {"order": 1, "unit": 1, "holding": 0.1, "waste": 1},
    "demand": {"distribution": "empirical", "pmf": [0.2, 0.3, 0.3, 0.2]},
}
SMALL = [keys for keys in combinations() if keys["lead_time"] + (keys["shelf_life"] or 0) < 5]


@pytest.mark.parametrize(("mean", "s", "top", "cost"), ZHENG_FEDERGRUEN)
def test_min_max_matches_zheng_and_federgruen(mean, s, top, cost):
    result = cpinv.solve(zheng_federgruen(mean), "min-max")
    published = cpinv.evaluate(zheng_federgruen(mean), {"rule": "min-max", "s": s, "S": top})
    assert result.cost == pytest.approx(cost, abs=1e-3)
    assert result.cost == pytest.approx(published.cost, rel=1e-9)


@pytest.mark.parametrize("keys", [k for k in SMALL if k["shelf_life"] and k["max_order"]][5::37])
def test_no_rule_that_meets_the_target_beats_the_optimum(keys, monkeypatch):
    monkeypatch.setattr(tuning, "GRID_WORK", 100_000)
    best, *rules = cpinv.compare({**keys, "max_order": 4}).rows
    assert best.status == "optimal"
    assert [row.method for row in rules] == list(PARAMETERS)
    costs = [row.cost for row in rules if row.meets_target]
    assert len(costs) >= 7
    assert min(costs) >= best.cost - 1e-6 * abs(best.cost)


@pytest.mark.parametrize("name", [name for name in PARAMETERS if name != "bounded-min-max"])
def test_tuning_is_as_good_as_trying_every_parameter(name):
    instance = cpinv.load(FRESH)
    ranges = {"R": (1, 2, 3), "T": (1, 2, 3, 4), "Q": range(1, 6)}
    tried = []
    for values in product(*(ranges.get(key, range(8)) for key in PARAMETERS[name])):
        given = dict(zip(PARAMETERS[name], values, strict=True))
        if given.get("s", 0) <= given.get("S", 99):
            tried.append(cpinv.evaluate(instance, Rule.of(name, **given)).cost)
    result = cpinv.solve(instance, name)
    assert result.cost <= min(tried) + 1e-9
    assert (result.status, tuple(result.parameters)) == ("feasible", PARAMETERS[name])


def test_bounded_min_max_is_no_worse_than_its_special_cases():
    names = ["bounded-min-max", "min-max", "reorder-point"]
    bounded, *special = (row.cost for row in cpinv.compare("kortenhorst-4d", names).rows)
    assert bounded <= min(special) + 1e-9


@pytest.mark.parametrize("keys", SMALL[::11])
def test_a_rule_costs_what_a_plain_chain_says(keys):
    def order(state):
        position = sum(state[0]) + sum(state[1]) - state[2]
        return [min(5 - position, keys["max_order"] or 99) if position <= 2 else 0]

    evaluation = cpinv.evaluate(keys, {"rule": "min-max", "s": 2, "S": 5})
    assert evaluation.cost == pytest.approx(Plain(keys).solve(order), abs=1e-6)


def test_a_very_long_order_cycle_is_priced():
    evaluation = cpinv.evaluate("kortenhorst-1", {"rule": "reorder-point", "s": 0, "Q": 20_000})
    assert evaluation.order_frequency == pytest.approx(2 / 20_000, rel=1e-6)


def test_a_rule_is_held_to_the_service_level_in_every_state():
    low, high = (
        cpinv.evaluate("kortenhorst-3", {"rule": "min-max", "s": s, "S": 13}) for s in (5, 6)
    )
    assert low.service_level > 0.9
    assert (low.meets_target, high.meets_target) == (False, True)


def test_a_fixed_quantity_cannot_hold_a_backlog_and_stock_in_check():
    with pytest.raises(cpinv.InputError, match="grows without limit"):
        cpinv.solve("kortenhorst-1", "fixed-quantity")
    with pytest.raises(cpinv.InputError, match="backlog grows without limit"):
        cpinv.evaluate("kortenhorst-1", {"rule": "reorder-point", "s": 3, "Q": 2})
